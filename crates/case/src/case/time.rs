//! `[time]`.

use polyflux_core::{Coupling, Field, TimeMethod, Transient};
use polyflux_formula::Parameters;

use crate::document::Entry;
use crate::error::Result;

const METHODS: [(&str, TimeMethod); 3] = [
    ("euler", TimeMethod::Euler),
    ("euler_averaged", TimeMethod::EulerAveraged),
    ("bdf2", TimeMethod::Bdf2),
];

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub(super) end: f64,
    steps: usize,
    method: TimeMethod,
    pub(super) periodic: bool,
    /// θ in u(0) − θ u(T) = `initial`.
    pub(super) coupling: f64,
}

impl Schedule {
    /// Also gives `initial`, unless `periodic` displaces it.
    pub(super) fn read<'a>(
        table: &'a Entry,
        parameters: &Parameters,
    ) -> Result<(Self, Option<&'a Entry>)> {
        let mut periodic = table.read("periodic", Entry::flag)?.unwrap_or(false);
        for rival in ["initial", "coupling"] {
            periodic = periodic && table.require_one_of(&["periodic", rival])?.is("periodic");
        }
        let coupling = table
            .read("coupling", |entry| entry.number(parameters))?
            .unwrap_or(0.0);
        let schedule = Self {
            end: table.require("end")?.positive(parameters)?,
            steps: table.require("steps")?.count(parameters, 1)?,
            method: table
                .read("method", |entry| entry.choice(&METHODS))?
                .unwrap_or_default(),
            periodic,
            coupling: if periodic { 1.0 } else { coupling },
        };
        Ok((schedule, table.get("initial").filter(|_| !periodic)))
    }

    pub(super) fn transient<const D: usize>(&self, initial: Field<f64, D>) -> Transient<D> {
        Transient::new(self.end, self.steps)
            .method(self.method)
            .coupling(Coupling::scaled(self.coupling))
            .initial(initial)
    }
}
