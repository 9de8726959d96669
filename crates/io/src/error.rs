//! What can go wrong with a file, and where.

use std::fmt;
use std::path::{Path, PathBuf};

use polyflux_mesh::MeshError;

pub(crate) type Result<T> = std::result::Result<T, FileError>;

/// A file that could not be read or written: its path, the line if there is one, and the cause.
#[derive(Debug)]
pub struct FileError(Box<Located>);

#[derive(Debug)]
struct Located {
    path: Option<PathBuf>,
    line: Option<usize>,
    kind: FileErrorKind,
}

/// The cause of a [`FileError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// The operating system refused.
    #[error("{0}")]
    Io(std::io::Error),
    /// The content breaks the rules of its format, or can be read in two ways.
    #[error("{0}")]
    Malformed(String),
    /// The content is well formed, but Polyflux cannot use it, or the format cannot hold it.
    #[error("{0}")]
    Unsupported(String),
    /// The input is larger than allowed.
    #[error("{found} {what} exceed the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What was counted.
        what: &'static str,
        /// How many the input has, or declares.
        found: u64,
        /// How many are allowed.
        limit: u64,
    },
    /// The cells do not form a valid mesh.
    #[error("{message}")]
    #[non_exhaustive]
    Mesh {
        /// The fault, with cells and vertices counted from 0 in the order of the file.
        error: MeshError,
        /// The same, with the numbers that the file uses.
        message: String,
    },
    /// A table or a field does not have one row for each cell, vertex or face.
    #[error("{name} has {rows} row{}, but there are {expected} {of}", if *rows == 1 { "" } else { "s" })]
    #[non_exhaustive]
    RowCount {
        /// The table or field.
        name: String,
        /// The rows that it has.
        rows: usize,
        /// The rows that it needs.
        expected: usize,
        /// What the rows stand for.
        of: &'static str,
    },
    /// The output would replace an input.
    #[error("this output is also an input, and would replace it: choose another name")]
    OverwritesInput,
}

impl FileError {
    /// The file, unless the content came from memory.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line, counted from 1, if the fault has one.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The cause.
    pub fn kind(&self) -> &FileErrorKind {
        &self.0.kind
    }

    pub(crate) fn new(kind: FileErrorKind) -> Self {
        Self(Box::new(Located {
            path: None,
            line: None,
            kind,
        }))
    }

    pub(crate) fn io(error: std::io::Error) -> Self {
        Self::new(FileErrorKind::Io(error))
    }

    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(FileErrorKind::Malformed(message.into()))
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(FileErrorKind::Unsupported(message.into()))
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn in_optional_file(self, path: Option<&PathBuf>) -> Self {
        path.into_iter()
            .fold(self, |error, path| error.in_file(path))
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.path(), self.line()) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        self.kind().fmt(f)
    }
}

impl std::error::Error for FileError {}

/// Fails unless `name` has one row for each of `expected` things.
pub(crate) fn check_rows(name: &str, rows: usize, expected: usize, of: &'static str) -> Result<()> {
    if rows == expected {
        return Ok(());
    }
    let name = name.to_owned();
    Err(FileError::new(FileErrorKind::RowCount {
        name,
        rows,
        expected,
        of,
    }))
}
