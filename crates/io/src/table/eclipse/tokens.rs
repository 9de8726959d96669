//! The keywords and records of an Eclipse file.

use crate::error::{FileError, Result};
use crate::table::missing;
use crate::text::{parse_real, quote};

/// Reads items, which blanks or commas separate, up to each closing `/`. What follows `--` or `/` on a line is a comment.
pub(super) struct Tokens<'a> {
    lines: std::str::Lines<'a>,
    /// What is left of the current line.
    rest: &'a str,
    pub(super) line: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    /// Without its quotes.
    Item(&'a str),
    Slash,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            lines: text.lines(),
            rest: "",
            line: 0,
        }
    }

    /// Moves to the next token, and says whether there is one.
    fn advance(&mut self) -> bool {
        loop {
            self.rest = self.rest.trim_start_matches(is_separator);
            if !self.rest.is_empty() && !self.rest.starts_with("--") {
                return true;
            }
            let Some(line) = self.lines.next().map(str::trim) else {
                return false;
            };
            self.line += 1;
            let is_comment = line.starts_with('#') && missing::error_value(line).is_none();
            self.rest = if is_comment { "" } else { line };
        }
    }

    pub(super) fn next(&mut self) -> Option<Token<'a>> {
        if !self.advance() {
            return None;
        }
        let rest = self.rest;
        if rest.starts_with('/') {
            self.rest = "";
            return Some(Token::Slash);
        }
        if let Some(entry) = missing::error_value(rest) {
            self.rest = "";
            return Some(Token::Item(entry));
        }
        let item;
        if let Some(quoted) = rest.strip_prefix(['\'', '"']) {
            (item, self.rest) = quoted.split_once(&rest[..1]).unwrap_or((quoted, ""));
            return Some(Token::Item(item.trim()));
        }
        let ends =
            |&(at, c): &(usize, char)| is_separator(c) || c == '/' || rest[at..].starts_with("--");
        let end = rest
            .char_indices()
            .find(ends)
            .map_or(rest.len(), |(at, _)| at);
        (item, self.rest) = rest.split_at(end);
        Some(Token::Item(item))
    }

    /// A record that names a file. Even without quotes, a `/` within the name does not close it.
    pub(super) fn path(&mut self) -> Result<&'a str> {
        let mut path = None;
        if self.advance() && !self.rest.starts_with(['\'', '"']) {
            let word = self
                .rest
                .split_whitespace()
                .next()
                .unwrap_or_default()
                .trim_end_matches('/');
            self.rest = &self.rest[word.len()..];
            path = Some(word);
        }
        let record = self.record("INCLUDE")?;
        (path
            .or(record.first().copied())
            .filter(|path| !path.is_empty()))
        .ok_or_else(|| FileError::malformed("INCLUDE names no file"))
    }

    /// Passes on each item up to the closing `/`.
    pub(super) fn each(
        &mut self,
        keyword: &str,
        mut take: impl FnMut(&'a str) -> Result<()>,
    ) -> Result<()> {
        loop {
            match self.next() {
                Some(Token::Item(item)) => take(item)?,
                Some(Token::Slash) => return Ok(()),
                None => {
                    return Err(FileError::malformed(format!(
                        "{keyword} has no closing `/`: the file may be cut short"
                    )));
                }
            }
        }
    }

    /// The items of a short record, with repeats spelt out. One that is left to its default is empty.
    pub(super) fn record(&mut self, keyword: &str) -> Result<Vec<&'a str>> {
        /// More than any such record has.
        const LONGEST: usize = 32;
        let mut items = Vec::new();
        self.each(keyword, |item| {
            let (repeats, item) = repeated(item).unwrap_or((1, item));
            if items.len() + repeats as usize > LONGEST {
                return Err(FileError::malformed(format!(
                    "a record of {keyword} is too long: is a `/` missing?"
                )));
            }
            items.extend(std::iter::repeat_n(item, repeats as usize));
            Ok(())
        })?;
        Ok(items)
    }

    /// Moves past the line that starts with `keyword`, and says whether there is one.
    pub(super) fn skip_to(&mut self, keyword: &str) -> bool {
        loop {
            self.rest = "";
            match self.next() {
                Some(Token::Item(item)) if item.eq_ignore_ascii_case(keyword) => return true,
                None => return false,
                _ => {}
            }
        }
    }

    /// Leaves out what is left of the current line.
    pub(super) fn end_line(&mut self) {
        self.rest = "";
    }

    /// The text that is yet to be read, line by line, without comments.
    pub(super) fn ahead(&self) -> impl Iterator<Item = &'a str> {
        let lines = std::iter::once(self.rest).chain(self.lines.clone());
        lines
            .filter(|line| !line.trim_start().starts_with('#'))
            .map(|line| line.split("--").next().unwrap_or(line))
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ','
}

/// The count and the value of an item such as `20*0.5`, `20*` or `0.5`.
fn repeated(item: &str) -> Option<(u32, &str)> {
    match item.split_once('*') {
        Some(("", "")) => Some((1, "")),
        Some((repeats, value)) => Some((repeats.parse().ok()?, value)),
        None => Some((1, item)),
    }
}

/// A value and its repeat count. The value is NaN if it is left to its default.
pub(super) fn run(item: &str) -> Option<(f64, u32)> {
    match repeated(item)? {
        (repeats, "") if item.ends_with('*') => Some((f64::NAN, repeats)),
        (repeats, value) => Some((number(value).ok()?, repeats)),
    }
}

pub(super) fn number(item: &str) -> Result<f64> {
    (parse_real(item.as_bytes()).filter(|value| value.is_finite())).ok_or_else(|| {
        FileError::malformed(format!(
            "expected a number, found {}",
            quote(item.as_bytes())
        ))
    })
}
