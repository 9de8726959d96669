//! Tests of the generators and of refinement.

mod checks;
mod families;
mod quality;
mod refinement;
mod summaries;
mod unstructured;
