//! Mesh and result files.
//!
//! | Job | Use |
//! |---|---|
//! | Read Gmsh, Abaqus, VTK, OpenFOAM, GRDECL, Medit, Triangle, TetGen, FVCA5, FVCA6 or RF | [`read_mesh`], [`MeshReader`] |
//! | Read Exodus II or MED, with the feature `hdf5` | The same |
//! | Take a mesh from arrays, or give its arrays | [`MeshArrays`] |
//! | Read cell data | [`Table`] |
//! | Write a mesh | [`write_mesh`] |
//! | Write results | [`Vtu`], [`VtuSeries`], [`Csv`] |
//! | Write a linear system | [`write_matrix`], [`write_vector`] |
//! | Read any text, write any file | [`read_text`], [`check_output`], [`write_atomically`] |
//!
//! Every reader feeds one path of clean-up and validation, and every file is written atomically.
//!
//! ```
//! use polyflux_io::{FieldData, MeshReader, Vtu, read_mesh};
//!
//! let typ2 = "Vertices\n4\n0 0\n2 0\n2 1\n0 1\ncells\n2\n3 1 2 3\n3 1 4 3\n";
//! let file = MeshReader::new().parse(typ2.as_bytes())?;
//! assert_eq!(file.notes(), ["cells reoriented: 1"]);
//!
//! let mesh = file.mesh::<2>()?;
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("u.vtu");
//! Vtu::new(&mesh).cell_field(FieldData::scalars("u", [0.25, 0.75])).write(&path)?;
//! assert_eq!(read_mesh(&path)?.cell_field("u")?.values(), [0.25, 0.75]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod abaqus;
mod assemble;
mod atomic;
#[cfg(feature = "hdf5")]
mod container;
mod csv_file;
mod error;
#[cfg(feature = "hdf5")]
mod exodus;
mod export;
mod field;
mod foam;
mod foreign;
mod fvca5;
mod fvca6;
mod gmsh;
mod grdecl;
mod limits;
mod matrix_market;
#[cfg(feature = "hdf5")]
mod med;
mod medit;
mod mesh_file;
mod node_ele;
mod numbering;
mod raw;
mod read;
mod scalar;
mod scan;
mod syncer;
mod table;
mod tags;
mod text;
mod vtk;
mod write;

pub use atomic::{check_output, write_atomically};
pub use csv_file::Csv;
pub use error::{FileError, FileErrorKind};
pub use field::FieldData;
pub use matrix_market::{write_matrix, write_vector};
pub use mesh_file::{AnyMesh, MeshFile};
pub use read::{MeshReader, read_mesh};
pub use syncer::Syncer;
pub use table::{FunctionRows, Table};
pub use text::{decode_text, read_text};
pub use vtk::{MeshArrays, Vtu, VtuSeries};
pub use write::write_mesh;
