//! Scenes as SVG.

use std::fmt::{self, Display, Formatter};
use std::slice;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::png;
use crate::scene::{Anchor, Color, Item, Pen, Scene, Text, Xy};

/// An item with more paths than this is embedded as pixels, so that viewers can still open the file.
const MOST_PATHS: usize = 20_000;

pub(crate) struct Svg<'a>(pub(crate) &'a Scene);

impl Display for Svg<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let [w, h] = self.0.size;
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{w}" height="{h}" viewBox="0 0 {w} {h}" font-family="DejaVu Sans, Verdana, sans-serif" stroke-linecap="round" stroke-linejoin="round">"#
        )?;
        writeln!(
            f,
            r#"<rect width="{w}" height="{h}" fill="{}"/>"#,
            Color::PAPER
        )?;
        for item in &self.0.items {
            match item {
                Item::Tiles(paths, ..) | Item::Shapes(paths, _) | Item::Lines(paths, _)
                    if paths.len() > MOST_PATHS =>
                {
                    let pixels = png::render(self.0.size, Color([0; 4]), slice::from_ref(item));
                    let data = BASE64_STANDARD.encode(pixels);
                    writeln!(
                        f,
                        r#"<image width="{w}" height="{h}" href="data:image/png;base64,{data}"/>"#
                    )?;
                }
                Item::Tiles(tiles, colors, pen) => {
                    match pen {
                        Some(pen) => writeln!(f, "<g {pen}>")?,
                        None => writeln!(f, r#"<g shape-rendering="crispEdges">"#)?,
                    }
                    for (tile, color) in tiles.iter().zip(colors) {
                        writeln!(f, r#"<path fill="{color}" d="{}Z"/>"#, Polyline(tile))?;
                    }
                    writeln!(f, "</g>")?;
                }
                Item::Shapes(shapes, color) => {
                    write!(f, r#"<path fill="{color}" d=""#)?;
                    shapes
                        .iter()
                        .try_for_each(|shape| write!(f, "{}Z", Polyline(shape)))?;
                    writeln!(f, r#""/>"#)?;
                }
                Item::Lines(lines, pen) => {
                    write!(f, r#"<path fill="none" {pen} d=""#)?;
                    lines.iter().try_for_each(|line| Polyline(line).fmt(f))?;
                    writeln!(f, r#""/>"#)?;
                }
                Item::Text(text) => text.fmt(f)?,
            }
        }
        writeln!(f, "</svg>")
    }
}

struct Polyline<'a>(&'a [Xy]);

impl Display for Polyline<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (i, [x, y]) in self.0.iter().enumerate() {
            write!(f, "{}{x:.2} {y:.2}", if i == 0 { 'M' } else { ' ' })?;
        }
        Ok(())
    }
}

impl Display for Color {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let [r, g, b, _] = self.0;
        write!(f, "#{r:02x}{g:02x}{b:02x}")
    }
}

impl Display for Pen {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(
            f,
            r#"stroke="{}" stroke-width="{:.2}""#,
            self.color, self.width
        )?;
        if let alpha @ ..=254 = self.color.0[3] {
            write!(f, r#" stroke-opacity="{:.2}""#, f32::from(alpha) / 255.0)?;
        }
        if self.dashed {
            write!(
                f,
                r#" stroke-dasharray="{} {}""#,
                Pen::DASH[0],
                Pen::DASH[1]
            )?;
        }
        Ok(())
    }
}

impl Display for Text {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self {
            at: [x, y],
            size,
            color,
            ..
        } = self;
        let anchor = match self.anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let content = self
            .content
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        writeln!(
            f,
            r#"<text transform="translate({x:.1} {y:.1})" text-anchor="{anchor}" font-size="{size}" fill="{color}">{content}</text>"#
        )
    }
}
