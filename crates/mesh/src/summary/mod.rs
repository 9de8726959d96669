//! Rounded figures for snapshot tests.

mod figure;
mod meshes;

use std::fmt;

use serde::{Serialize, Serializer};

use figure::Figure;

/// Enough to show a change of 0.1%, and far from the digits that round-off reaches.
const DEFAULT_DIGITS: usize = 4;

/// Named figures, rounded so that a snapshot of them holds on any CPU.
///
/// It prints as indented `name: value` lines, and serializes as a map of the same rounded values.
/// Meshes, their quality, solutions and linear systems each have a `summary` method that gives one.
///
/// ```
/// use polyflux_mesh::Summary;
///
/// let summary = Summary::new()
///     .figure("inflow", 2.0 / 3.0, 1.0)
///     .figure("leak", -3e-17, 1.0)
///     .digits(3);
/// assert_eq!(summary.to_string(), "inflow: 0.667\nleak: 0\n");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Summary {
    entries: Vec<(String, Entry)>,
    digits: usize,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Entry {
    Text(String),
    Count(usize),
    Figure(Figure),
    Figures(Vec<Figure>),
    Section(Summary),
}

impl Default for Summary {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            digits: DEFAULT_DIGITS,
        }
    }
}

impl Summary {
    /// No entries, and four significant digits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how many significant digits a figure may have, from 1 to 9, in sections too.
    /// A number outside that range counts as its nearest end.
    pub fn digits(mut self, digits: usize) -> Self {
        self.digits = digits;
        self
    }

    /// Adds a word. Like any entry, it replaces an earlier one of the same name.
    pub fn text(self, name: &str, text: &str) -> Self {
        self.with(name, Entry::Text(text.into()))
    }

    /// Adds a whole number, which is never rounded.
    pub fn count(self, name: &str, count: usize) -> Self {
        self.with(name, Entry::Count(count))
    }

    /// Adds a real number. `scale` is the size of the terms that it was computed from, in its units.
    ///
    /// Digits more than eight places below the first digit of `scale` are dropped, so what is
    /// only round-off shows as 0. With a scale of 0, any value keeps its significant digits.
    pub fn figure(self, name: &str, value: f64, scale: f64) -> Self {
        self.with(name, Entry::Figure(Figure::new(value, scale)))
    }

    /// Adds a list of [figures](Self::figure) of one scale, such as the components of a vector.
    pub fn figures(self, name: &str, values: &[f64], scale: f64) -> Self {
        let figures = values.iter().map(|&value| Figure::new(value, scale));
        self.with(name, Entry::Figures(figures.collect()))
    }

    /// Adds the entries of another summary under a heading, unless it has none.
    pub fn section(self, name: &str, section: Self) -> Self {
        if section.entries.is_empty() {
            return self;
        }
        self.with(name, Entry::Section(section))
    }

    fn with(mut self, name: &str, entry: Entry) -> Self {
        self.entries.retain(|(other, _)| other != name);
        self.entries.push((name.into(), entry));
        self
    }

    /// The entries as they are shown.
    fn rounded(&self) -> impl Iterator<Item = (&str, Entry)> {
        let round = |figure: &Figure| figure.rounded(self.digits);
        self.entries.iter().map(move |(name, entry)| {
            let entry = match entry {
                Entry::Figure(figure) => Entry::Figure(round(figure)),
                Entry::Figures(figures) => Entry::Figures(figures.iter().map(round).collect()),
                Entry::Section(section) => Entry::Section(section.clone().digits(self.digits)),
                Entry::Text(_) | Entry::Count(_) => entry.clone(),
            };
            (name.as_str(), entry)
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, entry) in self.rounded() {
            match entry {
                Entry::Text(text) => writeln!(f, "{name}: {text}")?,
                Entry::Count(count) => writeln!(f, "{name}: {count}")?,
                Entry::Figure(figure) => writeln!(f, "{name}: {figure}")?,
                Entry::Figures(figures) => {
                    let texts: Vec<_> = figures.iter().map(Figure::to_string).collect();
                    writeln!(f, "{name}: [{}]", texts.join(", "))?;
                }
                Entry::Section(section) => {
                    writeln!(f, "{name}:")?;
                    for line in section.to_string().lines() {
                        writeln!(f, "  {line}")?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.rounded())
    }
}
