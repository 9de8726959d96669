//! Smoothed aggregation multigrid, by families of unknowns.
//!
//! Aggregates and interpolation use only the negative couplings within a family. Smoothing and
//! Galerkin products use the whole matrix.
//!
//! The smoother is Gauss–Seidel, until a solve finds it too weak and asks for incomplete factors.
//!
//! Smoothed interpolation turns convection into central differences on ever larger cells, on which
//! Gauss–Seidel diverges. From the level where that would happen, aggregates are small and
//! interpolation is constant, which keeps an M-matrix one, and Krylov steps make up for its error.

mod aggregates;
mod galerkin;
mod incomplete;
mod k_cycle;
mod pairs;
mod prolongation;
mod restriction;
mod slivers;
mod smoother;
mod strength;

use aggregates::Aggregates;
use galerkin::galerkin;
use incomplete::Incomplete;
use k_cycle::KCycle;
use pairs::pairs_of_pairs;
use prolongation::Smoothed;
use restriction::{Restriction, Transfer};
use slivers::Slivers;
use smoother::{Guess, Leave, relax, settle};
use strength::Strength;

use crate::buffer::zeros;
use crate::direct::{Factor, Plan};
use crate::error::SolverError;
use crate::operator::Structure;
use crate::shared::Shared;
use crate::sparse::{Rows, Split};
use crate::system::System;
use crate::vector::golden_fraction;

/// A matrix with at most this many rows is factorised.
const COARSEST: usize = 1000;

/// Interpolation from aggregates has more energy than the errors it stands for, so its correction
/// falls short. This factor saves about one iteration in fifteen. A cycle stays positive definite
/// while the product of the factors is below two, over levels that are visited once.
const STRETCH: f64 = 1.1;

/// The multigrid preconditioner M⁻¹, which is symmetric and positive definite if the matrix is.
pub(crate) struct Hierarchy {
    levels: Vec<Level>,
    /// The factors of the last matrix, unless it is so diagonal that smoothing solves it.
    coarsest: Option<Factor>,
    z: Vec<Shared>,
}

impl Hierarchy {
    pub(crate) fn new(system: &System) -> Result<Self, SolverError> {
        let mut levels: Vec<Level> = Vec::new();
        let mut convective = system.convective;
        let mut given = system.coarse_space.as_ref().filter(|space| space.width > 0);
        let first = usize::from(given.is_some());
        let coarsest = loop {
            let (matrix, families) = match levels.last() {
                Some(level) => (&level.coarse, &level.families),
                None => (&system.matrix, &system.families),
            };
            if matrix.rows() <= COARSEST {
                break Some(Plan::new(matrix, system.structure)?.factorize(None)?);
            }
            if levels.is_empty() {
                system.check_diagonal()?;
            }
            if let Some(space) = given.take() {
                let restriction = Restriction::new(space);
                let coarse = Split::new(&galerkin(&restriction, matrix, space), convective);
                levels.push(Level::new(restriction, coarse, vec![0; space.width]));
                continue;
            }
            let mut level = None;
            if !convective {
                level = Level::smoothed(matrix, families, levels.len() == first);
                convective = system.structure == Structure::General
                    && level.as_mut().is_some_and(Level::is_unstable);
            }
            if convective {
                drop(level);
                level = Level::paired(matrix, families);
            }
            let Some(mut level) = level else { break None };
            // Where families are tied to each other, more sweeps do not help.
            let single = || families.iter().all(|&family| family == families[0]);
            if levels.is_empty() && system.structure == Structure::PositiveDefinite && single() {
                level.slivers = Slivers::new(matrix);
            }
            levels.push(level);
        };
        (levels.iter_mut()).for_each(|level| level.coarse.drop_index());
        Ok(Self {
            levels,
            coarsest,
            z: Shared::zeros(system.matrix.rows()),
        })
    }

    /// Whether some level was built for convection.
    pub(crate) fn is_convective(&self) -> bool {
        self.levels
            .iter()
            .any(|level| matches!(level.visits, Visits::Krylov(_)))
    }

    /// Smooths by incomplete factors from now on, and says whether the finest level has any.
    pub(crate) fn strengthen(&mut self, matrix: &Split) -> bool {
        let mut matrix = matrix;
        for (depth, level) in self.levels.iter_mut().enumerate() {
            level.factors = Incomplete::new(matrix, depth == 0);
            if level.factors.is_none() {
                break;
            }
            matrix = &level.coarse;
        }
        self.levels
            .first()
            .is_some_and(|level| level.factors.is_some())
    }

    /// Goes back to Gauss–Seidel.
    pub(crate) fn weaken(&mut self) {
        (self.levels.iter_mut()).for_each(|level| level.factors = None);
    }

    /// Returns z = M⁻¹r and r · z, and sets t = Az.
    pub(crate) fn apply(&mut self, matrix: &Split, r: &[f64], t: &mut [f64]) -> (&[Shared], f64) {
        let equation = Equation {
            matrix,
            b: r,
            x: &self.z,
            work: t,
        };
        let product = cycle(
            equation,
            Guess::Zero,
            Leave::Image,
            &mut self.levels,
            &mut self.coarsest,
        );
        (&self.z, product)
    }
}

/// The way down from one matrix to the next.
struct Level {
    /// The smoother of the finer matrix, in place of Gauss–Seidel.
    factors: Option<Incomplete>,
    /// The rows of the finer matrix that get more sweeps.
    slivers: Option<Slivers>,
    restriction: Box<dyn Transfer>,
    coarse: Split,
    /// The family of each coarse unknown.
    families: Vec<u8>,
    visits: Visits,
    /// The factor on the coarse correction.
    stretch: f64,
    b: Vec<f64>,
    x: Vec<Shared>,
    work: Vec<f64>,
}

/// The cycles on the coarse equation for each correction.
enum Visits {
    Once,
    Twice,
    /// Two, in the best combination.
    Krylov(KCycle),
}

impl Level {
    /// Large aggregates and smoothed interpolation. `None` if no coupling is strong.
    fn smoothed(matrix: &Split, families: &[u8], finest: bool) -> Option<Self> {
        let strength = Strength::new(matrix, families);
        let aggregates = Aggregates::new(&strength);
        if aggregates.families.is_empty() {
            return None;
        }
        let prolongation = Smoothed::new(&strength, &aggregates, finest);
        // Each array is freed as soon as can be, since this is the peak of memory.
        drop((strength, aggregates.labels));
        let restriction = Restriction::new(&prolongation);
        let product = galerkin(&restriction, matrix, &prolongation);
        drop(prolongation);
        let mut level = Self::new(
            restriction,
            Split::new(&product, false),
            aggregates.families,
        );

        level.stretch = STRETCH;
        // Second visits keep the rate independent of the number of levels, and cost little
        // below the first coarse one.
        if !finest && 5 * level.coarse.entries() < 2 * matrix.entries() {
            level.visits = Visits::Twice;
        }
        Some(level)
    }

    /// Aggregates of about four unknowns and constant interpolation. `None` if too few unknowns
    /// find a partner.
    fn paired(matrix: &Split, families: &[u8]) -> Option<Self> {
        let aggregates = pairs_of_pairs(matrix, families);
        if !(1..=3 * matrix.rows() / 4).contains(&aggregates.families.len()) {
            return None;
        }
        let restriction = Restriction::new(&aggregates);
        let coarse = Split::new(&galerkin(&restriction, matrix, &aggregates), true);
        let mut level = Self::new(restriction, coarse, aggregates.families);

        level.stretch = STRETCH;
        // Two visits must not cost much more than the level above them.
        if 5 * level.coarse.entries() < 3 * matrix.entries() {
            level.visits = Visits::Krylov(KCycle::new(level.coarse.rows()));
        }
        Some(level)
    }

    fn new(restriction: impl Transfer + 'static, coarse: Split, families: Vec<u8>) -> Self {
        let n = families.len();
        Self {
            factors: None,
            slivers: None,
            restriction: Box::new(restriction),
            coarse,
            families,
            visits: Visits::Once,
            stretch: 1.0,
            b: zeros(n),
            x: Shared::zeros(n),
            work: zeros(n),
        }
    }

    /// Whether the coarse matrix needs sweeps, and two of them amplify a rough error.
    fn is_unstable(&mut self) -> bool {
        // Diffusion damps the error to about a half. Once convection makes sweeps diverge, a
        // slightly faster flow makes them do so by many powers of ten.
        const GROWTH: f64 = 4.0;
        if self.coarse.rows() <= COARSEST {
            return false;
        }
        for (i, x) in self.x.iter().enumerate() {
            x.set(2.0 * golden_fraction(i) - 1.0);
        }
        self.b.fill(0.0);
        for _ in 0..2 {
            relax(
                &self.coarse,
                &self.b,
                &self.x,
                &mut self.work,
                Guess::Given,
                Leave::Nothing,
            );
        }
        !self.x.iter().all(|x| x.get().abs() < GROWTH)
    }

    fn smooth(
        &self,
        matrix: &Split,
        b: &[f64],
        x: &[Shared],
        t: &mut [f64],
        guess: Guess,
        leave: Leave,
    ) -> f64 {
        match &self.factors {
            Some(factors) => {
                factors.relax(matrix, b, x, t, guess);
                settle(matrix, b, x, t, leave)
            }
            None => relax(matrix, b, x, t, guess, leave),
        }
    }

    /// Sets x to an approximate solution of the coarse equation.
    fn solve(&mut self, coarser: &mut [Level], coarsest: &mut Option<Factor>) {
        let guesses: &[Guess] = match &mut self.visits {
            _ if coarser.is_empty() => &[Guess::Zero],
            Visits::Once => &[Guess::Zero],
            Visits::Twice => &[Guess::Zero, Guess::Given],
            Visits::Krylov(steps) => {
                return steps.solve(&self.coarse, &mut self.b, &self.x, coarser, coarsest);
            }
        };
        for &guess in guesses {
            let equation = Equation {
                matrix: &self.coarse,
                b: &self.b,
                x: &self.x,
                work: &mut self.work,
            };
            cycle(equation, guess, Leave::Nothing, coarser, coarsest);
        }
    }
}

/// Ax = b on one level.
struct Equation<'a> {
    matrix: &'a Split,
    b: &'a [f64],
    x: &'a [Shared],
    work: &'a mut [f64],
}

/// Smooths, corrects from the coarser levels, and smooths again.
fn cycle(
    equation: Equation<'_>,
    guess: Guess,
    leave: Leave,
    levels: &mut [Level],
    coarsest: &mut Option<Factor>,
) -> f64 {
    let Equation { matrix, b, x, work } = equation;
    let Some((level, coarser)) = levels.split_first_mut() else {
        let Some(factor) = coarsest else {
            return relax(matrix, b, x, work, guess, leave);
        };
        work.copy_from_slice(b);
        factor.apply(work);
        x.iter().zip(&*work).for_each(|(x, &value)| x.set(value));
        return settle(matrix, b, x, work, leave);
    };
    level.smooth(matrix, b, x, work, guess, Leave::Residual);
    if let Some(slivers) = &level.slivers {
        slivers.before(x, work);
    }
    level.restriction.restrict(work, &mut level.b);
    level.solve(coarser, coarsest);
    level
        .restriction
        .correct(x, level.stretch, &level.x, &mut level.work);
    if let Some(slivers) = &level.slivers {
        slivers.after(b, x);
    }
    level.smooth(matrix, b, x, work, Guess::Given, leave)
}
