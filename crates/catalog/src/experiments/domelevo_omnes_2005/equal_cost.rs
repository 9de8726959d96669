//! DDFV against P1 for the same work. The paper times conjugate gradients; here their work is counted.

use std::f64::consts::SQRT_2;

use polyflux_analysis::{Errors, FullNorms};
use polyflux_core::{CsrMatrix, Driver};
use polyflux_plot::CurvePlot;

use super::contest::{Contestants, Norm};
use super::roughly;
use crate::error::Result;
use crate::experiments::claim::Expected::{self, Between};
use crate::experiments::claim::{Origin, number};
use crate::experiments::families::Family;
use crate::experiments::sheet::{Named, Sheet, Size};
use crate::problems::problem;

/// The fall in the residual that ends the count: the usual √ε, far below any error here.
const RESIDUAL_FALL: f64 = 1e-8;

/// Halving h takes 4 times the unknowns and twice the iterations. Within √8 of one mesh's work,
/// that mesh is the nearest in cost.
const NEAREST_MESH: Expected = Between(0.25 * SQRT_2, 2.0 * SQRT_2);

const NORMS: [Norm; 4] = [
    Norm::SAMPLED_GRADIENT,
    Norm::TrueGradient,
    Norm::L2,
    Norm::TrueValue,
];

/// What one solve costs, and what it buys.
struct Trial {
    scheme: String,
    n: usize,
    unknowns: usize,
    nonzeros: usize,
    iterations: Option<usize>,
    errors: Errors,
    full_norms: FullNorms,
}

impl Trial {
    fn run((name, scheme): Named<'_, 2>, family: Family<2>, n: usize) -> Result<Self> {
        let smooth = problem("smooth")?;
        let exact = smooth.known_solution()?;
        let mesh = family.mesh(n)?;
        let driver = Driver::new();
        let system = driver.assemble(scheme, &mesh, smooth.problem())?;
        let solution = driver.solve(scheme, &mesh, smooth.problem())?;
        Ok(Self {
            scheme: name.into(),
            n,
            unknowns: system.matrix().nrows(),
            nonzeros: system.matrix().nnz(),
            iterations: conjugate_gradient_iterations(system.matrix(), system.right_side()),
            errors: Errors::of(&solution, exact)?,
            full_norms: FullNorms::of(&solution, exact)?,
        })
    }

    /// The multiplications of conjugate gradients. An iteration has one product with the matrix, two
    /// scalar products and three updates of a vector.
    fn work(&self) -> f64 {
        let per_iteration = (self.nonzeros + 5 * self.unknowns) as f64;
        self.iterations.map_or(f64::NAN, |count| count as f64) * per_iteration
    }

    fn error(&self, norm: Norm) -> f64 {
        let error = norm.of(&self.full_norms, |measure| self.errors.get(measure));
        error.unwrap_or(f64::NAN)
    }

    fn row(&self) -> Vec<String> {
        let cost = [
            self.scheme.clone(),
            self.n.to_string(),
            self.unknowns.to_string(),
            self.nonzeros.to_string(),
            self.iterations
                .map_or("-".into(), |count| count.to_string()),
            format!("{:.2e}", self.work()),
        ];
        let errors = NORMS.map(|norm| format!("{:.3e}", self.error(norm)));
        [cost.as_slice(), &errors].concat()
    }
}

/// The iterations that plain conjugate gradients take from zero, if they end within one for each unknown.
fn conjugate_gradient_iterations(matrix: &CsrMatrix<f64>, right_side: &[f64]) -> Option<usize> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut residual = right_side.to_vec();
    let mut direction = residual.clone();
    let mut product = vec![0.0; residual.len()];
    let mut square = dot(&residual, &residual);
    let goal = square * RESIDUAL_FALL.powi(2);
    for iteration in 0..=residual.len() {
        if square <= goal {
            return Some(iteration);
        }
        for (sum, row) in product.iter_mut().zip(matrix.row_iter()) {
            let entries = row.col_indices().iter().zip(row.values());
            *sum = entries.map(|(&j, a)| a * direction[j]).sum();
        }
        let step = square / dot(&direction, &product);
        for (r, q) in residual.iter_mut().zip(&product) {
            *r -= step * q;
        }
        let previous = std::mem::replace(&mut square, dot(&residual, &residual));
        for (p, r) in direction.iter_mut().zip(&residual) {
            *p = r + square / previous * *p;
        }
    }
    None
}

/// DDFV on one mesh, and P1 on that mesh and the next.
struct Duel {
    family: Family<2>,
    ddfv: Trial,
    p1: [Trial; 2],
}

impl Duel {
    fn run(ddfv: Named<'_, 2>, p1: Named<'_, 2>, family: Family<2>, n: usize) -> Result<Self> {
        Ok(Self {
            family,
            ddfv: Trial::run(ddfv, family, n)?,
            p1: [Trial::run(p1, family, n)?, Trial::run(p1, family, 2 * n)?],
        })
    }

    fn subject(&self) -> String {
        format!("{} {}", self.family.name, self.ddfv.n)
    }

    /// P1's error over DDFV's at DDFV's cost. Between its two meshes, P1's error is a power of its cost.
    fn lead(&self, norm: Norm, cost: fn(&Trial) -> f64) -> f64 {
        let [coarse, fine] = &self.p1;
        let share = (cost(&self.ddfv) / cost(coarse)).ln() / (cost(fine) / cost(coarse)).ln();
        let error = coarse.error(norm).powf(1.0 - share) * fine.error(norm).powf(share);
        error / self.ddfv.error(norm)
    }

    fn claim_lead(&self, sheet: &mut Sheet<'_>, norm: Norm, expected: Expected) {
        sheet.claim(
            format!(
                "p1's {} over ddfv's, for the work of ddfv on {}",
                norm.name(),
                self.subject()
            ),
            expected,
            self.lead(norm, Trial::work),
        );
    }

    fn tabulate(&self, sheet: &mut Sheet<'_>, tpfa: Option<&Trial>) {
        let errors = ["sampled ∇u", "true ∇u", "l2", "true u"];
        let costs = ["scheme", "n", "unknowns", "nonzeros", "iterations", "work"];
        let trials = [&self.ddfv].into_iter().chain(&self.p1).chain(tpfa);
        sheet.table(
            format!("Costs and relative errors on {} meshes", self.family.name),
            &[costs.as_slice(), &errors].concat(),
            trials.map(Trial::row).collect(),
        );
        let row = |rule: &str, lead: &dyn Fn(Norm) -> f64| {
            let leads = NORMS.map(|norm| number(lead(norm), 3));
            [[rule.to_owned()].as_slice(), &leads].concat()
        };
        sheet.table(
            format!("P1's error over that of DDFV on {}", self.subject()),
            &[["P1 has"].as_slice(), &errors].concat(),
            vec![
                row("the same work", &|norm| self.lead(norm, Trial::work)),
                row("as many nonzeros", &|norm| {
                    self.lead(norm, |trial| trial.nonzeros as f64)
                }),
                row("the next mesh, as in the paper", &|norm| {
                    self.p1[1].error(norm) / self.ddfv.error(norm)
                }),
            ],
        );
    }
}

pub(super) fn equal_cost(sheet: &mut Sheet<'_>) -> Result<()> {
    let contestants = Contestants::new();
    let [ddfv, p1, tpfa] = contestants.on(sheet);
    let doublings = usize::from(sheet.size == Size::Full);

    // The Delaunay meshes are the ones like the paper's, and n = 96 is the first with its lead of 8 on one mesh.
    let delaunay = Duel::run(ddfv, p1, Family::DELAUNAY, 96 << doublings)?;
    delaunay.tabulate(sheet, None);
    sheet.claim(
        format!(
            "ddfv's work on {}, over p1's on the next mesh",
            delaunay.subject()
        ),
        NEAREST_MESH,
        delaunay.ddfv.work() / delaunay.p1[1].work(),
    );
    delaunay.claim_lead(sheet, Norm::SAMPLED_GRADIENT, Between(4.0, 5.0));
    delaunay.claim_lead(sheet, Norm::L2, roughly(0.25));
    // In one norm for both, P1 leads, by less than one halving of h.
    sheet.with_origin(Origin::Own, |sheet| {
        delaunay.claim_lead(sheet, Norm::TrueGradient, Between(0.5, 1.0));
    });

    // The paper's factor for TPFA is for meshes that suit it. On others its matrix is ill-conditioned.
    let acute = Duel::run(ddfv, p1, Family::ACUTE, 16 << doublings)?;
    let tpfa = Trial::run(tpfa, Family::ACUTE, acute.ddfv.n)?;
    acute.tabulate(sheet, Some(&tpfa));
    sheet.claim(
        format!("ddfv's work over tpfa's, on {}", acute.subject()),
        roughly(3.0),
        acute.ddfv.work() / tpfa.work(),
    );
    plot(sheet, &delaunay, ddfv)
}

/// Draws the gradient errors against the work, with DDFV on one coarser mesh to make a curve.
fn plot(sheet: &mut Sheet<'_>, duel: &Duel, ddfv: Named<'_, 2>) -> Result<()> {
    let coarser = Trial::run(ddfv, duel.family, duel.ddfv.n / 4)?;
    let mut plot = CurvePlot::log_log("multiplications", "relative error of the gradient");
    for trials in [[&coarser, &duel.ddfv], duel.p1.each_ref()] {
        for (norm, kind) in [
            (Norm::TrueGradient, "true L²"),
            (Norm::SAMPLED_GRADIENT, "sampled"),
        ] {
            let points = trials.map(|trial| (trial.work(), trial.error(norm)));
            plot = plot.curve(format!("{}, {kind}", trials[0].scheme), points);
        }
    }
    sheet.figure("Error against work, on Delaunay triangles", plot.draw())
}
