//! The integrals along an edge whose data are formulas, with their errors bounded by enclosures.

use std::f64::consts::PI;

use polyflux_core::{Point, Tensor, Vector};
use polyflux_mesh::Quadrature;

use super::border::Edge;
use super::cells::CellTerms;
use super::residual::{Cost, Moments};
use super::rigour::{NEGLIGIBLE, NOISE, Rigour, is_not_negative};
use super::series::Series;
use super::setting::Setting;
use crate::error::AnalysisError;
use crate::hdiv::ends;

/// The most parts of one edge that are examined.
const MOST_PARTS: usize = 8192;

/// An edge is halved at most this many times, which leaves its fractions distinct.
const MOST_HALVINGS: usize = 50;

/// A part whose ends differ by this part of their coordinates is as short as round-off.
const SHORTEST: f64 = 16.0 * f64::EPSILON;

/// Over such a part, a continuous value changes by less than this part of the range of u. A root,
/// as at the tip of a crack, comes near it.
const LEAST_JUMP: f64 = 1e-7;

/// The relative round-off of a formula's value.
const VALUE_ROUND_OFF: f64 = 64.0 * f64::EPSILON;

/// A part is halved no further once its doubt is this part of its own energy.
const SETTLED: f64 = 1e-3;

/// A Robin coefficient counts by its least value on each part. While that is below this part of the
/// greatest, a part is halved, but no more than [`EVEN_HALVINGS`] times.
const EVEN: f64 = 0.9;
const EVEN_HALVINGS: usize = 4;

/// Fractions of an edge.
type Part = [f64; 2];

/// Where the halving of an edge stands.
#[derive(Clone, Copy)]
struct Round {
    halvings: usize,
    /// The square of the doubt that one part may add.
    allowed: f64,
    /// Whether the work has run out.
    is_last: bool,
}

enum Verdict {
    Taken,
    Halve,
    Unproved,
}

pub(super) struct EdgeProver<'a> {
    pub(super) setting: &'a Setting<'a>,
    pub(super) edge: &'a Edge<'a>,
    pub(super) potential: &'a [f64],
    pub(super) cell: &'a CellTerms,
    pub(super) rigour: Rigour,
}

/// The sums over a flux or Robin edge, which are exact for the quadratics ρ̃ that fit the residual ρ.
#[derive(Clone, Copy, Default)]
pub(super) struct NaturalSums {
    pub(super) moments: Moments,
    /// The c of the linear part c (2t − 1).
    pub(super) slope: f64,
    /// At least ‖ρ − ρ̃‖².
    pub(super) square: f64,
    /// At least |∫ ρ − ρ̃|.
    pub(super) total: f64,
    /// The greatest Robin coefficient.
    pub(super) most_transfer: f64,
}

impl EdgeProver<'_> {
    /// Halves the edge until each part is taken. False if one cannot be.
    fn halve(
        &self,
        mut judge: impl FnMut(Part, Round) -> Result<Verdict, AnalysisError>,
    ) -> Result<bool, AnalysisError> {
        // A mesh has about √n edges on its boundary, whose doubts add in squares.
        let share = (self.setting.mesh.cell_count() as f64).sqrt().recip();
        let mut parts = vec![[0.0, 1.0]];
        let mut examined = 0;
        for halvings in 0..=MOST_HALVINGS {
            examined += parts.len();
            let round = Round {
                halvings,
                allowed: share * (NEGLIGIBLE * self.rigour.target).powi(2) / parts.len() as f64,
                is_last: examined + 2 * parts.len() > MOST_PARTS,
            };
            for [a, b] in std::mem::take(&mut parts) {
                match judge([a, b], round)? {
                    Verdict::Taken => {}
                    Verdict::Halve => parts.extend([[a, a.midpoint(b)], [a.midpoint(b), b]]),
                    Verdict::Unproved => return Ok(false),
                }
            }
        }
        Ok(parts.is_empty())
    }

    pub(super) fn tensor(&self) -> &Tensor<2> {
        self.setting.model.diffusion(self.edge.side.cell().id())
    }

    /// s on a part, less the level.
    fn trace(&self, [a, b]: Part) -> Series {
        let [start, middle, end] =
            [a, a.midpoint(b), b].map(|t| self.edge.trace(self.potential, t));
        let bend = (start.midpoint(end) - middle).abs();
        let range = [start.min(end) - bend, start.max(end) + bend];
        Series::quadratic(range, (end - start).abs() / 2.0 + 2.0 * bend, bend)
    }

    /// The energy of a lifting of d = g − s, less the `chord` that joins its ends; nothing if g may jump.
    ///
    /// The polygon through samples of d is lifted into the whole triangle. What it misses between two
    /// samples is lifted into a similar triangle on that part, at an energy that is free of its size.
    pub(super) fn lifting(&self, chord: [f64; 2]) -> Result<Option<Cost>, AnalysisError> {
        let edge = self.edge;
        let (j, k) = ends(edge.rank);
        let hats = edge.triangle.hat_gradients();
        let norm = |v: Vector<2>| v.dot(&(self.tensor() * v)).sqrt();
        let arm = norm(hats[j] + hats[k]) / PI + norm(hats[j]).max(norm(hats[k]));
        let conductance = self.cell.stiffest * edge.triangle.area * arm * arm;
        let range = self.setting.solution.max() - self.setting.solution.min();
        let mut polygon = [0.0; 2];
        let mut rest = [0.0; 2];
        let is_proved = self.halve(|[a, b], round| {
            let fractions = [a, a.midpoint(b), b];
            let g = edge.values(&fractions)?;
            let d = [0, 1, 2].map(|i| {
                let t = fractions[i];
                g[i] - edge.trace(self.potential, t) - (chord[0] + t * (chord[1] - chord[0]))
            });
            let half = (b - a) / 2.0;
            let halves = [0, 1].map(|i| {
                edge.lifted(
                    self.tensor(),
                    self.cell,
                    fractions[i],
                    half,
                    [d[i], d[i + 1]],
                )
            });
            let points = edge.points(&[a, b]);
            let terms = edge.value_series([points[0], points[1]]).terms;
            // The root mean square of the slope of what is missed, over a half of length 1 (Wirtinger).
            let if_smooth = ((d[0] - 2.0 * d[1] + d[2]).abs() + 12.0 * terms[2]) / PI;
            let mut slope = if_smooth.min(terms[0] + 2.0 * self.trace([a, b]).terms[1] / PI);
            let rounding = VALUE_ROUND_OFF * (self.setting.level.abs() + g[1].abs());
            let doubt = 2.0 * conductance * slope * slope;
            let is_settled = doubt <= round.allowed + SETTLED * (halves[0][0] + halves[1][0]);
            if !is_settled && slope > rounding {
                if round.halvings == MOST_HALVINGS || is_round_off(points[0], points[1]) {
                    slope = (g[0] - g[1]).abs() + (g[1] - g[2]).abs();
                    if slope > LEAST_JUMP * range + rounding {
                        return Ok(Verdict::Unproved);
                    }
                } else if !round.is_last {
                    return Ok(Verdict::Halve);
                } else if !doubt.is_finite() {
                    return Ok(Verdict::Unproved);
                }
            }
            (0..2).for_each(|i| polygon[i] += halves[0][i] + halves[1][i]);
            rest[0] += 2.0 * conductance * slope * slope;
            rest[1] += self.cell.most_reaction * edge.triangle.area * (half * slope / PI).powi(2);
            Ok(Verdict::Taken)
        })?;
        Ok(is_proved.then(|| Cost {
            gradient: polygon[0].sqrt() + rest[0].sqrt(),
            sink: polygon[1].sqrt() + rest[1].sqrt(),
        }))
    }

    /// Nothing if the data cannot be bounded. A function on the edge costs `trace` times its norm.
    pub(super) fn natural(&self, trace: f64) -> Result<Option<NaturalSums>, AnalysisError> {
        let edge = self.edge;
        let length = edge.side.face().measure();
        let margin = self.rigour.margin / length;
        let mut sums = NaturalSums::default();
        let is_proved = self.halve(|[a, b], round| {
            let measure = (b - a) * length;
            // The Robin coefficient, and bounds on |ρ − ρ̃| in the mean square and in the mean.
            let over = |margin: f64| {
                let points = edge.points(&[a + margin, b - margin]);
                let [transfer, ambient, outflow] = edge.exchange_series([points[0], points[1]]);
                let exchange = transfer * (self.trace([a, b]) - ambient);
                let error = |degree| 2.0 * (exchange.remainder(degree) + outflow.remainder(degree));
                let is_bounded =
                    error(2).is_finite() && is_not_negative(transfer.lower, transfer.upper);
                is_bounded.then(|| (transfer, [error(2), error(5)]))
            };
            let is_shortest = b - a < 4.0 * margin || round.halvings == MOST_HALVINGS;
            let mut proof = over(if is_shortest { 0.0 } else { margin });
            let is_good = proof.is_some_and(|(transfer, [error, _])| {
                let cost = trace.min(transfer.lower.max(0.0).sqrt().recip());
                let is_even =
                    transfer.lower >= EVEN * transfer.upper || round.halvings >= EVEN_HALVINGS;
                is_even && (cost * error).powi(2) * measure <= round.allowed
            });
            if !is_good && !is_shortest {
                if !round.is_last {
                    return Ok(Verdict::Halve);
                }
                // A pole at the part's end is finite inside the margin.
                proof = over(0.0).and(proof);
            }
            let least = proof.map_or(0.0, |(transfer, _)| transfer.lower.max(0.0));
            let mut rule = Quadrature::new(5);
            rule.add_simplex(&[a, b].map(|t| Point::from([t])));
            let size = self.add_samples(&rule, Some(least), &mut sums)?;
            let Some((transfer, [in_square, in_total])) = proof else {
                // A singular point passes if its samples add nothing.
                let cost = size / self.tensor().determinant().sqrt().sqrt();
                let is_excused = is_shortest && cost <= NOISE * self.rigour.target;
                return Ok(if is_excused {
                    Verdict::Taken
                } else {
                    Verdict::Unproved
                });
            };
            sums.square += in_square * in_square * measure;
            sums.total += in_total * measure;
            sums.most_transfer = sums.most_transfer.max(transfer.upper);
            Ok(Verdict::Taken)
        })?;
        Ok(is_proved.then_some(sums))
    }

    /// Adds a rule on fractions of the edge, and gives ∫ |ρ|. The sink is the Robin coefficient, or
    /// else a value that this is proved to exceed.
    pub(super) fn add_samples(
        &self,
        rule: &Quadrature<1>,
        sink: Option<f64>,
        sums: &mut NaturalSums,
    ) -> Result<f64, AnalysisError> {
        let length = self.edge.side.face().measure();
        let fractions: Vec<f64> = rule.points().iter().map(|t| t.x).collect();
        let mut size = 0.0;
        for ((t, weight), law) in rule.iter().zip(self.edge.exchanges(&fractions)?) {
            let residual = self.edge.residual(&law, self.potential, t.x);
            sums.moments
                .add(weight * length, residual, sink.unwrap_or(law.transfer));
            sums.slope += 3.0 * weight * residual * (2.0 * t.x - 1.0);
            size += weight * length * residual.abs();
        }
        Ok(size)
    }
}

fn is_round_off(a: Point<2>, b: Point<2>) -> bool {
    (0..2).all(|axis| (b[axis] - a[axis]).abs() <= SHORTEST * a[axis].abs().max(b[axis].abs()))
}
