//! The problems of the papers' experiments.

use polyflux_core::{Boundary, Condition, Problem};
use polyflux_formula::{Formula, Parameters, Variable};
use polyflux_meshgen::{cartesian_box, l_shape, subdivided_l};

use super::named::NamedProblem;
use crate::error::Result;
use crate::fields::{tensor_field, vector_field};
use crate::manufactured::Manufactured;

pub(super) fn problems() -> Result<Vec<NamedProblem<2>>> {
    Ok(vec![
        smooth()?,
        peak_on_cosine(true, true)?,
        corner_dirichlet()?,
        corner_neumann()?,
        corner_dirichlet_source()?,
        corner_neumann_source()?,
        corner_unit()?,
        bubble()?,
        rotating()?,
    ])
}

/// Π sin πxᵢ.
pub(crate) fn sine_product<const D: usize>() -> Result<Manufactured<D>> {
    let mut u = Formula::from(1.0);
    for axis in 0..D {
        let mut parameters = Parameters::new();
        parameters.define("s", Variable::Coordinate(axis))?;
        u = u * parameters.parse("sin(pi*s)")?;
    }
    Ok(Manufactured::new(u))
}

pub(super) fn sine<const D: usize>() -> Result<NamedProblem<D>> {
    let description = "u = Π sin πxᵢ on the unit cube (Eymard, Gallouët and Herbin 2001)";
    NamedProblem::manufactured("sine", description, &sine_product()?)
}

fn smooth() -> Result<NamedProblem<2>> {
    let description = "u = x y eˣ cos πy on the unit square (Domelevo and Omnes 2005)";
    NamedProblem::manufactured(
        "smooth",
        description,
        &Manufactured::new("x*y*exp(x)*cos(pi*y)".parse()?),
    )
}

/// The multi-scale problem, or one of its two terms alone.
pub(crate) fn peak_on_cosine(has_peak: bool, has_cosine: bool) -> Result<NamedProblem<2>> {
    // The exponential is zero in floating point from 10⁻³ down. To stop there keeps its enclosures finite.
    let peak = has_peak.then_some("10*exp(16 - 1/max(1/16 - x^2 - y^2, 1e-3))");
    let cosine = has_cosine.then_some("cos(pi*x/2)*cos(pi*y/2)");
    let u = format!("{} + {}", cosine.unwrap_or("0"), peak.unwrap_or("0"));
    let description = "A narrow peak on a cosine, on [−1, 1]² (Domelevo and Omnes 2005)";
    let named = NamedProblem::manufactured("peak", description, &Manufactured::new(u.parse()?))?;
    Ok(named.on(|n| cartesian_box([n.saturating_mul(2); 2], [-1.0; 2], [1.0; 2])))
}

/// r^(2/3) wave(2θ/3) about the re-entrant corner (c, c), where θ runs anticlockwise from the +y axis.
fn singularity(wave: &str, c: f64) -> Result<Formula> {
    let mut parameters = Parameters::new();
    parameters.define("c", c)?;
    // The cut of atan2 lies along the middle of the missing quadrant.
    parameters.define(
        "theta",
        parameters.parse("3*pi/4 + atan2(x - y, 2*c - x - y)")?,
    )?;
    Ok(parameters.parse(&format!(
        "((x - c)^2 + (y - c)^2)^(1/3) * {wave}(2*theta/3)"
    ))?)
}

fn corner(wave: &str, c: f64) -> Result<Manufactured<2>> {
    Ok(Manufactured::new(singularity(wave, c)?))
}

/// A Dirichlet problem with no source, which a derived one would match only to round-off.
fn source_free(
    name: &'static str,
    description: &'static str,
    problem: Problem<2>,
    u: &Manufactured<2>,
) -> Result<NamedProblem<2>> {
    let exact = u.exact()?;
    let problem = problem.boundary(Boundary::Rest, Condition::dirichlet(exact.value().clone()));
    Ok(NamedProblem::new(name, description, problem, Some(exact)))
}

fn corner_dirichlet() -> Result<NamedProblem<2>> {
    let description = "u = r^(2/3) sin(2θ/3) on (−1, 1)² less (0, 1)² (Delcourte 2009)";
    Ok(source_free(
        "corner-dirichlet",
        description,
        Problem::new(),
        &corner("sin", 0.0)?,
    )?
    .on(|n| l_shape(n, 0.0)))
}

fn corner_neumann() -> Result<NamedProblem<2>> {
    let description =
        "u = r^(2/3) cos(2θ/3) on (−1, 1)² less (0, 1)², with flux data (Delcourte 2009)";
    let u = corner("cos", 0.0)?;
    let problem = Problem::new().boundary(
        Boundary::All,
        Condition::flux_vector(vector_field(u.flux()?)),
    );
    Ok(
        NamedProblem::new("corner-neumann", description, problem, Some(u.exact()?))
            .on(|n| l_shape(n, 0.0)),
    )
}

fn corner_dirichlet_source() -> Result<NamedProblem<2>> {
    let description =
        "u = (1 − x²)(1 − y²) r^(2/3) sin(2θ/3) on (−1, 1)² less (0, 1)², zero on the boundary";
    let cutoff: Formula = "(1 - x^2)*(1 - y^2)".parse()?;
    let u = Manufactured::new(cutoff * singularity("sin", 0.0)?);
    let problem = u
        .equation()?
        .boundary(Boundary::Rest, Condition::dirichlet(0.0));
    let named = NamedProblem::new(
        "corner-dirichlet-source",
        description,
        problem,
        Some(u.exact()?),
    );
    Ok(named.on(|n| l_shape(n, 0.0)))
}

fn corner_neumann_source() -> Result<NamedProblem<2>> {
    let description = "u = (1 − x²)²(1 − y²)² r^(2/3) cos(2θ/3) on (−1, 1)² less (0, 1)², with no flux through the boundary";
    let cutoff: Formula = "(1 - x^2)^2*(1 - y^2)^2".parse()?;
    let u = Manufactured::new(cutoff * singularity("cos", 0.0)?);
    let problem = u.equation()?.boundary(Boundary::All, Condition::flux(0.0));
    let named = NamedProblem::new(
        "corner-neumann-source",
        description,
        problem,
        Some(u.exact()?),
    );
    Ok(named.on(|n| l_shape(n, 0.0)))
}

fn corner_unit() -> Result<NamedProblem<2>> {
    let description =
        "u = r^(2/3) sin(2θ/3) on (0, 1)² less (½, 1)² (Eymard, Gallouët and Herbin 2001)";
    Ok(source_free(
        "corner-unit",
        description,
        Problem::new(),
        &corner("sin", 0.5)?,
    )?
    .on(|n| subdivided_l(n.div_ceil(4))))
}

fn bubble() -> Result<NamedProblem<2>> {
    let description = "u = 16 x(1−x) y(1−y) with Λ = [[1.5, 0.5], [0.5, 1.5]] (Eymard, Gallouët and Herbin 2006, case 1)";
    let u =
        Manufactured::new("16*x*(1 - x)*y*(1 - y)".parse()?).diffusion([[1.5, 0.5], [0.5, 1.5]]);
    NamedProblem::manufactured("bubble", description, &u)
}

fn rotating() -> Result<NamedProblem<2>> {
    let description = "u = ln r with Λ = [[10, 0.2], [0.2, 10]] in the polar frame about (0.5, 1.1) \
        (Eymard, Gallouët and Herbin 2006, case 2)";
    let (x, y) = (
        Formula::from(Variable::X) - 0.5,
        Formula::from(Variable::Y) - 1.1,
    );
    let square = &x * &x + &y * &y;
    // Λ = 10 I + 0.2 (e_r ⊗ e_θ + e_θ ⊗ e_r).
    let (sine, cosine) = (&x * &y * 0.4 / &square, (&x * &x - &y * &y) * 0.2 / &square);
    let diffusion = tensor_field([[-&sine + 10.0, cosine.clone()], [cosine, sine + 10.0]]);
    let u = Manufactured::new("ln((x - 0.5)^2 + (y - 1.1)^2)/2".parse()?);
    source_free(
        "rotating",
        description,
        Problem::new().diffusion(diffusion),
        &u,
    )
}
