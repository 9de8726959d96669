//! Convex polytopes that planes can cut again and again.

use std::array::from_fn;

/// A point or a vector. Coordinates beyond the mesh's are zero.
pub(crate) type Coordinates = [f64; 3];

pub(super) fn dot(a: Coordinates, b: Coordinates) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn minus(a: Coordinates, b: Coordinates) -> Coordinates {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// a + s b.
pub(super) fn along(a: Coordinates, s: f64, b: Coordinates) -> Coordinates {
    [a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]]
}

/// A convex polytope of dimension k ≤ 3, in each of whose corners exactly k facets meet.
///
/// Two corners are then the ends of an edge if they share k − 1 facets. A cut keeps this so,
/// provided that it passes through no corner.
#[derive(Clone, Debug)]
pub(super) struct Polytope {
    dimension: usize,
    corners: Vec<Coordinates>,
    /// For each corner, a bit for each of its facets.
    facets: Vec<u64>,
}

/// A corner of a simplex, and the edges that leave it. Those beyond its dimension are zero.
pub(super) struct Simplex {
    pub origin: Coordinates,
    pub edges: [Coordinates; 3],
    pub measure: f64,
}

impl Polytope {
    /// A simplex, or a parallelotope whose i-th corner is along the edges that the bits of i name.
    pub(super) fn new(dimension: usize, corners: Vec<Coordinates>) -> Self {
        let count = corners.len();
        let facets = |i: usize| -> u64 {
            if count == dimension + 1 {
                ((1 << count) - 1) & !(1 << i)
            } else {
                (0..dimension).map(|j| 1 << (2 * j + (i >> j) % 2)).sum()
            }
        };
        Self {
            dimension,
            facets: (0..count).map(facets).collect(),
            corners,
        }
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(super) fn corners(&self) -> &[Coordinates] {
        &self.corners
    }

    /// The parts where normal · x is below and above a level. None if it has too many facets.
    pub(super) fn split(&self, normal: Coordinates, level: f64) -> Option<[Self; 2]> {
        let used = self.facets.iter().fold(0, |all, facets| all | facets);
        let new_facet = 1u64.checked_shl(used.trailing_ones())?;
        let height = |i: usize| dot(normal, self.corners[i]) - level;
        let mut parts: [Self; 2] = from_fn(|_| Self::new(self.dimension, Vec::new()));
        for i in 0..self.corners.len() {
            let is_above = height(i) > 0.0;
            parts[usize::from(is_above)].push(self.corners[i], self.facets[i]);
            for j in 0..i {
                let shared = self.facets[i] & self.facets[j];
                let is_edge = shared.count_ones() as usize + 1 == self.dimension;
                if is_edge && is_above != (height(j) > 0.0) {
                    let edge = minus(self.corners[j], self.corners[i]);
                    let crossing =
                        along(self.corners[i], height(i) / (height(i) - height(j)), edge);
                    (parts.iter_mut()).for_each(|part| part.push(crossing, shared | new_facet));
                }
            }
        }
        let is_divided = parts.iter().all(|part| !part.corners.is_empty());
        is_divided.then_some(parts)
    }

    fn push(&mut self, corner: Coordinates, facets: u64) {
        self.corners.push(corner);
        self.facets.push(facets);
    }

    pub(super) fn measure(&self) -> f64 {
        let mut total = 0.0;
        self.for_each_simplex(&mut |simplex| total += simplex.measure);
        total
    }

    /// Visits simplices that fill it: the cones from its first corner over those of the facets opposite.
    pub(super) fn for_each_simplex(&self, visit: &mut dyn FnMut(Simplex)) {
        self.fill_face(0, &mut [0; 4], visit);
    }

    /// Fills the face in which some facets meet. `apexes` holds a corner for each of them.
    fn fill_face(&self, face: u64, apexes: &mut [usize; 4], visit: &mut dyn FnMut(Simplex)) {
        let depth = face.count_ones() as usize;
        let mut members = (0..self.corners.len()).filter(|&i| self.facets[i] & face == face);
        let Some(apex) = members.next() else { return };
        apexes[depth] = apex;
        if depth == self.dimension {
            return visit(self.simplex(&apexes[..=depth]));
        }
        let mut opposite = members.fold(0, |all, i| all | self.facets[i]) & !self.facets[apex];
        while opposite != 0 {
            let facet = 1 << opposite.trailing_zeros();
            self.fill_face(face | facet, apexes, visit);
            opposite ^= facet;
        }
    }

    fn simplex(&self, corners: &[usize]) -> Simplex {
        let origin = self.corners[corners[0]];
        let edge =
            |k: usize| (corners.get(k)).map_or([0.0; 3], |&i| minus(self.corners[i], origin));
        let [a, b, c] = [edge(1), edge(2), edge(3)];
        let normal = [
            a[1] * b[2] - a[2] * b[1],
            a[2] * b[0] - a[0] * b[2],
            a[0] * b[1] - a[1] * b[0],
        ];
        let measure = match self.dimension {
            0 => 1.0,
            1 => dot(a, a).sqrt(),
            2 => dot(normal, normal).sqrt() / 2.0,
            _ => dot(normal, c).abs() / 6.0,
        };
        Simplex {
            origin,
            edges: [a, b, c],
            measure,
        }
    }
}
