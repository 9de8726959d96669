//! All that is known of one subexpression over a domain, and how it passes through a function.

use std::ops::BitOr;

use super::affine::{Direction, Domain, Form, dot};
use super::interval::{Interval, product};

/// The error of a form counts this many times in a variation, since a rule of degree 5 follows
/// exp(x) over a much wider range of values than exp(−x²).
const CURVATURE_WEIGHT: f64 = 4.0;

/// An argument whose roughness is this part of its range is cut for its own sake first.
const MOSTLY_ROUGH: f64 = 0.25;

/// The relative error of a function's computed value, with a margin.
const ROUND_OFF: f64 = 32.0 * f64::EPSILON;

/// What may be the matter with a function.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flaws {
    pub kink: bool,
    pub jump: bool,
    pub undefined: bool,
}

impl BitOr for Flaws {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self {
            kink: self.kink || other.kink,
            jump: self.jump || other.jump,
            undefined: self.undefined || other.undefined,
        }
    }
}

/// The normal n of planes that divide a domain well, and the values of n · x between which a switch lies.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cut {
    pub normal: Direction,
    pub band: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub range: Interval,
    pub form: Form,
    pub flaws: Flaws,
    pub roughness: f64,
    /// The cut that serves the largest term of the roughness.
    pub cut: Cut,
}

impl Bounds {
    pub(super) fn smooth(range: Interval, form: Form) -> Self {
        Self {
            range,
            form,
            flaws: Flaws::default(),
            roughness: 0.0,
            cut: Cut::default(),
        }
    }

    pub(super) fn constant(value: f64) -> Self {
        Self::smooth(Interval::point(value), Form::constant(value)).undefined_if(value.is_nan())
    }

    /// A function of some arguments, each with the range of the partial derivative by it.
    /// The form is that of the mean value theorem, about the middles of the arguments.
    pub(super) fn chain(
        range: Interval,
        at_middle: f64,
        arguments: &[(&Self, Interval)],
        domain: &Domain,
    ) -> Self {
        let mut result = Self::smooth(range, Form::constant(at_middle));
        result.form.error = ROUND_OFF * range.magnitude();
        for &(argument, slope) in arguments {
            result = result.inheriting(argument, slope.magnitude());
            if !argument.range.is_point() {
                let origin = argument.range.middle();
                let error = product(slope.radius(), argument.range.radius());
                result.form = (result.form)
                    .plus(slope.middle(), &argument.form, origin, domain)
                    .bent(error, argument.form.steepest(domain));
            }
        }
        if !result.form.is_finite() {
            let directions = arguments.iter().map(|(a, _)| a.form.steepest(domain));
            result.form = Form::flat(range, longest(directions, domain));
        }
        result
    }

    /// A function that switches between values in a range, across a cut.
    pub(super) fn switching(range: Interval, cut: Cut) -> Self {
        let mut result = Self::smooth(range, Form::flat(range, cut.normal));
        result.flaws.jump = true;
        result.rough(range.width(), cut)
    }

    /// With the flaws of an argument, and its roughness times the largest slope.
    pub(super) fn inheriting(mut self, argument: &Self, slope: f64) -> Self {
        self.flaws = self.flaws | argument.flaws;
        self.rough(product(slope, argument.roughness), argument.cut)
    }

    /// With one more term of roughness.
    pub(super) fn rough(mut self, roughness: f64, cut: Cut) -> Self {
        if roughness > self.roughness {
            self.cut = cut;
        }
        self.roughness += roughness;
        self
    }

    /// As a function that no polynomial of low degree follows, since its argument varies too much.
    pub(super) fn unresolved(mut self, argument: &Self, domain: &Domain) -> Self {
        self.roughness = self.range.width();
        self.cut = argument.cut_at(None, domain);
        self
    }

    pub(super) fn undefined_if(mut self, undefined: bool) -> Self {
        self.flaws.undefined |= undefined;
        self
    }

    /// The width of its range, with more weight on what is not affine.
    pub(super) fn variation(&self) -> f64 {
        self.range.width() + CURVATURE_WEIGHT * self.form.error.min(self.range.radius())
    }

    /// The cut that best narrows its range, or best isolates the places where it takes a value.
    pub(super) fn cut_at(&self, level: Option<f64>, domain: &Domain) -> Cut {
        if self.roughness > 0.0 && self.roughness >= MOSTLY_ROUGH * self.range.width() {
            return self.cut;
        }
        let form = &self.form;
        let band = level
            .filter(|_| form.is_nearly_affine(domain))
            .map(|level| {
                let middle = level - form.value + dot(&form.gradient, &domain.centre);
                [middle - form.error, middle + form.error]
            });
        Cut {
            normal: form.steepest(domain),
            band,
        }
    }

    /// With the range narrowed by the form, and the roughness by the range.
    pub(super) fn tightened(mut self, domain: &Domain) -> Self {
        if !self.form.is_finite() {
            self.form = Form::flat(self.range, self.form.steepest(domain));
        } else if self.range.is_point() {
            self.form = Form::constant(self.range.lower);
        } else {
            self.range = self.form.range(domain).within(self.range);
        }
        self.roughness = self.roughness.min(self.range.width());
        self
    }
}

/// Of some directions, that along which the domain is longest.
pub(super) fn longest(directions: impl Iterator<Item = Direction>, domain: &Domain) -> Direction {
    let longest = directions.max_by(|a, b| domain.length(a).total_cmp(&domain.length(b)));
    longest.unwrap_or_default()
}
