//! Sparse matrices with 32-bit indices.

mod arrange;
mod blocks;
mod csr;
mod index;
mod list;
mod split;
mod triangle;

pub(crate) use blocks::{BlockSet, Blocks, Pass};
pub(crate) use csr::{BATCH, Csr, Rows};
pub(crate) use list::List;
pub(crate) use split::{Residual, Split};
pub(crate) use triangle::{WINDOW, windows};
