//! `symmetry`, totals and `[point.*]`: what makes a case speak of a whole body.

use polyflux_core::{Field, Point, Problem, Symmetry};
use polyflux_formula::Variable;

use super::data::{DataReader, Shape};
use super::file::Case;
use crate::document::Entry;
use crate::error::Result;

const SYMMETRIES: [(&str, Symmetry); 2] = [
    ("axial", Symmetry::Axial),
    ("spherical", Symmetry::Spherical),
];

/// Other words for `axial`. By their letters, some are nearer to `spherical`.
const LIKE_AXIAL: [&str; 7] = [
    "cylindrical",
    "cylinder",
    "axisymmetric",
    "axisymmetrical",
    "rotational",
    "polar",
    "rz",
];

fn symmetry(entry: &Entry) -> Result<Symmetry> {
    if LIKE_AXIAL.iter().any(|word| entry.is_word(word)) {
        let failure = entry.error(format!("unknown choice `{}`", entry.text()?));
        return Err(failure.suggest("axial", &SYMMETRIES.map(|choice| choice.0)));
    }
    entry.choice(&SYMMETRIES)
}

impl Case {
    pub(super) fn symmetry(&self) -> Result<Option<Symmetry>> {
        (self.table("equation")).read("symmetry", symmetry)
    }
}

impl DataReader<'_> {
    /// A whole rate: a number, or a function of t alone.
    pub(super) fn total<const D: usize>(&self, entry: &Entry) -> Result<Field<f64, D>> {
        let data = self.read(entry, Shape::Scalar)?;
        match (0..D).any(|axis| data.depends_on(Variable::Coordinate(axis))) {
            true => {
                Err(entry.error("this is a total, which may depend on `t` but not on the place"))
            }
            false => Ok(data.scalar()),
        }
    }

    /// Adds the symmetry, the total source of `[equation]`, and the point sources.
    pub(super) fn with_body<const D: usize>(&self, mut problem: Problem<D>) -> Result<Problem<D>> {
        let case = self.case;
        if let Some(symmetry) = case.symmetry()? {
            problem = problem.symmetry(symmetry);
        }
        if let Some(total) = case.table("equation").get("total_source") {
            problem = problem.total_source(self.total(total)?);
        }
        for point in case.groups("point") {
            let at = (point.require("at")?).by_axis(D, |x| x.number(&case.parameters))?;
            let source = self.total(point.require("source")?)?;
            problem = problem.point(point.name.as_str(), Point::from_slice(&at), source);
        }
        Ok(problem)
    }
}
