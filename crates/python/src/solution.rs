//! A solution, and its arrays.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use polyflux_case::command::{bad_input, failed, given_vertex_values, vtu};
use polyflux_case::{CaseError, Solved};
use polyflux_core::{Point, Vector};
use polyflux_io::{AnyMesh, check_output};
use polyflux_plot::FieldPlot;
use pyo3::prelude::*;

use crate::mesh::Mesh;
use crate::run::name_of;
use crate::value::{Callbacks, rows};
use crate::worker::compute;

/// Evaluates `$body`, a `Result`, with `$solution` in its own dimension, if that is one of the list.
macro_rules! with_solution {
    ($solved:expr, $solution:ident => $body:expr) => {
        with_solution!($solved, $solution => $body; 1, 2, 3, 4, 5)
    };
    ($solved:expr, $solution:ident => $body:expr; $($d:literal),*) => {
        $(if let Some($solution) = $solved.solution::<$d>() { $body } else)* {
            Err(bad_input("this exists in up to three dimensions"))
        }
    };
}

#[pyclass(frozen, module = "polyflux._native")]
pub(crate) struct Solution {
    solved: Solved,
    threads: usize,
    /// Results that wait until they are read may still call the functions of the case.
    callbacks: Callbacks,
}

impl Solution {
    pub(crate) fn new(solved: Solved, threads: usize, callbacks: &Callbacks) -> Self {
        Self {
            solved,
            threads,
            callbacks: callbacks.clone(),
        }
    }

    fn compute<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Solved) -> Result<T, CaseError> + Send + 'static,
    ) -> PyResult<T> {
        let solved = self.solved.clone();
        let outcome = compute(py, self.threads, move || work(&solved));
        self.callbacks.raise().and(outcome)
    }
}

#[pymethods]
impl Solution {
    fn dimension(&self) -> usize {
        self.solved.dimension()
    }

    fn time(&self) -> f64 {
        with_solution!(self.solved, solution => Ok(solution.time())).unwrap_or(f64::NAN)
    }

    /// Its JSON, and its text.
    fn summary(&self, py: Python<'_>) -> PyResult<(String, String)> {
        self.compute(py, |solved| {
            let summary = solved.summary();
            Ok((
                serde_json::to_string(&summary).map_err(failed)?,
                summary.to_string(),
            ))
        })
    }

    /// The kind and the message of each warning of the driver so far.
    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        let all = self.compute(
            py,
            |solved| with_solution!(solved, own => Ok(own.warnings().to_vec())),
        )?;
        Ok(all
            .iter()
            .map(|one| (name_of(one.kind()), one.message().to_owned()))
            .collect())
    }

    /// The flat array of this name.
    fn reals<'py>(&self, py: Python<'py>, name: String) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = self.compute(py, move |solved| match name.as_str() {
            "indicators" => (solved.summary().estimate())
                .map(|estimate| estimate.indicators().to_vec())
                .ok_or_else(|| bad_input("there are no indicators without `estimate` in `output`")),
            _ => with_solution!(solved, solution => reals(solution, &name)),
        });
        Ok(values?.into_pyarray(py))
    }

    /// u at points, or NaN outside the active cells.
    fn at<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArrayDyn<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let points = rows(&points);
        let values = self.compute(
            py,
            move |solved| with_solution!(solved, solution => Ok(at(solution, &points))),
        );
        Ok(values?.into_pyarray(py))
    }

    fn mesh(&self, py: Python<'_>) -> PyResult<Mesh> {
        let mesh = self.compute(py, |solved| {
            with_solution!(solved, solution => {
                AnyMesh::of(solution.model().given_mesh()).ok_or_else(|| failed("no mesh"))
            }; 1, 2, 3)
        })?;
        Ok(Mesh::new(mesh.into()))
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.compute(py, move |solved| {
            check_output(&path, solved.inputs())?;
            with_solution!(solved, solution => Ok(vtu(solution).write(&path)?); 1, 2, 3)
        })
    }

    fn png(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.compute(py, |solved| {
            with_solution!(solved, solution => {
                let plot = FieldPlot::new(solution.model().given_mesh(), solution.values());
                Ok(plot.label("u").hide_nan().draw()?.to_png())
            }; 1, 2, 3)
        })
    }
}

fn reals<const D: usize>(
    solution: &polyflux_core::Solution<D>,
    name: &str,
) -> Result<Vec<f64>, CaseError> {
    let flat = |vectors: &[Vector<D>]| vectors.iter().flatten().copied().collect();
    // A cut adds twins after the given faces.
    let faces = solution.model().given_mesh().face_count();
    Ok(match name {
        "values" => solution.values().to_vec(),
        "gradients" => flat(solution.gradients()),
        "fluxes" => flat(&solution.cell_fluxes()),
        "face_fluxes" => solution.face_fluxes()[..faces].to_vec(),
        "face_values" => solution.face_values()[..faces].to_vec(),
        "vertex_values" => given_vertex_values(solution),
        _ => return Err(failed(format!("a solution has no `{name}`"))),
    })
}

fn at<const D: usize>(solution: &polyflux_core::Solution<D>, coordinates: &[f64]) -> Vec<f64> {
    let (points, _) = coordinates.as_chunks::<D>();
    let value = |&point: &[f64; D]| {
        polyflux_interrupt::checkpoint();
        let is_finite = point.iter().all(|x| x.is_finite());
        is_finite.then(|| solution.value_at(Point::from(point)))?
    };
    points
        .iter()
        .map(|point| value(point).unwrap_or(f64::NAN))
        .collect()
}
