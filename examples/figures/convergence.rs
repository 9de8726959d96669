//! The errors of the schemes against their numbers of unknowns, in L² norms that are the same for all.

use polyflux::analysis::FullNorms;
use polyflux::catalog::Manufactured;
use polyflux::plot::{CurvePlot, Picture};
use polyflux::prelude::*;

use crate::{Album, Result};

const SOLUTION: &str = "x * y * exp(x) * cos(pi*y)";
const TENSOR: [[f64; 2]; 2] = [[1.5, 0.5], [0.5, 1.5]];

pub(crate) fn draw(album: &Album) -> Result<()> {
    let mut triangles = Vec::new();
    let mut quadrangles = Vec::new();
    for n in [2, 4, 8, 16] {
        triangles.push(meshgen::acute(n)?);
        quadrangles.push(meshgen::kershaw(4 * n)?);
    }
    let panels = [
        errors("Acute triangles", &triangles)?,
        errors("Kershaw quadrangles", &quadrangles)?,
    ];
    album.save("convergence", &Picture::grid(panels.as_flattened(), 2)?, 40)
}

/// The relative errors of the values, and those of the gradients, on one family of meshes.
fn errors(family: &str, meshes: &[Mesh<2>]) -> Result<[Picture; 2]> {
    let u = Manufactured::new(SOLUTION.parse()?).diffusion(TENSOR);
    let problem = u.problem()?;
    let exact = u.exact()?;
    // `tpfa` would refuse this tensor. It is made to run, to show why.
    let schemes: [(&str, &dyn Scheme<2>); 7] = [
        ("ddfv", &Ddfv::default()),
        ("hmm", &Hmm::default()),
        ("mpfa", &Mpfa::default()),
        ("ntpfa", &Ntpfa::default()),
        ("gradient", &Gradient::default()),
        ("p1", &P1::default()),
        ("tpfa, forced", &Tpfa::default().allow_inconsistent(true)),
    ];
    let plot = |label| CurvePlot::log_log("unknowns", label).size(300, 280);
    let mut values = plot("‖u − uₕ‖ / ‖u‖").title(format!("{family}: values"));
    let mut gradients = plot("‖∇u − ∇uₕ‖ / ‖∇u‖").title(format!("{family}: gradients"));
    for (name, scheme) in schemes {
        let mut norms = Vec::new();
        for mesh in meshes {
            match solve(scheme, mesh, &problem) {
                Ok(solution) => norms.push((
                    solution.system_size() as f64,
                    FullNorms::of(&solution, &exact)?,
                )),
                Err(refusal) if refusal.is_bad_input() => {}
                Err(failure) => return Err(failure.into()),
            }
        }
        // A scheme that refuses the meshes keeps its colour, and stays out of the legend.
        let name = if norms.is_empty() { "" } else { name };
        values = values.curve(
            "",
            norms
                .iter()
                .map(|(size, n)| (*size, n.value_error() / n.exact_value())),
        );
        gradients = gradients.curve(
            name,
            norms
                .iter()
                .map(|(size, n)| (*size, n.gradient_error() / n.exact_gradient())),
        );
    }
    // In 2D the unknowns grow like 1/h², so these slopes are the orders 2 and 1.
    Ok([values.slope(-1.0).draw()?, gradients.slope(-0.5).draw()?])
}
