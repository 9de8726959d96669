//! A guaranteed bound on the error of a steady solution in 2D.
//!
//! For any σ in H(div), any s in H¹ and any v that vanishes on the Dirichlet boundary,
//!
//! ```text
//! a(u − s, v) = −∫ (σ + Λ∇s + F)·∇v + ∫ (f − r s − div σ) v + ∫_∂Ω (σ·n − outflow(s)) v.
//! ```
//!
//! Each term is bounded, cell by cell, by the energy norm of v: `cells` does the first two,
//! `boundary` the third and the Dirichlet data, and `transport` the means that these leave over.
//! The identity of Prager and Synge gives the same bound for the flux.
//!
//! The integrals are sums over samples. Where the data are formulas, `proof` and `edge_proof` bound
//! what those sums miss, and that is added too.

mod border;
mod bound;
mod boundary;
mod cells;
mod data;
mod doubts;
mod edge_proof;
mod energy;
mod patch;
mod piece;
mod potential;
mod proof;
mod prover;
mod report;
mod residual;
mod rigour;
mod series;
mod setting;
mod transport;
mod truth;

pub use bound::estimate;
pub use potential::Potential;
pub use report::{Caveat, Estimate};
pub use truth::EnergyErrors;
