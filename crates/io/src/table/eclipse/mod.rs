//! Eclipse's keyword form: a name, values with repeats such as `20*0.5`, and a closing `/`.
//!
//! The file is a script. Keywords act in turn, and a later one replaces or edits what an earlier one gave.

mod arrays;
pub(crate) mod grid;
mod tokens;

use std::path::{Path, PathBuf};

pub(crate) use self::arrays::FACTORS;
use self::arrays::{Arrays, Bounds};
use self::grid::GridKeywords;
use self::tokens::{Token, Tokens, number, run};
use super::columns::Column;
use super::missing;
use crate::error::{FileError, Result};
use crate::limits;
use crate::text::{decode_text, quote};

/// Keywords that take no data.
#[rustfmt::skip]
const SWITCHES: [&str; 17] = [
    "ECHO", "NOECHO", "RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "INIT", "METRIC", "FIELD", "LAB", "NEWTRAN",
    "OLDTRAN", "NONNC", "NOGGF", "ENDSKIP", "NOWARN",
];

/// Keywords of one record that has no bearing on the values of cells.
#[rustfmt::skip]
const REMARKS: [&str; 9] = [
    "MAPAXES", "MAPUNITS", "GRIDUNIT", "GDORIENT", "GRIDFILE", "COORDSYS", "RPTGRID", "MESSAGES", "FAULTDIM",
];

/// Keywords of one record that shape the grid, which the mesh does in their place.
const GEOMETRY: [&str; 9] = [
    "COORD", "ZCORN", "DXV", "DYV", "DZV", "DEPTHZ", "PINCH", "MINPV", "MINPORV",
];

/// Keywords of several records that change the flow between cells.
const CONNECTIONS: [&str; 5] = ["MULTFLT", "MULTREGT", "NNC", "EDITNNC", "THPRESFT"];

/// Keywords that change arrays, or add cells, in ways that are not followed.
#[rustfmt::skip]
const REFUSED: [&str; 11] = [
    "COPYBOX", "COPYREG", "EQUALREG", "ADDREG", "MULTIREG", "OPERATE", "OPERATER", "CARFIN", "REFINE", "IMPORT", "GDFILE",
];

/// No real deck comes near these, and files that include each other would never end.
const DEEPEST_INCLUDE: usize = 16;
const MOST_INCLUDES: usize = 1000;

fn is_keyword(word: &str) -> bool {
    let word = word.strip_suffix('-').unwrap_or(word);
    word.starts_with(char::is_alphabetic) && word.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// Whether the text starts with a keyword, and has a slash after a number or a quoted name, or on a line of its own.
pub(super) fn recognises(text: &str) -> bool {
    let closes = |line: &str| {
        line.match_indices('/').take(64).any(|(at, _)| {
            let last = line[..at]
                .split(|c: char| c.is_whitespace() || c == ',')
                .rfind(|item| !item.is_empty());
            last.is_none_or(|item| run(item).is_some() || item.ends_with('\''))
                && line[at + 1..]
                    .chars()
                    .next()
                    .is_none_or(char::is_whitespace)
        })
    };
    let mut tokens = Tokens::new(text);
    match tokens.next() {
        Some(Token::Item("INCLUDE")) => true,
        Some(Token::Item(first)) => is_keyword(first) && tokens.ahead().any(closes),
        _ => false,
    }
}

/// The columns, and a message for each thing left out that bears on the flow.
///
/// `path` is where included files are found from, and `mesh` the cells along each axis if the mesh is a grid.
pub(super) fn parse(
    text: &str,
    path: Option<&Path>,
    mesh: Option<[usize; 3]>,
) -> Result<(Vec<Column>, Vec<String>)> {
    let mut deck = Deck::default();
    deck.arrays.mesh = mesh;
    deck.files.extend(path.map(Path::to_owned));
    deck.read(text)?;
    let dropped = (!deck.ignored.is_empty()).then(|| {
        format!(
            "these keywords are ignored, since the mesh gives the cells and their connections: {}. \
             Make sure that it agrees with them, and remove them",
            deck.ignored.join(", ")
        )
    });
    Ok((deck.arrays.into_columns(), Vec::from_iter(dropped)))
}

#[derive(Default)]
struct Deck {
    arrays: Arrays,
    /// The cells to which `BOX` confines the keywords that follow.
    bounds: Option<Bounds>,
    /// The file being read, after those that include it.
    files: Vec<PathBuf>,
    /// Every file that was included, and the sum of their sizes.
    included: Vec<PathBuf>,
    included_bytes: u64,
    /// What shapes the grid, if the file is read as a mesh.
    grid: Option<GridKeywords>,
    ignored: Vec<String>,
    has_ended: bool,
}

impl Deck {
    fn read(&mut self, text: &str) -> Result<()> {
        let mut tokens = Tokens::new(text);
        while !self.has_ended
            && let Some(token) = tokens.next()
        {
            let outcome = match token {
                Token::Slash => Ok(()),
                Token::Item(word) if word.eq_ignore_ascii_case("ENDINC") => break,
                Token::Item(word) if self.passes_over(word, &mut tokens) => Ok(()),
                Token::Item(word) if is_keyword(word) => self.keyword(word, &mut tokens),
                Token::Item(word) => Err(FileError::malformed(format!(
                    "expected a keyword, found {}",
                    quote(word.as_bytes())
                ))),
            };
            // A fault in an included file has its own line.
            outcome.map_err(|error| {
                if error.path().is_some() {
                    error
                } else {
                    error.at_line(tokens.line)
                }
            })?;
        }
        Ok(())
    }

    fn keyword(&mut self, word: &str, tokens: &mut Tokens) -> Result<()> {
        let keyword = word.to_uppercase();
        let keyword = keyword.as_str();
        if self.grid_keyword(keyword, tokens)? {
            return Ok(());
        }
        match keyword {
            "END" => self.has_ended = true,
            "SKIP" | "SKIP100" => {
                if !tokens.skip_to("ENDSKIP") {
                    return Err(FileError::malformed(
                        "SKIP has no ENDSKIP: the file may be cut short",
                    ));
                }
            }
            "INCLUDE" => self.include(tokens.path()?)?,
            "DIMENS" | "SPECGRID" => self.dimensions(&tokens.record(keyword)?)?,
            "BOX" => self.bounds = self.bounds_in(&tokens.record(keyword)?, None)?,
            "ENDBOX" => self.bounds = None,
            "EQUALS" | "ADD" | "MULTIPLY" | "COPY" | "MINVALUE" | "MAXVALUE" => {
                self.edits(keyword, tokens)?
            }
            _ if SWITCHES.contains(&keyword) => {}
            _ if REMARKS.contains(&keyword) => tokens.each(keyword, |_| Ok(()))?,
            _ if GEOMETRY.contains(&keyword) => {
                tokens.each(keyword, |_| Ok(()))?;
                self.ignore(keyword);
            }
            // By themselves, faults only give names to faces.
            _ if keyword == "FAULTS" || CONNECTIONS.contains(&keyword) => {
                while !tokens.record(keyword)?.is_empty() {}
                if keyword != "FAULTS" {
                    self.ignore(keyword);
                }
            }
            _ if REFUSED.contains(&keyword) => {
                return Err(FileError::unsupported(format!(
                    "the keyword {keyword} is not supported: export the arrays as they are after it"
                )));
            }
            _ => self.array(word, tokens)?,
        }
        Ok(())
    }

    fn ignore(&mut self, keyword: &str) {
        if !self.ignored.iter().any(|known| known == keyword) {
            self.ignored.push(keyword.to_owned());
        }
    }

    /// The values of a keyword, up to the closing `/`.
    fn list(name: &str, tokens: &mut Tokens) -> Result<Column> {
        let mut column = Column::new(name.to_owned(), 0);
        tokens.each(name, |item| {
            let (value, repeats) = run(item).ok_or_else(|| match missing::error_value(item) {
                Some(entry) => missing::refusal(entry),
                None => FileError::malformed(format!(
                    "expected a value of {name} or a closing `/`, found {}",
                    quote(item.as_bytes())
                )),
            })?;
            column.push(value, repeats);
            Ok(())
        })?;
        Ok(column)
    }

    fn array(&mut self, name: &str, tokens: &mut Tokens) -> Result<()> {
        if self.grid.is_some() {
            self.size_for(name)?;
        }
        let doubtful = possible_decimal_comma(tokens);
        let column = Self::list(name, tokens)?;
        if let Some(word) = doubtful
            && self.bounds.is_none()
            && self.arrays.expected_rows() != Some(column.len())
        {
            return Err(FileError::malformed(format!(
                "{} is either one number with a decimal comma, or two numbers: write decimal points, and blanks between numbers",
                quote(word.as_bytes())
            )));
        }
        // Depths may be given for the top layer alone.
        if name.eq_ignore_ascii_case("TOPS")
            && self.arrays.rows().is_some_and(|rows| rows != column.len())
        {
            return Ok(());
        }
        self.arrays.assign(column, self.bounds)
    }

    /// Eclipse finds a file from the folder of the first one. That of the including file is tried next.
    fn include(&mut self, name: &str) -> Result<()> {
        let name = name.replace('\\', "/");
        let beside = |file: &PathBuf| file.parent().unwrap_or(Path::new("")).join(&name);
        let (Some(first), Some(last)) = (
            self.files.first().map(beside),
            self.files.last().map(beside),
        ) else {
            let what = if self.grid.is_some() { "grid" } else { "table" };
            return Err(FileError::unsupported(format!(
                "INCLUDE needs a {what} that is read from a file"
            )));
        };
        let path = if first.exists() || !last.exists() {
            first
        } else {
            last
        };
        self.included.push(path.clone());
        if self.files.len() > DEEPEST_INCLUDE || self.included.len() > MOST_INCLUDES {
            return Err(FileError::malformed(
                "there are too many INCLUDEs: does a file include itself?",
            ));
        }
        let text = (self
            .arrays
            .limits
            .load(&path)
            .map(|bytes| decode_text(&bytes)))
        .map_err(|error| FileError::malformed(format!("INCLUDE cannot read {error}")))?;
        if self.grid.is_some() {
            self.included_bytes += text.len() as u64;
            limits::check(
                "included bytes",
                self.included_bytes,
                self.arrays.limits.bytes,
            )?;
        }
        self.files.push(path.clone());
        self.read(&text).map_err(|error| error.in_file(&path))?;
        self.files.pop();
        Ok(())
    }

    fn dimensions(&mut self, record: &[&str]) -> Result<()> {
        let [nx, ny, nz, ..] = record else {
            return Err(FileError::malformed(
                "the size of the grid needs three numbers",
            ));
        };
        self.arrays.dimensions = Some([index(nx)?, index(ny)?, index(nz)?]);
        Ok(())
    }

    /// The box that some items give, or the `previous` one if they give none.
    fn bounds_in(&self, items: &[&str], previous: Option<Bounds>) -> Result<Option<Bounds>> {
        if items.iter().all(|item| item.is_empty()) {
            return Ok(previous);
        }
        if items.len() > 6 {
            return Err(FileError::malformed(
                "a box has six numbers, and this has more: is a `/` missing?",
            ));
        }
        let mut bounds = [0; 6];
        for (k, bound) in bounds.iter_mut().enumerate() {
            *bound = match items.get(k).filter(|item| !item.is_empty()) {
                Some(item) => index(item)?,
                None => self.arrays.whole()?[k],
            };
            // Simulators differ on whether such a default is the grid's bound or that of the previous box.
            let is_default = items.get(k).is_none_or(|item| item.is_empty());
            if is_default && previous.is_some_and(|previous| previous[k] != *bound) {
                return Err(FileError::malformed(
                    "this box has defaults, and follows another box: give all six numbers",
                ));
            }
        }
        Ok(Some(bounds))
    }

    /// Records of an array, a number or a second array, and perhaps a box, which then holds for the records after it.
    fn edits(&mut self, keyword: &str, tokens: &mut Tokens) -> Result<()> {
        let mut bounds = self.bounds;
        loop {
            let record = tokens.record(keyword)?;
            let (name, operand, items) = match record.as_slice() {
                [] => return Ok(()),
                [name, operand, items @ ..] if is_keyword(name) => (*name, *operand, items),
                _ => {
                    return Err(FileError::malformed(format!(
                        "a record of {keyword} needs the name of an array, and an operand"
                    )));
                }
            };
            bounds = self.bounds_in(items, bounds)?;
            if keyword == "COPY" {
                self.arrays.copy(name, operand, bounds)?;
                continue;
            }
            if keyword != "EQUALS" {
                self.arrays.require(name)?;
            }
            let x = number(operand)?;
            // `clamp` leaves a NaN, which stands for no value, as it is.
            let operation: fn(f64, f64) -> f64 = match keyword {
                "EQUALS" => |_, x| x,
                "ADD" => |old, x| old + x,
                "MULTIPLY" => |old, x| old * x,
                "MINVALUE" => |old, x| old.clamp(x, f64::INFINITY),
                _ => |old, x| old.clamp(f64::NEG_INFINITY, x),
            };
            self.arrays.edit(name, bounds, |old| operation(old, x))?;
        }
    }
}

fn index(item: &str) -> Result<usize> {
    (item.parse().ok().filter(|&index| index > 0)).ok_or_else(|| {
        FileError::malformed(format!(
            "expected a whole number from 1, found {}",
            quote(item.as_bytes())
        ))
    })
}

/// One of the words ahead, if every comma among them might just as well be a decimal comma, as in `1,5 2,25 /`.
fn possible_decimal_comma<'a>(tokens: &Tokens<'a>) -> Option<&'a str> {
    let mut example = None;
    for line in tokens.ahead() {
        let (data, is_last) = line
            .split_once('/')
            .map_or((line, false), |(data, _)| (data, true));
        if data.contains('.') {
            return None;
        }
        for word in data.split_whitespace() {
            let Some((whole, fraction)) = word.split_once(',') else {
                continue;
            };
            let is_digit = |c: char| c.is_ascii_digit();
            if !whole.ends_with(is_digit)
                || !fraction.starts_with(is_digit)
                || fraction.contains([',', '*'])
            {
                return None;
            }
            example.get_or_insert(word);
        }
        if is_last {
            break;
        }
    }
    example
}
