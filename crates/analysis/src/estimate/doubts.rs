//! The cost of the sources that samples may miss, whose signs are unknown.
//!
//! If |e| ≤ m, then ∫ e v ≤ ∫ m |v|, and |v| has the energy of v. So a transport of m bounds them all.

use polyflux_mesh::CellId;

use super::setting::POINCARE;
use super::transport::{Network, Transport, Way, sealed_parts};
use crate::hdiv::{LocalFlux, inverse};

impl Network<'_, '_> {
    /// Nothing if there are no such sources.
    pub(super) fn transport_doubts(
        &self,
        forest: &[(CellId, Way)],
        negligible: f64,
    ) -> Option<Transport> {
        let mesh = self.setting.mesh;
        let mut doubts: Vec<f64> = self.cells.iter().map(|cell| cell.doubt).collect();
        for (edge, terms) in &self.edges {
            let cell = edge.side.cell();
            doubts[cell.index()] += terms.doubt * cell.measure() / edge.triangle.area;
        }
        if doubts.iter().all(|&doubt| doubt == 0.0) {
            return None;
        }
        // In a sealed part, their total is also taken evenly off the source.
        let mut roots = Vec::new();
        for part in sealed_parts(forest) {
            let cells = part.iter().map(|&(cell, _)| mesh.cell(cell));
            let total: f64 = cells.clone().map(|cell| doubts[cell.index()]).sum();
            let measure: f64 = cells.clone().map(|cell| cell.measure()).sum();
            cells.for_each(|cell| doubts[cell.index()] += total * cell.measure() / measure);
            roots.push((part[0].0, 2.0 * total));
        }
        let mut transport = self.carry(forest, vec![0.0; mesh.face_count()], doubts, negligible);
        for (root, amount) in roots {
            transport.norms[root.index()] += amount * self.grounding(root);
        }
        Some(transport)
    }

    /// The cost of the mean of |v| in the root of a sealed part. There v is free up to a constant,
    /// which is chosen to make its mean zero in the root's first triangle.
    fn grounding(&self, root: CellId) -> f64 {
        let triangulation = &self.setting.triangulation;
        let cell = self.setting.mesh.cell(root);
        let metric = inverse(self.setting.model.diffusion(root));
        let cost = triangulation
            .triangles(cell)
            .next()
            .map_or(0.0, |(first, triangle)| {
                let to_first = LocalFlux::new(triangulation)
                    .spread(cell, None, |t, own| {
                        own.area / cell.measure() - f64::from(t == first)
                    })
                    .norm(&metric);
                to_first + POINCARE * triangle.diameter(&metric) / triangle.area.sqrt()
            });
        cost / self.cells[root.index()].softest.sqrt()
    }

    /// A cell of a part that was taken for sealed, though a reaction or an exchange may act in it.
    pub(super) fn unseen_sink(&self, forest: &[(CellId, Way)]) -> Option<(&'static str, CellId)> {
        let exchanging = self.edges.iter().filter(|(_, terms)| terms.may_exchange);
        let mut exchanging: Vec<CellId> =
            exchanging.map(|(edge, _)| edge.side.cell().id()).collect();
        exchanging.sort_unstable();
        sealed_parts(forest).flatten().find_map(|&(cell, _)| {
            if self.cells[cell.index()].most_reaction > 0.0 {
                return Some(("reaction", cell));
            }
            (exchanging.binary_search(&cell).is_ok()).then_some(("robin.coefficient", cell))
        })
    }
}
