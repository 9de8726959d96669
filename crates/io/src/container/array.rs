//! Arrays of binary numbers, and the bound on their total size.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::scalar::{ByteOrder, Scalar};
use crate::text::decode_text;

/// Counts the values that are decoded from a file, or that it implies.
pub(crate) struct Budget {
    pub(crate) limits: Limits,
    spent: Cell<u64>,
}

impl Budget {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            spent: Cell::new(0),
        }
    }

    /// To be called before memory is taken for that many values, of 8 bytes each.
    pub(crate) fn spend(&self, values: usize) -> Result<()> {
        let bytes = (values as u64).saturating_mul(8);
        self.spent.set(self.spent.get().saturating_add(bytes));
        limits::check("bytes of arrays", self.spent.get(), self.limits.bytes)?;
        crate::limits::require_memory(bytes)
    }
}

/// Numbers or characters, as the file stores them.
pub(crate) struct Array<'a> {
    pub(super) name: String,
    pub(super) shape: Vec<u64>,
    pub(super) scalar: Scalar,
    pub(super) order: ByteOrder,
    pub(super) bytes: Cow<'a, [u8]>,
}

impl Array<'_> {
    pub(crate) fn len(&self) -> usize {
        self.bytes.len() / self.scalar.size()
    }

    /// The length of a row of a table, at least 1.
    pub(crate) fn width(&self) -> usize {
        match self.shape[..] {
            [_, width] => width.max(1) as usize,
            _ => 1,
        }
    }

    /// The array, if it has that many values.
    pub(crate) fn of_len(self, expected: usize) -> Result<Self> {
        if self.len() == expected {
            return Ok(self);
        }
        Err(FileError::malformed(format!(
            "the array `{}` has {} values, but needs {expected}",
            self.name,
            self.len()
        )))
    }

    pub(crate) fn integers(&self) -> Vec<i64> {
        let values = self.bytes.chunks_exact(self.scalar.size());
        values
            .map(|bytes| self.scalar.integer(bytes, self.order))
            .collect()
    }

    pub(crate) fn reals(&self) -> Vec<f64> {
        let values = self.bytes.chunks_exact(self.scalar.size());
        values
            .map(|bytes| self.scalar.real(bytes, self.order))
            .collect()
    }

    /// Positions from 0, for numbers from 1 that refer to one of `count` things.
    pub(crate) fn positions(&self, count: usize, thing: &str) -> Result<Vec<u32>> {
        let to_position = |bytes| {
            let number = self.scalar.integer(bytes, self.order);
            position(number, count).ok_or_else(|| {
                FileError::malformed(format!(
                    "the array `{}` refers to {thing} {number}, but there are {count}",
                    self.name
                ))
            })
        };
        let values = self.bytes.chunks_exact(self.scalar.size());
        values.map(to_position).collect()
    }

    /// Names in slots of `width` bytes.
    pub(crate) fn names(&self, width: usize) -> Vec<String> {
        self.bytes.chunks(width).map(name_in).collect()
    }
}

/// The position from 0 of the thing with a number from 1, if it is among the first `count`.
fn position(number: i64, count: usize) -> Option<u32> {
    u32::try_from(number.checked_sub(1)?)
        .ok()
        .filter(|&index| (index as usize) < count)
}

/// A name without its padding. What follows a NUL is left over from the writer's memory.
pub(crate) fn name_in(slot: &[u8]) -> String {
    let name = slot.split(|&byte| byte == 0).next().unwrap_or_default();
    decode_text(name).trim().to_owned()
}

/// Cuts `0..total` into runs of the given sizes, none below `least`. The `list` is named in the error.
pub(crate) fn runs(
    sizes: impl IntoIterator<Item = i64>,
    least: usize,
    total: usize,
    list: &str,
) -> Result<Vec<Range<usize>>> {
    let misfit = || {
        FileError::malformed(format!(
            "the sizes in `{list}` must be at least {least} each, and add up to {total}"
        ))
    };
    let mut runs = Vec::new();
    let mut start = 0;
    for size in sizes {
        let size = usize::try_from(size)
            .ok()
            .filter(|size| (least..=total - start).contains(size))
            .ok_or_else(misfit)?;
        runs.push(start..start + size);
        start += size;
    }
    (start == total).then_some(runs).ok_or_else(misfit)
}
