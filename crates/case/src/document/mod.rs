//! A case as a tree in which every value knows its key and its place, with `--set` applied.

mod entry;
mod lenient;
mod tree;

use std::sync::Arc;

pub(crate) use entry::{Content, Entry};
use toml::Spanned;
use toml::de::{DeTable, DeValue};
pub(crate) use tree::from_value;

use crate::error::{CaseError, Origin, Result, Source, same_keyword};

/// Parses a file's text, and overrides its keys with options of the form `key=value`.
pub(crate) fn parse(name: &str, text: &str, overrides: &[String]) -> Result<Entry> {
    let mut root = parse_source(name, text, 0)?;
    for (i, option) in overrides.iter().enumerate() {
        merge(&mut root, parse_override(option, i + 1)?);
    }
    Ok(root)
}

fn parse_source(name: &str, text: &str, layer: usize) -> Result<Entry> {
    let source = Arc::new(Source {
        name: name.to_owned(),
        text: lenient::respell(text),
    });
    let whole = Origin {
        source: Some(source.clone()),
        ..Origin::default()
    };
    let table = DeTable::parse(&source.text).map_err(|error| {
        let origin = Origin {
            span: error.span().unwrap_or(0..0),
            ..whole.clone()
        };
        let mut failure =
            CaseError::input(format!("this is not valid TOML: {}", error.message())).at(&origin);
        let line = failure
            .line()
            .and_then(|line| source.text.lines().nth(line - 1));
        failure.help = line.and_then(lenient::hint).map(String::from);
        failure
    })?;
    let mut root = Entry::root(whole, layer);
    root.value = convert(&root, &DeValue::Table(table.into_inner()));
    Ok(root)
}

/// The value of an option is TOML if it can be; else it is a word, or a list of words.
fn parse_override(option: &str, layer: usize) -> Result<Entry> {
    let Some((key, value)) = option.split_once('=') else {
        return Err(CaseError::input(format!("`--set {option}` has no value"))
            .with_help("write --set key=value"));
    };
    // A JSON string is a TOML string too.
    let quote = |word: &str| serde_json::Value::from(word.trim()).to_string();
    let is_bare = |part: &str| {
        part.chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    };
    let quote_part = |part: &str| {
        if is_bare(part) {
            part.to_owned()
        } else {
            quote(part)
        }
    };
    let key = if key.contains(['"', '\'']) {
        key.to_owned()
    } else {
        key.trim()
            .split('.')
            .map(quote_part)
            .collect::<Vec<_>>()
            .join(".")
    };
    let attempt = |value: &str| parse_source("--set", &format!("{key} = {value}"), layer);
    attempt(value).or_else(|failure| {
        match value
            .trim()
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            Some(words) if !words.contains(['[', '"', '(']) => attempt(&format!(
                "[{}]",
                words.split(',').map(quote).collect::<Vec<_>>().join(", ")
            )),
            _ if value.trim().starts_with(['[', '{']) => Err(failure),
            _ => attempt(&quote(value)),
        }
    })
}

fn convert(parent: &Entry, value: &DeValue) -> Content {
    let fill = |mut entry: Entry, key_span, value: &Spanned<DeValue>| {
        entry.key_origin.span = key_span;
        entry.origin.span = value.span();
        entry.value = convert(&entry, value.get_ref());
        entry
    };
    match value {
        DeValue::String(text) => Content::Text(text.to_string()),
        DeValue::Integer(n) => Content::Number(
            i128::from_str_radix(n.as_str(), n.radix()).map_or(f64::NAN, |n| n as f64),
        ),
        DeValue::Float(x) => Content::Number(x.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Content::Flag(*flag),
        DeValue::Datetime(date) => Content::Text(date.to_string()),
        DeValue::Array(items) => Content::List(
            items
                .iter()
                .map(|item| fill(parent.item(), item.span(), item))
                .collect(),
        ),
        DeValue::Table(table) => {
            let entry = |(name, value): (&Spanned<toml::de::DeString>, _)| {
                fill(parent.child(name.get_ref()), name.span(), value)
            };
            Content::Table(table.iter().map(entry).collect())
        }
    }
}

/// Follows the dotted key of an option down the tree, and replaces what it ends on.
fn merge(old: &mut Entry, new: Entry) {
    let is_dotted = !new.is_inline_table();
    if is_dotted
        && matches!(
            (&old.value, &new.value),
            (Content::Text(_), Content::Table(_))
        )
        && same_keyword(&old.name, "scheme")
    {
        old.value = Content::Table(vec![Entry {
            name: "name".into(),
            ..old.clone()
        }]);
    }
    // The names of parameters and groups are the user's own, and their letter case counts.
    let exact = ["parameters", "region", "boundary"]
        .iter()
        .any(|table| same_keyword(&old.key, table));
    match (&mut old.value, new.value) {
        (Content::Table(entries), Content::Table(additions)) if is_dotted => {
            for new in additions {
                match entries
                    .iter_mut()
                    .find(|old| old.name == new.name || (!exact && old.is(&new.name)))
                {
                    Some(old) => merge(old, new),
                    None => entries.push(new),
                }
            }
        }
        (_, value) => *old = Entry { value, ..new },
    }
}
