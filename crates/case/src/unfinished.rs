//! What a run has done and not yet written, kept where another thread can save it if the process must end.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use crate::event::Observer;
use crate::solve::Steps;
use crate::study::{Rows, StudySummary};
use crate::text::counted;

/// The unfinished work of one run. Clones share it.
#[derive(Clone, Default)]
pub struct Unfinished(Arc<Shared>);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    /// Held while the run writes files.
    writing: Mutex<()>,
    is_abandoned: AtomicBool,
}

#[derive(Default)]
struct State {
    observer: Observer,
    earlier: Vec<EarlierFile>,
    work: Work,
}

#[derive(Default)]
pub(crate) enum Work {
    #[default]
    Nothing,
    Steps(Steps),
    Rows(Rows),
}

impl Unfinished {
    /// Starts a run, and remembers which of its outputs an earlier run has left.
    pub(crate) fn begin(&self, observer: &Observer, outputs: Vec<PathBuf>) {
        let state = State {
            observer: observer.clone(),
            earlier: outputs.into_iter().filter_map(EarlierFile::at).collect(),
            work: Work::Nothing,
        };
        *lock(&self.0.state) = state;
    }

    /// Changes the record of the work. Nothing can be saved meanwhile, so it must be brief.
    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut Work) -> T) -> T {
        change(&mut lock(&self.0.state).work)
    }

    /// Ends a run that has written all its files.
    pub(crate) fn end(&self) {
        *lock(&self.0.state) = State::default();
    }

    /// Writes files, and makes [`abandon`](Self::abandon) wait for them. After that call it never returns.
    pub fn write<T>(&self, files: impl FnOnce() -> T) -> T {
        while self.0.is_abandoned.load(Ordering::SeqCst) {
            thread::park();
        }
        let _writing = lock(&self.0.writing);
        polyflux_interrupt::postponed(files)
    }

    /// Saves the work of a run that has failed.
    pub(crate) fn save(&self) {
        let state = std::mem::take(&mut *lock(&self.0.state));
        if !matches!(state.work, Work::Nothing) {
            self.write(|| state.save());
        }
    }

    /// Saves the work of a run that another thread is still doing, and gives the rows of a study.
    ///
    /// It waits up to `patience` for files that are being written. The run writes no more, so the process must then end.
    pub fn abandon(&self, patience: Duration) -> Option<StudySummary> {
        self.0.is_abandoned.store(true, Ordering::SeqCst);
        // The lock is never released.
        std::mem::forget(lock_within(&self.0.writing, patience));
        let state = std::mem::take(&mut *lock_within(&self.0.state, patience)?);
        state.save()
    }
}

impl std::fmt::Debug for Unfinished {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Unfinished").finish_non_exhaustive()
    }
}

impl State {
    /// Writes the work. Files of an earlier run would pass for a part of it, and are removed.
    fn save(mut self) -> Option<StudySummary> {
        let observer = &self.observer;
        let has_work = !matches!(self.work, Work::Nothing);
        let summary = match self.work {
            Work::Nothing => None,
            Work::Steps(steps) => {
                steps.save(observer);
                None
            }
            Work::Rows(rows) => Some(rows.save(observer)),
        };
        self.earlier.retain(EarlierFile::is_unchanged);
        let (removed, left): (Vec<_>, Vec<_>) =
            (self.earlier.iter()).partition(|file| has_work && file.remove());
        if let Some(files) = name_some(&removed) {
            observer.note(format_args!("removed {files}, which an earlier run wrote"));
        }
        if let Some(files) = name_some(&left) {
            observer.note(format_args!("an earlier run wrote {files}, not this one"));
        }
        summary
    }
}

/// A file that lay in the place of an output when the run began.
struct EarlierFile {
    path: PathBuf,
    stamp: Stamp,
}

/// What changes when a file is replaced: its time, its length and, on Unix, its inode.
type Stamp = (Option<SystemTime>, u64, u64);

impl EarlierFile {
    fn at(path: PathBuf) -> Option<Self> {
        // `/dev/stdout` leads to a file if the shell redirects it, but that is this run's.
        let is_stream = path.starts_with("/dev") || path.starts_with("/proc");
        let stamp = stamp(&path).filter(|_| !(is_stream && path.is_symlink()))?;
        Some(Self { path, stamp })
    }

    fn is_unchanged(&self) -> bool {
        stamp(&self.path) == Some(self.stamp)
    }

    /// Says whether it is gone. A link is the user's own, and stays.
    fn remove(&self) -> bool {
        !self.path.is_symlink() && fs::remove_file(&self.path).is_ok()
    }
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(&file);
    #[cfg(not(unix))]
    let inode = 0;
    Some((file.modified().ok(), file.len(), inode))
}

/// The first few paths, and the number of the rest. `None` if there is no file.
fn name_some(files: &[&EarlierFile]) -> Option<String> {
    const MOST_NAMED: usize = 6;
    let (named, rest) = files.split_at(files.len().min(MOST_NAMED));
    let names: Vec<_> = named
        .iter()
        .map(|file| file.path.to_string_lossy())
        .collect();
    let rest = match rest.len() {
        0 => String::new(),
        count => format!(" and {}", counted(count, "more file")),
    };
    (!names.is_empty()).then(|| names.join(", ") + &rest)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn lock_within<T>(mutex: &Mutex<T>, patience: Duration) -> Option<MutexGuard<'_, T>> {
    const PAUSE: Duration = Duration::from_millis(2);
    let start = Instant::now();
    loop {
        match mutex.try_lock() {
            Ok(guard) => return Some(guard),
            Err(TryLockError::Poisoned(error)) => return Some(error.into_inner()),
            Err(TryLockError::WouldBlock) if start.elapsed() > patience => return None,
            Err(TryLockError::WouldBlock) => thread::sleep(PAUSE),
        }
    }
}
