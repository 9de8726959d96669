//! A polyhedron, cut into tetrahedra that share one apex inside it.

use polyflux_core::{Point, Vector};
use polyflux_mesh::{Cell, Face, VertexId};

/// How far an apex should be from every side, as a share of measure / boundary measure. That
/// quotient is at least the inradius over the dimension for a convex shape. The first margin that
/// can be met is taken, for the tetrahedra get flatter with each.
const MARGINS: [f64; 3] = [1e-1, 1e-2, 1e-4];

/// The most steps in search of an apex, for each margin.
const SEARCH_STEPS: usize = 200;

/// The surface of a polyhedron, in triangles. Each is the base of a tetrahedron with the apex.
///
/// Side `i` of a triangle is opposite its corner `i`. With the apex it spans a *wall*, which two
/// tetrahedra share.
#[derive(Clone, Debug)]
pub(super) struct Star {
    pub(super) apex: Point<3>,
    /// From the apex to each vertex of the surface.
    pub(super) spokes: Vec<Vector<3>>,
    /// The spokes of each triangle, anticlockwise from outside.
    pub(super) triangles: Vec<[u32; 3]>,
}

impl Star {
    /// Cuts a cell, and tells on which of the cell's faces each triangle lies. A face with more than
    /// three sides is fanned from a point inside it. There is no star unless the cell and its faces
    /// are star-shaped.
    pub(super) fn of(cell: Cell<'_, 3>) -> Option<(Self, Vec<usize>)> {
        let apex = cell_apex(cell)?;
        let mut spokes: Vec<_> = cell.points().map(|point| point - apex).collect();
        let spoke = |id: &VertexId| Some(cell.vertex_ids().iter().position(|v| v == id)? as u32);
        let mut triangles = Vec::new();
        let mut faces = Vec::new();
        for (position, side) in cell.half_faces().enumerate() {
            let ids = side.face().vertex_ids();
            let mut outline = ids.iter().map(spoke).collect::<Option<Vec<_>>>()?;
            if side.sign() < 0.0 {
                outline.reverse();
            }
            if let [a, b, c] = outline[..] {
                triangles.push([a, b, c]);
            } else {
                let middle = spokes.len() as u32;
                spokes.push(face_apex(side.face())? - apex);
                let count = outline.len();
                triangles
                    .extend((0..count).map(|k| [middle, outline[k], outline[(k + 1) % count]]));
            }
            faces.resize(triangles.len(), position);
        }
        let star = Self {
            apex,
            spokes,
            triangles,
        };
        let is_partition = (0..faces.len()).all(|t| star.volume(t) > 0.0);
        is_partition.then_some((star, faces))
    }

    /// From the apex to the corners of a triangle.
    pub(super) fn corners(&self, t: usize) -> [Vector<3>; 3] {
        self.triangles[t].map(|spoke| self.spokes[spoke as usize])
    }

    /// The area of a triangle times its outward normal.
    pub(super) fn base(&self, t: usize) -> Vector<3> {
        let [a, b, c] = self.corners(t);
        (b - a).cross(&(c - a)) / 2.0
    }

    /// The volume of the tetrahedron over a triangle.
    pub(super) fn volume(&self, t: usize) -> f64 {
        self.base(t).dot(&self.corners(t)[0]) / 3.0
    }

    /// The area of a wall times the normal that enters its tetrahedron.
    pub(super) fn wall(&self, t: usize, i: usize) -> Vector<3> {
        let corners = self.corners(t);
        let from = corners[(i + 1) % 3];
        from.cross(&(corners[(i + 2) % 3] - from)) / 2.0
    }

    /// For each side of each triangle, the triangle beyond it and that one's number for the side.
    /// There is none unless the triangles meet side to side.
    pub(super) fn neighbours(&self) -> Option<Vec<[(usize, usize); 3]>> {
        let mut sides = Vec::with_capacity(3 * self.triangles.len());
        for (t, triangle) in self.triangles.iter().enumerate() {
            for i in 0..3 {
                let from = triangle[(i + 1) % 3];
                let to = triangle[(i + 2) % 3];
                sides.push(([from.min(to), from.max(to)], t, i));
            }
        }
        sides.sort_unstable();
        let mut neighbours = vec![[(0, 0); 3]; self.triangles.len()];
        for pair in sides.chunk_by(|a, b| a.0 == b.0) {
            let &[(_, s, i), (_, t, j)] = pair else {
                return None;
            };
            neighbours[s][i] = (t, j);
            neighbours[t][j] = (s, i);
        }
        Some(neighbours)
    }

    /// The tetrahedron whose walls hold a point between them, or come nearest to.
    pub(super) fn locate(&self, point: Point<3>) -> usize {
        let offset = point - self.apex;
        let depth = |t: usize| {
            let distances = [0, 1, 2].map(|i| self.wall(t, i).normalize().dot(&offset));
            distances.into_iter().fold(f64::INFINITY, f64::min)
        };
        let depths = (0..self.triangles.len()).map(|t| (t, depth(t)));
        depths
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(t, _)| t)
    }
}

/// A plane, by one of its points and its outward unit normal.
type Plane = (Point<3>, Vector<3>);

fn cell_apex(cell: Cell<'_, 3>) -> Option<Point<3>> {
    let sides = cell.half_faces();
    let area: f64 = sides.clone().map(|side| side.face().measure()).sum();
    let planes: Vec<_> = sides
        .map(|side| (side.face().centroid(), side.normal()))
        .collect();
    point_behind(&planes, cell.centroid(), cell.measure() / area)
}

fn face_apex(face: Face<'_, 3>) -> Option<Point<3>> {
    let points: Vec<_> = face.points().collect();
    let edges = (0..points.len()).map(|k| (points[k], points[(k + 1) % points.len()] - points[k]));
    let perimeter: f64 = edges.clone().map(|(_, edge)| edge.norm()).sum();
    let planes: Vec<_> = edges
        .map(|(start, edge)| (start, edge.cross(&face.normal()).normalize()))
        .collect();
    point_behind(&planes, face.centroid(), face.measure() / perimeter)
}

/// A point well behind all planes: `start` if it will do, as a convex shape's centroid does. Each
/// step of the search moves the point behind the plane that it offends most.
fn point_behind(planes: &[Plane], start: Point<3>, size: f64) -> Option<Point<3>> {
    MARGINS.iter().find_map(|share| {
        let margin = share * size;
        let mut point = start;
        for _ in 0..SEARCH_STEPS {
            let distances = planes
                .iter()
                .map(|(on, normal)| ((on - point).dot(normal), normal));
            let (distance, normal) = distances.min_by(|a, b| a.0.total_cmp(&b.0))?;
            if distance >= margin {
                return Some(point);
            }
            point -= normal * (2.0 * margin - distance);
        }
        None
    })
}
