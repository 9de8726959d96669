//! The lines of a file and of those that it includes, as keywords and their data.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::deck;
use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::text::{decode_text, parse_real, quote};

/// No real model comes near these, and files that include each other would never end.
const DEEPEST_INCLUDE: usize = 16;
const MOST_INCLUDES: usize = 10_000;

/// Abaqus allows 80 bytes, or 256 in a path. The name of an instance is repeated in those of all its groups.
const LONGEST_NAME: usize = 1024;

/// A line of one of the files.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    file: u32,
    line: u32,
}

/// A line that starts with `*`.
pub(super) struct Keyword {
    /// In capitals, without blanks, and in full.
    pub(super) name: String,
    /// As the file has it.
    pub(super) spelling: String,
    parameters: Vec<(String, String)>,
}

impl Keyword {
    fn parse(line: &str) -> Self {
        let mut fields = fields(line);
        let spelling = fields.next().unwrap_or_default();
        let parameter = |field: &str| {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            (key(name), value.trim().to_owned())
        };
        Self {
            name: deck::in_full(key(spelling.trim_start_matches('*'))),
            spelling: spelling.to_owned(),
            parameters: fields.map(parameter).collect(),
        }
    }

    pub(super) fn has(&self, parameter: &str) -> bool {
        self.parameters
            .iter()
            .any(|(name, _)| stands_for(name, parameter))
    }

    /// The value of a parameter, with any quotes.
    pub(super) fn get(&self, parameter: &str) -> Option<&str> {
        let (_, value) = self
            .parameters
            .iter()
            .find(|(name, _)| stands_for(name, parameter))?;
        (!unquoted(value).is_empty()).then_some(value)
    }

    pub(super) fn require(&self, parameter: &str) -> Result<&str> {
        match self.get(parameter) {
            Some(value) if value.len() > LONGEST_NAME => Err(expected("a shorter name", value)),
            Some(value) => Ok(value),
            None => Err(FileError::malformed(format!(
                "{} needs {parameter}=",
                self.spelling
            ))),
        }
    }
}

/// Abaqus lets a name be cut short, as in `GEN` for `GENERATE`.
pub(super) fn stands_for(typed: &str, name: &str) -> bool {
    !typed.is_empty() && name.starts_with(typed)
}

/// A file that is being read.
struct Open {
    text: String,
    /// The line last read, without its blanks.
    line: Range<usize>,
    next: usize,
    place: Place,
}

impl Open {
    fn new(bytes: &[u8], file: usize) -> Self {
        Self {
            text: decode_text(bytes),
            line: 0..0,
            next: 0,
            place: Place {
                file: file as u32,
                line: 0,
            },
        }
    }

    fn line(&self) -> &str {
        &self.text[self.line.clone()]
    }

    fn peek(&self) -> &str {
        self.text[self.next..].split('\n').next().unwrap_or("")
    }

    fn advance(&mut self) -> bool {
        if self.next == self.text.len() {
            return false;
        }
        let whole = self.peek();
        let start = self.next + whole.len() - whole.trim_start().len();
        let end = start + whole.trim().len();
        self.next = self.text.len().min(self.next + whole.len() + 1);
        self.line = start..end;
        self.place.line = self.place.line.saturating_add(1);
        true
    }

    /// The keyword on this line, with the parameters that follow a last comma on further lines.
    fn keyword(&mut self) -> Keyword {
        // Some programs leave a comma at the end of a keyword that data follow.
        let has_parameters = |line: &str| {
            let is_switch = |field| ["GENERATE", "INTERNAL", "UNSORTED"].contains(&&*key(field));
            !line.trim_start().starts_with('*')
                && (line.contains('=') || fields(line).any(is_switch))
        };
        let mut text = self.line().to_owned();
        while text.ends_with(',')
            && (is_blank(self.peek().trim()) || has_parameters(self.peek()))
            && self.advance()
        {
            if !is_blank(self.line()) {
                text.push_str(self.line());
            }
        }
        Keyword::parse(&text)
    }
}

/// A cursor over the files. Comments and blank lines are passed over, and `*Include` is followed.
pub(super) struct Input {
    current: Open,
    /// The files that wait for the current one to end.
    outer: Vec<Open>,
    /// Every file opened so far, from the first. Empty if the content came from memory.
    paths: Vec<PathBuf>,
    /// The keyword that ended the last data.
    pending: Option<(Keyword, Place)>,
    /// The keyword or the data last given out.
    place: Place,
    limits: Limits,
    loaded: u64,
    /// The bytes of all lines so far.
    pub(super) consumed: u64,
    /// Whether a file ended within a line.
    pub(super) has_open_end: bool,
}

impl Input {
    pub(super) fn new(bytes: &[u8], path: Option<&Path>, limits: Limits) -> Self {
        Self {
            current: Open::new(bytes, 0),
            outer: Vec::new(),
            paths: Vec::from_iter(path.map(Path::to_owned)),
            pending: None,
            place: Place::default(),
            limits,
            loaded: bytes.len() as u64,
            consumed: 0,
            has_open_end: false,
        }
    }

    /// The next keyword. Data before it are passed over.
    pub(super) fn keyword(&mut self) -> Result<Option<Keyword>> {
        while self.data()?.is_some() {}
        Ok(self.pending.take().map(|(keyword, place)| {
            self.place = place;
            keyword
        }))
    }

    /// The next line of data, unless a keyword or the end comes first.
    pub(super) fn data(&mut self) -> Result<Option<&str>> {
        while self.pending.is_none() && self.advance() {
            let line = self.current.line();
            if is_blank(line) {
                continue;
            }
            let place = self.current.place;
            if !line.starts_with('*') {
                self.place = place;
                return Ok(Some(self.current.line()));
            }
            let keyword = self.current.keyword();
            if keyword.name == "INCLUDE" {
                self.place = place;
                self.include(keyword.require("INPUT")?)?;
            } else {
                self.pending = Some((keyword, place));
            }
        }
        Ok(None)
    }

    fn advance(&mut self) -> bool {
        while !self.current.advance() {
            let last_line = self.current.text.rsplit('\n').next().unwrap_or("");
            self.has_open_end |= !last_line.is_empty();
            match self.outer.pop() {
                Some(outer) => self.current = outer,
                None => return false,
            }
        }
        self.consumed += self.current.line.len() as u64;
        true
    }

    /// Goes on in another file. Abaqus looks for it from the folder of the first; that of this one is tried next.
    pub(super) fn include(&mut self, name: &str) -> Result<()> {
        let name = unquoted(name).replace('\\', "/");
        let beside = |file: u32| Some(self.paths.get(file as usize)?.parent()?.join(&name));
        let (Some(first), Some(second)) = (beside(0), beside(self.current.place.file)) else {
            return Err(FileError::unsupported(
                "INPUT= names another file, so the mesh must be read from a file too",
            ));
        };
        if self.outer.len() >= DEEPEST_INCLUDE || self.paths.len() > MOST_INCLUDES {
            return Err(FileError::malformed(
                "too many files are included: does one include itself?",
            ));
        }
        let missing = format!("there is no file {} to include", first.display());
        let path = [first, second].into_iter().find(|path| path.is_file());
        let path = path.ok_or_else(|| FileError::malformed(missing))?;
        let bytes = self.limits.load(&path)?;
        self.loaded += bytes.len() as u64;
        limits::check("bytes", self.loaded, self.limits.bytes)?;
        let included = Open::new(&bytes, self.paths.len());
        self.outer
            .push(std::mem::replace(&mut self.current, included));
        self.paths.push(path);
        Ok(())
    }

    pub(super) fn place(&self) -> Place {
        self.place
    }

    /// Gives an error a file and a line, unless it has a file.
    pub(super) fn locate(&self, error: FileError, place: Place) -> FileError {
        if error.path().is_some() {
            return error;
        }
        (error.at_line(place.line as usize)).in_optional_file(self.paths.get(place.file as usize))
    }

    /// Each included file, once.
    pub(super) fn into_included(self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(self.paths.into_iter().skip(1));
        paths.sort();
        paths.dedup();
        paths
    }
}

/// Whether a line is empty or a comment.
fn is_blank(line: &str) -> bool {
    line.is_empty() || line.starts_with("**")
}

/// What stands between the commas of a line, but for those in quotes. A last comma adds no field.
pub(super) fn fields(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let separates = move |c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    line.split_terminator(separates).map(str::trim)
}

pub(super) fn unquoted(name: &str) -> String {
    name.replace('"', "").trim().to_owned()
}

/// The form in which names are compared: in capitals, and without quotes or the blanks outside them.
pub(super) fn key(name: &str) -> String {
    let mut is_quoted = false;
    let counts = |&c: &char| {
        is_quoted ^= c == '"';
        c != '"' && (is_quoted || !c.is_whitespace())
    };
    let kept = name.chars().filter(counts);
    kept.flat_map(char::to_uppercase).collect()
}

/// The number of a node or an element.
pub(super) fn label(field: &str) -> Result<u32> {
    field.parse().map_err(|_| expected("a whole number", field))
}

/// A finite number. An empty field is zero.
pub(super) fn real(field: &str) -> Result<f64> {
    if field.is_empty() {
        return Ok(0.0);
    }
    (parse_real(field.as_bytes()).filter(|x| x.is_finite()))
        .ok_or_else(|| expected("a number", field))
}

pub(super) fn reals(line: &str) -> Result<Vec<f64>> {
    fields(line).map(real).collect()
}

pub(super) fn expected(what: &str, found: &str) -> FileError {
    let hint = if found.starts_with('<') {
        ": *Parameter is not applied, so put its values in"
    } else {
        ""
    };
    FileError::malformed(format!(
        "expected {what}, found {}{hint}",
        quote(found.as_bytes())
    ))
}
