//! What follows from an exact solution: its gradient, its flux and the source that makes it one.

use std::collections::BTreeMap;

use polyflux_analysis::Exact;
use polyflux_catalog::{Manufactured, scalar_field, vector_field};
use polyflux_core::{Field, Region, Symmetry, Vector};
use polyflux_formula::{Formula, FormulaError};
use polyflux_mesh::CellId;

use super::cells::Cells;
use super::data::{Data, components, rows};
use super::keys::COEFFICIENTS;
use super::velocity::computed_flow;
use crate::document::Entry;
use crate::error::{CaseError, Result};

/// The coefficients that `[equation]` or one region gives.
pub(super) struct Section<'a> {
    pub(super) table: &'a Entry,
    pub(super) data: Vec<(&'static str, Data)>,
}

impl Section<'_> {
    pub(super) fn get(&self, key: &str) -> Option<&Data> {
        self.data
            .iter()
            .find(|(given, _)| *given == key)
            .map(|(_, data)| data)
    }
}

/// Cells that take each coefficient from the same section.
struct Zone<'a> {
    cells: Vec<CellId>,
    sections: [&'a Section<'a>; COEFFICIENTS.len()],
}

impl Zone<'_> {
    fn section(&self, key: &str) -> &Section<'_> {
        self.sections[COEFFICIENTS
            .iter()
            .position(|&known| known == key)
            .unwrap_or(0)]
    }

    /// The formulas of a coefficient, if it is given.
    fn formulas(&self, key: &str) -> Result<Option<&[Formula]>> {
        let section = self.section(key);
        match section.get(key) {
            None => Ok(None),
            Some(Data::Formulas(formulas)) => Ok(Some(formulas)),
            Some(data) => {
                let what = match data {
                    Data::Function(_) => "a function",
                    _ => "cell-wise data",
                };
                let failure = section.table.require(key)?.error(format!(
                    "{what} cannot be differentiated to go with `exact`"
                ));
                Err(failure.with_help(
                    "give `exact` as a formula, and the source and any boundary flux yourself",
                ))
            }
        }
    }

    fn scalar(&self, key: &str, default: f64) -> Result<Formula> {
        Ok(self
            .formulas(key)?
            .map_or(default.into(), |formulas| formulas[0].clone()))
    }

    /// H, unless it is not given, or a region's capacity takes the place of the equation's H.
    fn storage(&self) -> Result<Option<Formula>> {
        let is_regional = |key: &str| self.section(key).table.key.contains('.');
        if is_regional("capacity") && !is_regional("storage") {
            return Ok(None);
        }
        Ok((self.formulas("storage")?).map(|formulas| formulas[0].clone()))
    }

    /// u, with the coefficients that make its flux.
    fn manufactured<const D: usize>(&self) -> Result<Manufactured<D>> {
        if let Some(flow) = computed_flow(self.section("velocity").table) {
            let failure = flow.error("a computed flow cannot be differentiated to go with `exact`");
            return Err(failure.with_help("give the source and any boundary flux yourself"));
        }
        let u = Manufactured::new(self.scalar("exact", 0.0)?);
        let velocity = self.formulas("velocity")?.map(components);
        let u = velocity.into_iter().fold(u, Manufactured::velocity);
        let u = self
            .formulas("diffusion")?
            .map(rows)
            .into_iter()
            .fold(u, Manufactured::diffusion);
        Ok(self
            .formulas("flux_source")?
            .map(components)
            .into_iter()
            .fold(u, Manufactured::flux_source))
    }

    fn checked<T>(&self, derived: Result<T, FormulaError>) -> Result<T> {
        derived.map_err(|error| self.section("exact").table.blame(error))
    }
}

/// An exact solution that may have another formula in each region.
pub(super) struct KnownSolution<'a> {
    zones: Vec<Zone<'a>>,
}

impl<'a> KnownSolution<'a> {
    /// None if no section has `exact`. The first section is `[equation]`.
    pub(super) fn new(sections: &'a [Section<'a>], mesh: &dyn Cells) -> Result<Option<Self>> {
        if sections
            .iter()
            .all(|section| section.get("exact").is_none())
        {
            return Ok(None);
        }
        let mut givers = vec![[0u32; COEFFICIENTS.len()]; mesh.count()];
        for (s, section) in sections.iter().enumerate().skip(1) {
            let group = mesh.group(&section.table.name)?;
            for (k, key) in COEFFICIENTS
                .iter()
                .enumerate()
                .filter(|(_, key)| section.get(key).is_some())
            {
                for cell in group.members() {
                    if let earlier @ 1.. = std::mem::replace(&mut givers[cell.index()][k], s as u32)
                    {
                        let other = &sections[earlier as usize].table.name;
                        return Err(section
                            .table
                            .require(key)?
                            .error(format!("region `{other}` gives `{key}` in cell {cell} too")));
                    }
                }
            }
        }
        let mut cells_by_givers = BTreeMap::<_, Vec<_>>::new();
        // Neighbours in the order mostly lie in one zone, so each run of them is looked up once.
        let mut next = 0;
        for run in givers.chunk_by(|a, b| a == b) {
            let cells = cells_by_givers.entry(run[0]).or_default();
            cells.extend((next..next + run.len()).map(CellId::new));
            next += run.len();
        }
        let zone = |(givers, cells): ([u32; COEFFICIENTS.len()], _)| Zone {
            cells,
            sections: givers.map(|s| &sections[s as usize]),
        };
        let zones: Vec<_> = cells_by_givers.into_iter().map(zone).collect();
        match zones
            .iter()
            .find(|zone| zone.section("exact").get("exact").is_none())
        {
            Some(Zone { cells, .. }) => {
                let place = mesh.place(cells[0]);
                let failure = CaseError::input(format!(
                    "some regions give `exact`, but cell {} at {place} has none",
                    cells[0]
                ));
                Err(failure.with_help("give `exact` in [equation] for the rest of the mesh"))
            }
            None => Ok(Some(Self { zones })),
        }
    }

    pub(super) fn exact<const D: usize>(&self) -> Result<Exact<D>> {
        let exact =
            |zone: &Zone| zone.checked(Manufactured::<D>::new(zone.scalar("exact", 0.0)?).exact());
        self.piecewise(&exact, Exact::region)
    }

    pub(super) fn value<const D: usize>(&self) -> Result<Field<f64, D>> {
        self.piecewise(
            &|zone| zone.scalar("exact", 0.0).map(scalar_field),
            Field::region,
        )
    }

    /// u(start) − θ u(end).
    pub(super) fn initial<const D: usize>(
        &self,
        theta: f64,
        [start, end]: [f64; 2],
    ) -> Result<Field<f64, D>> {
        let initial = |zone: &Zone| {
            let u = zone.scalar("exact", 0.0)?;
            Ok(scalar_field(u.at_time(start) - u.at_time(end) * theta))
        };
        self.piecewise(&initial, Field::region)
    }

    pub(super) fn flux<const D: usize>(&self) -> Result<Field<Vector<D>, D>> {
        self.piecewise(
            &|zone| {
                zone.checked(zone.manufactured::<D>()?.flux())
                    .map(vector_field)
            },
            Field::region,
        )
    }

    /// The source that makes u a solution, wherever none is given.
    pub(super) fn source<const D: usize>(
        &self,
        is_transient: bool,
        symmetry: Option<Symmetry>,
    ) -> Result<Field<f64, D>> {
        let source = |zone: &Zone| {
            if let Some(given) = zone.section("source").get("source") {
                return Ok(given.scalar());
            }
            let capacity = if is_transient {
                zone.scalar("capacity", 1.0)?
            } else {
                0.0.into()
            };
            let u = zone.manufactured::<D>()?;
            let u = match (symmetry, zone.formulas("thickness")?) {
                (Some(symmetry), _) => u.symmetry(symmetry),
                (None, Some(formulas)) => u.thickness(formulas[0].clone()),
                (None, None) => u,
            };
            let u = u.capacity(capacity).reaction(zone.scalar("reaction", 0.0)?);
            let u = match zone.storage()?.filter(|_| is_transient) {
                Some(storage) => u.storage(storage),
                None => u,
            };
            zone.checked(u.source()).map(scalar_field)
        };
        self.piecewise(&source, Field::region)
    }

    fn piecewise<T, const D: usize>(
        &self,
        piece: &dyn Fn(&Zone) -> Result<T>,
        add: fn(T, Region<D>, T) -> T,
    ) -> Result<T> {
        let mut all = piece(&self.zones[0])?;
        for zone in &self.zones[1..] {
            all = add(all, Region::Cells(zone.cells.clone()), piece(zone)?);
        }
        Ok(all)
    }
}
