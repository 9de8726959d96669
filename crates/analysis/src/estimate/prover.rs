//! Which patches of a block are proved well enough, and which are quartered.

use polyflux_core::{Extent, Point, Vector};
use polyflux_mesh::CellId;

use super::data::{Round, Site};
use super::proof::{Enclosures, Proof, View, reach};
use super::rigour::{AIM, NOISE, Rigour};
use super::setting::Setting;

/// The patches that a block of cells may add to meet the target, were it the only one. Each of n
/// blocks has this over √n, since a jump runs through about √n of them.
const SOFT_BUDGET: f64 = 16_384.0;

/// It may always add this many.
const LEAST_BUDGET: f64 = 1024.0;

/// It may add this many times as many, while their doubts are as large as the bound usually is.
const HARD_BUDGET: f64 = 4.0;

/// Smooth data repay quartering far better than jumps do, so theirs may go on to this many patches, over √n.
const SMOOTH_BUDGET: f64 = 32.0 * SOFT_BUDGET;

/// Once the budget is spent, this many more patches on which nothing is proved are quartered. That cuts
/// a singular point down to round-off, but not a singular line.
const MOST_REPRIEVES: usize = 2048;

/// On a patch as small as round-off, Λ must be within this factor of its mean over the cell.
const MOST_CONTRAST: f64 = 1e3;

/// In a patch under this many margins wide, a weak pole could hide in the margin at little cost to the proof.
const TINY: f64 = 1e4;

pub(super) enum Verdict {
    Proved(Proof),
    Quarter,
    /// The datum of this key could not be bounded.
    Unproved(&'static str),
}

/// Judges the patches of one block of cells.
pub(super) struct Prover<'a> {
    setting: &'a Setting<'a>,
    rigour: Rigour,
    /// The block's part of the target.
    share: f64,
    budget: f64,
    reprieves: usize,
    /// Over the whole block. On smooth data, they serve every patch.
    common: Option<Enclosures>,
}

impl<'a> Prover<'a> {
    pub(super) fn new(
        setting: &'a Setting<'a>,
        rigour: Rigour,
        sites: &[Site],
        cells: usize,
    ) -> Self {
        let share = cells as f64 / setting.mesh.cell_count() as f64;
        let common = sites.first().map(|first| {
            let corners = sites.iter().flat_map(|site| site.triangle.corners);
            let lower = corners
                .clone()
                .fold(first.triangle.corners[0], |a, b| a.inf(&b));
            let upper = corners.fold(lower, |a, b| a.sup(&b));
            let reaches = sites.iter().map(|site| reach(&site.triangle.corners));
            let reach = reaches.fold(Vector::<2>::zeros(), |a, b| a.sup(&b));
            Enclosures::new(
                setting.model,
                first.cell,
                Extent::between(lower, upper),
                reach,
            )
        });
        Self {
            setting,
            rigour,
            share,
            budget: LEAST_BUDGET.max(SOFT_BUDGET * share.sqrt()),
            reprieves: 0,
            common,
        }
    }

    pub(super) fn judge(&mut self, view: &View<'_>, round: Round) -> Verdict {
        let model = self.setting.model;
        let cell = view.site.cell;
        let mut allowed = self.share / round.patches as f64;
        if round.added as f64 > self.budget {
            allowed /= AIM;
        }
        let is_good = |proof: &Proof| {
            proof.fault().is_none() && !proof.is_loose && self.doubt(proof, cell) <= allowed
        };
        if let Some(common) = &self.common
            && round.is_first
            && common.serve(model, cell)
            && let proof = view.prove(self.setting, common)
            && is_good(&proof)
        {
            return Verdict::Proved(proof);
        }
        let corners = view.corners();
        let over = |corners: &[Point<2>; 3]| {
            let own = Enclosures::new(model, cell, Extent::hull(corners), reach(corners));
            view.prove(self.setting, &own)
        };
        let Some(inner) = shrunk(corners, self.rigour.margin) else {
            return self.excuse(view, over(&corners));
        };
        let proof = over(&inner);
        let is_tiny = shrunk(corners, TINY * self.rigour.margin).is_none();
        if is_good(&proof) && !(is_tiny && over(&corners).fault().is_some()) {
            return Verdict::Proved(proof);
        }
        let added = round.added as f64;
        if added <= HARD_BUDGET * self.budget {
            return Verdict::Quarter;
        }
        // A pole on the patch's edge is finite inside the margin.
        match proof.fault().or_else(|| over(&corners).fault()) {
            None if proof.is_smooth && added <= SMOOTH_BUDGET * self.share.sqrt() => {
                Verdict::Quarter
            }
            None => Verdict::Proved(proof),
            Some(key) if self.reprieves == MOST_REPRIEVES => Verdict::Unproved(key),
            Some(_) => {
                self.reprieves += 1;
                Verdict::Quarter
            }
        }
    }

    /// About what a proof adds to the bound, over the target. These add up over the patches.
    fn doubt(&self, proof: &Proof, cell: CellId) -> f64 {
        let over_target = |cost: f64| {
            if cost == 0.0 {
                0.0
            } else {
                cost / self.rigour.target
            }
        };
        let conductivity = self.setting.model.diffusion(cell).determinant().sqrt();
        over_target(proof.total / conductivity.sqrt())
            + over_target(proof.oscillation).powi(2)
            + over_target(proof.mismatch.sqrt()).powi(2) * AIM / 2.0
    }

    /// A singular point, which quartering has cut down to round-off, passes if its samples add nothing.
    fn excuse(&self, view: &View<'_>, proof: Proof) -> Verdict {
        let Some(key) = proof.fault() else {
            return Verdict::Proved(proof);
        };
        let sampled = view.sampled(self.setting);
        let [softest, stiffest] = sampled.contrast;
        let is_mild = softest * MOST_CONTRAST >= 1.0 && stiffest <= MOST_CONTRAST;
        match is_mild && self.doubt(&sampled, view.site.cell) <= NOISE {
            true => Verdict::Proved(sampled),
            false => Verdict::Unproved(key),
        }
    }
}

/// A triangle with each side moved in by at least a margin, unless little would be left.
fn shrunk([a, b, c]: [Point<2>; 3], margin: f64) -> Option<[Point<2>; 3]> {
    let longest = (b - a).norm().max((c - b).norm()).max((a - c).norm());
    let clearance = (b - a).perp(&(c - a)).abs() / (3.0 * longest);
    let centroid = a + ((b - a) + (c - a)) / 3.0;
    (clearance > 2.0 * margin).then(|| [a, b, c].map(|p| p + (centroid - p) * (margin / clearance)))
}
