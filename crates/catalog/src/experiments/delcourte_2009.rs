//! Delcourte (2009): DDFV at a re-entrant corner, on graded meshes.

use polyflux_analysis::Measure::Energy;
use polyflux_plot::MeshPlot;

use super::claim::Expected::{Between, Near};
use super::comparison::{Comparison, FIRST_ORDER};
use super::domelevo_omnes_2005::ddfv;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;

pub(super) const L_SHAPE: Experiment = Experiment {
    name: "l-shape",
    title: "Graded meshes at a re-entrant corner",
    source: "Delcourte (2009)",
    description: "A singular solution holds DDFV to order 2/3 in energy, with Dirichlet or flux data. Grading the mesh \
        towards the corner, with α = 0.4, gives a little over 1. Grading only the three triangles at the corner gives 1.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: l_shape,
};

fn l_shape(sheet: &mut Sheet<'_>) -> Result<()> {
    let ddfv = ddfv();
    let problems = [problem("corner-dirichlet")?, problem("corner-neumann")?];
    sheet.draw(
        "The solution with Dirichlet data",
        &sheet.solve(&ddfv, &Family::L_GRADED.mesh(16)?, problems[0].problem())?,
    )?;
    for (family, expected, slope) in [
        (Family::L_DELAUNAY, Near(2.0 / 3.0, 0.1), 0.67),
        (Family::L_SHAPE, Near(2.0 / 3.0, 0.05), 0.67),
        (Family::L_GRADED, Between(1.0, 1.2), 1.0),
        (Family::L_CORNER, FIRST_ORDER, 1.0),
    ] {
        sheet.figure(
            format!("The {} mesh for n = 8", family.name),
            MeshPlot::new(&family.mesh(8)?).groups(false).draw(),
        )?;
        // The error on Delaunay meshes hangs on the few random cells at the corner, so its fit needs a long run.
        let coarse = if family.name == Family::L_DELAUNAY.name {
            5
        } else {
            3
        };
        let sizes = sheet.levels(&[4, 8, 16, 32, 64, 128], coarse, 5);
        for (index, problem) in problems.iter().enumerate() {
            let comparison = Comparison::run(sheet, problem, family, sizes, &[sheet.pick(&ddfv)])?;
            comparison.order(sheet, "ddfv", Energy, expected);
            if index == 0 {
                comparison.plot(sheet, &[Energy], &[slope])?;
            }
        }
    }
    Ok(())
}
