//! Formula fields and benchmarks, compiled once for the usual dimensions.
//!
//! A generic function is compiled again by each crate that calls it, unless it is marked
//! `#[inline(never)]` and a crate upstream has compiled it already. Naming the functions here does
//! that. Their callers then get optimised code, whatever their own level of optimisation.

use std::hint::black_box;

use crate::{Benchmark, scalar_field, tensor_field, vector_field};

#[used]
static INSTANCES: &[fn()] = &[
    fields::<1>,
    fields::<2>,
    fields::<3>,
    benchmarks::<2>,
    benchmarks::<3>,
];

fn fields<const D: usize>() {
    black_box(scalar_field::<D> as fn(_) -> _);
    black_box(vector_field::<D> as fn(_) -> _);
    black_box(tensor_field::<D> as fn(_) -> _);
}

fn benchmarks<const D: usize>() {
    black_box(Benchmark::<D>::run as fn(_, _, _, _) -> _);
}
