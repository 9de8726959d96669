//! The figures of a solve, as data and as text.

use std::fmt::{self, Display};

use polyflux_analysis::{Errors, Estimate, Measure};
use polyflux_core::{Extremes, Solution, Warning};
use polyflux_mesh::{FaceId, Group, Point};
use serde::Serialize;
use serde_json::{Map, Value};

use super::adapt::Adaptation;
use super::plan::probe_values;
use crate::text::{Columns, counted, digits, point};

/// The figures of a solve. It serializes to what `polyflux solve --json` prints, and its text form
/// is what `polyflux solve` prints. In time, the figures are those of the last step.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    scheme: String,
    dimension: usize,
    cells: usize,
    unknowns: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<f64>,
    min: f64,
    max: f64,
    mean: f64,
    extremes: Extremes,
    source: f64,
    boundary_flux: Map<String, Value>,
    /// The flux out of each region in which u is held.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub(super) fixed_flux: Map<String, Value>,
    imbalance: f64,
    throughput: f64,
    probes: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) errors: Option<Errors>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) estimate: Option<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) adapt: Option<Adaptation>,
    pub(super) solver: Solver,
    pub(super) seconds: Seconds,
    pub(super) outputs: Vec<String>,
    pub(super) warnings: Vec<Warning>,
    #[serde(skip)]
    probe_points: Vec<String>,
    /// The sides of the box that the text leaves out, since named groups cover the boundary.
    #[serde(skip)]
    pub(super) covered_sides: Vec<String>,
    #[serde(skip)]
    pub(super) was_chosen: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Solver {
    name: String,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonlinear_iterations: Option<usize>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Seconds {
    pub(super) mesh: f64,
    pub(super) discretize: f64,
    pub(super) solve: f64,
    pub(super) total: f64,
}

impl Summary {
    /// The scheme that was used; for `auto`, its choice.
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// The number of cells, after any refinement.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The least value in a cell.
    pub fn min(&self) -> f64 {
        self.min
    }

    /// The greatest value in a cell.
    pub fn max(&self) -> f64 {
        self.max
    }

    /// The mean of u over the domain.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The least and the greatest value of u, surfaces included.
    pub fn extremes(&self) -> Extremes {
        self.extremes
    }

    /// The total source.
    pub fn source(&self) -> f64 {
        self.source
    }

    /// The total outflow through a group on the boundary or a side of the box, if one has this name.
    pub fn boundary_flux(&self, name: &str) -> Option<f64> {
        self.boundary_flux.get(name)?.as_f64()
    }

    /// The value at each point of `output.probes`.
    pub fn probes(&self) -> &[f64] {
        &self.probes
    }

    /// The files that were written.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// The reasons to doubt these figures, each once; none after a clean run. The text form leaves them out.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(super) fn new<const D: usize>(solution: &Solution<D>, probes: &[Point<D>]) -> Self {
        let report = solution.solver();
        let timings = solution.timings();
        let at_probes = probe_values(solution, probes);
        Self {
            scheme: solution.scheme().to_owned(),
            dimension: D,
            cells: solution.mesh().cell_count(),
            unknowns: solution.system_size(),
            time: None,
            min: solution.min(),
            max: solution.max(),
            mean: solution.mean(),
            // Dirichlet data may peak at a probe, between the nodes of the mesh.
            extremes: solution.extremes().including(at_probes.iter().copied()),
            source: solution.source(),
            boundary_flux: outflows(solution.boundary_fluxes(), &solution.mesh().box_sides()),
            fixed_flux: Map::new(),
            imbalance: solution.imbalance(),
            throughput: solution.throughput(),
            probes: at_probes,
            errors: None,
            estimate: None,
            adapt: None,
            solver: Solver {
                name: report.name().to_owned(),
                iterations: report.iterations(),
                residual: report.residual(),
                nonlinear_iterations: solution.nonlinear_history().len().checked_sub(1),
            },
            seconds: Seconds {
                mesh: 0.0,
                discretize: timings.discretize().as_secs_f64(),
                solve: timings.solve().as_secs_f64(),
                total: 0.0,
            },
            outputs: Vec::new(),
            warnings: Vec::new(),
            probe_points: probes.iter().map(|p| point(p.coords.as_slice())).collect(),
            covered_sides: Vec::new(),
            was_chosen: false,
        }
    }

    fn text(&self) -> Columns {
        let mut text = Columns::default();
        text.pair(
            "mesh",
            format_args!("{} in {}D", counted(self.cells, "cell"), self.dimension),
        );
        let chosen = if self.was_chosen {
            " (chosen automatically)"
        } else {
            ""
        };
        text.pair(
            "scheme",
            format_args!(
                "{}{chosen}, {}",
                self.scheme,
                counted(self.unknowns, "unknown")
            ),
        );
        text.pair("solver", self.solver.text());
        if let Some(time) = self.time {
            text.pair("t", digits(time, 10));
        }
        text.pair(
            "u",
            format_args!(
                "from {} to {}, mean {}",
                self.value(self.extremes.min()),
                self.value(self.extremes.max()),
                self.value(self.mean)
            ),
        );
        if self.source != 0.0 {
            text.pair("source", self.flux(&self.source.into()).trim_start());
        }
        let outflows = self
            .boundary_flux
            .iter()
            .filter(|(name, _)| !self.covered_sides.contains(name));
        text.section(
            "outflow",
            outflows.map(|(name, flux)| (name, self.flux(flux))),
        );
        text.section(
            "out of fixed regions",
            self.fixed_flux
                .iter()
                .map(|(name, flux)| (name, self.flux(flux))),
        );
        text.pair(
            "imbalance",
            format_args!(
                "{} of a throughput of {}",
                digits(self.imbalance, 2),
                digits(self.throughput, 3)
            ),
        );
        text.section(
            "probes",
            self.probe_points
                .iter()
                .zip(self.probes.iter().map(|&u| self.value(u))),
        );
        if let Some(errors) = self.errors {
            let each = Measure::ALL
                .iter()
                .filter_map(|&measure| Some(format!("{measure} {:.3e}", errors.get(measure)?)));
            text.pair("relative errors", each.collect::<Vec<_>>().join(", "));
        }
        if let Some(estimate) = &self.estimate {
            text.pair("estimate", estimate);
        }
        if let Some(adaptation) = &self.adapt {
            text.pair("adapt", adaptation.text());
        }
        let Seconds {
            mesh,
            discretize,
            solve,
            total,
        } = self.seconds;
        text.pair(
            "seconds",
            format_args!(
                "{total:.2} (mesh {mesh:.2}, discretize {discretize:.2}, solve {solve:.2})"
            ),
        );
        for (i, path) in self.outputs.iter().enumerate() {
            text.pair(if i == 0 { "wrote" } else { "" }, path);
        }
        text
    }

    /// A value of u, with more digits where u varies little about a large constant.
    fn value(&self, u: f64) -> String {
        const USUAL_DIGITS: usize = 6;
        const DIGITS_OF_VARIATION: usize = 4;
        // With more digits in common than this, u is constant but for round-off.
        const MOST_COMMON_DIGITS: f64 = 11.0;
        let common = (self.max.abs().max(self.min.abs()) / (self.max - self.min)).log10();
        if common < MOST_COMMON_DIGITS {
            digits(
                u,
                USUAL_DIGITS.max(DIGITS_OF_VARIATION + common.ceil().max(0.0) as usize),
            )
        } else {
            digits(u, USUAL_DIGITS)
        }
    }

    /// A flux, with a blank where another has its sign. What is lost in the imbalance, or in round-off, is 0.
    fn flux(&self, flux: &Value) -> String {
        // Parts of the throughput: the error of a long sum, and the most that is ever shown as 0.
        const ROUND_OFF: f64 = 1e-13;
        const NEGLIGIBLE: f64 = 1e-9;
        let noise = 2.0 * self.imbalance.abs() + ROUND_OFF * self.throughput;
        let flux = flux.as_f64().unwrap_or(f64::NAN);
        let is_lost = flux.abs() < noise && flux.abs() < NEGLIGIBLE * self.throughput;
        let flux = if is_lost { 0.0 } else { flux };
        format!("{}{}", if flux < 0.0 { "" } else { " " }, digits(flux, 6))
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.text().fmt(f)
    }
}

/// Scripts can rely on every side of the box, even one that no face lies on.
fn outflows(by_name: Vec<(String, f64)>, sides: &[Group<FaceId>]) -> Map<String, Value> {
    let mut outflows: Map<_, _> = by_name
        .into_iter()
        .map(|(name, flux)| (name, flux.into()))
        .collect();
    for side in sides {
        outflows.entry(side.name()).or_insert(0.0.into());
    }
    outflows
}

impl Solver {
    fn text(&self) -> String {
        let counts = [
            (Some(self.iterations), "iteration"),
            (self.nonlinear_iterations, "nonlinear iteration"),
        ];
        let counts: String = counts
            .into_iter()
            .filter_map(|(n, what)| {
                n.filter(|&n| n > 0)
                    .map(|n| format!(", {}", counted(n, what)))
            })
            .collect();
        format!("{}{counts}, residual {:.1e}", self.name, self.residual)
    }
}
