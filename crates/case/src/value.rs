//! A case as a tree of values, for programs that build one.

use std::sync::Arc;

use polyflux_io::MeshFile;

use crate::error::{CaseError, Result};
use crate::function::Function;

/// What a key of a case may hold: any value of TOML, an [`Array`], a [`Function`] or a mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A number, whole or not.
    Number(f64),
    /// A formula, a name or a path.
    Text(String),
    /// True or false.
    Flag(bool),
    /// Values in order.
    List(Vec<Value>),
    /// Values by key.
    Table(Vec<(String, Value)>),
    /// Numbers in bulk.
    Array(Array),
    /// In place of a formula.
    Function(Function),
    /// In place of the path of a mesh file.
    Mesh(SharedMesh),
}

/// A mesh that is read once and serves many cases. A clone shares it.
#[derive(Clone, Debug)]
pub struct SharedMesh(Arc<MeshFile>);

impl From<MeshFile> for SharedMesh {
    fn from(file: MeshFile) -> Self {
        Self(Arc::new(file))
    }
}

impl std::ops::Deref for SharedMesh {
    type Target = MeshFile;

    fn deref(&self) -> &MeshFile {
        &self.0
    }
}

impl PartialEq for SharedMesh {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Value {
    /// A table of these keys and values.
    pub fn table<'a>(entries: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        let entries = entries
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value));
        Self::Table(entries.collect())
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

/// Numbers with a shape, stored row by row. A clone shares them.
///
/// As a coefficient, or as the `where` of a region, an array has a row for each cell. For any other
/// key, such as `mesh.points` or `output.probes`, it stands for nested lists.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Arc<Vec<f64>>,
}

impl Array {
    /// An array of one to three axes, the last of which runs fastest.
    /// [`Case::from_value`](crate::Case::from_value) checks that the values fill the shape.
    pub fn new(shape: impl Into<Vec<usize>>, values: impl Into<Vec<f64>>) -> Self {
        Self {
            shape: shape.into(),
            values: Arc::new(values.into()),
        }
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self { shape, values } = self;
        let size = shape
            .iter()
            .try_fold(1, |size: usize, &length| size.checked_mul(length));
        let fault = if !(1..=3).contains(&shape.len()) {
            format!("an array has 1 to 3 axes, not {}", shape.len())
        } else if size != Some(values.len()) {
            format!(
                "an array of shape {shape:?} cannot hold {} values",
                values.len()
            )
        } else if shape[1..].contains(&0) {
            format!("an array of shape {shape:?} has empty rows")
        } else {
            return Ok(());
        };
        Err(CaseError::input(fault))
    }
}
