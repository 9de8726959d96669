//! What a picture shows, apart from any file format. Lengths are in CSS pixels, and y points down.

pub(crate) type Xy = [f32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Color(pub(crate) [u8; 4]);

impl Color {
    pub(crate) const INK: Self = Self::hex(0x22272e);
    pub(crate) const MUTED: Self = Self::hex(0x636c76);
    pub(crate) const GRID: Self = Self::hex(0xe4e7eb);
    pub(crate) const PAPER: Self = Self::hex(0xffffff);

    pub(crate) const fn hex(rgb: u32) -> Self {
        let [_, r, g, b] = rgb.to_be_bytes();
        Self([r, g, b, 255])
    }

    /// The `i`-th of a cycle of colours that stay distinct to colour-blind readers (Okabe and Ito).
    pub(crate) fn series(i: usize) -> Self {
        const CYCLE: [u32; 8] = [
            0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6f4c9b, 0x555555,
        ];
        Self::hex(CYCLE[i % CYCLE.len()])
    }

    pub(crate) fn opacity(self, opacity: f32) -> Self {
        let [r, g, b, _] = self.0;
        Self([r, g, b, (opacity * 255.0) as u8])
    }

    /// This colour, moved a fraction of the way to another.
    pub(crate) fn towards(self, other: Self, fraction: f32) -> Self {
        let mix =
            |a: u8, b: u8| (f32::from(a) + fraction * (f32::from(b) - f32::from(a))).round() as u8;
        Self(std::array::from_fn(|i| mix(self.0[i], other.0[i])))
    }
}

/// Many polygons or polylines in two flat arrays.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paths {
    points: Vec<Xy>,
    ends: Vec<usize>,
}

impl Paths {
    pub(crate) fn one(points: impl IntoIterator<Item = Xy>) -> Self {
        [points].into_iter().collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[Xy]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.points[start..end])
    }
}

impl<P: IntoIterator<Item = Xy>> FromIterator<P> for Paths {
    fn from_iter<I: IntoIterator<Item = P>>(paths: I) -> Self {
        let mut all = Self::default();
        for path in paths {
            all.points.extend(path);
            all.ends.push(all.points.len());
        }
        all
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    pub(crate) color: Color,
    pub(crate) width: f32,
    pub(crate) dashed: bool,
}

impl Pen {
    pub(crate) const DASH: [f32; 2] = [5.0, 4.0];

    pub(crate) const fn new(color: Color, width: f32) -> Self {
        Self {
            color,
            width,
            dashed: false,
        }
    }
}

/// Which part of a text sits at its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) content: String,
    /// A point of the baseline.
    pub(crate) at: Xy,
    pub(crate) anchor: Anchor,
    pub(crate) size: f32,
    pub(crate) color: Color,
}

#[derive(Clone, Debug)]
pub(crate) enum Item {
    /// Polygons that abut without seams, drawn in order, each with a colour and perhaps an outline.
    Tiles(Paths, Vec<Color>, Option<Pen>),
    /// Smooth-edged polygons of one colour.
    Shapes(Paths, Color),
    Lines(Paths, Pen),
    Text(Text),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub(crate) left: f32,
    pub(crate) top: f32,
    pub(crate) right: f32,
    pub(crate) bottom: f32,
}

impl Rect {
    /// The corners, with the first again at the end.
    pub(crate) fn outline(self) -> [Xy; 5] {
        let Self {
            left,
            top,
            right,
            bottom,
        } = self;
        [
            [left, top],
            [right, top],
            [right, bottom],
            [left, bottom],
            [left, top],
        ]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scene {
    pub(crate) size: Xy,
    pub(crate) items: Vec<Item>,
}

impl Scene {
    pub(crate) fn line(&mut self, points: impl IntoIterator<Item = Xy>, pen: Pen) {
        self.items.push(Item::Lines(Paths::one(points), pen));
    }

    /// Copies in another scene, with its top left corner at `corner`.
    pub(crate) fn paste(&mut self, other: &Self, corner: Xy) {
        for mut item in other.items.iter().cloned() {
            let points = match &mut item {
                Item::Tiles(paths, ..) | Item::Shapes(paths, _) | Item::Lines(paths, _) => {
                    &mut paths.points[..]
                }
                Item::Text(text) => std::slice::from_mut(&mut text.at),
            };
            for point in points {
                *point = [point[0] + corner[0], point[1] + corner[1]];
            }
            self.items.push(item);
        }
    }

    /// Writes a text centred vertically on `at`, and widens the scene if the text needs it.
    pub(crate) fn text(&mut self, content: &str, at: Xy, anchor: Anchor, size: f32, color: Color) {
        const LONGEST: usize = 100;
        let printable = |c: char| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        };
        let mut shown: String = content.chars().take(LONGEST).map(printable).collect();
        shown.extend(content.chars().nth(LONGEST).map(|_| '…'));
        let width = crate::font::width(&shown, size);
        let reach = match anchor {
            Anchor::Start => width,
            Anchor::Middle => width / 2.0,
            Anchor::End => 0.0,
        };
        let at = [at[0], at[1] + 0.36 * size];
        self.size[0] = self.size[0].max((at[0] + reach + 16.0).ceil());
        self.items.push(Item::Text(Text {
            content: shown,
            at,
            anchor,
            size,
            color,
        }));
    }
}
