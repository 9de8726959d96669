//! A program's function as the field of a problem.

use polyflux_core::{Field, Point, Value};
use polyflux_formula::{Formula, Variable};

use crate::function::{Arguments, Function};

/// A function on a mesh with certain axes.
#[derive(Clone)]
pub(super) struct Sampled {
    pub(super) function: Function,
    /// Its [stand-in](Function::stand_in), on those axes.
    pub(super) stand_in: Formula,
    pub(super) axes: Vec<usize>,
}

impl Sampled {
    /// `pack` makes one value of a rank from its components.
    pub(super) fn field<T: Value, const D: usize>(
        &self,
        rank: usize,
        pack: fn(&[f64]) -> T,
    ) -> Field<T, D> {
        let own = self.clone();
        let fill = move |points: &[Point<D>], time, u: &[f64], out: &mut [T]| {
            let coordinates: Vec<f64> = points.iter().flat_map(|p| p.iter().copied()).collect();
            let (values, width) = own.function.values(Arguments {
                coordinates: &coordinates,
                axes: &own.axes,
                time,
                u,
                rank,
            });
            (out.iter_mut().zip(values.chunks(width))).for_each(|(out, row)| *out = pack(row));
        };
        match [Variable::Time, Variable::Solution].map(|v| self.stand_in.depends_on(v)) {
            [false, false] => Field::batch(move |points, out| fill(points, 0.0, &[], out)),
            [true, false] => Field::batch_of_time(move |points, t, out| fill(points, t, &[], out)),
            [false, true] => Field::batch_of_u(move |points, u, out| fill(points, 0.0, u, out)),
            [true, true] => Field::batch_of_time_and_u(fill),
        }
    }
}
