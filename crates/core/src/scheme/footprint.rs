//! The memory that a solve takes, known before it starts.

use polyflux_mesh::Mesh;

use crate::problem::{Model, Tensor};

/// The peak of a steady solve by multigrid, in bytes for each unknown and for each entry of the matrix.
/// They are fitted to measured peaks, from 1D to 4D.
const UNKNOWN_BYTES: f64 = 180.0;
const ENTRY_BYTES: f64 = 42.0;

/// What time steps add for each unknown: the capacity, the earlier states, the last solution and the solver's guesses.
const STEP_BYTES: f64 = 200.0;

/// What steps that adapt add to that, in earlier states and trials.
const ADAPTIVE_BYTES: f64 = 150.0;

/// The numbers that Newton's method adds for each unknown: 10 in the trial iterate, 4 in the local
/// terms of the present one, 7 in the tangent and its set-up, and 18 in Anderson's history.
const NEWTON_VECTORS: f64 = 39.0;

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
    AdaptiveSteps,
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

    /// One copy of the matrix: a value and a column for each entry, and an offset for each row.
    fn matrix_bytes(&self) -> f64 {
        let entry = size_of::<f64>() + size_of::<usize>();
        entry as f64 * self.entries as f64 + size_of::<usize>() as f64 * self.unknowns as f64
    }

    /// What Newton's method holds beside the solver's set-up, if a model needs it.
    fn newton_bytes<const D: usize>(&self, model: &Model<D>, is_in_time: bool) -> f64 {
        let stores = is_in_time && model.nonlinear_storage().is_some();
        if !stores
            && model
                .nonlinear_datum()
                .or(model.varying_operator())
                .is_none()
        {
            return 0.0;
        }
        // A trial iterate has an operator of its own only if that depends on u.
        let operators = if model.nonlinear_operator().is_some() {
            2.0
        } else {
            1.0
        };
        let mut operator = self.matrix_bytes();
        if model.given_diffusion().varies() {
            let tensors = size_of::<Tensor<D>>() * model.mesh().cell_count();
            operator += tensors as f64 + self.storage as f64;
        }
        let tangent = self.matrix_bytes();
        let vectors = NEWTON_VECTORS * size_of::<f64>() as f64 * self.unknowns as f64;
        operators * operator + tangent + vectors
    }

    /// The peak of some work in bytes, beyond the mesh. The factors of a direct solver are checked when they are known.
    pub(crate) fn bytes<const D: usize>(&self, model: &Model<D>, workload: Workload) -> u64 {
        let unknowns = self.unknowns as f64;
        let steady = UNKNOWN_BYTES * unknowns + ENTRY_BYTES * self.entries as f64;
        let steps = || steady + STEP_BYTES * unknowns + self.newton_bytes(model, true);
        // The matrix is kept to set the solver up again, if c/τ changes.
        let kept = self.matrix_bytes();
        let driver = match workload {
            Workload::Assembly => ASSEMBLY_SHARE * steady,
            Workload::Steady => steady + self.newton_bytes(model, false),
            Workload::Steps if model.capacity().depends_on_time() => steps() + kept,
            Workload::Steps => steps(),
            Workload::AdaptiveSteps => steps() + kept + ADAPTIVE_BYTES * unknowns,
            Workload::CoupledSteps => 2.0 * steady,
        };
        (driver + self.storage as f64) as u64
    }
}
