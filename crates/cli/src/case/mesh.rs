//! `[mesh]`: a file or a generator.

use std::path::{Path, PathBuf};

use polyflux_io::{MeshFile, MeshReader};
use polyflux_mesh::{CellId, Coincident, Mesh};

use super::file::Case;
use super::generators::{Generator, generator_keys};
use crate::console::Console;
use crate::document::Entry;
use crate::failure::{Failure, Result};

pub(crate) const COINCIDENT: [(&str, Coincident); 3] = [
    ("refuse", Coincident::Refuse),
    ("merge", Coincident::Merge),
    ("wall", Coincident::Wall),
];

/// Each refinement checks that it fits in memory, but only once all those before it are made.
const MOST_REFINED_CELLS: f64 = 1e8;

pub(crate) enum MeshSource<'a> {
    File(MeshFile),
    Generated(Generator<'a>),
}

impl MeshSource<'_> {
    /// Reads a mesh file, and passes its notes on.
    pub(crate) fn open(path: &Path, coincident: Coincident, console: &Console) -> Result<MeshFile> {
        console.working(format_args!("reading {}", path.display()));
        let file = MeshReader::new().coincident(coincident).read(path)?;
        file.notes()
            .iter()
            .for_each(|note| console.note(format_args!("{}: {note}", path.display())));
        Ok(file)
    }

    pub(crate) fn dimension(&self) -> usize {
        match self {
            Self::File(file) => file.any_mesh().dimension(),
            Self::Generated(generator) => generator.dimension,
        }
    }

    pub(crate) fn mesh<const D: usize>(&self, console: &Console) -> Result<Mesh<D>> {
        match self {
            Self::File(file) => Ok(file.mesh()?),
            Self::Generated(generator) => {
                console.working("generating the mesh");
                generator.generate()
            }
        }
    }

    pub(crate) fn file(&self) -> Option<&MeshFile> {
        match self {
            Self::File(file) => Some(file),
            Self::Generated(_) => None,
        }
    }

    pub(crate) fn paths(&self) -> &[PathBuf] {
        self.file().map_or(&[], MeshFile::paths)
    }
}

impl Case {
    pub(crate) fn mesh_source(&self, console: &Console) -> Result<MeshSource<'_>> {
        self.require("mesh")?;
        let table = self.mesh_table()?;
        let chosen = table.require_one_of(&["file", "generator"])?;
        if chosen.is("generator") {
            return self.generator(None);
        }
        let mut parameters = generator_keys()
            .into_iter()
            .filter_map(|key| table.get(key));
        match parameters.find(|entry| entry.layer >= chosen.layer) {
            Some(entry) => {
                Err(entry
                    .error("this is a parameter of a generator, but the mesh comes from a file"))
            }
            None => self.mesh_file(chosen, console),
        }
    }

    pub(crate) fn generator<'a>(&'a self, n: Option<&'a Entry>) -> Result<MeshSource<'a>> {
        let table = self.mesh_table()?;
        if table.get("generator").is_none() {
            return Err(n
                .unwrap_or(table)
                .blame(Failure::input("this needs a `generator` in [mesh]")));
        }
        Generator::new(table, &self.parameters, n).map(MeshSource::Generated)
    }

    pub(crate) fn mesh_file(&self, path: &Entry, console: &Console) -> Result<MeshSource<'_>> {
        let coincident = self
            .mesh_table()?
            .read("coincident", |entry| entry.choice(&COINCIDENT))?;
        let file = MeshSource::open(&self.input(path)?, coincident.unwrap_or_default(), console);
        file.map(MeshSource::File)
            .map_err(|failure| path.blame(failure))
    }

    /// How often the table, `mesh` or `study`, asks for every edge of this mesh to be halved.
    pub(crate) fn refinements<const D: usize>(&self, table: &str, mesh: &Mesh<D>) -> Result<usize> {
        let Some(entry) = self.table(table).get("refinements") else {
            return Ok(0);
        };
        let times = entry.count(&self.parameters, 0)?;
        let cells = mesh.cell_count() as f64 * (D as f64 * times as f64).exp2();
        if times > 0 && cells > MOST_REFINED_CELLS {
            return Err(entry.error(format!(
                "the mesh is too large: it would pass the limit of {MOST_REFINED_CELLS:e} cells"
            )));
        }
        Ok(times)
    }

    /// The mesh as a solve would see it: refined, and then with the case's groups. If it was
    /// refined, also the given cell that holds each of its cells.
    pub(crate) fn finish_mesh<const D: usize>(
        &self,
        mut mesh: Mesh<D>,
        further: usize,
    ) -> Result<(Mesh<D>, Option<Vec<CellId>>)> {
        let mut ancestors: Option<Vec<CellId>> = None;
        for _ in 0..self.refinements("mesh", &mesh)? + further {
            let refinement =
                polyflux_meshgen::refine(&mesh).map_err(|error| self.table("mesh").blame(error))?;
            let ancestor =
                |&parent: &CellId| ancestors.as_ref().map_or(parent, |all| all[parent.index()]);
            ancestors = Some(refinement.parents().iter().map(ancestor).collect());
            mesh = refinement.into_mesh();
        }
        Ok((self.add_groups(mesh)?, ancestors))
    }

    fn mesh_table(&self) -> Result<&Entry> {
        self.table("mesh").table(&mesh_keys())
    }
}

pub(super) fn mesh_keys() -> Vec<&'static str> {
    [
        &["file", "generator", "coincident", "refinements"],
        &generator_keys()[..],
    ]
    .concat()
}
