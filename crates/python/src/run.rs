//! One run of a case.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use polyflux_case::command::{failed, read_case, take_mesh};
use polyflux_case::{Case, CaseError, Event, Runner, Solved, Value, WarningKind};
use polyflux_io::{FieldData, MeshArrays};
use pyo3::prelude::*;

use crate::mesh::Mesh;
use crate::solution::Solution;
use crate::value::{Callbacks, Vector, rows};
use crate::worker::{POLL, Worker, exception, lock};

type Outcome<T> = Result<T, CaseError>;

/// The kind of a warning or `None` for a note, and the message.
type Remark = (Option<String>, String);

/// A name, and an array with a row for each element.
type NamedArray<'py, T> = (String, PyReadonlyArrayDyn<'py, T>);

/// A case with its options. It serves one call.
#[pyclass(frozen, module = "polyflux._native")]
pub(crate) struct Run {
    source: Source,
    output_folder: Option<PathBuf>,
    threads: usize,
    callbacks: Callbacks,
    remarks: Arc<Mutex<Vec<Remark>>>,
}

#[derive(Clone)]
enum Source {
    Tree(Value),
    /// A case file, and options of the form `key=value`.
    File(PathBuf, Vec<String>),
}

impl Run {
    fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Runner, &Case, &Sender<Outcome<T>>) -> Outcome<T> + Send + 'static,
    ) -> PyResult<Worker<Outcome<T>>> {
        let remarks = Arc::clone(&self.remarks);
        let runner = Runner::new().on_event(move |event| match event {
            Event::Note { message, .. } => lock(&remarks).push((None, message)),
            Event::Warning { kind, message, .. } => {
                lock(&remarks).push((Some(name_of(kind)), message))
            }
            _ => {}
        });
        let runner = (self.output_folder.iter()).fold(runner, Runner::output_folder);
        let source = self.source.clone();
        Worker::start(&self.callbacks.interrupt, self.threads, move |out| {
            let case = match source {
                Source::Tree(tree) => Case::from_value(tree),
                Source::File(path, overrides) => read_case(&path, &overrides),
            };
            let _ = out.send(case.and_then(|case| work(&runner, &case, out)));
        })
    }

    fn finish<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Runner, &Case) -> Outcome<T> + Send + 'static,
    ) -> PyResult<T> {
        let worker = self.start(|runner, case, _| work(runner, case))?;
        next(py, &worker, &self.callbacks)
    }
}

/// The next result. The exception of a Python function goes before whatever it has led to.
fn next<T: Send + 'static>(
    py: Python<'_>,
    worker: &Worker<Outcome<T>>,
    callbacks: &Callbacks,
) -> PyResult<T> {
    let outcome = worker.next(py);
    callbacks.raise()?;
    outcome?.map_err(|error| exception(py, &error))
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        case: &Bound<'_, PyAny>,
        output_folder: Option<PathBuf>,
        threads: usize,
    ) -> PyResult<Self> {
        let callbacks = Callbacks::default();
        let source = match case.extract() {
            Ok((path, overrides)) => Source::File(path, overrides),
            Err(_) => Source::Tree(callbacks.value(case)?),
        };
        Ok(Self {
            source,
            output_folder,
            threads,
            callbacks,
            remarks: Arc::default(),
        })
    }

    /// The notes and warnings since the last call.
    fn remarks(&self) -> Vec<Remark> {
        std::mem::take(&mut lock(&self.remarks))
    }

    fn solve(&self, py: Python<'_>) -> PyResult<Solution> {
        Ok(Solution::new(
            self.finish(py, Runner::solution)?,
            self.threads,
            &self.callbacks,
        ))
    }

    fn steps(&self) -> PyResult<Steps> {
        let (resume, resumed) = mpsc::channel();
        let resumed = Mutex::new(resumed);
        let worker = self.start(move |runner, case, out| {
            let on_step = |solved| {
                let _ = out.send(Ok((solved, false)));
                while lock(&resumed).recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    polyflux_interrupt::checkpoint();
                }
            };
            Ok((runner.steps(case, &on_step)?, true))
        })?;
        Ok(Steps {
            worker,
            resume,
            threads: self.threads,
            callbacks: self.callbacks.clone(),
        })
    }

    /// Its JSON, and its text.
    fn study(&self, py: Python<'_>) -> PyResult<(String, String)> {
        self.finish(py, |runner, case| {
            let summary = runner.study(case)?;
            let json = serde_json::to_string(&summary).map_err(failed)?;
            Ok((json, summary.convergence().to_string()))
        })
    }

    /// The values, columns and row offsets of the matrix, the right-hand side, and the coordinates.
    #[expect(clippy::type_complexity, reason = "Python takes a tuple")]
    fn assemble<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(
        Vector<'py, f64>,
        Vector<'py, i64>,
        Vector<'py, i64>,
        Vector<'py, f64>,
        Vector<'py, f64>,
    )> {
        let system = self.finish(py, Runner::assemble)?;
        let (offsets, columns, values) = system.matrix().csr_data();
        let reals = |values| PyArray1::from_slice(py, values);
        let indices =
            |all: &[usize]| Vec::from_iter(all.iter().map(|&i| i as i64)).into_pyarray(py);
        Ok((
            reals(values),
            indices(columns),
            indices(offsets),
            reals(system.right_side()),
            reals(system.coordinates()),
        ))
    }

    fn mesh(&self, py: Python<'_>) -> PyResult<Mesh> {
        Ok(Mesh::new(self.finish(py, Runner::mesh)?))
    }

    /// A mesh from the arrays of VTK, with the options of the case.
    fn take_mesh(
        &self,
        py: Python<'_>,
        grid: (
            PyReadonlyArrayDyn<'_, f64>,
            PyReadonlyArrayDyn<'_, u8>,
            PyReadonlyArrayDyn<'_, i64>,
            PyReadonlyArrayDyn<'_, i64>,
        ),
        cell_fields: Vec<NamedArray<'_, f64>>,
        field_data: Vec<NamedArray<'_, f64>>,
        sets: [Vec<NamedArray<'_, i64>>; 2],
        repeats_elements: bool,
    ) -> PyResult<Mesh> {
        let field = |(name, array): &NamedArray<'_, f64>| {
            let components = array.as_array().shape().iter().skip(1).product();
            FieldData::new(name, components, rows(array))
        };
        let mut arrays =
            MeshArrays::new(rows(&grid.0), rows(&grid.1), rows(&grid.2), rows(&grid.3));
        arrays = cell_fields
            .iter()
            .map(field)
            .fold(arrays, MeshArrays::cell_field);
        arrays = field_data
            .iter()
            .map(field)
            .fold(arrays, MeshArrays::field_data);
        let [groups, node_sets] = sets;
        let positions = |array| rows(&array).into_iter().map(|k: i64| k as usize).collect();
        for (name, members) in groups {
            arrays = arrays.group(name, positions(members));
        }
        for (name, points) in node_sets {
            arrays = arrays.node_set(name, positions(points));
        }
        let arrays = arrays.repeats_elements(repeats_elements);
        Ok(Mesh::new(self.finish(py, |runner, case| {
            take_mesh(runner, case, arrays)
        })?))
    }
}

/// A run that halts after each step.
#[pyclass(frozen, module = "polyflux._native")]
pub(crate) struct Steps {
    /// It sends each solution, and whether that is the last.
    worker: Worker<Outcome<(Solved, bool)>>,
    resume: Sender<()>,
    threads: usize,
    callbacks: Callbacks,
}

#[pymethods]
impl Steps {
    /// Waits for a solution, and says whether it is the last.
    fn wait(&self, py: Python<'_>) -> PyResult<(Solution, bool)> {
        let (solved, is_last) = next(py, &self.worker, &self.callbacks)?;
        Ok((
            Solution::new(solved, self.threads, &self.callbacks),
            is_last,
        ))
    }

    fn resume(&self) {
        let _ = self.resume.send(());
    }

    /// Ends the run, which keeps its history and its series so far.
    fn stop(&self, py: Python<'_>) -> PyResult<()> {
        self.worker.stop(py)
    }
}

/// As the JSON spells it.
pub(crate) fn name_of(kind: WarningKind) -> String {
    let name = serde_json::to_value(kind).unwrap_or_default();
    name.as_str().unwrap_or_default().to_owned()
}
