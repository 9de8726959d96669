//! From entries written for one dimension to a list that is generic over it.

use std::any::Any;

/// The entries, if they have the type `U`: so a `Vec<Benchmark<2>>` becomes a `Vec<Benchmark<D>>`
/// where `D` is 2. Safe Rust has no other way to learn from `D == 2` that the two types are one.
pub(crate) fn in_dimension<T: Any, U: Any>(entries: Vec<T>) -> Vec<U> {
    let entries: Box<dyn Any> = Box::new(entries);
    entries
        .downcast()
        .map_or_else(|_| Vec::new(), |entries| *entries)
}
