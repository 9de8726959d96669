//! Spellings that people type and TOML forbids: taken where they are unambiguous, explained where not.

use toml::de::DeValue;

/// Respells, outside strings and comments, `1d-3`, `.5`, `2.`, `TRUE`, curly quotes and odd blanks.
/// Every line stays on its line.
pub(super) fn respell(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    let mut in_value = false;
    let mut depth = 0usize;
    while let Some(first) = rest.chars().next() {
        let is_word = |c: char| c.is_ascii_alphanumeric() || "+-._:".contains(c);
        let length = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' | '“' => string_length(rest),
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        match first {
            '=' => in_value = true,
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            '\n' if depth == 0 => in_value = false,
            _ => {}
        }
        match first {
            '“' => out.push_str(&token.replace(['“', '”'], "\"")),
            '\u{a0}' | '\u{202f}' | '\u{200b}' | '\u{feff}' | '\u{1a}' => out.push(' '),
            _ if in_value && is_word(first) && !after.trim_start().starts_with('=') => {
                out.push_str(&word(token))
            }
            _ => out.push_str(token),
        }
        rest = after;
    }
    out
}

/// The length of the string that starts the text, or of the text if the string is not closed.
fn string_length(text: &str) -> usize {
    let delimiters = [
        ("\"\"\"", "\"\"\""),
        ("'''", "'''"),
        ("\"", "\""),
        ("'", "'"),
        ("“", "”"),
    ];
    let (open, close) = delimiters
        .into_iter()
        .find(|(open, _)| text.starts_with(open))
        .unwrap_or_default();
    let mut chars = text.char_indices().skip(open.chars().count());
    while let Some((i, c)) = chars.next() {
        if text[i..].starts_with(close) {
            return i + close.len();
        } else if c == '\\' && !open.starts_with('\'') {
            chars.next();
        }
    }
    text.len()
}

fn word(word: &str) -> String {
    let lower = word.to_ascii_lowercase();
    match lower.replace('d', "e").parse::<f64>() {
        _ if lower == "true" || lower == "false" => lower,
        Ok(number) if number.is_finite() && DeValue::parse(word).is_err() => {
            format!("{number:?}")
        }
        _ => word.to_owned(),
    }
}

/// The likely cause of a syntax error on this line.
pub(super) fn hint(line: &str) -> Option<&'static str> {
    let value = line.split_once('=')?.1.trim();
    let decimal_comma = value
        .as_bytes()
        .windows(3)
        .any(|w| w[1] == b',' && w[0].is_ascii_digit() && w[2].is_ascii_digit());
    if value.contains('\\') {
        Some("write paths with `/`, or between single quotes")
    } else if value.starts_with(['"', '\'', '[']) || value.is_empty() {
        None
    } else if decimal_comma {
        Some("write decimals with a point, not a comma")
    } else {
        (!value.starts_with('{')).then_some("formulas, names and paths go between double quotes")
    }
}
