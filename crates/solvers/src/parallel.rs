//! The crate's parallel loop. A parallel iterator would compile rayon's scheduler anew for each
//! closure; here it is compiled once, and only the body of a loop is generic.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Above this many unknowns, work is worth moving into the thread pool.
const MIN_POOLED: usize = 2048;

/// `task(part)` for each part, in their order. A part is large, such as a chunk of a vector.
pub(crate) fn map<P: Send, R: Send>(
    parts: impl IntoIterator<Item = P>,
    task: impl Fn(P) -> R + Sync,
) -> Vec<R> {
    // Each slot holds a part and then its result. It goes to one task, so no lock is ever waited for.
    let slots: Vec<_> = (parts.into_iter())
        .map(|part| Mutex::new((Some(part), None)))
        .collect();
    let slot = |k: usize| slots[k].lock().unwrap_or_else(PoisonError::into_inner);
    tasks(slots.len(), &|k| {
        let (part, result) = &mut *slot(k);
        *result = part.take().map(&task);
    });
    (0..slots.len())
        .map(|k| slot(k).1.take().expect("each task has run"))
        .collect()
}

/// The same with room to work in, which `new` makes and tasks hand on. Results must not depend on
/// what an earlier task left there.
pub(crate) fn map_with<P: Send, W: Send, R: Send>(
    parts: impl IntoIterator<Item = P>,
    new: impl Fn() -> W + Sync,
    task: impl Fn(&mut W, P) -> R + Sync,
) -> Vec<R> {
    let spare = Mutex::new(Vec::new());
    let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
    map(parts, |part| {
        let reused = spare().pop();
        let mut room = reused.unwrap_or_else(&new);
        let result = task(&mut room, part);
        spare().push(room);
        result
    })
}

#[inline(never)]
fn tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let task = |k| {
        polyflux_interrupt::checkpoint();
        task(k)
    };
    match count {
        1 => task(0),
        _ => (0..count).into_par_iter().with_max_len(1).for_each(task),
    }
}

/// Runs work on `n` unknowns inside the thread pool, where each of its many short parallel loops
/// starts without waking a thread.
pub(crate) fn in_pool<R: Send>(n: usize, work: impl FnOnce() -> R + Send) -> R {
    if n > MIN_POOLED {
        rayon::scope(|_| work())
    } else {
        work()
    }
}
