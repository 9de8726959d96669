//! Several schemes on one family of meshes, in the paper's discrete norms and in true ones.

use polyflux_analysis::{FullNorms, Measure};
use polyflux_core::Scheme;
use polyflux_plot::CurvePlot;
use polyflux_schemes::{Ddfv, Gradient, P1, Tpfa};

use super::ddfv;
use crate::error::Result;
use crate::experiments::claim::Expected;
use crate::experiments::comparison::{Comparison, order};
use crate::experiments::families::Family;
use crate::experiments::sheet::{Named, Sheet};
use crate::problems::{NamedProblem, problem};

pub(super) const INCONSISTENT_SCHEME: &str = "an inconsistent scheme in the place of DDFV";
pub(super) const POOR_SCHEME: &str = "the gradient scheme with α = 100 in the place of DDFV";
pub(super) const SWAPPED_SCHEMES: &str = "DDFV and TPFA in each other's places";
pub(super) const P1_FOR_DDFV: &str = "P1 in the place of DDFV";
pub(super) const DDFV_FOR_ALL: &str = "DDFV in the places of P1 and TPFA";

/// The paper's three schemes, and two to stand in as wrong inputs.
pub(super) struct Contestants {
    ddfv: Ddfv,
    p1: P1,
    tpfa: Tpfa,
    inconsistent: Gradient,
    poor: Gradient,
}

impl Contestants {
    pub(super) fn new() -> Self {
        Self {
            ddfv: ddfv(),
            p1: P1::default(),
            tpfa: Tpfa::default(),
            inconsistent: Gradient::default().alpha(1.0).centroid_weights(true),
            poor: Gradient::default().alpha(100.0),
        }
    }

    /// DDFV, P1 and TPFA, or what takes their places on this sheet.
    pub(super) fn on<'s, 'a: 's>(&'s self, sheet: &Sheet<'a>) -> [Named<'s, 2>; 3] {
        let schemes: [&dyn Scheme<2>; 3] = [&self.ddfv, &self.p1, &self.tpfa];
        let mut named = schemes.map(|scheme| sheet.pick(scheme));
        if sheet.is_wrong(INCONSISTENT_SCHEME) {
            named[0].1 = &self.inconsistent;
        }
        if sheet.is_wrong(POOR_SCHEME) {
            named[0].1 = &self.poor;
        }
        if sheet.is_wrong(SWAPPED_SCHEMES) {
            named[0].1 = &self.tpfa;
            named[2].1 = &self.ddfv;
        }
        if sheet.is_wrong(P1_FOR_DDFV) {
            named[0].1 = &self.p1;
        }
        if sheet.is_wrong(DDFV_FOR_ALL) {
            named[1].1 = &self.ddfv;
            named[2].1 = &self.ddfv;
        }
        named
    }
}

/// A relative error.
#[derive(Clone, Copy)]
pub(super) enum Norm {
    /// One of the paper's, which each scheme takes at points of its own.
    Discrete(Measure),
    /// ‖u − u_h‖ / ‖u‖ in L²(Ω).
    TrueValue,
    /// ‖∇u − ∇_h u_h‖ / ‖∇u‖ in L²(Ω).
    TrueGradient,
}

impl Norm {
    pub(super) const L2: Self = Self::Discrete(Measure::L2);
    pub(super) const ENERGY: Self = Self::Discrete(Measure::Energy);
    pub(super) const SAMPLED_GRADIENT: Self = Self::Discrete(Measure::Gradient);

    pub(super) fn name(self) -> String {
        match self {
            Self::Discrete(Measure::Gradient) => "sampled `gradient`".into(),
            Self::Discrete(measure) => format!("`{measure}`"),
            Self::TrueValue => "true L² error of u".into(),
            Self::TrueGradient => "true L² error of ∇u".into(),
        }
    }

    /// Its value for a solution with these full norms and these discrete errors.
    pub(super) fn of(
        self,
        full: &FullNorms,
        discrete: impl Fn(Measure) -> Option<f64>,
    ) -> Option<f64> {
        match self {
            Self::Discrete(measure) => discrete(measure),
            Self::TrueValue => Some(full.value_error() / full.exact_value()),
            Self::TrueGradient => Some(full.gradient_error() / full.exact_gradient()),
        }
    }
}

/// A [`Comparison`] that has the true norms of each solution too.
pub(super) struct Contest {
    pub(super) comparison: Comparison,
    subject: String,
    family: Family<2>,
    sizes: Vec<usize>,
    /// The scheme, the mesh's n, and the norms.
    full_norms: Vec<(String, usize, FullNorms)>,
}

impl Contest {
    /// The paper's three schemes on its smooth problem.
    pub(super) fn of_three(
        sheet: &mut Sheet<'_>,
        family: Family<2>,
        sizes: &[usize],
    ) -> Result<Self> {
        let contestants = Contestants::new();
        let schemes = contestants.on(sheet);
        Self::run(sheet, &problem("smooth")?, family, sizes, &schemes)
    }

    /// Runs the schemes, and writes both kinds of error on the sheet.
    pub(super) fn run(
        sheet: &mut Sheet<'_>,
        problem: &NamedProblem<2>,
        family: Family<2>,
        sizes: &[usize],
        schemes: &[Named<'_, 2>],
    ) -> Result<Self> {
        let exact = problem.known_solution()?;
        let mut full_norms = Vec::new();
        let comparison = Comparison::run_observed(
            sheet,
            problem,
            family,
            sizes,
            schemes,
            &mut |scheme, n, solution| {
                full_norms.push((scheme.to_owned(), n, FullNorms::of(solution, exact)?));
                Ok(())
            },
        )?;
        let contest = Self {
            comparison,
            subject: format!("`{}` on {} meshes", problem.name(), family.name),
            family,
            sizes: sizes.to_vec(),
            full_norms,
        };
        contest.tabulate(sheet);
        Ok(contest)
    }

    fn tabulate(&self, sheet: &mut Sheet<'_>) {
        let norms = [Norm::TrueValue, Norm::TrueGradient, Norm::SAMPLED_GRADIENT];
        let row = |(scheme, n, _): &(String, usize, FullNorms)| {
            let errors = norms.map(|norm| self.error(scheme, *n, norm));
            let texts = errors.map(|error| error.map_or("-".into(), |e| format!("{e:.3e}")));
            [[scheme.clone(), n.to_string()].as_slice(), &texts].concat()
        };
        sheet.table(
            format!("True relative L² errors of {}", self.subject),
            &["scheme", "n", "u", "∇u", "∇u, sampled"],
            self.full_norms.iter().map(row).collect(),
        );
    }

    /// The error of a scheme on mesh n.
    pub(super) fn error(&self, scheme: &str, n: usize, norm: Norm) -> Option<f64> {
        let run = self.comparison.at(scheme, n)?;
        let mut entries = self.full_norms.iter();
        let (_, _, full) = entries.find(|(name, size, _)| name == scheme && *size == n)?;
        norm.of(full, |measure| run.error(measure))
    }

    /// The points (h, error), if the scheme has this error on every mesh.
    pub(super) fn curve(&self, scheme: &str, norm: Norm) -> Option<Vec<(f64, f64)>> {
        let point = |&n: &usize| {
            let h = self.comparison.at(scheme, n)?.h();
            Some((h, self.error(scheme, n, norm)?))
        };
        self.sizes.iter().map(point).collect()
    }

    /// Claims an order.
    pub(super) fn order(
        &self,
        sheet: &mut Sheet<'_>,
        scheme: &str,
        norm: Norm,
        expected: Expected,
    ) {
        let name = match norm {
            Norm::Discrete(measure) => {
                self.comparison.order(sheet, scheme, measure, expected);
                return;
            }
            _ => norm.name(),
        };
        let curve = self.curve(scheme, norm);
        sheet.claim(
            format!("{scheme}, {}: order of the {name}", self.subject),
            expected,
            curve.and_then(|curve| order(&curve, self.family.spacing)),
        );
    }

    /// A rival's error over DDFV's on mesh n, each in the norm that is given for it.
    pub(super) fn lead(&self, (rival, theirs): (&str, Norm), ours: Norm, n: usize) -> Option<f64> {
        Some(self.error(rival, n, theirs)? / self.error("ddfv", n, ours)?)
    }

    /// Claims that lead on the finest mesh.
    pub(super) fn claim_lead(
        &self,
        sheet: &mut Sheet<'_>,
        (rival, theirs): (&str, Norm),
        ours: Norm,
        expected: Expected,
    ) {
        let n = self.sizes[self.sizes.len() - 1];
        sheet.claim(
            format!(
                "{rival}'s {} over ddfv's {}, on {} {n}",
                theirs.name(),
                ours.name(),
                self.family.name
            ),
            expected,
            self.lead((rival, theirs), ours, n),
        );
    }

    /// The gradient errors of some schemes against h, in the true norm and sampled.
    pub(super) fn gradient_plot(&self, schemes: &[&str]) -> CurvePlot {
        let mut plot = CurvePlot::log_log("h", "relative error of the gradient");
        for scheme in schemes {
            for (norm, kind) in [
                (Norm::TrueGradient, "true L²"),
                (Norm::SAMPLED_GRADIENT, "sampled"),
            ] {
                if let Some(curve) = self.curve(scheme, norm) {
                    plot = plot.curve(format!("{scheme}, {kind}"), curve);
                }
            }
        }
        plot
    }

    /// Draws such a plot with lines of reference slopes.
    pub(super) fn draw(
        &self,
        sheet: &mut Sheet<'_>,
        plot: CurvePlot,
        slopes: &[f64],
    ) -> Result<()> {
        let plot = slopes.iter().fold(plot, |plot, &slope| plot.slope(slope));
        let caption = format!("True and sampled gradient errors of {}", self.subject);
        sheet.figure(caption, plot.draw())
    }
}
