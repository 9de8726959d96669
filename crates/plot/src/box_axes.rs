//! The coordinates of a 3D view, along three edges of the mesh's bounding box.

use polyflux_mesh::{Mesh, Point};

use crate::error::PlotError;
use crate::frame::{AXIS, Frame, LABEL_SIZE, Margins, TICK_SIZE, widest};
use crate::scale::Scale;
use crate::scene::{Anchor, Color, Scene, Xy};
use crate::view::project;

/// The most ticks on an edge.
const MOST_TICKS: f32 = 6.0;

/// An edge of the box. All three are on its outline as the eye sees it, so the mesh hides none.
struct Edge {
    name: &'static str,
    /// The corner that it starts from: along each axis, 0 for the low end and 1 for the high one.
    start: [usize; 3],
    /// The direction of its ticks on the page.
    outward: Xy,
    anchor: Anchor,
}

const EDGES: [Edge; 3] = [
    Edge {
        name: "x",
        start: [0, 0, 0],
        outward: [-0.4, 1.3],
        anchor: Anchor::End,
    },
    Edge {
        name: "y",
        start: [1, 0, 0],
        outward: [0.7, 0.9],
        anchor: Anchor::Start,
    },
    Edge {
        name: "z",
        start: [0, 0, 0],
        outward: [-1.0, 0.0],
        anchor: Anchor::End,
    },
];

/// The range of each coordinate.
pub(crate) struct BoxAxes([Scale; 3]);

impl BoxAxes {
    pub(crate) fn of(mesh: &Mesh<3>) -> Result<Self, PlotError> {
        let bounds = mesh.bounding_box();
        let scale = |axis: usize| {
            let ends = [bounds.lower()[axis], bounds.upper()[axis]];
            Scale::fit(ends, false).ok_or(PlotError::NothingToShow)
        };
        Ok(Self([scale(0)?, scale(1)?, scale(2)?]))
    }

    /// The projections of the edges' ends, which the frame must hold.
    pub(crate) fn corners(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..3).flat_map(move |axis| self.0[axis].ends().map(|end| self.on_edge(axis, end)))
    }

    pub(crate) fn margins(&self) -> Margins {
        let [x, y, z] = self.0.map(|scale| widest(&scale.ticks(MOST_TICKS)));
        Margins {
            left: (x.max(z) + 44.0).ceil(),
            top: 0.0,
            right: (y + 16.0).ceil(),
            bottom: 40.0,
        }
    }

    pub(crate) fn draw(&self, scene: &mut Scene, frame: &Frame) {
        for (axis, edge) in EDGES.iter().enumerate() {
            let scale = self.0[axis];
            let place = |value: f64| frame.place(self.on_edge(axis, value));
            let out = |[x, y]: Xy, by: f32| [x + by * edge.outward[0], y + by * edge.outward[1]];
            let [a, b] = scale.ends().map(place);
            scene.line([a, b], AXIS);
            let length = (b[0] - a[0]).hypot(b[1] - a[1]);
            let ticks = scale.ticks((length / 60.0).min(MOST_TICKS));
            let width = widest(&ticks);
            let mut last: Option<Xy> = None;
            for (value, label) in ticks {
                let at = place(value);
                let touches =
                    |[x, y]: Xy| (at[0] - x).abs() < width + 6.0 && (at[1] - y).abs() < TICK_SIZE;
                if last.is_some_and(touches) {
                    continue;
                }
                last = Some(at);
                scene.line([at, out(at, 4.0)], AXIS);
                scene.text(&label, out(at, 11.0), edge.anchor, TICK_SIZE, Color::MUTED);
            }
            // The name stands beyond the labels of the ticks.
            let [x, y] = out([(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0], 24.0);
            let at = [x + edge.outward[0].signum() * width, y];
            scene.text(edge.name, at, edge.anchor, LABEL_SIZE, Color::INK);
        }
    }

    /// The projection of the point of an axis's edge that has this coordinate.
    fn on_edge(&self, axis: usize, value: f64) -> [f64; 2] {
        let mut point = Point::from([0, 1, 2].map(|i| self.0[i].ends()[EDGES[axis].start[i]]));
        point[axis] = value;
        project(point)
    }
}
