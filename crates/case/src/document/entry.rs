//! One value of a case, and its conversion to what the key needs.

use std::fmt::Display;
use std::sync::{Arc, OnceLock};

use polyflux_formula::{Formula, Parameters, Variable};

use crate::error::{CaseError, Origin, Result, choose, same_keyword};
use crate::function::Function;
use crate::value::{Array, SharedMesh};

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Entry>),
    Table(Vec<Entry>),
    /// An array, and its rows as a list, which are made only for a key that takes a list.
    Array(Array, OnceLock<Vec<Entry>>),
    Function(Function),
    Mesh(SharedMesh),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// The last part of the key.
    pub(crate) name: String,
    /// The whole dotted key.
    pub(crate) key: Arc<str>,
    pub(crate) key_origin: Origin,
    pub(crate) origin: Origin,
    /// 0 in the file, and i in the i-th `--set`.
    pub(crate) layer: usize,
    pub(crate) value: Content,
}

impl Entry {
    /// An empty table without a key.
    pub(crate) fn root(origin: Origin, layer: usize) -> Self {
        Self {
            name: String::new(),
            key: origin.key.clone(),
            key_origin: origin.clone(),
            origin,
            layer,
            value: Content::Table(Vec::new()),
        }
    }

    /// An empty entry of this table.
    pub(super) fn child(&self, name: &str) -> Self {
        let dot = if self.key.is_empty() { "" } else { "." };
        let origin = Origin {
            key: format!("{}{dot}{name}", self.key).into(),
            ..self.origin.clone()
        };
        Self {
            name: name.to_owned(),
            ..Self::root(origin, self.layer)
        }
    }

    /// An empty item of this list, which has the list's key.
    pub(super) fn item(&self) -> Self {
        Self {
            name: self.name.clone(),
            ..Self::root(self.origin.clone(), self.layer)
        }
    }

    pub(crate) fn is(&self, keyword: &str) -> bool {
        same_keyword(&self.name, keyword)
    }

    /// Puts this key before a failure's message, and points at its value.
    pub(crate) fn blame(&self, failure: impl Into<CaseError>) -> CaseError {
        self.locate(failure.into())
    }

    fn locate(&self, mut failure: CaseError) -> CaseError {
        if failure.origin.is_some() || self.key.is_empty() {
            return failure;
        }
        failure.message = format!("{}: {}", self.key, failure.message);
        failure.at(&self.place())
    }

    /// What to point at: the value, or the name of a table that has a header or a dotted key.
    pub(crate) fn place(&self) -> Origin {
        if matches!(self.value, Content::Table(_)) && !self.is_inline_table() {
            self.key_origin.clone()
        } else {
            self.origin.clone()
        }
    }

    pub(super) fn is_inline_table(&self) -> bool {
        self.written().is_some_and(|text| text.starts_with('{'))
    }

    pub(crate) fn error(&self, message: impl Display) -> CaseError {
        self.blame(CaseError::input(message))
    }

    pub(crate) fn expected(&self, wanted: &str) -> CaseError {
        let found = match &self.value {
            Content::Number(number) if number.abs() < 1e15 => format!("{number}"),
            Content::Number(number) => format!("{number:e}"),
            Content::Text(text) if text.len() < 40 => format!("{text:?}"),
            Content::Text(_) => "a text".into(),
            Content::Flag(flag) => format!("{flag}"),
            Content::List(items) => format!("a list of {}", items.len()),
            Content::Table(_) => "a table".into(),
            Content::Function(_) => "a function".into(),
            Content::Mesh(_) => "a mesh".into(),
            Content::Array(array, _) => format!("an array of shape {:?}", array.shape()),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    /// The entries of a table whose keys are the user's own names.
    pub(crate) fn entries(&self) -> Result<&[Self]> {
        match &self.value {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table")),
        }
    }

    /// This entry, which must be a table with no keys but these, each at most once.
    pub(crate) fn table(&self, known: &[&str]) -> Result<&Self> {
        let entries = self.entries()?;
        for (i, entry) in entries.iter().enumerate() {
            if !known.iter().any(|key| entry.is(key)) {
                return Err(CaseError::input(format!("unknown key `{}`", entry.key))
                    .suggest(&entry.name, known)
                    .at(&entry.key_origin));
            }
            if entries[..i].iter().any(|earlier| earlier.is(&entry.name)) {
                return Err(CaseError::input(format!("`{}` is given twice", entry.key))
                    .at(&entry.key_origin));
            }
        }
        Ok(self)
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        self.entries().ok()?.iter().find(|entry| entry.is(key))
    }

    /// Whether it is `false`, with which a `--set` can turn an output off.
    pub(crate) fn is_off(&self) -> bool {
        matches!(self.value, Content::Flag(false))
    }

    /// The value of a key, unless it is turned off.
    pub(crate) fn wanted(&self, key: &str) -> Option<&Self> {
        self.get(key).filter(|entry| !entry.is_off())
    }

    pub(crate) fn require(&self, key: &str) -> Result<&Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    /// Converts the value of a key, if the key is there.
    pub(crate) fn read<'a, T>(
        &'a self,
        key: &str,
        convert: impl FnOnce(&'a Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(convert).transpose()
    }

    /// The one given of several keys that exclude each other. A `--set` displaces what came before it.
    pub(crate) fn one_of(&self, keys: &[&str]) -> Result<Option<&Self>> {
        let mut given: Vec<_> = keys.iter().filter_map(|key| self.get(key)).collect();
        given.sort_by_key(|entry| (entry.layer, entry.key_origin.span.start));
        match given[..] {
            [.., a, b] if a.layer == b.layer => Err(self
                .error(format!("give `{}` or `{}`, not both", a.name, b.name))
                .at(&b.key_origin)),
            _ => Ok(given.pop()),
        }
    }

    pub(crate) fn require_one_of(&self, keys: &[&str]) -> Result<&Self> {
        self.one_of(keys)?
            .ok_or_else(|| self.error(format!("give one of: {}", keys.join(", "))))
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.value {
            Content::Text(text) => Ok(text),
            _ => Err(self.expected("a text between quotes")),
        }
    }

    /// A name, which may be written as a number.
    pub(crate) fn label(&self) -> Result<String> {
        match self.value {
            Content::Number(number) => Ok(number.to_string()),
            _ => self.text().map(String::from),
        }
    }

    pub(crate) fn is_word(&self, word: &str) -> bool {
        matches!(&self.value, Content::Text(text) if same_keyword(text, word))
    }

    /// The value as it was typed, if it was.
    fn written(&self) -> Option<&str> {
        let source = self.origin.source.as_ref()?;
        source.text.get(self.origin.span.clone())
    }

    /// The value as a label shows it: as it was typed, without quotes.
    pub(crate) fn spelling(&self) -> String {
        if let Some(text) = self.written() {
            return text.trim_matches(['"', '\'']).to_owned();
        }
        let join = |entries: &[Self]| {
            let parts: Vec<_> = entries.iter().map(Self::spelling).collect();
            parts.join(", ")
        };
        match &self.value {
            Content::Number(number) => number.to_string(),
            Content::Text(text) => text.clone(),
            Content::Flag(flag) => flag.to_string(),
            Content::Function(_) => "function".into(),
            Content::Mesh(_) => "mesh".into(),
            Content::Table(entries) => format!("{{{}}}", join(entries)),
            Content::List(_) | Content::Array(..) => format!("[{}]", join(self.items())),
        }
    }

    pub(crate) fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let chosen = choose("choice", self.text()?, choices, |choice| choice.0);
        chosen
            .map(|choice| choice.1.clone())
            .map_err(|failure| self.blame(failure))
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        match self.value {
            Content::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    /// The items of a list. Any other value is a list of one.
    pub(crate) fn items(&self) -> &[Self] {
        match &self.value {
            Content::List(items) => items,
            Content::Array(array, rows) => rows.get_or_init(|| super::tree::rows(self, array)),
            _ => std::slice::from_ref(self),
        }
    }

    pub(crate) fn is_list(&self) -> bool {
        matches!(self.value, Content::List(_) | Content::Array(..))
    }

    pub(crate) fn as_array(&self) -> Option<&Array> {
        match &self.value {
            Content::Array(array, _) => Some(array),
            _ => None,
        }
    }

    pub(crate) fn as_function(&self) -> Option<&Function> {
        match &self.value {
            Content::Function(function) => Some(function),
            _ => None,
        }
    }

    pub(crate) fn as_mesh(&self) -> Option<&SharedMesh> {
        match &self.value {
            Content::Mesh(mesh) => Some(mesh),
            _ => None,
        }
    }

    pub(crate) fn each<'a, T>(
        &'a self,
        mut convert: impl FnMut(&'a Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut converted = Vec::new();
        for item in self.items() {
            converted.push(convert(item)?);
        }
        Ok(converted)
    }

    /// A list with one item for each coordinate.
    pub(crate) fn by_axis<T>(
        &self,
        dimension: usize,
        convert: impl FnMut(&Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = self.each(convert)?;
        if items.len() != dimension {
            return Err(self.expected(&format!("a list of {dimension}, one for each dimension")));
        }
        Ok(items)
    }

    pub(crate) fn formula(&self, parameters: &Parameters) -> Result<Formula> {
        self.without_u(self.formula_of_u(parameters)?)
    }

    /// Refuses a formula of this entry if it depends on the solution.
    pub(crate) fn without_u(&self, formula: Formula) -> Result<Formula> {
        if !formula.depends_on(Variable::Solution) {
            return Ok(formula);
        }
        Err(self.error("this cannot depend on the solution `u`").with_help(
            "`u` may stand in `diffusion`, `reaction`, `capacity`, `storage`, `velocity` and the \
             `source` of the equation, a region or an interface, and in the `flux` and `robin` of a boundary",
        ))
    }

    /// A [formula](Self::formula) that may depend on the solution.
    pub(crate) fn formula_of_u(&self, parameters: &Parameters) -> Result<Formula> {
        let formula = match &self.value {
            Content::Number(number) => Formula::from(*number),
            Content::Text(text) => parameters.parse(text).map_err(|error| {
                let origin = error.span().and_then(|span| self.within(text, span));
                self.blame(error)
                    .at(origin.as_ref().unwrap_or(&self.origin))
            })?,
            _ => return Err(self.expected("a number, or a formula between quotes")),
        };
        match formula.as_constant() {
            Some(value) if !value.is_finite() => {
                Err(self.error(format!("the value is {value} everywhere")))
            }
            _ => Ok(formula),
        }
    }

    /// The place of a part of a string, if the string is written without escapes.
    fn within(&self, text: &str, part: std::ops::Range<usize>) -> Option<Origin> {
        let start = self.origin.span.start + self.written()?.find(text)?;
        Some(Origin {
            span: start + part.start..start + part.end,
            ..self.origin.clone()
        })
    }

    /// A number, or a formula of the parameters alone.
    pub(crate) fn number(&self, parameters: &Parameters) -> Result<f64> {
        self.formula(parameters)?
            .as_constant()
            .ok_or_else(|| self.expected("a constant"))
    }

    pub(crate) fn positive(&self, parameters: &Parameters) -> Result<f64> {
        Some(self.number(parameters)?)
            .filter(|&x| x > 0.0)
            .ok_or_else(|| self.expected("a positive number"))
    }

    pub(crate) fn fraction(&self, parameters: &Parameters) -> Result<f64> {
        Some(self.number(parameters)?)
            .filter(|&x| x > 0.0 && x < 1.0)
            .ok_or_else(|| self.expected("a number between 0 and 1"))
    }

    /// A whole number from `least` up to 2⁵³.
    pub(crate) fn count(&self, parameters: &Parameters, least: usize) -> Result<usize> {
        match self.number(parameters)? {
            x if x >= 2f64.powi(53) => Err(self.expected("a whole number below 9e15")),
            x if x.fract() == 0.0 && x >= least as f64 => Ok(x as usize),
            _ if least == 0 => Err(self.expected("a whole number that is not negative")),
            _ => Err(self.expected(&format!("a whole number of at least {least}"))),
        }
    }
}
