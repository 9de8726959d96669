//! The local Neumann problem: a flux inside one cell, from the fluxes through its faces.

use polyflux_core::{Tensor, Vector};
use polyflux_mesh::{Cell, parallel};

use super::triangle::{Affine, Triangle, inverse};
use super::triangulation::{Diffusion, Triangulation};

/// The H(div) flux of a plane mesh: an affine field on each triangle.
pub(crate) fn plane_flux(
    triangulation: &Triangulation,
    diffusion: Diffusion<'_>,
    face_fluxes: &[f64],
) -> Vec<Affine> {
    let mut flux = vec![[Vector::zeros(); 3]; triangulation.nodes().len()];
    let mut blocks = triangulation.blocks_of(&mut flux);
    parallel::chunks_mut(&mut blocks, 1, |_, block| {
        let (cells, flux) = &mut block[0];
        let mut local = LocalFlux::new(triangulation);
        let mut slots = flux.iter_mut();
        for cell in triangulation.mesh().cells_in(cells.clone()) {
            let metric = inverse(&diffusion(cell.id()));
            local.extend(cell, face_fluxes).relax(cell, &metric);
            for ((_, field), slot) in local.pieces.iter().zip(&mut slots) {
                *slot = *field;
            }
        }
    });
    flux
}

/// The sum of the fluxes out of a cell.
#[inline]
pub(crate) fn outflow<const D: usize>(cell: Cell<'_, D>, face_fluxes: &[f64]) -> f64 {
    cell.half_faces()
        .map(|side| side.sign() * face_fluxes[side.face().index()])
        .sum()
}

/// A field in H(div) of one cell at a time.
pub(crate) struct LocalFlux<'t> {
    triangulation: &'t Triangulation,
    pieces: Vec<(Triangle, Affine)>,
    /// The flux through each inner edge, out of the triangle that met it first.
    crossings: Vec<Option<f64>>,
}

impl<'t> LocalFlux<'t> {
    pub(crate) fn new(triangulation: &'t Triangulation) -> Self {
        Self {
            triangulation,
            pieces: Vec::new(),
            crossings: Vec::new(),
        }
    }

    /// Becomes a field with these face fluxes and a constant divergence.
    pub(crate) fn extend(&mut self, cell: Cell<'_, 2>, face_fluxes: &[f64]) -> &mut Self {
        let divergence = outflow(cell, face_fluxes) / cell.measure();
        self.spread(cell, Some(face_fluxes), |_, triangle| {
            divergence * triangle.area
        })
    }

    /// Becomes a Raviart–Thomas field with these face fluxes, or none, and these `outflows` from the
    /// triangles. Both must have the same sum.
    pub(crate) fn spread(
        &mut self,
        cell: Cell<'_, 2>,
        face_fluxes: Option<&[f64]>,
        outflows: impl Fn(usize, &Triangle) -> f64,
    ) -> &mut Self {
        let mesh = self.triangulation.mesh();
        let inner = self.triangulation.inner_nodes(cell.id());
        self.pieces.clear();
        self.crossings.clear();
        self.crossings.resize(inner.len(), None);
        for (t, triangle) in self.triangulation.triangles(cell) {
            let (mut fluxes, mut open) = ([0.0; 3], None);
            for (i, &node) in triangle.nodes[3..].iter().enumerate() {
                if let Some(face) = self.triangulation.face(node) {
                    let sign = if mesh.face(face).inner().cell().id() == cell.id() {
                        1.0
                    } else {
                        -1.0
                    };
                    fluxes[i] = face_fluxes.map_or(0.0, |fluxes| sign * fluxes[face.index()]);
                } else {
                    let crossing = &mut self.crossings[(node - inner.start) as usize];
                    open = if crossing.is_none() { Some(i) } else { open };
                    fluxes[i] = -*crossing.get_or_insert(0.0);
                }
            }
            if let Some(i) = open {
                fluxes[i] = outflows(t, &triangle) - fluxes.iter().sum::<f64>();
                self.crossings[(triangle.nodes[3 + i] - inner.start) as usize] = Some(fluxes[i]);
            }
            self.pieces
                .push((triangle, triangle.raviart_thomas(fluxes)));
        }
        self
    }

    /// Lowers the energy with the curl of each inner node's quadratic function in turn, which
    /// changes neither face fluxes nor divergence. One pass is exact for a quadrangle, and for a
    /// constant flux in any cell.
    fn relax(&mut self, cell: Cell<'_, 2>, metric: &Tensor<2>) {
        let inner = self.triangulation.inner_nodes(cell.id());
        let passes = if inner.len() > 1 { 2 } else { 1 };
        for node in std::iter::repeat_n(inner, passes).flatten() {
            let curl = |triangle: &Triangle| {
                let function = triangle.nodes.map(|other| f64::from(other == node));
                triangle
                    .gradient(&function)
                    .map(|g| Vector::<2>::new(g.y, -g.x))
            };
            let mut along = 0.0;
            let mut size = 0.0;
            for (triangle, field) in self
                .pieces
                .iter()
                .filter(|piece| piece.0.nodes.contains(&node))
            {
                let curl = curl(triangle);
                along += triangle.product(field, metric, &curl);
                size += triangle.product(&curl, metric, &curl);
            }
            for (triangle, field) in self
                .pieces
                .iter_mut()
                .filter(|piece| piece.0.nodes.contains(&node))
            {
                field
                    .iter_mut()
                    .zip(curl(triangle))
                    .for_each(|(value, curl)| *value -= curl * (along / size));
            }
        }
    }

    /// (∫ q·M q)^½ over the cell.
    pub(crate) fn norm(&self, metric: &Tensor<2>) -> f64 {
        let squares = self
            .pieces
            .iter()
            .map(|(triangle, field)| triangle.product(field, metric, field));
        squares.sum::<f64>().max(0.0).sqrt()
    }
}
