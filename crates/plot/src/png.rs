//! Scenes as pixels.

use tiny_skia::{
    FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use crate::font;
use crate::scene::{Anchor, Color, Item, Pen, Text, Xy};

/// Pixels for each unit of the scene.
const SCALE: f32 = 2.0;
const TO_PIXELS: Transform = Transform {
    sx: SCALE,
    kx: 0.0,
    ky: 0.0,
    sy: SCALE,
    tx: 0.0,
    ty: 0.0,
};

pub(crate) fn render(size: Xy, background: Color, items: &[Item]) -> Vec<u8> {
    let [width, height] = size.map(|length| ((length * SCALE) as u32).max(1));
    let mut pixmap = Pixmap::new(width, height).expect("layouts have a bounded size");
    let [r, g, b, a] = background.0;
    pixmap.fill(tiny_skia::Color::from_rgba8(r, g, b, a));
    for item in items {
        match item {
            Item::Tiles(tiles, colors, pen) => {
                for (tile, &color) in tiles
                    .iter()
                    .zip(colors)
                    .filter(|(tile, _)| may_cover_a_pixel(tile))
                {
                    let Some(path) = path(tile, true) else {
                        continue;
                    };
                    let paint = Paint {
                        anti_alias: false,
                        ..paint(color)
                    };
                    pixmap.fill_path(
                        &path,
                        &paint,
                        FillRule::Winding,
                        Transform::identity(),
                        None,
                    );
                    pen.inspect(|&pen| stroke(&mut pixmap, &path, pen));
                }
            }
            Item::Shapes(shapes, color) => {
                for path in shapes.iter().filter_map(|shape| path(shape, true)) {
                    pixmap.fill_path(
                        &path,
                        &paint(*color),
                        FillRule::Winding,
                        Transform::identity(),
                        None,
                    );
                }
            }
            Item::Lines(lines, pen) => {
                for path in lines.iter().filter_map(|line| path(line, false)) {
                    stroke(&mut pixmap, &path, *pen);
                }
            }
            Item::Text(text) => write(&mut pixmap, text),
        }
    }
    pixmap
        .encode_png()
        .expect("encoding into memory does not fail")
}

/// Whether a polygon's bounding box holds the centre of a pixel. Most cells of a huge mesh do not.
fn may_cover_a_pixel(polygon: &[Xy]) -> bool {
    (0..2).all(|axis| {
        let along = polygon.iter().map(|p| p[axis] * SCALE);
        let (low, high) = along.fold((f32::MAX, f32::MIN), |(low, high), x| {
            (low.min(x), high.max(x))
        });
        (low - 0.05).round() < (high + 0.05).round()
    })
}

fn paint(Color([r, g, b, a]): Color) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, a);
    paint
}

fn path(points: &[Xy], closed: bool) -> Option<Path> {
    let ([x, y], rest) = points.split_first()?;
    let mut path = PathBuilder::with_capacity(points.len() + 1, points.len());
    path.move_to(x * SCALE, y * SCALE);
    rest.iter()
        .for_each(|[x, y]| path.line_to(x * SCALE, y * SCALE));
    if closed {
        path.close();
    }
    path.finish()
}

fn stroke(pixmap: &mut Pixmap, path: &Path, pen: Pen) {
    let stroke = Stroke {
        width: pen.width * SCALE,
        line_cap: LineCap::Round,
        line_join: LineJoin::Round,
        dash: pen
            .dashed
            .then(|| StrokeDash::new(Pen::DASH.map(|d| d * SCALE).into(), 0.0))
            .flatten(),
        ..Stroke::default()
    };
    pixmap.stroke_path(
        path,
        &paint(pen.color),
        &stroke,
        Transform::identity(),
        None,
    );
}

fn write(pixmap: &mut Pixmap, text: &Text) {
    let Some(outline) = font::outline(&text.content, text.size) else {
        return;
    };
    let fraction = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let transform = TO_PIXELS
        .pre_translate(text.at[0], text.at[1])
        .pre_translate(-fraction * font::width(&text.content, text.size), 0.0);
    pixmap.fill_path(
        &outline,
        &paint(text.color),
        FillRule::Winding,
        transform,
        None,
    );
}
