//! Pictures of meshes, fields and convergence curves, as PNG or SVG.
//!
//! [`FieldPlot`], [`MeshPlot`] and [`CurvePlot`] each draw a [`Picture`], which gives the contents
//! of a file. The typeface is embedded: no system font or library is needed.
//!
//! ```
//! use polyflux_mesh::Mesh;
//! use polyflux_plot::FieldPlot;
//!
//! let mesh = Mesh::tensor_grid([vec![0.0, 1.0, 2.0], vec![0.0, 1.0]])?;
//! let picture = FieldPlot::new(&mesh, &[300.0, 350.0]).title("Temperature").draw()?;
//! assert!(picture.to_png().starts_with(b"\x89PNG"));
//! assert!(picture.to_svg().contains(">Temperature<"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod box_axes;
mod curves;
mod error;
mod field;
mod font;
mod frame;
mod guide_label;
mod mesh;
mod picture;
mod png;
mod scale;
mod scene;
mod svg;
mod view;

pub use curves::CurvePlot;
pub use error::PlotError;
pub use field::{Colormap, FieldPlot};
pub use mesh::MeshPlot;
pub use picture::Picture;
