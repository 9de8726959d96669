//! Python's values as those of a case.

use std::sync::{Arc, Mutex};

use numpy::{Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use polyflux_case::{Arguments, Array, Function, Value, Variable};
use polyflux_interrupt::Interrupt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList, PyString};

use crate::mesh::Mesh;
use crate::worker::lock;

/// A flat array for Python.
pub(crate) type Vector<'py, T> = Bound<'py, PyArray1<T>>;

/// What the Python functions of one run share.
#[derive(Clone, Default)]
pub(crate) struct Callbacks {
    pub(crate) interrupt: Interrupt,
    /// The first exception that any raised. It stops the run.
    failure: Arc<Mutex<Option<PyErr>>>,
}

impl Callbacks {
    /// Fails with the exception of a function, if one has raised any.
    pub(crate) fn raise(&self) -> PyResult<()> {
        let failure = lock(&self.failure).take();
        failure.map_or(Ok(()), Err)
    }

    /// Takes what `polyflux._values.plain` gives.
    pub(crate) fn value(&self, object: &Bound<'_, PyAny>) -> PyResult<Value> {
        Ok(if let Ok(flag) = object.cast::<PyBool>() {
            Value::Flag(flag.is_true())
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Value::Number(number.value())
        } else if object.is_instance_of::<PyString>() {
            Value::Text(object.extract()?)
        } else if let Ok(list) = object.cast::<PyList>() {
            Value::List(
                list.iter()
                    .map(|item| self.value(&item))
                    .collect::<PyResult<_>>()?,
            )
        } else if let Ok(table) = object.cast::<PyDict>() {
            let entry =
                |(key, value): (Bound<'_, PyAny>, _)| Ok((key.extract()?, self.value(&value)?));
            Value::Table(table.iter().map(entry).collect::<PyResult<_>>()?)
        } else if let Ok(array) = object.cast::<PyArrayDyn<f64>>() {
            let array = array.try_readonly()?;
            Value::Array(Array::new(array.as_array().shape(), rows(&array)))
        } else if let Ok(mesh) = object.cast::<Mesh>() {
            Value::Mesh(mesh.get().file.clone())
        } else {
            Value::Function(self.function(object)?)
        })
    }

    fn function(&self, object: &Bound<'_, PyAny>) -> PyResult<Function> {
        let positions: Vec<usize> = object.getattr("variables")?.extract()?;
        // The positions count t, u and then the axes.
        let variables = positions.into_iter().map(|position| match position {
            0 => Variable::Time,
            1 => Variable::Solution,
            _ => Variable::Coordinate(position - 2),
        });
        let object = object.clone().unbind();
        let own = self.clone();
        Ok(Function::new(Vec::from_iter(variables), move |arguments| {
            polyflux_interrupt::checkpoint();
            if lock(&own.failure).is_some() {
                return Vec::new();
            }
            let outcome = Python::try_attach(|py| call(object.bind(py), arguments));
            outcome
                .transpose()
                .unwrap_or_else(|error| {
                    lock(&own.failure).get_or_insert(error);
                    own.interrupt.request();
                    None
                })
                .unwrap_or_default()
        }))
    }
}

fn call(function: &Bound<'_, PyAny>, arguments: Arguments<'_>) -> PyResult<Vec<f64>> {
    let array = |values| PyArray1::from_slice(function.py(), values);
    let Arguments {
        coordinates,
        axes,
        time,
        u,
        rank,
        ..
    } = arguments;
    let values = function.call1((array(coordinates), axes, time, array(u), rank))?;
    Ok(rows(&values.extract()?))
}

/// The entries of an array row by row, however they lie in memory.
pub(crate) fn rows<T: Element + Copy>(array: &PyReadonlyArrayDyn<'_, T>) -> Vec<T> {
    let view = array.as_array();
    // Unlike the array's own `as_slice`, that of a view refuses a transposed layout.
    view.as_slice()
        .map_or_else(|| view.iter().copied().collect(), <[T]>::to_vec)
}
