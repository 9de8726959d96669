//! Compiles the generic generators here, once for each dimension, so that other crates reuse them.
//!
//! As in `polyflux-mesh`, each function listed must be marked `#[inline(never)]`.

use std::hint::black_box;

use crate::{cartesian_box, kershaw, perturbed_by, refine, simplex, tensor_grid, voronoi};

/// Never read. A static is always compiled, and with it all that it points to.
static _INSTANCES: [fn(); 5] = [
    generators::<1>,
    generators::<2>,
    generators::<3>,
    generators::<4>,
    generators::<5>,
];

fn generators<const D: usize>() {
    black_box([
        cartesian_box::<D> as *const (),
        tensor_grid::<D> as _,
        simplex::<D> as _,
        perturbed_by::<D> as _,
        kershaw::<D> as _,
        voronoi::<D> as _,
        refine::<D> as _,
    ]);
}
