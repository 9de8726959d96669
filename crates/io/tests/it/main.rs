//! Tests of reading and writing files.

mod abaqus;
mod containers;
mod damage;
mod dialects;
mod eclipse;
#[cfg(feature = "hdf5")]
mod exodus;
mod fixtures;
mod formats;
mod grdecl;
#[cfg(feature = "hdf5")]
mod med;
mod openfoam;
mod outputs;
mod public_files;
mod public_formats;
mod round_trips;
mod tables;
mod users_meshes;
mod vtk_dialects;
mod vtk_grids;
