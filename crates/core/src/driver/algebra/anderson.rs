//! Anderson's acceleration of a fixed-point iteration (Walker and Ni 2011).

use std::collections::VecDeque;

use nalgebra::DVector;

/// How many earlier steps are kept.
const DEPTH: usize = 8;

/// A step with less than this part outside the span of the newer ones is left out: it is mostly round-off.
const INDEPENDENT: f64 = 1e-6;

/// For x = g(x): takes the affine combination of the last few g(x) whose residuals g(x) − x
/// combine to the least norm.
#[derive(Default)]
pub(super) struct Anderson {
    /// The last residual and image.
    last: Option<(DVector<f64>, DVector<f64>)>,
    /// Their changes from step to step, the newest first.
    changes: VecDeque<(DVector<f64>, DVector<f64>)>,
}

impl Anderson {
    /// The next iterate, from the present one and its image.
    pub(super) fn next(&mut self, iterate: &[f64], image: &[f64]) -> Vec<f64> {
        let mut image = DVector::from_column_slice(image);
        let mut residual = &image - DVector::from_column_slice(iterate);
        if let Some((last_residual, last_image)) =
            self.last.replace((residual.clone(), image.clone()))
        {
            self.changes
                .push_front((&residual - last_residual, &image - last_image));
            self.changes.truncate(DEPTH);
        }
        // Gram–Schmidt on the changes of the residual, with those of the image carried along.
        let mut basis: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
        for (mut df, mut dg) in self.changes.iter().cloned() {
            let length = df.norm();
            basis
                .iter()
                .for_each(|direction| project_out(direction, &mut df, &mut dg));
            let rest = df.norm();
            if rest > INDEPENDENT * length {
                let direction = (df / rest, dg / rest);
                project_out(&direction, &mut residual, &mut image);
                basis.push(direction);
            }
        }
        image.data.into()
    }
}

fn project_out(
    (unit, carried): &(DVector<f64>, DVector<f64>),
    residual: &mut DVector<f64>,
    image: &mut DVector<f64>,
) {
    let component = unit.dot(residual);
    residual.axpy(-component, unit, 1.0);
    image.axpy(-component, carried, 1.0);
}
