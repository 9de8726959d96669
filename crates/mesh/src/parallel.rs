//! Parallel loops that are quick to compile, and give the same bits on any number of threads.
//!
//! A parallel iterator compiles rayon's scheduler anew for each closure and each dimension. These
//! loops all go through [`tasks`], which is compiled once, so only their bodies are generic. Work is
//! cut into blocks of a fixed size, and results come in the order of the blocks.
//!
//! ```
//! use polyflux_mesh::parallel;
//!
//! let squares = parallel::map(10_000, |i| (i * i) as f64);
//! let sums = parallel::blocks(squares.len(), 1024, |block| squares[block].iter().sum::<f64>());
//! assert_eq!(sums.iter().sum::<f64>(), 333_283_335_000.0);
//! ```

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// The items in one task of [`map`]: enough to hide the cost of a task, and few enough to share out.
const BLOCK: usize = 512;

/// Calls `task(k)` once for each `k` below `count`, on rayon's current pool. Each call follows a
/// [checkpoint](polyflux_interrupt::checkpoint).
#[inline(never)]
pub fn tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let task = |k| {
        polyflux_interrupt::checkpoint();
        task(k)
    };
    match count {
        1 => task(0),
        _ => (0..count).into_par_iter().for_each(task),
    }
}

/// Runs two functions, side by side if a thread is free.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    #[inline(never)]
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let mut first = Some(first);
    let mut a = None;
    let mut second = Some(second);
    let mut b = None;
    both(&mut || a = first.take().map(|f| f()), &mut || {
        b = second.take().map(|f| f())
    });
    a.zip(b).expect("both functions have run")
}

/// Calls `task(offset, chunk)` on each run of `size` items, where `offset` is the position of its first.
///
/// # Panics
/// If `size` is zero.
pub fn chunks_mut<T: Send>(items: &mut [T], size: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    // Each chunk goes to one task, so no lock is ever waited for.
    #[inline(never)]
    fn share<T: Send>(items: &mut [T], size: usize, task: &(dyn Fn(usize, &mut [T]) + Sync)) {
        let chunks: Vec<_> = items.chunks_mut(size).map(Mutex::new).collect();
        tasks(chunks.len(), &|k| {
            let mut chunk = chunks[k].lock().unwrap_or_else(PoisonError::into_inner);
            task(k * size, &mut chunk)
        });
    }
    share(items, size, &task);
}

/// `task(k, piece)` for each of the consecutive pieces of the given lengths.
pub(crate) fn pieces<'a, T: Send, R: Send>(
    mut items: &'a mut [T],
    lengths: impl Iterator<Item = usize>,
    task: impl Fn(usize, &'a mut [T]) -> R + Sync,
) -> Vec<R> {
    let mut cut = |length| {
        let piece;
        (piece, items) = std::mem::take(&mut items).split_at_mut(length);
        Mutex::new(piece)
    };
    let pieces: Vec<_> = lengths.map(&mut cut).collect();
    blocks(pieces.len(), 1, |k| {
        let mut piece = pieces[k.start]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        task(k.start, std::mem::take(&mut *piece))
    })
}

/// `value(i)` for each `i` below `len`.
pub fn map<T: Send>(len: usize, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    map_by(len, BLOCK, || (), |(), i| value(i))
}

/// `value(buffer, i)` for each `i` below `len`. Each task makes one buffer, and uses it for all its items.
pub(crate) fn map_with_buffer<B: Default, T: Send>(
    len: usize,
    value: impl Fn(&mut B, usize) -> T + Sync,
) -> Vec<T> {
    map_by(len, BLOCK, B::default, value)
}

/// The least `i` below `len` that passes a test. It suits a search that seldom finds anything, since
/// a match ends only its own block.
pub(crate) fn position(len: usize, test: impl Fn(usize) -> bool + Sync) -> Option<usize> {
    let firsts = blocks(len, BLOCK, |mut block| block.find(|&i| test(i)));
    firsts.into_iter().flatten().next()
}

/// Sorts as [`slice::sort_by`] does: equal items keep their order, so the threads do not change the result.
pub fn sort_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
    let sort = |items: &mut [T]| items.sort_by(&compare);
    let size = items.len().div_ceil(rayon::current_num_threads());
    chunks_mut(items, size.max(BLOCK), |_, run| sort(run));
    // The standard sort finds the sorted runs, and only merges them.
    sort(items);
}

/// `task(block)` for each block of `size` indices below `len`. A task can reuse its buffers within
/// its block, and reduce the block to a sum or an error.
///
/// # Panics
/// If `size` is zero.
pub fn blocks<T: Send>(len: usize, size: usize, task: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    map_by(
        len.div_ceil(size),
        1,
        || (),
        |(), k| task(k * size..len.min((k + 1) * size)),
    )
}

/// Each task writes its values in place. Filling the vector first would touch all its new pages on one thread.
/// For two million values of 32 bytes on two threads, this took 31 ms; filling first took 48 ms, and
/// joining one vector from each task took 89 ms.
fn map_by<B, T: Send>(
    len: usize,
    size: usize,
    buffer: impl Fn() -> B + Sync,
    value: impl Fn(&mut B, usize) -> T + Sync,
) -> Vec<T> {
    let mut values = Vec::with_capacity(len);
    let slots = &mut values.spare_capacity_mut()[..len];
    chunks_mut(slots, size, |offset, slots| {
        let mut buffer = buffer();
        for (k, slot) in slots.iter_mut().enumerate() {
            slot.write(value(&mut buffer, offset + k));
        }
    });
    #[expect(
        unsafe_code,
        reason = "a vector cannot otherwise be filled in parallel"
    )]
    // SAFETY: the chunks cover the first `len` slots, and each task wrote all of its own. Had one
    // panicked, `chunks_mut` would not have returned.
    unsafe {
        values.set_len(len)
    };
    values
}
