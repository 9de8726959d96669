//! Random numbers that a seed fixes, on every machine and in every release.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use polyflux_mesh::Vector;

/// The ChaCha8 stream whose key begins with the seed. Only the cipher's raw output is used.
pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// A vector uniform in [−1, 1)ᴰ.
    pub(crate) fn offset<const D: usize>(&mut self) -> Vector<D> {
        Vector::from_fn(|_, _| (self.0.next_u64() >> 11) as f64 / (1u64 << 52) as f64 - 1.0)
    }
}
