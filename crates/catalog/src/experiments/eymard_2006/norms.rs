//! The norms in which the paper proves, or may have measured, the convergence of a cell-centred scheme.

use polyflux_analysis::{Errors, Exact, FullNorms, Spacing, least_squares_order};
use polyflux_core::{Coefficient, Scheme, Solution};
use polyflux_mesh::{Cell, Face};
use polyflux_plot::CurvePlot;

use crate::error::Result;
use crate::experiments::claim::Expected;
use crate::experiments::families::Family;
use crate::experiments::sheet::Sheet;
use crate::problems::NamedProblem;

/// A relative error.
#[derive(Clone, Copy)]
pub(super) enum Norm {
    /// u_K − u(x_K), in L².
    CentreValues,
    /// u_K − u(x), in L². This is (46).
    Values,
    /// u_K − u(x_K), in the discrete H¹ norm. This is (45).
    DiscreteH1,
    /// ∇_K u − ∇u(x), in L². This is (47).
    Gradient,
    /// ∇_K u − ∇u, sampled at the centroids.
    CentroidGradient,
    /// ∇_K u − ∇u, sampled at the centres x_K.
    CentreGradient,
}

impl Norm {
    pub(super) const ALL: [Self; 6] = [
        Self::CentreValues,
        Self::Values,
        Self::DiscreteH1,
        Self::Gradient,
        Self::CentroidGradient,
        Self::CentreGradient,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::CentreValues => "u sampled at x_K",
            Self::Values => "u in L²",
            Self::DiscreteH1 => "u in discrete H¹",
            Self::Gradient => "∇u in L²",
            Self::CentroidGradient => "∇u sampled at centroids",
            Self::CentreGradient => "∇u sampled at x_K",
        }
    }
}

/// The errors of a solution, in the order of [`Norm::ALL`].
fn errors(solution: &Solution<2>, exact: &Exact<2>) -> Result<[f64; 6]> {
    let sampled = Errors::of(solution, exact)?;
    let full = FullNorms::of(solution, exact)?;
    let mesh = solution.mesh();
    let centre = |cell: Cell<'_, 2>| solution.unknowns().cell_point(cell);
    let cells: Vec<_> = mesh.cells().map(|cell| (cell.id(), 1)).collect();
    let centres: Vec<_> = mesh.cells().map(centre).collect();
    let u = Coefficient::new("u", exact.value(), mesh)?.values(&cells, &centres, 0.0)?;
    let gradient = Coefficient::new("∇u", exact.gradient(), mesh)?.values(&cells, &centres, 0.0)?;

    // τ_σ (e_K − e_L)², where the error e is zero on the boundary.
    let error = |cell: Cell<'_, 2>| solution.values()[cell.index()] - u[cell.index()];
    let on_face = |face: Face<'_, 2>| {
        let sides = || face.sides();
        let jump: f64 = sides().map(|side| side.sign() * error(side.cell())).sum();
        let distance: f64 = sides().map(|side| side.distance(centre(side.cell()))).sum();
        face.measure() / distance * jump * jump
    };
    let on_cell = |cell: Cell<'_, 2>| {
        let k = cell.index();
        cell.measure() * (solution.gradients()[k] - gradient[k]).norm_squared()
    };
    Ok([
        sampled.l2(),
        full.cell_error() / full.exact_value(),
        mesh.faces().map(on_face).sum::<f64>().sqrt() / full.exact_gradient(),
        full.gradient_error() / full.exact_gradient(),
        sampled.gradient(),
        mesh.cells().map(on_cell).sum::<f64>().sqrt() / full.exact_gradient(),
    ])
}

/// The errors of one scheme on a family of meshes.
pub(super) struct Rates {
    pub(super) subject: String,
    /// h and the errors.
    rows: Vec<(f64, [f64; 6])>,
}

impl Rates {
    /// Solves on each mesh, and tabulates the errors. `label` names the scheme.
    pub(super) fn run(
        sheet: &mut Sheet<'_>,
        (label, scheme): (&str, &dyn Scheme<2>),
        named: &NamedProblem<2>,
        family: Family<2>,
        sizes: &[usize],
    ) -> Result<Self> {
        let subject = format!("{label}, `{}` on {} meshes", named.name(), family.name);
        let mut rows = Vec::new();
        let mut table = Vec::new();
        for &n in sizes {
            let mesh = family.mesh(n)?;
            let solution = sheet.solve(scheme, &mesh, named.problem())?;
            let errors = errors(&solution, named.known_solution()?)?;
            rows.push((Spacing::Diameter.of(&mesh), errors));
            let mut row = vec![mesh.cell_count().to_string()];
            row.extend(errors.map(|error| format!("{error:.3e}")));
            table.push(row);
        }
        let columns = [&["cells"], &Norm::ALL.map(Norm::name)[..]].concat();
        sheet.table(format!("Relative errors of {subject}"), &columns, table);
        Ok(Self { subject, rows })
    }

    fn curve(&self, norm: Norm) -> Vec<(f64, f64)> {
        let points = self.rows.iter();
        points.map(|(h, all)| (*h, all[norm as usize])).collect()
    }

    /// The order by least squares over all meshes, as the paper takes it.
    pub(super) fn fitted(&self, norm: Norm) -> Option<f64> {
        least_squares_order(self.curve(norm))
    }

    /// Claims the fitted order.
    pub(super) fn claim_fitted(&self, sheet: &mut Sheet<'_>, norm: Norm, expected: Expected) {
        let claim = format!("{}: order of {}, fitted", self.subject, norm.name());
        sheet.claim(claim, expected, self.fitted(norm));
    }

    /// Claims the order between the last two meshes, which is the nearest to what a theorem is about.
    pub(super) fn claim_last(&self, sheet: &mut Sheet<'_>, norm: Norm, expected: Expected) {
        let last = self.curve(norm).into_iter().rev().take(2);
        let claim = format!("{}: order of {}", self.subject, norm.name());
        sheet.claim(claim, expected, least_squares_order(last));
    }

    pub(super) fn plot(&self, sheet: &mut Sheet<'_>, norms: &[Norm]) -> Result<()> {
        let mut plot = CurvePlot::log_log("h", "relative error");
        for &norm in norms {
            plot = plot.curve(norm.name(), self.curve(norm));
        }
        let caption = format!("Convergence of {}", self.subject);
        sheet.figure(caption, plot.slope(1.0).slope(2.0).draw())
    }
}
