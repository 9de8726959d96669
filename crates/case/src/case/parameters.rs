//! `[parameters]`: names that may be defined from each other, in any order.

use std::collections::HashMap;

use polyflux_formula::{FormulaError, Parameters};

use crate::document::{Content, Entry};
use crate::error::{CaseError, Result};

pub(super) fn read(table: &Entry) -> Result<Parameters> {
    let entries = table.entries()?;
    let mut pending: HashMap<_, _> = entries
        .iter()
        .map(|entry| (entry.name.as_str(), entry))
        .collect();
    let mut parameters = Parameters::new();
    // A name such as `e` has a meaning until it is redefined, so it goes first.
    let (shadowing, others): (Vec<_>, Vec<_>) = entries
        .iter()
        .partition(|entry| parameters.parse(&entry.name).is_ok());
    for first in shadowing.into_iter().chain(others) {
        let mut chain: Vec<&Entry> = pending.remove(first.name.as_str()).into_iter().collect();
        while let Some(&entry) = chain.last() {
            if let Ok(Err(FormulaError::UnknownName { name, .. })) =
                entry.text().map(|text| parameters.parse(text))
            {
                if let Some(needed) = pending.remove(name.as_str()) {
                    chain.push(needed);
                    continue;
                } else if chain.iter().any(|entry| entry.name == name) {
                    return Err(entry.error(format!("`{name}` is defined in terms of itself")));
                }
            }
            let formula = entry.formula(&parameters)?;
            parameters
                .define(&entry.name, formula)
                .map_err(|error| entry.blame(error).at(&entry.key_origin))?;
            chain.pop();
        }
    }
    Ok(parameters)
}

/// Refuses a parameter that a `--set` adds to those of the `file`, and that no formula of the `case` uses.
pub(super) fn refuse_unused(case: &Entry, file: &Entry) -> Result<()> {
    fn of(root: &Entry) -> &[Entry] {
        (root.get("parameters")).map_or(&[], |table| table.entries().unwrap_or_default())
    }
    let known: Vec<_> = of(file).iter().map(|entry| entry.name.as_str()).collect();
    let is_unused =
        |entry: &&Entry| !known.contains(&entry.name.as_str()) && !mentions(case, &entry.name);
    match of(case).iter().find(is_unused) {
        None => Ok(()),
        Some(entry) => Err(
            CaseError::input(format!("the case has no parameter `{}`", entry.name))
                .suggest(&entry.name, &known)
                .at(&entry.key_origin),
        ),
    }
}

fn mentions(entry: &Entry, name: &str) -> bool {
    let is_gap = |c: char| !(c.is_alphanumeric() || c == '_');
    match &entry.value {
        Content::Text(text) => text.split(is_gap).any(|word| word == name),
        Content::List(entries) | Content::Table(entries) => {
            entries.iter().any(|entry| mentions(entry, name))
        }
        _ => false,
    }
}
