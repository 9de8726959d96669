//! The gradient scheme beside the two-point scheme: their stencils, and their errors on the Laplacian.

use std::array::from_fn;

use polyflux_core::{Boundary, Condition, Driver, Problem, Scheme, Solution, solve};
use polyflux_mesh::{Mesh, MeshBuilder, Point, Shape};
use polyflux_meshgen::{self as meshgen, MeshgenError};
use polyflux_schemes::{Gradient, Tpfa};

use super::SOURCE;
use super::norms::{Norm, Rates};
use crate::error::Result;
use crate::experiments::claim::Expected::{self, AtMost, Exactly};
use crate::experiments::claim::Origin::{self, Own, Paper};
use crate::experiments::comparison::{FIRST_ORDER_OR_MORE, SECOND_ORDER};
use crate::experiments::families::Family;
use crate::experiments::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::manufactured::Manufactured;
use crate::problems::NamedProblem;

pub(in crate::experiments) const LAPLACIAN: Experiment = Experiment {
    name: "laplacian",
    title: "The gradient scheme beside TPFA",
    source: SOURCE,
    description: "With Λ = I and α = 1 the gradient scheme is TPFA. With α = ½ it is another scheme of the same \
        orders. Its stencil reaches the neighbours' neighbours, and a full tensor fills it. Two of the paper's counts \
        are slips: a cube has 24 such cells beside itself, which makes 25, and a tetrahedron has 4 neighbours, which \
        makes TPFA's stencil 5 and not 7.",
    wrong_inputs: &[WRONG_PROBLEM, VORONOI_CELLS],
    run: |sheet| {
        stencils(sheet)?;
        errors(sheet)
    },
};

/// These have more neighbours than any cell whose stencil is claimed.
const VORONOI_CELLS: &str = "Voronoi cells in place of boxes and simplices";

/// Two solutions of one linear system differ by the solver's tolerance, 10⁻¹⁰, times at most the
/// condition number, which is below 10³ on the coarsest meshes.
const SAME_SYSTEM: f64 = 1e-7;

/// An entry this far below the greatest of its row is round-off.
const ROUND_OFF: f64 = 1e-10;

/// Kuhn's tetrahedra, sheared so that their vertices are a body-centred cubic lattice. Each then holds
/// its circumcentre, so the mesh is admissible.
fn tetrahedra(n: usize) -> Result<Mesh<3>> {
    let kuhn = meshgen::simplex::<3>(n)?;
    let shear = |p: &Point<3>| from_fn::<_, 3, _>(|i| p.coords.sum() - 2.0 * p[i]);
    let mut builder = MeshBuilder::new(kuhn.points().iter().map(shear));
    for cell in kuhn.cells() {
        let corners: Vec<_> = cell.vertices().map(|v| v.index() as u32).collect();
        builder.cell(Shape::Tetrahedron, &corners);
    }
    Ok(builder.build().map_err(MeshgenError::from)?)
}

/// The most entries in a row of the matrix, for a Λ that has 1.5 on its diagonal and `coupling` elsewhere.
fn widest<const D: usize>(scheme: &dyn Scheme<D>, mesh: &Mesh<D>, coupling: f64) -> Result<f64> {
    let tensor: [[f64; D]; D] = from_fn(|i| from_fn(|j| if i == j { 1.5 } else { coupling }));
    let problem = Problem::new()
        .diffusion(tensor)
        .boundary(Boundary::All, Condition::dirichlet(0.0));
    let system = Driver::new().assemble(scheme, mesh, &problem)?;
    let count = |row: &[f64]| {
        let sizes = row.iter().map(|entry| entry.abs());
        let least = ROUND_OFF * sizes.clone().fold(0.0, f64::max);
        sizes.filter(|&size| size > least).count()
    };
    let counts = system.matrix().row_iter().map(|row| count(row.values()));
    Ok(counts.max().unwrap_or(0) as f64)
}

/// The stencils of TPFA on the Laplacian, and of the gradient scheme under a full tensor.
fn widths<const D: usize>(sheet: &Sheet<'_>, mesh: Mesh<D>) -> Result<[f64; 2]> {
    let mesh = match sheet.is_wrong(VORONOI_CELLS) {
        true => Family::VORONOI.mesh(5)?,
        false => mesh,
    };
    Ok([
        widest(&Tpfa::default(), &mesh, 0.0)?,
        widest(&Gradient::default().alpha(0.75), &mesh, 0.5)?,
    ])
}

/// The count that the paper prints, what must come out, and whose claim that is.
type Count = (&'static str, Expected, Origin);

/// For TPFA and for the gradient scheme. A box in d dimensions has 2d neighbours, and 2d² more cells
/// two steps away; a simplex has d + 1, and at most d (d + 1) more.
#[rustfmt::skip]
const COUNTS: [(&str, [Count; 2]); 4] = [
    ("squares", [("5", Exactly(5), Paper), ("13", Exactly(13), Paper)]),
    ("triangles", [("4", Exactly(4), Paper), ("10", Exactly(10), Paper)]),
    ("cubes", [("7", Exactly(7), Paper), ("24", Exactly(25), Own)]),
    ("tetrahedra", [("7", Exactly(5), Own), ("at most 17", AtMost(17.0), Paper)]),
];

fn stencils(sheet: &mut Sheet<'_>) -> Result<()> {
    // Each mesh has a cell that is two steps from the boundary.
    let found = [
        widths::<2>(sheet, meshgen::cartesian(5)?)?,
        widths(sheet, meshgen::acute(3)?)?,
        widths::<3>(sheet, meshgen::cartesian(5)?)?,
        widths(sheet, tetrahedra(3)?)?,
    ];
    let mut rows = Vec::new();
    for ((cells, counts), widths) in COUNTS.into_iter().zip(found) {
        for (k, scheme) in ["tpfa", "gradient"].into_iter().enumerate() {
            let (printed, expected, origin) = counts[k];
            let claim = format!("{scheme} on {cells}: cells in the widest stencil");
            sheet.with_origin(origin, |sheet| sheet.claim(claim, expected, widths[k]));
            let row = [scheme, cells, printed, &widths[k].to_string()];
            rows.push(row.map(String::from).into());
        }
    }
    let columns = ["scheme", "cells", "paper", "found"];
    sheet.table("Cells in the widest stencil", &columns, rows);
    Ok(())
}

/// The greatest difference between the values of two solutions, over the greatest value.
fn difference(a: &Solution<2>, b: &Solution<2>) -> f64 {
    let gaps = a.values().iter().zip(b.values()).map(|(a, b)| a - b);
    let greatest = |most: f64, value: f64| most.max(value.abs());
    gaps.fold(0.0, greatest) / a.values().iter().copied().fold(0.0, greatest)
}

fn errors(sheet: &mut Sheet<'_>) -> Result<()> {
    // Not the product of sines, for which TPFA on squares is exact.
    let u = Manufactured::new("16*x*(1 - x)*y*(1 - y)".parse()?);
    let named = NamedProblem::manufactured("isotropic bubble", "", &u)?;
    let tpfa = Tpfa::default();
    let whole = Gradient::default().alpha(1.0);
    let half = Gradient::default().alpha(0.5);
    let centroids = whole.centroid_weights(true);
    let squares = (Family::CARTESIAN, sheet.levels(&[10, 20, 40, 80], 2, 3));
    let triangles = (Family::ACUTE, sheet.levels(&[4, 8, 16, 32], 2, 3));
    for (family, sizes) in [squares, triangles] {
        let mesh = family.mesh(sizes[0])?;
        let difference = difference(
            &solve(&tpfa, &mesh, named.problem())?,
            &sheet.solve(&whole, &mesh, named.problem())?,
        );
        let claim = format!("α = 1 on {} meshes: difference from tpfa", family.name);
        sheet.with_origin(Own, |sheet| {
            sheet.claim(claim, AtMost(SAME_SYSTEM), difference);
        });
        // The bound (47) holds for both: for TPFA by Remark 4.1, and for α = ½ by Theorem 4.1.
        for scheme in [("tpfa", &tpfa as &dyn Scheme<2>), ("α = ½", &half)] {
            let rates = Rates::run(sheet, scheme, &named, family, sizes)?;
            rates.claim_last(sheet, Norm::Gradient, FIRST_ORDER_OR_MORE);
            sheet.with_origin(Own, |sheet| {
                rates.claim_last(sheet, Norm::CentreValues, SECOND_ORDER);
            });
            rates.plot(sheet, &[Norm::Gradient, Norm::CentreValues])?;
        }
    }
    // Remark 2.3: where they only recover the gradient of TPFA, centroid weights do converge. It gives no order.
    let (family, sizes) = triangles;
    let scheme = ("α = 1 with centroid weights", &centroids as &dyn Scheme<2>);
    let rates = Rates::run(sheet, scheme, &named, family, sizes)?;
    sheet.with_origin(Own, |sheet| {
        rates.claim_last(sheet, Norm::Gradient, FIRST_ORDER_OR_MORE);
    });
    Ok(())
}
