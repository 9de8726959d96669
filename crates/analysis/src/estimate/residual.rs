//! What an equation leaves over on a cell or on a flux or Robin face, and what that costs in the bound.
//!
//! There a residual ρ meets a sink k ≥ 0, the reaction or the transfer coefficient, and ∫ ρ v must be
//! bounded by ‖Λ^½∇v‖ and ‖k^½ v‖ for every v.

/// Integrals of a residual ρ and a sink k over one region.
#[derive(Clone, Copy)]
pub(super) struct Moments {
    pub(super) measure: f64,
    /// ∫ ρ and ∫ k.
    pub(super) totals: [f64; 2],
    /// ∫ ρ² and ∫ k².
    squares: [f64; 2],
    pub(super) least_sink: f64,
    most_sink: f64,
}

impl Default for Moments {
    fn default() -> Self {
        Self {
            measure: 0.0,
            totals: [0.0; 2],
            squares: [0.0; 2],
            least_sink: f64::INFINITY,
            most_sink: 0.0,
        }
    }
}

impl Moments {
    #[inline]
    pub(super) fn add(&mut self, weight: f64, residual: f64, sink: f64) {
        self.measure += weight;
        for (i, value) in [residual, sink].into_iter().enumerate() {
            self.totals[i] += weight * value;
            self.squares[i] += weight * value * value;
        }
        self.least_sink = self.least_sink.min(sink);
        self.most_sink = self.most_sink.max(sink);
    }

    #[inline]
    pub(super) fn join(mut self, other: &Self) -> Self {
        self.measure += other.measure;
        for i in 0..2 {
            self.totals[i] += other.totals[i];
            self.squares[i] += other.squares[i];
        }
        Self {
            least_sink: self.least_sink.min(other.least_sink),
            most_sink: self.most_sink.max(other.most_sink),
            ..self
        }
    }

    /// ‖ρ − ρ̄‖² for 0, and ‖k − k̄‖² for 1.
    #[inline]
    pub(super) fn variation(&self, which: usize) -> f64 {
        (self.squares[which] - self.totals[which].powi(2) / self.measure).max(0.0)
    }

    pub(super) fn has_even_sink(&self) -> bool {
        self.least_sink >= self.most_sink
    }

    /// The range of k, widened for what lies beyond the outermost quadrature points.
    pub(super) fn sink_range(&self) -> (f64, f64) {
        let margin = (self.most_sink - self.least_sink) / 2.0;
        ((self.least_sink - margin).max(0.0), self.most_sink + margin)
    }
}

/// A bound on a functional of v: `gradient` × ‖Λ^½∇v‖ + `sink` × ‖k^½ v‖.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub(super) gradient: f64,
    pub(super) sink: f64,
}

impl std::ops::Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            gradient: self.gradient + other.gradient,
            sink: self.sink + other.sink,
        }
    }
}

impl Cost {
    pub(super) fn squared(self) -> f64 {
        self.gradient.powi(2) + self.sink.powi(2)
    }
}

/// A residual, as its total and the rest.
#[derive(Clone, Copy, Default)]
pub(super) struct Residual {
    /// The cost of ρ − ρ̄.
    pub(super) oscillation: Cost,
    /// The part of ∫ ρ that the sink takes up where it is.
    pub(super) absorbed: f64,
    /// The rest of ∫ ρ, which must flow elsewhere.
    pub(super) excess: f64,
    /// ∫ k.
    pub(super) sink: f64,
    /// The cost against the gradient of (k − k̄) / ∫ k.
    unevenness: f64,
}

impl Residual {
    /// `poincare(0)` and `poincare(1)` bound ρ − ρ̄ and k − k̄ against the gradient. A strong sink
    /// may take ρ − ρ̄ for less.
    #[inline]
    pub(super) fn new(
        moments: &Moments,
        absorbed: f64,
        mut poincare: impl FnMut(usize) -> f64,
    ) -> Self {
        let ([total, sink], gradient) = (moments.totals, poincare(0));
        let in_sink = (moments.variation(0) / moments.sink_range().0).sqrt();
        let absorbed = if sink > 0.0 { absorbed } else { 0.0 };
        Self {
            oscillation: if in_sink < gradient {
                Cost {
                    gradient: 0.0,
                    sink: in_sink,
                }
            } else {
                Cost {
                    gradient,
                    sink: 0.0,
                }
            },
            absorbed,
            excess: total - absorbed,
            sink,
            unevenness: if moments.has_even_sink() {
                0.0
            } else {
                poincare(1) / sink
            },
        }
    }

    /// The cost of leaving an amount a in the sink: a v̄ = a ∫ k v / ∫ k − a ∫ (k − k̄) v / ∫ k.
    #[inline]
    pub(super) fn absorption(&self, amount: f64) -> Cost {
        if amount == 0.0 {
            return Cost::default();
        }
        Cost {
            gradient: amount.abs() * self.unevenness,
            sink: amount.abs() / self.sink.sqrt(),
        }
    }
}
