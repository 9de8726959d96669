//! What `solve` prints.

use polyflux_analysis::{Errors, Estimate, Measure};
use polyflux_core::Solution;
use polyflux_mesh::Point;
use serde::Serialize;
use serde_json::{Map, Value};

use super::adapt::Course;
use crate::text::{Columns, counted, digits, point};

#[derive(Serialize)]
pub(super) struct Summary {
    scheme: String,
    dimension: usize,
    cells: usize,
    unknowns: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<f64>,
    min: f64,
    max: f64,
    mean: f64,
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
    pub(super) adapt: Option<Course>,
    pub(super) solver: Solver,
    pub(super) seconds: Seconds,
    pub(super) outputs: Vec<String>,
    #[serde(skip)]
    probe_points: Vec<String>,
    /// The sides of the box that the text leaves out, since named groups cover the boundary.
    #[serde(skip)]
    pub(super) quiet_sides: Vec<String>,
    #[serde(skip)]
    pub(super) was_chosen: bool,
}

#[derive(Serialize)]
pub(super) struct Solver {
    name: String,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonlinear_iterations: Option<usize>,
}

#[derive(Serialize)]
pub(super) struct Seconds {
    pub(super) mesh: f64,
    pub(super) discretize: f64,
    pub(super) solve: f64,
    pub(super) total: f64,
}

impl Summary {
    pub(super) fn new<const D: usize>(solution: &Solution<D>, probes: &[Point<D>]) -> Self {
        let outflows = solution.boundary_fluxes().into_iter();
        let mut boundary_flux: Map<_, _> =
            outflows.map(|(name, flux)| (name, flux.into())).collect();
        // Scripts can rely on every side of the box, even one that no face lies on.
        for side in solution.mesh().box_sides() {
            boundary_flux.entry(side.name()).or_insert(0.0.into());
        }
        let (report, timings) = (solution.solver(), solution.timings());
        Self {
            scheme: solution.scheme().to_owned(),
            dimension: D,
            cells: solution.mesh().cell_count(),
            unknowns: solution.system_size(),
            time: None,
            min: solution.min(),
            max: solution.max(),
            mean: solution.mean(),
            boundary_flux,
            fixed_flux: Map::new(),
            imbalance: solution.imbalance(),
            throughput: solution.throughput(),
            probes: probes
                .iter()
                .map(|&p| solution.value_at(p).unwrap_or(f64::NAN))
                .collect(),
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
            probe_points: probes.iter().map(|p| point(p.coords.as_slice())).collect(),
            quiet_sides: Vec::new(),
            was_chosen: false,
        }
    }

    pub(super) fn text(&self) -> Columns {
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
        self.time.inspect(|&time| text.pair("t", digits(time, 10)));
        text.pair(
            "u",
            format_args!(
                "from {} to {}, mean {}",
                self.value(self.min),
                self.value(self.max),
                self.value(self.mean)
            ),
        );
        let outflows = self
            .boundary_flux
            .iter()
            .filter(|(name, _)| !self.quiet_sides.contains(name));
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
        if let Some(course) = &self.adapt {
            text.pair("adapt", course.text());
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
        let flatness = (self.max.abs().max(self.min.abs()) / (self.max - self.min)).log10();
        digits(
            u,
            if flatness < 11.0 {
                6.max(4 + flatness.ceil().max(0.0) as usize)
            } else {
                6
            },
        )
    }

    /// A flux, with a blank where another has its sign. What is lost in the imbalance, or in round-off, is 0.
    fn flux(&self, flux: &Value) -> String {
        let flux = flux.as_f64().unwrap_or(f64::NAN);
        let flux = if flux.abs() < 1e-9 * self.throughput
            && flux.abs() < 2.0 * self.imbalance.abs() + 1e-13 * self.throughput
        {
            0.0
        } else {
            flux
        };
        format!("{}{}", if flux < 0.0 { "" } else { " " }, digits(flux, 6))
    }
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
