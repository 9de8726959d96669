//! Meshes, with their groups and their dual and diamond meshes.

use polyflux_mesh::{Dual, Face, Group, Mesh, Point};

use crate::error::PlotError;
use crate::frame::{Key, bounded_size, markers};
use crate::picture::Picture;
use crate::scene::{Color, Item, Paths, Pen, Xy};
use crate::view::{Body, Page, View, project};

const BLANK: Color = Color::hex(0xf4f6f8);
const DUAL: Color = Color::hex(0xc2185b);
const SHADE: Color = Color::hex(0xfbdf9d);
const DIAMONDS: Color = Color::hex(0x5c9e31);

/// The cells of a 2D mesh, or the surface of a 3D one, with its named groups in colour.
#[derive(Clone, Debug)]
#[must_use]
pub struct MeshPlot<'a, const D: usize> {
    mesh: &'a Mesh<D>,
    style: Style,
}

/// All of a plot but its mesh, so that the drawing is compiled once for each dimension.
#[derive(Clone, Debug)]
struct Style {
    page: Page,
    legend: bool,
    groups: bool,
    dual: Option<Dual>,
    diamonds: bool,
    shaded: Option<Marks>,
    points: Vec<Marks>,
}

/// A name for the legend, and the points of a plane that it stands for.
type Marks = (String, Vec<Point<2>>);

impl<'a, const D: usize> MeshPlot<'a, D> {
    /// A plot of a mesh and its groups.
    pub fn new(mesh: &'a Mesh<D>) -> Self {
        let style = Style {
            page: Page::default(),
            legend: true,
            groups: true,
            dual: None,
            diamonds: false,
            shaded: None,
            points: Vec::new(),
        };
        Self { mesh, style }
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.style.page.title = title.into();
        self
    }

    /// Sets the area that the mesh must fit into, from 100 to 2,000 pixels a side. It is 760 by 560 by default.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.style.page.size = bounded_size(width, height);
        self
    }

    /// Whether to draw the axes with their coordinates.
    pub fn axes(mut self, axes: bool) -> Self {
        self.style.page.axes = axes;
        self
    }

    /// Whether to list the groups, overlays and marks beside the mesh.
    pub fn legend(mut self, legend: bool) -> Self {
        self.style.legend = legend;
        self
    }

    /// Whether to colour the groups and list them. Where groups overlap, the last one shows.
    pub fn groups(mut self, groups: bool) -> Self {
        self.style.groups = groups;
        self
    }

    /// Overlays a dual mesh, in 2D.
    pub fn dual(mut self, dual: Dual) -> Self {
        self.style.dual = Some(dual);
        self
    }

    /// Whether to overlay the diamond mesh, in 2D.
    pub fn diamonds(mut self, diamonds: bool) -> Self {
        self.style.diamonds = diamonds;
        self
    }

    /// Draws the plot.
    ///
    /// # Errors
    /// If the mesh is neither 2D nor 3D, or a 3D mesh has an overlay.
    pub fn draw(&self) -> Result<Picture, PlotError> {
        if D != 2 && (self.style.diamonds || self.style.dual.is_some()) {
            return Err(PlotError::Dimension {
                what: "dual and diamond meshes",
                dimension: D,
            });
        }
        self.style.draw(Body::of(self.mesh)?)
    }
}

impl MeshPlot<'_, 2> {
    /// Shades one polygon, such as a control volume.
    pub fn shade(mut self, name: impl Into<String>, corners: &[Point<2>]) -> Self {
        self.style.shaded = Some((name.into(), corners.to_vec()));
        self
    }

    /// Marks points, such as those of a stencil. Each call takes the next colour and shape.
    pub fn points(mut self, name: impl Into<String>, points: &[Point<2>]) -> Self {
        self.style.points.push((name.into(), points.to_vec()));
        self
    }
}

impl Style {
    fn draw(&self, body: Body<'_>) -> Result<Picture, PlotError> {
        match body {
            Body::Plane(mesh) => self.draw_on(mesh),
            Body::Solid(mesh) => self.draw_on(mesh),
        }
    }

    fn draw_on<const D: usize>(&self, mesh: &Mesh<D>) -> Result<Picture, PlotError> {
        let mut view = View::new(mesh, &self.page)?;
        let (regions, boundaries) = if self.groups {
            (mesh.cell_groups(), mesh.face_groups())
        } else {
            (&[][..], &[][..])
        };
        let tint = |i| Color::series(i).towards(Color::PAPER, 0.78);
        let stain = |i| {
            Color::series(i + regions.len()).towards(Color::PAPER, if D == 2 { 0.0 } else { 0.35 })
        };
        let fills = paint(regions, mesh.cell_count(), |id| id.index(), tint);
        let mut legend: Vec<_> = regions
            .iter()
            .enumerate()
            .map(|(i, g)| (g.name(), Key::Area(tint(i))))
            .collect();
        let width = (view.cell_width() / 25.0).clamp(0.1, 1.0);
        let edges = Pen::new(Color::hex(0x39424e), width);
        if const { D == 2 } {
            view.draw_cells(|cell| fills[cell.index()].unwrap_or(BLANK));
            if let Some((name, corners)) = &self.shaded {
                let polygon = Paths::one(on_page(&view, corners));
                view.scene.items.push(Item::Shapes(polygon, SHADE));
                legend.push((name, Key::Area(SHADE)));
            }
            legend.extend(self.draw_overlays(mesh, &mut view, width));
            view.draw_faces(mesh.faces(), edges);
            view.draw_faces(mesh.boundary_faces(), Pen::new(Color::INK, 1.1));
            for (i, group) in boundaries.iter().enumerate() {
                let pen = Pen::new(stain(i), 2.6);
                view.draw_faces(group.members().iter().map(|&id| mesh.face(id)), pen);
                legend.push((group.name(), Key::Line(pen)));
            }
            for (i, (name, points)) in self.points.iter().enumerate() {
                let color = Color::series(i);
                let marks = markers(&on_page(&view, points), i, color);
                view.scene.items.push(marks);
                legend.push((name, Key::Marker(color, i)));
            }
        } else {
            let stains = paint(boundaries, mesh.face_count(), |id| id.index(), stain);
            view.draw_surface(
                false,
                |side| {
                    stains[side.face().index()]
                        .or(fills[side.cell().index()])
                        .unwrap_or(BLANK)
                },
                Some(edges),
            );
            legend.extend(
                boundaries
                    .iter()
                    .enumerate()
                    .map(|(i, g)| (g.name(), Key::Area(stain(i)))),
            );
        }
        if self.legend {
            view.frame.draw_legend(&mut view.scene, &legend);
        }
        Ok(Picture(view.scene))
    }

    fn draw_overlays<const D: usize>(
        &self,
        mesh: &Mesh<D>,
        view: &mut View<'_, D>,
        width: f32,
    ) -> Vec<(&'static str, Key)> {
        let mut legend = Vec::new();
        if self.diamonds {
            let spokes = mesh
                .cells()
                .flat_map(|cell| cell.points().map(move |p| [mesh.centre(cell.id()), p]));
            let pen = Pen {
                dashed: width > 0.9,
                ..Pen::new(DIAMONDS, 0.9 * width)
            };
            let spokes = view.paths(spokes);
            view.scene.items.push(Item::Lines(spokes, pen));
            legend.push(("diamonds", Key::Line(Pen { width: 1.0, ..pen })));
        }
        if let Some(dual) = self.dual {
            let dual_edge = |face: Face<D>| {
                let bend =
                    (face.is_boundary() || dual == Dual::Barycentric).then(|| face.centroid());
                let outer = face.outer().map(|side| mesh.centre(side.cell().id()));
                [Some(mesh.centre(face.inner().cell().id())), bend, outer]
                    .into_iter()
                    .flatten()
            };
            let pen = Pen::new(DUAL, 1.2 * width);
            let edges = view.paths(mesh.faces().map(dual_edge));
            view.scene.items.push(Item::Lines(edges, pen));
            legend.push(("dual mesh", Key::Line(Pen { width: 1.2, ..pen })));
        }
        legend
    }
}

/// The places of those points that are finite.
fn on_page<const D: usize>(view: &View<'_, D>, points: &[Point<2>]) -> Vec<Xy> {
    let places = points.iter().map(|&p| view.frame.place(project(p)));
    places.filter(|[x, y]| (x + y).is_finite()).collect()
}

/// For each cell or face, the colour of the last group that holds it.
fn paint<Id: Ord + Copy>(
    groups: &[Group<Id>],
    count: usize,
    index: fn(Id) -> usize,
    color: impl Fn(usize) -> Color,
) -> Vec<Option<Color>> {
    let mut colors = vec![None; count];
    for (i, group) in groups.iter().enumerate() {
        group
            .members()
            .iter()
            .for_each(|&id| colors[index(id)] = Some(color(i)));
    }
    colors
}
