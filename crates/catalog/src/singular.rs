//! A solution with no more regularity than H¹.

use std::f64::consts::LN_2;

use polyflux_analysis::Exact;
use polyflux_core::{
    Boundary, Condition, Field, Model, Point, Problem, Scheme, SchemeError, Vector,
};
use polyflux_mesh::{Cell, HalfFace, Mesh};
use polyflux_schemes::Tpfa;
use statrs::function::gamma::gamma_ui;

use crate::error::Result;

/// The exponent γ. Any below ½ leaves ū in H¹.
pub(crate) const GAMMA: f64 = 0.25;

/// The example of Eymard, Gallouët and Herbin (2024), on one mesh of the unit square:
///
/// ```text
/// ū = (−ln ρ)^¼ − (ln 2)^¼,    ρ = max(|x − ½|, |y − ½|),    f = 0,    F = −∇ū.
/// ```
///
/// ū is unbounded, and ∇ū is in no Lᵖ with p > 2, so no quadrature can integrate the load. Here ∇ū is
/// replaced by its exact mean over each cone from a two-point centre to a face, which is all that
/// [`Tpfa`] and [`TwoPointErrors`](polyflux_analysis::TwoPointErrors) ask of it.
#[derive(Clone, Debug)]
pub struct MinimalRegularity {
    problem: Problem<2>,
    exact: Exact<2>,
}

impl MinimalRegularity {
    /// The example on an orthogonal mesh of the unit square, each of whose cells holds its centre.
    pub fn new(mesh: &Mesh<2>) -> Result<Self> {
        let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
        let discretization = Tpfa::default().discretize(&Model::new(mesh, &problem)?)?;
        let centres: Vec<_> = mesh
            .cells()
            .map(|cell| discretization.unknowns().cell_point(cell))
            .collect();
        let is_in_square = |p: Point<2>| radius(p) <= 0.5 + 1e-9;
        let fits = |cell: Cell<'_, 2>| {
            cell.points().all(is_in_square)
                && cell
                    .half_faces()
                    .all(|side| side.distance(centres[cell.index()]) > 1e-6 * cell.diameter())
        };
        if (mesh.measure() - 1.0).abs() > 1e-9 || !mesh.cells().all(fits) {
            let what = "the example of minimal regularity, but on a mesh of the unit square whose cells hold their centres";
            return Err(SchemeError::unsupported("tpfa", what).into());
        }
        let cones_of = |cell: Cell<'_, 2>| {
            let cone = |base| Cone::new(base, centres[cell.index()]);
            cell.half_faces().map(cone).collect()
        };
        let cones = std::sync::Arc::new(ConeValues {
            mesh: mesh.clone(),
            cones: mesh.cells().map(cones_of).collect(),
        });
        let field = |sign: f64| {
            let cones = cones.clone();
            Field::batch(move |points, values| cones.fill(points, sign, values))
        };
        Ok(Self {
            problem: problem.flux_source(field(-1.0)),
            exact: Exact::new(|p| profile(radius(p)), field(1.0)),
        })
    }

    /// The problem, for that mesh alone.
    pub fn problem(&self) -> &Problem<2> {
        &self.problem
    }

    /// ū, and the means of ∇ū over that mesh's cones.
    pub fn exact(&self) -> &Exact<2> {
        &self.exact
    }
}

/// The L² norm of (−ln ρ)^γ − `zero_depth`^γ over the square where −ln ρ > `depth`.
/// With both at ln 2, it is ‖ū‖.
pub(crate) fn value_norm(gamma: f64, depth: f64, zero_depth: f64) -> f64 {
    // The integral of (−ln ρ)^p over that square is 8 ∫ ρ (−ln ρ)^p dρ.
    let moment = |p: f64| 2f64.powf(2.0 - p) * gamma_ui(p + 1.0, 2.0 * depth);
    let shift = zero_depth.powf(gamma);
    (moment(2.0 * gamma) - 2.0 * shift * moment(gamma) + shift.powi(2) * moment(0.0)).sqrt()
}

/// The L² norm of ∇(−ln ρ)^γ over the square where −ln ρ > `depth`.
pub(crate) fn gradient_norm(gamma: f64, depth: f64) -> f64 {
    (8.0 * gamma.powi(2) / (1.0 - 2.0 * gamma) * depth.powf(2.0 * gamma - 1.0)).sqrt()
}

fn offset(point: Point<2>) -> Vector<2> {
    point - Point::from([0.5, 0.5])
}

/// ρ.
fn radius(point: Point<2>) -> f64 {
    offset(point).amax()
}

/// ū as a function of ρ.
fn profile(radius: f64) -> f64 {
    (-radius.ln()).powf(GAMMA) - LN_2.powf(GAMMA)
}

/// The mean of the profile between two radii, by the upper incomplete gamma function. Where that would cancel, Simpson's rule is exact to round-off.
fn profile_mean(a: f64, b: f64) -> f64 {
    if (b - a).abs() < 1e-3 * a {
        return (profile(a) + 4.0 * profile(a.midpoint(b)) + profile(b)) / 6.0;
    }
    let primitive = |radius: f64| {
        if radius > 0.0 {
            gamma_ui(GAMMA + 1.0, -radius.ln())
        } else {
            0.0
        }
    };
    (primitive(b) - primitive(a)) / (b - a) - LN_2.powf(GAMMA)
}

/// The mean of ū along a segment, on which ρ is affine between the square's diagonals.
fn segment_mean(a: Point<2>, b: Point<2>) -> f64 {
    let crossing = |diagonal: [f64; 2]| {
        let [from, to] = [a, b].map(|end| offset(end).dot(&Vector::from(diagonal)));
        if from * to < 0.0 {
            from / (from - to)
        } else {
            0.0
        }
    };
    let mut cuts = [0.0, crossing([1.0, 1.0]), crossing([1.0, -1.0]), 1.0];
    cuts.sort_by(f64::total_cmp);
    let at = |s: f64| radius(a + s * (b - a));
    let parts = cuts.windows(2).filter(|part| part[1] - part[0] > 1e-14);
    parts
        .map(|part| (part[1] - part[0]) * profile_mean(at(part[0]), at(part[1])))
        .sum()
}

/// The mean of ∇ū over a cone, by Green's formula.
fn cone_mean(base: HalfFace<'_, 2>, apex: Point<2>) -> Vector<2> {
    let ends: Vec<_> = base.face().points().collect();
    let (a, b) = (ends[0], ends[1]);
    let along = |from: Point<2>, to: Point<2>| {
        segment_mean(from, to) * Vector::from([to.y - from.y, from.x - to.x])
    };
    (along(apex, a) + along(a, b) + along(b, apex)) / ((a - apex).perp(&(b - apex)) / 2.0)
}

/// The cone from a cell's centre to one of its faces.
struct Cone {
    apex: [f64; 2],
    /// n_{K,σ} / d_{K,σ}.
    slope: [f64; 2],
    /// The mean of ∇ū.
    mean: [f64; 2],
}

impl Cone {
    fn new(base: HalfFace<'_, 2>, apex: Point<2>) -> Self {
        Self {
            apex: apex.into(),
            slope: (base.normal() / base.distance(apex)).into(),
            mean: cone_mean(base, apex).into(),
        }
    }

    /// The affine function that is 0 at the apex and 1 on the base.
    fn progress(&self, [x, y]: [f64; 2]) -> f64 {
        (x - self.apex[0]) * self.slope[0] + (y - self.apex[1]) * self.slope[1]
    }
}

/// The cones of each cell.
struct ConeValues {
    mesh: Mesh<2>,
    cones: Vec<Vec<Cone>>,
}

impl ConeValues {
    /// How far a point is on the way from a cell's centre to its boundary, and the mean in the cone on that way.
    fn towards(&self, cell: usize, point: [f64; 2]) -> (f64, [f64; 2]) {
        let mut best = (f64::NEG_INFINITY, [f64::NAN; 2]);
        for cone in &self.cones[cell] {
            let progress = cone.progress(point);
            if progress > best.0 {
                best = (progress, cone.mean);
            }
        }
        best
    }

    fn fill(&self, points: &[Point<2>], sign: f64, values: &mut [Vector<2>]) {
        // Points come cell by cell, so most are in the cell of the one before.
        let mut cell = 0;
        for (point, value) in points.iter().zip(values) {
            let at = [point.x, point.y];
            let (progress, mut mean) = self.towards(cell, at);
            if progress > 1.0 {
                let Some(holder) = self.mesh.locate(*point) else {
                    *value = Vector::repeat(f64::NAN);
                    continue;
                };
                cell = holder.index();
                mean = self.towards(cell, at).1;
            }
            *value = Vector::<2>::new(sign * mean[0], sign * mean[1]);
        }
    }
}
