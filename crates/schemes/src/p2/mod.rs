//! Piecewise quadratic finite elements.

mod cells;
mod data;
mod element;
mod fluxes;
mod matrix;
mod nodes;

use std::sync::Arc;

use polyflux_core::{
    CsrMatrix, Discretization, Feature, Footprint, MeshClass, Model, Polynomial, Promise,
    Properties, Scheme, SchemeError, State, TestFunctions, Time, Unknown, Unknowns, Values,
    Warning,
};
use polyflux_mesh::{Cell, CellId, Face, HalfFace, Quadrature, VertexId};

use self::data::{TensorMoments, flux_source_moments};
use self::element::{ENDS, NODES, Simplex, basis_mean, node_count};
use self::nodes::Nodes;
use crate::limits::{Flaw, RANGE_ADVICE, unsuited};

/// Continuous piecewise quadratic finite elements, on segments, triangles and tetrahedra:
///
/// ```text
/// A_ij = ∫ ∇χ_i·Λ∇χ_j,
/// ```
///
/// where the χ_i are the quadratic functions of the vertices and of the midpoints of the edges.
/// The face fluxes are equilibrated about each vertex, so that every cell balances (Ladevèze and
/// Leguillon 1983).
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct P2 {}

impl<const D: usize> Scheme<D> for P2 {
    fn name(&self) -> &str {
        "p2"
    }

    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        Some(Arc::new(*self))
    }

    fn properties(&self) -> Properties {
        use Promise::{AffineExact, Conservative, Definite, JumpExact, Symmetric};
        Properties::new()
            .supporting([Feature::Anisotropy, Feature::FluxSource])
            .promising([AffineExact, JumpExact, Conservative, Symmetric, Definite])
            .on(MeshClass::Simplicial)
            .with_degree(2)
            .with_orders(3.0, 2.0)
            .with_range_advice(RANGE_ADVICE)
    }

    fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
        let mut warnings = unsuited("p2", model, &[Flaw::FlatTriangle]);
        if const { D == 2 || D == 3 } {
            let pinch = crate::pinches::worst_if_joined(model);
            warnings.extend(pinch.map(|pinch| pinch.warning(model, "p2", "hho")));
        }
        warnings
    }

    /// In 3D, Euler's formula gives the number of edges.
    fn footprint(&self, model: &Model<D>) -> Footprint {
        let mesh = model.mesh();
        let vertices = mesh.vertex_count();
        let faces = mesh.face_count();
        let cells = mesh.cell_count();
        let edges = match D {
            1 => cells,
            2 => faces,
            _ => (vertices + faces).saturating_sub(cells),
        };
        let entries = matrix::entry_count(mesh, edges);
        let mut cell_bytes = size_of::<[u32; NODES]>();
        if !model.diffusion_field().is_constant_by_cell() {
            cell_bytes += size_of::<TensorMoments<D>>();
        }
        Footprint::new(vertices + edges, entries).plus_storage(cell_bytes * cells)
    }

    #[inline(never)]
    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
        let mesh = model.mesh();
        if const { D > 3 } {
            let cell = mesh.cell(CellId::new(0));
            let reason = format!("it has {D} dimensions, and at most 3 will do; use scheme `auto`");
            return Err(SchemeError::unsuitable("p2", cell, cell.centroid(), reason));
        }
        cells::require_simplices(mesh)?;
        let nodes = Nodes::new(mesh);
        cells::require_joined(model)?;
        let mut unknowns = Unknowns::from(nodes.unknowns(mesh));
        if model.fixed().is_some() {
            let fixed = mesh.cells().filter(|cell| model.is_fixed(cell.id()));
            unknowns.extend(fixed.map(|cell| Unknown::new(cell, cell.centroid())));
        }
        Ok(Box::new(Elements {
            model: model.clone(),
            nodes,
            unknowns,
            tensors: TensorMoments::of(model)?,
        }))
    }
}

/// The unknowns are the nodes. A fixed cell has one more, which takes its data: the equations of
/// its nodes then speak of the free cells alone, and give the flux that enters them.
struct Elements<const D: usize> {
    model: Model<D>,
    nodes: Nodes,
    unknowns: Unknowns<D>,
    tensors: Vec<Option<Box<TensorMoments<D>>>>,
}

impl<const D: usize> Elements<D> {
    /// The moments of Λ, if it varies in a cell.
    #[inline]
    fn varying_diffusion(&self, cell: CellId) -> Option<&TensorMoments<D>> {
        self.tensors.get(cell.index())?.as_deref()
    }

    /// Adds the functions of the nodes between some corners of a cell, on the part that these span.
    #[inline]
    fn add_basis(
        &self,
        cell: Cell<'_, D>,
        has_corner: impl Fn(VertexId) -> bool,
        support: impl FnOnce(&mut Quadrature<D>),
        functions: &mut TestFunctions<D>,
    ) {
        if self.model.is_fixed(cell.id()) {
            return functions.indicator(self.unknowns.at(cell).as_slice(), support);
        }
        let mut locals = [0; NODES];
        let mut unknowns = [0; NODES];
        let mut count = 0;
        for (local, &node) in self.nodes.of(cell).iter().enumerate() {
            if ENDS[local]
                .iter()
                .all(|&a| has_corner(cell.vertex_ids()[a]))
            {
                locals[count] = local;
                unknowns[count] = node as usize;
                count += 1;
            }
        }
        let simplex = Simplex::new(self.model.mesh(), cell);
        functions.functions(&unknowns[..count], support, |k, x| {
            simplex.basis(locals[k], x)
        });
    }
}

impl<const D: usize> Discretization<D> for Elements<D> {
    fn unknowns(&self) -> &Unknowns<D> {
        &self.unknowns
    }

    fn matrix(&self) -> CsrMatrix<f64> {
        self.assemble()
    }

    fn face_fluxes(&self, state: &State<'_, D>) -> Result<Vec<f64>, SchemeError> {
        self.fluxes(state)
    }

    /// −∫ F·∇χ_i.
    fn load(&self, time: Time) -> Result<Option<Vec<f64>>, SchemeError> {
        let mesh = self.model.mesh();
        Ok(flux_source_moments(&self.model, time)?.map(|sources| {
            let mut load = vec![0.0; self.unknowns.len()];
            for cell in mesh.cells().filter(|cell| !self.model.is_fixed(cell.id())) {
                let integrals = Simplex::new(mesh, cell).tested(&sources[cell.index()]);
                for (&node, integral) in self.nodes.of(cell).iter().zip(integrals) {
                    load[node as usize] -= integral;
                }
            }
            load
        }))
    }

    fn test_functions(&self, cell: Cell<'_, D>, functions: &mut TestFunctions<D>) {
        self.add_basis(cell, |_| true, |rule| rule.add_cell(cell), functions);
    }

    fn face_test_functions(&self, face: Face<'_, D>, functions: &mut TestFunctions<D>) {
        let side = face.sides().find(|&side| self.model.conducts(side));
        let cell = side.map_or(face.inner().cell(), HalfFace::cell);
        let has_corner = |vertex| face.vertex_ids().contains(&vertex);
        self.add_basis(cell, has_corner, |rule| rule.add_face(face), functions);
    }

    fn cell_values(&self, state: &State<'_, D>) -> Option<Vec<f64>> {
        Some(self.model.mesh().map_cells(|cell| {
            let values = self.nodes.gather(cell, |i| state.departures()[i]);
            let rises = (1..node_count(D)).map(|k| basis_mean::<D>(k) * (values[k] - values[0]));
            state.value(self.nodes.of(cell)[0] as usize) + rises.sum::<f64>()
        }))
    }

    fn polynomial(&self, cell: Cell<'_, D>, values: &Values) -> Option<Polynomial<D>> {
        let first = self.nodes.of(cell)[0] as usize;
        let rises = self.nodes.gather(cell, |i| values.difference(i, first));
        Some(Simplex::new(self.model.mesh(), cell).polynomial(values.value(first), &rises))
    }

    fn coarse_space(&self) -> Option<CsrMatrix<f64>> {
        self.nodes.hats(self.unknowns.len())
    }
}
