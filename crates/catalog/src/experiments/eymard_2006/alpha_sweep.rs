//! The errors against α: Figure 2.

use polyflux_analysis::{Errors, Measure, least_squares_order};
use polyflux_plot::CurvePlot;
use polyflux_schemes::Gradient;

use super::SOURCE;
use crate::error::Result;
use crate::experiments::claim::Expected::{AtLeast, Near};
use crate::experiments::claim::{Origin, number};
use crate::experiments::families::Family;
use crate::experiments::sheet::{Experiment, Sheet};
use crate::manufactured::Manufactured;
use crate::problems::{NamedProblem, problem};

pub(in crate::experiments) const ALPHA_SWEEP: Experiment = Experiment {
    name: "alpha-sweep",
    title: "The best α",
    source: SOURCE,
    description: "The error of the gradient scheme depends on α. The paper finds that the best α does not move with \
        the mesh, and that for u it lies beyond 1, the least eigenvalue of Λ, up to which convergence is proved. We \
        find the same, but for the gradient on triangles. That error hardly feels α, and its least point does move; \
        the table shows how far, and what it costs to keep the α of the coarsest mesh. Both errors are sampled.",
    wrong_inputs: &[SHRINKING_TENSOR],
    run: alpha_sweep,
};

/// With it the best α is proportional to h.
const SHRINKING_TENSOR: &str = "a tensor that shrinks with the mesh";

/// The scheme's errors are sums of powers of √h. So a best α that moves with the mesh goes as h^p with
/// |p| ≥ ½, and one that does not has p = 0. This is halfway.
const DRIFT: f64 = 0.25;

/// The reference gives the best α to the nearest half.
const REFERENCE_ROUNDING: f64 = 0.25;

/// Points (α, error).
type Curve = Vec<(f64, f64)>;

const MEASURES: [Measure; 2] = [Measure::L2, Measure::Gradient];

/// Case 1 for a mesh that is so many times finer than the first.
fn case_1(sheet: &Sheet<'_>, refinement: usize) -> Result<NamedProblem<2>> {
    if !sheet.is_wrong(SHRINKING_TENSOR) {
        return problem("bubble");
    }
    let scale = 0.5 / refinement as f64;
    let tensor = [[1.5, 0.5], [0.5, 1.5]].map(|row| row.map(|entry| scale * entry));
    let u = Manufactured::new("16*x*(1 - x)*y*(1 - y)".parse()?);
    NamedProblem::manufactured("bubble", "", &u.diffusion(tensor))
}

/// Each of the errors against α, for α from ¼ to 8 in steps of 12%.
fn sweep(named: &NamedProblem<2>, family: Family<2>, n: usize) -> Result<[Curve; 2]> {
    let mesh = family.mesh(n)?;
    let mut curves = [Vec::new(), Vec::new()];
    for alpha in (-12..=18).map(|step| (f64::from(step) / 6.0).exp2()) {
        let scheme = Gradient::default().alpha(alpha);
        let solution = polyflux_core::solve(&scheme, &mesh, named.problem())?;
        let errors = Errors::of(&solution, named.known_solution()?)?;
        curves[0].push((alpha, errors.l2()));
        curves[1].push((alpha, errors.gradient()));
    }
    Ok(curves)
}

fn lowest(curve: &Curve) -> Option<usize> {
    (0..curve.len()).min_by(|&i, &j| curve[i].1.total_cmp(&curve[j].1))
}

/// What it costs to keep the best α of an earlier curve: the error there, over the least.
fn regret(earlier: &Curve, curve: &Curve) -> Option<f64> {
    Some(curve[lowest(earlier)?].1 / curve[lowest(curve)?].1)
}

/// Where a curve is least, by a parabola in ln α through the squares about its least point; `None` at an end.
fn best(curve: &Curve) -> Option<f64> {
    let least = lowest(curve)?;
    let before = curve[least.checked_sub(1)?];
    let at = curve[least];
    let after = *curve.get(least + 1)?;
    let [a, b, c] = [before, at, after].map(|point| point.1.powi(2));
    Some(at.0 * (after.0 / at.0).powf((a - c) / (2.0 * (a - 2.0 * b + c))))
}

/// One error against α, on each mesh of a family.
struct Sweeps<'a> {
    family: &'static str,
    measure: Measure,
    sizes: &'a [usize],
    curves: Vec<&'a Curve>,
}

impl Sweeps<'_> {
    fn bests(&self) -> Option<Vec<f64>> {
        self.curves.iter().map(|curve| best(curve)).collect()
    }

    /// The p of h^p that fits the best α.
    fn drift(&self) -> Option<f64> {
        let steps = self.sizes.iter().map(|&n| 1.0 / n as f64);
        least_squares_order(steps.zip(self.bests()?))
    }

    fn judge(&self, sheet: &mut Sheet<'_>) {
        let Self {
            family, measure, ..
        } = *self;
        let subject = format!("gradient on {family} meshes: the best α for `{measure}`");
        let bests = self.bests().unwrap_or_default();
        let on_squares = family == Family::<2>::CARTESIAN.name;
        // For the gradient on triangles we do not find what the paper does, so there the table speaks alone.
        if on_squares || measure == Measure::L2 {
            let claim = format!("{subject} goes as h to the power");
            sheet.claim(claim, Near(0.0, DRIFT), self.drift());
        }
        if measure == Measure::L2 {
            let least = bests.iter().copied().reduce(f64::min);
            sheet.claim(format!("{subject}, at its least"), AtLeast(1.0), least);
        }
        if on_squares {
            let reference = if measure == Measure::L2 { 2.0 } else { 1.5 };
            sheet.with_origin(Origin::Reference, |sheet| {
                sheet.claim(
                    format!("{subject}, on the finest"),
                    Near(reference, REFERENCE_ROUNDING),
                    bests.last().copied(),
                );
            });
        }
    }

    fn row(&self) -> Vec<String> {
        let text = |value: Option<f64>, digits| number(value.unwrap_or(f64::NAN), digits);
        let sizes: Vec<_> = self.sizes.iter().map(usize::to_string).collect();
        let bests: Vec<_> = self.curves.iter().map(|c| text(best(c), 3)).collect();
        let regrets = self.curves.iter().filter_map(|c| regret(self.curves[0], c));
        vec![
            self.family.into(),
            format!("`{}`", self.measure),
            sizes.join(", "),
            bests.join(", "),
            text(self.drift(), 2),
            text(regrets.reduce(f64::max), 5),
        ]
    }

    fn plot(&self, sheet: &mut Sheet<'_>) -> Result<()> {
        let Self {
            family, measure, ..
        } = *self;
        let mut plot = CurvePlot::log_log("α", format!("{measure} error"));
        for (n, &curve) in self.sizes.iter().zip(&self.curves) {
            plot = plot.curve(format!("n = {n}"), curve.clone());
        }
        let caption = format!("The `{measure}` error against α, on {family} meshes");
        sheet.figure(caption, plot.draw())
    }
}

fn alpha_sweep(sheet: &mut Sheet<'_>) -> Result<()> {
    let families = [
        (Family::CARTESIAN, sheet.levels(&[10, 20, 40, 80], 2, 3)),
        (Family::ACUTE, sheet.levels(&[4, 8, 16, 32], 2, 3)),
    ];
    let mut rows = Vec::new();
    for (family, sizes) in families {
        let by_mesh = sizes
            .iter()
            .map(|&n| sweep(&case_1(sheet, n / sizes[0])?, family, n))
            .collect::<Result<Vec<_>>>()?;
        for (k, measure) in MEASURES.into_iter().enumerate() {
            let sweeps = Sweeps {
                family: family.name,
                measure,
                sizes,
                curves: by_mesh.iter().map(|curves| &curves[k]).collect(),
            };
            sweeps.judge(sheet);
            sweeps.plot(sheet)?;
            rows.push(sweeps.row());
        }
    }
    let columns = [
        "mesh",
        "error",
        "n",
        "best α",
        "as a power of h",
        "error at the first α, over the least",
    ];
    sheet.table("The best α for `bubble`", &columns, rows);
    Ok(())
}
