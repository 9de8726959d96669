//! The last defence against a lack of memory, for what no estimate foresaw.
//!
//! Rust aborts when an allocation fails. This allocator halts the thread instead, so that the
//! [supervisor](crate::supervisor) can save the work, give both sizes and end with status 1.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{process, thread};

use polyflux_memory::{Available, Bytes};
use polyflux_solvers::HugePages;

/// What is set aside to save the work with. It is never touched until then.
const RESERVE: usize = 8 << 20;

/// A halted thread may hold a lock that the supervisor needs. After this long, it ends the process itself.
const DEADLINE: Duration = Duration::from_secs(10);

static IS_WATCHED: AtomicBool = AtomicBool::new(false);
/// The size of the request that failed, or 0.
static REFUSED: AtomicUsize = AtomicUsize::new(0);
/// The bytes that were available when the watch began, or 0 if the system does not tell.
static AT_START: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static IS_SUPERVISOR: Cell<bool> = const { Cell::new(false) };
}

/// The allocator of the `polyflux` command. It is [`HugePages`], except that a failure during
/// [`Cli::run`](crate::Cli::run) ends with a message and exit status 1, not with an abort.
///
/// ```no_run
/// #[global_allocator]
/// static ALLOCATOR: polyflux_cli::Allocator = polyflux_cli::Allocator;
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Allocator;

#[expect(unsafe_code, reason = "there is no safe way to wrap an allocator")]
// SAFETY: each call goes unchanged to `HugePages`. `guarded` returns the block that it gets or does
// not return at all, and it neither allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method.
        guarded(layout.size(), || unsafe { HugePages.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method.
        guarded(layout.size(), || unsafe { HugePages.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, and `HugePages` made the block.
        let reallocate = || unsafe { HugePages.realloc(block, layout, size) };
        guarded(size.saturating_sub(layout.size()), reallocate)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of this method, and `HugePages` made the block.
        unsafe { HugePages.dealloc(block, layout) }
    }
}

/// Makes a request for `size` more bytes. Once one has failed, only the supervisor gets any.
#[inline(always)]
fn guarded(size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if REFUSED.load(Relaxed) != 0 && !IS_SUPERVISOR.get() {
        halt(size);
    }
    let block = allocate();
    if block.is_null() && IS_WATCHED.load(Relaxed) && !polyflux_memory::is_optional() {
        halt(size);
    }
    block
}

#[cold]
fn halt(size: usize) -> ! {
    let _ = REFUSED.compare_exchange(0, size.max(1), Relaxed, Relaxed);
    if !IS_SUPERVISOR.get() {
        thread::sleep(DEADLINE);
    }
    let _ = writeln!(
        io::stderr(),
        "error: out of memory: the run needs a further {}, beyond what it holds of the {} that were available",
        Bytes(REFUSED.load(Relaxed) as u64),
        Bytes(AT_START.load(Relaxed))
    );
    process::exit(1)
}

/// While this lives, a failed allocation halts its thread, and waits for the one that made this.
pub(crate) struct Watch {
    reserve: Vec<u8>,
    at_start: Option<Available>,
}

impl Watch {
    pub(crate) fn begin() -> Self {
        let mut reserve = Vec::new();
        let _ = reserve.try_reserve_exact(RESERVE);
        let at_start = polyflux_memory::available();
        AT_START.store(at_start.map_or(0, Available::bytes), Relaxed);
        IS_SUPERVISOR.set(true);
        IS_WATCHED.store(true, Relaxed);
        Self {
            reserve: std::hint::black_box(reserve),
            at_start,
        }
    }

    /// If an allocation has failed, frees the reserve and gives the message.
    pub(crate) fn failure(&mut self) -> Option<String> {
        let refused = Some(REFUSED.load(Relaxed) as u64).filter(|&size| size > 0)?;
        let reserve = std::mem::take(&mut self.reserve).capacity() as u64;
        let Some((at_start, now)) = self.at_start.zip(polyflux_memory::available()) else {
            let refused = Bytes(refused);
            return Some(format!(
                "out of memory: the system refused a further {refused}"
            ));
        };
        let held = (at_start.bytes() + reserve).saturating_sub(now.bytes());
        // A small request fails with room to spare, since the heap grows in large pieces.
        let needed = Bytes(held.saturating_add(refused).max(at_start.bytes()));
        Some(format!(
            "out of memory: the run needs more than {needed}, and {at_start}"
        ))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        IS_WATCHED.store(false, Relaxed);
    }
}
