//! The names, types and arrays of a legacy `.vtk` file, in which binary data stand between lines of text.

use crate::error::Result;
use crate::scalar::{ByteOrder, Scalar};
use crate::scan::{Scanner, is};
use crate::text::decode_text;

/// What the values of a field are.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Number(Scalar),
    Bit,
    /// Bytes, as VTK calls them when they are the active scalars.
    Colour,
    String,
    /// A type and a value, on a line of text.
    Variant,
}

pub(super) struct Input<'a> {
    /// It stays in text mode, but for the content of arrays.
    pub(super) scanner: Scanner<'a>,
    pub(super) binary: bool,
    /// The number of components of the last array.
    pub(super) components: usize,
}

impl Input<'_> {
    /// A count that the rest of the file need not hold.
    pub(super) fn size(&mut self) -> Result<usize> {
        let size = self.scanner.integer("a count")?;
        usize::try_from(size).map_err(|_| self.scanner.error(format!("a count is {size}")))
    }

    pub(super) fn scalar(&mut self) -> Result<Scalar> {
        let word = self.scanner.word();
        self.scalar_named(word)
    }

    fn scalar_named(&self, word: Option<&[u8]>) -> Result<Scalar> {
        let name = word.unwrap_or_default().to_ascii_lowercase();
        let size = match name.strip_prefix(b"unsigned_").unwrap_or(&name) {
            b"float" | b"vtktypefloat32" => return Ok(Scalar::Float(4)),
            b"double" | b"vtktypefloat64" => return Ok(Scalar::Float(8)),
            b"char" | b"signed_char" | b"vtktypeint8" | b"vtktypeuint8" => 1,
            b"short" | b"vtktypeint16" | b"vtktypeuint16" => 2,
            b"int" | b"vtkidtype" | b"vtktypeint32" | b"vtktypeuint32" => 4,
            b"long" | b"vtktypeint64" | b"vtktypeuint64" => 8,
            _ => {
                return Err(self
                    .scanner
                    .expected("a numeric type such as `double`", word));
            }
        };
        let unsigned = name.starts_with(b"unsigned") || name.starts_with(b"vtktypeu");
        Ok(if unsigned {
            Scalar::Unsigned(size)
        } else {
            Scalar::Signed(size)
        })
    }

    /// The content of an array. In binary it is big-endian, and starts on the next line.
    fn array<T>(
        &mut self,
        count: usize,
        read: impl Fn(&mut Scanner) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.scanner
            .bounded(i64::try_from(count).unwrap_or(i64::MAX), "values")?;
        if self.binary {
            self.scanner.line();
            self.scanner.binary = Some(ByteOrder::Big);
        }
        let values = (0..count).map(|_| read(&mut self.scanner)).collect();
        self.scanner.binary = None;
        values
    }

    pub(super) fn integers(&mut self, scalar: Scalar, count: usize) -> Result<Vec<i64>> {
        self.array(count, |scanner| scanner.integer_as(scalar, "an integer"))
    }

    pub(super) fn reals(&mut self, scalar: Scalar, count: usize) -> Result<Vec<f64>> {
        self.array(count, |scanner| scanner.real_as(scalar, "a number"))
    }

    /// A type, and then so many numbers.
    pub(super) fn typed_reals(&mut self, count: usize) -> Result<Vec<f64>> {
        let scalar = self.scalar()?;
        self.reals(scalar, count)
    }

    /// The type of the values of a field.
    pub(super) fn kind(&mut self) -> Result<Kind> {
        let word = self.scanner.word();
        Ok(
            match word.unwrap_or_default().to_ascii_lowercase().as_slice() {
                b"bit" => Kind::Bit,
                b"string" | b"utf8_string" => Kind::String,
                b"variant" => Kind::Variant,
                // FreeFem writes no blank between the type and the one component.
                name @ (b"int1" | b"float1" | b"double1") => {
                    Kind::Number(self.scalar_named(name.strip_suffix(b"1"))?)
                }
                _ => Kind::Number(self.scalar_named(word)?),
            },
        )
    }

    /// The values of a field, if they are numbers.
    pub(super) fn values(&mut self, kind: Kind, count: usize) -> Result<Option<Vec<f64>>> {
        const BYTE: Scalar = Scalar::Unsigned(1);
        Ok(Some(match kind {
            Kind::Number(scalar) => self.reals(scalar, count)?,
            // Eight to a byte, the highest first.
            Kind::Bit if self.binary => {
                let bytes = self.integers(BYTE, count.div_ceil(8))?;
                (0..count)
                    .map(|i| (bytes[i / 8] >> (7 - i % 8) & 1) as f64)
                    .collect()
            }
            // Text gives a byte as a fraction of 255.
            Kind::Colour if !self.binary => {
                let fractions = self.reals(BYTE, count)?;
                fractions.into_iter().map(|x| (255.0 * x).round()).collect()
            }
            Kind::Bit | Kind::Colour => self.reals(BYTE, count)?,
            Kind::String => return self.skip_strings(count, self.binary).map(|()| None),
            Kind::Variant => return self.skip_strings(count, false).map(|()| None),
        }))
    }

    /// Skips to the blank line that ends the information on an array.
    pub(super) fn skip_metadata(&mut self) {
        self.scanner.line();
        loop {
            let line = self.scanner.line();
            if line.is_empty() {
                return;
            }
            // Each component has a line, which is blank if it has no name.
            if is(line, "COMPONENT_NAMES") {
                for _ in 0..self.components.min(self.scanner.rest().len()) {
                    self.scanner.line();
                }
            }
        }
    }

    /// The name of an array, in which VTK writes a blank or an accent as `%` and two hexadecimal digits.
    pub(super) fn name(&mut self) -> Result<String> {
        let mut rest = self
            .scanner
            .word()
            .ok_or_else(|| self.scanner.expected("a name", None))?;
        let mut name = Vec::new();
        while let [byte, after @ ..] = rest {
            let digits = after
                .get(..2)
                .filter(|_| *byte == b'%')
                .and_then(|digits| std::str::from_utf8(digits).ok());
            let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
            name.push(escaped.unwrap_or(*byte));
            rest = &after[if escaped.is_some() { 2 } else { 0 }..];
        }
        Ok(decode_text(&name))
    }

    /// In text, a string is a line. In binary it follows its length, whose first two bits say how long that is.
    fn skip_strings(&mut self, count: usize, binary: bool) -> Result<()> {
        self.scanner.line();
        for _ in 0..self.scanner.bounded(count as i64, "strings")? {
            if binary {
                let first = self.scanner.take(1, "a string")?[0];
                let rest = self.scanner.take((8 >> (first >> 6)) - 1, "a string")?;
                let length = rest
                    .iter()
                    .fold(usize::from(first & 0x3f), |length, &byte| {
                        length << 8 | usize::from(byte)
                    });
                self.scanner.take(length, "a string")?;
            } else {
                self.scanner.line();
            }
        }
        Ok(())
    }
}
