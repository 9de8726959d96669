//! The pool that a command runs on.

use std::num::NonZero;
use std::{env, hint, iter, thread};

use polyflux_case::CaseError;
use polyflux_case::command::failed;
use polyflux_memory::Bytes;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::Result;

/// The command itself runs on the pool, so each thread gets the stack that a main thread has.
const STACK: usize = 8 << 20;

/// The address space that the C library reserves for the heap of each thread.
const HEAP: usize = 64 << 20;

/// A pool of so many threads, or else of one for each core, as far as `ulimit` leaves room.
pub(crate) fn pool(threads: Option<usize>) -> Result<ThreadPool> {
    // With 0, rayon reads this variable.
    let by_variable = || env::var_os("RAYON_NUM_THREADS").map(|_| 0);
    ThreadPoolBuilder::new()
        .num_threads(threads.or_else(by_variable).unwrap_or_else(affordable))
        .stack_size(STACK)
        .build()
        .map_err(cannot_start)
}

/// The number of cores, halved until the threads leave half of the address space to the work.
fn affordable() -> usize {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let has_room = |threads: &usize| {
        let mut probe = Vec::<u8>::new();
        let bytes = threads.saturating_mul(2 * (STACK + HEAP));
        let is_granted = polyflux_memory::try_reserve(&mut probe, bytes).is_ok();
        hint::black_box(&probe);
        is_granted
    };
    iter::successors(Some(cores), |threads| Some(threads / 2))
        .take_while(|&threads| threads > 1)
        .find(has_room)
        .unwrap_or(1)
}

fn cannot_start(error: ThreadPoolBuildError) -> CaseError {
    let available = polyflux_memory::available().map_or(String::new(), |a| format!(", and {a}"));
    failed(format!(
        "cannot start threads: {error}; each needs {} of memory{available}: ask for fewer with --threads",
        Bytes(STACK as u64)
    ))
}
