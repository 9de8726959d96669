//! Unstructured triangles on any polygon with holes.

use polyflux_mesh::{FaceId, Mesh, MeshBuilder, Point, Vector};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use spade::{AngleLimit, RefinementParameters, Triangulation};

use crate::error::{MeshgenError, Result, require, require_count};
use crate::polygon::{Cdt, add_ring, enclosed_faces, to_spade};
use crate::random::Random;
use crate::size::require_room;

/// The height of an equilateral triangle of side 1.
const HEIGHT: f64 = 0.866_025_403_784_438_6;

/// Delaunay triangles on the unit square, with n edges on each side: [`Domain::triangulate`] at size 1/n.
pub fn delaunay(n: usize, seed: u64) -> Result<Mesh<2>> {
    require_count("n", n)?;
    Domain::new([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]).triangulate(1.0 / n as f64, seed)
}

/// A polygon with holes. Its rings may turn either way, and must not touch.
///
/// ```
/// use polyflux_meshgen::Domain;
///
/// let plate = Domain::new([[0.0, 0.0], [3.0, 0.0], [3.0, 2.0], [0.0, 2.0]])
///     .hole([[1.0, 0.5], [2.0, 0.5], [1.0, 1.5]]);
/// let mesh = plate.triangulate(0.2, 1)?;
/// assert!((mesh.measure() - 5.5).abs() < 1e-12);
/// assert!(!mesh.face_group("hole1")?.is_empty());
/// # Ok::<(), polyflux_meshgen::MeshgenError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Domain {
    rings: Vec<Vec<Point<2>>>,
}

impl Domain {
    /// The inside of a polygon, given by its corners in order.
    pub fn new(outline: impl IntoIterator<Item = impl Into<Point<2>>>) -> Self {
        Self { rings: Vec::new() }.hole(outline)
    }

    /// The same domain with one more hole.
    pub fn hole(mut self, outline: impl IntoIterator<Item = impl Into<Point<2>>>) -> Self {
        let mut ring: Vec<Point<2>> = outline.into_iter().map(Into::into).collect();
        if ring.len() > 1 && ring.first() == ring.last() {
            ring.pop();
        }
        self.rings.push(ring);
        self
    }

    /// Delaunay triangles with sides of about this `size`, and smaller ones at finer details of the boundary.
    ///
    /// The inner vertices are a lattice shaken by the `seed`, and more are added until no angle is
    /// below 25°, except beside a sharp corner of the domain. The faces of each ring make a group:
    /// `outline`, `hole1`, `hole2`, and so on.
    pub fn triangulate(&self, size: f64, seed: u64) -> Result<Mesh<2>> {
        let (points, triangles) = self.triangles(size, seed, RefinementParameters::new())?;
        let mut mesh = from_triangles(points, &triangles)?;
        let sides = self.side_tree();
        let mut groups = vec![Vec::<FaceId>::new(); self.rings.len()];
        for face in mesh.boundary_faces() {
            let ring = sides
                .nearest_neighbor(&face.centroid().into())
                .map_or(0, |side| side.data);
            groups[ring].push(face.id());
        }
        for (ring, faces) in groups.into_iter().enumerate() {
            let name = if ring == 0 {
                "outline".into()
            } else {
                format!("hole{ring}")
            };
            mesh = mesh.with_face_group(name, faces)?;
        }
        Ok(mesh)
    }

    /// The vertices and triangles, refined under these `rules` and the limits on angle and area.
    pub(crate) fn triangles(
        &self,
        size: f64,
        seed: u64,
        rules: RefinementParameters<f64>,
    ) -> Result<(Vec<Point<2>>, Vec<[u32; 3]>)> {
        require(
            size > 0.0 && size.is_finite(),
            "size",
            "positive and finite",
            size,
        )?;
        let area = self.checked_area()?;
        let perimeter: f64 = self.sides().map(|(_, a, b)| (b - a).norm()).sum();
        require_room::<2>(2.5 * area / size / size + 2.0 * perimeter / size, 5)?;

        let (mut points, constraints) = self.boundary_points(size);
        points.extend(self.inner_points(size, seed));
        let first = points[0];
        let count = points.len();
        let mut conflict = None;
        let vertices = points.iter().copied().map(to_spade).collect();
        let mut cdt =
            Cdt::try_bulk_load_cdt(vertices, constraints, |[a, _]| conflict = Some(points[a]))
                .map_err(|_| MeshgenError::geometry("a coordinate is out of range", first))?;
        if let Some(place) = conflict {
            return Err(MeshgenError::geometry("the boundary touches itself", place));
        }
        let rules = rules
            .exclude_outer_faces(true)
            .with_angle_limit(AngleLimit::from_deg(25.0))
            .with_max_allowed_area(size * size)
            .with_min_required_area(
                1e-2 * self
                    .sides()
                    .map(|(_, a, b)| (b - a).norm())
                    .fold(size, f64::min)
                    .powi(2),
            )
            .with_max_additional_vertices(100_000 + 20 * count);
        if !cdt.refine(rules).refinement_complete {
            return Err(MeshgenError::geometry(
                "the domain is too narrow for well-shaped triangles of this size; it begins",
                first,
            ));
        }

        let mut used = Vec::new();
        let mut numbers = vec![None; cdt.num_vertices()];
        let number = |face| {
            cdt.face(face).vertices().map(|vertex| {
                *numbers[vertex.index()].get_or_insert_with(|| {
                    used.push(Point::from([vertex.position().x, vertex.position().y]));
                    used.len() as u32 - 1
                })
            })
        };
        let triangles = enclosed_faces(&cdt).into_iter().map(number).collect();
        Ok((used, triangles))
    }

    /// Each side, with the number of its ring.
    fn sides(&self) -> impl Iterator<Item = (usize, Point<2>, Point<2>)> {
        let rings = self.rings.iter().enumerate();
        rings.flat_map(|(k, ring)| ring_sides(ring).map(move |(a, b)| (k, a, b)))
    }

    fn side_tree(&self) -> RTree<GeomWithData<Line<[f64; 2]>, usize>> {
        let sides = self
            .sides()
            .map(|(ring, a, b)| GeomWithData::new(Line::new(a.into(), b.into()), ring));
        RTree::bulk_load(sides.collect())
    }

    /// The area, once the rings are known to be simple and apart, with each hole in the domain.
    fn checked_area(&self) -> Result<f64> {
        let mut cdt = Cdt::new();
        let mut area = 0.0;
        for (k, ring) in self.rings.iter().enumerate() {
            let name = if k == 0 { "outline" } else { "holes" };
            require(
                ring.len() >= 3,
                name,
                "a polygon with three or more corners",
                ring,
            )?;
            for corner in ring {
                require(
                    corner.iter().all(|x| x.abs() < 1e30),
                    name,
                    "finite, and below 1e30",
                    corner,
                )?;
            }
            add_ring(&mut cdt, ring).map_err(|k| {
                MeshgenError::geometry("the boundary touches or crosses itself", ring[k])
            })?;
            let twice: f64 = ring_sides(ring)
                .map(|(a, b)| (a - ring[0]).perp(&(b - a)))
                .sum();
            area += if k == 0 { 0.5 } else { -0.5 } * twice.abs();
        }
        for (k, hole) in self.rings.iter().enumerate().skip(1) {
            let holds_it = |ring: &[Point<2>]| {
                let crossings = ring_sides(ring).filter_map(|(a, b)| crossing(a, b, hole[0].y));
                crossings.filter(|&x| x > hole[0].x).count() % 2 == 1
            };
            if self
                .rings
                .iter()
                .enumerate()
                .any(|(other, ring)| other != k && holds_it(ring) != (other == 0))
            {
                return Err(MeshgenError::geometry(
                    "a hole lies outside the domain",
                    hole[0],
                ));
            }
        }
        Ok(area)
    }

    /// The points that cut each side into equal parts no longer than `size`, and those parts.
    fn boundary_points(&self, size: f64) -> (Vec<Point<2>>, Vec<[usize; 2]>) {
        let mut points = Vec::new();
        let mut edges = Vec::new();
        for ring in &self.rings {
            let first = points.len();
            for (a, b) in ring_sides(ring) {
                let parts = ((b - a).norm() / size * (1.0 - 1e-12)).ceil().max(1.0);
                points.extend((0..parts as usize).map(|k| a + (b - a) * (k as f64 / parts)));
            }
            edges.extend(
                (first..points.len())
                    .map(|k| [k, if k + 1 < points.len() { k + 1 } else { first }]),
            );
        }
        (points, edges)
    }

    /// The nodes of a shaken triangular lattice that lie well inside, found row by row.
    fn inner_points(&self, size: f64, seed: u64) -> Vec<Point<2>> {
        let origin = self.rings[0]
            .iter()
            .fold(self.rings[0][0], |lower, p| lower.inf(p));
        let level = |row: usize| origin.y + row as f64 * HEIGHT * size;
        let mut crossings = Vec::new();
        for (_, a, b) in self.sides() {
            let [low, high] =
                [a.y.min(b.y), a.y.max(b.y)].map(|y| ((y - origin.y) / (HEIGHT * size)) as usize);
            crossings.extend(
                (low..=high + 1).filter_map(|row| Some((row, crossing(a, b, level(row))?))),
            );
        }
        crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));

        let sides = self.side_tree();
        let mut random = Random::new(seed);
        let mut points = Vec::new();
        for span in crossings.chunks_exact(2) {
            let row = span[0].0;
            let shift = (span[0].0 % 2) as f64 / 2.0;
            let [first, end] =
                [span[0].1, span[1].1].map(|x| ((x - origin.x) / size - shift).ceil() as usize);
            for column in first..end {
                let node = Point::from([origin.x + (column as f64 + shift) * size, level(row)]);
                let point = node
                    + 0.25
                        * size
                        * random
                            .offset::<2>()
                            .component_mul(&Vector::<2>::new(1.0, HEIGHT));
                // The margin passes the greatest shake, so a point that left the domain is dropped too.
                if sides
                    .locate_within_distance(point.into(), (0.55 * size).powi(2))
                    .next()
                    .is_none()
                {
                    points.push(point);
                }
            }
        }
        points
    }
}

pub(crate) fn from_triangles(points: Vec<Point<2>>, triangles: &[[u32; 3]]) -> Result<Mesh<2>> {
    let mut builder = MeshBuilder::new(points);
    for triangle in triangles {
        builder.polygon(triangle);
    }
    Ok(builder.build()?)
}

fn ring_sides(ring: &[Point<2>]) -> impl Iterator<Item = (Point<2>, Point<2>)> {
    ring.iter()
        .copied()
        .zip(ring.iter().copied().cycle().skip(1))
}

/// The abscissa at which a side passes from below a level to above it, or back.
fn crossing(a: Point<2>, b: Point<2>, level: f64) -> Option<f64> {
    ((a.y > level) != (b.y > level)).then(|| a.x + (b.x - a.x) * (level - a.y) / (b.y - a.y))
}
