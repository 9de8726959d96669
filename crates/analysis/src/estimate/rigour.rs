//! How closely the errors of quadrature are bounded, and at what cost.

use polyflux_core::{Coefficient, Extent, Point, Value, Vector};
use polyflux_mesh::CellId;

use super::setting::Setting;
use crate::hdiv::inverse;

/// The errors of quadrature aim at this part of the bound that a mesh of this size usually has.
pub(super) const AIM: f64 = 0.003;

/// Points closer than this part of the largest coordinate are one. So a jump along a face is on it.
const ROUND_OFF: f64 = 256.0 * f64::EPSILON;

/// The doubts on the boundary aim at this part of the target.
pub(super) const NEGLIGIBLE: f64 = 0.1;

/// What a patch as small as round-off adds by its samples must be below this part of the target. A
/// pole that is not integrable adds about its amplitude, however small the patch.
pub(super) const NOISE: f64 = 1e-9;

/// A coefficient that may not be negative may be so by this part of its size, which is round-off.
const SIGN_ROUND_OFF: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct Rigour {
    /// How much the errors of quadrature should add to the bound.
    pub(super) target: f64,
    /// The distance below which points are one.
    pub(super) margin: f64,
}

impl Rigour {
    pub(super) fn new(setting: &Setting<'_>) -> Self {
        let mesh = setting.mesh;
        let energies = setting.triangulation.map_blocks(|block| {
            let mut energy = 0.0;
            for cell in setting.free_cells(block) {
                let metric = inverse(setting.model.diffusion(cell.id()));
                for (t, triangle) in setting.triangulation.triangles(cell) {
                    energy += triangle.product(&setting.flux[t], &metric, &setting.flux[t]);
                }
            }
            energy
        });
        // The bound falls like the size of the cells.
        let usual = (energies.iter().sum::<f64>() / mesh.cell_count() as f64).sqrt();
        let coordinates = mesh.vertices().map(|vertex| vertex.point().coords.amax());
        Self {
            target: AIM * usual,
            margin: ROUND_OFF * coordinates.fold(0.0, f64::max),
        }
    }
}

/// Whether a range has no negative number, but for round-off.
pub(super) fn is_not_negative(lower: f64, upper: f64) -> bool {
    lower >= 0.0 || (upper.is_finite() && lower >= -SIGN_ROUND_OFF * upper)
}

/// How a coefficient was given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Given {
    /// As a constant, or by cell.
    Constant,
    /// As a formula, or another function with enclosures.
    Formula,
    /// As a function that can only be sampled.
    Closure,
}

impl Given {
    pub(super) fn in_cell<T: Value>(field: &Coefficient<T, 2>, cell: CellId) -> Self {
        if field.constant_in(cell).is_some() {
            return Self::Constant;
        }
        let point = Extent::between(Point::origin(), Point::origin());
        let enclosure = field.enclosure(cell, &point.with_reach(Vector::zeros(), 0.0));
        match enclosure.and_then(|enclosure| enclosure.taylor_terms()) {
            Some(_) => Self::Formula,
            None => Self::Closure,
        }
    }

    /// The way of each law that is a function in the free cells.
    pub(super) fn all<T: Value>(setting: &Setting<'_>, field: &Coefficient<T, 2>) -> Vec<Self> {
        let mut examples: Vec<CellId> = Vec::new();
        if !field.is_constant_by_cell() {
            for cell in setting
                .free_cells(0..setting.mesh.cell_count())
                .map(|cell| cell.id())
            {
                let is_known = |&example: &CellId| field.has_one_law(example, cell);
                if field.constant_in(cell).is_none() && !examples.iter().any(is_known) {
                    examples.push(cell);
                }
            }
        }
        (examples.into_iter().map(|cell| Self::in_cell(field, cell))).collect()
    }
}
