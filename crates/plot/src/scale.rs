//! Linear and logarithmic scales, with round ticks.

use crate::error::PlotError;

/// Greater values count as infinite, so that differences and margins cannot overflow.
const LARGEST: f64 = 1e300;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    /// The ends, as logarithms if the scale is logarithmic.
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Scale {
    /// The least scale that holds all the values it can show; none if there is no such value.
    pub(crate) fn fit(values: impl IntoIterator<Item = f64>, logarithmic: bool) -> Option<Self> {
        let shown = values
            .into_iter()
            .filter(|&v| v.abs() < LARGEST && (v > 0.0 || !logarithmic));
        let (low, high) = shown.fold((f64::MAX, f64::MIN), |(low, high), v| {
            (low.min(v), high.max(v))
        });
        if low > high {
            return None;
        }
        let (low, high) = if logarithmic {
            (low.log10(), high.log10())
        } else {
            (low, high)
        };
        // A range of round-off alone is shown as the constant that it is.
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > 1e-12 * size && span > 1e-300 => 0.0,
            _ if logarithmic || size < 1e-290 => 0.5,
            _ => 0.01 * size,
        };
        Some(Self {
            low: low - margin,
            high: high + margin,
            logarithmic,
        })
    }

    /// The scale between two ends that a user chose.
    pub(crate) fn between([low, high]: [f64; 2], logarithmic: bool) -> Result<Self, PlotError> {
        let least = if logarithmic { 0.0 } else { -LARGEST };
        Self::fit([low, high], logarithmic)
            .filter(|_| least < low && low < high && high < LARGEST)
            .ok_or(PlotError::Range { low, high })
    }

    /// The scale, longer by a fraction at each end.
    pub(crate) fn padded(self, fraction: f64) -> Self {
        let margin = fraction * (self.high - self.low);
        Self {
            low: self.low - margin,
            high: self.high + margin,
            ..self
        }
    }

    pub(crate) fn ends(self) -> [f64; 2] {
        [self.low, self.high].map(|end| {
            if self.logarithmic {
                10f64.powf(end)
            } else {
                end
            }
        })
    }

    /// 0 at the low end, 1 at the high one; not finite for a value that the scale cannot show.
    pub(crate) fn fraction(self, value: f64) -> f32 {
        let value = if self.logarithmic {
            value.log10()
        } else {
            value
        };
        ((value - self.low) / (self.high - self.low)) as f32
    }

    /// Whether a value lies between the ends, but for round-off.
    pub(crate) fn holds(self, value: f64) -> bool {
        (-1e-6..=1.0 + 1e-6).contains(&self.fraction(value))
    }

    /// Round values with their labels: about `count` at most.
    pub(crate) fn ticks(self, count: f32) -> Vec<(f64, String)> {
        let count = f64::from(count.max(2.0));
        let [low, high] = self.ends();
        let decades = self.high - self.low;
        if !self.logarithmic || decades < 0.7 {
            return linear_ticks(low, high, count);
        }
        let stride = (decades / count).ceil() as i32;
        let multiples: &[f64] = if decades < 2.2 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let plain = multiples.len() > 1 && low > 1e-4 && high < 1e6;
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|exponent| exponent % stride == 0)
            .flat_map(|exponent| {
                multiples
                    .iter()
                    .map(move |multiple| (multiple * 10f64.powi(exponent), exponent))
            })
            .filter(|&(value, _)| self.holds(value))
            .map(|(value, exponent)| {
                (
                    value,
                    if plain {
                        fixed(value, exponent)
                    } else {
                        scientific(value, exponent)
                    },
                )
            })
            .collect()
    }

    /// A value with enough digits to tell it from others on this scale.
    pub(crate) fn label(self, value: f64) -> String {
        let [low, high] = self.ends();
        let (resolved, size) = if self.logarithmic {
            (value, value)
        } else {
            (high - low, low.abs().max(high.abs()))
        };
        label(value, resolved.log10().floor() as i32 - 2, size)
    }
}

fn linear_ticks(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    let least = (high - low) / count;
    if !least.is_normal() {
        return Vec::new();
    }
    let exponent = least.log10().floor() as i32;
    let unit = 10f64.powi(exponent);
    let (step, exponent) = match [1.0, 2.0, 5.0]
        .into_iter()
        .find(|multiple| multiple * unit >= least * 0.999)
    {
        Some(multiple) => (multiple * unit, exponent),
        None => (10.0 * unit, exponent + 1),
    };
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
        .map(|i| i as f64 * step)
        .map(|value| (value, label(value, exponent, low.abs().max(high.abs()))))
        .collect()
}

/// A value whose last digit stands for 10^`last`, in the notation that suits values up to `size`.
fn label(value: f64, last: i32, size: f64) -> String {
    if value.abs() < 0.5 * 10f64.powi(last) {
        "0".to_owned()
    } else if size < 2e-3 || (size >= 1e6 && last >= 4) {
        scientific(value, last)
    } else {
        fixed(value, last)
    }
}

fn fixed(value: f64, last: i32) -> String {
    format!("{value:.*}", (-last).max(0) as usize).replace('-', "−")
}

fn scientific(value: f64, last: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let exponent = (value.abs().log10() + 1e-12).floor() as i32;
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    let power: String = exponent.to_string().chars().map(raise).collect();
    match fixed(value / 10f64.powi(exponent), last - exponent).as_str() {
        "1" => format!("10{power}"),
        mantissa => format!("{mantissa}×10{power}"),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Scale;

    #[rstest]
    #[case(-1.0, 1.0, false, "−1.0 −0.5 0 0.5 1.0")]
    #[case(
        300.0,
        300.001,
        false,
        "300.0000 300.0002 300.0004 300.0006 300.0008 300.0010"
    )]
    #[case(0.0, 4.1e-9, false, "0 10⁻⁹ 2×10⁻⁹ 3×10⁻⁹ 4×10⁻⁹")]
    #[case(3e-6, 0.02, true, "10⁻⁵ 10⁻⁴ 10⁻³ 10⁻²")]
    #[case(0.015, 0.3, true, "0.02 0.05 0.1 0.2")]
    #[case(300.0, 300.0, false, "298 300 302")]
    fn ticks_are_round_and_distinct(
        #[case] low: f64,
        #[case] high: f64,
        #[case] log: bool,
        #[case] expected: &str,
    ) {
        let ticks = Scale::fit([low, high], log).unwrap().ticks(5.0);
        let labels: Vec<_> = ticks.into_iter().map(|(_, label)| label).collect();
        assert_eq!(labels.join(" "), expected);
    }
}
