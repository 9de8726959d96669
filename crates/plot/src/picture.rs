//! A finished drawing.

use crate::error::PlotError;
use crate::scene::{Color, Scene};
use crate::{png, svg::Svg};

/// The longest side of a grid. Its PNG then takes at most 1 GB to draw.
const LONGEST: f32 = 8192.0;

/// A drawing, ready to be turned into the contents of a file.
#[derive(Clone, Debug)]
pub struct Picture(pub(crate) Scene);

impl Picture {
    /// Sets pictures side by side, in rows of `columns`.
    ///
    /// # Errors
    /// If there is no picture or no column, or a side would be longer than 8,192 pixels.
    pub fn grid(pictures: &[Self], columns: usize) -> Result<Self, PlotError> {
        let refusal = PlotError::Grid { longest: LONGEST };
        let columns = columns.min(pictures.len());
        if columns == 0 {
            return Err(refusal);
        }
        let mut widths = vec![0.0f32; columns];
        for (i, picture) in pictures.iter().enumerate() {
            widths[i % columns] = widths[i % columns].max(picture.0.size[0]);
        }
        let mut scene = Scene::default();
        let mut top = 0.0;
        for row in pictures.chunks(columns) {
            let mut left = 0.0;
            for (picture, width) in row.iter().zip(&widths) {
                scene.paste(&picture.0, [left, top]);
                left += width;
            }
            top += row.iter().map(|p| p.0.size[1]).fold(0.0, f32::max);
        }
        scene.size = [widths.iter().sum(), top];
        if scene.size.iter().any(|&side| side > LONGEST) {
            return Err(refusal);
        }
        Ok(Self(scene))
    }

    /// The bytes of a PNG file, at twice the SVG's nominal size.
    pub fn to_png(&self) -> Vec<u8> {
        png::render(self.0.size, Color::PAPER, &self.0.items)
    }

    /// The text of an SVG file, which may also be placed in an HTML page.
    ///
    /// Layers of more than 20,000 cells or edges are embedded as pixels.
    pub fn to_svg(&self) -> String {
        Svg(&self.0).to_string()
    }
}
