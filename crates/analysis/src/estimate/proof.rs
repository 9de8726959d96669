//! What the enclosures of formulas prove about the integrals over a patch of a cell.
//!
//! The rule of degree 5 sees the residual ρ as a quadratic ρ̃, for which its sums are exact. With E_n
//! the distance from ρ to the polynomials of degree n, the rest e = ρ − ρ̃ on a patch P satisfies
//!
//! ```text
//! ‖e‖_P ≤ 2 E₂ |P|^½,      |∫_P e| ≤ 2 E₅ |P|.
//! ```
//!
//! Both are added to the bound. Across a jump, E_n is half its height, and only small patches make
//! them small.

use std::array::from_fn;

use polyflux_core::{Coefficient, Enclosure, Extent, Model, Point, Tensor, Value, Vector};
use polyflux_mesh::CellId;

use super::data::{Batch, Site};
use super::patch::Patch;
use super::piece::Piece;
use super::rigour::is_not_negative;
use super::series::Series;
use super::setting::{POINCARE, Setting};
use crate::hdiv::{inverse, quadratic, value_at};

/// A patch is quartered if the least Λ that can be proved is below this part of the least sampled.
const LOOSEST: f64 = 0.25;

/// What is proved on one patch.
#[derive(Clone, Copy)]
pub(super) struct Proof {
    /// The cost of e − ē against ‖Λ_K^½ ∇v‖ on the patch.
    pub(super) oscillation: f64,
    /// At least |∫ e|.
    pub(super) total: f64,
    /// The range of r.
    pub(super) reaction: [f64; 2],
    /// θ⁻ and θ⁺, such that θ⁻Λ_K ≤ Λ ≤ θ⁺Λ_K.
    pub(super) contrast: [f64; 2],
    /// At least what the rule misses of ‖Λ^(−½)(σ + Λ∇s + F)‖².
    pub(super) mismatch: f64,
    /// Whether θ⁻ is far below what the samples show.
    pub(super) is_loose: bool,
    /// Whether no datum switches, so that the errors fall fast as the patch shrinks.
    pub(super) is_smooth: bool,
}

impl Proof {
    /// The key of a datum that is not shown to be bounded, or to have its sign.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let [softest, stiffest] = self.contrast;
        let [least, most] = self.reaction;
        let faults = [
            ("diffusion", softest > 0.0 && stiffest.is_finite()),
            ("reaction", is_not_negative(least, most) && most.is_finite()),
            ("source", self.oscillation.is_finite()),
            ("flux_source", self.mismatch.is_finite()),
        ];
        faults
            .into_iter()
            .find(|(_, holds)| !holds)
            .map(|(key, _)| key)
    }
}

/// Enclosures of f, r, F and Λ over one extent, by the laws of one cell.
pub(super) struct Enclosures {
    cell: CellId,
    reach: Vector<2>,
    source: Option<Enclosure<f64, 2>>,
    reaction: Option<Enclosure<f64, 2>>,
    flux_source: Option<Enclosure<Vector<2>, 2>>,
    diffusion: Option<Enclosure<Tensor<2>, 2>>,
}

impl Enclosures {
    pub(super) fn new(
        model: &Model<2>,
        cell: CellId,
        extent: Extent<'_, 2>,
        reach: Vector<2>,
    ) -> Self {
        let extent = &extent.with_reach(reach, 0.0);
        Self {
            cell,
            reach,
            source: model.source().enclosure(cell, extent),
            reaction: model.reaction().enclosure(cell, extent),
            flux_source: model.flux_source().and_then(|f| f.enclosure(cell, extent)),
            diffusion: model.diffusion_field().enclosure(cell, extent),
        }
    }

    /// Whether they hold for the laws of another cell.
    pub(super) fn serve(&self, model: &Model<2>, cell: CellId) -> bool {
        fn serves<T: Value>(field: &Coefficient<T, 2>, a: CellId, b: CellId) -> bool {
            field.constant_in(b).is_some() || field.has_one_law(a, b)
        }
        serves(model.source(), self.cell, cell)
            && serves(model.reaction(), self.cell, cell)
            && serves(model.diffusion_field(), self.cell, cell)
            && (model.flux_source()).is_none_or(|field| serves(field, self.cell, cell))
    }
}

/// Half the sides of the box about a triangle. The centre of that box lies in the triangle.
pub(super) fn reach([a, b, c]: &[Point<2>; 3]) -> Vector<2> {
    (a.sup(b).sup(c) - a.inf(b).inf(c)) / 2.0
}

/// A patch, with σ, s and the samples of the data on it.
pub(super) struct View<'a> {
    pub(super) site: &'a Site,
    pub(super) piece: &'a Piece,
    pub(super) patch: &'a Patch,
    pub(super) batch: &'a Batch<'a>,
    /// The position of the patch in the batch.
    pub(super) position: usize,
}

impl View<'_> {
    pub(super) fn corners(&self) -> [Point<2>; 3] {
        self.patch.corners.map(|at| self.site.triangle.point(at))
    }

    fn area(&self) -> f64 {
        self.site.triangle.area * self.patch.scale().powi(2)
    }

    /// Λ at a point of the rule.
    fn tensor(&self, q: usize) -> Tensor<2> {
        self.batch.diffusion.on(self.position, self.site.cell)(q)
    }

    /// σ + Λ∇s + F at a point of the rule.
    fn gap(&self, q: usize) -> Vector<2> {
        let at = self.patch.point(q);
        let source = self.batch.flux_source.on(self.position, self.site.cell)(q);
        value_at(&self.piece.flux, at)
            + self.tensor(q) * value_at(&self.piece.gradient, at)
            + source
    }

    /// The integral by the rule.
    fn integral(&self, value: impl Fn(usize) -> f64) -> f64 {
        let terms = self
            .patch
            .rule()
            .enumerate()
            .map(|(q, (_, share))| share * value(q));
        self.site.triangle.area * terms.sum::<f64>()
    }

    /// One entry of a datum, which is exact where that is constant.
    fn series<T: Value>(
        &self,
        field: Option<&Coefficient<T, 2>>,
        enclosure: Option<&Enclosure<T, 2>>,
        fraction: f64,
        entry: impl Fn(T) -> f64,
    ) -> Series {
        match field.map(|field| field.constant_in(self.site.cell)) {
            None => Series::constant(0.0),
            Some(Some(value)) => Series::constant(entry(value)),
            Some(None) => Series::of(enclosure, fraction, entry),
        }
    }

    pub(super) fn prove(&self, setting: &Setting<'_>, data: &Enclosures) -> Proof {
        let model = setting.model;
        let cell = self.site.cell;
        let fraction = reach(&self.corners()).component_div(&data.reach).max();
        let scalar =
            |field, enclosure| self.series(Some(field), enclosure, fraction, |value| value);
        let source = scalar(model.source(), data.source.as_ref());
        let samples = self.batch.reaction.on(self.position, cell);
        let reaction = scalar(model.reaction(), data.reaction.as_ref()).narrowed(samples);
        let reacted = match model.reaction().constant_in(cell) {
            Some(_) => Series::constant(0.0),
            None => reaction * self.potential(setting.level),
        };
        let error = |degree| 2.0 * (source.remainder(degree) + reacted.remainder(degree));
        let metric = inverse(model.diffusion(cell));
        let diameter = self.site.triangle.diameter(&metric) * self.patch.scale();
        let mut proof = Proof {
            oscillation: POINCARE * diameter * error(2) * self.area().sqrt(),
            total: error(5) * self.area(),
            reaction: [reaction.lower, reaction.upper],
            contrast: [1.0; 2],
            mismatch: 0.0,
            is_loose: false,
            is_smooth: (source + reacted).terms[5].is_finite(),
        };
        // A reaction that is seen to be negative is reported as that.
        if self.integral(|q| self.batch.reaction.on(self.position, cell)(q).min(0.0)) < 0.0 {
            proof.reaction[0] = 0.0;
        }
        if !setting.has_constant_law() {
            self.prove_law(model, data, fraction, &mut proof);
        }
        proof
    }

    /// s, which is quadratic.
    fn potential(&self, level: f64) -> Series {
        let reach = reach(&self.corners());
        let gradient = self.components(&self.piece.gradient);
        let first = gradient[0].magnitude() * reach.x + gradient[1].magnitude() * reach.y;
        let second = (gradient[0].terms[0] * reach.x + gradient[1].terms[0] * reach.y) / 2.0;
        Series::quadratic([f64::NEG_INFINITY, f64::INFINITY], first, second)
            .narrowed(|q| level + quadratic(&self.piece.potential, self.patch.point(q)))
    }

    fn components(&self, field: &[Vector<2>; 3]) -> [Series; 2] {
        let values = self.patch.corners.map(|at| value_at(field, at));
        from_fn(|i| Series::affine(values.map(|value| value[i])))
    }

    /// Bounds Λ and the mismatch.
    fn prove_law(&self, model: &Model<2>, data: &Enclosures, fraction: f64, proof: &mut Proof) {
        let mean = model.diffusion(self.site.cell);
        let [a, b, c] = [(0, 0), (0, 1), (1, 1)].map(|place| {
            let field = Some(model.diffusion_field());
            self.series(field, data.diffusion.as_ref(), fraction, |tensor| {
                tensor[place]
            })
            .narrowed(|q| self.tensor(q)[place])
        });
        let mut determinant = (a * c - b * b).narrowed(|q| self.tensor(q).determinant());
        let [mut softest, stiffest] = self.contrast(mean, [a, b, c]);
        if stiffest > 0.0 {
            softest = softest.max(determinant.lower / (mean.determinant() * stiffest));
        }
        proof.contrast = [softest, stiffest];
        proof.is_loose = softest < LOOSEST * self.sampled_contrast(mean)[0];
        if softest <= 0.0 {
            proof.is_smooth = false;
            return;
        }
        determinant.lower = determinant.lower.max(softest.powi(2) * mean.determinant());

        let flux = self.components(&self.piece.flux);
        let [p, q] = self.components(&self.piece.gradient);
        let drive: [Series; 2] = from_fn(|i| {
            let samples = self.batch.flux_source.on(self.position, self.site.cell);
            let source = self.series(
                model.flux_source(),
                data.flux_source.as_ref(),
                fraction,
                |f| f[i],
            );
            flux[i] + source.narrowed(|q| samples(q)[i])
        });
        let x = (drive[0] + a * p + b * q).narrowed(|q| self.gap(q).x);
        let y = (drive[1] + b * p + c * q).narrowed(|q| self.gap(q).y);
        // The integrand is w·adj(Λ)w / det Λ, with w = (x, y).
        let numerator = c * x * x - b * x * y * 2.0 + a * y * y;
        proof.is_smooth &= numerator.terms[5].is_finite();
        let integrand = |q| self.gap(q).dot(&(inverse(&self.tensor(q)) * self.gap(q)));
        let sampled = self.integral(integrand);
        let slack = |series: Series| 2.0 * self.area() * series.remainder(5);
        let whole = sampled + slack(numerator * determinant.reciprocal());
        let of_numerator = self.integral(|q| integrand(q) * self.tensor(q).determinant());
        let by_parts = (of_numerator + slack(numerator)) / determinant.lower;
        let pointwise = greatest_norm(&drive, &inverse(mean)) / softest.sqrt()
            + greatest_norm(&[p, q], mean) * stiffest.sqrt();
        let least = whole.min(by_parts).min(self.area() * pointwise.powi(2));
        proof.mismatch = (least - sampled).max(0.0);
    }

    /// Bounds on the eigenvalues of M = W Λ Wᵀ, where W Λ_K Wᵀ = I, from Λ₁₁, Λ₁₂ and Λ₂₂.
    fn contrast(&self, mean: &Tensor<2>, [a, b, c]: [Series; 3]) -> [f64; 2] {
        let w = whitening(mean);
        let [first, mixed, second] = [(0, 0), (0, 1), (1, 1)].map(|(i, j)| {
            let entry = a * (w[(i, 0)] * w[(j, 0)])
                + b * (w[(i, 0)] * w[(j, 1)] + w[(i, 1)] * w[(j, 0)])
                + c * (w[(i, 1)] * w[(j, 1)]);
            entry.narrowed(|q| (w * self.tensor(q) * w.transpose())[(i, j)])
        });
        let least = eigenvalues(first.lower, mixed.magnitude(), second.lower)[0];
        let greatest = eigenvalues(first.upper, mixed.magnitude(), second.upper)[1];
        [least.max(0.0), f64::INFINITY.min(greatest)]
    }

    fn sampled_contrast(&self, mean: &Tensor<2>) -> [f64; 2] {
        let w = whitening(mean);
        (0..self.patch.rule().count()).fold([f64::INFINITY, 0.0], |[least, greatest], q| {
            let m = w * self.tensor(q) * w.transpose();
            let [low, high] = eigenvalues(m.m11, m.m12, m.m22);
            [least.min(low), greatest.max(high)]
        })
    }

    /// What the samples alone give, with all of each integral counted as doubt.
    pub(super) fn sampled(&self, setting: &Setting<'_>) -> Proof {
        let cell = self.site.cell;
        let source = self.batch.source.on(self.position, cell);
        let reaction = self.batch.reaction.on(self.position, cell);
        let potential = self.potential(setting.level).magnitude();
        let mismatch = |q| self.gap(q).dot(&(inverse(&self.tensor(q)) * self.gap(q)));
        Proof {
            oscillation: 0.0,
            total: self.integral(|q| source(q).abs() + reaction(q).abs() * potential),
            reaction: [0.0; 2],
            contrast: self.sampled_contrast(setting.model.diffusion(cell)),
            mismatch: self.integral(mismatch),
            is_smooth: false,
            is_loose: false,
        }
    }
}

/// The lower triangular W for which W Λ Wᵀ = I.
fn whitening(tensor: &Tensor<2>) -> Tensor<2> {
    let slope = tensor.m12 / tensor.m11;
    let second = (tensor.m22 - slope * tensor.m12).sqrt().recip();
    Tensor::<2>::new(tensor.m11.sqrt().recip(), 0.0, -slope * second, second)
}

/// Those of the symmetric matrix with the diagonal a, c, the lesser first.
fn eigenvalues(a: f64, b: f64, c: f64) -> [f64; 2] {
    let spread = ((a - c) / 2.0).hypot(b) - (a - c).abs() / 2.0;
    [a.min(c) - spread, a.max(c) + spread]
}

/// The greatest (v·Mv)^½ for v in the ranges of two components.
fn greatest_norm([x, y]: &[Series; 2], metric: &Tensor<2>) -> f64 {
    if !(x.magnitude() + y.magnitude()).is_finite() {
        return f64::INFINITY;
    }
    let corners = [x.lower, x.upper].map(|x| [y.lower, y.upper].map(|y| Vector::<2>::new(x, y)));
    let squares = corners.as_flattened().iter().map(|v| v.dot(&(metric * v)));
    squares.fold(0.0, f64::max).sqrt()
}
