//! What went wrong, and where in the case.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use polyflux_meshgen::MeshgenError;

pub(crate) type Result<T, E = CaseError> = std::result::Result<T, E>;

/// The text of a case file, or of a `--set` option.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

/// A key, and the bytes in which it or its value was written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub(crate) key: Arc<str>,
    /// None for a case that was given as a tree of values.
    pub(crate) source: Option<Arc<Source>>,
    pub(crate) span: Range<usize>,
}

/// Whose fault a [`CaseError`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case or a file that it names is faulty, or an output cannot be written.
    Input,
    /// The case is valid, but the computation failed, or would not fit in memory.
    Numerical,
    /// The run was [interrupted](polyflux_interrupt).
    Interrupted,
}

/// Why a case could not be read or solved. Its text form is the file and line, then the message.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}{message}", self.place().map_or(String::new(), |place| place + ": "))]
pub struct CaseError {
    kind: ErrorKind,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) origin: Option<Origin>,
    /// Whether a mesh was too large to be made.
    pub(crate) is_too_large: bool,
}

impl CaseError {
    /// Whether the input or the computation is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it, where that is known.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The dotted key at fault, such as `equation.diffusion`, if there is one.
    pub fn key(&self) -> Option<&str> {
        Some(&*self.origin.as_ref()?.key).filter(|key| !key.is_empty())
    }

    /// The line at fault, counted from 1, if the case was given as text.
    pub fn line(&self) -> Option<usize> {
        let Origin { source, span, .. } = self.origin.as_ref()?;
        let before = source.as_ref()?.text.get(..span.start)?;
        Some(before.matches('\n').count() + 1)
    }

    /// `file:line`.
    fn place(&self) -> Option<String> {
        let source = self.origin.as_ref()?.source.as_ref()?;
        Some(format!("{}:{}", source.name, self.line()?))
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Input,
            message: message.to_string(),
            help: None,
            origin: None,
            is_too_large: false,
        }
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Numerical,
            ..Self::input(message)
        }
    }

    pub(crate) fn interrupted() -> Self {
        Self {
            kind: ErrorKind::Interrupted,
            ..Self::input("the run was interrupted")
        }
    }

    pub(crate) fn with_help(mut self, help: impl Display) -> Self {
        self.help = Some(help.to_string());
        self
    }

    pub(crate) fn at(mut self, origin: &Origin) -> Self {
        self.origin = Some(origin.clone());
        self
    }

    /// Adds the nearest of the known names, and their list.
    pub(crate) fn suggest(mut self, name: &str, known: &[&str]) -> Self {
        const MOST_LISTED: usize = 40;
        // Comparing two names takes the product of their lengths.
        const MOST_COMPARED: usize = 100;
        // Likeness runs from 0 to 1. Nearly half of the letters must agree, or fewer in a name that is cut short.
        const LEAST_LIKENESS: f64 = 0.45;
        const PREFIX_BONUS: f64 = 0.25;
        let name: String = name.to_lowercase().chars().take(MOST_COMPARED).collect();
        let likeness = |other: &str| {
            let other = other.to_lowercase();
            let is_cut_short = name.len() > 2 && other.starts_with(&name);
            strsim::normalized_damerau_levenshtein(&name, &other)
                + PREFIX_BONUS * f64::from(is_cut_short)
        };
        let nearest = known
            .iter()
            .min_by(|a, b| likeness(b).total_cmp(&likeness(a)));
        if let Some(nearest) = nearest.filter(|nearest| likeness(nearest) >= LEAST_LIKENESS) {
            self.message += &format!("; did you mean `{nearest}`?");
        }
        match known.len() {
            0 => self.with_help("there is none to choose from"),
            1..=MOST_LISTED => self.with_help(format!("the choices are: {}", known.join(", "))),
            n => self.with_help(format!(
                "the first of {n} choices are: {}",
                known[..MOST_LISTED].join(", ")
            )),
        }
    }
}

/// The choice that has this name, in any letter case and with `-` for `_`.
pub fn choose<'a, T>(
    what: &str,
    name: &str,
    choices: &'a [T],
    name_of: impl Fn(&T) -> &str,
) -> Result<&'a T> {
    let found = choices
        .iter()
        .find(|choice| same_keyword(name_of(choice), name));
    found.ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(&name_of).collect();
        CaseError::input(format!("unknown {what} `{name}`")).suggest(name, &names)
    })
}

pub(crate) fn same_keyword(a: &str, b: &str) -> bool {
    let fold = |byte: u8| {
        if byte == b'-' {
            b'_'
        } else {
            byte.to_ascii_lowercase()
        }
    };
    a.trim().bytes().map(fold).eq(b.trim().bytes().map(fold))
}

macro_rules! bad_input {
    ($($error:ty),*) => {$(
        impl From<$error> for CaseError {
            fn from(error: $error) -> Self {
                Self::input(error)
            }
        }
    )*};
}
bad_input!(
    polyflux_formula::FormulaError,
    polyflux_io::FileError,
    polyflux_mesh::MeshError,
    polyflux_plot::PlotError
);

impl From<MeshgenError> for CaseError {
    fn from(error: MeshgenError) -> Self {
        Self {
            is_too_large: matches!(error, MeshgenError::TooLarge { .. }),
            ..Self::input(error)
        }
    }
}

macro_rules! either_kind {
    ($($error:ty),*) => {$(
        impl From<$error> for CaseError {
            fn from(error: $error) -> Self {
                if error.is_bad_input() { Self::input(error) } else { Self::failed(error) }
            }
        }
    )*};
}
either_kind!(
    polyflux_analysis::AnalysisError,
    polyflux_catalog::CatalogError,
    polyflux_core::SolveError
);
