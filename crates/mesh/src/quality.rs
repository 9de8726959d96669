//! How well a mesh suits finite volume schemes.

use std::f64::consts::FRAC_PI_2;

use serde::Serialize;

use crate::build::crosses_itself;
use crate::diamond::{Diamond, DiamondMesh};
use crate::dual::{Dual, DualMesh};
use crate::geometry::{Point, Vector, cyclic_pairs, det};
use crate::ids::VertexId;
use crate::mesh::Mesh;
use crate::parallel;
use crate::views::{Cell, Face};

/// A distance below this part of a cell's size counts as zero, since computed centres carry round-off.
const NEGLIGIBLE: f64 = 1e-9;

/// The figures by which the convergence theorems judge a mesh. Angles are in radians.
///
/// Diamonds are built on the [centres](Mesh::centre). The *two-point centres* are the same, but
/// for simplices of a mesh that carries none: there they are the circumcentres.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Quality {
    h: f64,
    regularity: f64,
    non_star_shaped_cells: usize,
    two_point_regularity: f64,
    orthogonality_defect: f64,
    delaunay_defects: usize,
    theta_star: Option<f64>,
    tau_star: Option<f64>,
    non_convex_diamonds: Option<usize>,
    overlapping_dual_cells: Option<usize>,
}

impl Quality {
    /// Measures a mesh. The figures of diamonds are `None` unless it is plane, with star-shaped cells.
    #[inline(never)]
    pub fn of<const D: usize>(mesh: &Mesh<D>) -> Self {
        let two_point = |cell: Cell<'_, D>| {
            let circumcentre = cell.circumcentre().filter(|_| mesh.centres().is_none());
            circumcentre.unwrap_or(mesh.centre(cell.id()))
        };
        let centres = mesh.map_cells(two_point);
        let factors = mesh.map_cells(|cell| regularity(cell, mesh.centre(cell.id())));
        let two_point_factors = mesh.map_cells(|cell| regularity(cell, centres[cell.index()]));
        let skews = mesh.map_faces(|face| skew(face, &centres));
        let reversed = mesh.map_faces(|face| is_reversed(face, &centres));
        let mut quality = Self {
            h: mesh.h(),
            regularity: factors.iter().copied().fold(f64::INFINITY, f64::min),
            non_star_shaped_cells: factors.iter().filter(|&&factor| factor <= 0.0).count(),
            two_point_regularity: two_point_factors.into_iter().fold(f64::INFINITY, f64::min),
            orthogonality_defect: skews.into_iter().fold(0.0, f64::max),
            delaunay_defects: count(&reversed),
            theta_star: None,
            tau_star: None,
            non_convex_diamonds: None,
            overlapping_dual_cells: None,
        };
        if let Some(Ok(diamonds)) = mesh.in_dimension().map(DiamondMesh::new) {
            quality.measure_diamonds(&diamonds);
        }
        quality
    }

    fn measure_diamonds(&mut self, mesh: &DiamondMesh) {
        let angles = mesh.diamonds().map(|diamond| diamond.angle());
        let non_convex = mesh.diamonds().filter(|diamond| !diamond.is_convex());
        self.theta_star = Some(angles.fold(FRAC_PI_2, f64::min));
        self.tau_star = Some(mesh.diamonds().map(tau).fold(0.0, f64::max));
        self.non_convex_diamonds = Some(non_convex.count());
        self.overlapping_dual_cells = Some(overlapping_dual_cells(mesh));
    }

    /// The greatest diameter of a cell.
    pub fn h(&self) -> f64 {
        self.h
    }

    /// The least d_{K,σ} / diam K, where d_{K,σ} is the signed distance from a centre to a face of its cell.
    pub fn regularity(&self) -> f64 {
        self.regularity
    }

    /// How many cells have a face that their centre does not see from inside.
    pub fn non_star_shaped_cells(&self) -> usize {
        self.non_star_shaped_cells
    }

    /// The [regularity](Self::regularity) about the two-point centres: θ of Eymard, Gallouët and
    /// Herbin (2006). It is positive when each lies inside its cell.
    pub fn two_point_regularity(&self) -> f64 {
        self.two_point_regularity
    }

    /// The greatest angle between the normal of an inner face and the line through the two-point
    /// centres of its cells. Two-point fluxes need 0.
    pub fn orthogonality_defect(&self) -> f64 {
        self.orthogonality_defect
    }

    /// How many faces have their two-point centres in the wrong order, or beyond the boundary.
    /// Between simplices, these are the faces that break Delaunay's condition.
    pub fn delaunay_defects(&self) -> usize {
        self.delaunay_defects
    }

    /// θ*: the least angle between the diagonals of a diamond (Domelevo and Omnes 2005, Hypothesis 5.5).
    pub fn theta_star(&self) -> Option<f64> {
        self.theta_star
    }

    /// τ*: the greatest angle of a half-diamond, when each diamond is halved along its better
    /// diagonal (Domelevo and Omnes 2005, Hypothesis 5.6).
    pub fn tau_star(&self) -> Option<f64> {
        self.tau_star
    }

    /// How many diamonds are not convex.
    pub fn non_convex_diamonds(&self) -> Option<usize> {
        self.non_convex_diamonds
    }

    /// How many cells of the [direct](Dual::Direct) dual mesh are folded, so that dual cells overlap.
    pub fn overlapping_dual_cells(&self) -> Option<usize> {
        self.overlapping_dual_cells
    }
}

impl DiamondMesh {
    /// The least ζ in the grading conditions (28) to (31) of Delcourte (2009), for α in [0, 1).
    ///
    /// With h the greatest diameter of a half-diamond, each has a diameter of at most
    /// ζ h^(1/(1 − α)) if it touches the `corner`, and ζ h r^α if it is at a distance r from it.
    /// A family is graded well enough for α if ζ stays bounded.
    pub fn grading_constant(&self, corner: Point<2>, alpha: f64) -> f64 {
        let triangles = || {
            self.diamonds()
                .flat_map(|diamond| halves(diamond).into_iter().flatten().flatten())
        };
        let diameter = |triangle: &[Point<2>; 3]| {
            cyclic_pairs(triangle)
                .map(|(a, b)| (b - a).norm())
                .fold(0.0, f64::max)
        };
        let primal = self
            .diamonds()
            .flat_map(|diamond| halves(diamond)[0])
            .flatten();
        let h = primal
            .map(|triangle| diameter(&triangle))
            .fold(0.0, f64::max);
        let ratio =
            |triangle: [Point<2>; 3]| match (diameter(&triangle), distance(corner, &triangle)) {
                (size, r) if r <= NEGLIGIBLE * size => size / h.powf(1.0 / (1.0 - alpha)),
                (size, r) => size / (h * r.powf(alpha)),
            };
        triangles().map(ratio).fold(0.0, f64::max)
    }
}

fn regularity<const D: usize>(cell: Cell<'_, D>, centre: Point<D>) -> f64 {
    cell.half_faces()
        .map(|side| side.distance(centre))
        .fold(f64::INFINITY, f64::min)
        / cell.diameter()
}

/// The step from the inner centre to the outer one, or to the face on the boundary, and the length below which it is noise.
fn step<const D: usize>(face: Face<'_, D>, centres: &[Point<D>]) -> (Vector<D>, f64) {
    let cell = face.inner().cell();
    let inner = centres[cell.index()];
    let outer = face
        .outer()
        .map_or(face.project(inner), |side| centres[side.cell().index()]);
    let bounds = cell.bounding_box();
    (
        outer - inner,
        NEGLIGIBLE * bounds.diameter() + 16.0 * bounds.resolution(),
    )
}

fn skew<const D: usize>(face: Face<'_, D>, centres: &[Point<D>]) -> f64 {
    let (step, noise) = step(face, centres);
    let along = step.dot(&face.normal());
    let across = (step - along * face.normal()).norm();
    if across <= noise {
        0.0
    } else {
        across.atan2(along.abs())
    }
}

fn is_reversed<const D: usize>(face: Face<'_, D>, centres: &[Point<D>]) -> bool {
    let (step, noise) = step(face, centres);
    step.dot(&face.normal()) < -noise
}

/// The halves of a diamond on each side of its primal edge, then of its dual edge; anticlockwise if it is convex.
fn halves(diamond: Diamond<'_>) -> [[Option<[Point<2>; 3]>; 2]; 2] {
    let [k, a, l, b] = diamond.corners();
    let outer = (!diamond.face().is_boundary()).then_some([a, l, b]);
    [[Some([k, a, b]), outer], [Some([k, a, l]), Some([k, l, b])]]
}

fn tau(diamond: Diamond<'_>) -> f64 {
    let widest = |[a, b, c]: [Point<2>; 3]| {
        let angle = |u: Vector<2>, v: Vector<2>| det(u, v).abs().atan2(u.dot(&v));
        angle(b - a, c - a)
            .max(angle(c - b, a - b))
            .max(angle(a - c, b - c))
    };
    let [primal, dual] =
        halves(diamond).map(|pair| pair.into_iter().flatten().map(widest).fold(0.0, f64::max));
    if diamond.is_convex() {
        primal.min(dual)
    } else {
        primal
    }
}

/// A dual cell can fold only at the ends of a diamond that is not convex.
fn overlapping_dual_cells(diamonds: &DiamondMesh) -> usize {
    let dual = DualMesh::new(diamonds, Dual::Direct);
    let mesh = diamonds.mesh();
    let is_folded = |index| {
        let id = VertexId::new(index);
        let mut faces = mesh.vertex(id).faces();
        faces.any(|face| !diamonds.diamond(face.id()).is_convex())
            && (dual.measure(id) <= 0.0 || crosses_itself(&dual.outline(id)))
    };
    count(&parallel::map(mesh.vertex_count(), is_folded))
}

fn count(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

/// The distance from a point to a triangle.
fn distance(point: Point<2>, triangle: &[Point<2>; 3]) -> f64 {
    let sides = cyclic_pairs(triangle).map(|(a, b)| (b - a, point - a));
    if sides
        .clone()
        .all(|(side, to_point)| det(side, to_point) > 0.0)
    {
        return 0.0;
    }
    let gap = |(side, to_point): (Vector<2>, Vector<2>)| {
        (to_point - side * (side.dot(&to_point) / side.norm_squared()).clamp(0.0, 1.0)).norm()
    };
    sides.map(gap).fold(f64::INFINITY, f64::min)
}
