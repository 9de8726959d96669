//! Files of named arrays, HDF5 and netCDF, in which MED and Exodus II meshes are kept.
//!
//! This is the only module that calls the two libraries, and it checks what they take on trust.

mod array;
mod classic;
mod hdf5;
mod netcdf;

pub(crate) use array::{Array, Budget, name_in, runs};
pub(crate) use hdf5::{Group, Hdf5};
pub(crate) use netcdf::NetCdf;

use crate::error::Result;
use crate::limits::Limits;
use crate::raw::RawMesh;
use crate::{exodus, med};

/// Reads a MED or an Exodus mesh. Gives `None` for any other file.
pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<Option<RawMesh>> {
    let budget = Budget::new(limits);
    let netcdf = if let Some(format) = classic::format_of(bytes) {
        NetCdf::Classic(classic::Classic::open(bytes, format, &budget)?)
    } else if bytes.starts_with(hdf5::SIGNATURE) {
        let file = Hdf5::open(bytes, &budget)?;
        let root = file.root()?;
        if root.has("ENS_MAA") || root.has("INFOS_GENERALES") {
            return med::parse(&file, &root).map(Some);
        }
        NetCdf::Hdf5(Box::new(file), root)
    } else {
        return Ok(None);
    };
    exodus::recognises(&netcdf)
        .then(|| exodus::parse(&netcdf, &budget))
        .transpose()
}
