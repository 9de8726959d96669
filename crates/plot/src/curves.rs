//! Curves on linear or logarithmic axes.

use crate::error::PlotError;
use crate::frame::{Frame, Key, Margins, bounded_size, markers};
use crate::guide_label::Obstacles;
use crate::picture::Picture;
use crate::scale::Scale;
use crate::scene::{Color, Pen, Scene, Xy};

const GUIDE: Pen = Pen {
    dashed: true,
    ..Pen::new(Color::MUTED, 1.1)
};

/// Curves with a legend; on logarithmic axes, a convergence plot with reference slopes.
///
/// A point that the axes cannot show, such as an error of 0, leaves a gap in its curve.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CurvePlot {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    curves: Vec<(String, Vec<[f64; 2]>)>,
    slopes: Vec<f64>,
    size: Option<Xy>,
    /// The vertical scale, where the points are not to set it.
    pub(crate) ordinates: Option<Scale>,
}

impl CurvePlot {
    /// A plot with linear axes of these names.
    pub fn linear(x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            labels: [x.into(), y.into()],
            ..Self::default()
        }
    }

    /// A plot with a linear x axis and a logarithmic y axis.
    pub fn semi_log(x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            logarithmic: [false, true],
            ..Self::linear(x, y)
        }
    }

    /// A plot with logarithmic axes.
    pub fn log_log(x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            logarithmic: [true; 2],
            ..Self::linear(x, y)
        }
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Sets the size of the area within the axes, from 100 to 2,000 pixels a side. It is 480 by 360 by default.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.size = Some(bounded_size(width, height));
        self
    }

    /// Adds a curve through the points (x, y). One with an empty name stays out of the legend.
    pub fn curve(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.curves
            .push((name.into(), points.into_iter().map(Into::into).collect()));
        self
    }

    /// Adds a line y ∝ x^`slope` under the curve that is nearest to it in slope. For log-log axes only.
    ///
    /// Its label goes where no curve crosses it, or else into the legend.
    pub fn slope(mut self, slope: f64) -> Self {
        self.slopes.push(slope);
        self
    }

    /// Draws the plot.
    ///
    /// # Errors
    /// If no point can be shown.
    pub fn draw(&self) -> Result<Picture, PlotError> {
        let guides: Vec<_> = self
            .slopes
            .iter()
            .filter_map(|&slope| Some((slope, self.guide(slope)?)))
            .collect();
        let fit = |axis: usize| {
            let points = self
                .curves
                .iter()
                .flat_map(|(_, points)| points)
                .chain(guides.iter().flat_map(|(_, ends)| ends));
            let scale = Scale::fit(points.map(|p| p[axis]), self.logarithmic[axis]);
            scale
                .map(|scale| scale.padded(0.05))
                .ok_or(PlotError::NothingToShow)
        };
        let y = self.ordinates.map_or_else(|| fit(1), Ok)?;
        let size = self.size.unwrap_or([480.0, 360.0]);
        let margins = Margins::for_ticks(y, size[1]).and_labels();
        let (mut scene, frame) = Frame::lay_out(&self.title, [fit(0)?, y], size, margins);
        frame.draw_axes(&mut scene, true);
        frame.label_axes(&mut scene, &self.labels);
        let mut obstacles = Obstacles::within(frame.area);
        let mut labels = Vec::new();
        for (slope, ends) in guides {
            let ends = ends.map(|end| frame.place(end));
            scene.line(ends, GUIDE);
            obstacles.add(&ends);
            let label = format!("slope {}", (slope * 100.0).round() / 100.0);
            labels.push((label.replace('-', "−"), ends));
        }
        let mut legend = Vec::new();
        for (i, (name, points)) in self.curves.iter().enumerate() {
            let points: Vec<_> = points.iter().map(|&p| frame.place(p)).collect();
            obstacles.add(&points);
            let key = draw_curve(&mut scene, i, points);
            legend.extend((!name.is_empty()).then_some((name.as_str(), key)));
        }
        for (label, ends) in &labels {
            if !obstacles.write_beside(&mut scene, label, *ends) {
                legend.push((label, Key::Line(GUIDE)));
            }
        }
        frame.draw_legend(&mut scene, &legend);
        Ok(Picture(scene))
    }

    /// The ends of a reference line, along the last half of the curve that it fits best.
    fn guide(&self, slope: f64) -> Option<[[f64; 2]; 2]> {
        let candidates = self.curves.iter().filter_map(|(_, points)| {
            let logs: Vec<_> = points
                .iter()
                .map(|p| p.map(f64::ln))
                .filter(|p| (p[0] + p[1]).is_finite())
                .collect();
            let tail = &logs[logs.len().checked_sub(2)? / 2..];
            let (a, b) = (tail[0], tail[tail.len() - 1]);
            let misfit = ((b[1] - a[1]) / (b[0] - a[0]) - slope).abs();
            let offset = tail
                .iter()
                .map(|[x, y]| y - slope * x)
                .fold(f64::MAX, f64::min);
            // Of curves that fit about equally, the lowest leaves room beneath it.
            let rank = ((misfit / 0.15).floor(), offset);
            misfit.is_finite().then_some((rank, [a[0], b[0]]))
        });
        let ((_, offset), xs) =
            candidates.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        let all = self
            .curves
            .iter()
            .flat_map(|(_, points)| points)
            .map(|p| p[1]);
        let [low, high] = Scale::fit(all, true)?.ends();
        let gap = 0.05 * (high.ln() - low.ln());
        (self.logarithmic == [true; 2])
            .then(|| xs.map(|x| [x.exp(), (offset - gap + slope * x).exp()]))
    }
}

fn draw_curve(scene: &mut Scene, index: usize, mut points: Vec<Xy>) -> Key {
    let pen = Pen::new(Color::series(index), 1.8);
    let hidden = |p: &Xy| !(p[0] + p[1]).is_finite();
    for piece in points.split(hidden) {
        scene.line(piece.iter().copied(), pen);
    }
    points.retain(|p| !hidden(p));
    if points.len() > 40 {
        return Key::Line(pen);
    }
    scene.items.push(markers(&points, index, pen.color));
    Key::Marked(pen, index)
}
