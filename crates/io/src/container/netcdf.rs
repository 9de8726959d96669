//! One view of netCDF's forms. In netCDF-4, variables and dimensions are the arrays of an HDF5 file's root.

use super::classic::{Classic, shape_of};
use super::{Array, Group, Hdf5};
use crate::error::{FileError, Result};

pub(crate) enum NetCdf<'a> {
    Classic(Classic<'a>),
    Hdf5(Box<Hdf5<'a>>, Group),
}

impl NetCdf<'_> {
    pub(crate) fn dimension(&self, name: &str) -> Option<u64> {
        match self {
            Self::Classic(file) => file.dimensions.get(name).copied(),
            Self::Hdf5(..) => self.rows(name),
        }
    }

    /// The size of a variable along its first dimension.
    pub(crate) fn rows(&self, name: &str) -> Option<u64> {
        match self {
            Self::Classic(file) => shape_of(file.variables.get(name)?).first().copied(),
            Self::Hdf5(_, root) => root.arrays.get(name)?.shape().first().copied(),
        }
    }

    pub(crate) fn variable_names(&self) -> Vec<&str> {
        match self {
            Self::Classic(file) => file.variables.keys().map(String::as_str).collect(),
            Self::Hdf5(_, root) => root.arrays.keys().map(String::as_str).collect(),
        }
    }

    pub(crate) fn optional(&self, name: &str) -> Result<Option<Array<'_>>> {
        match self {
            Self::Classic(file) => (file.variables.get(name))
                .map(|variable| file.read(variable, None))
                .transpose(),
            Self::Hdf5(file, root) => file.optional(root, name),
        }
    }

    pub(crate) fn required(&self, name: &str) -> Result<Array<'_>> {
        self.optional(name)?
            .ok_or_else(|| FileError::malformed(format!("the array `{name}` is missing")))
    }

    /// One row of a table of real numbers, if it has that row. The others are not read.
    pub(crate) fn row(&self, name: &str, row: u64) -> Result<Option<Vec<f64>>> {
        if self.rows(name).is_none_or(|rows| row >= rows) {
            return Ok(None);
        }
        Ok(Some(match self {
            Self::Classic(file) => file.read(&file.variables[name], Some(row))?.reals(),
            Self::Hdf5(file, root) => file.row(&root.arrays[name], row)?,
        }))
    }

    /// The text of a variable's attribute.
    pub(crate) fn text(&self, variable: &str, attribute: &str) -> Option<String> {
        match self {
            Self::Classic(file) => file.text(variable, attribute),
            Self::Hdf5(_, root) => root.attributes_of(variable).text(attribute),
        }
    }
}
