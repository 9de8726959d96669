//! Stops a computation from another thread, and leaves the process fit to go on.
//!
//! Every parallel loop of Polyflux passes a [`checkpoint`]. On a thread that [obeys](Interrupt::obey) an
//! [`Interrupt`] that has been requested, a checkpoint unwinds to the nearest [`catch`], and so frees all
//! that the work holds. A program that aborts on panics cannot use this.
//!
//! ```
//! use polyflux_interrupt::{Interrupt, catch, checkpoint, postponed};
//!
//! let interrupt = Interrupt::default();
//! interrupt.obey();
//! assert_eq!(catch(checkpoint), Some(()));
//! interrupt.request();
//! assert_eq!(catch(|| postponed(checkpoint)), Some(()));
//! assert_eq!(catch(checkpoint), None);
//! ```

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

thread_local! {
    static OBEYED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// A request to stop, which may yet be made. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_requested: AtomicBool,
    /// The calls of [`postponed`] that are under way.
    holds: AtomicUsize,
}

/// What a checkpoint unwinds with.
struct Interrupted;

impl Interrupt {
    /// Makes the calling thread obey it from now on. Call this as each thread of a pool starts.
    pub fn obey(&self) {
        OBEYED.set(Some(self.clone()));
    }

    /// Has the threads that obey it stop at their next checkpoint.
    pub fn request(&self) {
        self.0.is_requested.store(true, Relaxed);
    }

    fn is_due(&self) -> bool {
        self.0.is_requested.load(Relaxed) && self.0.holds.load(Relaxed) == 0
    }
}

/// Unwinds, without a message, if this thread is to stop.
pub fn checkpoint() {
    let is_due = OBEYED.with_borrow(|obeyed| obeyed.as_ref().is_some_and(Interrupt::is_due));
    if is_due && !std::thread::panicking() {
        resume_unwind(Box::new(Interrupted));
    }
}

/// The result of some work, or `None` if it was interrupted. A panic is passed on.
pub fn catch<T>(work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Interrupted>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

/// Does work that must not stop halfway, such as writing a set of files.
pub fn postponed<T>(work: impl FnOnce() -> T) -> T {
    struct Hold(Interrupt);
    impl Drop for Hold {
        fn drop(&mut self) {
            self.0.0.holds.fetch_sub(1, Relaxed);
        }
    }
    let _hold = OBEYED.with_borrow(Clone::clone).map(|interrupt| {
        interrupt.0.holds.fetch_add(1, Relaxed);
        Hold(interrupt)
    });
    work()
}
