//! The parts that all plots share: title, axes, legend.

use crate::font;
use crate::scale::Scale;
use crate::scene::{Anchor, Color, Item, Paths, Pen, Rect, Scene, Xy};

pub(crate) const TICK_SIZE: f32 = 12.0;
pub(crate) const LABEL_SIZE: f32 = 13.0;
pub(crate) const AXIS: Pen = Pen::new(Color::MUTED, 0.8);

/// The width and height that a user asks for, within what can be read and drawn.
pub(crate) fn bounded_size(width: u32, height: u32) -> Xy {
    [width, height].map(|length| length.clamp(100, 2000) as f32)
}

/// The room about a frame, apart from that of its title.
#[derive(Clone, Copy)]
pub(crate) struct Margins {
    pub(crate) left: f32,
    pub(crate) top: f32,
    /// Up to the legend or colour bar.
    pub(crate) right: f32,
    pub(crate) bottom: f32,
}

impl Margins {
    /// For a frame without axes.
    pub(crate) const BARE: Self = Self {
        left: 8.0,
        top: -14.0,
        right: 0.0,
        bottom: 4.0,
    };

    /// For the ticks of a frame with this vertical scale and height.
    pub(crate) fn for_ticks(y: Scale, height: f32) -> Self {
        Self {
            left: (26.0 + widest(&y.ticks(height / 60.0))).ceil(),
            top: 0.0,
            right: 0.0,
            bottom: 40.0,
        }
    }

    /// With room for the names of the axes too.
    pub(crate) fn and_labels(self) -> Self {
        Self {
            top: self.top + 16.0,
            bottom: self.bottom + 24.0,
            ..self
        }
    }
}

/// A rectangle of the scene with a scale along each side.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) area: Rect,
    /// The left edge of the legend or colour bar.
    pub(crate) aside: f32,
    x: Scale,
    y: Scale,
}

impl Frame {
    /// A new scene with a title, and a frame of the given size.
    pub(crate) fn lay_out(
        title: &str,
        [x, y]: [Scale; 2],
        [width, height]: Xy,
        margins: Margins,
    ) -> (Scene, Self) {
        let left = margins.left;
        let top = margins.top + if title.is_empty() { 26.0 } else { 54.0 };
        let area = Rect {
            left,
            top,
            right: left + width,
            bottom: top + height,
        };
        let right = area.right + margins.right;
        let mut scene = Scene {
            size: [right + left.min(24.0), area.bottom + margins.bottom].map(f32::ceil),
            items: vec![],
        };
        let indent = left.max(16.0);
        scene.text(title, [indent, 24.0], Anchor::Start, 16.0, Color::INK);
        let aside = right + 20.0;
        (scene, Self { area, aside, x, y })
    }

    pub(crate) fn place(&self, [x, y]: [f64; 2]) -> Xy {
        let Rect {
            left,
            top,
            right,
            bottom,
        } = self.area;
        [
            left + self.x.fraction(x) * (right - left),
            bottom - self.y.fraction(y) * (bottom - top),
        ]
    }

    pub(crate) fn draw_axes(&self, scene: &mut Scene, grid: bool) {
        let Rect {
            left,
            top,
            right,
            bottom,
        } = self.area;
        let rule = |scene: &mut Scene, line: [Xy; 2]| {
            if grid {
                scene.line(line, Pen::new(Color::GRID, 1.0));
            }
        };
        let pitch = (widest(&self.x.ticks(8.0)) + 24.0).max(70.0);
        for (value, label) in self.x.ticks((right - left) / pitch) {
            let [x, _] = self.place([value, 1.0]);
            rule(scene, [[x, top], [x, bottom]]);
            scene.line([[x, bottom], [x, bottom + 4.0]], AXIS);
            scene.text(
                &label,
                [x, bottom + 16.0],
                Anchor::Middle,
                TICK_SIZE,
                Color::MUTED,
            );
        }
        for (value, label) in self.y.ticks((bottom - top) / 60.0) {
            let [_, y] = self.place([1.0, value]);
            rule(scene, [[left, y], [right, y]]);
            scene.line([[left - 4.0, y], [left, y]], AXIS);
            scene.text(
                &label,
                [left - 8.0, y],
                Anchor::End,
                TICK_SIZE,
                Color::MUTED,
            );
        }
        scene.line([[left, top], [left, bottom], [right, bottom]], AXIS);
    }

    /// Names the axes. No text is turned on its side, where a "u" would read as an "n".
    pub(crate) fn label_axes(&self, scene: &mut Scene, [x, y]: &[String; 2]) {
        let Rect {
            left,
            top,
            right,
            bottom,
        } = self.area;
        scene.text(
            x,
            [(left + right) / 2.0, bottom + 42.0],
            Anchor::Middle,
            LABEL_SIZE,
            Color::INK,
        );
        scene.text(y, [left, top - 16.0], Anchor::Start, LABEL_SIZE, Color::INK);
    }

    /// Lists the entries to the right of the frame, as many as a page can hold.
    pub(crate) fn draw_legend(&self, scene: &mut Scene, entries: &[(&str, Key)]) {
        const MOST: usize = 24;
        let x = self.aside;
        for (row, (name, key)) in entries.iter().enumerate().take(MOST + 1) {
            let y = self.area.top + 10.0 + 21.0 * row as f32;
            scene.size[1] = scene.size[1].max(y + 24.0);
            if row == MOST {
                scene.text(
                    &format!("and {} more", entries.len() - MOST),
                    [x, y],
                    Anchor::Start,
                    TICK_SIZE,
                    Color::MUTED,
                );
                break;
            }
            match *key {
                Key::Area(color) => {
                    let patch = Rect {
                        left: x,
                        top: y - 6.0,
                        right: x + 22.0,
                        bottom: y + 6.0,
                    };
                    scene
                        .items
                        .push(Item::Shapes(Paths::one(patch.outline()), color));
                }
                Key::Line(pen) => scene.line([[x, y], [x + 22.0, y]], pen),
                Key::Marker(color, shape) => {
                    scene.items.push(markers(&[[x + 11.0, y]], shape, color));
                }
                Key::Marked(pen, shape) => {
                    scene.line([[x, y], [x + 22.0, y]], pen);
                    scene
                        .items
                        .push(markers(&[[x + 11.0, y]], shape, pen.color));
                }
            }
            scene.text(name, [x + 30.0, y], Anchor::Start, LABEL_SIZE, Color::INK);
        }
    }
}

/// The sample beside a name in a legend.
#[derive(Clone, Copy)]
pub(crate) enum Key {
    Area(Color),
    Line(Pen),
    Marker(Color, usize),
    Marked(Pen, usize),
}

/// Discs, squares, triangles or lozenges, by turns.
pub(crate) fn markers(centres: &[Xy], shape: usize, color: Color) -> Item {
    let (sides, radius, phase) =
        [(20, 3.6, 0.0), (4, 4.6, 0.5), (3, 5.2, 0.0), (4, 4.8, 0.0)][shape % 4];
    let polygon = |&[x, y]: &Xy| {
        (0..sides).map(move |i| {
            let (sin, cos) = (std::f32::consts::TAU * (i as f32 + phase) / sides as f32).sin_cos();
            [x + radius * sin, y - radius * cos]
        })
    };
    Item::Shapes(centres.iter().map(polygon).collect(), color)
}

pub(crate) fn widest(ticks: &[(f64, String)]) -> f32 {
    ticks
        .iter()
        .map(|(_, label)| font::width(label, TICK_SIZE))
        .fold(0.0, f32::max)
}
