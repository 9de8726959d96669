//! Rigid motions: the position of an instance, and the local axes of `*System`.

use polyflux_mesh::Vector;

use crate::error::{FileError, Result};

/// The map x ↦ R x + t.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    /// The columns of R.
    axes: [Vector<3>; 3],
    shift: Vector<3>,
}

impl Default for Motion {
    fn default() -> Self {
        Self {
            axes: [Vector::<3>::x(), Vector::<3>::y(), Vector::<3>::z()],
            shift: Vector::<3>::zeros(),
        }
    }
}

impl Motion {
    /// From the lines of `*Instance`: a translation, and then a rotation about the line from a to b, in degrees.
    pub(super) fn of_instance(lines: &[Vec<f64>]) -> Result<Self> {
        let (translation, turn): (&[f64], &[f64]) = match lines {
            [] => return Ok(Self::default()),
            [translation] if translation.len() <= 3 => (translation, &[]),
            [turn] if turn.len() == 7 => (&[], turn),
            [translation, turn] if translation.len() <= 3 && turn.len() == 7 => (translation, turn),
            _ => {
                return Err(FileError::malformed(
                    "*Instance takes a line of three numbers to move it, and one of seven to turn it",
                ));
            }
        };
        let a = vector(turn, 0);
        let mut motion = Self::default();
        if let Some(&degrees) = turn.last().filter(|&&degrees| degrees != 0.0) {
            let axis = direction(vector(turn, 3) - a)?;
            motion.axes = motion.axes.map(|v| rotated(v, axis, degrees));
        }
        motion.shift = motion.turned(vector(translation, 0)) + (a - motion.turned(a));
        Ok(motion)
    }

    /// From the lines of `*System`: the origin a, a point b on the local x axis, and a point c in the local xy plane.
    /// Without c, the z axis stays as it is.
    pub(super) fn of_system(lines: &[Vec<f64>]) -> Result<Self> {
        let Some(first) = lines.first() else {
            return Ok(Self::default());
        };
        let a = vector(first, 0);
        let along = vector(first, 3) - a;
        let (x, z) = match lines {
            [_] if first.len() <= 3 => (Vector::<3>::x(), Vector::<3>::z()),
            [_] if first.len() <= 6 => (Vector::<3>::new(along.x, along.y, 0.0), Vector::<3>::z()),
            [_, c] if first.len() <= 6 && c.len() <= 3 => (along, along.cross(&(vector(c, 0) - a))),
            _ => {
                return Err(FileError::malformed(
                    "*System takes a line of up to six numbers, and one of three",
                ));
            }
        };
        let x = direction(x)?;
        let z = direction(z)?;
        Ok(Self {
            axes: [x, z.cross(&x), z],
            shift: a,
        })
    }

    pub(super) fn apply(&self, point: [f64; 3]) -> [f64; 3] {
        (self.turned(point.into()) + self.shift).into()
    }

    fn turned(&self, v: Vector<3>) -> Vector<3> {
        self.axes[0] * v.x + self.axes[1] * v.y + self.axes[2] * v.z
    }
}

/// The point with this radius, angle in degrees and height.
pub(super) fn from_cylindrical([radius, degrees, z]: [f64; 3]) -> [f64; 3] {
    let (sin, cos) = sin_cos(degrees);
    [radius * cos, radius * sin, z]
}

/// Rodrigues' formula: R v = cos θ v + sin θ n × v + (1 − cos θ) (n · v) n.
fn rotated(v: Vector<3>, n: Vector<3>, degrees: f64) -> Vector<3> {
    let (sin, cos) = sin_cos(degrees);
    v * cos + n.cross(&v) * sin + n * n.dot(&v) * (1.0 - cos)
}

/// Exact at right angles, so that faces which were parallel to the axes stay so.
fn sin_cos(degrees: f64) -> (f64, f64) {
    let (sin, cos) = degrees.to_radians().sin_cos();
    if degrees % 90.0 == 0.0 {
        (sin.round(), cos.round())
    } else {
        (sin, cos)
    }
}

/// Three of the numbers, with zeros for those that are missing.
fn vector(numbers: &[f64], start: usize) -> Vector<3> {
    Vector::<3>::from_fn(|i, _| numbers.get(start + i).copied().unwrap_or(0.0))
}

fn direction(vector: Vector<3>) -> Result<Vector<3>> {
    (vector.try_normalize(0.0)).ok_or_else(|| {
        FileError::malformed("these points give no axis: they coincide, or lie on one line")
    })
}
