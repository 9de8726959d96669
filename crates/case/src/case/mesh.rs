//! `[mesh]`: a file, a generator, or points and cells.

use std::path::{Path, PathBuf};

use polyflux_core::WarningKind;
use polyflux_io::{AnyMesh, FieldData, MeshFile, MeshReader};
use polyflux_mesh::{CellId, Coincident, Mesh};

use super::arrays;
use super::cell_fields::{CellFields, mentions};
use super::file::Case;
use super::generators::Generator;
use super::keys::{generator_keys, mesh_keys};
use crate::dimension::unsupported;
use crate::document::Entry;
use crate::error::{CaseError, Result};
use crate::event::Observer;
use crate::value::SharedMesh;

/// The choices of `mesh.coincident`.
pub const COINCIDENT: [(&str, Coincident); 3] = [
    ("refuse", Coincident::Refuse),
    ("merge", Coincident::Merge),
    ("wall", Coincident::Wall),
];

/// Each refinement checks that it fits in memory, but only once all those before it are made.
const MOST_REFINED_CELLS: f64 = 1e8;

pub(crate) enum MeshSource<'a> {
    File(SharedMesh),
    Generated(Generator<'a>),
    /// From `points` and `cells`.
    Given(AnyMesh),
}

impl MeshSource<'_> {
    /// The same as [`read`](Self::read), with no option but `coincident`.
    pub(crate) fn open(
        path: &Path,
        coincident: Coincident,
        observer: &Observer,
    ) -> Result<MeshFile> {
        Self::read(path, &MeshReader::new().coincident(coincident), observer)
    }

    /// Reads a mesh file, and [passes on](tell) its notes.
    fn read(path: &Path, reader: &MeshReader, observer: &Observer) -> Result<MeshFile> {
        observer.working(format_args!("reading {}", path.display()));
        let file = reader.read(path)?;
        tell(&file, observer);
        Ok(file)
    }

    /// Warns if a field that is put to use has values on elements that are no cells.
    pub(crate) fn use_field(&self, name: &str, observer: &Observer) {
        if let Some(file) = self.file()
            && let Some(message) = file.dropped_values(name)
        {
            observer.warn(WarningKind::DroppedInput, about(file, message));
        }
    }

    /// The cells along each axis, if they are known to be a grid.
    pub(crate) fn grid(&self) -> Option<[usize; 3]> {
        match self {
            Self::Generated(generator) => generator.grid(),
            Self::File(_) | Self::Given(_) => None,
        }
    }

    pub(crate) fn dimension(&self) -> usize {
        match self {
            Self::File(file) => file.any_mesh().dimension(),
            Self::Generated(generator) => generator.dimension,
            Self::Given(mesh) => mesh.dimension(),
        }
    }

    pub(crate) fn mesh<const D: usize>(&self, observer: &Observer) -> Result<Mesh<D>> {
        match self {
            Self::File(file) => Ok(file.mesh()?),
            Self::Given(mesh) => mesh.get().cloned().ok_or_else(|| unsupported(D)),
            Self::Generated(generator) => {
                observer.working("generating the mesh");
                generator.generate()
            }
        }
    }

    pub(crate) fn file(&self) -> Option<&MeshFile> {
        match self {
            Self::File(file) => Some(file),
            Self::Generated(_) | Self::Given(_) => None,
        }
    }

    pub(crate) fn paths(&self) -> &[PathBuf] {
        self.file().map_or(&[], MeshFile::paths)
    }
}

impl Case {
    pub(crate) fn mesh_source(&self, observer: &Observer) -> Result<MeshSource<'_>> {
        self.require("mesh")?;
        let table = self.mesh_table()?;
        let chosen = table.require_one_of(&["file", "generator", "points"])?;
        let cells = table
            .get("cells")
            .filter(|cells| cells.layer >= chosen.layer);
        if let Some(cells) = cells.filter(|_| !chosen.is("points")) {
            return Err(cells.error(format!(
                "this goes with `points`, not with `{}`",
                chosen.name
            )));
        }
        let tags = table.get("tags").filter(|tags| tags.layer >= chosen.layer);
        if let Some(tags) = tags.filter(|_| !chosen.is("file")) {
            return Err(tags.error(format!("this goes with `file`, not with `{}`", chosen.name)));
        }
        if chosen.is("generator") {
            return self.generator(None);
        }
        let mut parameters = generator_keys()
            .into_iter()
            .filter_map(|key| table.get(key));
        let origin = if chosen.is("file") {
            "a file"
        } else {
            "`points`"
        };
        if let Some(entry) = parameters.find(|entry| entry.layer >= chosen.layer) {
            return Err(entry.error(format!(
                "this is a parameter of a generator, but the mesh comes from {origin}"
            )));
        }
        if chosen.is("file") {
            return self.mesh_file(chosen, observer);
        }
        observer.working("building the mesh");
        arrays::mesh(table, &self.parameters, self.coincident()?, observer).map(MeshSource::Given)
    }

    pub(crate) fn generator<'a>(&'a self, n: Option<&'a Entry>) -> Result<MeshSource<'a>> {
        let table = self.mesh_table()?;
        if table.get("generator").is_none() {
            return Err(n
                .unwrap_or(table)
                .blame(CaseError::input("this needs a `generator` in [mesh]")));
        }
        Generator::new(table, &self.parameters, n).map(MeshSource::Generated)
    }

    pub(crate) fn mesh_file(&self, path: &Entry, observer: &Observer) -> Result<MeshSource<'_>> {
        let source = MeshSource::File(match path.as_mesh() {
            Some(mesh) => {
                let table = self.mesh_table()?;
                if let Some(entry) = table.get("tags").or(table.get("coincident")) {
                    return Err(
                        entry.error("the mesh is already built; give this where it is read")
                    );
                }
                tell(mesh, observer);
                mesh.clone()
            }
            None => {
                let file = MeshSource::read(&self.input(path)?, &self.reader()?, observer);
                file.map_err(|failure| path.blame(failure))?.into()
            }
        });
        let tested = source.file().map(|file| self.fields_in_tests(file));
        for name in [self.fields_in_use(), tested.unwrap_or_default()].concat() {
            source.use_field(name, observer);
        }
        Ok(source)
    }

    /// A reader with the options of `[mesh]`.
    pub(crate) fn reader(&self) -> Result<MeshReader> {
        let reader = MeshReader::new().coincident(self.coincident()?);
        let tags = self.mesh_table()?.read("tags", Entry::text)?;
        Ok(tags.into_iter().fold(reader, MeshReader::tags))
    }

    /// The mesh as a solve would see it, with the fields of its file.
    pub(crate) fn finished_mesh(&self, observer: &Observer) -> Result<MeshFile> {
        fn finish<const D: usize>(
            case: &Case,
            source: &MeshSource,
            observer: &Observer,
        ) -> Result<MeshFile> {
            let (mesh, parents) =
                case.finish_mesh::<D>(source.mesh(observer)?, source.file(), 0)?;
            let mesh = AnyMesh::of(&mesh).ok_or_else(|| unsupported(D))?;
            Ok(match source.file() {
                Some(file) => file.clone().with_mesh(mesh, parents.as_deref()),
                None => mesh.into(),
            })
        }
        let source = self.mesh_source(observer)?;
        match source.dimension() {
            1 => finish::<1>(self, &source, observer),
            2 => finish::<2>(self, &source, observer),
            3 => finish::<3>(self, &source, observer),
            other => Err(self.table("mesh").error(format!(
                "a grid in {other}D exists only within a solve; give that the generator and its keys"
            ))),
        }
    }

    /// The names of the mesh's fields that the case takes data from, as in `diffusion = { field = "k" }`.
    fn fields_in_use(&self) -> Vec<&str> {
        let mut entries = ["equation", "region", "boundary", "time"]
            .map(|name| self.table(name))
            .to_vec();
        let mut names = Vec::new();
        while let Some(entry) = entries.pop() {
            names.extend(entry.text().ok().filter(|_| entry.is("field")));
            entries.extend(entry.entries().unwrap_or_default());
        }
        names
    }

    /// The names of the fields that some `where` uses.
    fn fields_in_tests<'a>(&self, file: &'a MeshFile) -> Vec<&'a str> {
        let groups = self.groups("region").iter().chain(self.groups("boundary"));
        let tests: Vec<_> = groups
            .filter_map(|group| group.get("where")?.text().ok())
            .collect();
        let names = file.cell_fields().iter().map(FieldData::name);
        names
            .filter(|name| {
                tests
                    .iter()
                    .any(|test| mentions(test, file, name, &self.parameters))
            })
            .collect()
    }

    /// How often the table, `mesh` or `study`, asks for every edge of a mesh to be halved.
    pub(crate) fn refinements(&self, table: &str, cells: usize, dimension: usize) -> Result<usize> {
        let Some(entry) = self.table(table).get("refinements") else {
            return Ok(0);
        };
        let times = entry.count(&self.parameters, 0)?;
        let cells = cells as f64 * (dimension as f64 * times as f64).exp2();
        if times > 0 && cells > MOST_REFINED_CELLS {
            return Err(entry.error(format!(
                "the mesh is too large: it would pass the limit of {MOST_REFINED_CELLS:e} cells"
            )));
        }
        Ok(times)
    }

    /// The mesh as a solve would see it: scaled, refined, and then with the case's groups. If it was
    /// refined, also the given cell that holds each of its cells.
    pub(crate) fn finish_mesh<const D: usize>(
        &self,
        mut mesh: Mesh<D>,
        file: Option<&MeshFile>,
        further: usize,
    ) -> Result<(Mesh<D>, Option<Vec<CellId>>)> {
        if let Some(scale) = self.table("mesh").get("scale") {
            let factor = scale.positive(&self.parameters)?;
            mesh = mesh.scaled(factor).map_err(|error| scale.blame(error))?;
        }
        // Masks are for the given cells, and refinement passes their groups on.
        for (name, mask, cells) in self.masks(mesh.cell_count())? {
            mesh = mesh
                .with_cell_group(name, cells)
                .map_err(|error| mask.blame(error))?;
        }
        let mut ancestors = None;
        for _ in 0..self.refinements("mesh", mesh.cell_count(), D)? + further {
            let refinement =
                polyflux_meshgen::refine(&mesh).map_err(|error| self.table("mesh").blame(error))?;
            ancestors = Some(ancestors_of(refinement.parents(), ancestors.as_deref()));
            mesh = refinement.into_mesh();
        }
        let parents = ancestors.as_deref();
        let mesh = self.add_groups(mesh, CellFields { file, parents })?;
        Ok((mesh, ancestors))
    }

    fn coincident(&self) -> Result<Coincident> {
        let choice = self
            .mesh_table()?
            .read("coincident", |entry| entry.choice(&COINCIDENT))?;
        Ok(choice.unwrap_or_default())
    }

    fn mesh_table(&self) -> Result<&Entry> {
        self.table("mesh").table(&mesh_keys())
    }
}

/// Passes on the notes of a mesh, as warnings where something was left out that could matter.
pub(crate) fn tell(file: &MeshFile, observer: &Observer) {
    for note in file.notes() {
        match file.dropped().contains(note) {
            true => observer.warn(WarningKind::DroppedInput, about(file, note)),
            false => observer.note(about(file, note)),
        }
    }
}

/// A message after the name of a mesh's file.
fn about(file: &MeshFile, message: &str) -> String {
    match file.paths().first() {
        Some(path) => format!("{}: {message}", path.display()),
        None => format!("mesh: {message}"),
    }
}

/// The given cell that holds each new cell, from its parent and from the ancestors of the parents.
fn ancestors_of(parents: &[CellId], earlier: Option<&[CellId]>) -> Vec<CellId> {
    match earlier {
        Some(earlier) => parents
            .iter()
            .map(|parent| earlier[parent.index()])
            .collect(),
        None => parents.to_vec(),
    }
}
