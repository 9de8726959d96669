//! `[adapt]`.

use polyflux_analysis::{Adapt, AdaptStep, Adapted, Stop};
use serde::Serialize;

use crate::case::Case;
use crate::error::Result;
use crate::text::{counted, digits};

pub(super) fn read(case: &Case, dimension: usize) -> Result<Option<Adapt>> {
    let Some(table) = case.get("adapt") else {
        return Ok(None);
    };
    if dimension != 2 || case.get("time").is_some() {
        return Err(table.error("meshes adapt to steady problems in two dimensions only"));
    }
    let parameters = &case.parameters;
    let mut adapt = Adapt::new(table.require("tolerance")?.positive(parameters)?);
    if let Some(entry) = table.get("max_cells") {
        adapt = adapt.max_cells(entry.count(parameters, 1)?);
    }
    if let Some(entry) = table.get("max_steps") {
        adapt = adapt.max_steps(entry.count(parameters, 0)?);
    }
    if let Some(entry) = table.get("fraction") {
        adapt = adapt.fraction(entry.positive(parameters)?);
    }
    Ok(Some(adapt))
}

/// How the refinement went.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Adaptation {
    pub(super) converged: bool,
    stop: Stop,
    steps: Vec<AdaptStep>,
}

impl Adaptation {
    pub(super) fn of(adapted: &Adapted) -> Self {
        Self {
            converged: adapted.is_converged(),
            stop: adapted.stop(),
            steps: adapted.steps().to_vec(),
        }
    }

    pub(super) fn text(&self) -> String {
        let outcome = match self.stop {
            Stop::Tolerance => "the tolerance was met",
            Stop::MaxCells => "the tolerance was not met within `max_cells`",
            Stop::MaxSteps => "the tolerance was not met within `max_steps`",
            _ => "the tolerance was not met before cells became too small to cut",
        };
        let start = self.steps.first().map(|step| {
            format!(
                ", from {} and a relative bound of {}",
                counted(step.cells(), "cell"),
                digits(step.relative(), 3)
            )
        });
        format!(
            "{outcome}: {}{}",
            counted(self.steps.len(), "solve"),
            start.unwrap_or_default()
        )
    }
}
