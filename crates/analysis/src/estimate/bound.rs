//! The terms, summed.

use polyflux_core::{Solution, SolveError};
use polyflux_mesh::{CellId, Place, parallel};

use super::border::{Edge, edges};
use super::boundary::{EdgeTerms, edge_terms};
use super::cells::{Interior, interior};
use super::edge_proof::EdgeProver;
use super::potential::potential;
use super::report::{Caveat, Estimate};
use super::residual::Cost;
use super::rigour::Rigour;
use super::setting::Setting;
use super::transport::{Network, Transport, Way};
use crate::error::AnalysisError;

/// No better transport is sought once its energy is below this part of the other terms' squares,
const NEGLIGIBLE_TRANSPORT: f64 = 1e-3;
/// or below this part of the solution's energy.
const ENERGY_ROUND_OFF: f64 = 1e-14;

/// A solution is constant if it varies by less than this part of its size.
const VALUE_ROUND_OFF: f64 = 100.0 * f64::EPSILON;

/// Bounds the error of a steady solution, of any scheme, with no exact solution.
///
/// The face fluxes are extended to the field σ of [`HdivFlux`](crate::HdivFlux), and the values to
/// a continuous [`Potential`](crate::Potential) s. With q = −Λ∇u − F the exact flux and β the Robin coefficient,
///
/// ```text
/// ‖Λ^(−½)(q − σ)‖ ≤ η,     (‖Λ^½∇(u − s)‖² + ‖r^½(u − s)‖² + ‖β^½(u − s)‖²_∂Ω)^½ ≤ η,
/// η² = Σ_K (‖Λ^(−½)(σ + Λ∇s + F)‖_K + oscillation_K + boundary_K + imbalance_K)² + terms of r and β.
/// ```
///
/// No constant in it is unknown. It assumes that r ≥ 0, that Dirichlet data are continuous, and that
/// the data are bounded. For formulas, enclosures prove this, and bound the error of each integral.
/// A closure can only be [sampled](Estimate::rests_on_samples), and must look smooth inside each cell.
/// Where an assumption fails, the result is not [guaranteed](Estimate::is_guaranteed), and says why.
/// The domain is the polygon that the mesh covers, less the fixed regions.
///
/// ```
/// use polyflux_analysis::estimate;
/// use polyflux_core::{Boundary, Condition, Problem, solve};
///
/// let problem = Problem::new().source(1.0).boundary(Boundary::All, Condition::dirichlet(0.0));
/// let mesh = polyflux_meshgen::delaunay(32, 1)?;
/// let estimate = estimate(&solve(&polyflux_schemes::Ddfv::default(), &mesh, &problem)?)?;
/// assert!(estimate.is_guaranteed() && estimate.relative() < 0.05);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn estimate(solution: &Solution<2>) -> Result<Estimate, AnalysisError> {
    /// The measured peak, for each face of the mesh.
    const FACE_BYTES: u64 = 220;
    let needed = FACE_BYTES * solution.mesh().face_count() as u64;
    polyflux_memory::require("the error bound", needed).map_err(SolveError::from)?;
    let setting = Setting::new(solution)?;
    let edges = edges(&setting);
    let potential = potential(&setting, &edges)?;
    let rigour = Rigour::new(&setting);
    let interior = interior(&setting, &potential, rigour)?;
    if let Some(cell) = setting
        .free_cells(0..interior.cells.len())
        .find(|cell| interior.cells[cell.index()].softest <= 0.0)
    {
        let requirement = format!(
            "a positive definite `diffusion` at every point of cell {}",
            cell.id()
        );
        return Err(AnalysisError::unsupported("the error bound", requirement));
    }
    let energy = interior.energies[0].max(interior.energies[1]);
    let on_edge = |edge: &Edge<'_>| {
        let prover = EdgeProver {
            setting: &setting,
            edge,
            potential: &potential,
            cell: &interior.cells[edge.side.cell().index()],
            rigour,
        };
        edge_terms(&prover, energy)
    };
    let terms: Vec<EdgeTerms> = parallel::map(edges.len(), |k| on_edge(&edges[k]))
        .into_iter()
        .collect::<Result<_, _>>()?;

    let network = Network {
        setting: &setting,
        cells: &interior.cells,
        edges: edges.iter().zip(&terms).collect(),
    };
    let rest: f64 = interior
        .cells
        .iter()
        .map(|cell| cell.mismatch.powi(2) + cell.residual.oscillation.squared())
        .sum();
    let negligible = NEGLIGIBLE_TRANSPORT * rest + ENERGY_ROUND_OFF * energy;
    let forest = network.forest();
    let transport = network.transport(&forest, negligible);
    let doubts = network.transport_doubts(&forest, negligible);
    let mut estimate = sum(&network, &transport, doubts.as_ref());
    if !estimate.bound.is_finite() {
        return Err(AnalysisError::unsupported(
            "the error bound",
            "data whose energy is a finite number",
        ));
    }
    estimate.relative = relative(&setting, estimate.bound, energy.sqrt());
    estimate.caveats = caveats(&network, &forest, &interior);
    estimate.sampled = interior.has_closures || terms.iter().any(|terms| terms.is_closure);
    estimate.guaranteed = estimate.caveats.is_empty();
    Ok(estimate)
}

/// Costs against one cell's gradient add up. Those against different sinks are orthogonal.
fn sum(network: &Network<'_, '_>, transport: &Transport, doubts: Option<&Transport>) -> Estimate {
    let mut borders = vec![(Cost::default(), 0.0); network.cells.len()];
    for (
        edge,
        EdgeTerms {
            lifting, residual, ..
        },
    ) in &network.edges
    {
        let sent = |transport: &Transport| match residual.sink > 0.0 {
            true => transport.fluxes[edge.side.face().index()],
            false => 0.0,
        };
        let absorbed = (residual.absorbed + sent(transport)).abs() + doubts.map_or(0.0, sent).abs();
        let Cost { gradient, sink } = residual.oscillation + residual.absorption(absorbed);
        let (cost, on_faces) = &mut borders[edge.side.cell().index()];
        *cost = *cost
            + *lifting
            + Cost {
                gradient,
                sink: 0.0,
            };
        *on_faces += sink * sink;
    }
    let mut parts = [0.0; 4];
    let indicator = |(k, (border, on_faces)): (usize, (Cost, f64))| {
        let mismatch = Cost {
            gradient: network.cells[k].mismatch,
            sink: 0.0,
        };
        let residual = &network.cells[k].residual;
        let absorbed = (residual.absorbed + transport.absorbed[k]).abs()
            + doubts.map_or(0.0, |doubts| doubts.absorbed[k].abs());
        let imbalance = residual.absorption(absorbed)
            + Cost {
                gradient: transport.norms[k] + doubts.map_or(0.0, |doubts| doubts.norms[k]),
                sink: 0.0,
            };
        let squares = [
            mismatch.squared(),
            residual.oscillation.squared(),
            border.squared() + on_faces,
            imbalance.squared(),
        ];
        parts
            .iter_mut()
            .zip(squares)
            .for_each(|(part, square)| *part += square);
        ((mismatch + residual.oscillation + border + imbalance).squared() + on_faces).sqrt()
    };
    let indicators: Vec<f64> = borders.into_iter().enumerate().map(indicator).collect();
    let [mismatch, oscillation, boundary, imbalance] = parts.map(f64::sqrt);
    let bound = indicators.iter().map(|eta| eta * eta).sum::<f64>().sqrt();
    Estimate {
        bound,
        relative: 0.0,
        guaranteed: false,
        sampled: false,
        caveats: Vec::new(),
        mismatch,
        oscillation,
        boundary,
        imbalance,
        indicators,
    }
}

fn relative(setting: &Setting<'_>, bound: f64, norm: f64) -> f64 {
    let solution = setting.solution;
    let model = setting.model;
    let conductance: f64 = setting
        .mesh
        .cells()
        .map(|cell| model.diffusion(cell.id()).trace())
        .sum();
    let round_off =
        VALUE_ROUND_OFF * solution.min().abs().max(solution.max().abs()) * conductance.sqrt();
    if bound.max(norm) <= round_off {
        0.0
    } else {
        bound / norm.max(f64::EPSILON * bound)
    }
}

/// The first place of each kind at which an assumption fails.
fn caveats(
    network: &Network<'_, '_>,
    forest: &[(CellId, Way)],
    interior: &Interior,
) -> Vec<Caveat> {
    let place = |cell: CellId| Place::from(network.setting.mesh.cell(cell).centroid());
    let rough_edge = |is_dirichlet: bool| {
        let (edge, _) = network
            .edges
            .iter()
            .find(|(edge, terms)| terms.is_rough && edge.is_dirichlet() == is_dirichlet)?;
        Some((
            edge.side.cell().id(),
            Place::from(edge.side.face().centroid()),
        ))
    };
    let rough_cells = interior
        .survey
        .rough_data()
        .map(|(key, cell)| Caveat::RoughData {
            key,
            cell,
            place: place(cell),
        });
    let is_reported = |key| interior.survey.rough_data().any(|rough| rough.0 == key);
    let unproved = (interior.unproved.filter(|&(key, _)| !is_reported(key)))
        .or_else(|| network.unseen_sink(forest))
        .map(|(key, cell)| Caveat::Unproved {
            key,
            cell,
            place: place(cell),
        });
    rough_cells
        .chain(unproved)
        .chain(rough_edge(false).map(|(cell, place)| Caveat::RoughData {
            key: "boundary",
            cell,
            place,
        }))
        .chain(rough_edge(true).map(|(cell, place)| Caveat::DirichletJump { cell, place }))
        .chain(
            interior
                .negative_reaction
                .map(|cell| Caveat::NegativeReaction {
                    cell,
                    place: place(cell),
                }),
        )
        .collect()
}
