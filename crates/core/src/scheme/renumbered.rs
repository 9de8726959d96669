//! A scheme at work on a renumbered mesh, behind the ids of the user's mesh.
//!
//! In a mesh generator's order, a scheme waits on memory for each neighbour, and so does every pass
//! over its matrix. So it gets a [`Renumbering`], and its unknowns keep that order. Only their sites
//! and the results by cell or face are translated, so no message and no result shows another id.

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::{Cell, CellId, Face, FaceId, HalfFace, Renumbering, Vector, parallel};
use polyflux_solvers::Structure;

use super::{
    Discretization, Piece, Polynomial, Private, Scheme, State, TestFunctions, Unknown, Unknowns,
    Values,
};
use crate::error::SchemeError;
use crate::problem::{Model, Problem, Time};
use crate::site::Site;

/// A smaller mesh stays in the cache in any order.
const LEAST_CELLS: usize = 50_000;

/// The discretization of a model, on a renumbered mesh where that is sure to change only round-off.
pub(crate) fn discretize<const D: usize>(
    scheme: &dyn Scheme<D>,
    model: &Model<D>,
    problem: &Problem<D>,
) -> Result<Box<dyn Discretization<D>>, SchemeError> {
    if const { D == 2 || D == 3 }
        && may_renumber(scheme, model)
        && let Some(renumbered) = Renumbered::new(scheme, model, problem)
    {
        return Ok(Box::new(renumbered));
    }
    scheme.discretize(model)
}

/// The bytes that the copy and its maps add to a solve.
pub(crate) fn bytes<const D: usize>(scheme: &dyn Scheme<D>, model: &Model<D>) -> usize {
    /// As measured on triangles, with the second list of unknowns. Tetrahedra take about twice as much.
    const FOR_EACH_FACE: usize = 100;
    let mesh = model.mesh();
    match may_renumber(scheme, model) {
        true => (D - 1) * FOR_EACH_FACE * mesh.face_count(),
        false => 0,
    }
}

/// A higher degree gains nothing, with so much work for each cell.
/// A cut adds faces and vertices, data that vary discretize anew, and an error in F would name a cell.
fn may_renumber<const D: usize>(scheme: &dyn Scheme<D>, model: &Model<D>) -> bool {
    scheme.takes_any_numbering()
        && model.mesh().cell_count() >= LEAST_CELLS
        && model.mesh().is_scattered()
        && model.mesh().face_count() == model.given_mesh().face_count()
        && scheme.properties().degree() == 1
        && !model.has_ties()
        && !model.has_velocity()
        && model.varying_operator().is_none()
        && model.flux_source().is_none()
}

/// It passes on every method of the trait, and must gain each new one.
struct Renumbered<const D: usize> {
    inner: Box<dyn Discretization<D>>,
    /// The problem on the renumbered mesh.
    model: Model<D>,
    numbering: Renumbering<D>,
    /// The id in the user's mesh of each of its cells.
    originals: Vec<CellId>,
    /// Those of `inner`, with their sites in the user's mesh.
    unknowns: Unknowns<D>,
}

impl<const D: usize> Renumbered<D> {
    /// `None` on any error too, which the user's mesh then gives with its own ids.
    fn new(scheme: &dyn Scheme<D>, model: &Model<D>, problem: &Problem<D>) -> Option<Self> {
        let numbering = model.mesh().renumbered();
        let mesh = numbering.mesh();
        let originals = mesh.map_cells(|cell| numbering.original_cell(cell.id()));
        let bound = Model::new(mesh, &problem.refined(&originals)).ok()?;
        let model = bound.in_time(model.is_in_time());
        let inner = scheme.discretize(&model).ok()?;
        Some(Self {
            unknowns: original_unknowns(inner.unknowns(), &numbering),
            inner,
            model,
            numbering,
            originals,
        })
    }

    fn cell(&self, original: Cell<'_, D>) -> Cell<'_, D> {
        self.model.mesh().cell(self.numbering.cell(original.id()))
    }

    fn face(&self, original: Face<'_, D>) -> Face<'_, D> {
        self.model.mesh().face(self.numbering.face(original.id()))
    }

    fn state<'a>(&'a self, state: &State<'a, D>) -> State<'a, D> {
        State {
            model: &self.model,
            numbering: Some(&self.numbering),
            ..*state
        }
    }

    /// A value for each cell, in the user's order. A list of the wrong length is left for the driver to refuse.
    fn by_original_cell<T: Copy + Send + Sync>(&self, values: Vec<T>) -> Vec<T> {
        let value = |k| values[self.numbering.cell(CellId::new(k)).index()];
        match values.len() == self.model.mesh().cell_count() {
            true => parallel::map(values.len(), value),
            false => values,
        }
    }
}

fn original_unknowns<const D: usize>(
    inner: &Unknowns<D>,
    numbering: &Renumbering<D>,
) -> Unknowns<D> {
    let original = |site: Site| match site {
        Site::Cell(cell) => Site::Cell(numbering.original_cell(cell)),
        Site::Face(face) => Site::Face(numbering.original_face(face)),
        Site::Vertex(vertex) => Site::Vertex(numbering.original_vertex(vertex)),
        Site::Edge(a, b) => {
            let [a, b] = [a, b].map(|end| numbering.original_vertex(end));
            Site::Edge(a.min(b), a.max(b))
        }
    };
    let moved = |i: usize| -> Unknown<D> { inner[i].with_site(original(inner[i].site())) };
    let mut unknowns = Unknowns::from(parallel::map(inner.len(), moved));
    let mesh = numbering.mesh();
    let sites = (mesh.cells().map(Site::from))
        .chain(mesh.faces().map(Site::from))
        .chain(mesh.vertices().map(Site::from));
    sites.for_each(|site| {
        if let Some(shared) = inner.at(site).filter(|&i| inner[i].site() != site) {
            unknowns.share(original(site), shared);
        }
    });
    unknowns
}

impl<const D: usize> Discretization<D> for Renumbered<D> {
    fn unknowns(&self) -> &Unknowns<D> {
        &self.unknowns
    }

    fn matrix(&self) -> CsrMatrix<f64> {
        self.inner.matrix()
    }

    fn face_fluxes(&self, state: &State<'_, D>) -> Result<Vec<f64>, SchemeError> {
        let fluxes = self.inner.face_fluxes(&self.state(state))?;
        let flux = |k| fluxes[self.numbering.face(FaceId::new(k)).index()];
        Ok(match fluxes.len() == self.model.mesh().face_count() {
            true => parallel::map(fluxes.len(), flux),
            false => fluxes,
        })
    }

    fn share_of_flux(&self, side: HalfFace<'_, D>) -> Option<f64> {
        let mut sides = self.face(side.face()).sides();
        (self.inner).share_of_flux(sides.find(|own| own.sign() == side.sign())?)
    }

    fn load(&self, time: Time) -> Result<Option<Vec<f64>>, SchemeError> {
        self.inner.load(time)
    }

    fn linearize(&self, values: &[f64]) -> CsrMatrix<f64> {
        self.inner.linearize(values)
    }

    fn jacobian(&self, values: &[f64]) -> Option<CsrMatrix<f64>> {
        self.inner.jacobian(values)
    }

    fn outflows(&self, values: &Values) -> Option<Vec<f64>> {
        self.inner.outflows(values)
    }

    fn row_outflow(&self, unknown: usize, values: &Values) -> Option<(f64, f64)> {
        self.inner.row_outflow(unknown, values)
    }

    fn structure(&self) -> Option<Structure> {
        self.inner.structure()
    }

    fn test_functions(&self, cell: Cell<'_, D>, functions: &mut TestFunctions<D>) {
        self.inner.test_functions(self.cell(cell), functions);
    }

    fn cell_order(&self, _: Private) -> Option<&[CellId]> {
        Some(&self.originals)
    }

    fn face_test_functions(&self, face: Face<'_, D>, functions: &mut TestFunctions<D>) {
        self.inner.face_test_functions(self.face(face), functions);
    }

    fn cell_values(&self, state: &State<'_, D>) -> Option<Vec<f64>> {
        Some(self.by_original_cell(self.inner.cell_values(&self.state(state))?))
    }

    fn gradients(
        &self,
        state: &State<'_, D>,
        face_fluxes: &[f64],
    ) -> Result<Vec<Vector<D>>, SchemeError> {
        let flux = |face: Face<'_, D>| face_fluxes[self.numbering.original_face(face.id()).index()];
        let fluxes = self.model.mesh().map_faces(flux);
        Ok(self.by_original_cell(self.inner.gradients(&self.state(state), &fluxes)?))
    }

    fn pieces(&self, state: &State<'_, D>) -> Result<Option<Vec<Piece<D>>>, SchemeError> {
        let mut pieces = self.inner.pieces(&self.state(state))?;
        (pieces.iter_mut().flatten()).for_each(|piece| piece.restore_ids(&self.numbering));
        Ok(pieces)
    }

    fn polynomial(&self, cell: Cell<'_, D>, values: &Values) -> Option<Polynomial<D>> {
        self.inner.polynomial(self.cell(cell), values)
    }

    fn coarse_space(&self) -> Option<CsrMatrix<f64>> {
        self.inner.coarse_space()
    }
}
