//! Cutting the cells of a plane mesh, with hanging nodes where the cuts do not match.

use polyflux_mesh::{Cell, Coincident, Mesh, MeshBuilder};

use super::edges::{CutEdges, Cuts};
use super::patches::{Children, Filler, Node};
use super::refinement::Refinement;
use crate::error::{MeshgenError, Result, require_count};
use crate::polygon::{find_corners, straight_sides};
use crate::size::require_room;

/// Cuts every side of every cell into n equal parts: [`refine_where`] everywhere.
/// On triangles this is the homothetic subdivision into n² similar ones.
pub fn subdivide(mesh: &Mesh<2>, n: usize) -> Result<Refinement<2>> {
    require_count("n", n)?;
    refine_where(mesh, n, |_| true)
}

/// Cuts each side of the chosen cells into `ratio` equal parts. Their neighbours get hanging nodes.
///
/// A triangle becomes `ratio`² similar ones, and a convex quadrangle `ratio`² quadrangles; hanging
/// nodes do not count as corners. Any other convex polygon is first cut from its centroid: into
/// quadrangles for an even ratio, into triangles for an odd one. One that is not convex is first
/// cut into triangles. Vertices keep their numbers.
pub fn refine_where(
    mesh: &Mesh<2>,
    ratio: usize,
    mut is_chosen: impl FnMut(Cell<'_, 2>) -> bool,
) -> Result<Refinement<2>> {
    require_count("ratio", ratio)?;
    let pattern = |cell| {
        if is_chosen(cell) {
            Pattern::uniform(ratio)
        } else {
            Pattern::Keep
        }
    };
    Draft::new(mesh, &mesh.cells().map(pattern).collect::<Vec<_>>())?.finish(mesh)
}

/// How one cell is cut.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pattern {
    Keep,
    /// Every side in so many parts.
    Subdivide(usize),
    /// A triangle, from the middle of side `first` to the opposite corner, and then to the
    /// middles of the other sides that are `halved`.
    Bisect {
        first: u8,
        halved: [bool; 3],
    },
}

impl Pattern {
    pub(super) fn uniform(ratio: usize) -> Self {
        if ratio == 1 {
            Self::Keep
        } else {
            Self::Subdivide(ratio)
        }
    }

    fn parts(self, side: usize) -> usize {
        match self {
            Self::Keep => 1,
            Self::Subdivide(ratio) => ratio,
            Self::Bisect { halved, .. } => 1 + usize::from(halved[side]),
        }
    }
}

/// A refinement whose vertices may still be moved.
pub(super) struct Draft {
    pub(super) children: Children,
    edges: CutEdges,
}

impl Draft {
    pub(super) fn new(mesh: &Mesh<2>, patterns: &[Pattern]) -> Result<Self> {
        let brood = |(cell, pattern): (Cell<'_, 2>, &Pattern)| {
            let patches = match cell.vertex_ids().len() {
                0..=4 => 1.0,
                count => count.min(8) as f64 / 4.0,
            };
            patches * (pattern.parts(0) as f64).powi(2)
        };
        require_room::<2>(mesh.cells().zip(patterns).map(brood).sum(), 4)?;

        let mut filler = Filler::default();
        filler.children.points = mesh.points().to_vec();
        let edges = cuts(mesh, patterns)?.place(mesh, &mut filler.children.points);
        let mut corners = Vec::new();
        let mut old = Vec::new();
        for (cell, &pattern) in mesh.cells().zip(patterns) {
            edges.ring(cell, &mut filler.ring, &mut old);
            filler.parent = cell.id();
            filler.stations.clear();
            if pattern == Pattern::Keep {
                filler.stations.extend(&old);
            } else {
                find_corners(cell, &mut corners);
                for (side, &corner) in corners.iter().enumerate() {
                    let next = corners[(side + 1) % corners.len()];
                    filler.add_stations(old[corner], old[next], pattern.parts(side));
                }
            }
            match pattern {
                Pattern::Keep => filler.child((0..old.len()).map(Node::Station)),
                Pattern::Subdivide(ratio) => filler.subdivide(cell, ratio)?,
                Pattern::Bisect { first, halved } => bisect(&mut filler, first.into(), halved),
            }
        }
        Ok(Self {
            children: filler.children,
            edges,
        })
    }

    pub(super) fn finish(mut self, coarse: &Mesh<2>) -> Result<Refinement<2>> {
        let mut builder = MeshBuilder::new(std::mem::take(&mut self.children.points));
        builder.coincident(Coincident::Wall);
        for outline in self.children.outlines() {
            builder.polygon(outline);
        }
        for group in coarse.face_groups() {
            let chains = group
                .members()
                .iter()
                .map(|&face| self.edges.chain(coarse.face(face)));
            let pieces = chains.flat_map(|chain| chain.clone().zip(chain.skip(1)));
            builder.face_group(group.name(), pieces.map(|(a, b)| [a, b]));
        }
        Refinement::new(coarse, builder.build()?, self.children.parents)
    }
}

fn cuts(mesh: &Mesh<2>, patterns: &[Pattern]) -> Result<Cuts> {
    let mut cuts = Cuts::default();
    let mut corners = Vec::new();
    let mut edges = Vec::new();
    for (cell, pattern) in mesh
        .cells()
        .zip(patterns)
        .filter(|pair| *pair.1 != Pattern::Keep)
    {
        find_corners(cell, &mut corners);
        edges.clear();
        edges.extend(
            cell.half_faces()
                .map(|side| (side.face(), side.sign() > 0.0)),
        );
        edges.rotate_left(corners[0]);
        // Squares of lengths must not underflow either.
        let blur = cell.bounding_box().resolution().max(1e-60);
        for (side, range) in straight_sides(&corners, edges.len()).enumerate() {
            let chain = &edges[range];
            let parts = pattern.parts(side);
            if chain.iter().map(|edge| edge.0.measure()).sum::<f64>() < 256.0 * blur * parts as f64
            {
                return Err(MeshgenError::RoundOff {
                    cell: cell.id(),
                    place: cell.centroid().into(),
                });
            }
            cuts.divide(chain, parts);
        }
    }
    Ok(cuts)
}

/// Halves a triangle from the middle of its `first` side, and each half again if its old side is `halved`.
fn bisect(filler: &mut Filler, first: usize, halved: [bool; 3]) {
    let count = filler.stations.len();
    let middle = first
        + halved[..first]
            .iter()
            .filter(|&&is_halved| is_halved)
            .count()
        + 1;
    for step in 0..count - 2 {
        let fan = [middle, middle + step + 1, middle + step + 2];
        filler.child(fan.map(|rank| Node::Station(rank % count)));
    }
}
