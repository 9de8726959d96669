//! Telling a file's format, and reading it.

use std::path::{Path, PathBuf};

use polyflux_mesh::Coincident;

use crate::assemble::assemble;
use crate::error::FileError;
use crate::limits::{self, Limits};
use crate::mesh_file::MeshFile;
use crate::raw::RawMesh;
use crate::scalar::ByteOrder;
use crate::scan::{Scanner, is};
use crate::text::to_narrow;
use crate::{abaqus, foam, foreign, fvca5, fvca6, gmsh, grdecl, medit, node_ele, tags, vtk};

/// Reads a mesh file of any supported format, with the default [`MeshReader`].
pub fn read_mesh(path: impl AsRef<Path>) -> Result<MeshFile, FileError> {
    MeshReader::new().read(path)
}

/// Reads meshes, with options.
///
/// The format is told from the content, whatever the file is called. Only a mesh in two files needs its names to end
/// in `.node` and `.ele`; give either.
#[derive(Clone, Debug, Default)]
pub struct MeshReader {
    coincident: Coincident,
    tags: Option<String>,
    limits: Limits,
}

impl MeshReader {
    /// Refuses coincident faces, and takes up to 100 million elements and 8 GiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to do where cells touch but have their own copies of the vertices.
    #[must_use]
    pub fn coincident(mut self, coincident: Coincident) -> Self {
        self.coincident = coincident;
        self
    }

    /// The cell field whose whole numbers give the regions, in place of the file's own groups of cells.
    ///
    /// Without it, a VTK file takes them from a field of a usual name, such as `material` or `mat_id`.
    #[must_use]
    pub fn tags(mut self, field: impl Into<String>) -> Self {
        self.tags = Some(field.into());
        self
    }

    /// The most elements, of any dimension, that a file may have.
    #[must_use]
    pub fn element_limit(mut self, elements: u32) -> Self {
        self.limits.cells = elements.into();
        self
    }

    /// The most bytes that a file may have, and that its arrays may take once decompressed and decoded.
    #[must_use]
    pub fn byte_limit(mut self, bytes: u64) -> Self {
        self.limits.bytes = bytes;
        self
    }

    /// Reads a file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<MeshFile, FileError> {
        self.read_path(path.as_ref())
    }

    fn read_path(&self, path: &Path) -> Result<MeshFile, FileError> {
        let mut paths = vec![path.to_owned()];
        let in_two_files = path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("node") || end.eq_ignore_ascii_case("ele"));
        let raw = if in_two_files {
            self.read_node_ele(path, &mut paths)
        } else if foam::is_named_by(path) {
            foam::read(path, self.limits, self.coincident, &mut paths)
        } else {
            self.limits.load(path).and_then(|bytes| {
                if vtk::parallel::recognises(&bytes) {
                    return vtk::parallel::read(&bytes, path, self.limits, &mut paths);
                }
                self.parse_raw(&bytes, path, Some(&mut paths))
            })
        };
        let file = raw
            .and_then(|raw| self.assemble(raw))
            .map_err(|error| error.in_file(path))?;
        Ok(MeshFile { paths, ..file })
    }

    /// Reads the content of a file.
    pub fn parse(&self, bytes: &[u8]) -> Result<MeshFile, FileError> {
        self.assemble(self.parse_raw(bytes, Path::new(""), None)?)
    }

    /// Takes a mesh that is in memory, with the repairs and checks that a file gets.
    pub fn take(&self, arrays: vtk::MeshArrays) -> Result<MeshFile, FileError> {
        self.assemble(arrays.into_raw(self.limits)?)
    }

    /// Reads the content of a `.node` and an `.ele` file, and of the `.edge` (2D) or `.face` (3D) file if there is one.
    pub fn parse_node_ele(
        &self,
        node: &[u8],
        ele: &[u8],
        markers: Option<&[u8]>,
    ) -> Result<MeshFile, FileError> {
        let mut reader = node_ele::Reader::nodes(&to_narrow(node))?;
        reader.cells(&to_narrow(ele), self.limits)?;
        markers.map_or(Ok(()), |markers| reader.markers(&to_narrow(markers), false))?;
        self.assemble(reader.raw)
    }

    fn assemble(&self, mut raw: RawMesh) -> Result<MeshFile, FileError> {
        tags::group_by_field(&mut raw, self.tags.as_deref())?;
        assemble(raw, self.coincident)
    }

    /// Other files are opened only if there are `paths` to list them in.
    fn parse_raw(
        &self,
        bytes: &[u8],
        path: &Path,
        paths: Option<&mut Vec<PathBuf>>,
    ) -> Result<RawMesh, FileError> {
        limits::check("bytes", bytes.len() as u64, self.limits.bytes)?;
        #[cfg(feature = "hdf5")]
        if let Some(raw) = crate::container::parse(bytes, self.limits)? {
            return Ok(raw);
        }
        let bytes = &*to_narrow(bytes);
        let start = bytes.trim_ascii_start();
        let first = Scanner::with_comments(bytes).word().unwrap_or_default();
        let after_hash = start
            .strip_prefix(b"#")
            .and_then(|rest| Scanner::new(rest).word());
        let parse = if after_hash.is_some_and(|word| is(word, "vtk")) {
            vtk::legacy::parse
        } else if first.starts_with(b"<") && !foreign::is_other_xml(start) {
            vtk::xml::parse
        } else if is(first, "$MeshFormat") || is(first, "$Comments") {
            gmsh::parse
        } else if is(first, "MeshVersionFormatted")
            || bytes.get(..4).and_then(ByteOrder::of_one).is_some()
        {
            medit::parse
        } else if abaqus::recognises(first) {
            return abaqus::parse(bytes, self.limits, paths.map(|paths| (path, paths)));
        } else if is(first, "Vertices") {
            fvca5::parse
        } else if foam::recognises(bytes) {
            return foam::parse(bytes, self.limits, self.coincident);
        } else if fvca6::recognises(bytes) {
            fvca6::parse
        } else if grdecl::recognises(bytes) {
            return grdecl::parse(bytes, self.limits, paths.map(|paths| (path, paths)));
        } else {
            return Err(foreign::refusal(start, bytes.len(), path));
        };
        parse(bytes, self.limits)
    }

    fn read_node_ele(&self, path: &Path, paths: &mut Vec<PathBuf>) -> Result<RawMesh, FileError> {
        let sibling = |extension: &str| {
            let upper =
                Some(path.with_extension(extension.to_uppercase())).filter(|upper| upper.is_file());
            Some(path.with_extension(extension))
                .filter(|lower| lower.is_file())
                .or(upper)
        };
        let mut load = |file: &PathBuf| {
            paths.extend((file != path).then(|| file.clone()));
            self.limits.load(file)
        };
        std::fs::metadata(path).map_err(FileError::io)?;
        let [node, ele] = ["node", "ele"]
            .map(|extension| sibling(extension).unwrap_or_else(|| path.with_extension(extension)));
        let mut reader = node_ele::Reader::nodes(&to_narrow(&load(&node)?))
            .map_err(|error| error.in_file(&node))?;
        reader
            .cells(&to_narrow(&load(&ele)?), self.limits)
            .map_err(|error| error.in_file(&ele))?;
        let extensions: &[&str] = if reader.dimension == 2 {
            &["edge", "poly"]
        } else {
            &["face"]
        };
        if let Some((file, &extension)) = extensions
            .iter()
            .find_map(|extension| Some((sibling(extension)?, extension)))
        {
            reader
                .markers(&to_narrow(&load(&file)?), extension == "poly")
                .map_err(|error| error.in_file(&file))?;
        }
        Ok(reader.raw)
    }
}
