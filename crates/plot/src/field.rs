//! Cell values in colour.

use polyflux_mesh::{CellId, Mesh};

use crate::curves::CurvePlot;
use crate::error::PlotError;
use crate::frame::{AXIS, LABEL_SIZE, TICK_SIZE};
use crate::picture::Picture;
use crate::scale::Scale;
use crate::scene::{Anchor, Color, Item, Paths, Pen, Rect, Scene};
use crate::view::{Body, View};

/// The colours of a field, from its least value to its greatest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colormap {
    /// Purple, green, yellow.
    #[default]
    Viridis,
    /// Black, red, yellow.
    Inferno,
    /// Blue, white, red, with white at 0.
    Diverging,
}

impl Colormap {
    /// Grey stands for a value that the scale cannot show.
    fn color(self, fraction: f32) -> Color {
        let t = f64::from(fraction);
        let colorous::Color { r, g, b } = match self {
            _ if !t.is_finite() => return Color::hex(0xbbbbbb),
            Self::Viridis => colorous::VIRIDIS.eval_continuous(t),
            Self::Inferno => colorous::INFERNO.eval_continuous(0.06 + 0.9 * t),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - t),
        };
        Color([r, g, b, 255])
    }
}

/// One value for each cell: a curve in 1D, a map with a colour bar in 2D, and in 3D the surface
/// of the solid with its nearest octant cut away.
#[derive(Clone, Debug)]
#[must_use]
pub struct FieldPlot<'a, const D: usize> {
    mesh: &'a Mesh<D>,
    field: Field<'a>,
}

/// All of a plot but its mesh, so that the drawing is compiled once for each dimension.
#[derive(Clone, Debug)]
struct Field<'a> {
    values: &'a [f64],
    title: String,
    label: String,
    colormap: Colormap,
    logarithmic: bool,
    edges: Option<bool>,
}

impl<'a, const D: usize> FieldPlot<'a, D> {
    /// A plot of values given in the order of the cells.
    pub fn new(mesh: &'a Mesh<D>, values: &'a [f64]) -> Self {
        let field = Field {
            values,
            title: String::new(),
            label: String::new(),
            colormap: Colormap::default(),
            logarithmic: false,
            edges: None,
        };
        Self { mesh, field }
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.field.title = title.into();
        self
    }

    /// Names the quantity, beside the colour bar.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.field.label = label.into();
        self
    }

    /// Sets the colours.
    pub fn colormap(mut self, colormap: Colormap) -> Self {
        self.field.colormap = colormap;
        self
    }

    /// Whether the scale is logarithmic. Values that are not positive are then grey.
    pub fn logarithmic(mut self, logarithmic: bool) -> Self {
        self.field.logarithmic = logarithmic;
        self
    }

    /// Whether to draw the edges of the cells. By default they are drawn where there is room.
    pub fn edges(mut self, edges: bool) -> Self {
        self.field.edges = Some(edges);
        self
    }

    /// Draws the plot.
    ///
    /// # Errors
    /// If there is not one value for each cell, if none can be shown, or in more than three dimensions.
    pub fn draw(&self) -> Result<Picture, PlotError> {
        let values = self.field.values.len();
        let cells = self.mesh.cell_count();
        if values != cells {
            return Err(PlotError::WrongLength { values, cells });
        }
        match self.mesh.in_dimension() {
            Some(line) => self.field.profile(line).draw(),
            None => self.field.draw(Body::of(self.mesh)?),
        }
    }
}

impl Field<'_> {
    fn draw(&self, body: Body<'_>) -> Result<Picture, PlotError> {
        match body {
            Body::Plane(mesh) => self.draw_on(mesh),
            Body::Solid(mesh) => self.draw_on(mesh),
        }
    }

    fn draw_on<const D: usize>(&self, mesh: &Mesh<D>) -> Result<Picture, PlotError> {
        let mirror = if self.colormap == Colormap::Diverging {
            -1.0
        } else {
            1.0
        };
        let scale = Scale::fit(
            self.values.iter().flat_map(|&v| [v, mirror * v]),
            self.logarithmic,
        );
        let scale = scale.ok_or(PlotError::NothingToShow)?;
        let color = |cell: CellId| {
            self.colormap
                .color(scale.fraction(self.values[cell.index()]))
        };
        let mut view = View::new(mesh, &self.title)?;
        let edges = self.edges.unwrap_or(view.has_room_for_edges());
        let edges = edges.then(|| {
            Pen::new(
                Color::hex(0).opacity(0.25),
                (view.cell_width() / 30.0).clamp(0.25, 0.6),
            )
        });
        if const { D == 2 } {
            view.draw_cells(color);
            edges.inspect(|&pen| view.draw_faces(mesh.faces(), pen));
            Self::draw_interfaces(mesh, &mut view);
            view.draw_faces(mesh.boundary_faces(), Pen::new(Color::INK, 0.9));
        } else {
            view.draw_surface(true, |side| color(side.cell().id()), edges);
        }
        self.draw_color_bar(&mut view.scene, view.frame.area, scale);
        Ok(Picture(view.scene))
    }

    fn profile(&self, mesh: &Mesh<1>) -> CurvePlot {
        let centres = mesh.cells().map(|cell| mesh.centre(cell.id())[0]);
        let mut points: Vec<_> = centres.zip(self.values.iter().copied()).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let axes = if self.logarithmic {
            CurvePlot::semi_log
        } else {
            CurvePlot::linear
        };
        let abscissa = ["x", "y", "z"][mesh.axes()[0]];
        axes(abscissa, &self.label)
            .title(&self.title)
            .curve("", points)
    }

    /// Outlines the groups of cells, which are usually materials.
    fn draw_interfaces<'m, const D: usize>(mesh: &'m Mesh<D>, view: &mut View<'m, D>) {
        let mut last_group = vec![usize::MAX; mesh.cell_count()];
        for (i, group) in mesh.cell_groups().iter().enumerate() {
            group
                .members()
                .iter()
                .for_each(|cell| last_group[cell.index()] = i);
        }
        let interfaces = mesh.faces().filter(|face| {
            face.outer().is_some_and(|outer| {
                last_group[outer.cell().index()] != last_group[face.inner().cell().index()]
            })
        });
        view.draw_faces(interfaces, Pen::new(Color::PAPER.opacity(0.85), 0.9));
    }

    fn draw_color_bar(&self, scene: &mut Scene, beside: Rect, scale: Scale) {
        const BANDS: usize = 128;
        let left = beside.right + 20.0;
        let top = beside.top + 8.0;
        let bar = Rect {
            left,
            top,
            right: left + 16.0,
            bottom: (beside.bottom - 8.0).max(top + 140.0),
        };
        let height = |fraction: f32| bar.bottom - fraction * (bar.bottom - bar.top);
        let fractions = (0..BANDS).map(|i| i as f32 / BANDS as f32);
        let bands: Paths = fractions
            .clone()
            .map(|f| {
                Rect {
                    bottom: height(f),
                    ..bar
                }
                .outline()
            })
            .collect();
        let colors = fractions
            .map(|f| self.colormap.color(f + 0.5 / BANDS as f32))
            .collect();
        scene.items.push(Item::Tiles(bands, colors, None));
        scene.line(bar.outline(), AXIS);
        let inner = scale
            .ticks((bar.bottom - bar.top) / 45.0)
            .into_iter()
            .filter(|&(value, _)| {
                (bar.top + 16.0..bar.bottom - 16.0).contains(&height(scale.fraction(value)))
            });
        let ends = scale.ends().map(|end| (end, scale.label(end)));
        let mut reach = 0.0f32;
        for (value, label) in inner.chain(ends) {
            let y = height(scale.fraction(value));
            scene.line([[bar.right, y], [bar.right + 4.0, y]], AXIS);
            scene.text(
                &label,
                [bar.right + 8.0, y],
                Anchor::Start,
                TICK_SIZE,
                Color::MUTED,
            );
            reach = reach.max(crate::font::width(&label, TICK_SIZE));
        }
        scene.text(
            &self.label,
            [bar.right + reach + 24.0, height(0.5)],
            Anchor::Upright,
            LABEL_SIZE,
            Color::INK,
        );
        scene.size[1] = scene.size[1].max(bar.bottom + 20.0);
    }
}
