//! The syntax of OpenFOAM's files: a header, comments, dictionaries, and lists in text or in binary.

mod lists;

use crate::error::{FileError, Result};
use crate::scalar::{ByteOrder, F64, I32, Scalar};
use crate::scan::{Scanner, is};
use crate::text::decode_text;

/// The first word of every file.
pub(super) const HEADER: &str = "FoamFile";

/// A cursor over one file.
#[derive(Clone)]
pub(crate) struct Input<'a> {
    scanner: Scanner<'a>,
    /// What is left to read. The scanner stays at the start of the last token, where errors point.
    rest: &'a [u8],
    size: usize,
    /// Whether lists of numbers are binary. All else is text in either format.
    is_binary: bool,
    order: ByteOrder,
    label: Scalar,
    real: Scalar,
    /// The type of the content, such as `faceCompactList`.
    pub(super) class: String,
    /// The name of the content, such as `faces`.
    pub(super) object: String,
}

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x1a
}

fn is_punctuation(byte: u8) -> bool {
    matches!(byte, b'(' | b')' | b'{' | b'}' | b'[' | b']' | b';')
}

/// The numbers in one value of a type.
pub(super) fn components(kind: &str) -> Option<usize> {
    match kind.to_ascii_lowercase().as_str() {
        "scalar" | "sphericaltensor" => Some(1),
        "vector" => Some(3),
        "symmtensor" => Some(6),
        "tensor" => Some(9),
        _ => None,
    }
}

/// Whether these bytes start like a file of OpenFOAM's.
pub(crate) fn recognises(bytes: &[u8]) -> bool {
    Input::new(bytes).accept(HEADER)
}

impl<'a> Input<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self {
            scanner: Scanner::new(bytes),
            rest: bytes,
            size: bytes.len(),
            is_binary: false,
            order: ByteOrder::Little,
            label: I32,
            real: F64,
            class: String::new(),
            object: String::new(),
        }
    }

    /// Reads the header.
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut input = Self::new(bytes);
        input.expect(HEADER)?;
        input.dictionary(|input, key| {
            match key {
                "format" => input.format()?,
                "arch" => input.architecture()?,
                "class" => input.class = input.name()?,
                "object" => input.object = input.name()?,
                _ => {}
            }
            Ok(())
        })?;
        Ok(input)
    }

    fn format(&mut self) -> Result<()> {
        self.is_binary = self.accept("binary");
        if self.is_binary || self.accept("ascii") {
            return Ok(());
        }
        Err(self.unexpected("the format `ascii` or `binary`"))
    }

    /// Reads the layout of binary numbers, such as `"LSB;label=32;scalar=64"`.
    fn architecture(&mut self) -> Result<()> {
        for part in self.name()?.to_ascii_lowercase().split(';') {
            match part.trim() {
                "msb" => self.order = ByteOrder::Big,
                "label=64" => self.label = Scalar::Signed(8),
                "scalar=32" => self.real = Scalar::Float(4),
                "label=32" | "scalar=64" => {}
                other if self.is_binary && other.starts_with(['l', 's']) && other.contains('=') => {
                    return Err(self.error(format!(
                        "binary numbers with `{other}` are not read: they must have 32 or 64 bits"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn advance(&mut self, bytes: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(bytes.min(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn skip_line(&mut self) {
        let end = self.rest.iter().position(|byte| b"\n\r".contains(byte));
        self.advance(end.unwrap_or(usize::MAX));
    }

    /// Moves past the first `end` that follows the two bytes which open a comment or a piece of code.
    fn skip_past(&mut self, end: &[u8]) {
        let found = self.rest.windows(2).skip(2).position(|pair| pair == end);
        self.advance(found.map_or(usize::MAX, |at| at + 4));
    }

    fn skip_blanks(&mut self) {
        loop {
            match self.rest {
                [b'/', b'/', ..] => self.skip_line(),
                [b'/', b'*', ..] => self.skip_past(b"*/"),
                [byte, rest @ ..] if is_blank(*byte) => self.rest = rest,
                _ => return,
            }
        }
    }

    /// The next word, string in quotes, or mark of punctuation.
    fn token(&mut self) -> Option<&'a [u8]> {
        self.skip_blanks();
        let rest = self.rest;
        let first = *rest.first()?;
        self.scanner.seek(self.size - rest.len());
        let ends_string = |&i: &usize| rest[i - 1] == b'"' && rest[i - 2] != b'\\';
        let ends_word = |&i: &usize| {
            is_blank(rest[i])
                || is_punctuation(rest[i])
                || matches!(rest[i..], [b'/', b'/' | b'*', ..])
        };
        let length = match first {
            b'"' => (2..rest.len()).find(ends_string),
            _ if is_punctuation(first) => Some(1),
            _ => (1..rest.len()).find(ends_word),
        };
        Some(self.advance(length.unwrap_or(usize::MAX)))
    }

    /// Reads `word` if it comes next.
    pub(super) fn accept(&mut self, word: &str) -> bool {
        self.skip_blanks();
        let before = self.rest;
        let starts_so = before
            .get(..word.len())
            .is_some_and(|start| is(start, word));
        let found = starts_so && self.token().is_some_and(|token| is(token, word));
        if !found {
            self.rest = before;
        }
        found
    }

    pub(super) fn expect(&mut self, word: &str) -> Result<()> {
        if self.accept(word) {
            return Ok(());
        }
        Err(self.unexpected(&format!("`{word}`")))
    }

    /// Checks that nothing but comments is left.
    pub(super) fn end(&mut self) -> Result<()> {
        self.accept(";");
        match self.token() {
            None => Ok(()),
            found => Err(self.scanner.expected("the end of the file", found)),
        }
    }

    /// The error for a next token that is not `what`.
    pub(super) fn unexpected(&mut self, what: &str) -> FileError {
        let found = self.token();
        self.scanner.expected(what, found)
    }

    /// An error at the token last read.
    pub(super) fn error(&self, message: String) -> FileError {
        self.scanner.error(message)
    }

    /// A word, or a string without its quotes.
    pub(super) fn name(&mut self) -> Result<String> {
        match self.token() {
            Some([b'"', name @ .., b'"']) => Ok(decode_text(name)),
            Some(name) if !is_punctuation(name[0]) => Ok(decode_text(name)),
            found => Err(self.scanner.expected("a name", found)),
        }
    }

    fn parsed<T>(&mut self, what: &str, parse: impl Fn(&[u8]) -> Option<T>) -> Result<T> {
        let token = self.token();
        token
            .and_then(parse)
            .ok_or_else(|| self.scanner.expected(what, token))
    }

    /// A count or an index, in text.
    pub(super) fn count(&mut self) -> Result<usize> {
        self.parsed("a whole number from 0", |word| {
            let count: u32 = std::str::from_utf8(word).ok()?.parse().ok()?;
            Some(count as usize)
        })
    }

    /// Reads `{ key value; … }`. `entry` gets each key in lower case, and what it leaves of the value is skipped.
    pub(super) fn dictionary(
        &mut self,
        mut entry: impl FnMut(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        self.expect("{")?;
        while !self.accept("}") {
            if self.accept(";") {
                continue;
            }
            let key = self.name()?;
            if key.starts_with(['#', '$']) {
                return Err(self.error(format!(
                    "`{key}` is not expanded: write its result in its place"
                )));
            }
            entry(self, &key.to_ascii_lowercase())?;
            self.skip_value()?;
        }
        Ok(())
    }

    /// Moves past `key` among the entries of the file. Directives such as `#include` are passed over.
    pub(super) fn find_entry(&mut self, key: &str) -> Result<()> {
        while !self.accept(key) {
            match self.token() {
                None => return Err(self.scanner.expected(&format!("`{key}`"), None)),
                Some(b";") => {}
                Some([b'#', ..]) => self.skip_line(),
                Some(_) => self.skip_value()?,
            }
        }
        Ok(())
    }

    /// Moves past the `;` that ends a value, or the `}` that ends a dictionary.
    fn skip_value(&mut self) -> Result<()> {
        let is_dictionary = self.accept("{");
        let mut depth = usize::from(is_dictionary);
        loop {
            match self.token() {
                Some(b";") if depth == 0 => return Ok(()),
                Some(b"}") if depth == 1 && is_dictionary => return Ok(()),
                Some(b"(" | b"{") => depth += 1,
                Some(b")" | b"}") if depth > 0 => depth -= 1,
                found @ (None | Some(b")" | b"}")) => {
                    return Err(self.scanner.expected("`;`", found));
                }
                Some(word) => {
                    if let Some(size) = self.binary_size(word) {
                        let count = self.count()?;
                        // The form `N{v}` is text in either format.
                        if !self.clone().accept("{") {
                            self.block(count, size)?;
                        }
                    }
                }
            }
        }
    }
}
