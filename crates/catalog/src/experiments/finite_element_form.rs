//! DDFV as a non-conforming finite element method (Domelevo and Omnes 2005, §4).

use polyflux_core::{Point, SchemeError, Solution, Vector};
use polyflux_mesh::{Diamond, DiamondMesh, Quadrature};
use polyflux_plot::MeshPlot;

use super::claim::Expected::AtMost;
use super::domelevo_omnes_2005::{SOURCE, ddfv};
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
    wrong_inputs: &[WRONG_PROBLEM],
    run: equivalence,
};

fn equivalence(sheet: &mut Sheet<'_>) -> Result<()> {
    let (bubble, mut rows) = (problem("bubble")?, Vec::new());
    for (family, n) in [
        (Family::DELAUNAY, 12),
        (Family::KERSHAW, 12),
        (Family::HEXAGONAL, 12),
        (Family::CHESSBOARD, 2),
    ] {
        let solution = sheet.solve(&ddfv(), &family.mesh(n)?, bubble.problem())?;
        let defects = defects(&solution)?;
        let subject = format!("ddfv on {} {n}", family.name);
        sheet.claim(
            format!("{subject}: greatest gap at the middle of a diamond's side"),
            AtMost(1e-12),
            defects.map(|d| d[0]),
        );
        sheet.claim(
            format!("{subject}: relative residual of the finite element equations"),
            AtMost(1e-8),
            defects.map(|d| d[1]),
        );
        let texts = defects
            .unwrap_or([f64::NAN; 2])
            .map(|defect| format!("{defect:.1e}"));
        rows.push(
            [format!("{} {n}", family.name)]
                .into_iter()
                .chain(texts)
                .collect(),
        );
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

/// The greatest error in the values at the middles of the diamonds' sides, and the greatest residual
/// over the greatest load. It is `None` for a solution that is not one on diamonds.
fn defects(solution: &Solution<2>) -> Result<Option<[f64; 2]>> {
    let (mesh, model, values, pieces) = (
        solution.mesh(),
        solution.model(),
        solution.unknown_values(),
        solution.pieces()?,
    );
    let diamonds = DiamondMesh::new(mesh).map_err(SchemeError::from)?;
    let (mut gap, mut forms, mut loads) = (0f64, vec![0.0; values.len()], vec![0.0; values.len()]);
    for diamond in diamonds.diamonds() {
        let piece = pieces
            .get(diamond.face().index())
            .filter(|_| pieces.len() == mesh.face_count());
        let Some((piece, corners)) = piece.zip(corners(solution, &diamond)) else {
            return Ok(None);
        };
        let flux = model.diffusion(piece.cell()) * piece.gradient();
        for k in 0..4 {
            let ((i, from), (j, to)) = (corners[k], corners[(k + 1) % 4]);
            gap = gap.max(
                (piece.value_at(from + (to - from) / 2.0) - values[i].midpoint(values[j])).abs(),
            );
            // By Green's formula, |D| ∇ψ is the sum of ψ n |side|; ψ_i and ψ_j are ½ at this side's middle.
            let share = flux.dot(&Vector::from([to.y - from.y, from.x - to.x])) / 2.0;
            forms[i] += share;
            forms[j] += share;
            // The control volume of a corner holds the triangle that it makes with its two neighbours.
            let (mut quadrature, before) = (Quadrature::new(4), corners[(k + 3) % 4].1);
            quadrature.add_signed_simplex(&[before, from, to], 1.0);
            loads[i] += model.source().mean(piece.cell(), &quadrature, 0.0)?
                * (from - before).perp(&(to - before))
                / 4.0;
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
    Ok(Some([
        gap,
        greatest(&|i| forms[i] - loads[i]) / greatest(&|i| loads[i]),
    ]))
}
