//! The memory that a solve takes, known before it starts.

use polyflux_mesh::Mesh;

/// The peak of a steady solve by multigrid, in bytes for each unknown and for each entry of the matrix.
/// They are fitted to measured peaks, from 1D to 4D.
const UNKNOWN_BYTES: f64 = 260.0;
const ENTRY_BYTES: f64 = 42.0;

/// What time steps add for each unknown: the capacity, the earlier states and the last solution.
const STEP_BYTES: f64 = 150.0;

/// The part of a steady solve's memory that is not the linear solver's.
const ASSEMBLY_SHARE: f64 = 0.6;

/// The size of a discretization, roughly. The driver estimates its memory from this, and refuses what cannot fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    unknowns: usize,
    entries: usize,
    storage: usize,
}

/// What the driver is to do with a discretization.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Workload {
    Assembly,
    Steady,
    Steps,
    /// Time steps from a start that depends on the end, whose search takes about as much as a second solver.
    CoupledSteps,
}

impl Footprint {
    /// So many unknowns that are not condensed, and so many entries in the matrix A.
    pub fn new(unknowns: usize, entries: usize) -> Self {
        Self {
            unknowns,
            entries,
            storage: 0,
        }
    }

    /// One unknown in each cell and on each boundary face, and one coupling across each face.
    pub fn two_point<const D: usize>(mesh: &Mesh<D>) -> Self {
        let unknowns = mesh.cell_count() + mesh.boundary_faces().len();
        Self::new(unknowns, unknowns + 2 * mesh.face_count())
    }

    /// Adds entries to the matrix.
    #[must_use]
    pub fn plus_entries(mut self, entries: usize) -> Self {
        self.entries = self.entries.saturating_add(entries);
        self
    }

    /// Adds bytes that the scheme holds besides its matrix.
    #[must_use]
    pub fn plus_storage(mut self, bytes: usize) -> Self {
        self.storage = self.storage.saturating_add(bytes);
        self
    }

    /// The bytes that the scheme holds besides its matrix.
    pub fn storage(&self) -> usize {
        self.storage
    }

    /// The peak of some work in bytes, beyond the mesh. The factors of a direct solver are checked when they are known.
    pub(crate) fn bytes(&self, workload: Workload) -> u64 {
        let unknowns = self.unknowns as f64;
        let steady = UNKNOWN_BYTES * unknowns + ENTRY_BYTES * self.entries as f64;
        let driver = match workload {
            Workload::Assembly => ASSEMBLY_SHARE * steady,
            Workload::Steady => steady,
            Workload::Steps => steady + STEP_BYTES * unknowns,
            Workload::CoupledSteps => 2.0 * steady,
        };
        (driver + self.storage as f64) as u64
    }
}
