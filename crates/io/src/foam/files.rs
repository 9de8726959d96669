//! The files of a case, plain or compressed, within one limit on their bytes.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use super::input::{HEADER, Input};
use super::layout::names_in;
use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::text::to_narrow;

pub(super) struct Files<'a> {
    pub(super) limits: Limits,
    /// The files that were read from the disk.
    pub(super) paths: Vec<PathBuf>,
    /// The content of each file by its name, if the disk is not to be touched.
    in_memory: Option<BTreeMap<String, &'a [u8]>>,
    bytes_read: u64,
}

impl<'a> Files<'a> {
    pub(super) fn on_disk(limits: Limits) -> Self {
        Self {
            limits,
            paths: Vec::new(),
            in_memory: None,
            bytes_read: 0,
        }
    }

    /// Cuts bytes into files, at each header.
    pub(super) fn joined(bytes: &'a [u8], limits: Limits) -> Result<Self> {
        let starts_file = |&at: &usize| bytes[at..].starts_with(HEADER.as_bytes());
        let mut cuts: Vec<usize> = (0..bytes.len()).filter(starts_file).collect();
        cuts.push(bytes.len());
        let mut files = BTreeMap::new();
        for cut in cuts.windows(2) {
            let file = &bytes[cut[0]..cut[1]];
            files.insert(Input::open(file)?.object, file);
        }
        Ok(Self {
            in_memory: Some(files),
            ..Self::on_disk(limits)
        })
    }

    /// The files in a folder, without the ending `.gz`.
    pub(super) fn names(&self, folder: &Path) -> BTreeSet<String> {
        if let Some(files) = &self.in_memory {
            return files.keys().cloned().collect();
        }
        let files = names_in(folder)
            .into_iter()
            .filter(|name| folder.join(name).is_file());
        files
            .map(|name| name.strip_suffix(".gz").unwrap_or(&name).to_owned())
            .collect()
    }

    /// Parses a file after its header, if the file exists.
    pub(super) fn optional<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&mut Input) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some((path, bytes)) = self.load(path)? else {
            return Ok(None);
        };
        let bytes = to_narrow(&bytes);
        let parsed = Input::open(&bytes).and_then(|mut input| parse(&mut input));
        parsed.map(Some).map_err(|error| error.in_file(&path))
    }

    pub(super) fn required<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&mut Input) -> Result<T>,
    ) -> Result<T> {
        self.optional(path, parse)?.ok_or_else(|| {
            FileError::malformed(format!(
                "the file `{}` is missing: an OpenFOAM mesh is a folder with `points`, `faces`, `owner`, \
                 `neighbour` and `boundary`",
                path.display()
            ))
        })
    }

    fn load(&mut self, path: &Path) -> Result<Option<(PathBuf, Cow<'a, [u8]>)>> {
        if let Some(files) = &self.in_memory {
            let bytes = files.get(&*path.to_string_lossy());
            return Ok(bytes.map(|&bytes| (path.to_owned(), bytes.into())));
        }
        let mut compressed = path.as_os_str().to_owned();
        compressed.push(".gz");
        let candidates = [path.to_owned(), compressed.into()];
        let Some(path) = candidates.into_iter().find(|path| path.is_file()) else {
            return Ok(None);
        };
        self.paths.push(path.clone());
        let bytes = self.limits.load(&path)?;
        let bytes = self.unpack(bytes).map_err(|error| error.in_file(&path))?;
        Ok(Some((path, bytes.into())))
    }

    fn unpack(&mut self, mut bytes: Vec<u8>) -> Result<Vec<u8>> {
        if bytes.starts_with(b"\x1f\x8b") {
            let packed = std::mem::take(&mut bytes);
            let room = self.limits.bytes.saturating_sub(self.bytes_read);
            let mut decoder = MultiGzDecoder::new(&packed[..]).take(room.saturating_add(1));
            decoder.read_to_end(&mut bytes).map_err(|error| {
                FileError::malformed(format!(
                    "the compressed file cannot be unpacked, and may be cut short: {error}"
                ))
            })?;
        }
        self.bytes_read = self.bytes_read.saturating_add(bytes.len() as u64);
        limits::check(
            "bytes of the case's files",
            self.bytes_read,
            self.limits.bytes,
        )?;
        Ok(bytes)
    }
}
