//! The data of the equation at quadrature points, which crowd where the data are rough.

use polyflux_core::{Coefficient, Model, Point, ProblemError, Tensor, Value, Vector};
use polyflux_mesh::CellId;

use super::patch::{Patch, RULE, roughness};
use crate::hdiv::{Triangle, inverse};

/// Functions are sampled on patches no wider than the domain over this, so as not to miss a narrow peak.
const PATCHES_ACROSS: f64 = 32.0;
/// A datum is resolved on a patch once it is affine there to this part of its range.
const RESOLVED: f64 = 0.01;
/// How many times a patch is quartered in search of that.
const MOST_QUARTERINGS: usize = 4;

/// A source or an F whose flux is below this part of the solution's is round-off.
const NOISE: f64 = 1e-8;
/// So is a range below this part of the values.
const LEAST_RANGE: f64 = 1e-9;
/// A triangle counts as no wider than this many times the root of its area, since a sliver has many
/// points for its area as it is.
const SLENDEREST: f64 = 4.0;

const KEYS: [&str; 4] = ["source", "reaction", "flux_source", "diffusion"];

/// A triangle to sample, and the size of the flux about it, beside which data may be mere round-off.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub(super) cell: CellId,
    pub(super) triangle: Triangle,
    pub(super) flux_size: f64,
}

/// One coefficient at the points of many patches. It holds no values if it is constant in each cell.
pub(super) struct Datum<'m, T> {
    field: Option<&'m Coefficient<T, 2>>,
    values: Vec<T>,
}

impl<'m, T: Value + Default> Datum<'m, T> {
    fn new(
        field: Option<&'m Coefficient<T, 2>>,
        cells: &[(CellId, usize)],
        points: &[Point<2>],
    ) -> Result<Self, ProblemError> {
        let varying = field.filter(|field| !field.is_constant_by_cell());
        let values = varying
            .map(|field| field.values(cells, points, 0.0))
            .transpose()?;
        Ok(Self {
            field,
            values: values.unwrap_or_default(),
        })
    }

    /// Its value at each point of the `patch`-th patch, which lies in this cell.
    #[inline]
    pub(super) fn on(&self, patch: usize, cell: CellId) -> impl Fn(usize) -> T {
        let constant = self
            .field
            .and_then(|field| field.constant_in(cell))
            .unwrap_or_default();
        let own = self.values.get(patch * RULE.len()..).unwrap_or_default();
        move |q| own.get(q).copied().unwrap_or(constant)
    }
}

/// f, r, F and Λ on a list of patches.
pub(super) struct Batch<'m> {
    pub(super) source: Datum<'m, f64>,
    pub(super) reaction: Datum<'m, f64>,
    pub(super) flux_source: Datum<'m, Vector<2>>,
    pub(super) diffusion: Datum<'m, Tensor<2>>,
}

impl<'m> Batch<'m> {
    fn new(model: &'m Model<2>, sites: &[Site], patches: &[Patch]) -> Result<Self, ProblemError> {
        let cells: Vec<_> = patches
            .iter()
            .map(|patch| (sites[patch.triangle].cell, RULE.len()))
            .collect();
        let mut points = Vec::with_capacity(patches.len() * RULE.len());
        for patch in patches {
            points.extend(
                patch
                    .rule()
                    .map(|(at, _)| sites[patch.triangle].triangle.point(at)),
            );
        }
        Ok(Self {
            source: Datum::new(Some(model.source()), &cells, &points)?,
            reaction: Datum::new(Some(model.reaction()), &cells, &points)?,
            flux_source: Datum::new(model.flux_source(), &cells, &points)?,
            diffusion: Datum::new(Some(model.diffusion_field()), &cells, &points)?,
        })
    }

    /// How far each datum is from affine on a patch, in the order of [`KEYS`]; 0 if that is only round-off.
    fn roughness(&self, k: usize, site: &Site, model: &Model<2>, watched: [bool; 4]) -> [f64; 4] {
        let above = |roughness: f64, noise: f64| if roughness > noise { roughness } else { 0.0 };
        let mut all = [0.0; 4];
        if watched[0] && !self.source.values.is_empty() {
            let noise = NOISE * site.flux_size / site.triangle.area.sqrt();
            all[0] = above(roughness(self.source.on(k, site.cell)), noise);
        }
        if watched[1] && !self.reaction.values.is_empty() {
            all[1] = roughness(self.reaction.on(k, site.cell));
        }
        if watched[2] && !self.flux_source.values.is_empty() {
            let value = self.flux_source.on(k, site.cell);
            all[2] = above(
                roughness(|q| value(q).x) + roughness(|q| value(q).y),
                NOISE * site.flux_size,
            );
        }
        if watched[3] && !self.diffusion.values.is_empty() {
            let value = self.diffusion.on(k, site.cell);
            let size = value(0).trace();
            let resistance = inverse(model.diffusion(site.cell)).trace();
            let entries = roughness(|q| value(q).m11)
                .max(roughness(|q| value(q).m12))
                .max(roughness(|q| value(q).m22));
            let inverse_trace = |q| value(q).trace() / value(q).determinant();
            all[3] =
                (entries / size).max(roughness(inverse_trace) / resistance.max(inverse_trace(0)));
        }
        all
    }
}

/// What sampling has shown of each datum.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// The least and the greatest value.
    ranges: [(f64, f64); 3],
    /// The greatest roughness that quartering did not remove, and where.
    unresolved: [(f64, CellId); 4],
}

impl Survey {
    pub(super) fn new() -> Self {
        Self {
            ranges: [(f64::INFINITY, f64::NEG_INFINITY); 3],
            unresolved: Default::default(),
        }
    }

    pub(super) fn join(mut self, other: &Self) -> Self {
        (0..3).for_each(|d| {
            self.ranges[d] = (
                self.ranges[d].0.min(other.ranges[d].0),
                self.ranges[d].1.max(other.ranges[d].1),
            )
        });
        (0..4).for_each(|d| self.leave(d, other.unresolved[d]));
        self
    }

    /// The key of each datum that jumps or is singular inside a cell, with that cell.
    pub(super) fn rough_data(&self) -> impl Iterator<Item = (&'static str, CellId)> {
        (0..4)
            .filter(|&d| self.unresolved[d].0 > self.limit(d))
            .map(|d| (KEYS[d], self.unresolved[d].1))
    }

    /// The greatest roughness of a resolved patch. That of Λ is relative already.
    fn limit(&self, datum: usize) -> f64 {
        let scale = |&(least, most): &(f64, f64)| {
            if most < least {
                0.0
            } else {
                most - least + LEAST_RANGE * most.abs()
            }
        };
        RESOLVED * self.ranges.get(datum).map_or(1.0, scale)
    }

    fn leave(&mut self, datum: usize, rough: (f64, CellId)) {
        if rough.0 > self.unresolved[datum].0 {
            self.unresolved[datum] = rough;
        }
    }

    fn widen(&mut self, batch: &Batch<'_>) {
        let widen = |(least, most): (f64, f64), x: &f64| {
            (
                if *x < least { *x } else { least },
                if *x > most { *x } else { most },
            )
        };
        self.ranges[0] = batch.source.values.iter().fold(self.ranges[0], widen);
        self.ranges[1] = batch.reaction.values.iter().fold(self.ranges[1], widen);
        self.ranges[2] = batch
            .flux_source
            .values
            .iter()
            .flatten()
            .fold(self.ranges[2], widen);
    }
}

/// How far the quartering of a block's patches has gone.
#[derive(Clone, Copy)]
pub(super) struct Round {
    /// The patches of this round.
    pub(super) patches: usize,
    /// Those that quartering has made so far.
    pub(super) added: usize,
    pub(super) is_first: bool,
}

/// Covers the triangles with patches on which the `watched` data look resolved, in the order of [`KEYS`].
///
/// Each is offered with its position in its batch, and is quartered unless it is taken.
pub(super) fn sample(
    model: &Model<2>,
    sites: &[Site],
    watched: [bool; 4],
    mut take: impl FnMut(&Patch, usize, &Batch<'_>, Round) -> bool,
) -> Result<Survey, ProblemError> {
    let mut survey = Survey::new();
    let mut patches = first_patches(model, sites);
    let mut added = 0;
    let mut quarterings = 0;
    while !patches.is_empty() {
        let batch = Batch::new(model, sites, &patches)?;
        survey.widen(&batch);
        let limits = [0, 1, 2, 3].map(|d| survey.limit(d));
        let mut finer = Vec::new();
        for (k, patch) in patches.iter().enumerate() {
            let site = &sites[patch.triangle];
            let roughness = batch.roughness(k, site, model, watched);
            let is_last = quarterings >= MOST_QUARTERINGS;
            if is_last {
                (0..4).for_each(|d| survey.leave(d, (roughness[d], site.cell)));
            }
            let round = Round {
                patches: patches.len(),
                added: added + finer.len(),
                is_first: quarterings == 0,
            };
            let is_rough = !is_last && (0..4).any(|d| roughness[d] > limits[d]);
            if is_rough || !take(patch, k, &batch, round) {
                finer.extend(patch.quarters());
            }
        }
        patches = finer;
        added += patches.len();
        quarterings += 1;
    }
    Ok(survey)
}

fn first_patches(model: &Model<2>, sites: &[Site]) -> Vec<Patch> {
    let is_constant = model.source().is_constant_by_cell()
        && model.reaction().is_constant_by_cell()
        && model.diffusion_field().is_constant_by_cell()
        && model
            .flux_source()
            .is_none_or(Coefficient::is_constant_by_cell);
    let widest = model.mesh().bounding_box().diameter() / PATCHES_ACROSS;
    let mut patches = Vec::with_capacity(sites.len());
    let mut pending = Vec::new();
    for (k, site) in sites.iter().enumerate() {
        let width = site
            .triangle
            .diameter(&Tensor::identity())
            .min(SLENDEREST * site.triangle.area.sqrt());
        pending.push(Patch::whole(k));
        while let Some(patch) = pending.pop() {
            if is_constant || patch.scale() * width <= widest {
                patches.push(patch);
            } else {
                pending.extend(patch.quarters());
            }
        }
    }
    patches
}
