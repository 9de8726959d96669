//! The report of `reproduce`: one page that needs no other file.

use std::fmt::{self, Display, Formatter};

use base64::prelude::{BASE64_STANDARD, Engine};
use polyflux_catalog::{Experiment, Figure, Reproduction, Table};
use quick_xml::escape::escape;

use super::tally::{Tally, mark};

/// A picture whose SVG is longer than this goes in as pixels, which browsers draw faster.
const LONGEST_SVG: usize = 200_000;

pub(super) struct Report<'a>(pub(super) &'a [(&'a Experiment, Reproduction)]);

/// Escaped text, with what stands between backticks as code.
fn prose(text: &str) -> String {
    let part = |(i, part)| {
        if i % 2 == 1 {
            format!("<code>{}</code>", escape(part))
        } else {
            escape(part).into_owned()
        }
    };
    text.split('`').enumerate().map(part).collect()
}

fn badge(holds: bool, text: &str) -> String {
    format!(
        r#"<span class="{}">{text}</span>"#,
        if holds { "holds" } else { "fails" }
    )
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let claims = self.0.iter().flat_map(|(_, result)| result.claims());
        let totals: Vec<_> = Tally::of(claims)
            .iter()
            .filter_map(|tally| Some(badge(tally.holds(), &tally.sentence()?)))
            .collect();
        writeln!(
            f,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Published experiments, reproduced by Polyflux</title>
<style>{}</style>
<h1>Published experiments, reproduced</h1>
<p>{}</p>
<p>Polyflux {} ran each experiment, and computed each verdict from the figure that it measured. Each row names its origin.
<b>Paper</b>: the paper states it, as a theorem or a result. <b>Reference</b>: it is a value from an independent
implementation, or the count of a mesh. <b>Own</b>: it goes beyond the paper, or records where Polyflux finds otherwise.</p>
<table><tr><th>Experiment<th>Source<th>Paper<th>Reference<th>Own"#,
            include_str!("report.css"),
            totals.join(" "),
            env!("CARGO_PKG_VERSION"),
        )?;
        for (experiment, result) in self.0 {
            let (name, title, source) = (
                escape(experiment.name()),
                prose(experiment.title()),
                prose(experiment.source()),
            );
            write!(f, r##"<tr><td><a href="#{name}">{title}</a><td>{source}"##)?;
            for tally in Tally::of(result.claims().iter()) {
                match tally.total {
                    0 => write!(f, "<td>")?,
                    _ => write!(f, "<td>{}", badge(tally.holds(), &tally.count()))?,
                }
            }
            writeln!(f)?;
        }
        writeln!(f, "</table>")?;
        self.0
            .iter()
            .try_for_each(|(experiment, result)| section(f, experiment, result))?;
        writeln!(f, "</html>")
    }
}

fn section(f: &mut Formatter, experiment: &Experiment, result: &Reproduction) -> fmt::Result {
    let name = escape(experiment.name());
    writeln!(f, r#"<h2 id="{name}">{}</h2>"#, prose(experiment.title()))?;
    writeln!(
        f,
        r#"<p class="source">{} · <code>polyflux reproduce {name}</code></p>"#,
        prose(experiment.source())
    )?;
    writeln!(f, "<p>{}</p>", prose(experiment.description()))?;
    writeln!(
        f,
        r#"<table class="claims"><tr><th>Claim<th>Origin<th>Expected<th>Measured<th>Verdict"#
    )?;
    for claim in result.claims() {
        let verdict = badge(claim.holds(), if claim.holds() { "holds" } else { "fails" });
        writeln!(
            f,
            "<tr><td>{}<td>{}<td>{}<td>{}<td>{verdict}",
            prose(claim.claim()),
            mark(claim),
            prose(claim.expected()),
            escape(claim.measured_text())
        )?;
    }
    writeln!(f, r#"</table><div class="figures">"#)?;
    result
        .figures()
        .iter()
        .try_for_each(|item| figure(f, item))?;
    writeln!(f, "</div>")?;
    result.tables().iter().try_for_each(|item| table(f, item))
}

fn figure(f: &mut Formatter, figure: &Figure) -> fmt::Result {
    let mut picture = figure.picture().to_svg();
    if picture.len() > LONGEST_SVG {
        let data = BASE64_STANDARD.encode(figure.picture().to_png());
        picture = format!(
            r#"<img alt="{}" src="data:image/png;base64,{data}">"#,
            escape(figure.caption())
        );
    }
    writeln!(
        f,
        "<figure>{picture}<figcaption>{}</figcaption></figure>",
        prose(figure.caption())
    )
}

fn table(f: &mut Formatter, table: &Table) -> fmt::Result {
    let row = |tag: &str, entries: &[String]| {
        entries
            .iter()
            .fold("<tr>".to_owned(), |row, entry| row + tag + &prose(entry))
    };
    writeln!(
        f,
        r#"<details><summary>{}</summary><table class="numbers">"#,
        prose(table.caption())
    )?;
    writeln!(f, "{}", row("<th>", table.columns()))?;
    table
        .rows()
        .iter()
        .try_for_each(|entries| writeln!(f, "{}", row("<td>", entries)))?;
    writeln!(f, "</table></details>")
}
