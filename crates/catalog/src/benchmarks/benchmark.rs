//! One test of a benchmark.

use polyflux_analysis::Exact;
use polyflux_core::{Driver, Material, Point, Problem, Region, Scheme, SolveError};
use polyflux_mesh::{Mesh, Vector};

use super::quantities;
use super::table::BenchmarkTable;
use crate::error::{CatalogError, Result};
use crate::problems::NamedProblem;

/// One test of a public benchmark, for any scheme, on generated meshes or on the benchmark's own.
///
/// ```
/// # use polyflux_core::Driver;
/// # use polyflux_schemes::Hmm;
/// let test = polyflux_catalog::benchmark::<2>("fvca5-7")?;
/// let table = test.run(&Driver::new(), &Hmm::default(), &test.meshes()?)?;
/// assert!(table.rows()[0].get("erl2").is_some_and(|error| error < 1e-10), "{table}");
/// # Ok::<(), polyflux_catalog::CatalogError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Benchmark<const D: usize> {
    named: NamedProblem<D>,
    sizes: &'static [usize],
    /// A point whose cell holds a source of integral 1.
    source: Option<Point<D>>,
}

impl<const D: usize> Benchmark<D> {
    pub(super) fn new(named: NamedProblem<D>, sizes: &'static [usize]) -> Self {
        Self {
            named,
            sizes,
            source: None,
        }
    }

    pub(super) fn with_source_at(self, point: Point<D>) -> Self {
        Self {
            source: Some(point),
            ..self
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        self.named.name()
    }

    /// One line on what it is, and on which meshes the benchmark runs it.
    pub fn description(&self) -> &str {
        self.named.description()
    }

    /// Its solution, if that is known.
    pub fn exact(&self) -> Option<&Exact<D>> {
        self.named.exact()
    }

    /// A generated mesh of the benchmark's kind, with about n cells a side.
    pub fn mesh(&self, n: usize) -> Result<Mesh<D>> {
        self.named.mesh(n)
    }

    /// A few generated meshes with their names, from coarse to fine.
    pub fn meshes(&self) -> Result<Vec<(String, Mesh<D>)>> {
        self.sizes
            .iter()
            .map(|&n| Ok((format!("n = {n}"), self.mesh(n)?)))
            .collect()
    }

    /// Its data on a mesh, which must be of its domain. Each cell takes the material of its centroid.
    pub fn problem(&self, mesh: &Mesh<D>) -> Result<Problem<D>> {
        let own = self.mesh(2)?.bounding_box();
        let given = mesh.bounding_box();
        let wrong_domain = || CatalogError::WrongDomain {
            benchmark: self.name().into(),
            lower: own.lower().into(),
            upper: own.upper().into(),
        };
        // FVCA6's random meshes move the boundary by up to a fifth of a cell.
        let is_near =
            |gap: Vector<D>| gap.component_div(&(own.upper() - own.lower())).amax() < 0.15;
        if !(is_near(given.lower() - own.lower()) && is_near(given.upper() - own.upper())) {
            return Err(wrong_domain());
        }
        let problem = self.named.problem().clone();
        let Some(point) = self.source else {
            return Ok(problem);
        };
        let cell = mesh.locate(point).ok_or_else(wrong_domain)?;
        Ok(problem.region(
            Region::Cells(vec![cell.id()]),
            Material::new().source(1.0 / cell.measure()),
        ))
    }

    /// Solves on each named mesh, from coarse to fine. A scheme's refusal or failure is recorded in
    /// the table; a fault in the data or the options is an error.
    #[inline(never)]
    pub fn run(
        &self,
        driver: &Driver,
        scheme: &dyn Scheme<D>,
        meshes: &[(String, Mesh<D>)],
    ) -> Result<BenchmarkTable> {
        let mut table = BenchmarkTable::new(self.name(), scheme.name());
        for (name, mesh) in meshes {
            let quantities = match driver.solve(scheme, mesh, &self.problem(mesh)?) {
                Ok(solution) => Ok(quantities::of(&solution, self.exact())?),
                Err(error @ (SolveError::Problem(_) | SolveError::InvalidOption { .. })) => {
                    return Err(error.into());
                }
                Err(error) => Err(error.to_string()),
            };
            table.push(name, mesh, quantities);
        }
        Ok(table)
    }
}
