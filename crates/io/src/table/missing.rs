//! What spreadsheets and other programs write in place of a number that they lack.

use crate::error::FileError;
use crate::text::quote;

/// "Not available", in the languages of spreadsheets. Their other errors end in `!` or `?`.
const NOT_AVAILABLE: [&str; 10] = [
    "N/A",
    "NA",
    "NV",
    "N/D",
    "N/B",
    "I/T",
    "Н/Д",
    "PUUTTUU",
    "YOK",
    "GETTING_DATA",
];

/// The error value, such as `#N/A` or `#DIV/0!`, that a line starts with. Such a line is no comment.
pub(super) fn error_value(line: &str) -> Option<&str> {
    line.trim_start_matches('"').strip_prefix('#')?;
    let entry = line
        .trim_start_matches('"')
        .split([',', ';', '\t', ' ', '"'])
        .next()?;
    let name = entry.strip_prefix('#')?;
    let is_error = name.ends_with(['!', '?'])
        && name.contains(char::is_uppercase)
        && !name.contains(char::is_lowercase);
    (is_error || NOT_AVAILABLE.contains(&name)).then_some(entry)
}

/// Whether a line that stands where a header might is a missing value instead.
pub(super) fn is_placeholder(line: &str) -> bool {
    ["NA", "N/A", "n/a", "NULL", "null", "None", "<NA>", "-", "?"].contains(&line.trim_matches('"'))
}

pub(super) fn refusal(entry: &str) -> FileError {
    FileError::malformed(format!(
        "{} is a spreadsheet's error value, and not a comment: put a number in its place",
        quote(entry.as_bytes())
    ))
}
