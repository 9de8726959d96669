//! Abaqus input files, also as CalculiX, Gmsh, HyperMesh and meshio write them.
//!
//! A file is read in three steps. [`deck`] follows its keywords and fills a [`model::Model`], in which nodes and
//! elements still go by their numbers. [`layout`] puts every instance into one mesh, and [`groups`] names its parts.

mod deck;
mod elements;
mod groups;
mod input;
mod layout;
mod model;
mod motion;
mod records;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::limits::Limits;
use crate::raw::RawMesh;

/// Whether a file starts with a keyword or a comment. Those of LS-DYNA look alike, but start with `*KEYWORD`.
pub(crate) fn recognises(first_word: &[u8]) -> bool {
    let is_ls_dyna = (first_word.get(..8)).is_some_and(|word| crate::scan::is(word, "*keyword"));
    first_word.starts_with(b"*") && !is_ls_dyna
}

/// Reads a file. Others are opened only if `files` gives its path, and a list to add theirs to.
pub(crate) fn parse(
    bytes: &[u8],
    limits: Limits,
    files: Option<(&Path, &mut Vec<PathBuf>)>,
) -> Result<RawMesh> {
    let (path, paths) = files.unzip();
    let mut input = input::Input::new(bytes, path, limits);
    let mut budget = model::Budget::new(limits);
    let mut raw = RawMesh::default();
    let model = deck::read(&mut input, &mut budget, &mut raw)?;
    let layout = layout::Layout::new(&model, &input, &mut raw)?;
    groups::add(&layout, &input, &mut budget, &mut raw)?;
    if let Some(paths) = paths {
        paths.extend(input.into_included());
    }
    Ok(raw)
}
