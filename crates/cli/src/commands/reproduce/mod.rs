//! `polyflux reproduce`.

mod html;
mod tally;

use polyflux_case::command::{Columns, choose, destination, failed};
use polyflux_catalog::{Claim, Experiment, Reproduction, Size, experiments};
use serde_json::json;

use self::tally::{Tally, mark};
use super::context::Context;
use crate::Result;
use crate::arguments::Reproduce;

pub(super) fn run(context: &Context, request: &Reproduce) -> Result<()> {
    context.refuse_overrides()?;
    let all = experiments();
    if request.list {
        return list(context, &all);
    }
    let chosen: Vec<_> = match &request.names[..] {
        [] => all.iter().collect(),
        names => names
            .iter()
            .map(|name| choose("experiment", name, &all, |e| e.name()))
            .collect::<Result<_>>()?,
    };
    let path =
        destination(context.runner, Vec::new()).claim_as(&request.report, &["html", "htm"])?;
    let size = match (request.coarse, request.full) {
        (true, _) => Size::Coarse,
        (_, true) => Size::Full,
        _ => Size::Default,
    };
    let mut results = Vec::new();
    for &experiment in &chosen {
        context
            .console
            .progress(experiment.name(), results.len(), chosen.len());
        results.push((experiment, experiment.run(size)?));
    }
    context.console.working("writing the report");
    polyflux_io::write_atomically(&path, |out| write!(out, "{}", html::Report(&results)))?;

    let claims: Vec<_> = results
        .iter()
        .flat_map(|(_, result)| result.claims())
        .collect();
    let tallies = Tally::of(claims.iter().copied());
    let sentences: Vec<_> = tallies.iter().filter_map(Tally::sentence).collect();
    let text = format!(
        "{}\n{}\nwrote {}",
        table(&results),
        sentences.join("\n"),
        path.display()
    );
    context.console.print(&claims, text)?;
    match claims.iter().filter(|claim| !claim.holds()).count() {
        0 => Ok(()),
        count => Err(failed(format!("{count} of the claims do not hold"))),
    }
}

fn list(context: &Context, all: &[Experiment]) -> Result<()> {
    let mut text = Columns::default();
    all.iter()
        .for_each(|e| text.row([e.name(), e.title(), e.source()]));
    let listing: Vec<_> = all
        .iter()
        .map(|e| json!({ "name": e.name(), "title": e.title(), "source": e.source() }))
        .collect();
    context.console.print(&listing, text)
}

fn table(results: &[(&Experiment, Reproduction)]) -> Columns {
    let verdict = |claim: &Claim| if claim.holds() { "  holds" } else { "  FAILS" };
    let mut text = Columns::default();
    text.row(["", "origin", "measured", "expected", "claim"]);
    for (experiment, result) in results {
        text.row([format!(
            "{}: {} ({})",
            experiment.name(),
            experiment.title(),
            experiment.source()
        )]);
        for claim in result.claims() {
            text.row([
                verdict(claim),
                mark(claim),
                &claim.measured_text(),
                claim.expected(),
                claim.claim(),
            ]);
        }
    }
    text
}
