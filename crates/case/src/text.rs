//! Numbers and columns for people to read.

use std::fmt::{self, Display};

/// A number to so many significant digits, without trailing zeros.
pub fn digits(value: f64, digits: usize) -> String {
    let trim = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text.to_owned()
        }
    };
    let scientific = format!("{:.*e}", digits - 1, value + 0.0);
    match scientific
        .split_once('e')
        .map(|(mantissa, exponent)| (mantissa, exponent.parse::<i32>()))
    {
        Some((_, Ok(exponent @ -3..=6))) => trim(&format!(
            "{:.*}",
            (digits as i32 - 1 - exponent).max(0) as usize,
            value + 0.0
        )),
        Some((mantissa, Ok(exponent))) => format!("{}e{exponent}", trim(mantissa)),
        _ => scientific,
    }
}

/// Coordinates between brackets.
pub fn point(coordinates: &[f64]) -> String {
    format!(
        "({})",
        coordinates
            .iter()
            .map(|&x| digits(x, 10))
            .collect::<Vec<_>>()
            .join(", ")
    )
}

/// A whole number with its thousands set apart.
pub fn count(n: usize) -> String {
    if n < 1000 {
        n.to_string()
    } else {
        format!("{},{:03}", count(n / 1000), n % 1000)
    }
}

/// So many of a thing whose plural ends in s.
pub fn counted(n: usize, thing: &str) -> String {
    format!("{} {thing}{}", count(n), if n == 1 { "" } else { "s" })
}

/// Rows of text whose columns line up. The last entry of a row may be as long as it likes.
#[derive(Default)]
pub struct Columns(Vec<Vec<String>>);

impl Columns {
    /// Adds a row.
    pub fn row(&mut self, row: impl IntoIterator<Item = impl Into<String>>) {
        self.0.push(row.into_iter().map(Into::into).collect());
    }

    /// Adds a row of two entries.
    pub fn pair(&mut self, name: impl Display, value: impl Display) {
        self.row([name.to_string(), value.to_string()]);
    }

    /// A heading and its indented rows, or nothing if there are none.
    pub fn section(
        &mut self,
        heading: &str,
        rows: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        for (i, (name, value)) in rows.into_iter().enumerate() {
            if i == 0 {
                self.row([heading]);
            }
            self.pair(format!("  {name}"), value);
        }
    }
}

impl Display for Columns {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut widths = Vec::new();
        for (_, padded) in self.0.iter().filter_map(|row| row.split_last()) {
            widths.resize(widths.len().max(padded.len()), 0);
            widths
                .iter_mut()
                .zip(padded)
                .for_each(|(width, entry)| *width = entry.chars().count().clamp(*width, 200));
        }
        for row in &self.0 {
            let widths = widths.iter().chain(&[0]);
            let line: String = row
                .iter()
                .zip(widths)
                .map(|(entry, width)| format!("{entry:width$}  "))
                .collect();
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
