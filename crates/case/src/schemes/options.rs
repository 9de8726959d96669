//! The options of a scheme, read by serde with the rules of a case file.
//!
//! Keys and keywords may be in any letter case, a number may be a formula of the parameters, and
//! an error points at the value that caused it.

use std::fmt::Display;

use polyflux_formula::Parameters;
use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::Keys;
use crate::document::{Content, Entry};
use crate::error::{CaseError, Result, choose};

/// Every whole number below this is exact as an `f64`.
const EXACT_WHOLE_NUMBERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// Serde's traits stay off the public error type.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(super) struct OptionError(#[from] CaseError);

impl From<OptionError> for CaseError {
    fn from(error: OptionError) -> Self {
        error.0
    }
}

impl de::Error for OptionError {
    fn custom<T: Display>(message: T) -> Self {
        Self(CaseError::input(message))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::custom(format_args!("`{field}` is missing"))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) entry: &'a Entry,
    pub(super) parameters: &'a Parameters,
}

impl<'a> Reader<'a> {
    pub(super) fn new(entry: &'a Entry, parameters: &'a Parameters) -> Self {
        Self { entry, parameters }
    }

    /// Points an error of a visitor at this value.
    fn blame<T>(self, result: Result<T, OptionError>) -> Result<T, OptionError> {
        result.map_err(|error| OptionError(self.entry.blame(error)))
    }

    /// The entries of a table. A key that is among `keys` gets its spelling there.
    fn map(
        self,
        keys: Keys,
    ) -> Result<MapDeserializer<'a, std::vec::IntoIter<(&'a str, Self)>, OptionError>> {
        let pair = |entry: &'a Entry| {
            let key = keys.iter().copied().find(|key| entry.is(key));
            (key.unwrap_or(&entry.name), Self { entry, ..self })
        };
        let pairs: Vec<_> = self.entry.entries()?.iter().map(pair).collect();
        Ok(MapDeserializer::new(pairs.into_iter()))
    }

    fn whole_number(self) -> Result<i64> {
        match self.entry.number(self.parameters)? {
            x if is_whole(x) => Ok(x as i64),
            _ => Err(self.entry.expected("a whole number")),
        }
    }
}

fn is_whole(x: f64) -> bool {
    x.fract() == 0.0 && x.abs() < EXACT_WHOLE_NUMBERS
}

/// Methods of `Deserializer` that each pass one conversion of the entry to the visitor.
macro_rules! visit {
    ($visit:ident, $convert:expr, $($method:ident)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, OptionError> {
            self.blame(visitor.$visit($convert(self)?))
        }
    )*};
}

impl<'a> Deserializer<'a> for Reader<'a> {
    type Error = OptionError;

    visit!(visit_bool, |r: Self| r.entry.flag(), deserialize_bool);
    visit!(visit_str, |r: Self| r.entry.text(), deserialize_str deserialize_string deserialize_char);
    visit!(visit_f64, |r: Self| r.entry.number(r.parameters), deserialize_f32 deserialize_f64);
    visit!(visit_i64, Self::whole_number,
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, OptionError> {
        self.blame(match &self.entry.value {
            Content::Number(x) if is_whole(*x) => visitor.visit_i64(*x as i64),
            Content::Number(x) => visitor.visit_f64(*x),
            Content::Text(text) => visitor.visit_str(text),
            Content::Flag(flag) => visitor.visit_bool(*flag),
            Content::Function(_) | Content::Mesh(_) => {
                Err(self.entry.expected("a number or a text").into())
            }
            Content::Table(_) => self.map(&[])?.deserialize_any(visitor),
            Content::List(_) | Content::Array(..) => {
                let items = self
                    .entry
                    .items()
                    .iter()
                    .map(|entry| Self { entry, ..self });
                SeqDeserializer::new(items).deserialize_any(visitor)
            }
        })
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, OptionError> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, OptionError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &str,
        keys: Keys,
        visitor: V,
    ) -> Result<V::Value, OptionError> {
        self.entry.table(keys)?;
        self.blame(visitor.visit_map(self.map(keys)?))
    }

    /// A keyword; or, for a variant with data, a table that has the keyword as its only key.
    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        variants: Keys,
        visitor: V,
    ) -> Result<V::Value, OptionError> {
        if let Ok([_]) = self.entry.entries() {
            self.entry.table(variants)?;
            return self.blame(visitor.visit_enum(MapAccessDeserializer::new(self.map(variants)?)));
        }
        let variant = choose("choice", self.entry.text()?, variants, |variant| variant)
            .map_err(|error| self.entry.blame(error))?;
        self.blame(visitor.visit_enum((*variant).into_deserializer()))
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bytes byte_buf unit unit_struct seq tuple tuple_struct map identifier ignored_any
    }
}

impl<'a> IntoDeserializer<'a, OptionError> for Reader<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// The names of the fields of a struct. Serde tells them only to a deserializer, so this one asks and gives up.
pub(super) fn keys<S: DeserializeOwned>() -> Keys {
    let mut keys: Keys = &[];
    let _ = S::deserialize(KeyFinder(&mut keys));
    keys
}

struct KeyFinder<'a>(&'a mut Keys);

impl<'de> Deserializer<'de> for KeyFinder<'_> {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom("only the keys are wanted"))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        keys: Keys,
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        *self.0 = keys;
        self.deserialize_any(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
