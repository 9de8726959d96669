//! The figures of a solve, as data and as text.

mod text;

use std::collections::{HashMap, HashSet};

use polyflux_analysis::{Errors, Estimate};
use polyflux_core::{Balance, BoundaryFigures, Extremes, RegionFigures, Solution, Warning};
use polyflux_mesh::{FaceId, Group, Point};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::adapt::Adaptation;
use super::plan::probe_values;
use crate::text::point;

/// The figures of a solve. It serializes to what `polyflux solve --json` prints, and its text form
/// is what `polyflux solve` prints. In time, the figures are those of the last step.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    scheme: String,
    dimension: usize,
    cells: usize,
    /// How many of the cells are active, unless all are.
    #[serde(skip_serializing_if = "Option::is_none")]
    active_cells: Option<usize>,
    unknowns: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) steps: Option<usize>,
    min: f64,
    max: f64,
    mean: f64,
    extremes: Extremes,
    source: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    removed: Option<f64>,
    boundary_flux: Map<String, Value>,
    /// The flux out of each region in which u is held.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub(super) fixed_flux: Map<String, Value>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    interface_flux: Map<String, Value>,
    #[serde(serialize_with = "by_name")]
    regions: Vec<(String, RegionFigures)>,
    #[serde(serialize_with = "by_name")]
    boundaries: Vec<(String, BoundaryFigures)>,
    imbalance: f64,
    throughput: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) balance: Option<Balance>,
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
    /// The groups that the case names. The text prefers them, if it has no room for all.
    #[serde(skip)]
    pub(super) named_groups: HashSet<String>,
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

    /// The number of those cells that are not inactive.
    pub fn active_cells(&self) -> usize {
        self.active_cells.unwrap_or(self.cells)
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

    /// What a reaction and the withdrawing sinks of a flow remove, if the case has either.
    pub fn removed(&self) -> Option<f64> {
        self.removed
    }

    /// The total outflow through a group on the boundary or a side of the box, if one has this name.
    pub fn boundary_flux(&self, name: &str) -> Option<f64> {
        self.boundary_flux.get(name)?.as_f64()
    }

    /// The measure, mean, extremes and source of each cell group.
    pub fn regions(&self) -> &[(String, RegionFigures)] {
        &self.regions
    }

    /// Those of the cell group with this name, if there is one.
    pub fn region(&self, name: &str) -> Option<RegionFigures> {
        find(&self.regions, name)
    }

    /// The measure, mean and extremes of each boundary that has an [outflow](Self::boundary_flux).
    pub fn boundaries(&self) -> &[(String, BoundaryFigures)] {
        &self.boundaries
    }

    /// Those of the boundary with this name, if there is one.
    pub fn boundary(&self, name: &str) -> Option<BoundaryFigures> {
        find(&self.boundaries, name)
    }

    /// The flux through an interface, or what it gives off if it holds a value or has a source.
    pub fn interface_flux(&self, name: &str) -> Option<f64> {
        self.interface_flux.get(name)?.as_f64()
    }

    /// The number of time steps that were taken, if the case is in time.
    pub fn steps(&self) -> Option<usize> {
        self.steps
    }

    /// The balance of the whole run, if the case is in time.
    pub fn balance(&self) -> Option<Balance> {
        self.balance
    }

    /// The value at each point of `output.probes`.
    pub fn probes(&self) -> &[f64] {
        &self.probes
    }

    /// The error bound, if the case asks for it.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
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
        let boundary_flux = outflows(solution.boundary_fluxes(), &solution.mesh().box_sides());
        Self {
            scheme: solution.scheme().to_owned(),
            dimension: D,
            cells: solution.mesh().cell_count(),
            active_cells: (solution.model().has_inactive_cells())
                .then(|| solution.model().active_cells().count()),
            unknowns: solution.system_size(),
            time: None,
            steps: None,
            balance: None,
            min: solution.min(),
            max: solution.max(),
            mean: solution.mean(),
            // Dirichlet data may peak at a probe, between the nodes of the mesh.
            extremes: solution.extremes().including(at_probes.iter().copied()),
            source: solution.source(),
            removed: solution.removed(),
            regions: solution.regions(),
            boundaries: boundaries(&boundary_flux, solution.boundaries()),
            boundary_flux,
            fixed_flux: Map::new(),
            interface_flux: outflows(solution.interface_fluxes(), &[]),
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
            named_groups: HashSet::new(),
            was_chosen: false,
        }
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

/// The figures of each boundary that has an outflow, in the same order.
fn boundaries(
    outflows: &Map<String, Value>,
    figures: Vec<(String, BoundaryFigures)>,
) -> Vec<(String, BoundaryFigures)> {
    let figures: HashMap<_, _> = figures.into_iter().collect();
    let named = |name: &String| (name.clone(), figures.get(name).copied().unwrap_or_default());
    outflows.keys().map(named).collect()
}

fn by_name<S: Serializer>(
    groups: &[(String, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(groups.iter().map(|(name, figures)| (name, figures)))
}

fn find<T: Copy>(groups: &[(String, T)], name: &str) -> Option<T> {
    (groups.iter()).find_map(|(own, figures)| (own == name).then_some(*figures))
}
