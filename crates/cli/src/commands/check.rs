//! `polyflux check`.

use polyflux_analysis::Conformance;
use polyflux_case::command::{choose, failed, listings, named_scheme};

use super::context::Context;
use crate::Result;

pub(super) fn run(context: &Context, name: &str, only: Option<usize>) -> Result<()> {
    context.refuse_overrides()?;
    let listings = listings(context.runner);
    let listing = choose("scheme", name, &listings, |listing| &listing.name)?;
    let all = listing
        .dimensions
        .iter()
        .copied()
        .filter(|&dimension| dimension <= 3);
    let mut report = Conformance::new();
    for dimension in only.map_or_else(|| all.collect(), |dimension| vec![dimension]) {
        context
            .console
            .working(format_args!("checking {} in {dimension}D", listing.name));
        report = match dimension {
            1 => report.check(&*named_scheme::<1>(context.runner, name)?),
            2 => report.check(&*named_scheme::<2>(context.runner, name)?),
            _ => report.check(&*named_scheme::<3>(context.runner, name)?),
        };
    }
    context.console.print(&report, &report)?;
    if report.passed() {
        return Ok(());
    }
    Err(failed(format!(
        "`{}` fails {} of {} checks",
        listing.name,
        report.failures().count(),
        report.checks().len()
    )))
}
