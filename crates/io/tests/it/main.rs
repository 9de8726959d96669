//! Tests of reading and writing files.

mod damage;
mod dialects;
mod eclipse;
mod fixtures;
mod formats;
mod openfoam;
mod outputs;
mod public_files;
mod round_trips;
mod tables;
mod users_meshes;
mod vtk_dialects;
mod vtk_grids;
