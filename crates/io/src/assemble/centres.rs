//! Cell centres that a viewer left behind when it moved the points of the mesh.

use polyflux_mesh::{BoundingBox, Cell, Face, Mesh, MeshError, Point, Vector};

/// Allows for coordinates in single precision, relative to the size of a cell.
const ROUNDING: f64 = 1e-5;

/// Gives the mesh its centres if they fit its cells. If not, it gets those that can be recovered, or none.
pub(super) fn with_checked<const D: usize>(
    mesh: Mesh<D>,
    centres: Vec<Point<D>>,
    notes: &mut Vec<String>,
) -> Result<Mesh<D>, MeshError> {
    let astray = count_astray(&mesh, &centres);
    if astray == 0 {
        return mesh.with_centres(centres);
    }
    let sites = moved_sites(&mesh, &centres);
    let substitutes = if sites.is_some() {
        "the Voronoi sites of the cells"
    } else {
        "the centroids"
    };
    notes.push(format!(
        "the file's cell centres are dropped, and {substitutes} used: {astray} of them lie outside their cells, \
         as when the mesh is moved after it was written"
    ));
    match sites {
        Some(sites) => mesh.with_centres(sites),
        None => Ok(mesh),
    }
}

fn count_astray<const D: usize>(mesh: &Mesh<D>, centres: &[Point<D>]) -> usize {
    let pairs = mesh.cells().zip(centres);
    pairs
        .filter(|&(cell, &centre)| !is_centre_of(cell, centre))
        .count()
}

/// Whether a point lies in a cell or is equally far from its corners, as a circumcentre is wherever it lies.
fn is_centre_of<const D: usize>(cell: Cell<'_, D>, point: Point<D>) -> bool {
    cell.contains(point) || {
        let distances = cell.points().map(|corner| (corner - point).norm());
        let nearest = distances.clone().fold(f64::INFINITY, f64::min);
        let farthest = distances.fold(0.0, f64::max);
        nearest.is_finite() && farthest - nearest <= ROUNDING * cell.diameter()
    }
}

/// Where the `old` centres went, if they were Voronoi sites and the mesh was moved by an affine map T.
///
/// The midpoint m_σ of two sites lies in the plane of their face, and T keeps that so: n_σ · (T m_σ − x_σ) = 0.
/// These equations are linear in T, and are solved by least squares.
fn moved_sites<const D: usize>(mesh: &Mesh<D>, old: &[Point<D>]) -> Option<Vec<Point<D>>> {
    let bounds = BoundingBox::of(old.iter().copied());
    let origin = mesh.bounding_box().lower();
    // T p = origin + Σ_j terms(p)_j t_j, with D + 1 unknown vectors t_j.
    let terms = |point: Point<D>| {
        let local = (point - bounds.lower()) / bounds.diameter();
        (0..=D).map(move |j| if j < D { local[j] } else { 1.0 })
    };
    let midpoint = |face: Face<'_, D>, sites: &[Point<D>]| {
        let inner = sites[face.inner().cell().index()];
        Some(inner + (sites[face.outer()?.cell().index()] - inner) / 2.0)
    };
    let mut fit = LeastSquares::new(D * (D + 1));
    for face in mesh.faces() {
        if let Some(midpoint) = midpoint(face, old) {
            let normal = face.normal();
            let row = terms(midpoint).flat_map(|term| (0..D).map(move |i| term * normal[i]));
            fit.add(
                row.chain([normal.dot(&(face.centroid() - origin))])
                    .collect(),
            );
        }
    }
    let map = fit.solve()?;
    let moved = |&point: &Point<D>| {
        let parts = terms(point)
            .zip(map.chunks(D))
            .map(|(term, t)| Vector::<D>::from_column_slice(t) * term);
        origin + parts.sum::<Vector<D>>()
    };
    let sites: Vec<_> = old.iter().map(moved).collect();
    let bisects = |face: Face<'_, D>| {
        let side = face.inner();
        midpoint(face, &sites).is_none_or(|midpoint| {
            side.distance(midpoint).abs() <= ROUNDING * side.cell().diameter()
        })
    };
    (count_astray(mesh, &sites) == 0 && mesh.faces().all(bisects)).then_some(sites)
}

/// The triangular factor R of a system [A | b], which Givens rotations update row by row.
struct LeastSquares(Vec<Vec<f64>>);

impl LeastSquares {
    fn new(unknowns: usize) -> Self {
        Self(vec![vec![0.0; unknowns + 1]; unknowns])
    }

    /// Adds an equation: its coefficients, then its right-hand side.
    fn add(&mut self, mut row: Vec<f64>) {
        for (k, upper) in self.0.iter_mut().enumerate() {
            let length = upper[k].hypot(row[k]);
            if length > 0.0 {
                let cos = upper[k] / length;
                let sin = row[k] / length;
                for (a, b) in upper.iter_mut().zip(&mut row).skip(k) {
                    (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                }
            }
        }
    }

    /// None if the equations, whose coefficients are of order 1, leave an unknown open.
    fn solve(&self) -> Option<Vec<f64>> {
        let n = self.0.len();
        let mut x = vec![0.0; n];
        for (k, upper) in self.0.iter().enumerate().rev() {
            let known: f64 = (k + 1..n).map(|j| upper[j] * x[j]).sum();
            x[k] = (upper[k] > ROUNDING).then(|| (upper[n] - known) / upper[k])?;
        }
        Some(x)
    }
}
