//! Columns of numbers, as people and spreadsheets write them.

use super::columns::Column;
use super::missing;
use crate::error::{FileError, Result};
use crate::text::{parse_real, quote};

/// A line and its number.
type Line<'a> = (usize, &'a str);

/// A line that was passed over between two rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gap {
    /// The row that follows it, from 0.
    pub(super) row: usize,
    pub(super) line: usize,
}

/// What stands between columns. With any but `Comma`, a comma in an entry is a decimal comma.
#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Blank,
    Tab,
    Comma,
    Semicolon,
}

impl Separator {
    /// The entries of a line, without their quotes and without the empty ones at its end.
    fn split(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let separates = move |c: char| {
            quoted ^= c == '"';
            !quoted
                && match self {
                    Self::Blank => c.is_whitespace(),
                    Self::Tab => c == '\t',
                    Self::Comma => c == ',',
                    Self::Semicolon => c == ';',
                }
        };
        let mut entries: Vec<_> = line
            .split(separates)
            .map(|entry| entry.trim().trim_matches('"').trim())
            .collect();
        if matches!(self, Self::Blank | Self::Tab) {
            entries.retain(|entry| !entry.is_empty());
        }
        while entries.pop_if(|entry| entry.is_empty()).is_some() {}
        entries
    }
}

fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\u{feff}')
}

fn is_numeric(line: &str) -> bool {
    line.split(is_filler)
        .all(|word| word.is_empty() || parse_real(word.as_bytes()).is_some())
}

/// Text that could not be meant as a number, as `12 mD` or `#N/A` could.
fn is_word(entry: &str) -> bool {
    entry
        .chars()
        .find(|c| c.is_alphanumeric())
        .is_some_and(char::is_alphabetic)
        && parse_real(entry.as_bytes()).is_none()
        && missing::error_value(entry).is_none()
}

fn is_number(entry: &str) -> bool {
    !entry.is_empty() && is_numeric(entry)
}

fn comment(line: &str) -> Option<&str> {
    ["#", "%", "!", "--", "//"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
}

/// Which entries of a line are numbers, with whichever of commas, semicolons and tabs finds the most.
fn pattern(line: &str) -> Vec<bool> {
    let marks = [
        (',', Separator::Comma),
        ('\t', Separator::Tab),
        (';', Separator::Semicolon),
    ];
    let present = marks.into_iter().filter(|(mark, _)| line.contains(*mark));
    let patterns = present
        .map(|(_, separator)| Vec::from_iter(separator.split(line).into_iter().map(is_number)));
    patterns
        .max_by_key(|pattern| pattern.iter().filter(|&&is_number| is_number).count())
        .unwrap_or_else(|| vec![is_number(line)])
}

/// The first line of numbers; or of numbers and text, if the next is like it or a header of its width precedes it.
fn first_row(lines: &[Line]) -> Option<usize> {
    (0..lines.len()).find(|&i| {
        let (line, own) = (lines[i].1, pattern(lines[i].1));
        let neighbour = |j: usize| lines.get(j).map(|(_, line)| pattern(line));
        let is_mixed_row = || {
            neighbour(i + 1).as_ref() == Some(&own)
                || neighbour(i.wrapping_sub(1)).is_some_and(|header| {
                    header == vec![false; own.len()]
                        || header.len() > own.len()
                            && !header.contains(&true)
                            && line.ends_with([',', ';'])
                })
        };
        is_numeric(line) || comment(line).is_none() && own.contains(&true) && is_mixed_row()
    })
}

/// The columns, and the first blank or comment line among the rows.
pub(super) fn parse(text: &str) -> Result<(Vec<Column>, Option<Gap>)> {
    let lines: Vec<Line> = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.chars().all(is_filler))
        .collect();
    for &(number, line) in &lines {
        if let Some(entry) = missing::error_value(line) {
            return Err(missing::refusal(entry).at_line(number));
        }
    }
    let Some(start) = first_row(&lines) else {
        // The last line is the likeliest to be meant as data.
        return match lines.last() {
            Some(&(number, line)) => Err(not_a_number(line).at_line(number)),
            None => Ok((Vec::new(), None)),
        };
    };
    if let Some(&(number, line)) = lines[..start]
        .last()
        .filter(|(_, line)| missing::is_placeholder(line))
    {
        return Err(not_a_number(line).at_line(number));
    }
    let header = lines[..start]
        .last()
        .map(|(_, line)| comment(line).unwrap_or(line));
    let rows: Vec<Line> = lines[start..]
        .iter()
        .copied()
        .filter(|(_, line)| comment(line).is_none())
        .collect();
    let separator = separator(&rows, header)?;
    if separator != Separator::Semicolon {
        check_thousands(&rows, separator)?;
    }
    let labels = labels(&rows, separator);
    let first_line = rows[0].0;
    let width = labels.len();
    let names = header
        .map(|header| separator.split(header))
        .unwrap_or_default();
    if names.len() > width && rows[0].1.ends_with([',', ';']) {
        return Err(not_a_number("").at_line(first_line));
    }
    let name = |i: usize| {
        if names.len() == width {
            names[i].to_owned()
        } else {
            (i + 1).to_string()
        }
    };
    let columns = (0..width).map(|i| Column::new(name(i), i + 1)).collect();
    let gap = (1..rows.len()).find(|&row| rows[row].0 > rows[row - 1].0 + 1);
    let gap = gap.map(|row| Gap {
        row,
        line: rows[row - 1].0 + 1,
    });
    Ok((read_rows(&rows, separator, &labels, columns)?, gap))
}

/// Whether each column holds text and no number. The first row gives the width, but for text that later rows add.
fn labels(rows: &[Line], separator: Separator) -> Vec<bool> {
    let first = separator.split(rows[0].1);
    let mut labels: Vec<bool> = first.iter().map(|entry| is_word(entry)).collect();
    // With blanks between columns, an entry that is missing would shift the others.
    if matches!(separator, Separator::Comma | Separator::Semicolon) {
        for (_, line) in rows.iter().filter(|(_, line)| may_hold_text(line)) {
            for (index, entry) in separator.split(line).into_iter().enumerate() {
                if is_word(entry) && first.get(index).is_none_or(|entry| entry.is_empty()) {
                    labels.resize(labels.len().max(index + 1), false);
                    labels[index] = true;
                }
            }
        }
    }
    labels
}

/// Whether a line has a letter other than that of an exponent.
fn may_hold_text(line: &str) -> bool {
    line.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E'))
}

/// Fills the columns, and leaves out those of `labels`.
fn read_rows(
    rows: &[Line],
    separator: Separator,
    labels: &[bool],
    mut columns: Vec<Column>,
) -> Result<Vec<Column>> {
    let first_line = rows[0].0;
    let first = separator.split(rows[0].1);
    // A row may stop short of the text at its end.
    let least = match separator {
        Separator::Blank | Separator::Tab => labels.len(),
        _ => labels
            .iter()
            .rposition(|&is_label| !is_label)
            .map_or(0, |last| last + 1),
    };
    let (mut points, mut commas) = (false, false);
    for &(number, line) in rows {
        let fault = |message: String| Err(FileError::malformed(message).at_line(number));
        let entries = separator.split(line);
        for (index, (entry, column)) in entries.iter().zip(&mut columns).enumerate() {
            match (labels[index], is_number(entry)) {
                (true, false) => continue,
                (true, true) => {
                    return Err(not_a_number(first.get(index).unwrap_or(&"")).at_line(first_line));
                }
                _ => {}
            }
            points |= entry.contains('.');
            commas |= entry.contains(',');
            if points && commas {
                return fault(format!(
                    "at {}, the table has both points and commas in its numbers: use one decimal mark, and no thousands separator",
                    quote(entry.as_bytes())
                ));
            }
            let value = if commas {
                parse_real(entry.replace(',', ".").as_bytes())
            } else {
                parse_real(entry.as_bytes())
            };
            column.push(
                value
                    .filter(|value| value.is_finite())
                    .ok_or_else(|| not_a_number(entry).at_line(number))?,
                1,
            );
        }
        if !(least..=labels.len()).contains(&entries.len()) {
            let cause = if separator == Separator::Comma {
                " (a decimal comma counts as a separator here)"
            } else {
                ""
            };
            return fault(format!(
                "this row has {} entries, but line {first_line} has {}{cause}",
                entries.len(),
                first.len()
            ));
        }
    }
    columns.retain(|column| column.len() > 0);
    Ok(columns)
}

fn not_a_number(entry: &str) -> FileError {
    match entry {
        "" => FileError::malformed("an entry is empty"),
        _ => FileError::malformed(format!(
            "expected finite numbers, found {}",
            quote(entry.as_bytes())
        )),
    }
}

/// Text may hold any of the marks. The separator is then the one that leaves a number or a text in every entry.
fn separator_among_text(rows: &[Line], header: Option<&str>) -> Option<Separator> {
    rows.iter().find(|(_, line)| may_hold_text(line))?;
    let fits = |separator: &Separator| {
        rows.iter().all(|(_, line)| {
            let entries = separator.split(line);
            entries.iter().any(|entry| is_number(entry))
                && entries
                    .iter()
                    .all(|entry| is_numeric(entry) || is_word(entry))
        }) && rows
            .iter()
            .any(|(_, line)| separator.split(line).into_iter().any(is_word))
    };
    let candidates = [Separator::Semicolon, Separator::Tab, Separator::Comma];
    let in_header =
        |separator: &Separator| header.is_some_and(|header| separator.split(header).len() > 1);
    let has_semicolon = rows.iter().any(|(_, line)| line.contains(';'));
    (candidates.into_iter().filter(in_header).find(fits))
        .or_else(|| candidates.into_iter().filter(|_| has_semicolon).find(fits))
}

fn separator(rows: &[Line], header: Option<&str>) -> Result<Separator> {
    let any = |test: &dyn Fn(&str) -> bool| rows.iter().any(|(_, line)| test(line));
    let blanks =
        if header.is_some_and(|header| header.contains('\t')) && any(&|line| line.contains('\t')) {
            Separator::Tab
        } else {
            Separator::Blank
        };
    if let Some(separator) = separator_among_text(rows, header) {
        return Ok(separator);
    }
    if any(&|line| line.contains(';')) {
        return Ok(Separator::Semicolon);
    }
    if !any(&|line| line.contains(',')) {
        return Ok(blanks);
    }
    // A decimal comma stands once in a number, between digits, and not together with decimal points.
    let cannot_be_decimal = |word: &str| {
        word.split_once(',').is_some_and(|(whole, fraction)| {
            !whole.ends_with(|c: char| c.is_ascii_digit())
                || !fraction.starts_with(|c: char| c.is_ascii_digit())
                || fraction.contains(',')
                || whole.contains(['e', 'E', 'd', 'D'])
        })
    };
    if any(&|line| line.contains(['.', '"']) || line.split_whitespace().any(cannot_be_decimal)) {
        return Ok(Separator::Comma);
    }
    // Each row is like `1,5`. That is one number if a row has blanks, no comma, or a fraction such as `05`.
    let leading_zero = |line: &str| {
        matches!(
            line.split_once(',').map(|(_, f)| f.as_bytes()),
            Some([b'0', b'0'..=b'9', ..])
        )
    };
    if any(&|line| line.contains(char::is_whitespace) || !line.contains(',') || leading_zero(line))
    {
        return Ok(blanks);
    }
    match header
        .map(|header| Separator::Comma.split(header))
        .as_deref()
    {
        Some([a, b])
            if !(a.contains(' ')
                || b.contains(' ')
                || header.is_some_and(|h| h.contains(", "))) =>
        {
            Ok(Separator::Comma)
        }
        Some([name]) if !name.contains(' ') => Ok(blanks),
        _ => Err(FileError::malformed(format!(
            "{} is either one number with a decimal comma, or two columns: write decimal points, \
             or put a header above that names each column in one word",
            quote(rows[0].1.as_bytes())
        ))
        .at_line(rows[0].0)),
    }
}

/// Refuses a table in which every comma within a number might just as well separate thousands.
fn check_thousands(rows: &[Line], separator: Separator) -> Result<()> {
    let grouped = |entry: &str| {
        entry
            .trim_start_matches(['-', '+'])
            .split_once(',')
            .is_some_and(|(thousands, units)| {
                (1..=3).contains(&thousands.len())
                    && !thousands.starts_with('0')
                    && units.len() == 3
            })
    };
    let mut with_comma = rows
        .iter()
        .filter(|(_, line)| {
            line.contains(',') && (separator != Separator::Comma || line.contains('"'))
        })
        .flat_map(|&(number, line)| {
            separator
                .split(line)
                .into_iter()
                .map(move |entry| (number, entry))
        })
        .filter(|(_, entry)| entry.contains(','));
    match with_comma.next() {
        Some((number, entry)) if grouped(entry) && with_comma.all(|(_, entry)| grouped(entry)) => {
            Err(FileError::malformed(format!(
                "the comma in {} is either a decimal comma or a thousands separator: write decimal points, and no separator",
                quote(entry.as_bytes())
            ))
            .at_line(number))
        }
        _ => Ok(()),
    }
}
