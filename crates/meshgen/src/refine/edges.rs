//! The new vertices on the edges of a plane mesh, shared by the cells on both sides.

use polyflux_mesh::{Cell, Face, Mesh, Point, parallel};

/// Two cuts nearer than this part of the gap between a side's cuts are one vertex.
const SNAP: f64 = 1e-5;

/// A wish for a vertex at a fraction of an edge, give or take a tolerance.
#[derive(Clone, Copy)]
struct Cut {
    face: u32,
    fraction: f64,
    tolerance: f64,
}

/// The wishes of all cells.
#[derive(Default)]
pub(super) struct Cuts(Vec<Cut>);

impl Cuts {
    /// Cuts into equal `parts` a straight side that is a chain of edges, each with its direction.
    pub(super) fn divide(&mut self, side: &[(Face<'_, 2>, bool)], parts: usize) {
        let gap = side.iter().map(|(face, _)| face.measure()).sum::<f64>() / parts as f64;
        let mut start = 0.0;
        let mut next = 1;
        for &(face, is_forward) in side {
            let length = face.measure();
            let tolerance =
                (SNAP * gap + 8.0 * f64::EPSILON * face.centroid().coords.amax()) / length;
            while next < parts && next as f64 * gap < start + length {
                let along = (next as f64 * gap - start) / length;
                let along = if side.len() == 1 {
                    next as f64 / parts as f64
                } else {
                    along
                };
                if side.len() == 1 || along.min(1.0 - along) > tolerance {
                    let fraction = if is_forward { along } else { 1.0 - along };
                    self.0.push(Cut {
                        face: face.index() as u32,
                        fraction,
                        tolerance,
                    });
                }
                next += 1;
            }
            start += length;
        }
    }

    /// Adds the vertices to `points`, edge by edge.
    pub(super) fn place(mut self, mesh: &Mesh<2>, points: &mut Vec<Point<2>>) -> CutEdges {
        parallel::sort_by(&mut self.0, |a, b| {
            a.face.cmp(&b.face).then(a.fraction.total_cmp(&b.fraction))
        });
        self.0.dedup_by(|b, a| {
            a.face == b.face && b.fraction - a.fraction <= a.tolerance.min(b.tolerance)
        });
        let mut cuts = self.0.iter().peekable();
        let mut first = vec![points.len() as u32];
        for face in mesh.faces() {
            let [a, b] = [0, 1].map(|end| points[face.vertex_ids()[end].index()]);
            while let Some(cut) = cuts.next_if(|cut| cut.face as usize == face.index()) {
                points.push(a + cut.fraction * (b - a));
            }
            first.push(points.len() as u32);
        }
        CutEdges { first }
    }
}

/// The first new vertex of each edge. An edge's new vertices follow each other in its direction.
pub(super) struct CutEdges {
    first: Vec<u32>,
}

impl CutEdges {
    /// The vertices of an edge from one end to the other.
    pub(super) fn chain(
        &self,
        face: Face<'_, 2>,
    ) -> impl DoubleEndedIterator<Item = u32> + Clone + use<> {
        let [a, b] = [0, 1].map(|end| face.vertex_ids()[end].index() as u32);
        [a].into_iter()
            .chain(self.first[face.index()]..self.first[face.index() + 1])
            .chain([b])
    }

    /// All vertices round a cell, and the position among them of each old one.
    pub(super) fn ring(&self, cell: Cell<'_, 2>, ring: &mut Vec<u32>, old: &mut Vec<usize>) {
        ring.clear();
        old.clear();
        for side in cell.half_faces() {
            old.push(ring.len());
            let chain = self.chain(side.face());
            if side.sign() > 0.0 {
                ring.extend(chain);
            } else {
                ring.extend(chain.rev());
            }
            ring.pop();
        }
    }
}
