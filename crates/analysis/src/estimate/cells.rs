//! The terms of the bound inside each cell.

use std::ops::Range;

use polyflux_mesh::{Cell, CellId};

use super::data::{Site, Survey, sample};
use super::piece::{Piece, Sums};
use super::proof::View;
use super::prover::{Prover, Verdict};
use super::residual::{Moments, Residual};
use super::rigour::{Given, Rigour};
use super::setting::{POINCARE, Setting};
use crate::error::AnalysisError;
use crate::hdiv::{LocalFlux, inverse, outflow};

/// The extremes of Λ lie a little beyond its samples: by as much again, but by no more than this factor.
const MOST_WIDENING: f64 = 2.5;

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
    /// An even source of this total bounds the triangles' means of what the samples miss of ρ.
    pub(super) doubt: f64,
}

/// The terms of all cells, with what is learnt on the way.
pub(super) struct Interior {
    pub(super) cells: Vec<CellTerms>,
    /// ‖Λ_K^(−½) σ‖² and ‖Λ_K^½ ∇s‖².
    pub(super) energies: [f64; 2],
    pub(super) survey: Survey,
    /// A cell in which r is negative.
    pub(super) negative_reaction: Option<CellId>,
    /// A formula that could not be bounded, and where. The terms then rest on samples.
    pub(super) unproved: Option<(&'static str, CellId)>,
    /// Whether some datum is a function that can only be sampled.
    pub(super) has_closures: bool,
}

/// How the data are integrated.
#[derive(Clone, Copy)]
struct Method {
    /// Nothing if no formula is to be bounded.
    rigour: Option<Rigour>,
    /// Which of f, r, F and Λ are judged by their samples.
    watched: [bool; 4],
}

pub(super) fn interior(
    setting: &Setting<'_>,
    potential: &[f64],
    rigour: Rigour,
) -> Result<Interior, AnalysisError> {
    let model = setting.model;
    let given = [
        Given::all(setting, model.source()),
        Given::all(setting, model.reaction()),
        (model.flux_source()).map_or(Vec::new(), |field| Given::all(setting, field)),
        Given::all(setting, model.diffusion_field()),
    ];
    let method = Method {
        rigour: given.concat().contains(&Given::Formula).then_some(rigour),
        watched: given.map(|laws| laws.contains(&Given::Closure)),
    };
    let mut interior = of_mesh(setting, potential, method)?;
    if let Some(unproved) = interior.unproved {
        let by_samples = Method {
            rigour: None,
            watched: [true; 4],
        };
        interior = of_mesh(setting, potential, by_samples)?;
        interior.unproved = Some(unproved);
    }
    interior.has_closures = method.watched.contains(&true);
    Ok(interior)
}

fn of_mesh(
    setting: &Setting<'_>,
    potential: &[f64],
    method: Method,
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
        .map_blocks(|block| of_block(setting, potential, block, flux / length, method));
    let mut all = Interior::new(0);
    all.cells.reserve(setting.mesh.cell_count());
    for block in blocks {
        let block = block?;
        all.cells.extend(block.cells);
        all.energies = [0, 1].map(|i| all.energies[i] + block.energies[i]);
        all.survey = all.survey.join(&block.survey);
        all.negative_reaction = all.negative_reaction.or(block.negative_reaction);
        all.unproved = all.unproved.or(block.unproved);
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
            unproved: None,
            has_closures: false,
        }
    }
}

fn of_block(
    setting: &Setting<'_>,
    potential: &[f64],
    block: Range<usize>,
    mean_flux: f64,
    method: Method,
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
        let mut prover =
            (method.rigour).map(|rigour| Prover::new(setting, rigour, &sites, block.len()));
        interior.survey = sample(
            model,
            &sites,
            method.watched,
            |patch, position, batch, round| {
                if interior.unproved.is_some() {
                    return true;
                }
                let piece = &mut pieces[patch.triangle];
                let site = &sites[patch.triangle];
                let view = View {
                    site,
                    piece,
                    patch,
                    batch,
                    position,
                };
                let mut sink = None;
                match prover.as_mut().map(|prover| prover.judge(&view, round)) {
                    None => {}
                    Some(Verdict::Quarter) => return false,
                    Some(Verdict::Unproved(key)) => interior.unproved = Some((key, site.cell)),
                    Some(Verdict::Proved(proof)) => {
                        piece.add_proof(patch, &proof);
                        sink = Some(proof.reaction[0]);
                    }
                }
                piece.add_residual(site, patch, position, batch, setting.level, sink);
                if !has_constant_law {
                    piece.add_mismatch(site, patch, position, batch, model.diffusion(site.cell));
                }
                true
            },
        )?;
    }
    if interior.unproved.is_some() {
        return Ok(interior);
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
        interior.cells[cell.index() - block.start] = of_cell(
            setting,
            cell,
            sites,
            pieces,
            method.rigour.is_some(),
            &mut local,
        );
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
    is_proved: bool,
    local: &mut LocalFlux<'_>,
) -> CellTerms {
    let metric = inverse(setting.model.diffusion(cell.id()));
    let sums = pieces.iter().map(|piece| &piece.sums);
    let moments = sums
        .clone()
        .fold(Moments::default(), |all, sums| all.join(&sums.moments));
    let mut softest = sums.clone().map(|sums| sums.softest).fold(1.0, f64::min);
    let mut stiffest = sums.clone().map(|sums| sums.stiffest).fold(1.0, f64::max);
    if !is_proved {
        softest *= softest.max(MOST_WIDENING.recip());
        stiffest *= stiffest.min(MOST_WIDENING);
    }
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
    let absorbed = sums.clone().map(|sums| sums.absorbed).sum();
    let mut residual = Residual::new(&moments, absorbed, poincare);
    let mut doubt_squared = 0.0;
    let mut doubt_density = 0.0f64;
    let mut most_reaction = moments.sink_range().1;
    for (site, Sums { doubts, .. }) in sites.iter().zip(sums.clone()) {
        doubt_squared += doubts.cost(&site.triangle, &metric).powi(2);
        doubt_density = doubt_density.max(doubts.total / site.triangle.area);
        most_reaction = most_reaction.max(doubts.most_reaction);
    }
    residual.oscillation.gradient += (doubt_squared / softest).sqrt();
    CellTerms {
        mismatch: sums.map(|sums| sums.mismatch).sum::<f64>().max(0.0).sqrt(),
        residual,
        softest,
        stiffest,
        most_reaction,
        doubt: doubt_density * cell.measure(),
    }
}
