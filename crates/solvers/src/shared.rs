//! Vectors that several threads work on at once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::buffer::zeros;
use crate::vector::map_chunks;

/// An entry of a vector that threads write in some places while they read it in others. The
/// colouring keeps those places apart, and each access is a plain load or store.
pub(crate) struct Shared(AtomicU64);

impl Shared {
    pub(crate) fn zeros(len: usize) -> Vec<Self> {
        // The array is converted in place, so its pages stay untouched.
        let bits = zeros::<u64>(len).into_iter();
        bits.map(|bits| Self(AtomicU64::new(bits))).collect()
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// An entry of a vector, whether shared or not.
pub(crate) trait Entry {
    fn value(&self) -> f64;
}

impl Entry for f64 {
    #[inline(always)]
    fn value(&self) -> f64 {
        *self
    }
}

impl Entry for Shared {
    #[inline(always)]
    fn value(&self) -> f64 {
        self.get()
    }
}

/// Sets y = x.
pub(crate) fn copy(y: &mut [f64], x: &[Shared]) {
    map_chunks(y, |first, y| {
        (y.iter_mut().zip(&x[first..])).for_each(|(y, x)| *y = x.get());
    });
}
