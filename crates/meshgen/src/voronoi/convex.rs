//! A convex polygon or polyhedron about the origin, cut down by half-spaces.

use polyflux_mesh::Vector;

/// Its vertices, and the loops round its faces (in 2D, the one loop round itself), anticlockwise from outside.
#[derive(Clone)]
pub(super) struct Convex<const D: usize> {
    pub(super) points: Vec<Vector<D>>,
    pub(super) loops: Vec<Vec<u32>>,
}

impl<const D: usize> Convex<D> {
    pub(super) fn cuboid(lower: Vector<D>, upper: Vector<D>) -> Self {
        let corner =
            |k: usize| Vector::from_fn(|i, _| if k >> i & 1 == 0 { lower[i] } else { upper[i] });
        let loops: &[[u32; 4]] = match D {
            2 => &[[0, 1, 3, 2]],
            _ => &[
                [0, 4, 6, 2],
                [1, 3, 7, 5],
                [0, 1, 5, 4],
                [2, 6, 7, 3],
                [0, 2, 3, 1],
                [4, 5, 7, 6],
            ],
        };
        Self {
            points: (0..1 << D).map(corner).collect(),
            loops: loops.iter().map(Vec::from).collect(),
        }
    }

    /// The square of the greatest distance from the origin.
    pub(super) fn reach_squared(&self) -> f64 {
        self.points
            .iter()
            .map(Vector::norm_squared)
            .fold(0.0, f64::max)
    }

    /// Keeps what is nearer to the origin than to the `other` point, give or take a relative `slack`.
    pub(super) fn clip(&mut self, other: Vector<D>, slack: f64) {
        let level = other.norm_squared() / 2.0;
        let height = |point: &Vector<D>| point.dot(&other) - level;
        let is_beyond = |point: &Vector<D>| height(point) > slack * level;
        if !self.points.iter().any(is_beyond) {
            return;
        }
        let old = std::mem::take(&mut self.points);
        let keep = |point: &Vector<D>| {
            (!is_beyond(point)).then(|| {
                self.points.push(*point);
                self.points.len() as u32 - 1
            })
        };
        let kept: Vec<Option<u32>> = old.iter().map(keep).collect();

        // Each edge that the plane cuts gets one vertex, in the order of `cut_edges`.
        let first_cut = self.points.len();
        let mut cut_edges = Vec::new();
        let mut cut = |inner: u32, outer: u32| {
            let rank = cut_edges
                .iter()
                .position(|&edge| edge == (inner, outer))
                .unwrap_or_else(|| {
                    let a = old[inner as usize];
                    let b = old[outer as usize];
                    self.points
                        .push(a + (b - a) * (height(&a) / (height(&a) - height(&b))).max(0.0));
                    cut_edges.push((inner, outer));
                    cut_edges.len() - 1
                });
            (first_cut + rank) as u32
        };
        let mut rim = Vec::new();
        let mut clipped = Vec::new();
        for face in &mut self.loops {
            let Some(start) = face.iter().position(|&v| kept[v as usize].is_some()) else {
                face.clear();
                continue;
            };
            clipped.clear();
            for k in start..start + face.len() {
                let a = face[k % face.len()];
                let b = face[(k + 1) % face.len()];
                match (kept[a as usize], kept[b as usize]) {
                    (Some(vertex), Some(_)) => clipped.push(vertex),
                    (Some(vertex), None) => clipped.extend([vertex, cut(a, b)]),
                    (None, Some(_)) => {
                        let entry = cut(b, a);
                        rim.push((entry, clipped[clipped.len() - 1]));
                        clipped.push(entry);
                    }
                    (None, None) => {}
                }
            }
            face.clone_from(&clipped);
        }
        self.loops.retain(|face| !face.is_empty());
        if D == 3 {
            self.close(rim);
        }
    }

    /// Adds the face whose directed edges are the `rim` of a cut.
    fn close(&mut self, mut rim: Vec<(u32, u32)>) {
        while let Some((_, mut end)) = rim.pop() {
            let mut face = vec![end];
            while let Some(next) = rim.iter().position(|edge| edge.0 == end) {
                end = rim.swap_remove(next).1;
                face.push(end);
            }
            self.loops.push(face);
        }
    }

    /// The centre of mass, from simplices that have the origin as a corner.
    pub(super) fn centroid(&self) -> Vector<D> {
        let mut measure = 0.0;
        let mut moment = Vector::zeros();
        for face in &self.loops {
            let point = |k: usize| self.points[face[k % face.len()] as usize];
            for k in 0..face.len() {
                let a = point(k);
                let b = point(k + 1);
                let minor = |i: usize, j: usize| a[i] * b[j] - a[j] * b[i];
                let (weight, corners) = match point(0) {
                    c if D == 3 => (
                        c[0] * minor(1, 2) + c[1] * minor(2, 0) + c[2] * minor(0, 1),
                        a + b + c,
                    ),
                    _ => (minor(0, 1), a + b),
                };
                measure += weight;
                moment += weight * corners;
            }
        }
        moment / ((D + 1) as f64 * measure)
    }
}
