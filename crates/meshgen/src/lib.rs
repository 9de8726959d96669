//! Mesh families and mesh refinement.
//!
//! Each generator is a function. Where a family exists in several dimensions, the dimension is
//! inferred, or given as in `kershaw::<3>(8)`. A seed fixes a random mesh for good. A mesh that
//! would not fit in memory is refused before any of it is made.
//!
//! ```
//! use polyflux_meshgen::{kershaw, refine_where};
//!
//! let mesh = kershaw(8)?;
//! let refined = refine_where(&mesh, 3, |cell| cell.centroid().x < 0.5)?;
//! assert_eq!(refined.mesh().cell_count(), 32 + 32 * 9);
//! # Ok::<(), polyflux_meshgen::MeshgenError>(())
//! ```

mod delaunay;
mod error;
mod families;
mod grids;
#[cfg(not(test))]
mod instances;
mod l_shape;
mod lattice;
mod polygon;
mod random;
mod refine;
mod size;
mod tilings;
mod voronoi;

pub use delaunay::{Domain, delaunay};
pub use error::MeshgenError;
pub use families::{chessboard, patch, subdivided, subdivided_l};
pub use grids::{cartesian, cartesian_box, kershaw, perturbed, perturbed_by, simplex, tensor_grid};
pub use l_shape::{l_shape, l_shape_corner, l_shape_delaunay};
pub use polygon::triangulate_cell;
pub use refine::{Refinement, alpha_refine, refine, refine_marked, refine_where, subdivide};
pub use tilings::{acute, flat, hexagonal};
pub use voronoi::{voronoi, voronoi_of};
