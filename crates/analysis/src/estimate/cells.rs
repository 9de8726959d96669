//! The terms of the bound inside each cell.

use std::ops::Range;

use polyflux_core::{Tensor, Vector};
use polyflux_mesh::{Cell, CellId};

use super::data::{Batch, Site, Survey, sample};
use super::patch::Patch;
use super::residual::{Moments, Residual};
use super::setting::{POINCARE, Setting};
use crate::error::AnalysisError;
use crate::hdiv::{Affine, LocalFlux, inverse, outflow, quadratic, value_at};

/// All zero in a fixed cell.
#[derive(Clone, Copy, Default)]
pub(super) struct CellTerms {
    /// ‖Λ^(−½)(σ + Λ∇s + F)‖.
    pub(super) mismatch: f64,
    /// Of ρ = f − r s − div σ.
    pub(super) residual: Residual,
    /// θ⁻ and θ⁺, such that θ⁻Λ_K ≤ Λ ≤ θ⁺Λ_K in the cell.
    pub(super) softest: f64,
    pub(super) stiffest: f64,
    /// The greatest r.
    pub(super) most_reaction: f64,
}

/// The terms of all cells, with what is learnt on the way.
pub(super) struct Interior {
    pub(super) cells: Vec<CellTerms>,
    /// ‖Λ_K^(−½) σ‖² and ‖Λ_K^½ ∇s‖².
    pub(super) energies: [f64; 2],
    pub(super) survey: Survey,
    /// A cell in which r is negative.
    pub(super) negative_reaction: Option<CellId>,
}

pub(super) fn interior(
    setting: &Setting<'_>,
    potential: &[f64],
) -> Result<Interior, AnalysisError> {
    let fluxes = setting.mesh.faces().map(|face| {
        (
            setting.solution.face_fluxes()[face.index()].abs(),
            face.measure(),
        )
    });
    let (flux, length) = fluxes.fold((0.0, 0.0), |sums, face| (sums.0 + face.0, sums.1 + face.1));
    let blocks = setting
        .triangulation
        .map_blocks(|block| of_block(setting, potential, block, flux / length));
    let mut all = Interior::new(0);
    all.cells.reserve(setting.mesh.cell_count());
    for block in blocks {
        let block = block?;
        all.cells.extend(block.cells);
        all.energies = [0, 1].map(|i| all.energies[i] + block.energies[i]);
        all.survey = all.survey.join(&block.survey);
        all.negative_reaction = all.negative_reaction.or(block.negative_reaction);
    }
    Ok(all)
}

impl Interior {
    fn new(count: usize) -> Self {
        Self {
            cells: vec![CellTerms::default(); count],
            energies: [0.0; 2],
            survey: Survey::new(),
            negative_reaction: None,
        }
    }
}

fn of_block(
    setting: &Setting<'_>,
    potential: &[f64],
    block: Range<usize>,
    mean_flux: f64,
) -> Result<Interior, AnalysisError> {
    let model = setting.model;
    let triangulation = &setting.triangulation;
    let mut interior = Interior::new(block.len());
    let mut sites = Vec::new();
    let mut pieces = Vec::new();
    for cell in setting.free_cells(block.clone()) {
        let tensor = model.diffusion(cell.id());
        let divergence = outflow(cell, setting.solution.face_fluxes()) / cell.measure();
        let metric = inverse(tensor);
        for (t, triangle) in triangulation.triangles(cell) {
            let flux = setting.flux[t];
            let potential = triangle.gather(potential);
            let gradient = triangle.gradient(&potential);
            interior.energies[0] += triangle.product(&flux, &metric, &flux);
            interior.energies[1] += triangle.product(&gradient, tensor, &gradient);
            sites.push(Site {
                cell: cell.id(),
                triangle,
                flux_size: mean_flux + flux[0].amax(),
            });
            pieces.push(Piece {
                flux,
                potential,
                gradient,
                divergence,
                value: setting.departure(cell),
                sums: Sums::default(),
            });
        }
    }

    let has_constant_law = setting.has_constant_law();
    if has_constant_law && model.source().is_constant_by_cell() && model.reaction().is_zero() {
        for (piece, site) in pieces.iter_mut().zip(&sites) {
            let source = model.source().constant_in(site.cell).unwrap_or_default();
            piece
                .sums
                .moments
                .add(site.triangle.area, source - piece.divergence, 0.0);
        }
    } else {
        interior.survey = sample(model, &sites, |patch, k, batch| {
            let piece = &mut pieces[patch.triangle];
            let site = &sites[patch.triangle];
            piece.add_residual(site, patch, k, batch, setting.level);
            if !has_constant_law {
                piece.add_mismatch(site, patch, k, batch, model.diffusion(site.cell));
            }
        })?;
    }

    let mut local = LocalFlux::new(triangulation);
    let mut start = 0;
    for cell in setting.free_cells(block.clone()) {
        let own = start..start + triangulation.range(cell.id()).len();
        start = own.end;
        let sites = &sites[own.clone()];
        let pieces = &mut pieces[own];
        if has_constant_law {
            let source = model
                .flux_source()
                .and_then(|field| field.constant_in(cell.id()))
                .unwrap_or_default();
            pieces.iter_mut().zip(sites).for_each(|(piece, site)| {
                piece.set_mismatch(site, model.diffusion(cell.id()), source)
            });
        }
        if pieces.iter().any(|piece| piece.sums.has_negative_reaction) {
            interior.negative_reaction.get_or_insert(cell.id());
        }
        interior.cells[cell.index() - block.start] =
            of_cell(setting, cell, sites, pieces, &mut local);
    }
    Ok(interior)
}

/// ρ − ρ̄ is split in two. What varies inside each triangle is bounded by Poincaré's inequality.
/// What differs between triangles is the divergence of a field that stays in the cell, and is
/// bounded by its norm. So the cell need not be convex.
fn of_cell(
    setting: &Setting<'_>,
    cell: Cell<'_, 2>,
    sites: &[Site],
    pieces: &[Piece],
    local: &mut LocalFlux<'_>,
) -> CellTerms {
    let metric = inverse(setting.model.diffusion(cell.id()));
    let sums = pieces.iter().map(|piece| &piece.sums);
    let moments = sums
        .clone()
        .fold(Moments::default(), |all, sums| all.join(&sums.moments));
    // The extremes of Λ lie a little beyond the quadrature points.
    let (least, most) = sums.clone().fold((1.0f64, 1.0f64), |all, sums| {
        (all.0.min(sums.softest), all.1.max(sums.stiffest))
    });
    let softest = least * least.max(0.4);
    let stiffest = most * most.min(2.5);
    let poincare = |which: usize| {
        if moments.variation(which) == 0.0 {
            return 0.0;
        }
        let square = |(site, sums): (&Site, &Sums)| {
            site.triangle.diameter(&metric).powi(2) * sums.moments.variation(which)
        };
        let inside = POINCARE
            * sites
                .iter()
                .zip(sums.clone())
                .map(square)
                .sum::<f64>()
                .sqrt();
        let first = setting.triangulation.range(cell.id()).start;
        let mean = moments.totals[which] / moments.measure;
        let between = match pieces.len() {
            1 => 0.0,
            _ => local
                .spread(cell, None, |t, triangle| {
                    pieces[t - first].sums.moments.totals[which] - mean * triangle.area
                })
                .norm(&metric),
        };
        (inside + between) / softest.sqrt()
    };
    CellTerms {
        mismatch: sums
            .clone()
            .map(|sums| sums.mismatch)
            .sum::<f64>()
            .max(0.0)
            .sqrt(),
        residual: Residual::new(
            &moments,
            sums.clone().map(|sums| sums.absorbed).sum(),
            poincare,
        ),
        softest,
        stiffest,
        most_reaction: moments.sink_range().1,
    }
}

/// σ and s on one triangle.
struct Piece {
    flux: Affine,
    divergence: f64,
    potential: [f64; 6],
    gradient: Affine,
    /// u_K less the level.
    value: f64,
    sums: Sums,
}

/// Integrals and extremes over one triangle.
struct Sums {
    mismatch: f64,
    moments: Moments,
    /// ∫ r (u_K − s): what the scheme's reaction term has that the potential's has not.
    absorbed: f64,
    softest: f64,
    stiffest: f64,
    has_negative_reaction: bool,
}

impl Default for Sums {
    fn default() -> Self {
        Self {
            mismatch: 0.0,
            moments: Moments::default(),
            absorbed: 0.0,
            softest: 1.0,
            stiffest: 1.0,
            has_negative_reaction: false,
        }
    }
}

impl Piece {
    fn add_residual(
        &mut self,
        site: &Site,
        patch: &Patch,
        k: usize,
        batch: &Batch<'_>,
        level: f64,
    ) {
        let source = batch.source.on(k, site.cell);
        let reaction = batch.reaction.on(k, site.cell);
        for (q, (at, share)) in patch.rule().enumerate() {
            let weight = share * site.triangle.area;
            let r = reaction(q);
            let s = if r == 0.0 {
                0.0
            } else {
                quadratic(&self.potential, at)
            };
            self.sums.moments.add(
                weight,
                source(q) - r * level - r * s - self.divergence,
                r.max(0.0),
            );
            self.sums.absorbed += weight * r * (self.value - s);
            self.sums.has_negative_reaction |= r < 0.0;
        }
    }

    fn add_mismatch(
        &mut self,
        site: &Site,
        patch: &Patch,
        k: usize,
        batch: &Batch<'_>,
        mean: &Tensor<2>,
    ) {
        let diffusion = batch.diffusion.on(k, site.cell);
        let source = batch.flux_source.on(k, site.cell);
        let mean_inverse = inverse(mean);
        for (q, (at, share)) in patch.rule().enumerate() {
            let tensor = diffusion(q);
            let gap = value_at(&self.flux, at) + tensor * value_at(&self.gradient, at) + source(q);
            self.sums.mismatch += share * site.triangle.area * gap.dot(&(inverse(&tensor) * gap));
            // The eigenvalues of Λ_K⁻¹Λ.
            let ratio = mean_inverse * tensor;
            let half = ratio.trace() / 2.0;
            let determinant = ratio.determinant();
            let most = half + (half * half - determinant).max(0.0).sqrt();
            self.sums.softest =
                self.sums
                    .softest
                    .min(if half > 0.0 { determinant / most } else { 0.0 });
            self.sums.stiffest = self.sums.stiffest.max(most);
        }
    }

    /// The closed form, for constant Λ and F.
    fn set_mismatch(&mut self, site: &Site, tensor: &Tensor<2>, source: Vector<2>) {
        let gap = [0, 1, 2].map(|i| self.flux[i] + tensor * self.gradient[i] + source);
        self.sums.mismatch = site.triangle.product(&gap, &inverse(tensor), &gap);
    }
}
