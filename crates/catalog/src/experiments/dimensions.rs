//! The cell-centred schemes in one to five dimensions.

use std::array::from_fn;

use polyflux_analysis::Measure::{Energy, L2};
use polyflux_schemes::{Gradient, Tpfa};

use super::claim::{Expected, Origin};
use super::comparison::{Comparison, FIRST_ORDER_OR_MORE, SECOND_ORDER};
use super::eymard_2006::SOURCE;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::{NamedProblem, problem, sine_product};

pub(super) const DIMENSIONS: Experiment = Experiment {
    name: "dimensions",
    title: "One to five dimensions",
    source: SOURCE,
    description: "The paper proves order 1 in any dimension, and computes only in 2D. Here both cell-centred schemes \
        solve for Π sin πxᵢ on grids: TPFA with Λ = I, and the gradient scheme with a full tensor, 1.5 on its diagonal \
        and 0.5 elsewhere. Their values at the centres converge at order 2. In 4D and 5D, where grids have few cells a \
        side, the gradient scheme is only held to be nearer to 2 than to 1.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: |sheet| {
        grids::<1>(sheet, sheet.levels(&[8, 16, 32, 64, 128], 3, 5))?;
        grids::<3>(sheet, sheet.levels(&[4, 8, 16, 32, 64], 3, 4))?;
        grids::<4>(sheet, sheet.levels(&[4, 6, 8, 12, 16], 3, 4))?;
        grids::<5>(sheet, sheet.levels(&[3, 4, 6, 8, 10], 3, 4))
    },
};

/// Halfway between the order 1 that is proved and the 2 that is seen in the plane. Grids of a few cells a
/// side can show no more than which of these is nearer.
const NEARER_TO_SECOND_ORDER: Expected = Expected::AtLeast(1.5);

fn grids<const D: usize>(sheet: &mut Sheet<'_>, sizes: &[usize]) -> Result<()> {
    let tpfa = Comparison::run::<D>(
        sheet,
        &problem("sine")?,
        Family::CARTESIAN,
        sizes,
        &[("tpfa", &Tpfa::default())],
    )?;
    let tensor: [[f64; D]; D] = from_fn(|i| from_fn(|j| if i == j { 1.5 } else { 0.5 }));
    let full =
        NamedProblem::manufactured("anisotropic sine", "", &sine_product()?.diffusion(tensor))?;
    // The least eigenvalue, but in 1D, where that would leave nothing to the discrete gradient.
    let scheme = Gradient::default().alpha(1.0);
    let gradient = Comparison::run(
        sheet,
        &full,
        Family::CARTESIAN,
        sizes,
        &[("gradient", &scheme)],
    )?;
    // `energy` is equivalent to the discrete H¹ norm, which (45) bounds in any dimension.
    gradient.order(sheet, "gradient", Energy, FIRST_ORDER_OR_MORE);
    let expected = if D <= 3 {
        SECOND_ORDER
    } else {
        NEARER_TO_SECOND_ORDER
    };
    sheet.with_origin(Origin::Own, |sheet| {
        tpfa.order(sheet, "tpfa", L2, SECOND_ORDER);
        gradient.order(sheet, "gradient", L2, expected);
    });
    gradient.plot(sheet, &[Energy, L2], &[1.0, 2.0])
}
