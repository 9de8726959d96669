//! The main thread waits while the command runs, and saves its work if a signal or a lack of memory ends it.

use std::ffi::c_int;
use std::process;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use polyflux_case::command::{Unfinished, failed};
use rayon::ThreadPool;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::Result;
use crate::allocator::Watch;
use crate::commands::print_study;
use crate::console::Console;

/// How often it looks for a reason to stop.
const POLL: Duration = Duration::from_millis(25);

/// How long it waits, after a signal, for a file that is being written. A pipe may never take it.
const WRITING_TIME: Duration = Duration::from_secs(30);

pub(crate) struct Supervisor<'a> {
    console: &'a Console,
    unfinished: &'a Unfinished,
    memory: Watch,
    /// The signal that has come, or 0.
    signal: Arc<AtomicUsize>,
    /// Once this is set, signals have their usual effect again.
    is_over: Arc<AtomicBool>,
}

impl<'a> Supervisor<'a> {
    pub(crate) fn new(console: &'a Console, unfinished: &'a Unfinished) -> Self {
        let signal = Arc::<AtomicUsize>::default();
        let is_over = Arc::<AtomicBool>::default();
        for number in [SIGINT, SIGTERM] {
            // Where a signal cannot be caught, it ends the process as usual.
            let _ = flag::register_conditional_default(number, is_over.clone())
                .and_then(|_| flag::register_usize(number, signal.clone(), number as usize));
        }
        Self {
            console,
            unfinished,
            memory: Watch::begin(),
            signal,
            is_over,
        }
    }

    /// Runs a command on the pool. If that is cut short, this ends the process.
    pub(crate) fn run(
        mut self,
        pool: &ThreadPool,
        command: impl FnOnce() -> Result<()> + Send,
    ) -> Result<()> {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(command())));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) => self.stop_if_needed(),
                    // The command has panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                }
            }
        })
    }

    fn stop_if_needed(&mut self) {
        if let Some(message) = self.memory.failure() {
            // The writer, if there is one, is halted, so there is nothing to wait for.
            self.save(POLL);
            self.console.report(&failed(message));
            process::exit(1);
        }
        if let signal @ 1.. = self.signal.load(Ordering::SeqCst) as c_int {
            self.save(WRITING_TIME);
            self.console.report(&failed("the run was interrupted"));
            // Dying of the signal tells a shell to leave its loop, too.
            let _ = low_level::emulate_default_handler(signal);
            process::exit(1);
        }
    }

    fn save(&self, patience: Duration) {
        if let Some(summary) = self.unfinished.abandon(patience) {
            let _ = print_study(self.console, &summary);
        }
    }
}

impl Drop for Supervisor<'_> {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::SeqCst);
    }
}
