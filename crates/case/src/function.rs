//! Data that a program computes, for many points at once.

use std::fmt;
use std::sync::Arc;

use polyflux_formula::{Formula, Variable};

type Evaluate = dyn Fn(Arguments<'_>) -> Vec<f64> + Send + Sync;

/// A function that stands where a formula may, as a coefficient or as a `where`.
///
/// It can only be sampled, so a feature that falls between the quadrature points goes unseen.
#[derive(Clone)]
pub struct Function {
    variables: Vec<Variable>,
    evaluate: Arc<Evaluate>,
}

/// Where a [`Function`] is wanted.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arguments<'a> {
    /// The coordinates of one point after another.
    pub coordinates: &'a [f64],
    /// The axes of these, from 0 for x. A section may have only x and z.
    pub axes: &'a [usize],
    /// t.
    pub time: f64,
    /// u at each point, if the function depends on it; else empty.
    pub u: &'a [f64],
    /// 0 for a number, 1 for a vector, and 2 for a tensor.
    pub rank: usize,
}

impl Arguments<'_> {
    /// The number of points.
    pub fn count(&self) -> usize {
        self.coordinates.len() / self.axes.len()
    }
}

impl Function {
    /// A function of these variables. It gives the components at one point after another: for a tensor
    /// one number, its diagonal or its rows. A list of any other length counts as NaN, which is an error.
    ///
    /// It is called on many threads, and must give the same value whenever it gets the same point.
    pub fn new(
        variables: impl Into<Vec<Variable>>,
        evaluate: impl Fn(Arguments<'_>) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self {
            variables: variables.into(),
            evaluate: Arc::new(evaluate),
        }
    }

    /// A formula of the same variables, to which the rules for formulas can be applied.
    pub(crate) fn stand_in(&self) -> Formula {
        (self.variables.iter()).fold(0.0.into(), |sum: Formula, &v| sum + Formula::from(v))
    }

    /// The values, and how many there are for each point.
    pub(crate) fn values(&self, arguments: Arguments<'_>) -> (Vec<f64>, usize) {
        let d = arguments.axes.len();
        let widths = match arguments.rank {
            0 => [1; 3],
            1 => [d; 3],
            _ => [1, d, d * d],
        };
        let count = arguments.count();
        let values = match count {
            0 => Vec::new(),
            _ => (self.evaluate)(arguments),
        };
        match widths.iter().find(|&width| width * count == values.len()) {
            Some(&width) => (values, width),
            None => (vec![f64::NAN; widths[0] * count], widths[0]),
        }
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.evaluate, &other.evaluate)
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Function")
            .field("variables", &self.variables)
            .finish_non_exhaustive()
    }
}
