//! The nonlinear flux through one face.

use polyflux_core::Values;

use super::stencil::OneSided;

/// On a [blind](FarEnd::Blind) face, r_K is capped at these multiples of u_K and u_L, per unit of
/// u_K's coefficient. The cap keeps u_L positive, and acts only where u_L is far below u_K.
const CAP: [f64; 2] = [0.99, 10.0];

/// A bound on the derivative of the weights, which have none where all remainders are zero.
const STEEPEST: f64 = 1e3;

/// Two unknowns K and L, and the one-sided fluxes between them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link<const D: usize> {
    /// K, which is a cell, and L.
    pub(super) ends: [usize; 2],
    /// F_K.
    pub(super) outflow: OneSided<D>,
    pub(super) far_end: FarEnd<D>,
}

/// What L brings to a link.
#[derive(Clone, Copy, Debug)]
pub(super) enum FarEnd<const D: usize> {
    /// F_L.
    Flux(OneSided<D>),
    /// Nothing: its value is given.
    Prescribed,
    /// Nothing: it is a boundary face from which Λn points at no unknown, as happens beside a corner.
    Blind,
}

/// The values at which fluxes are linearized.
#[derive(Clone, Copy, Debug)]
pub(super) struct Iterate<'a> {
    values: &'a [f64],
    /// What makes every value positive: next to nothing, unless one is negative.
    lift: f64,
    is_signed: bool,
}

impl<'a> Iterate<'a> {
    pub(super) fn new(values: &'a [f64]) -> Self {
        let (least, most) = values
            .iter()
            .fold((0f64, 0f64), |(a, b), &u| (a.min(u), b.max(u)));
        let scale = if most > 0.0 { most } else { 1.0 };
        Self {
            values,
            lift: (-4.0 * least).max(1e-100 * scale),
            is_signed: least < 0.0,
        }
    }

    /// r = Σ α_j u_j: the part of a one-sided flux that is not two-point.
    fn remainder<const D: usize>(&self, flux: &OneSided<D>) -> f64 {
        flux.others()
            .map(|(j, alpha)| alpha * (self.values[j] + self.lift))
            .sum()
    }

    /// A one-sided flux out of one unknown, towards another.
    fn one_sided<const D: usize>(&self, flux: &OneSided<D>, own: usize, across: usize) -> f64 {
        let terms = flux.others().chain([(across, flux.across)]);
        terms
            .map(|(j, alpha)| alpha * (self.values[own] - self.values[j]))
            .sum()
    }
}

/// A linear flux from K to L: μ_K F_K − μ_L F_L, with the remainders r_K and r_L scaled by a factor.
///
/// At the iterate that gave the weights, any factor gives the same flux, unless it was lifted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Form {
    weights: [f64; 2],
    remainders: f64,
    /// The coefficients of u_K and u_L that stand in for r_K on a blind face.
    substitute: [f64; 2],
}

/// What a form is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// The remainders stay, so that a constant has no flux.
    Flux,
    /// They go. What is left is two-point, and keeps the next iterate positive.
    Picard,
    /// They carry the change of the weights as well, which gives the derivative of the flux.
    Newton,
}

impl<const D: usize> Link<D> {
    /// F_L, or zero.
    fn inflow(&self) -> &OneSided<D> {
        match &self.far_end {
            FarEnd::Flux(flux) => flux,
            FarEnd::Prescribed | FarEnd::Blind => &OneSided::ZERO,
        }
    }

    /// The flux, linearized at an iterate.
    pub(super) fn form(&self, iterate: &Iterate<'_>, purpose: Purpose) -> Form {
        let ([k, l], out, back) = (self.ends, &self.outflow, self.inflow());
        let (r_k, r_l) = (iterate.remainder(out), iterate.remainder(back));
        let plain = Form {
            weights: [1.0, 0.0],
            remainders: 1.0,
            substitute: [0.0; 2],
        };
        match self.far_end {
            FarEnd::Flux(_) if r_k + r_l > 0.0 => {
                let mismatch = || iterate.one_sided(out, k, l) + iterate.one_sided(back, l, k);
                let remainders = match purpose {
                    Purpose::Picard if !iterate.is_signed => 0.0,
                    Purpose::Newton => 1.0 + (mismatch() / (r_k + r_l)).clamp(-STEEPEST, STEEPEST),
                    _ => 1.0,
                };
                Form {
                    weights: [r_l, r_k].map(|r| r / (r_k + r_l)),
                    remainders,
                    ..plain
                }
            }
            FarEnd::Flux(_) => Form {
                weights: [0.5; 2],
                ..plain
            },
            FarEnd::Blind if !iterate.is_signed => {
                let cap = CAP.map(|part| part * out.total());
                let [u_k, u_l] = self.ends.map(|end| iterate.values[end] + iterate.lift);
                let share = r_k / (cap[0] * u_k + cap[1] * u_l);
                if share < 1.0 && purpose != Purpose::Picard {
                    return plain;
                }
                Form {
                    remainders: 0.0,
                    substitute: cap.map(|part| part * share.min(1.0)),
                    ..plain
                }
            }
            FarEnd::Blind | FarEnd::Prescribed => plain,
        }
    }

    /// Each unknown's coefficient in a form of the flux.
    pub(super) fn coefficients(&self, form: Form, mut add: impl FnMut(usize, f64)) {
        let ([k, l], [mu_k, mu_l]) = (self.ends, form.weights);
        let (out, back) = (&self.outflow, self.inflow());
        let [own, far] = form.substitute;
        add(k, mu_k * out.total() + mu_l * back.across - own);
        add(l, -(mu_l * back.total() + mu_k * out.across + far));
        if form.remainders != 0.0 {
            out.others()
                .for_each(|(j, alpha)| add(j, -form.remainders * mu_k * alpha));
            back.others()
                .for_each(|(j, alpha)| add(j, form.remainders * mu_l * alpha));
        }
    }

    /// The flux at an iterate. Unless it is capped, a constant has none, and differences keep more digits.
    pub(super) fn flux(&self, iterate: &Iterate<'_>, u: &Values) -> f64 {
        let form = self.form(iterate, Purpose::Flux);
        let mut flux = 0.0;
        match form.substitute[1] > 0.0 {
            true => self.coefficients(form, |j, a| flux += a * u.value(j)),
            false => self.coefficients(form, |j, a| flux += a * u.difference(j, self.ends[0])),
        }
        flux
    }
}
