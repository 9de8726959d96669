//! The papers' experiments, each with its claims.

mod claim;
mod comparison;
mod delcourte_2009;
mod dimensions;
mod domelevo_omnes_2005;
mod eymard_2001;
mod eymard_2006;
mod eymard_2024;
mod families;
mod finite_element_form;
mod heat;
mod reference;
mod report;
mod sheet;

pub use claim::{Claim, Origin};
pub use report::{Figure, Reproduction, Table};
pub use sheet::{Experiment, Size};

use crate::error::{Result, find};

/// All experiments, paper by paper.
pub fn experiments() -> Vec<Experiment> {
    vec![
        eymard_2001::SINE,
        eymard_2001::CORNER,
        eymard_2001::VORONOI,
        domelevo_omnes_2005::UNSTRUCTURED,
        domelevo_omnes_2005::EQUAL_COST,
        domelevo_omnes_2005::HOMOTHETIC,
        domelevo_omnes_2005::FLAT,
        domelevo_omnes_2005::CHESSBOARD,
        domelevo_omnes_2005::MULTISCALE,
        finite_element_form::EQUIVALENCE,
        eymard_2006::ANISOTROPIC,
        eymard_2006::GRADIENT_RATES,
        eymard_2006::LAPLACIAN,
        eymard_2006::VARYING_ALPHA,
        eymard_2006::ALPHA_SWEEP,
        eymard_2006::CENTROID_WEIGHTS,
        dimensions::DIMENSIONS,
        delcourte_2009::L_SHAPE,
        delcourte_2009::L_SHAPE_SOURCE,
        eymard_2024::MINIMAL_REGULARITY,
        eymard_2024::TWO_SIDED_BOUND,
        heat::HEAT,
    ]
}

/// The experiment with this name.
pub fn experiment(name: &str) -> Result<Experiment> {
    find("experiment", experiments(), name, Experiment::name)
}
