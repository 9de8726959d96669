//! The terms of the bound on the border: where s misses Dirichlet data, and σ misses flux or Robin data.

use polyflux_core::Point;
use polyflux_mesh::Quadrature;

use super::edge_proof::{EdgeProver, NaturalSums};
use super::energy::Stiffness;
use super::residual::{Cost, Residual};
use super::rigour::Given;
use super::setting::POINCARE;
use crate::error::AnalysisError;
use crate::hdiv::{ends, inverse};

/// Data that can only be sampled are so on at least this many parts across the domain, so as not to
/// miss a narrow peak.
const PARTS_ACROSS: f64 = 256.0;
/// A Dirichlet edge has at least this many, since its lifting takes slopes from them.
const LEAST_DIRICHLET_PARTS: usize = 8;
/// An edge is cut into twice as many parts until its integrals change by less than this.
const SETTLED: f64 = 0.02;
const MOST_PARTS: usize = 1024;
/// The sums of a lifting rise to their limit. This many more steps cover even the slow rise of r^(2/3).
const FURTHER_STEPS: f64 = 4.0;

/// A term below this part of the solution's energy norm is round-off.
const NOISE: f64 = 1e-9;
/// The relative rounding of a prescribed value, and of the point at which it is taken.
const VALUE_ROUND_OFF: f64 = 16.0 * f64::EPSILON;
/// That of a residual's spread, which is the root of a difference of squares.
const SPREAD_ROUND_OFF: f64 = 1e-7;
/// That of an exchange, against the Robin coefficient times u.
const EXCHANGE_ROUND_OFF: f64 = 1e-14;

#[derive(Clone, Copy, Default)]
pub(super) struct EdgeTerms {
    /// On a Dirichlet edge, the energy of a function that lifts g − s into the triangle.
    pub(super) lifting: Cost,
    /// On any other, of ρ = σ·n − (the outflow that the condition gives for s).
    pub(super) residual: Residual,
    /// At least what the samples miss of |∫ ρ|. It counts as a source in the edge's triangle.
    pub(super) doubt: f64,
    /// Whether the Robin coefficient may be positive.
    pub(super) may_exchange: bool,
    /// Whether the data jump, or are too singular to integrate.
    pub(super) is_rough: bool,
    /// Whether they are functions that can only be sampled.
    pub(super) is_closure: bool,
}

/// `energy` is the solution's, beside which data may be mere round-off.
pub(super) fn edge_terms(on: &EdgeProver<'_>, energy: f64) -> Result<EdgeTerms, AnalysisError> {
    let across = on.edge.side.face().measure() / on.setting.mesh.bounding_box().diameter();
    let parts = (PARTS_ACROSS * across).ceil() as usize;
    let given = on.edge.given();
    let mut terms = match on.edge.is_dirichlet() {
        true => dirichlet(on, given, parts.max(LEAST_DIRICHLET_PARTS), energy)?,
        false => natural(on, given, parts.max(1), energy)?,
    };
    terms.is_closure = given == Given::Closure;
    Ok(terms)
}

/// The last two results of doubling the `parts` until they are `settled`, or else the first alone.
fn settle<T: Copy>(
    mut parts: usize,
    integrate: impl Fn(usize) -> Result<T, AnalysisError>,
    is_settled: impl Fn(&T, &T) -> bool,
) -> Result<(Option<T>, T), AnalysisError> {
    let first = integrate(parts)?;
    let mut coarse = first;
    while parts < MOST_PARTS {
        parts *= 2;
        let fine = integrate(parts)?;
        if is_settled(&coarse, &fine) {
            return Ok((Some(coarse), fine));
        }
        coarse = fine;
    }
    Ok((None, first))
}

/// Lifts d = g − s. Only where two conditions disagree at a vertex is d not zero at an end.
fn dirichlet(
    on: &EdgeProver<'_>,
    given: Given,
    parts: usize,
    energy: f64,
) -> Result<EdgeTerms, AnalysisError> {
    let edge = on.edge;
    let tensor = on.tensor();
    let hats = edge.triangle.hat_gradients();
    let (j, k) = ends(edge.rank);
    let conductance = on.cell.stiffest
        * edge.triangle.area
        * (hats[j].dot(&(tensor * hats[j])) + hats[k].dot(&(tensor * hats[k])));
    let [a, b] = [0.0, 1.0].map(|t| edge.trace(on.potential, t));
    let blur = edge.side.face().centroid().coords.amax() / edge.side.face().measure();
    let size = on.setting.level.abs() + a.abs() + b.abs() + (b - a).abs() * blur;
    let rounding = VALUE_ROUND_OFF * size * parts as f64;
    let noise = NOISE.powi(2) * energy + conductance * rounding.powi(2);

    let g = edge.values(&[0.0, 1.0])?;
    let [start, end] = [g[0] - a, g[1] - b];
    let disagrees = conductance * (start * start + end * end) > noise;
    if given == Given::Formula
        && let Some(lifting) = on.lifting([start, end])?
    {
        return Ok(EdgeTerms {
            lifting,
            is_rough: disagrees,
            ..EdgeTerms::default()
        });
    }

    let integrate = |parts: usize| {
        let fractions: Vec<f64> = (0..=parts).map(|i| i as f64 / parts as f64).collect();
        let mut d = edge.values(&fractions)?;
        for (g, &t) in d.iter_mut().zip(&fractions) {
            *g = (*g - edge.trace(on.potential, t)) - (start + t * (end - start));
        }
        let length = (parts as f64).recip();
        let pairs = d.windows(2).zip(fractions);
        let energies = pairs.map(|(d, t)| edge.lifted(tensor, on.cell, t, length, [d[0], d[1]]));
        Ok(energies.fold([0.0; 2], |sum, one| [sum[0] + one[0], sum[1] + one[1]]))
    };
    let is_settled = |coarse: &[f64; 2], fine: &[f64; 2]| {
        (fine[0] - coarse[0]).abs() <= 2.0 * SETTLED * fine[0] + noise
    };
    let (coarse, fine) = settle(parts, integrate, is_settled)?;
    let rise = |i: usize| coarse.map_or(0.0, |coarse| (fine[i] - coarse[i]).abs());
    let [gradient, sink] = [0, 1].map(|i| (fine[i] + FURTHER_STEPS * rise(i)).sqrt());
    Ok(EdgeTerms {
        lifting: Cost { gradient, sink },
        is_rough: given == Given::Formula || coarse.is_none() || disagrees,
        ..EdgeTerms::default()
    })
}

/// On an edge e of a triangle T, ‖v − v̄_T‖²_e ≤ (C² + C) h² |e|/|T| ‖∇v‖²_T, where C is Poincaré's constant.
/// The linear part of ρ often costs less, as the normal trace of the curl of the edge's bubble.
fn natural(
    on: &EdgeProver<'_>,
    given: Given,
    parts: usize,
    energy: f64,
) -> Result<EdgeTerms, AnalysisError> {
    let triangle = &on.edge.triangle;
    let length = on.edge.side.face().measure();
    let tensor = on.tensor();
    let shape = POINCARE * (POINCARE + 1.0) * length / triangle.area;
    let trace = triangle.diameter(&inverse(tensor)) * (shape / on.cell.softest).sqrt();
    let proved = match given {
        Given::Formula => on.natural(trace)?,
        _ => None,
    };
    let (sums, is_rough) = match proved {
        Some(sums) => (sums, false),
        None => {
            let (sums, is_rough) = sampled(on, parts, NOISE * energy.sqrt() / trace)?;
            (sums, is_rough || given == Given::Formula)
        }
    };
    let NaturalSums { moments, slope, .. } = sums;

    let bubble = Stiffness::new(triangle, tensor).diagonal()[3];
    let curl = (bubble / (tensor.determinant() * on.cell.softest)).sqrt();
    let rest = (moments.variation(0) - slope * slope * length / 3.0)
        .max(0.0)
        .sqrt();
    let mut costs = [0, 1].map(|which| trace * moments.variation(which).sqrt());
    costs[0] = costs[0].min(slope.abs() * length / 4.0 * curl + trace * rest);
    let mut residual = Residual::new(&moments, moments.totals[0], |which| costs[which]);

    // A strong Robin coefficient takes all that the samples miss for less.
    let in_sink = moments.least_sink.sqrt().recip();
    let mut doubt = 0.0;
    if in_sink < trace {
        residual.oscillation.sink += in_sink * sums.square.sqrt();
    } else {
        residual.oscillation.gradient += trace * sums.square.sqrt();
        doubt = sums.total;
    }
    Ok(EdgeTerms {
        residual,
        doubt,
        may_exchange: sums.most_transfer > 0.0,
        is_rough,
        ..EdgeTerms::default()
    })
}

/// The sums on ever more equal parts, and whether they fail to settle to within the `noise`.
fn sampled(
    on: &EdgeProver<'_>,
    parts: usize,
    noise: f64,
) -> Result<(NaturalSums, bool), AnalysisError> {
    let edge = on.edge;
    let length = edge.side.face().measure();
    let integrate = |parts: usize| {
        let mut rule = Quadrature::new(5);
        for i in 0..parts {
            rule.add_simplex(&[i, i + 1].map(|i| Point::from([i as f64 / parts as f64])));
        }
        let mut sums = NaturalSums::default();
        on.add_samples(&rule, None, &mut sums)?;
        Ok(sums)
    };
    let is_settled = |coarse: &NaturalSums, fine: &NaturalSums| {
        let [before, after] = [coarse, fine].map(|sums| sums.moments.variation(0).sqrt());
        let [total, sink] = fine.moments.totals;
        let change =
            (after - before).abs() + (total - coarse.moments.totals[0]).abs() / length.sqrt();
        let size = on.setting.level.abs() + edge.trace(on.potential, 0.5).abs();
        let rounding = SPREAD_ROUND_OFF * total.abs() + EXCHANGE_ROUND_OFF * sink * size;
        change <= SETTLED * after + noise + rounding / length.sqrt()
    };
    let (coarse, sums) = settle(parts, integrate, is_settled)?;
    Ok((sums, coarse.is_none() || sums.moments.least_sink < 0.0))
}
