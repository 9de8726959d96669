//! Problems by name.

mod kellogg;
mod named;
mod papers;

pub use named::NamedProblem;
pub(crate) use papers::{peak_on_cosine, sine_product};

use crate::dimension::in_dimension;
use crate::error::{Result, find};

/// The problems in 2D.
fn plane() -> Result<Vec<NamedProblem<2>>> {
    Ok([papers::problems()?, vec![kellogg::kellogg()?]].concat())
}

/// All problems in `D` dimensions.
#[inline(never)]
pub fn problems<const D: usize>() -> Result<Vec<NamedProblem<D>>> {
    let mut problems = vec![papers::sine()?];
    if D == 2 {
        problems.append(&mut in_dimension(plane()?));
    }
    Ok(problems)
}

/// The problem with this name, in `D` dimensions.
pub fn problem<const D: usize>(name: &str) -> Result<NamedProblem<D>> {
    find(
        &format!("problem in {D}D named"),
        problems()?,
        name,
        NamedProblem::name,
    )
}
