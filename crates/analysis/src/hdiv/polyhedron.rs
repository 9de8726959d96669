//! The local Neumann problem in a polyhedron.

use nalgebra::{DMatrix, DVector};
use polyflux_core::{Point, Tensor, Vector};
use polyflux_mesh::{Cell, CellId, Mesh, Place, parallel};

use super::local::outflow;
use super::star::Star;
use crate::error::AnalysisError;

/// The cells in one parallel task. Each costs a small dense solve.
const BLOCK: usize = 32;

/// Λ_K of each cell that is to be cut into tetrahedra.
type Diffusion<'a> = &'a (dyn Fn(CellId) -> Option<Tensor<3>> + Sync);

/// The flux in each cell of a mesh for which `diffusion` gives a tensor.
pub(super) fn polyhedron_fluxes(
    mesh: &Mesh<3>,
    diffusion: Diffusion<'_>,
    face_fluxes: &[f64],
) -> Result<Vec<Option<PolyhedronFlux>>, AnalysisError> {
    let extend = |cell: Cell<'_, 3>| {
        let flux = |tensor| PolyhedronFlux::new(cell, &tensor, face_fluxes);
        diffusion(cell.id()).map(flux).transpose()
    };
    let blocks = parallel::blocks(mesh.cell_count(), BLOCK, |block| {
        mesh.cells_in(block).map(extend).collect::<Vec<_>>()
    });
    blocks.into_iter().flatten().collect()
}

/// A Raviart–Thomas field on the tetrahedra T of a [`Star`], with the same divergence in all:
///
/// ```text
/// q = c_T + (div q / 3) (x − apex).
/// ```
#[derive(Clone, Debug)]
pub(super) struct PolyhedronFlux {
    star: Star,
    divergence: f64,
    /// c_T.
    constants: Vec<Vector<3>>,
}

impl PolyhedronFlux {
    /// The field with these face fluxes and the least ∫ q·Λ⁻¹q.
    fn new(
        cell: Cell<'_, 3>,
        diffusion: &Tensor<3>,
        face_fluxes: &[f64],
    ) -> Result<Self, AnalysisError> {
        let refusal = |wanted: &str| {
            let id = cell.id();
            let place = Place::from(cell.centroid());
            let requirement = format!("{wanted}, and cell {id} at {place} is not one");
            AnalysisError::unsupported("the H(div) flux", requirement)
        };
        let (star, faces) = Star::of(cell)
            .ok_or_else(|| refusal("star-shaped polyhedra with star-shaped faces"))?;
        let mut flux = Self::extend(cell, star, &faces, face_fluxes)
            .ok_or_else(|| refusal("polyhedra whose faces meet edge to edge"))?;
        flux.minimise(diffusion)
            .ok_or_else(|| refusal("polyhedra that are not flat to round-off"))?;
        Ok(flux)
    }

    /// Some field with these face fluxes. Its mean and its divergence are known at once, and only
    /// what they leave over crosses the walls. So a constant flux is kept beside the thinnest sliver.
    fn extend(cell: Cell<'_, 3>, star: Star, faces: &[usize], face_fluxes: &[f64]) -> Option<Self> {
        let divergence = outflow(cell, face_fluxes) / cell.measure();
        let sides: Vec<_> = (cell.half_faces())
            .map(|side| (side, side.sign() * face_fluxes[side.face().index()]))
            .collect();
        let moments = sides
            .iter()
            .map(|(side, flux)| (side.face().centroid() - cell.centroid()) * *flux);
        let mean = moments.sum::<Vector<3>>() / cell.measure();
        let at_apex = mean + (star.apex - cell.centroid()) * (divergence / 3.0);
        let remainder = |(t, &face): (usize, &usize)| {
            let (side, flux) = sides[face];
            let known = at_apex.dot(&side.normal()) + side.distance(star.apex) * divergence / 3.0;
            (flux / side.face().measure() - known) * star.base(t).dot(&side.normal())
        };
        let inflows = wall_inflows(&star, faces.iter().enumerate().map(remainder).collect())?;
        let constant = |(t, inflows): (usize, &[f64; 3])| {
            let [a, b, c] = star.corners(t);
            at_apex + (a * inflows[0] + b * inflows[1] + c * inflows[2]) / (3.0 * star.volume(t))
        };
        Some(Self {
            constants: inflows.iter().enumerate().map(constant).collect(),
            star,
            divergence,
        })
    }

    /// Adds the circulations round the spokes that make ∫ q·Λ⁻¹q least. They span all
    /// Raviart–Thomas fields with no divergence and no flux through the faces.
    fn minimise(&mut self, diffusion: &Tensor<3>) -> Option<()> {
        let metric = (diffusion / diffusion.trace()).try_inverse()?;
        let count = self.star.spokes.len();
        let mut matrix = DMatrix::<f64>::zeros(count, count);
        let mut right_hand_side = DVector::<f64>::zeros(count);
        for t in 0..self.constants.len() {
            let centroid = self.star.apex + self.star.corners(t).iter().sum::<Vector<3>>() / 4.0;
            let mean = self.on(t, centroid);
            let circulations = circulations(&self.star, t);
            for (i, circulation) in circulations {
                let weighted = metric * circulation * self.star.volume(t);
                right_hand_side[i] -= weighted.dot(&mean);
                for (j, other) in circulations {
                    matrix[(i, j)] += weighted.dot(&other);
                }
            }
        }
        // Equal circulations round all spokes cancel. This term holds the first of them at zero.
        matrix[(0, 0)] *= 2.0;
        let strengths = matrix.cholesky()?.solve(&right_hand_side);
        for (t, constant) in self.constants.iter_mut().enumerate() {
            let [(i, _), (j, second), (k, third)] = circulations(&self.star, t);
            *constant +=
                second * (strengths[j] - strengths[i]) + third * (strengths[k] - strengths[i]);
        }
        Some(())
    }

    /// q at a point of the cell.
    pub(super) fn at(&self, point: Point<3>) -> Vector<3> {
        self.on(self.star.locate(point), point)
    }

    /// q at a point of one tetrahedron.
    pub(super) fn on(&self, t: usize, point: Point<3>) -> Vector<3> {
        self.constants[t] + (point - self.star.apex) * (self.divergence / 3.0)
    }

    /// The corners of each tetrahedron.
    pub(super) fn tetrahedra(&self) -> impl Iterator<Item = [Point<3>; 4]> {
        let apex = self.star.apex;
        (0..self.constants.len()).map(move |t| {
            let [a, b, c] = self.star.corners(t);
            [apex, apex + a, apex + b, apex + c]
        })
    }
}

/// The three spokes of a tetrahedron, each with the constant field that carries a unit flux round it.
fn circulations(star: &Star, t: usize) -> [(usize, Vector<3>); 3] {
    let corners = star.corners(t);
    let scale = 1.0 / (3.0 * star.volume(t));
    [0, 1, 2].map(|i| {
        let opposite_side = corners[(i + 2) % 3] - corners[(i + 1) % 3];
        (star.triangles[t][i] as usize, opposite_side * scale)
    })
}

/// Fluxes into each tetrahedron through its walls that make up for the `outflows` through the
/// bases, whose sum is zero. They follow the spanning tree of the largest walls (Prim's algorithm),
/// so that no large flux is pressed through a sliver.
fn wall_inflows(star: &Star, mut outflows: Vec<f64>) -> Option<Vec<[f64; 3]>> {
    let neighbours = star.neighbours()?;
    let count = outflows.len();
    let root = (0..count).max_by(|&s, &t| star.volume(s).total_cmp(&star.volume(t)))?;
    // For each tetrahedron beside the tree, the area and the number of its largest wall with it.
    let mut links: Vec<Option<(f64, usize)>> = vec![None; count];
    let mut is_in_tree = vec![false; count];
    let mut branches = Vec::with_capacity(count);
    let mut newest = root;
    for _ in 1..count {
        is_in_tree[newest] = true;
        for (t, wall) in neighbours[newest] {
            let area = star.wall(t, wall).norm();
            if !is_in_tree[t] && links[t].is_none_or(|(largest, _)| area > largest) {
                links[t] = Some((area, wall));
            }
        }
        let candidates = (0..count).filter_map(|t| Some((t, links[t]?)));
        let (t, (_, wall)) = candidates.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        links[t] = None;
        branches.push((t, wall));
        newest = t;
    }
    let mut inflows = vec![[0.0; 3]; count];
    for &(t, wall) in branches.iter().rev() {
        let (parent, its_wall) = neighbours[t][wall];
        inflows[t][wall] = outflows[t];
        inflows[parent][its_wall] = -outflows[t];
        outflows[parent] += outflows[t];
    }
    Some(inflows)
}
