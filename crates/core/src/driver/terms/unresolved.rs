//! Features that no integral can bring into the discrete problem: those of Λ, and of values on the boundary.

use polyflux_mesh::{Cell, CellId};

use super::boundary::Patch;
use super::part::{Context, Part, patches_on};
use crate::problem::subdivision::{
    Datum, NEGLIGIBLE, Outline, Reading, Snapshot, TOLERANCE, Totals, measure, place,
};
use crate::problem::{BoundaryData, Coefficient, Enclosure, Model, Survey, Tensor};
use crate::site::Site;
use crate::warning::{Warning, WarningKind, Warnings};

/// Λ has a feature of its own in a cell if it goes beyond all the cells nearby by this factor.
const CONTRAST: f64 = 1.5;

/// Such features matter if they could change the resistance or conductance of the whole by this part.
const MATERIAL: f64 = 0.01;

/// Cells that an interface cuts count for its better conductor. That matters if it takes this part
/// off the total resistivity, as it does for a barrier under five cells thick.
const MOST_LOST: f64 = 0.2;

/// The tolerance of integrals that are only compared with such thresholds.
const ROUGHLY: f64 = 0.1;

/// Values on the boundary are misrepresented if their integral is off by this part of ∫ |g − mean g|,
const MOST_MISSED: f64 = 0.05;
/// or if they go beyond those at the unknowns by this part of the span of those.
const HIGHEST_SPIKE: f64 = 0.5;

/// Differences below this part of a value are round-off.
const ROUND_OFF: f64 = 1e-9;

/// A way in which Λ can have a thin feature.
#[derive(Clone, Copy, PartialEq)]
enum Layer {
    Barrier,
    Channel,
}

impl Layer {
    /// A number that is large in such a layer: the sum of the 1/Λ_ii, or of the Λ_ii.
    fn strength<const D: usize>(self, tensor: &Tensor<D>) -> f64 {
        match self {
            Self::Barrier => (0..D).map(|i| 1.0 / tensor[(i, i)]).sum(),
            Self::Channel => tensor.trace(),
        }
    }
}

fn roughness_of_resistivity<const D: usize>(enclosure: &Enclosure<Tensor<D>, D>) -> f64 {
    let entry = |i: usize| {
        let roughness = enclosure.roughness()[(i, i)];
        let lower = enclosure.lower()[(i, i)].max(0.0);
        if roughness == 0.0 {
            0.0
        } else {
            (roughness / lower).min(1.0) / lower
        }
    };
    (0..D).map(entry).sum()
}

/// The roughness of the diagonal, relative to its least value.
fn relative_roughness<const D: usize>(enclosure: &Enclosure<Tensor<D>, D>) -> f64 {
    let entry = |i: usize| match enclosure.roughness()[(i, i)] {
        0.0 => 0.0,
        roughness => roughness / enclosure.lower()[(i, i)].max(0.0),
    };
    (0..D).map(entry).sum()
}

/// Warns of a barrier or a channel in Λ that the cells' means do not represent.
#[inline(never)]
pub(super) fn check_diffusion<const D: usize>(
    model: &Model<D>,
    survey: &Survey<D>,
    warnings: &Warnings,
) {
    if model.diffusion_field().is_constant_by_cell() {
        return;
    }
    let mesh = model.mesh();
    let variation = Reading {
        mesh,
        coefficient: model.diffusion_field(),
        value: &|_, _| 0.0,
        roughness: relative_roughness,
    };
    let negligible = (CONTRAST - 1.0) / 2.0 * mesh.measure();
    let mut sites = survey.rough_sites(at_start(&variation), negligible, Outline::Excluded);
    sites.retain(|site| !model.is_fixed(site.cell(mesh)));
    if sites.is_empty() {
        return;
    }
    let layers = [Layer::Barrier, Layer::Channel];
    if let Some(message) = layers
        .into_iter()
        .find_map(|layer| missed(layer, model, &sites))
    {
        warnings.add(
            "diffusion",
            Warning::new(WarningKind::UnresolvedData, message),
        );
    }
}

fn at_start<const D: usize>(datum: &dyn Datum<D>) -> Snapshot<'_, D> {
    Snapshot {
        datum,
        instant: 0.0,
    }
}

/// What to say of a layer in the rough cells, if the mesh misses one.
fn missed<const D: usize>(layer: Layer, model: &Model<D>, sites: &[Site]) -> Option<String> {
    let mesh = model.mesh();
    let datum = Reading {
        mesh,
        coefficient: model.diffusion_field(),
        value: &|_, tensor| layer.strength(&tensor),
        roughness: match layer {
            Layer::Barrier => roughness_of_resistivity,
            Layer::Channel => |enclosure| enclosure.roughness().trace(),
        },
    };
    let seen = |cell: CellId| layer.strength(model.diffusion(cell));
    let seen_in_all: f64 = mesh.cells().map(|k| k.measure() * seen(k.id())).sum();
    let seen_at = |&site: &Site| measure(mesh, site) * seen(site.cell(mesh));
    let totals = Totals::new(
        mesh,
        at_start(&datum),
        sites,
        sites.iter().map(seen_at).sum(),
        ROUGHLY,
    );
    let mut lost = 0.0;
    let mut hidden = 0.0;
    let mut worst = (sites[0], 1.0f64);
    for (site, total) in sites.iter().zip(&totals) {
        let cell = mesh.cell(site.cell(mesh));
        let ratio = total.integral / seen_at(site);
        let peak = match layer {
            Layer::Barrier => total.integral / cell.measure(),
            Layer::Channel => total.greatest,
        };
        lost += total.integral - seen_at(site);
        if !is_near(cell, &|other| CONTRAST * seen(other) >= peak) {
            hidden += cell.measure() * (ratio - 1.0).abs();
        }
        if ratio.ln().abs() > worst.1.ln().abs() {
            worst = (*site, ratio);
        }
    }
    let is_missed =
        hidden > MATERIAL * mesh.measure() || lost.abs() > MOST_LOST * (seen_in_all + lost);
    let (name, quantity) = match layer {
        Layer::Barrier => ("barrier", "resistance"),
        Layer::Channel => ("channel", "conductance"),
    };
    let (site, ratio) = worst;
    is_missed.then(|| {
        format!(
            "`diffusion` has a {name} that the mesh does not follow: the {quantity} of {site} at {} is {ratio:.2e} \
             times what the scheme sees. Put faces along the {name}, or refine until it is five cells wide",
            place(mesh, site)
        )
    })
}

/// Whether a cell within two layers of one passes a test.
fn is_near<const D: usize>(cell: Cell<'_, D>, test: &dyn Fn(CellId) -> bool) -> bool {
    let mut ring: Vec<_> = cell.vertices().flat_map(|vertex| vertex.cells()).collect();
    if ring.iter().any(|other| test(other.id())) {
        return true;
    }
    ring.sort_by_key(|other| other.id());
    ring.dedup_by_key(|other| other.id());
    let vertices = ring.into_iter().flat_map(|other| other.vertices());
    vertices
        .flat_map(|vertex| vertex.cells())
        .any(|other| test(other.id()))
}

/// The values that the unknowns take from the Dirichlet and ambient data.
struct Seen {
    least: f64,
    greatest: f64,
    /// The mean of |g − mean g|.
    deviation: f64,
    measure: f64,
}

impl Seen {
    fn new<const D: usize>(model: &Model<D>, patches: &[Patch], by_patch: &[f64]) -> Self {
        let mut faces = Vec::new();
        let mut first = 0;
        for run in patches.chunk_by(|a, b| a.face == b.face) {
            let values = &by_patch[first..first + run.len()];
            if model
                .condition(run[0].face)
                .is_some_and(|data| value_of(data).is_some())
            {
                faces.push((
                    model.mesh().face(run[0].face).measure(),
                    mean(run, values),
                    values,
                ));
            }
            first += run.len();
        }
        let measure: f64 = faces.iter().map(|face| face.0).sum();
        let mean = faces.iter().map(|face| face.0 * face.1).sum::<f64>() / measure;
        let values = faces.iter().flat_map(|face| face.2).copied();
        Self {
            least: values.clone().fold(f64::INFINITY, f64::min),
            greatest: values.fold(f64::NEG_INFINITY, f64::max),
            deviation: faces.iter().map(|f| f.0 * (f.1 - mean).abs()).sum::<f64>() / measure,
            measure,
        }
    }
}

fn value_of<const D: usize>(data: &BoundaryData<D>) -> Option<&Coefficient<f64, D>> {
    match data {
        BoundaryData::Dirichlet(value) | BoundaryData::Robin { ambient: value, .. } => Some(value),
        _ => None,
    }
}

/// The mean of the values on the patches of a face.
fn mean(patches: &[Patch], values: &[f64]) -> f64 {
    let weighted = patches
        .iter()
        .zip(values)
        .map(|(patch, value)| patch.measure * value);
    weighted.sum::<f64>() / patches.iter().map(|patch| patch.measure).sum::<f64>()
}

/// Warns if the Dirichlet or ambient data on a part have a feature that the unknowns do not see.
pub(super) fn check_values<const D: usize>(
    part: &Part<D>,
    context: &Context<D>,
    instant: f64,
    patches: &[Patch],
    by_patch: &[f64],
) {
    let mesh = context.model.mesh();
    let Some(data) = part.condition(context.model).and_then(value_of) else {
        return;
    };
    let is_done = !data.depends_on_time() && !part.memory.is_first_use();
    if data.is_constant_by_cell() || is_done {
        return;
    }
    let whole = Snapshot {
        datum: &Reading::of(data, mesh),
        instant,
    };
    if part.survey.is_smooth(whole) {
        return;
    }
    let seen = Seen::new(context.model, patches, by_patch);
    let round_off = ROUND_OFF * seen.least.abs().max(seen.greatest.abs());
    let scale = (seen.deviation + round_off) * seen.measure;
    let sites = part
        .survey
        .rough_sites(whole, NEGLIGIBLE * scale, Outline::Excluded);
    let on_face = |site| {
        mean(
            &patches[patches_on(site, patches)],
            &by_patch[patches_on(site, patches)],
        )
    };
    let departure = Snapshot {
        datum: &Reading {
            value: &|_, value| value - seen.least,
            ..Reading::of(data, mesh)
        },
        instant,
    };
    let totals = Totals::new(mesh, departure, &sites, scale, TOLERANCE);
    let error = |(&site, total): (&Site, &Totals)| {
        total.integral - (on_face(site) - seen.least) * measure(mesh, site)
    };
    let span = seen.greatest - seen.least;
    let excess = |total: &Totals| (total.greatest - span).max(-total.least);
    let has_spike = totals
        .iter()
        .any(|total| excess(total) > HIGHEST_SPIKE * span + round_off);
    let faces = sites.iter().zip(&totals);
    if !has_spike
        && faces.clone().map(error).sum::<f64>().abs()
            <= MOST_MISSED * scale + round_off * seen.measure
    {
        return;
    }
    if let Some((&site, total)) = faces.max_by(|&a, &b| error(a).abs().total_cmp(&error(b).abs())) {
        let key = whole.datum.key();
        let message = format!(
            "`{key}` has a feature that the mesh does not follow: on {site} at {} it runs from {:.3e} to {:.3e}, \
             and the scheme sees {:.3e}. Refine the mesh there, or put vertices on the feature's edges",
            place(mesh, site),
            seen.least + total.least,
            seen.least + total.greatest,
            on_face(site),
        );
        (context.warnings).add(key, Warning::new(WarningKind::UnresolvedData, message));
    }
}
