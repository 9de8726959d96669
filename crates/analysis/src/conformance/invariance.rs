//! One problem in two frames. Each check gives the relative change of the cell values.

use std::f64::consts::FRAC_PI_2;

use polyflux_core::{
    Boundary, Condition, MeshClass, Point, Problem, Scheme, Tensor, Vector, solve,
};

use super::specimen::{Specimen, greatest, rebuilt};
use crate::error::AnalysisError;

type Defect = Result<f64, AnalysisError>;

/// Axes, units and a numbering in which to state a problem.
#[derive(Clone, Copy)]
struct Frame<const D: usize> {
    rotation: Tensor<D>,
    origin: Vector<D>,
    length: f64,
    diffusivity: f64,
    value: f64,
    backwards: bool,
}

impl<const D: usize> Frame<D> {
    fn plain() -> Self {
        Self {
            rotation: Tensor::identity(),
            origin: Vector::zeros(),
            length: 1.0,
            diffusivity: 1.0,
            value: 1.0,
            backwards: false,
        }
    }

    /// The cell values, in the units and the order of the plain frame. The data are polynomials,
    /// so that the result does not depend on where the quadrature's points fall.
    fn values(
        self,
        scheme: &dyn Scheme<D>,
        specimen: &Specimen<D>,
    ) -> Result<Vec<f64>, AnalysisError> {
        let Self {
            rotation,
            origin,
            length,
            diffusivity,
            value,
            backwards,
        } = self;
        let mesh = rebuilt(
            &specimen.mesh,
            &|p| (length * (rotation * p.coords + origin)).into(),
            backwards,
        )?;
        let plain = move |p: Point<D>| rotation.tr_mul(&(p.coords / length - origin));
        let tensor = rotation * specimen.diffusion() * rotation.transpose();
        let problem = Problem::new()
            .diffusion(diffusivity / 2.0 * (tensor + tensor.transpose()))
            .source(move |p| {
                value * diffusivity / length.powi(2) * 20.0 * (1.0 + plain(p).norm_squared())
            })
            .boundary(
                Boundary::matching(move |p| plain(p)[0] < 1e-6),
                Condition::dirichlet(move |p| value * plain(p).norm_squared()),
            )
            .boundary(
                Boundary::Rest,
                Condition::robin(3.0 * diffusivity / length, 0.5 * value),
            );
        let mut values: Vec<_> = solve(scheme, &mesh, &problem)?
            .values()
            .iter()
            .map(|u| u / value)
            .collect();
        if backwards {
            values.reverse();
        }
        Ok(values)
    }

    fn change(self, scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
        let before = Self::plain().values(scheme, specimen)?;
        let after = self.values(scheme, specimen)?;
        Ok(greatest(before.iter().zip(after).map(|(a, b)| a - b)) / greatest(before))
    }
}

/// A scheme for boxes along the axes gets quarter turns, and one in 1D a reflection.
pub(super) fn rotation<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let angle = if scheme.properties().meshes() == MeshClass::Cartesian {
        FRAC_PI_2
    } else {
        0.7
    };
    let (sin, cos) = angle.sin_cos();
    let turn = |axis: usize| {
        let mut turn = Tensor::<D>::identity();
        turn.view_mut((axis - 1, axis - 1), (2, 2))
            .copy_from_slice(&[cos, sin, -sin, cos]);
        turn
    };
    let rotation = if D == 1 {
        -Tensor::identity()
    } else {
        (1..D).map(turn).product()
    };
    Frame {
        rotation,
        origin: Vector::repeat(30.0),
        ..Frame::plain()
    }
    .change(scheme, specimen)
}

pub(super) fn scaling<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let small = Frame {
        length: 1e-6,
        diffusivity: 1e-15,
        value: 1e-9,
        ..Frame::plain()
    };
    let large = Frame {
        length: 1e5,
        diffusivity: 1e9,
        value: 1e7,
        ..Frame::plain()
    };
    Ok(greatest([
        small.change(scheme, specimen)?,
        large.change(scheme, specimen)?,
    ]))
}

pub(super) fn renumbering<const D: usize>(
    scheme: &dyn Scheme<D>,
    specimen: &Specimen<D>,
) -> Defect {
    Frame {
        backwards: true,
        ..Frame::plain()
    }
    .change(scheme, specimen)
}
