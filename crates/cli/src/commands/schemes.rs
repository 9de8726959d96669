//! `polyflux schemes`.

use polyflux_case::command::{Columns, listings};
use serde_json::Value;

use super::context::Context;
use crate::Result;

pub(super) fn run(context: &Context) -> Result<()> {
    context.refuse_overrides()?;
    let listings = listings(context.runner);
    let mut text = Columns::default();
    for listing in &listings {
        text.pair(&listing.name, listing.summary);
        let fields = serde_json::to_value(listing).unwrap_or_default();
        for key in ["dimensions", "meshes", "features", "promises", "options"] {
            if let Some(words) = Some(words(&fields[key])).filter(|words| !words.is_empty()) {
                text.pair("", format_args!("  {key}: {words}"));
            }
        }
    }
    context.console.print(&listings, text)
}

fn words(value: &Value) -> String {
    match value {
        Value::Array(items) => items.iter().map(words).collect::<Vec<_>>().join(", "),
        Value::String(word) => word.clone(),
        other => other.to_string(),
    }
}
