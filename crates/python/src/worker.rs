//! Work on threads of its own, while the calling thread releases the interpreter and listens for Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;
use std::{process, thread};

use polyflux_case::{CaseError, ErrorKind};
use polyflux_interrupt::Interrupt;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;

/// How often a waiting thread looks for a reason to stop.
pub(crate) const POLL: Duration = Duration::from_millis(25);

/// Each thread gets the stack that a main thread has.
const STACK: usize = 8 << 20;

/// The interrupt of each piece of work that has not ended, after the id of its process.
static UNDER_WAY: Mutex<Vec<(u32, Weak<Interrupt>)>> = Mutex::new(Vec::new());

/// Work under way, which sends its results.
pub(crate) struct Worker<T> {
    interrupt: Interrupt,
    results: Mutex<Receiver<T>>,
    /// A fork has none of its threads.
    process: u32,
}

impl<T: Send + 'static> Worker<T> {
    /// The pool ends with the work. So nothing is left that a fork of the process would break.
    /// With 0 threads, rayon chooses.
    pub(crate) fn start(
        interrupt: &Interrupt,
        threads: usize,
        work: impl FnOnce(&Sender<T>) + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, results) = mpsc::channel();
        let alive = Arc::new(interrupt.clone());
        let mut under_way = lock(&UNDER_WAY);
        under_way.retain(|(_, work)| work.strong_count() > 0);
        under_way.push((process::id(), Arc::downgrade(&alive)));
        drop(under_way);
        let work = move || {
            polyflux_interrupt::catch(|| work(&sender));
            drop(alive);
        };
        spawn(interrupt.clone(), threads, Box::new(work))?;
        Ok(Self {
            interrupt: interrupt.clone(),
            results: Mutex::new(results),
            process: process::id(),
        })
    }

    /// The next result. After Ctrl-C, the work is stopped before the exception is raised.
    pub(crate) fn next(&self, py: Python<'_>) -> PyResult<T> {
        if self.process != process::id() {
            return Err(PyRuntimeError::new_err(
                "a run cannot go on in a fork of its process",
            ));
        }
        match self.receive(py) {
            Ok(result) => result
                .ok_or_else(|| PyRuntimeError::new_err("the computation ended without a result")),
            Err(signal) => self.stop(py).and(Err(signal)),
        }
    }

    /// Interrupts the work, and waits until it has saved its files. A further Ctrl-C ends the wait.
    pub(crate) fn stop(&self, py: Python<'_>) -> PyResult<()> {
        self.interrupt.request();
        while self.process == process::id() && self.receive(py)?.is_some() {}
        Ok(())
    }

    /// `None` once the work has ended.
    fn receive(&self, py: Python<'_>) -> PyResult<Option<T>> {
        loop {
            match py.detach(|| lock(&self.results).recv_timeout(POLL)) {
                Ok(result) => return Ok(Some(result)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            }
        }
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.interrupt.request();
    }
}

/// Interrupts all work of this process, and waits for its end.
#[pyfunction]
pub(crate) fn stop_all(py: Python<'_>) -> PyResult<()> {
    let all = std::mem::take(&mut *lock(&UNDER_WAY));
    let own = || {
        all.iter()
            .filter(|(id, _)| *id == process::id())
            .filter_map(|(_, work)| work.upgrade())
    };
    own().for_each(|interrupt| interrupt.request());
    while own().next().is_some() {
        py.detach(|| thread::sleep(POLL));
        py.check_signals()?;
    }
    Ok(())
}

fn spawn(interrupt: Interrupt, threads: usize, work: Box<dyn FnOnce() + Send>) -> PyResult<()> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK)
        .start_handler(move |_| interrupt.obey())
        // A panic has been printed by now, and the caller finds no result. Without this, rayon would abort.
        .panic_handler(drop)
        .build()
        .map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))?;
    pool.spawn(work);
    Ok(())
}

/// The result of some work.
pub(crate) fn compute<T: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<T, CaseError> + Send + 'static,
) -> PyResult<T> {
    let worker = Worker::start(&Interrupt::default(), threads, |out| _ = out.send(work()))?;
    worker.next(py)?.map_err(|error| exception(py, &error))
}

/// An `InputError` or a `SolveError`.
pub(crate) fn exception(py: Python<'_>, error: &CaseError) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        _ => "SolveError",
    };
    let arguments = (error.to_string(), error.key(), error.line(), error.help());
    let made =
        (py.import("polyflux._errors")).and_then(|module| module.getattr(class)?.call1(arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
