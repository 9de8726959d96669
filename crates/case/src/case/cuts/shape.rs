//! The convex parts of a cell or a face, in which formulas are sampled and enclosed.

use std::array::from_fn;

use polyflux_formula::Formula;

/// A point, with zeros for the coordinates that the mesh lacks.
pub(super) type Coordinates = [f64; 3];

/// A shape is enclosed without this part of its element at its rim, so that an outline along it is not in it.
const RIM: f64 = 1e-9;

/// What is thinner than this part of its element is not looked for.
const FINEST: f64 = 1e-6;

/// The multiples of these numbers, modulo 1, fill a cube evenly. They are √2, √3 and √5, modulo 1.
const STRIDES: [f64; 3] = [
    std::f64::consts::SQRT_2 - 1.0,
    0.732_050_807_568_877,
    0.236_067_977_499_79,
];

/// A simplex, or a parallelotope whose i-th corner is along the edges that the bits of i name.
#[derive(Clone)]
pub(super) struct Shape {
    dimension: usize,
    corners: Vec<Coordinates>,
    /// Its size as a part of that of the element from which it was cut.
    scale: f64,
}

/// p + s (q − p), in which a coordinate that both share keeps its bits.
fn between(p: Coordinates, q: Coordinates, s: f64) -> Coordinates {
    from_fn(|i| p[i] + s * (q[i] - p[i]))
}

impl Shape {
    pub(super) fn new(dimension: usize, corners: Vec<Coordinates>) -> Self {
        Self {
            dimension,
            corners,
            scale: 1.0,
        }
    }

    fn is_simplex(&self) -> bool {
        self.corners.len() == self.dimension + 1
    }

    /// The n-th point of a sequence that fills it evenly.
    pub(super) fn sample(&self, n: usize) -> Coordinates {
        let mut weights = STRIDES.map(|stride| ((n + 1) as f64 * stride).fract());
        let weights = &mut weights[..self.dimension];
        if self.is_simplex() {
            // The gaps between sorted uniform numbers are uniform barycentric coordinates.
            weights.sort_by(f64::total_cmp);
            for j in (1..weights.len()).rev() {
                weights[j] -= weights[j - 1];
            }
        }
        let origin = self.corners[0];
        (weights.iter().enumerate()).fold(origin, |p, (j, weight)| {
            let end = self.corners[if self.is_simplex() { j + 1 } else { 1 << j }];
            from_fn(|i| p[i] + weight * (end[i] - origin[i]))
        })
    }

    /// Whether a test holds, if its enclosure proves it the same all over the shape.
    pub(super) fn verdict(&self, test: &Formula) -> Option<bool> {
        let centre = (self.corners.iter().zip(1..)).fold(self.corners[0], |mean, (&p, n)| {
            between(mean, p, 1.0 / f64::from(n))
        });
        let inward = |&p: &Coordinates| between(p, centre, RIM / self.scale);
        let corners: Vec<_> = self.corners.iter().map(inward).collect();
        let range = test.enclose_hull::<3>(&corners, [0.0; 2]);
        (range.lower() > 0.5 || range.upper() < 0.5).then(|| range.lower() > 0.5)
    }

    /// Smaller shapes that make it up; or none, if it is too small to look into.
    pub(super) fn parts(&self) -> Vec<Self> {
        if self.scale < FINEST || self.dimension == 0 {
            Vec::new()
        } else if self.is_simplex() {
            self.halves().into()
        } else {
            let toward = |&corner: &Coordinates| Self {
                dimension: self.dimension,
                corners: (self.corners.iter().map(|&p| between(corner, p, 0.5))).collect(),
                scale: self.scale / 2.0,
            };
            self.corners.iter().map(toward).collect()
        }
    }

    /// The halves of a simplex on either side of the middle of its longest edge.
    fn halves(&self) -> [Self; 2] {
        let corners = &self.corners;
        let length = |&[a, b]: &[usize; 2]| -> f64 {
            (0..3)
                .map(|i| (corners[a][i] - corners[b][i]).powi(2))
                .sum()
        };
        let edges = (1..corners.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        let [a, b] = (edges.max_by(|e, f| length(e).total_cmp(&length(f)))).unwrap_or([0, 0]);
        [a, b].map(|end| {
            let mut half = self.clone();
            half.corners[end] = between(corners[a], corners[b], 0.5);
            half.scale *= 0.5f64.powf(1.0 / self.dimension as f64);
            half
        })
    }
}
