//! The values of the unknowns, to twice the usual precision.

use polyflux_mesh::parallel;

/// The values in one parallel task.
const BLOCK: usize = 8192;

/// The value of each unknown, as u_i = offset + departure_i + remainder_i.
///
/// Fluxes come from differences of u, and in a good conductor those are far smaller than u. The
/// offset takes out what all values share, such as 300 K or 10⁷ Pa. Each remainder holds what
/// rounding took from its departure, so a difference keeps its digits down to 10⁻³² of u.
#[derive(Debug)]
pub struct Values {
    offset: f64,
    departures: Vec<f64>,
    remainders: Vec<f64>,
}

impl Clone for Values {
    fn clone(&self) -> Self {
        let (departures, remainders) = match self.len() > BLOCK {
            true => parallel::join(|| self.departures.clone(), || self.remainders.clone()),
            false => (self.departures.clone(), self.remainders.clone()),
        };
        Self {
            offset: self.offset,
            departures,
            remainders,
        }
    }
}

impl Values {
    pub(crate) fn new(offset: f64, departures: Vec<f64>) -> Self {
        Self {
            offset,
            remainders: vec![0.0; departures.len()],
            departures,
        }
    }

    /// The same value for each of `len` unknowns.
    pub(crate) fn constant(value: f64, len: usize) -> Self {
        Self::new(value, vec![0.0; len])
    }

    /// u_i.
    #[inline]
    pub fn value(&self, i: usize) -> f64 {
        self.offset + self.departures[i]
    }

    /// u_i − u_j, to nearly all digits however close the two are.
    #[inline]
    pub fn difference(&self, i: usize, j: usize) -> f64 {
        (self.departures[i] - self.departures[j]) + (self.remainders[i] - self.remainders[j])
    }

    /// The [difference](Self::difference) u_j − u_i as a function of j, for loops over a row.
    #[inline(always)]
    pub(crate) fn differences_from(&self, i: usize) -> impl Fn(usize) -> f64 {
        let departures = &self.departures[..];
        let remainders = &self.remainders[..departures.len()];
        let departure = departures[i];
        let remainder = remainders[i];
        move |j| (departures[j] - departure) + (remainders[j] - remainder)
    }

    /// All values, each rounded to one number.
    pub fn to_vec(&self) -> Vec<f64> {
        self.departures.iter().map(|w| self.offset + w).collect()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.departures.len()
    }

    #[inline]
    pub(crate) fn offset(&self) -> f64 {
        self.offset
    }

    #[inline]
    pub(crate) fn departures(&self) -> &[f64] {
        &self.departures
    }

    #[inline]
    pub(crate) fn remainders(&self) -> &[f64] {
        &self.remainders
    }

    /// Whether every value is the offset.
    pub(crate) fn is_offset(&self) -> bool {
        // Prescribed values are mostly at the end.
        let mut parts = self.departures.iter().rev().chain(&self.remainders);
        parts.all(|&part| part == 0.0)
    }

    /// u_i less a given value.
    #[inline]
    pub(crate) fn above(&self, i: usize, value: f64) -> f64 {
        (self.departures[i] - (value - self.offset)) + self.remainders[i]
    }

    /// u_i + change, rounded, and what the rounding lost.
    #[inline]
    pub(crate) fn split(&self, i: usize, change: f64) -> (f64, f64) {
        let (departure, first) = two_sum(self.departures[i], change);
        let (value, second) = two_sum(self.offset, departure);
        two_sum(value, first + second + self.remainders[i])
    }

    /// u_i less its value in `earlier`, which has the same offset.
    #[inline]
    pub(crate) fn increment(&self, i: usize, earlier: &Self) -> f64 {
        (self.departures[i] - earlier.departures[i]) + (self.remainders[i] - earlier.remainders[i])
    }

    /// Every [increment](Self::increment), times a factor.
    pub(crate) fn increments(&self, earlier: &Self, factor: f64) -> Vec<f64> {
        parallel::map(self.len(), |i| factor * self.increment(i, earlier))
    }

    pub(crate) fn set(&mut self, i: usize, value: f64) {
        self.departures[i] = value - self.offset;
        self.remainders[i] = 0.0;
    }

    /// Sets one value to another, plus a jump.
    pub(crate) fn follow(&mut self, i: usize, other: usize, jump: f64) {
        self.departures[i] = self.departures[other];
        self.remainders[i] = self.remainders[other];
        self.shift(i, jump);
    }

    /// Adds a number to one value.
    pub(crate) fn shift(&mut self, i: usize, change: f64) {
        let (sum, error) = two_sum(self.departures[i], change);
        (self.departures[i], self.remainders[i]) = two_sum(sum, self.remainders[i] + error);
    }

    /// Adds a correction to each value.
    pub(crate) fn add(&mut self, corrections: &[f64]) {
        let departures = self.departures.chunks_mut(BLOCK);
        let mut blocks: Vec<_> = departures.zip(self.remainders.chunks_mut(BLOCK)).collect();
        parallel::chunks_mut(&mut blocks, 1, |index, block| {
            let (departures, remainders) = &mut block[0];
            let pairs = departures.iter_mut().zip(remainders.iter_mut());
            for ((departure, remainder), change) in pairs.zip(&corrections[index * BLOCK..]) {
                let (sum, error) = two_sum(*departure, *change);
                (*departure, *remainder) = two_sum(sum, *remainder + error);
            }
        });
    }
}

/// a + b, rounded, and exactly what the rounding lost (Knuth 1969).
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}
