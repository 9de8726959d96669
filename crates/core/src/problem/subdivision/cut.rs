//! Where to cut a polytope on which a function is rough.

use super::polytope::{Coordinates, Polytope, dot};

/// The relative round-off of normal · x at a corner that several cuts have made.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// A polytope that is this few times as thick as the noise cannot be cut.
const THINNEST: f64 = 64.0;

/// Cutting out the band of a switch beats halving if it leaves at most this part of the thickness.
const USEFUL_BAND: f64 = 0.6;

/// What an enclosure tells of a function on a polytope.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Verdict {
    /// The height of what samples may miss.
    pub roughness: f64,
    pub is_constant: bool,
    /// The normal of the planes by which to cut; zero for no advice.
    pub normal: Coordinates,
    /// The values of normal · x between which the function switches.
    pub band: Option<[f64; 2]>,
}

/// The two or three parts of a polytope, or `None` if it is too thin to cut.
pub(super) fn cut(polytope: &Polytope, verdict: &Verdict) -> Option<Vec<Polytope>> {
    let (normal, band) = if dot(verdict.normal, verdict.normal).is_normal() {
        (verdict.normal, verdict.band)
    } else {
        (longest_axis(polytope), None)
    };
    let heights = Heights::new(polytope, normal);
    if heights.thickness() <= THINNEST * heights.noise {
        return None;
    }
    let mut levels = band.map_or(Vec::new(), |band| heights.around(band));
    if levels.is_empty() {
        levels.push(heights.clear_of_corners(heights.least.midpoint(heights.greatest), 1.0));
    }
    let mut parts = vec![polytope.clone()];
    for level in levels {
        let rest = parts.pop()?;
        parts.extend(rest.split(normal, level)?);
    }
    Some(parts)
}

fn longest_axis(polytope: &Polytope) -> Coordinates {
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let length = |axis: &Coordinates| Heights::new(polytope, *axis).thickness();
    let longest = (axes.into_iter()).max_by(|a, b| length(a).total_cmp(&length(b)));
    longest.unwrap_or_default()
}

/// normal · x at the corners of a polytope.
struct Heights {
    at_corners: Vec<f64>,
    least: f64,
    greatest: f64,
    noise: f64,
}

impl Heights {
    fn new(polytope: &Polytope, normal: Coordinates) -> Self {
        let corners = polytope.corners().iter();
        let at_corners: Vec<_> = corners.clone().map(|&x| dot(normal, x)).collect();
        let sizes = corners.map(|x| dot(normal.map(f64::abs), x.map(f64::abs)));
        Self {
            least: at_corners.iter().copied().fold(f64::INFINITY, f64::min),
            greatest: at_corners.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            noise: NOISE * sizes.fold(f64::MIN_POSITIVE, f64::max),
            at_corners,
        }
    }

    fn thickness(&self) -> f64 {
        self.greatest - self.least
    }

    /// The nearest level, downward or upward, that leaves no doubt about the side of any corner.
    fn clear_of_corners(&self, mut level: f64, way: f64) -> f64 {
        while (self.at_corners.iter()).any(|height| (height - level).abs() < self.noise) {
            level += way * self.noise;
        }
        level
    }

    /// The levels that cut a band out, if that helps.
    fn around(&self, [lower, upper]: [f64; 2]) -> Vec<f64> {
        let lower = self.clear_of_corners(lower - 2.0 * self.noise, -1.0);
        let upper = self.clear_of_corners(upper + 2.0 * self.noise, 1.0);
        let left = upper.min(self.greatest) - lower.max(self.least);
        let is_useful = left <= USEFUL_BAND * self.thickness();
        let is_inside = |level: &f64| is_useful && self.least < *level && *level < self.greatest;
        [lower, upper].into_iter().filter(is_inside).collect()
    }
}
