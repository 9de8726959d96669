//! What went wrong, where in the case, and the exit status that follows.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// Some bytes of a case file, or of a `--set` option.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) source: Arc<NamedSource<String>>,
    pub(crate) span: Range<usize>,
}

/// The exit statuses other than success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// A numerical failure or a failed check.
    Failed = 1,
    BadInput = 2,
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) status: Status,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) origin: Option<Origin>,
}

impl Failure {
    pub(crate) fn input(message: impl Display) -> Self {
        Self {
            status: Status::BadInput,
            message: message.to_string(),
            help: None,
            origin: None,
        }
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self {
            status: Status::Failed,
            ..Self::input(message)
        }
    }

    pub(crate) fn help(self, help: impl Display) -> Self {
        Self {
            help: Some(help.to_string()),
            ..self
        }
    }

    pub(crate) fn at(self, origin: &Origin) -> Self {
        Self {
            origin: Some(origin.clone()),
            ..self
        }
    }

    /// Adds the nearest of the known names, and their list.
    pub(crate) fn suggest(mut self, name: &str, known: &[impl AsRef<str>]) -> Self {
        const MOST_LISTED: usize = 40;
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let name: String = name.to_lowercase().chars().take(100).collect();
        let likeness = |other: &str| {
            let other = other.to_lowercase();
            let is_cut_short = name.len() > 2 && other.starts_with(&name);
            strsim::normalized_damerau_levenshtein(&name, &other) + 0.25 * f64::from(is_cut_short)
        };
        let nearest = known
            .iter()
            .min_by(|a, b| likeness(b).total_cmp(&likeness(a)));
        if let Some(nearest) = nearest.filter(|nearest| likeness(nearest) >= 0.45) {
            self.message += &format!("; did you mean `{nearest}`?");
        }
        match known.len() {
            0 => self.help("there is none to choose from"),
            1..=MOST_LISTED => self.help(format!("the choices are: {}", known.join(", "))),
            n => self.help(format!(
                "the first of {n} choices are: {}",
                known[..MOST_LISTED].join(", ")
            )),
        }
    }

    /// The line of the origin, counted from 1.
    pub(crate) fn line(&self) -> Option<usize> {
        let Origin { source, span } = self.origin.as_ref()?;
        Some(source.inner().get(..span.start)?.matches('\n').count() + 1)
    }
}

/// The choice that has this name, in any letter case and with `-` for `_`.
pub(crate) fn choose<'a, T>(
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
        Failure::input(format!("unknown {what} `{name}`")).suggest(name, &names)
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
        impl From<$error> for Failure {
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
    polyflux_meshgen::MeshgenError,
    polyflux_plot::PlotError
);

macro_rules! either_status {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                if error.is_bad_input() { Self::input(error) } else { Self::failed(error) }
            }
        }
    )*};
}
either_status!(
    polyflux_analysis::AnalysisError,
    polyflux_catalog::CatalogError,
    polyflux_core::SolveError
);

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

impl Failure {
    /// The origin, unless its line is too long to quote.
    fn quotable(&self) -> Option<&Origin> {
        let line = self.line()?;
        self.origin.as_ref().filter(|origin| {
            origin
                .source
                .inner()
                .lines()
                .nth(line - 1)
                .is_none_or(|line| line.len() < 500)
        })
    }
}

impl Diagnostic for Failure {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        let unquoted = self
            .origin
            .as_ref()
            .zip(self.line())
            .filter(|_| self.quotable().is_none());
        let place = unquoted.map(|(origin, line)| format!("see {}:{line}", origin.source.name()));
        let lines: Vec<_> = place.into_iter().chain(self.help.clone()).collect();
        (!lines.is_empty()).then(|| Box::new(lines.join("\n")) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.quotable().map(|origin| &*origin.source as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let Origin { source, span } = self.quotable()?;
        let first_line = source
            .inner()
            .get(span.clone())?
            .lines()
            .next()
            .map_or(0, str::len);
        let label = LabeledSpan::new_primary_with_span(None, (span.start, first_line));
        Some(Box::new(std::iter::once(label)))
    }
}
