//! The equations of the unknowns, and their residual:
//!
//! ```text
//! R_i(u) = load_i − Σ_j a_ij (u_j − u_i) − r_i u_i − Σ h (u_i − ambient) − m_i (u_i − u*_i).
//! ```
//!
//! The terms are the source, diffusion, reaction, Robin conditions, and the storage of a time step
//! from u*. Each is taken from a difference of values. A stored diagonal would lose the couplings
//! that are 10⁻¹⁶ of its size, and at a high contrast those carry the whole flux.
//!
//! [Ties](super::ties) add the fluxes through contacts, and join the equations of rigidly tied unknowns.
//! For a scheme of a higher degree, r, h and m are the row sums of [full matrices](super::unlumped).

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::parallel;
use polyflux_solvers::Structure;

use super::basis::Basis;
use super::couplings::Couplings;
use super::elimination::Roles;
use super::local::Local;
use super::parts::Parts;
use super::ties::Ties;
use super::unlumped::{StepStorage, Unlumped};
use super::{diagonal_entry, row};
use crate::driver::terms::Stock;
use crate::problem::Time;
use crate::scheme::Values;

/// What the equations need to know of the unknowns, besides the scheme's matrix.
pub(in crate::driver) struct Layout {
    pub families: Vec<u8>,
    pub is_condensed: Vec<bool>,
    /// Whether each unknown is condensed in one block with the one before it; empty if none is.
    pub joins_block: Vec<bool>,
    pub coarse_space: Option<Arc<CsrMatrix<f64>>>,
    /// The unknowns whose values are given, some of them more than once.
    pub prescribed: Vec<usize>,
    /// r_i; empty if there is no reaction.
    pub reaction: Vec<f64>,
    /// The unknowns whose r_i, with those of their followers, is only noise, and so sets no level.
    pub adrift: Vec<usize>,
    /// The unknown and the coefficient h of each Robin term.
    pub transfers: Vec<(usize, f64)>,
    pub unlumped: Unlumped,
    pub ties: Ties,
    pub structure: Structure,
    /// The unknowns whose local terms may set the level of u, so that their parts do not float.
    pub local: Vec<usize>,
    /// Takes the place of a copy of the matrix.
    pub outflow: Option<Outflow>,
}

/// (A u)_i for an unknown i, and the sum of the sizes of its terms.
pub(in crate::driver) type Outflow = Box<dyn Fn(usize, &Values) -> (f64, f64) + Send + Sync>;

/// The outflow h (u_i − ambient) of a Robin condition.
#[derive(Clone, Copy, Debug)]
pub(in crate::driver) struct Exchange {
    pub unknown: usize,
    /// h.
    pub transfer: f64,
    pub ambient: f64,
}

/// What drives one solve.
#[derive(Clone, Copy)]
pub(in crate::driver) struct Forcing<'a> {
    /// When the data are taken.
    pub time: Time,
    /// The instants, with their weights, at which the local terms are.
    pub instants: &'a [(f64, f64)],
    /// H* and τ, in a time step whose storage is not linear.
    pub stock: Option<(&'a Stock, f64)>,
    /// Sources, less the outflows that are given.
    pub load: &'a [f64],
    pub exchanges: &'a [Exchange],
    /// The unknowns that are prescribed, with their values.
    pub prescribed: &'a [(usize, f64)],
    /// For each follower of the ties, its value less its parent's; empty if these are all zero.
    pub jumps: &'a [f64],
    /// u*, in a time step.
    pub origin: Option<&'a Values>,
}

/// One equation at given values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RowBalance {
    /// R_i. For a prescribed unknown, this is what leaves the domain there.
    pub residual: f64,
    /// The sum of the sizes of the terms of diffusion.
    pub diffusion: f64,
    /// The sum of the sizes of the other terms.
    pub supply: f64,
}

/// All equations at given values.
pub(in crate::driver) struct Residual {
    pub(super) rows: Vec<RowBalance>,
    /// The round-off of each R_i where it was not taken from differences; else empty.
    pub(super) round_off: Vec<f64>,
    /// The residual of each rigidly tied unknown, before its equation was joined to others.
    unfolded: BTreeMap<usize, f64>,
    /// ∫_K c χ_i ∂u/∂t for each cell and test function, in a time step that lumps nothing; else empty.
    pub stored: Vec<f64>,
}

impl Residual {
    /// R_i.
    pub(crate) fn of(&self, unknown: usize) -> f64 {
        self.rows[unknown].residual
    }

    /// R_i of an unknown by itself. For a tied one, this includes what leaves through its rigid ties.
    pub(crate) fn unfolded(&self, unknown: usize) -> f64 {
        (self.unfolded.get(&unknown).copied()).unwrap_or_else(|| self.of(unknown))
    }

    pub(crate) fn to_vec(&self) -> Vec<f64> {
        parallel::map(self.rows.len(), |i| self.of(i))
    }
}

/// All of the equations that stays the same from one solve to the next.
pub(in crate::driver) struct Equations {
    pub roles: Roles,
    pub ties: Ties,
    pub families: Vec<u8>,
    pub structure: Structure,
    /// The connected sets of unknowns in which nothing sets the level of u.
    pub floating: Vec<Vec<usize>>,
    /// d_i: the derivative of all terms but diffusion.
    pub diagonal: Vec<f64>,
    /// Whether some part would float but for the local terms.
    pub(super) is_held_by_local_terms: bool,
    /// |a_ii| + |d_i|.
    pub(super) stiffness: Vec<f64>,
    /// The least conductance between an unknown, or a group of them, and its surroundings.
    pub(super) least_conductance: f64,
    pub(super) basis: Option<Basis>,
    /// The scheme's, on all unknowns.
    pub(super) coarse_space: Option<Arc<CsrMatrix<f64>>>,
    /// Empty if there is an `outflow`.
    couplings: Couplings,
    outflow: Option<Outflow>,
    reaction: Vec<f64>,
    /// m_i; empty in a steady problem.
    pub storage: Vec<f64>,
    pub unlumped: Unlumped,
    /// For each floating part, an unknown and a conductance that tie it to the offset. With balanced
    /// data this carries no flux, and it removes the null space.
    springs: Vec<(usize, f64)>,
}

impl Layout {
    /// The roles, and d_i for given m_i.
    fn roles_and_diagonal(&mut self, storage: &[f64]) -> (Roles, Vec<f64>) {
        // A follower has no equation of its own, and so leaves the system as a prescribed unknown does.
        let ties = &self.ties;
        (self.prescribed).extend(ties.followers.iter().map(|follower| follower.unknown));
        ties.unknowns().for_each(|i| self.is_condensed[i] = false);
        let joins_block = std::mem::take(&mut self.joins_block);
        let roles = Roles::new(&self.is_condensed, joins_block, &self.prescribed);
        let count = self.families.len();
        let reaction = &self.reaction;
        let mut diagonal = match reaction.is_empty() && storage.is_empty() {
            // Pages of zeros take no memory until they are written.
            true => vec![0.0; count],
            false => parallel::map(count, |i| entry(reaction, i) + entry(storage, i)),
        };
        for &(i, transfer) in &self.transfers {
            diagonal[i] += transfer;
        }
        ties.fold(&mut diagonal);
        self.adrift.iter().for_each(|&i| diagonal[i] = 0.0);
        (roles, diagonal)
    }

    /// The [floating parts](Equations::floating) of a steady problem, without the rest of its equations.
    pub(crate) fn floating_parts(mut self, matrix: &CsrMatrix<f64>) -> Vec<Vec<usize>> {
        self.unlumped.take_reaction(&mut self.reaction);
        let (roles, diagonal) = self.roles_and_diagonal(&[]);
        let folded = self.ties.matrix(matrix);
        let tied = folded.as_ref().unwrap_or(matrix);
        let mut parts = Parts::find(tied, &diagonal, &roles, &self.families);
        self.ties.complete(&mut parts.floating);
        parts.anchor(&self.local);
        parts.floating
    }
}

impl Equations {
    pub(crate) fn new(mut layout: Layout, matrix: &CsrMatrix<f64>, storage: StepStorage) -> Self {
        let mut unlumped = std::mem::take(&mut layout.unlumped);
        // The row sums of a positive definite matrix may be negative, but not its lumps.
        let lumps = unlumped.is_used.then(|| {
            let reactions = layout.reaction.iter().enumerate();
            (reactions.map(|(i, r)| r + entry(&storage.lumps, i))).collect::<Vec<_>>()
        });
        let storage = unlumped.take_storage(storage);
        unlumped.take_reaction(&mut layout.reaction);
        let (roles, mut diagonal) = layout.roles_and_diagonal(&storage);
        let ties = layout.ties;
        let folded = ties.matrix(matrix);
        let tied = folded.as_ref().unwrap_or(matrix);
        let (mut parts, couplings) = parallel::join(
            || Parts::find(tied, &diagonal, &roles, &layout.families),
            || match layout.outflow {
                Some(_) => Couplings::default(),
                None => Couplings::new(matrix, &layout.families),
            },
        );
        ties.complete(&mut parts.floating);
        let is_held_by_local_terms = parts.anchor(&layout.local);
        for &(i, conductance) in &parts.springs {
            diagonal[i] = conductance;
        }
        let structure = structure_with(layout.structure, lumps.as_ref().unwrap_or(&diagonal));
        Self {
            is_held_by_local_terms,
            stiffness: stiffness(tied, &diagonal),
            basis: Basis::new(parts.parents),
            least_conductance: parts.least_conductance,
            floating: parts.floating,
            springs: parts.springs,
            families: layout.families,
            coarse_space: layout.coarse_space,
            reaction: layout.reaction,
            roles,
            ties,
            structure,
            diagonal,
            couplings,
            outflow: layout.outflow,
            storage,
            unlumped,
        }
    }

    /// What the solver and the test of success need, for another matrix and diagonal that include the
    /// ties. These equations have no residual.
    pub(super) fn retuned(
        &self,
        tied: &CsrMatrix<f64>,
        mut diagonal: Vec<f64>,
        structure: Structure,
    ) -> Self {
        let parts = Parts::find(tied, &diagonal, &self.roles, &self.families);
        for &(i, conductance) in &parts.springs {
            diagonal[i] = conductance;
        }
        Self {
            roles: self.roles.clone(),
            ties: self.ties.clone(),
            families: self.families.clone(),
            coarse_space: self.coarse_space.clone(),
            structure: match self.unlumped.is_used {
                true => structure,
                false => structure_with(structure, &diagonal),
            },
            floating: Vec::new(),
            is_held_by_local_terms: false,
            stiffness: stiffness(tied, &diagonal),
            diagonal,
            least_conductance: parts.least_conductance,
            basis: Basis::new(parts.parents),
            couplings: Couplings::default(),
            outflow: None,
            reaction: Vec::new(),
            storage: Vec::new(),
            unlumped: Unlumped::default(),
            springs: Vec::new(),
        }
    }

    /// Whether each unknown is free of a prescribed value and of ties, either of which can make it jump.
    pub(crate) fn unconstrained(&self) -> Vec<bool> {
        let unknowns = 0..self.diagonal.len();
        let mut is_free: Vec<_> = unknowns.map(|i| !self.roles.is_prescribed(i)).collect();
        self.ties.unknowns().for_each(|i| is_free[i] = false);
        if self.unlumped.spreads_jumps(&is_free) {
            is_free.fill(false);
        }
        is_free
    }

    /// Gives the prescribed unknowns and the followers of ties their values.
    pub(super) fn impose(&self, forcing: Forcing<'_>, u: &mut Values) {
        (forcing.prescribed.iter()).for_each(|&(i, value)| u.set(i, value));
        self.ties.impose(forcing.jumps, u);
    }

    /// R(u), with the scheme's own matrix.
    pub(crate) fn residual(&self, forcing: Forcing<'_>, u: &Values) -> Residual {
        let local = Local::default();
        match &self.outflow {
            // The first guess of a steady solve is often a constant, which A maps to zero.
            _ if u.is_offset() => self.residual_with(forcing, u, &local, |_| (0.0, 0.0)),
            Some(outflow) => self.residual_with(forcing, u, &local, |i| outflow(i, u)),
            None => self.residual_with(forcing, u, &local, |i| self.couplings.outflow(i, u)),
        }
    }

    /// R(u) for a nonlinear scheme, from its A(u) and, if it gives them, the outflows (A(u) u)_i.
    /// A(u) need not map constants to zero, so its product cannot be taken from differences.
    pub(super) fn nonlinear_residual(
        &self,
        forcing: Forcing<'_>,
        u: &Values,
        local: &Local,
        matrix: &CsrMatrix<f64>,
        outflows: Option<&[f64]>,
    ) -> Residual {
        let products = |i: usize| row(matrix, i).map(|(j, a)| a * u.value(j));
        let mut residual = self.residual_with(forcing, u, local, |i| {
            let outflow = outflows.map_or_else(|| products(i).sum(), |outflows| outflows[i]);
            let sizes = row(matrix, i).map(|(j, a)| (a * u.difference(j, i)).abs());
            (outflow, sizes.sum())
        });
        if outflows.is_none() {
            residual.round_off = parallel::map(u.len(), |i| {
                4.0 * f64::EPSILON * products(i).map(f64::abs).sum::<f64>()
                    + entry(&local.round_off, i)
            });
            self.ties.fold(&mut residual.round_off);
        }
        residual
    }

    /// Whether no datum is negative, so that a scheme which promises it has no negative value.
    pub(super) fn has_positive_data(&self, forcing: Forcing<'_>) -> bool {
        let mut inflow = forcing.load.to_vec();
        for exchange in forcing.exchanges {
            inflow[exchange.unknown] += exchange.transfer * exchange.ambient;
        }
        let stored = |i| (forcing.origin).map_or(0.0, |u| entry(&self.storage, i) * u.value(i));
        (0..inflow.len()).for_each(|i| inflow[i] += stored(i));
        self.ties.fold(&mut inflow);
        let mut free = (0..inflow.len()).filter(|&i| !self.roles.is_prescribed(i));
        forcing.prescribed.iter().all(|&(_, value)| value >= 0.0)
            && forcing.jumps.iter().all(|&jump| jump == 0.0)
            && free.all(|i| self.diagonal[i] >= 0.0 && inflow[i] >= 0.0)
    }

    /// `outflow(i)` gives the term of diffusion, and the sum of the sizes of its parts.
    pub(super) fn residual_with(
        &self,
        forcing: Forcing<'_>,
        u: &Values,
        local: &Local,
        outflow: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> Residual {
        let mut rows = parallel::map(u.len(), |i| {
            let (outflow, diffusion) = outflow(i);
            let reaction = entry(&self.reaction, i);
            let source = forcing.load[i] - reaction * u.offset();
            let reacted = reaction * u.above(i, u.offset());
            let stored = (forcing.origin).map_or(0.0, |origin| {
                entry(&self.storage, i) * u.increment(i, origin)
            });
            RowBalance {
                residual: source - outflow - reacted - stored,
                diffusion,
                supply: source.abs() + reacted.abs() + stored.abs(),
            }
        });
        for ((row, outflow), size) in rows.iter_mut().zip(&local.outflows).zip(&local.sizes) {
            row.residual -= outflow;
            row.supply += size;
        }
        let mut round_off = local.round_off.clone();
        self.ties.fold(&mut round_off);
        let springs = self.springs.iter().map(|&(unknown, transfer)| Exchange {
            unknown,
            transfer,
            ambient: u.offset(),
        });
        for exchange in forcing.exchanges.iter().copied().chain(springs) {
            let outflow = exchange.transfer * u.above(exchange.unknown, exchange.ambient);
            rows[exchange.unknown].residual -= outflow;
            rows[exchange.unknown].supply += outflow.abs();
        }
        Residual {
            stored: self.unlumped.subtract(forcing, u, &mut rows),
            unfolded: self.ties.fold_rows(&mut rows, u),
            rows,
            round_off,
        }
    }
}

/// |a_ii| + |d_i|.
fn stiffness(matrix: &CsrMatrix<f64>, diagonal: &[f64]) -> Vec<f64> {
    parallel::map(diagonal.len(), |i| {
        diagonal_entry(matrix, i).abs() + diagonal[i].abs()
    })
}

/// The structure of a matrix, once a diagonal is added.
pub(super) fn structure_with(structure: Structure, diagonal: &[f64]) -> Structure {
    match structure {
        Structure::PositiveDefinite if diagonal.iter().any(|&d| d < 0.0) => Structure::Symmetric,
        structure => structure,
    }
}

/// An entry of a vector that is empty when it is all zero.
#[inline]
pub(super) fn entry(vector: &[f64], i: usize) -> f64 {
    vector.get(i).copied().unwrap_or(0.0)
}
