//! Requests for memory that the caller can do without.

use std::cell::Cell;
use std::collections::TryReserveError;

thread_local! {
    static IS_OPTIONAL: Cell<bool> = const { Cell::new(false) };
}

/// [`Vec::try_reserve_exact`], marked so that an allocator which ends the process at a failure lets this one pass.
pub fn try_reserve<T>(vector: &mut Vec<T>, additional: usize) -> Result<(), TryReserveError> {
    IS_OPTIONAL.set(true);
    let outcome = vector.try_reserve_exact(additional);
    IS_OPTIONAL.set(false);
    outcome
}

/// For an allocator: whether the present request comes from [`try_reserve`]. It allocates nothing.
pub fn is_optional() -> bool {
    IS_OPTIONAL.get()
}
