//! The `polyflux` binary, run as a user runs it.

mod bad_input;
mod case_file;
mod documents;
mod files;
mod given_files;
mod groups;
#[cfg(unix)]
mod interruptions;
#[cfg(target_os = "linux")]
mod memory;
mod meshes;
mod outputs;
mod released;
mod research;
mod sandbox;
mod solve;
mod study;
mod warnings;
