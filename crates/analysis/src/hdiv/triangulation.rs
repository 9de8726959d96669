//! The cells of a plane mesh, cut into triangles with no new vertex on any face.

use std::collections::BTreeMap;
use std::ops::Range;

use polyflux_core::Tensor;
use polyflux_mesh::{Cell, CellId, FaceId, Mesh, Point, VertexId, parallel};
use polyflux_meshgen::{MeshgenError, triangulate_cell};

use super::triangle::{Triangle, ends, inverse};

/// Cells whose work is one parallel task, and whose data are evaluated in one batch.
const BLOCK: usize = 128;

/// Λ_K of each cell of a plane mesh.
pub(crate) type Diffusion<'a> = &'a (dyn Fn(CellId) -> Tensor<2> + Sync);

/// Nodes are numbered: the mesh's vertices, its faces, then each cell's own centre and inner edges.
///
/// In a cell, each triangle but the last has an inner edge that no earlier one has.
#[derive(Clone, Debug)]
pub(crate) struct Triangulation {
    mesh: Mesh<2>,
    nodes: Vec<[u32; 6]>,
    /// The first triangle and the first inner node of each cell, and then the counts of both.
    first: Vec<[u32; 2]>,
}

impl Triangulation {
    pub(crate) fn new(mesh: &Mesh<2>, diffusion: Diffusion<'_>) -> Result<Self, MeshgenError> {
        let mut nodes = Vec::with_capacity(2 * mesh.face_count() - 2 * mesh.cell_count());
        let mut first = Vec::with_capacity(mesh.cell_count() + 1);
        let mut next = (mesh.vertex_count() + mesh.face_count()) as u32;
        for cell in mesh.cells() {
            first.push([nodes.len() as u32, next]);
            let count = cell.vertex_ids().len();
            let wrap = |k: usize| if k < count { k } else { k - count };
            let vertex = |k: usize| cell.vertex_ids()[wrap(k)].index() as u32;
            let face = |k: usize| (mesh.vertex_count() + cell.face_ids()[wrap(k)].index()) as u32;
            if count == 3 {
                nodes.push([vertex(0), vertex(1), vertex(2), face(1), face(2), face(0)]);
            } else if let Some(k) = diagonal(mesh, cell, diffusion) {
                nodes.extend([k, k + 2].map(|k| {
                    [
                        vertex(k),
                        vertex(k + 1),
                        vertex(k + 2),
                        face(k + 1),
                        next,
                        face(k),
                    ]
                }));
                next += 1;
            } else if is_star_shaped(cell) {
                let spoke = |k: usize| next + 1 + wrap(k) as u32;
                nodes.extend((0..count).map(|k| {
                    [
                        next,
                        vertex(k),
                        vertex(k + 1),
                        face(k),
                        spoke(k + 1),
                        spoke(k),
                    ]
                }));
                next += 1 + count as u32;
            } else {
                let edges = (0..count)
                    .map(|k| ([vertex(k), vertex(k + 1)], face(k)))
                    .collect();
                let triangles = triangulate_cell(cell)?
                    .into_iter()
                    .map(|t| t.map(|v| v.index() as u32));
                peel(triangles.collect(), edges, &mut next, &mut nodes);
            }
        }
        first.push([nodes.len() as u32, next]);
        Ok(Self {
            mesh: mesh.clone(),
            nodes,
            first,
        })
    }

    pub(crate) fn mesh(&self) -> &Mesh<2> {
        &self.mesh
    }

    pub(crate) fn node_count(&self) -> usize {
        self.first[self.mesh.cell_count()][1] as usize
    }

    /// The nodes of all triangles.
    pub(crate) fn nodes(&self) -> &[[u32; 6]] {
        &self.nodes
    }

    /// The numbers of a cell's triangles.
    #[inline]
    pub(crate) fn range(&self, cell: CellId) -> Range<usize> {
        self.first[cell.index()][0] as usize..self.first[cell.index() + 1][0] as usize
    }

    /// The nodes that no other cell has. A centre comes first.
    #[inline]
    pub(crate) fn inner_nodes(&self, cell: CellId) -> Range<u32> {
        self.first[cell.index()][1]..self.first[cell.index() + 1][1]
    }

    /// A cell's triangles, with their numbers.
    #[inline]
    pub(crate) fn triangles(
        &self,
        cell: Cell<'_, 2>,
    ) -> impl Iterator<Item = (usize, Triangle)> + Clone {
        let centroid = cell.centroid();
        let point = move |node: u32| {
            self.mesh
                .points()
                .get(node as usize)
                .copied()
                .unwrap_or(centroid)
        };
        self.range(cell.id()).map(move |t| {
            let nodes = self.nodes[t];
            (
                t,
                Triangle::new(nodes, [point(nodes[0]), point(nodes[1]), point(nodes[2])]),
            )
        })
    }

    /// The triangle of a cell that holds a point, or is nearest to, with the point's barycentric coordinates.
    pub(crate) fn locate(&self, cell: CellId, point: Point<2>) -> (usize, Triangle, [f64; 3]) {
        let depth = |at: &[f64; 3]| at[0].min(at[1]).min(at[2]);
        let places = self
            .triangles(self.mesh.cell(cell))
            .map(|(t, triangle)| (t, triangle, triangle.barycentric(point)));
        places
            .max_by(|a, b| depth(&a.2).total_cmp(&depth(&b.2)))
            .expect("a cell has triangles")
    }

    /// The face that an edge node is, unless it lies inside a cell.
    #[inline]
    pub(crate) fn face(&self, node: u32) -> Option<FaceId> {
        let index = node as usize - self.mesh.vertex_count();
        (index < self.mesh.face_count()).then(|| FaceId::new(index))
    }

    /// The cells, block by block.
    pub(crate) fn blocks(&self) -> Vec<Range<usize>> {
        let count = self.mesh.cell_count();
        (0..count)
            .step_by(BLOCK)
            .map(|start| start..count.min(start + BLOCK))
            .collect()
    }

    /// `task(cells)` for each block of cells, in parallel.
    pub(crate) fn map_blocks<T: Send>(&self, task: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        parallel::blocks(self.mesh.cell_count(), BLOCK, task)
    }

    /// Each block of cells, with its part of an array that has an item for each triangle.
    pub(crate) fn blocks_of<'a, T>(
        &self,
        mut items: &'a mut [T],
    ) -> Vec<(Range<usize>, &'a mut [T])> {
        let split = |cells: Range<usize>| {
            let count = self.first[cells.end][0] - self.first[cells.start][0];
            (
                cells,
                items.split_off_mut(..count as usize).unwrap_or_default(),
            )
        };
        self.blocks().into_iter().map(split).collect()
    }
}

/// The first end of the diagonal along which to halve a quadrangle: of those that leave two real
/// triangles, the shorter in the metric of Λ⁻¹.
#[inline]
fn diagonal(mesh: &Mesh<2>, cell: Cell<'_, 2>, diffusion: Diffusion<'_>) -> Option<usize> {
    let corners: [_; 4] = cell.vertex_ids().try_into().ok()?;
    let [a, b, c, d] = corners.map(|vertex: VertexId| mesh.points()[vertex.index()]);
    let metric = inverse(&diffusion(cell.id()));
    let [first, second] = [(c - a, b - a), (d - b, c - b)].map(|(diagonal, side)| {
        let share = side.perp(&diagonal) / (2.0 * cell.measure());
        (0.05..0.95)
            .contains(&share)
            .then(|| diagonal.dot(&(metric * diagonal)))
    });
    match (first, second) {
        (Some(first), Some(second)) => Some(usize::from(second < 0.999 * first)),
        _ => first.map(|_| 0).or(second.map(|_| 1)),
    }
}

fn is_star_shaped(cell: Cell<'_, 2>) -> bool {
    let perimeter: f64 = cell.half_faces().map(|side| side.face().measure()).sum();
    cell.half_faces()
        .all(|side| side.distance(cell.centroid()) > 0.02 * cell.measure() / perimeter)
}

/// Adds triangles ear by ear. `edges` holds the node of each directed edge of what is left of the polygon.
fn peel(
    mut triangles: Vec<[u32; 3]>,
    mut edges: BTreeMap<[u32; 2], u32>,
    next: &mut u32,
    nodes: &mut Vec<[u32; 6]>,
) {
    for _ in 0..triangles.len() {
        triangles.retain(|&corners| {
            let sides = [0, 1, 2].map(ends).map(|(j, k)| [corners[j], corners[k]]);
            let is_ear = sides
                .iter()
                .filter(|&side| edges.contains_key(side))
                .count()
                >= 2;
            if is_ear {
                let [a, b, c] = sides.map(|[from, to]| {
                    edges.remove(&[from, to]).unwrap_or_else(|| {
                        edges.insert([to, from], *next);
                        *next += 1;
                        *next - 1
                    })
                });
                nodes.push([corners[0], corners[1], corners[2], a, b, c]);
            }
            !is_ear
        });
    }
}
