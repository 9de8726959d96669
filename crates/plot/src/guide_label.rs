//! A place for the label of a reference line, where nothing crosses it.

use crate::font;
use crate::frame::TICK_SIZE;
use crate::scene::{Anchor, Color, Item, Paths, Rect, Scene, Xy};

/// The room between a label and any line: enough for the markers on a curve.
const CLEARANCE: f32 = 5.0;

/// The places to try along a line, as fractions of its length, from the middle outwards.
const STATIONS: [f32; 11] = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9, 0.0, 1.0];

/// All that a label must keep clear of.
pub(crate) struct Obstacles {
    area: Rect,
    segments: Vec<[Xy; 2]>,
}

impl Obstacles {
    pub(crate) fn within(area: Rect) -> Self {
        Self {
            area,
            segments: Vec::new(),
        }
    }

    /// Adds a polyline. A point that is not finite is a gap, and a point between gaps still counts.
    pub(crate) fn add(&mut self, points: &[Xy]) {
        for piece in points.split(|[x, y]| !(x + y).is_finite()) {
            let next = piece.iter().skip(1).chain(piece.last());
            let segments = piece.iter().zip(next).map(|(&a, &b)| [a, b]);
            self.segments.extend(segments);
        }
    }

    /// Writes a label under the line from `a` to `b`, or else over it. Tells whether there was room.
    pub(crate) fn write_beside(&mut self, scene: &mut Scene, label: &str, [a, b]: [Xy; 2]) -> bool {
        let half = [font::width(label, TICK_SIZE), TICK_SIZE].map(|side| side / 2.0 + CLEARANCE);
        let rises = (b[0] - a[0]) * (b[1] - a[1]) <= 0.0;
        // A box at this offset from a point of the line just misses the line with one corner.
        let under = [
            (half[0] + 0.5) * if rises { 1.0 } else { -1.0 },
            half[1] + 0.5,
        ];
        let mut centres = [1.0, -1.0].into_iter().flat_map(|side| {
            STATIONS.map(|t| [0, 1].map(|i| a[i] + t * (b[i] - a[i]) + side * under[i]))
        });
        let about = |[x, y]: Xy| Rect {
            left: x - half[0],
            top: y - half[1],
            right: x + half[0],
            bottom: y + half[1],
        };
        let Some(centre) = centres.find(|&centre| self.is_free(about(centre))) else {
            return false;
        };
        // Blank paper hides the grid lines behind the text.
        let text = about(centre);
        let blank = Rect {
            left: text.left + CLEARANCE,
            top: text.top + CLEARANCE,
            right: text.right - CLEARANCE,
            bottom: text.bottom - CLEARANCE,
        };
        scene
            .items
            .push(Item::Shapes(Paths::one(blank.outline()), Color::PAPER));
        scene.text(label, centre, Anchor::Middle, TICK_SIZE, Color::MUTED);
        self.add(&text.outline());
        true
    }

    fn is_free(&self, rect: Rect) -> bool {
        let is_inside = self.area.left <= rect.left
            && rect.right <= self.area.right
            && self.area.top <= rect.top
            && rect.bottom <= self.area.bottom;
        is_inside && !self.segments.iter().any(|&segment| meets(segment, rect))
    }
}

/// A segment meets a rectangle if their bounding boxes overlap, and its line parts the corners.
fn meets([a, b]: [Xy; 2], rect: Rect) -> bool {
    let overlaps = |i: usize, low, high| a[i].min(b[i]) <= high && a[i].max(b[i]) >= low;
    let side = |[x, y]: Xy| (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
    let sides = rect.outline().map(side);
    overlaps(0, rect.left, rect.right)
        && overlaps(1, rect.top, rect.bottom)
        && sides.iter().any(|&side| side <= 0.0)
        && sides.iter().any(|&side| side >= 0.0)
}
