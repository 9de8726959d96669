//! The one-sided faces of a mesh, and which of them are near each other.

use std::ops::{ControlFlow, Range};

use rstar::AABB;

use super::boxes::BoxTree;
use crate::geometry::{BoundingBox, Point, Vector, cyclic_pairs, mean, space_polygon};
use crate::ids::{CellId, FaceId, VertexId};
use crate::parallel;
use crate::tables::{Tables, one_sided_faces};

/// Points closer than this part of a cell's thickness are one. It allows for coordinates saved with six digits.
const TOUCHING: f64 = 1e-4;
/// A gap below this part of a cell's thickness is more likely a fault than a feature.
const NARROW: f64 = 1e-2;
/// A warp below this part of the distance at which points touch is round-off.
const NO_WARP: f64 = 1e-5;

/// A face that belongs to one cell.
pub(super) struct Patch<'t, const D: usize> {
    /// Its position among the one-sided faces.
    pub(super) index: usize,
    pub(super) id: FaceId,
    pub(super) cell: CellId,
    pub(super) vertices: &'t [VertexId],
    all_points: &'t [Point<D>],
    pub(super) middle: Point<D>,
    /// Outward, and of unit length.
    pub(super) normal: Vector<D>,
    pub(super) measure: f64,
    /// How far its vertices lie off its plane.
    pub(super) warp: f64,
    pub(super) tolerance: f64,
    /// The width up to which a gap is narrow.
    pub(super) reach: f64,
}

impl<'t, const D: usize> Patch<'t, D> {
    fn new(tables: &'t Tables<D>, id: FaceId, points: &mut Vec<Point<D>>) -> Self {
        let vertices = tables.face_vertices.row(id.index());
        let cell = tables.face_cells[id.index()][0];
        points.clear();
        points.extend(vertices.iter().map(|vertex| tables.points[vertex.index()]));
        let middle = mean(points);
        let bounds = BoundingBox::of(points.iter().copied());
        let (normal, measure, size) = match D {
            1 => (Vector::repeat(1.0), 1.0, f64::INFINITY),
            _ => {
                let geometry = if D == 2 {
                    tables.face_geometry(id)
                } else {
                    space_polygon(points)
                };
                (geometry.normal, geometry.measure, bounds.diameter())
            }
        };
        let height = |point: &Point<D>| (point - middle).dot(&normal).abs();
        let warp = points.iter().map(height).fold(0.0, f64::max);
        // A sample keeps this linear for a cell with very many faces.
        let corners = tables.cell_vertices.row(cell.index());
        let sample = corners.iter().step_by(corners.len().div_ceil(32));
        let depth = sample
            .map(|vertex| height(&tables.points[vertex.index()]))
            .fold(warp, f64::max);
        let thickness = size.min(depth - warp);
        let [tolerance, reach] =
            [TOUCHING, NARROW].map(|part| part * thickness + bounds.resolution());
        Self {
            index: 0,
            id,
            cell,
            vertices,
            all_points: &tables.points,
            middle,
            normal,
            measure,
            warp,
            tolerance,
            reach,
        }
    }

    /// Every one-sided face, but those of no extent, which the builder refuses later.
    pub(super) fn all(tables: &'t Tables<D>) -> Vec<Self> {
        let ids = one_sided_faces(&tables.face_cells);
        let mut patches =
            parallel::map_with_buffer(ids.len(), |points, k| Self::new(tables, ids[k], points));
        patches.retain(|patch| patch.measure.is_normal());
        patches
            .iter_mut()
            .enumerate()
            .for_each(|(index, patch)| patch.index = index);
        patches
    }

    #[inline]
    pub(super) fn point(&self, vertex: VertexId) -> Point<D> {
        self.all_points[vertex.index()]
    }

    #[inline]
    pub(super) fn points(&self) -> impl ExactSizeIterator<Item = Point<D>> + Clone {
        self.vertices.iter().map(|&vertex| self.point(vertex))
    }

    pub(super) fn is_flat(&self) -> bool {
        self.warp <= self.tolerance
    }

    /// Its flat parts: itself, or the triangles into which the builder will cut it.
    pub(super) fn facets(&self) -> Vec<Facet<D>> {
        if self.is_flat() {
            return self.whole();
        }
        self.exact_facets()
    }

    fn whole(&self) -> Vec<Facet<D>> {
        vec![Facet {
            points: self.points().collect(),
            normal: self.normal,
        }]
    }

    /// Parts that have no warp at all. A warp that is slight for this face can exceed the thickness of a cell
    /// beside it, so an overlap that [`facets`](Self::facets) shows is confirmed with these.
    pub(super) fn exact_facets(&self) -> Vec<Facet<D>> {
        if self.vertices.len() <= D || self.warp <= NO_WARP * self.tolerance {
            return self.whole();
        }
        let triangle = |(a, b)| {
            let points = vec![self.middle, self.point(a), self.point(b)];
            Facet {
                normal: space_polygon(&points).normal,
                points,
            }
        };
        cyclic_pairs(self.vertices).map(triangle).collect()
    }
}

/// A segment in 2D, a flat polygon in 3D.
pub(super) struct Facet<const D: usize> {
    pub(super) points: Vec<Point<D>>,
    pub(super) normal: Vector<D>,
}

impl<const D: usize> Facet<D> {
    pub(super) fn height(&self, point: Point<D>) -> f64 {
        (point - self.points[0]).dot(&self.normal)
    }
}

/// The search trees have three dimensions, whatever the mesh has.
pub(super) fn in_space<const D: usize>(point: Point<D>) -> [f64; 3] {
    std::array::from_fn(|axis| if axis < D { point[axis] } else { 0.0 })
}

/// The box of some points, widened by a margin along every axis of the tree.
pub(super) fn envelope<const D: usize>(
    points: impl IntoIterator<Item = Point<D>>,
    margin: f64,
) -> AABB<[f64; 3]> {
    let bounds = BoundingBox::of(points);
    AABB::from_corners(
        in_space(bounds.lower()).map(|x| x - margin),
        in_space(bounds.upper()).map(|x| x + margin),
    )
}

pub(super) struct Skin<'t, const D: usize> {
    pub(super) patches: Vec<Patch<'t, D>>,
    tree: BoxTree,
}

impl<'t, const D: usize> Skin<'t, D> {
    pub(super) fn new(tables: &'t Tables<D>) -> Self {
        let patches = Patch::all(tables);
        let boxes = parallel::map(patches.len(), |k| {
            envelope(patches[k].points(), patches[k].reach)
        });
        Self {
            tree: BoxTree::new(&boxes),
            patches,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.patches.len()
    }

    /// What `judge` finds of each two faces whose boxes meet, by the positions of those faces; and whether
    /// all pairs were judged within the [budget](Budget), of which each takes its `cost`.
    pub(super) fn near_pairs<'s, T: Send>(
        &'s self,
        cost: impl Fn(&Patch<D>, &Patch<D>) -> usize + Sync,
        judge: impl Fn(&'s Patch<'t, D>, &'s Patch<'t, D>) -> Option<T> + Sync,
    ) -> (Vec<([usize; 2], T)>, bool) {
        const LEAVES_IN_TASK: usize = 32;
        // Gives the findings in the leaves that were finished, and leaves the others in the range.
        let search = |leaves: &mut Range<usize>, budget: &mut Budget| {
            let mut found = Vec::new();
            while leaves.start < leaves.end {
                let finished = found.len();
                let outcome = self.tree.pairs_from(leaves.start, &mut |k, l| {
                    let pair = [k.min(l), k.max(l)];
                    let [a, b] = pair.map(|k| &self.patches[k]);
                    budget.spend(cost(a, b))?;
                    found.extend(judge(a, b).map(|finding| (pair, finding)));
                    ControlFlow::Continue(())
                });
                if outcome.is_break() {
                    found.truncate(finished);
                    break;
                }
                leaves.start += 1;
            }
            found
        };
        // Each task has the budget of its own faces. Those that need more draw on the rest in turn.
        let blocks = parallel::blocks(self.tree.leaf_count(), LEAVES_IN_TASK, |mut leaves| {
            let mut budget = Budget(Some(PAIR_WORK * self.tree.count_in(leaves.clone())));
            (search(&mut leaves, &mut budget), leaves)
        });
        let mut budget = Budget::new(self.len());
        let mut findings = Vec::new();
        for (found, mut leaves) in blocks {
            findings.extend(found);
            findings.extend(search(&mut leaves, &mut budget));
        }
        findings.sort_by_key(|finding| finding.0);
        (findings, !budget.is_spent())
    }

    /// Visits each face whose box meets a region.
    pub(super) fn meeting(
        &self,
        region: &AABB<[f64; 3]>,
        mut visit: impl FnMut(&Patch<'t, D>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.tree.meeting(region, &mut |k| visit(&self.patches[k]))
    }
}

/// The work that a search may take. Boxes tell long thin faces apart badly, as in a cone of 100,000 sides,
/// and there an unbounded search would be quadratic.
pub(super) struct Budget(Option<usize>);

/// The work for each face: several times the number of its neighbours on a usual boundary.
const PAIR_WORK: usize = 48;

impl Budget {
    pub(super) fn new(faces: usize) -> Self {
        Self(Some(4_000_000 + PAIR_WORK * faces))
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.is_none()
    }

    /// Breaks unless that much was left.
    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> ControlFlow<()> {
        self.0 = self.0.and_then(|left| left.checked_sub(work));
        self.0
            .map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
    }
}

/// Items in classes that can be joined. The least item stands for its class.
pub(super) struct Partition(Vec<usize>);

impl Partition {
    pub(super) fn new(items: usize) -> Self {
        Self((0..items).collect())
    }

    pub(super) fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    pub(super) fn join(&mut self, a: usize, b: usize) {
        let a = self.find(a);
        let b = self.find(b);
        self.0[a.max(b)] = a.min(b);
    }
}
