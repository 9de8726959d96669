//! The two traits of a scheme.

use std::sync::Arc;

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::{Cell, CellId, Face, HalfFace, Vector};
use polyflux_solvers::Structure;

use super::footprint::Footprint;
use super::piece::Piece;
use super::polynomial::Polynomial;
use super::properties::Properties;
use super::state::State;
use super::test_functions::TestFunctions;
use super::unknowns::Unknowns;
use super::values::Values;
use crate::error::SchemeError;
use crate::problem::{Model, Time};
use crate::warning::Warning;

/// A way to discretize −div(Λ∇u).
///
/// Boundary conditions, sources, reaction, null spaces, time steps and solvers are the
/// [`Driver`](crate::Driver)'s work, and so come with every scheme.
pub trait Scheme<const D: usize>: Send + Sync {
    /// Its name in case files and reports.
    fn name(&self) -> &str;

    /// What it supports and what it promises. The default is the least of both.
    fn properties(&self) -> Properties {
        Properties::new()
    }

    /// Discretizes a model, or says why it cannot.
    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError>;

    /// Another scheme that the driver should use for this model, and report, in place of this one.
    fn choose(&self, model: &Model<D>) -> Result<Option<Box<dyn Scheme<D>>>, SchemeError> {
        let _ = model;
        Ok(None)
    }

    /// Reasons to doubt its solutions on a model that it accepts, such as cells on which it does not converge.
    fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
        let _ = model;
        Vec::new()
    }

    /// Its size on a model, by which the driver refuses a solve that cannot fit in memory. By default, that of two-point fluxes.
    fn footprint(&self, model: &Model<D>) -> Footprint {
        Footprint::two_point(model.mesh())
    }

    /// Whether it holds no id of a cell, face or vertex but those of the model that it is given. The driver may then
    /// give it a [renumbered](polyflux_mesh::Mesh::renumbered) copy of a large mesh, which takes less time and more memory.
    fn takes_any_numbering(&self) -> bool {
        false
    }

    /// A copy that the driver can keep. Time steps need one if Λ depends on u or on time, since they
    /// discretize anew. A scheme in an [`Arc`] has this already.
    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        None
    }
}

/// A scheme on one model: unknowns u_i, a matrix A, and fluxes.
///
/// Each unknown has a test function χ_i, most often the indicator of its control volume or
/// boundary face. For each unknown that is not prescribed, the driver solves
///
/// ```text
/// (A u)_i + ∫ r χ_i · u_i + ∫ c χ_i · du_i/dt = ∫ f χ_i − ∫_∂Ω q·n χ_i + load_i.
/// ```
///
/// On a Dirichlet face, it prescribes every unknown whose test function reaches the face. In each
/// [family](crate::Unknown::with_family) the test functions sum to one, in the cells and on the boundary.
pub trait Discretization<const D: usize>: Send + Sync {
    /// Where the unknowns sit, those on the boundary included.
    fn unknowns(&self) -> &Unknowns<D>;

    /// The matrix A of the diffusion term on all unknowns, with no boundary condition.
    ///
    /// (A u)_i is the flux that leaves unknown `i` for the others, so A maps a constant in any
    /// family to zero. A nonlinear scheme gives the matrix that starts its iteration.
    fn matrix(&self) -> CsrMatrix<f64>;

    /// ∫_σ q·n for each face, along the face's normal.
    fn face_fluxes(&self, state: &State<'_, D>) -> Result<Vec<f64>, SchemeError>;

    /// For a scheme with unknowns on inner faces: the weight that [`face_fluxes`](Self::face_fluxes) gives to the
    /// flux on one side of such a face. With convection the two differ, and the driver refuses a velocity without this.
    fn share_of_flux(&self, side: HalfFace<'_, D>) -> Option<f64> {
        let _ = side;
        None
    }

    /// The load of div F at a time, and any other that the driver cannot integrate. `None` is zero.
    fn load(&self, time: Time) -> Result<Option<Vec<f64>>, SchemeError> {
        let _ = time;
        Ok(None)
    }

    /// A(u), for a scheme that is [nonlinear](Properties::nonlinear).
    fn linearize(&self, values: &[f64]) -> CsrMatrix<f64> {
        let _ = values;
        self.matrix()
    }

    /// The derivative of u ↦ A(u) u, with which the driver speeds up the loop of a nonlinear scheme.
    /// It need not be exact, nor share the symmetry of A.
    fn jacobian(&self, values: &[f64]) -> Option<CsrMatrix<f64>> {
        let _ = values;
        None
    }

    /// (A(u) u)_i for a nonlinear scheme, from [differences](Values::difference) of u. Without it the
    /// driver takes the product, which loses the fluxes in a conductor 10⁸ times better than the rest.
    fn outflows(&self, values: &Values) -> Option<Vec<f64>> {
        let _ = values;
        None
    }

    /// (A u)_i as a sum of fluxes, each from [differences](Values::difference) of u, and the sum of their sizes.
    /// A scheme that holds its fluxes' coefficients may give this, for every unknown. A steady solve then
    /// keeps no copy of A beside the solver's.
    fn row_outflow(&self, unknown: usize, values: &Values) -> Option<(f64, f64)> {
        let _ = (unknown, values);
        None
    }

    /// The structure of A on this mesh, where it is not the one that the scheme's promises imply.
    fn structure(&self) -> Option<Structure> {
        None
    }

    /// The test functions in a cell. By default, the indicator of the cell for its unknown.
    fn test_functions(&self, cell: Cell<'_, D>, functions: &mut TestFunctions<D>) {
        if let Some(unknown) = self.unknowns().at(cell) {
            functions.indicator(&[unknown], |quadrature| quadrature.add_cell(cell));
        }
    }

    /// Each cell once, in the order in which their test functions are quickest to get. `None` is the mesh's order.
    /// Only the driver can name the argument, and so call or override this.
    #[doc(hidden)]
    fn cell_order(&self, _: Private) -> Option<&[CellId]> {
        None
    }

    /// The test functions on a [border](Model::is_border) face. By default, the indicator of the face for its unknown.
    fn face_test_functions(&self, face: Face<'_, D>, functions: &mut TestFunctions<D>) {
        if let Some(unknown) = self.unknowns().at(face) {
            functions.indicator(&[unknown], |quadrature| quadrature.add_face(face));
        }
    }

    /// One value for each cell. `None` takes the cell's unknown or, without one, its mean of Σ u_i χ_i.
    /// A scheme of a higher degree may give only the means of its [polynomials](Self::polynomial), to save time.
    fn cell_values(&self, state: &State<'_, D>) -> Option<Vec<f64>> {
        let _ = state;
        None
    }

    /// One gradient for each cell. By default, [`State::gradients_from_fluxes`].
    fn gradients(
        &self,
        state: &State<'_, D>,
        face_fluxes: &[f64],
    ) -> Result<Vec<Vector<D>>, SchemeError> {
        Ok(state.gradients_from_fluxes(self.unknowns(), face_fluxes)?)
    }

    /// The solution as a piecewise affine function, where its pieces are not the cells.
    fn pieces(&self, state: &State<'_, D>) -> Result<Option<Vec<Piece<D>>>, SchemeError> {
        let _ = state;
        Ok(None)
    }

    /// The solution in a cell, which a scheme of a [higher degree](Properties::with_degree) must give.
    /// Values at points, means and errors are taken from it.
    fn polynomial(&self, cell: Cell<'_, D>, values: &Values) -> Option<Polynomial<D>> {
        let _ = (cell, values);
        None
    }

    /// The functions of the lowest degree, to which multigrid coarsens first: a column for each, with its
    /// values of all unknowns. The columns sum to the constant 1. Rows of condensed unknowns are not read.
    fn coarse_space(&self) -> Option<CsrMatrix<f64>> {
        None
    }
}

/// The methods that a pointer to a scheme passes on.
macro_rules! forward {
    () => {
        fn name(&self) -> &str {
            (**self).name()
        }

        fn properties(&self) -> Properties {
            (**self).properties()
        }

        fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
            (**self).discretize(model)
        }

        fn choose(&self, model: &Model<D>) -> Result<Option<Box<dyn Scheme<D>>>, SchemeError> {
            (**self).choose(model)
        }

        fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
            (**self).warnings(model)
        }

        fn footprint(&self, model: &Model<D>) -> Footprint {
            (**self).footprint(model)
        }

        fn takes_any_numbering(&self) -> bool {
            (**self).takes_any_numbering()
        }
    };
}

impl<const D: usize, S: Scheme<D> + ?Sized> Scheme<D> for Box<S> {
    forward!();

    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        (**self).shared()
    }
}

impl<const D: usize, S: Scheme<D> + ?Sized + 'static> Scheme<D> for Arc<S> {
    forward!();

    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        Some(Arc::new(Self::clone(self)))
    }
}

/// Marks a method that is no part of the public interface.
#[derive(Debug)]
pub struct Private;
