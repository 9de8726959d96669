//! Bounds on the size of input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::error::{FileError, FileErrorKind, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Elements of any dimension.
    pub(crate) cells: u64,
    /// The size of a file, and of all that is decompressed from it.
    pub(crate) bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            cells: 100_000_000,
            bytes: 8 << 30,
        }
    }
}

pub(crate) fn check(what: &'static str, found: u64, limit: u64) -> Result<()> {
    if found <= limit {
        return Ok(());
    }
    Err(FileError::new(FileErrorKind::Limit { what, found, limit }))
}

/// Fails unless so many more bytes are available.
pub(crate) fn require_memory(bytes: u64) -> Result<()> {
    polyflux_memory::require("reading it", bytes)
        .map_err(|lack| FileError::io(io::Error::new(io::ErrorKind::OutOfMemory, lack)))
}

impl Limits {
    pub(crate) fn check_cells(self, count: usize) -> Result<()> {
        check("elements", count as u64, self.cells)
    }

    /// Groups may overlap, so that the size of the file does not bound the sum of theirs.
    pub(crate) fn check_members(self, members: u64) -> Result<()> {
        check("members of groups", members, self.bytes / 16)
    }

    /// The whole content of a file.
    pub(crate) fn load(self, path: &Path) -> Result<Vec<u8>> {
        let load = || {
            let file = File::open(path).map_err(FileError::io)?;
            let size = file.metadata().map_err(FileError::io)?.len();
            check("bytes", size, self.bytes)?;
            let mut bytes = Vec::new();
            require_memory(size)?;
            polyflux_memory::try_reserve(&mut bytes, size as usize)
                .map_err(|_| FileError::io(io::ErrorKind::OutOfMemory.into()))?;
            // A pipe has no size to check beforehand.
            let mut bounded = file.take(self.bytes.saturating_add(1));
            bounded.read_to_end(&mut bytes).map_err(FileError::io)?;
            check("bytes", bytes.len() as u64, self.bytes)?;
            Ok(bytes)
        };
        load().map_err(|error: FileError| error.in_file(path))
    }
}

/// The members of all groups so far.
pub(crate) struct Members {
    limits: Limits,
    count: u64,
}

impl Members {
    pub(crate) fn new(limits: Limits) -> Self {
        Self { limits, count: 0 }
    }

    /// Counts more, and fails once they pass the [limit](Limits::check_members).
    pub(crate) fn admit(&mut self, more: usize) -> Result<()> {
        self.count = self.count.saturating_add(more as u64);
        self.limits.check_members(self.count)
    }
}
