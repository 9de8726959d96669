//! A tree of values as entries, which have keys but no lines.

use std::sync::OnceLock;

use super::{Content, Entry};
use crate::error::{CaseError, Origin, Result};
use crate::value::{Array, Value};

pub(crate) fn from_value(value: Value) -> Result<Entry> {
    fill(Entry::root(Origin::default(), 0), value)
}

fn fill(mut entry: Entry, value: Value) -> Result<Entry> {
    entry.value = match value {
        Value::Number(number) => Content::Number(number),
        Value::Text(text) => Content::Text(text),
        Value::Flag(flag) => Content::Flag(flag),
        Value::Function(function) => Content::Function(function),
        Value::Mesh(mesh) => Content::Mesh(mesh),
        Value::Array(array) => {
            array.check().map_err(|error| entry.blame(error))?;
            Content::Array(array, OnceLock::new())
        }
        Value::List(values) => {
            let items = values.into_iter().map(|value| fill(entry.item(), value));
            Content::List(items.collect::<Result<_>>()?)
        }
        Value::Table(values) => {
            let mut entries: Vec<Entry> = Vec::new();
            for (name, value) in values {
                let child = fill(entry.child(&name), value)?;
                if entries.iter().any(|earlier| earlier.name == name) {
                    let message = format!("`{}` is given twice", child.key);
                    return Err(CaseError::input(message).at(&child.key_origin));
                }
                entries.push(child);
            }
            Content::Table(entries)
        }
    };
    Ok(entry)
}

/// The array of an entry, as the items of nested lists.
pub(super) fn rows(entry: &Entry, array: &Array) -> Vec<Entry> {
    fn nest(entry: &Entry, shape: &[usize], values: &[f64]) -> Vec<Entry> {
        let inner = &shape[1..];
        let width: usize = inner.iter().product();
        let row = |i: usize| Entry {
            value: match inner {
                [] => Content::Number(values[i]),
                _ => Content::List(nest(entry, inner, &values[i * width..][..width])),
            },
            ..entry.item()
        };
        (0..shape[0]).map(row).collect()
    }
    nest(entry, array.shape(), array.values())
}
