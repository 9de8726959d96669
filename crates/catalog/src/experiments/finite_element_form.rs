//! DDFV as a non-conforming finite element method (Domelevo and Omnes 2005, §4).

use polyflux_core::{Point, SchemeError, Solution, Vector};
use polyflux_mesh::{Diamond, DiamondMesh, Dual, Mesh, Quadrature};
use polyflux_plot::MeshPlot;
use polyflux_schemes::{Ddfv, Hmm};

use super::claim::Expected::{self, AtMost};
use super::domelevo_omnes_2005::SOURCE;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;

pub(super) const EQUIVALENCE: Experiment = Experiment {
    name: "finite-element-form",
    title: "DDFV as a finite element method",
    source: SOURCE,
    description: "The solution is affine on each diamond, and takes the mean of a cell's and a vertex's value at the \
        middle of each side. That function solves Σ_D ∫_D Λ∇u·∇ψ = ∫ f ψ* for every such ψ, where ψ* is the mean \
        of the functions that are constant on the cells and on the dual cells.",
    wrong_inputs: &[WRONG_PROBLEM, OTHER_DUAL, NO_DIAMONDS],
    run: equivalence,
};

pub(super) const OTHER_DUAL: &str = "the load of the other dual mesh";
const NO_DIAMONDS: &str = "a scheme that has no diamonds";

/// Some thousands of roundings, for a solution of size 1.
const ROUND_OFF: Expected = AtMost(1e-12);

/// The solver leaves 10⁻¹⁰ of an equation's fluxes, which on these meshes are up to 100 times its load.
pub(super) const SOLVER_RESIDUAL: Expected = AtMost(1e-8);

/// Solves `bubble` by DDFV on a dual mesh, unless the sheet has a wrong input.
pub(super) fn solve_on_dual(sheet: &Sheet<'_>, dual: Dual, mesh: &Mesh<2>) -> Result<Solution<2>> {
    let bubble = problem("bubble")?;
    if sheet.is_wrong(NO_DIAMONDS) {
        return sheet.solve(&Hmm::default(), mesh, bubble.problem());
    }
    let dual = match (sheet.is_wrong(OTHER_DUAL), dual) {
        (false, _) => dual,
        (true, Dual::Direct) => Dual::Barycentric,
        (true, _) => Dual::Direct,
    };
    sheet.solve(&Ddfv::default().dual(dual), mesh, bubble.problem())
}

fn equivalence(sheet: &mut Sheet<'_>) -> Result<()> {
    let mut rows = Vec::new();
    for (family, n) in [
        (Family::DELAUNAY, 12),
        (Family::KERSHAW, 12),
        (Family::HEXAGONAL, 12),
        (Family::CHESSBOARD, 2),
    ] {
        let solution = solve_on_dual(sheet, Dual::Direct, &family.mesh(n)?)?;
        let defects = defects(&solution, Dual::Direct)?;
        let gap = defects.map_or(f64::NAN, |defects| defects.gap);
        let residual = defects.map_or(f64::NAN, |defects| defects.residual);
        let mesh = format!("{} {n}", family.name);
        sheet.claim(
            format!("ddfv on {mesh}: greatest gap at the middle of a diamond's side"),
            ROUND_OFF,
            gap,
        );
        sheet.claim(
            format!("ddfv on {mesh}: relative residual of the finite element equations"),
            SOLVER_RESIDUAL,
            residual,
        );
        rows.push(vec![mesh, format!("{gap:.1e}"), format!("{residual:.1e}")]);
    }
    sheet.table(
        "How far the finite volume solution is from the finite element form",
        &["mesh", "gap", "residual"],
        rows,
    );
    sheet.figure(
        "Hexagons, with their diamonds",
        MeshPlot::new(&Family::HEXAGONAL.mesh(4)?)
            .diamonds(true)
            .draw(),
    )
}

/// The unknowns at K, A, L and B, in turn about a diamond, with their points.
fn corners(solution: &Solution<2>, diamond: &Diamond<'_>) -> Option<[(usize, Point<2>); 4]> {
    let (unknowns, face) = (solution.unknowns(), diamond.face());
    let outer = face
        .outer()
        .map_or(unknowns.at(face), |side| unknowns.at(side.cell()));
    let [a, b] = [0, 1].map(|end| unknowns.at(face.vertex_ids()[end]));
    Some([unknowns.at(face.inner().cell())?, a?, outer?, b?].map(|i| (i, unknowns[i].point())))
}

/// How far a solution is from the finite element form.
#[derive(Clone, Copy)]
pub(super) struct Defects {
    /// The greatest error in the values at the middles of the diamonds' sides.
    gap: f64,
    /// The greatest residual over the greatest load.
    pub(super) residual: f64,
}

/// The defects with the load of a dual mesh, or `None` for a solution that is not one on diamonds.
pub(super) fn defects(solution: &Solution<2>, dual: Dual) -> Result<Option<Defects>> {
    let mesh = solution.mesh();
    let model = solution.model();
    let values = solution.unknown_values();
    let pieces = solution.pieces()?;
    let diamonds = DiamondMesh::new(mesh).map_err(SchemeError::from)?;
    let mut gap = 0f64;
    let mut forms = vec![0.0; values.len()];
    let mut loads = vec![0.0; values.len()];
    for diamond in diamonds.diamonds() {
        let piece = pieces
            .get(diamond.face().index())
            .filter(|_| pieces.len() == mesh.face_count());
        let Some((piece, corners)) = piece.zip(corners(solution, &diamond)) else {
            return Ok(None);
        };
        let flux = model.diffusion(piece.cell()) * piece.gradient();
        for k in 0..4 {
            let (i, from) = corners[k];
            let (j, to) = corners[(k + 1) % 4];
            gap = gap.max(
                (piece.value_at(from + (to - from) / 2.0) - values[i].midpoint(values[j])).abs(),
            );
            // By Green's formula, |D| ∇ψ is the sum of ψ n |side|; ψ_i and ψ_j are ½ at this side's middle.
            let share = flux.dot(&Vector::from([to.y - from.y, from.x - to.x])) / 2.0;
            forms[i] += share;
            forms[j] += share;
            // The control volume of a corner holds the triangle that it makes with its two neighbours.
            // A barycentric dual cell reaches the edge's midpoint instead, which makes two triangles.
            let (_, before) = corners[(k + 3) % 4];
            let middle = diamond.face().centroid();
            let is_vertex = k % 2 == 1;
            let triangles: &[_] = match is_vertex && dual == Dual::Barycentric {
                true => &[[before, from, middle], [middle, from, to]],
                false => &[[before, from, to]],
            };
            for &[a, b, c] in triangles {
                let mut quadrature = Quadrature::new(4);
                quadrature.add_signed_simplex(&[a, b, c], 1.0);
                let area = (b - a).perp(&(c - a)) / 2.0;
                loads[i] += model.source().mean(piece.cell(), &quadrature, 0.0)? * area / 2.0;
            }
        }
    }
    let mut is_free = vec![true; values.len()];
    for face in mesh.boundary_faces() {
        let on_face = face
            .vertices()
            .map(|vertex| solution.unknowns().at(vertex))
            .chain([solution.unknowns().at(face)]);
        on_face.flatten().for_each(|i| is_free[i] = false);
    }
    let greatest = |f: &dyn Fn(usize) -> f64| {
        (0..values.len())
            .filter(|&i| is_free[i])
            .map(|i| f(i).abs())
            .fold(0.0, f64::max)
    };
    let residual = greatest(&|i| forms[i] - loads[i]) / greatest(&|i| loads[i]);
    Ok(Some(Defects { gap, residual }))
}
