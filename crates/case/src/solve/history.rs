//! The figures of each time step.

use std::path::Path;

use polyflux_core::Solution;
use polyflux_io::Csv;
use polyflux_mesh::Point;

use super::plan::probe_values;
use crate::error::Result;

/// The figures of one step, each with the name of its column.
pub(super) struct Row(Vec<(String, f64)>);

impl Row {
    pub(super) fn of<const D: usize>(solution: &Solution<D>, probes: &[Point<D>]) -> Self {
        let figures = [
            ("t", solution.time()),
            ("min", solution.min()),
            ("max", solution.max()),
            ("mean", solution.mean()),
        ];
        let probes = probe_values(solution, probes);
        Self::new(figures, solution.boundary_fluxes(), probes)
    }

    fn new(figures: [(&str, f64); 4], outflows: Vec<(String, f64)>, probes: Vec<f64>) -> Self {
        let figures = figures.map(|(name, value)| (name.to_owned(), value));
        let outflows = outflows
            .into_iter()
            .map(|(name, flux)| (format!("flux {name}"), flux));
        let probes = (1..).zip(probes).map(|(i, u)| (format!("probe {i}"), u));
        Self(figures.into_iter().chain(outflows).chain(probes).collect())
    }
}

/// The figures of the steps so far, by column.
#[derive(Default)]
pub(super) struct History(Vec<(String, Vec<f64>)>);

impl History {
    pub(super) fn push(&mut self, row: Row) {
        for (i, (name, value)) in row.0.into_iter().enumerate() {
            match self.0.get_mut(i) {
                Some((_, column)) => column.push(value),
                None => self.0.push((name, vec![value])),
            }
        }
    }

    pub(super) fn write(self, path: &Path) -> Result<()> {
        let columns = self.0.into_iter();
        let csv = columns.fold(Csv::new(), |csv, (name, column)| csv.numbers(name, column));
        Ok(csv.write(path)?)
    }
}
