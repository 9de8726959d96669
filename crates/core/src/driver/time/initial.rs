//! The initial state on a scheme's unknowns.

use super::transient::{TimeMethod, Transient};
use crate::driver::terms::{Discrete, Lumped};
use crate::error::{SchemeError, SolveError};
use crate::problem::Coefficient;

/// ξ₀ at the unknowns' points. Where it jumps between cells, and for [`TimeMethod::EulerAveraged`],
/// its means over the control volumes, which keep ∫ c ξ₀.
pub(super) fn initial_values<const D: usize>(
    discrete: &Discrete<D>,
    transient: &Transient<D>,
    capacity: &Lumped,
) -> Result<Vec<f64>, SolveError> {
    let mesh = discrete.mesh();
    let unknowns = discrete.unknowns();
    let initial = Coefficient::new("initial", &transient.initial, mesh)?;
    let cells: Vec<_> = unknowns
        .iter()
        .map(|unknown| (unknown.site().cell(mesh), 1))
        .collect();
    let points: Vec<_> = unknowns.iter().map(|unknown| unknown.point()).collect();
    let mut values = initial.values(&cells, &points, 0.0)?;
    let mut weighted_means = |weight: &Coefficient<f64, D>, totals: &[f64]| {
        let mut excess = vec![0.0; totals.len()];
        discrete
            .integrand(weight)
            .for_each(mesh, &*discrete.discretization, &mut |moments| {
                for moment in moments {
                    let value = initial.constant_in(moment.cell).unwrap_or_default();
                    excess[moment.unknown()] += moment.value * (value - values[moment.unknown()]);
                }
            })?;
        (0..totals.len())
            .filter(|&i| totals[i] > 0.0)
            .for_each(|i| values[i] += excess[i] / totals[i]);
        Ok::<(), SchemeError>(())
    };
    if initial.is_constant_by_cell() {
        weighted_means(discrete.model.capacity(), &capacity.by_unknown)?;
    } else if transient.schedule.method == TimeMethod::EulerAveraged {
        let integrals = discrete.lump(&initial, true)?.by_unknown;
        let volumes = &discrete.volumes()?.by_unknown;
        (0..integrals.len())
            .filter(|&i| volumes[i] > 0.0)
            .for_each(|i| values[i] = integrals[i] / volumes[i]);
    }
    Ok(values)
}
