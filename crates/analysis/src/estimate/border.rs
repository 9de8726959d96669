//! The edges that bound the cells in which the equation holds, and their data.

use polyflux_core::{BoundaryData, Coefficient, Extent, Point, Tensor, Value, Vector};
use polyflux_mesh::HalfFace;

use super::cells::CellTerms;
use super::rigour::Given;
use super::series::Series;
use super::setting::Setting;
use crate::error::AnalysisError;
use crate::hdiv::{Triangle, ends};

/// A face on the boundary or against a fixed region, seen from its free cell.
pub(super) struct Edge<'s> {
    pub(super) side: HalfFace<'s, 2>,
    pub(super) triangle: Triangle,
    /// Which edge of the triangle it is.
    pub(super) rank: usize,
    /// σ·n on it.
    pub(super) outflow: f64,
    data: Data<'s>,
    level: f64,
}

#[derive(Clone, Copy)]
enum Data<'s> {
    /// u, by the law on a side of the face.
    Value(&'s Coefficient<f64, 2>, HalfFace<'s, 2>),
    Natural(&'s BoundaryData<2>),
}

/// q·n = transfer × (u − ambient) + outflow, at one point.
#[derive(Clone, Copy, Default)]
pub(super) struct Exchange {
    pub(super) transfer: f64,
    pub(super) ambient: f64,
    pub(super) outflow: f64,
}

pub(super) fn edges<'s>(setting: &Setting<'s>) -> Vec<Edge<'s>> {
    let model = setting.model;
    let triangulation = &setting.triangulation;
    let edge = |side: HalfFace<'s, 2>| {
        let face = side.face();
        let data = match model.condition(face.id()) {
            Some(BoundaryData::Dirichlet(value)) => Data::Value(value, side),
            Some(condition) => Data::Natural(condition),
            None => Data::Value(model.fixed()?, side.opposite()?),
        };
        let (triangle, rank) = triangulation
            .triangles(side.cell())
            .find_map(|(_, triangle)| {
                let is_it = |&node: &u32| triangulation.face(node) == Some(face.id());
                Some((triangle, triangle.nodes[3..].iter().position(is_it)?))
            })?;
        let outflow = side.sign() * setting.solution.face_fluxes()[face.index()] / face.measure();
        Some(Edge {
            side,
            triangle,
            rank,
            outflow,
            data,
            level: setting.level,
        })
    };
    let sides = model.border_faces().flat_map(|face| face.sides());
    sides
        .filter(|side| !model.is_fixed(side.cell().id()))
        .filter_map(edge)
        .collect()
}

impl Edge<'_> {
    pub(super) fn is_dirichlet(&self) -> bool {
        matches!(self.data, Data::Value(..))
    }

    /// The nodes of its first end, its second end and its bubble.
    pub(super) fn nodes(&self) -> [usize; 3] {
        let (j, k) = ends(self.rank);
        [j, k, 3 + self.rank].map(|local| self.triangle.nodes[local] as usize)
    }

    /// A function of all nodes, at a fraction of the edge.
    pub(super) fn trace(&self, function: &[f64], t: f64) -> f64 {
        let [a, b, bubble] = self.nodes().map(|node| function[node]);
        a + t * (b - a) + 4.0 * t * (1.0 - t) * bubble
    }

    pub(super) fn points(&self, fractions: &[f64]) -> Vec<Point<2>> {
        let (j, k) = ends(self.rank);
        let (a, b) = (self.triangle.corners[j], self.triangle.corners[k]);
        fractions
            .iter()
            .map(|&t| {
                if t < 0.5 {
                    a + t * (b - a)
                } else {
                    b + (1.0 - t) * (a - b)
                }
            })
            .collect()
    }

    /// The hardest way in which its data were given.
    pub(super) fn given(&self) -> Given {
        let cell = self.side.cell().id();
        match self.data {
            Data::Value(value, side) => Given::in_cell(value, side.cell().id()),
            Data::Natural(BoundaryData::Flux(outflow)) => Given::in_cell(outflow, cell),
            Data::Natural(BoundaryData::FluxVector(flux)) => Given::in_cell(flux, cell),
            Data::Natural(BoundaryData::Robin {
                coefficient,
                ambient,
                ..
            }) => Given::in_cell(coefficient, cell).max(Given::in_cell(ambient, cell)),
            Data::Natural(_) => Given::Closure,
        }
    }

    /// Bounds on the prescribed u between two points.
    pub(super) fn value_series(&self, ends: [Point<2>; 2]) -> Series {
        match self.data {
            Data::Value(value, side) => series(value, side, ends, |value| value),
            Data::Natural(_) => Series::constant(0.0),
        }
    }

    /// Bounds on the transfer, the ambient value and the outflow of an [`Exchange`] between two points.
    pub(super) fn exchange_series(&self, ends: [Point<2>; 2]) -> [Series; 3] {
        let zero = Series::constant(0.0);
        let scalar = |field| series(field, self.side, ends, |value| value);
        match self.data {
            Data::Natural(BoundaryData::Flux(outflow)) => [zero, zero, scalar(outflow)],
            Data::Natural(BoundaryData::FluxVector(flux)) => {
                let normal = self.side.face().normal();
                let part =
                    |i: usize| series(flux, self.side, ends, |q: Vector<2>| q[i]) * normal[i];
                [zero, zero, part(0) + part(1)]
            }
            Data::Natural(BoundaryData::Robin {
                coefficient,
                ambient,
                ..
            }) => {
                let departure = scalar(ambient) - Series::constant(self.level);
                [scalar(coefficient), departure, zero]
            }
            _ => [zero; 3],
        }
    }

    /// σ·n less the outflow that a law gives for s, at a fraction of the edge.
    pub(super) fn residual(&self, law: &Exchange, potential: &[f64], t: f64) -> f64 {
        self.outflow - (law.transfer * (self.trace(potential, t) - law.ambient) + law.outflow)
    }

    /// Bounds on ‖Λ^½∇z‖² and ‖r^½ z‖² for the lifting of a function d, which is affine on the part of
    /// the edge that starts at the fraction `start`.
    ///
    /// The lifting is z = t d(ξ) at the fraction t of the way from the opposite corner to the point ξ of
    /// the edge. It vanishes on the other edges, and ∇z does not depend on t.
    pub(super) fn lifted(
        &self,
        tensor: &Tensor<2>,
        cell: &CellTerms,
        start: f64,
        length: f64,
        d: [f64; 2],
    ) -> [f64; 2] {
        let (j, k) = ends(self.rank);
        let hats = self.triangle.hat_gradients();
        let slope = (d[1] - d[0]) / length;
        let g = d[0] * (hats[j] + hats[k]) + slope * ((1.0 - start) * hats[k] - start * hats[j]);
        let area = length * self.triangle.area;
        [
            area * cell.stiffest * g.dot(&(tensor * g)),
            area * cell.most_reaction * (d[0].powi(2) + d[1].powi(2)) / 4.0,
        ]
    }

    /// The prescribed u less the level, at fractions of the edge; nothing unless it is Dirichlet.
    pub(super) fn values(&self, fractions: &[f64]) -> Result<Vec<f64>, AnalysisError> {
        let Data::Value(value, side) = self.data else {
            return Ok(Vec::new());
        };
        let values = value.values(
            &[(side.cell().id(), fractions.len())],
            &self.points(fractions),
            0.0,
        )?;
        Ok(values.into_iter().map(|value| value - self.level).collect())
    }

    /// The law of the outflow at fractions of the edge; nothing if it is Dirichlet.
    pub(super) fn exchanges(&self, fractions: &[f64]) -> Result<Vec<Exchange>, AnalysisError> {
        let Data::Natural(condition) = self.data else {
            return Ok(Vec::new());
        };
        let cells = [(self.side.cell().id(), fractions.len())];
        let points = self.points(fractions);
        if let BoundaryData::Robin {
            coefficient,
            ambient,
            ..
        } = condition
        {
            let pairs = coefficient
                .values(&cells, &points, 0.0)?
                .into_iter()
                .zip(ambient.values(&cells, &points, 0.0)?);
            let exchange = |(transfer, ambient)| Exchange {
                transfer,
                ambient: ambient - self.level,
                outflow: 0.0,
            };
            return Ok(pairs.map(exchange).collect());
        }
        let outflows = condition.outflow(self.side.face(), &points, 0.0)?;
        let unknown =
            || AnalysisError::unsupported("the error bound", "Dirichlet, flux or Robin conditions");
        let exchange = |outflow| Exchange {
            outflow,
            ..Exchange::default()
        };
        Ok(outflows
            .ok_or_else(unknown)?
            .into_iter()
            .map(exchange)
            .collect())
    }
}

/// Bounds on one entry of a datum between two points, by the law on a side of their face.
fn series<T: Value>(
    field: &Coefficient<T, 2>,
    side: HalfFace<'_, 2>,
    ends: [Point<2>; 2],
    entry: impl Fn(T) -> f64,
) -> Series {
    let extent = Extent::hull(&ends).with_reach((ends[1] - ends[0]).abs() / 2.0, 0.0);
    Series::of(
        field.enclosure(side.cell().id(), &extent).as_ref(),
        1.0,
        entry,
    )
}
