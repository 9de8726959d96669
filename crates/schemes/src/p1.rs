//! Piecewise affine finite elements.

use std::sync::Arc;

use polyflux_core::{
    CsrMatrix, Discretization, Feature, Footprint, MeshClass, Model, Promise, Properties, Scheme,
    SchemeError, State, TestFunctions, Time, Unknown, Unknowns, Warning, matrix_from_cells,
};
use polyflux_mesh::{Cell, Face, HalfFace, Quadrature, Vector, VertexId, parallel};

use crate::footprints;
use crate::hats::{CORNERS, hat_gradients};
use crate::limits::{Flaw, RANGE_ADVICE, unsuited};

/// The cells in one parallel task.
const BLOCK: usize = 4096;

/// Continuous piecewise affine finite elements, on segments, triangles and tetrahedra:
///
/// ```text
/// A_ij = Σ_K |K| ∇χ_i·Λ_K ∇χ_j,
/// ```
///
/// where χ_i is the hat function of vertex i. Reaction, capacity and Robin terms are lumped. The
/// flux through a face is the mean of those on its two sides, so single cells do not balance; the
/// boundary as a whole does.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct P1 {}

impl<const D: usize> Scheme<D> for P1 {
    fn name(&self) -> &str {
        "p1"
    }

    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        Some(Arc::new(*self))
    }

    fn properties(&self) -> Properties {
        use Promise::{AffineExact, Definite, JumpExact, Symmetric};
        Properties::new()
            .supporting([Feature::Anisotropy, Feature::FluxSource])
            .promising([AffineExact, JumpExact, Symmetric, Definite])
            .on(MeshClass::Simplicial)
            .with_orders(2.0, 1.0)
            .with_range_advice(RANGE_ADVICE)
    }

    fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
        unsuited("p1", model, &[Flaw::FlatTriangle])
    }

    fn footprint(&self, model: &Model<D>) -> Footprint {
        footprints::p1(model.mesh())
    }

    #[inline(never)]
    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
        let mesh = model.mesh();
        let is_simplex =
            |cell: Cell<'_, D>| cell.shape().is_simplex() && cell.vertex_ids().len() == D + 1;
        let others = parallel::blocks(mesh.cell_count(), BLOCK, |block| {
            mesh.cells_in(block).find(|&cell| !is_simplex(cell))
        });
        if let Some(cell) = others.into_iter().flatten().next() {
            let reason = format!(
                "it has {} vertices, hanging nodes included, and a simplex has {}; use scheme `auto`",
                cell.vertex_ids().len(),
                D + 1
            );
            return Err(SchemeError::unsuitable("p1", cell, cell.centroid(), reason));
        }
        let mut unknowns = Unknowns::from(parallel::map(mesh.vertex_count(), |index| {
            let vertex = mesh.vertex(VertexId::new(index));
            Unknown::new(vertex, vertex.point())
        }));
        if model.fixed().is_some() {
            let fixed = mesh.cells().filter(|cell| model.is_fixed(cell.id()));
            unknowns.extend(fixed.map(|cell| Unknown::new(cell, cell.centroid())));
        }
        Ok(Box::new(Elements {
            model: model.clone(),
            unknowns,
        }))
    }
}

/// The unknowns are the vertices. A fixed cell has one more, which takes its data: the equations of
/// its corners then speak of the free cells alone, and give the flux that enters them.
struct Elements<const D: usize> {
    model: Model<D>,
    unknowns: Unknowns<D>,
}

impl<const D: usize> Elements<D> {
    /// Each corner's unknown, with the gradient of its hat function.
    #[inline]
    fn hats(&self, cell: Cell<'_, D>) -> impl Iterator<Item = (usize, Vector<D>)> + Clone {
        let gradients = hat_gradients(self.model.mesh().points(), cell.vertex_ids());
        cell.vertex_ids()
            .iter()
            .map(|vertex| vertex.index())
            .zip(gradients)
    }

    #[inline]
    fn gradient(&self, cell: Cell<'_, D>, values: &[f64]) -> Vector<D> {
        let first = values[cell.vertex_ids()[0].index()];
        self.hats(cell)
            .map(|(i, gradient)| (values[i] - first) * gradient)
            .sum()
    }

    /// Adds the hat functions of some corners of a cell, on a part of it.
    #[inline]
    fn add_hats(
        &self,
        cell: Cell<'_, D>,
        corners: &[VertexId],
        support: impl FnOnce(&mut Quadrature<D>),
        functions: &mut TestFunctions<D>,
    ) {
        if self.model.is_fixed(cell.id()) {
            return functions.indicator(self.unknowns.at(cell).as_slice(), support);
        }
        let (mut unknowns, mut gradients) = ([0; CORNERS], [Vector::zeros(); CORNERS]);
        let hats = self
            .hats(cell)
            .filter(|&(i, _)| corners.contains(&VertexId::new(i)));
        hats.enumerate()
            .for_each(|(k, hat)| (unknowns[k], gradients[k]) = hat);
        let centroid = cell.centroid();
        let mean = 1.0 / (D + 1) as f64;
        functions.functions(&unknowns[..corners.len()], support, |k, x| {
            mean + gradients[k].dot(&(x - centroid))
        });
    }
}

impl<const D: usize> Discretization<D> for Elements<D> {
    fn unknowns(&self) -> &Unknowns<D> {
        &self.unknowns
    }

    fn matrix(&self) -> CsrMatrix<f64> {
        matrix_from_cells(self.unknowns.len(), self.model.mesh(), |cell, entries| {
            if self.model.is_fixed(cell.id()) {
                return;
            }
            let tensor = self.model.diffusion(cell.id());
            let corners = cell.vertex_ids();
            let gradients = hat_gradients(self.model.mesh().points(), corners);
            for k in 0..=D {
                let i = corners[k].index();
                let conormal = cell.measure() * (tensor * gradients[k]);
                let mut diagonal = 0.0;
                for l in (0..=D).filter(|&l| l != k) {
                    let coupling = conormal.dot(&gradients[l]);
                    entries.add(i, corners[l].index(), coupling);
                    diagonal -= coupling;
                }
                entries.add(i, i, diagonal);
            }
        })
    }

    fn face_fluxes(&self, state: &State<'_, D>) -> Result<Vec<f64>, SchemeError> {
        let model = &self.model;
        let mesh = self.model.mesh();
        let conduction = |cell: Cell<'_, D>| {
            -(model.diffusion(cell.id()) * self.gradient(cell, state.departures()))
        };
        let mut fluxes: Vec<Vector<D>> = mesh.map_cells(conduction);
        let sources = model.flux_source_means(state.time())?.unwrap_or_default();
        fluxes
            .iter_mut()
            .zip(sources)
            .for_each(|(flux, source)| *flux -= source);
        let through = |face: Face<'_, D>| {
            let sides = face.sides().filter(|&side| model.conducts(side));
            let (sum, count) = sides.fold((Vector::zeros(), 0.0), |(sum, count), side| {
                (sum + fluxes[side.cell().index()], count + 1.0)
            });
            face.measure() * sum.dot(&face.normal()) / count
        };
        Ok(mesh.map_faces(through))
    }

    /// −∫ F·∇χ_i.
    fn load(&self, time: Time) -> Result<Option<Vec<f64>>, SchemeError> {
        Ok(self.model.flux_source_means(time)?.map(|sources| {
            let mut load = vec![0.0; self.unknowns.len()];
            let cells = self.model.mesh().cells().zip(sources);
            for (cell, source) in cells.filter(|(cell, _)| !self.model.is_fixed(cell.id())) {
                self.hats(cell)
                    .for_each(|(i, gradient)| load[i] -= cell.measure() * source.dot(&gradient));
            }
            load
        }))
    }

    fn test_functions(&self, cell: Cell<'_, D>, functions: &mut TestFunctions<D>) {
        self.add_hats(
            cell,
            cell.vertex_ids(),
            |quadrature| quadrature.add_cell(cell),
            functions,
        );
    }

    fn face_test_functions(&self, face: Face<'_, D>, functions: &mut TestFunctions<D>) {
        let side = face.sides().find(|&side| self.model.conducts(side));
        let cell = side.map_or(face.inner().cell(), HalfFace::cell);
        self.add_hats(
            cell,
            face.vertex_ids(),
            |quadrature| quadrature.add_face(face),
            functions,
        );
    }

    fn cell_values(&self, state: &State<'_, D>) -> Option<Vec<f64>> {
        let value = |cell: Cell<'_, D>| match self.unknowns.at(cell) {
            Some(own) => state.value(own),
            None => {
                let corners = cell.vertex_ids().iter();
                corners.map(|v| state.value(v.index())).sum::<f64>() / (D + 1) as f64
            }
        };
        Some(self.model.mesh().map_cells(value))
    }

    fn gradients(&self, state: &State<'_, D>, _: &[f64]) -> Result<Vec<Vector<D>>, SchemeError> {
        Ok(self
            .model
            .mesh()
            .map_cells(|cell| self.gradient(cell, state.departures())))
    }
}
