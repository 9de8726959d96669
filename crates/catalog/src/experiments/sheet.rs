//! An experiment, and the sheet on which it writes its results.

use polyflux_core::{Problem, Scheme, Solution, solve};
use polyflux_mesh::Mesh;
use polyflux_plot::{FieldPlot, Picture, PlotError};

use super::claim::{Claim, Expected, Origin};
use super::report::{Figure, Reproduction, Table};
use crate::error::Result;

/// How far an experiment refines its meshes. A claim has the same tolerance at every size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Size {
    /// Just enough to show the orders. Claims about finer meshes are left out.
    Coarse,
    /// Enough for every claim.
    #[default]
    Default,
    /// On to the papers' finest meshes.
    Full,
}

/// A published experiment that can be run again.
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    pub(super) source: &'static str,
    pub(super) description: &'static str,
    /// The names of the wrong inputs that `run` can take. Between them they make each claim fail.
    pub(super) wrong_inputs: &'static [&'static str],
    pub(super) run: fn(&mut Sheet<'_>) -> Result<()>,
}

impl Experiment {
    /// Its name on the command line.
    pub fn name(&self) -> &str {
        self.name
    }

    /// A few words on its subject.
    pub fn title(&self) -> &str {
        self.title
    }

    /// Its paper.
    pub fn source(&self) -> &str {
        self.source
    }

    /// What it does, and what should come out.
    pub fn description(&self) -> &str {
        self.description
    }

    /// Runs it, and judges its claims. A claim that fails is a result, not an error.
    pub fn run(&self, size: Size) -> Result<Reproduction> {
        self.run_on(size, None, None)
    }

    /// Runs it with another scheme wherever it compares the one called `name` in 2D, and holds that
    /// scheme to the same claims.
    pub fn run_replacing(
        &self,
        size: Size,
        name: &str,
        scheme: &dyn Scheme<2>,
    ) -> Result<Reproduction> {
        self.run_on(size, Some((name, scheme)), None)
    }

    /// Runs it once on each of some wrong inputs, to show that its claims can fail.
    #[doc(hidden)]
    pub fn run_wrongly(&self, size: Size) -> Result<Vec<Reproduction>> {
        let inputs = self.wrong_inputs.iter();
        inputs
            .map(|&input| self.run_on(size, None, Some(input)))
            .collect()
    }

    fn run_on<'a>(
        &self,
        size: Size,
        replacement: Option<Named<'a, 2>>,
        wrong_input: Option<&'static str>,
    ) -> Result<Reproduction> {
        let mut sheet = Sheet {
            experiment: self.name,
            size,
            replacement,
            wrong_input,
            origin: Origin::Paper,
            results: Reproduction::default(),
        };
        (self.run)(&mut sheet)?;
        Ok(sheet.results)
    }
}

/// A scheme, under the name by which claims know it.
pub(super) type Named<'a, const D: usize> = (&'a str, &'a dyn Scheme<D>);

/// The wrong input of [`Sheet::problem`].
pub(super) const WRONG_PROBLEM: &str = "a reaction that the exact solution lacks";

/// An experiment under way.
pub(super) struct Sheet<'a> {
    experiment: &'static str,
    pub(super) size: Size,
    replacement: Option<Named<'a, 2>>,
    wrong_input: Option<&'static str>,
    /// That of the claims being made.
    origin: Origin,
    results: Reproduction,
}

impl<'a> Sheet<'a> {
    /// The leading `values` that suit the size: so many when it is coarse, so many by default, and all when it is full.
    pub(super) fn levels<'v, T>(&self, values: &'v [T], coarse: usize, default: usize) -> &'v [T] {
        match self.size {
            Size::Coarse => &values[..coarse],
            Size::Default => &values[..default],
            Size::Full => values,
        }
    }

    /// Whether this run takes the wrong input of this name.
    pub(super) fn is_wrong(&self, input: &str) -> bool {
        self.wrong_input == Some(input)
    }

    /// A problem or, as a wrong input, another to which no scheme's errors converge.
    pub(super) fn problem<const D: usize>(&self, problem: &Problem<D>) -> Problem<D> {
        match self.is_wrong(WRONG_PROBLEM) {
            true => problem.clone().reaction(50.0),
            false => problem.clone(),
        }
    }

    /// Makes claims that are not the paper's.
    pub(super) fn with_origin<T>(
        &mut self,
        origin: Origin,
        claims: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.origin, origin);
        let result = claims(self);
        self.origin = outer;
        result
    }

    /// A scheme, or its replacement.
    pub(super) fn pick<'s>(&self, scheme: &'s dyn Scheme<2>) -> Named<'s, 2>
    where
        'a: 's,
    {
        self.replacement
            .filter(|(name, _)| *name == scheme.name())
            .unwrap_or((scheme.name(), scheme))
    }

    /// Solves with a scheme, or its replacement.
    pub(super) fn solve(
        &self,
        scheme: &dyn Scheme<2>,
        mesh: &Mesh<2>,
        problem: &Problem<2>,
    ) -> Result<Solution<2>> {
        Ok(solve(self.pick(scheme).1, mesh, &self.problem(problem))?)
    }

    pub(super) fn claim(
        &mut self,
        claim: impl Into<String>,
        expected: Expected,
        measured: impl Into<Option<f64>>,
    ) {
        let measured = measured.into().unwrap_or(f64::NAN);
        self.results.claims.push(Claim::judge(
            self.experiment,
            self.origin,
            claim.into(),
            expected,
            measured,
        ));
    }

    pub(super) fn table(
        &mut self,
        caption: impl Into<String>,
        columns: &[&str],
        rows: Vec<Vec<String>>,
    ) {
        let columns = columns.iter().map(|&column| column.into()).collect();
        self.results.tables.push(Table {
            caption: caption.into(),
            columns,
            rows,
        });
    }

    pub(super) fn figure(
        &mut self,
        caption: impl Into<String>,
        picture: std::result::Result<Picture, PlotError>,
    ) -> Result<()> {
        self.results.figures.push(Figure {
            caption: caption.into(),
            picture: picture?,
        });
        Ok(())
    }

    /// Draws the cell values of a solution.
    pub(super) fn draw(&mut self, caption: &str, solution: &Solution<2>) -> Result<()> {
        self.figure(
            caption,
            FieldPlot::new(solution.mesh(), solution.values())
                .label("u")
                .draw(),
        )
    }
}
