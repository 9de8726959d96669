//! Reading `.pvtu`, `.pvti`, `.pvtr` and `.pvts` files, which list the files of their pieces.

use std::path::{Path, PathBuf};

use super::outline::{Outline, is_parallel};
use super::xml::DataSet;
use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::raw::RawMesh;
use crate::text::to_narrow;

pub(crate) fn recognises(bytes: &[u8]) -> bool {
    is_parallel(&to_narrow(bytes))
}

/// Reads the pieces that `bytes`, the content of `path`, lists, and adds their files to `paths`.
pub(crate) fn read(
    bytes: &[u8],
    path: &Path,
    limits: Limits,
    paths: &mut Vec<PathBuf>,
) -> Result<RawMesh> {
    let bytes = to_narrow(bytes);
    let list = Outline::read(&bytes, limits)?;
    let mut data_set = DataSet::new(&list, limits);
    let mut bytes_read: u64 = 0;
    for piece in &list.pieces {
        if piece.source.is_empty() {
            return Err(piece.fault(&list.decoder, "has no Source"));
        }
        let file = source(path, &piece.source);
        if !file.is_file() {
            let message = format!("is in the file `{}`, which is missing", file.display());
            return Err(piece.fault(&list.decoder, &message));
        }
        let content = limits.load(&file)?;
        bytes_read = bytes_read.saturating_add(content.len() as u64);
        limits::check("bytes of all pieces", bytes_read, limits.bytes)?;
        add(&mut data_set, &list, &to_narrow(&content), limits)
            .map_err(|error| error.in_file(&file))?;
        paths.push(file);
    }
    data_set.finish()
}

/// The file of a piece, from the folder of the list. One that was written on Windows may have backslashes.
fn source(list: &Path, name: &str) -> PathBuf {
    let folder = list.parent().unwrap_or(list);
    Some(folder.join(name))
        .filter(|file| file.is_file())
        .unwrap_or_else(|| folder.join(name.replace('\\', "/")))
}

fn add(data_set: &mut DataSet, list: &Outline, content: &[u8], limits: Limits) -> Result<()> {
    let outline = Outline::read(content, limits)?;
    if outline.is_parallel || outline.kind != list.kind {
        return Err(FileError::malformed(
            "this piece is not of the type that the parallel file announces",
        ));
    }
    data_set.add(&outline)
}
