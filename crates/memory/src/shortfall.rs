//! The refusal of work that cannot fit.

use std::fmt;

use crate::limits::{Available, available};

/// Less than this is granted unasked, since reading the limits would take as long as the work.
const SMALL: u64 = 16 << 20;

/// Checks that `bytes` more are [available] for a task, such as "the solve".
pub fn require(task: &'static str, bytes: u64) -> Result<(), Shortfall> {
    match (bytes >= SMALL).then(available).flatten() {
        Some(available) if bytes > available.bytes() => Err(Shortfall {
            task,
            needed: bytes,
            available,
        }),
        _ => Ok(()),
    }
}

/// A task needs more memory than is available.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortfall {
    task: &'static str,
    needed: u64,
    available: Available,
}

impl Shortfall {
    /// The estimated need in bytes, beyond what the process held already.
    pub fn needed(&self) -> u64 {
        self.needed
    }

    /// What the process could still take.
    pub fn available(&self) -> Available {
        self.available
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let needed = Bytes(self.needed);
        write!(
            f,
            "{} needs about {needed} of memory, and {}",
            self.task, self.available
        )
    }
}

impl std::error::Error for Shortfall {}

/// A number of bytes, which is shown in MiB or GiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mebibytes = self.0 as f64 / f64::from(1 << 20);
        match mebibytes / 1024.0 {
            ..1.0 => write!(f, "{mebibytes:.0} MiB"),
            gibibytes @ ..10.0 => write!(f, "{gibibytes:.2} GiB"),
            gibibytes => write!(f, "{gibibytes:.1} GiB"),
        }
    }
}
