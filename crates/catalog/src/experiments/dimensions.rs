//! The cell-centred schemes in one to five dimensions.

use std::array::from_fn;

use polyflux_analysis::Measure::L2;
use polyflux_schemes::{Gradient, Tpfa};

use super::claim::Expected::{AtMost, Between};
use super::comparison::{Comparison, SECOND_ORDER};
use super::eymard_2006::SOURCE;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::{NamedProblem, problem, sine_product};

pub(super) const DIMENSIONS: Experiment = Experiment {
    name: "dimensions",
    title: "One to five dimensions",
    source: SOURCE,
    description: "Both cell-centred schemes are defined in any dimension. On grids they solve for Π sin πxᵢ at order 2: \
        TPFA with Λ = I, and the gradient scheme with a full tensor, 1.5 on its diagonal and 0.5 elsewhere. In 4D and 5D, \
        where grids have few cells a side, the gradient scheme is still approaching that order.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: |sheet| {
        grids::<1>(sheet, sheet.levels(&[8, 16, 32, 64, 128], 3, 5))?;
        grids::<3>(sheet, sheet.levels(&[4, 8, 16, 32, 64], 3, 4))?;
        grids::<4>(sheet, sheet.levels(&[4, 6, 8, 12, 16], 3, 4))?;
        grids::<5>(sheet, sheet.levels(&[3, 4, 6, 8, 10], 3, 4))
    },
};

fn grids<const D: usize>(sheet: &mut Sheet<'_>, sizes: &[usize]) -> Result<()> {
    let tpfa = Comparison::run::<D>(
        sheet,
        &problem("sine")?,
        Family::CARTESIAN,
        sizes,
        &[("tpfa", &Tpfa::default())],
    )?;
    tpfa.order(sheet, "tpfa", L2, SECOND_ORDER);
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
    if D <= 3 {
        gradient.order(sheet, "gradient", L2, SECOND_ORDER);
    } else {
        gradient.order(sheet, "gradient", L2, Between(1.6, 2.2));
        let shortfall = |back: usize| {
            Some(
                (2.0 - gradient
                    .at("gradient", sizes[sizes.len() - back])?
                    .order(L2)?)
                .abs(),
            )
        };
        let claim = format!(
            "gradient in {D}D: that order's distance from 2 on the last mesh, over that on the one before"
        );
        sheet.claim(
            claim,
            AtMost(0.9),
            shortfall(1)
                .zip(shortfall(2))
                .map(|(last, before)| last / before),
        );
    }
    gradient.plot(sheet, &[L2], &[2.0])
}
