//! Named values on the cells or vertices of a mesh.

use crate::error::{FileError, Result, check_rows};

/// Named values, with one row of [`components`](Self::components) numbers for each cell or vertex.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldData {
    name: String,
    components: usize,
    values: Vec<f64>,
}

impl FieldData {
    /// A field from its rows, laid end to end. Writers check that the size suits the mesh.
    pub fn new(name: impl Into<String>, components: usize, values: impl Into<Vec<f64>>) -> Self {
        Self {
            name: name.into(),
            components: components.max(1),
            values: values.into(),
        }
    }

    /// A field of scalars.
    pub fn scalars(name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        Self::new(name, 1, values)
    }

    /// A field of vectors, given as arrays or nalgebra vectors. They are padded with zeros to the three components
    /// that viewers need to draw arrows.
    pub fn vectors<const D: usize>(
        name: impl Into<String>,
        vectors: impl IntoIterator<Item = impl Into<[f64; D]>>,
    ) -> Self {
        let components = D.max(3);
        let padded = |vector: [f64; D]| vector.into_iter().chain([0.0; 3]).take(components);
        let values: Vec<_> = vectors
            .into_iter()
            .flat_map(|vector| padded(vector.into()))
            .collect();
        Self::new(name, components, values)
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The numbers in a row.
    pub fn components(&self) -> usize {
        self.components
    }

    /// The rows, laid end to end.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The row of each cell or vertex.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.components)
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.components..][..self.components]
    }

    pub(crate) fn check_rows(&self, expected: usize, of: &'static str) -> Result<()> {
        let name = format!("the field `{}`", self.name);
        if !self.values.len().is_multiple_of(self.components) {
            let (values, components) = (self.values.len(), self.components);
            return Err(FileError::malformed(format!(
                "{name} has {values} values, in rows of {components}"
            )));
        }
        check_rows(&name, self.rows().len(), expected, of)
    }
}
