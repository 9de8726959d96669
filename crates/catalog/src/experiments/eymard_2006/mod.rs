//! Eymard, Gallouët and Herbin (2006): the gradient scheme.

mod alpha_sweep;
mod centroid_weights;
mod laplacian;
mod norms;
mod rates;

pub(super) use alpha_sweep::ALPHA_SWEEP;
pub(super) use centroid_weights::CENTROID_WEIGHTS;
pub(super) use laplacian::LAPLACIAN;
pub(super) use rates::{ANISOTROPIC, GRADIENT_RATES, VARYING_ALPHA};

pub(super) const SOURCE: &str = "Eymard, Gallouët and Herbin (2006)";

/// The paper's cases 1 and 2, each with the least eigenvalue of its Λ.
const CASES: [(&str, f64); 2] = [("bubble", 1.0), ("rotating", 9.8)];
