//! The calls into faer. They run on one thread, since its threaded sums depend on the threads.
//!
//! faer takes compressed columns, so it sees the transpose of a matrix stored by rows.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// Why a factorisation stopped.
pub(super) enum Failure {
    Pivot,
    Memory,
}

/// The pattern of a square matrix with sorted rows.
pub(super) struct Pattern {
    pub(super) offsets: Vec<usize>,
    pub(super) columns: Vec<usize>,
}

impl Pattern {
    fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.offsets.len() - 1;
        SymbolicSparseColMatRef::new_checked(n, n, &self.offsets, None, &self.columns)
    }
}

/// An approximate minimum degree order of A + Aᵀ, with the cost of its Cholesky factor.
pub(super) struct Ordering {
    forward: Vec<usize>,
    inverse: Vec<usize>,
    /// The number of entries below the diagonal.
    pub(super) entries: f64,
    /// The number of multiply-adds.
    pub(super) operations: f64,
}

impl Ordering {
    pub(super) fn new(pattern: &Pattern) -> Result<Self, Failure> {
        let n = pattern.offsets.len() - 1;
        let mut forward = vec![0; n];
        let mut inverse = vec![0; n];
        let mut scratch = scratch(amd::order_scratch::<usize>(n, pattern.columns.len()))?;
        let stack = MemStack::new(&mut scratch);
        let count = amd::order(
            &mut forward,
            &mut inverse,
            pattern.view(),
            Default::default(),
            stack,
        )
        .map_err(|_| Failure::Memory)?;
        Ok(Self {
            forward,
            inverse,
            entries: count.n_div,
            operations: count.n_mult_subs_ldl,
        })
    }
}

/// Which factors to compute.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Cholesky,
    Ldlt,
    Lu,
}

enum Factors {
    Cholesky(SymbolicCholesky<usize>, Vec<f64>),
    Ldlt(SymbolicCholesky<usize>, Vec<f64>),
    Lu(SymbolicLu<usize>, Box<NumericLu<usize, f64>>),
}

/// Triangular factors, with the workspace to apply them.
pub(super) struct Triangular {
    factors: Factors,
    scratch: MemBuffer,
}

impl Triangular {
    pub(super) fn new(
        kind: Kind,
        pattern: &Pattern,
        values: &[f64],
        ordering: &Ordering,
    ) -> Result<Self, Failure> {
        let matrix = SparseColMatRef::new(pattern.view(), values);
        let factors = if kind == Kind::Lu {
            lu(matrix)?
        } else {
            symmetric(kind, matrix, ordering)?
        };
        let scratch = scratch(match &factors {
            Factors::Cholesky(symbolic, _) | Factors::Ldlt(symbolic, _) => {
                symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)
            }
            Factors::Lu(symbolic, _) => {
                symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq)
            }
        })?;
        Ok(Self { factors, scratch })
    }

    /// x ← A⁻¹x.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let n = x.len();
        let x = MatMut::from_column_major_slice_mut(x, n, 1);
        let stack = MemStack::new(&mut self.scratch);
        match &self.factors {
            Factors::Cholesky(symbolic, l) => {
                LltRef::new(symbolic, l).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
            Factors::Ldlt(symbolic, ld) => {
                LdltRef::new(symbolic, ld).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
            Factors::Lu(symbolic, lu) => LuRef::new_unchecked(symbolic, lu)
                .solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, stack),
        }
    }
}

fn scratch(request: StackReq) -> Result<MemBuffer, Failure> {
    MemBuffer::try_new(request).map_err(|_| Failure::Memory)
}

fn symmetric(
    kind: Kind,
    matrix: SparseColMatRef<'_, usize, f64>,
    ordering: &Ordering,
) -> Result<Factors, Failure> {
    let side = Side::Upper;
    let par = Par::Seq;
    let order = PermRef::new_checked(&ordering.forward, &ordering.inverse, matrix.nrows());
    let symbolic = factorize_symbolic_cholesky(
        matrix.symbolic(),
        side,
        SymmetricOrdering::Custom(order),
        Default::default(),
    )
    .map_err(|_| Failure::Memory)?;
    let mut l = Vec::new();
    polyflux_memory::try_reserve(&mut l, symbolic.len_val()).map_err(|_| Failure::Memory)?;
    l.resize(symbolic.len_val(), 0.0);
    if kind == Kind::Cholesky {
        let mut scratch =
            scratch(symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default()))?;
        let stack = MemStack::new(&mut scratch);
        symbolic
            .factorize_numeric_llt(
                &mut l,
                matrix,
                side,
                Default::default(),
                par,
                stack,
                Default::default(),
            )
            .map_err(|_| Failure::Pivot)?;
        Ok(Factors::Cholesky(symbolic, l))
    } else {
        let mut scratch =
            scratch(symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default()))?;
        let stack = MemStack::new(&mut scratch);
        symbolic
            .factorize_numeric_ldlt(
                &mut l,
                matrix,
                side,
                Default::default(),
                par,
                stack,
                Default::default(),
            )
            .map_err(|_| Failure::Pivot)?;
        Ok(Factors::Ldlt(symbolic, l))
    }
}

fn lu(matrix: SparseColMatRef<'_, usize, f64>) -> Result<Factors, Failure> {
    // The simplicial kernel panics on an exactly zero pivot.
    let params = faer::sparse::linalg::lu::LuSymbolicParams {
        supernodal_flop_ratio_threshold:
            faer::sparse::linalg::SupernodalThreshold::FORCE_SUPERNODAL,
        ..Default::default()
    };
    let symbolic = factorize_symbolic_lu(matrix.symbolic(), params).map_err(|_| Failure::Memory)?;
    let mut scratch =
        scratch(symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()))?;
    let mut lu = Box::new(NumericLu::new());
    symbolic
        .factorize_numeric_lu(
            &mut lu,
            matrix,
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        )
        .map_err(|error| match error {
            LuError::SymbolicSingular { .. } => Failure::Pivot,
            LuError::Generic(_) => Failure::Memory,
        })?;
    Ok(Factors::Lu(symbolic, lu))
}
