//! From a dimension known at run time to code compiled for it.

use crate::error::CaseError;

/// The greatest dimension that this crate is compiled for.
pub(crate) const MOST: usize = if cfg!(feature = "high-dimensions") {
    5
} else {
    3
};

/// Evaluates `$body` with the constant `D` equal to `$dimension`.
macro_rules! in_dimension {
    ($dimension:expr, $body:expr) => {
        $crate::dimension::in_dimension!($dimension, $body; 1, 2, 3, #[cfg(feature = "high-dimensions")] 4, #[cfg(feature = "high-dimensions")] 5)
    };
    ($dimension:expr, $body:expr; $($(#[$condition:meta])? $d:literal),*) => {
        match $dimension {
            $($(#[$condition])? $d => {
                const D: usize = $d;
                $body
            })*
            other => Err($crate::dimension::unsupported(other)),
        }
    };
}
pub(crate) use in_dimension;

pub(crate) fn unsupported(dimension: usize) -> CaseError {
    let failure = CaseError::input(format!(
        "the dimension must be from 1 to {MOST}, not {dimension}"
    ));
    if (4..=5).contains(&dimension) {
        failure.with_help("for grids in 4D and 5D, build with `--features high-dimensions`")
    } else {
        failure
    }
}
