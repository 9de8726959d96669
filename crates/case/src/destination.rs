//! Where outputs go. Each is checked before any long work.

use std::path::{Path, PathBuf};

use polyflux_io::{FileError, VtuSeries, check_output, write_atomically};
use polyflux_plot::Picture;

use crate::error::{CaseError, Result};

/// A folder for outputs, which knows the inputs and the outputs so far.
pub struct Destination {
    folder: PathBuf,
    inputs: Vec<PathBuf>,
    claimed: Vec<PathBuf>,
}

impl Destination {
    pub(crate) fn new(folder: &Path, inputs: Vec<PathBuf>) -> Self {
        Self {
            folder: folder.to_owned(),
            inputs,
            claimed: Vec::new(),
        }
    }

    /// The path of an output that can be written, and is neither an input nor another output.
    pub(crate) fn claim(&mut self, name: impl AsRef<Path>) -> Result<PathBuf> {
        let name = name.as_ref();
        if name.as_os_str().is_empty() || name.starts_with("~") {
            return Err(CaseError::input(format!(
                "`{}` is no name for an output: write the path out",
                name.display()
            )));
        }
        // A case may have been written on Windows.
        let path = match name.to_str() {
            Some(text) if !cfg!(windows) => self.folder.join(text.replace('\\', "/")),
            _ => self.folder.join(name),
        };
        check_output(&path, &self.inputs)?;
        check_output(&path, &self.claimed).map_err(taken)?;
        self.claimed.push(path.clone());
        Ok(path)
    }

    /// Claims a name that must end in one of these extensions.
    pub fn claim_as(&mut self, name: impl AsRef<Path>, extensions: &[&str]) -> Result<PathBuf> {
        let name = name.as_ref();
        if !extensions
            .iter()
            .any(|extension| has_extension(name, extension))
        {
            return Err(CaseError::input(format!(
                "the name `{}` must end in .{}",
                name.display(),
                extensions.join(" or .")
            )));
        }
        self.claim(name)
    }

    /// The series that goes with an output already claimed, if none of its files is an input or another output.
    pub(crate) fn series(&self, output: &Path) -> Result<(PathBuf, VtuSeries)> {
        let list = output.with_extension("pvd");
        let series = VtuSeries::new(&list, &self.inputs)?;
        VtuSeries::new(&list, self.claimed.iter().filter(|path| *path != output)).map_err(taken)?;
        Ok((list, series))
    }

    /// Claims a name that must end in `.png` or `.svg`.
    pub fn claim_picture(&mut self, name: impl AsRef<Path>) -> Result<PathBuf> {
        self.claim_as(name, &["png", "svg"])
    }
}

/// For a clash with an output that was claimed earlier.
fn taken(error: FileError) -> CaseError {
    let path = error.path().unwrap_or(Path::new(""));
    CaseError::input(format!("{} is the name of two outputs", path.display()))
}

/// Whether a path has this extension, in any letter case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Writes SVG or PNG, as the extension says.
pub fn write_picture(path: &Path, picture: &Picture) -> Result<()> {
    let bytes = if has_extension(path, "svg") {
        picture.to_svg().into_bytes()
    } else {
        picture.to_png()
    };
    Ok(write_atomically(path, |out| out.write_all(&bytes))?)
}
