//! `polyflux study`.

use std::path::Path;

use polyflux_analysis::{Outcome, Run, Series};
use polyflux_case::command::{bad_input, failed};

use super::context::Context;
use crate::Result;

pub(super) fn run(context: &Context, path: &Path) -> Result<()> {
    let summary = context.runner.study(&context.case(path)?)?;
    let mut text = summary.convergence().to_string();
    for path in summary.outputs() {
        text += &format!("\nwrote {path}");
    }
    context.console.print(&summary, text)?;

    let series = summary.convergence().series();
    let outcomes = || series.iter().flat_map(Series::runs).map(Run::outcome);
    if outcomes().any(|outcome| matches!(outcome, Outcome::Failed { .. })) {
        Err(failed("some solves of the study failed"))
    } else if outcomes().any(|outcome| matches!(outcome, Outcome::Solved { .. })) {
        Ok(())
    } else {
        Err(bad_input("every scheme refused every mesh"))
    }
}
