//! The keywords that shape a grid. A table passes over them, and a mesh is made of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::arrays::Bounds;
use super::tokens::{Tokens, number};
use super::{Deck, index};
use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::table::columns::Column;
use crate::text::{decode_text, quote};

/// Keywords that are followed in a section which is otherwise passed over.
#[rustfmt::skip]
const ALWAYS_READ: [&str; 18] = [
    "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE", "END", "SKIP", "SKIP100", "ENDSKIP",
    "ECHO", "NOECHO", "DIMENS", "FIELD", "LAB", "RADIAL", "DUALPORO",
];

/// All that a file says of a grid.
pub(crate) struct GridDeck {
    /// The cells along I, J and K.
    pub(crate) size: [usize; 3],
    pub(crate) keywords: GridKeywords,
    /// Each has a value, or NaN, for every cell.
    pub(crate) arrays: Vec<Column>,
    /// Keywords that bear on the flow, and were not followed.
    pub(crate) ignored: Vec<String>,
    pub(crate) included: Vec<PathBuf>,
}

#[derive(Default)]
pub(crate) struct GridKeywords {
    /// COORD, ZCORN, DXV, DYV and DZV, each of the right length and with no defaults.
    pub(crate) lists: BTreeMap<String, Column>,
    /// A point on the y axis, the origin, and a point on the x axis.
    pub(crate) map_axes: Option<[f64; 6]>,
    /// The unit of the grid, and that of the map, in metres.
    pub(crate) unit: Option<f64>,
    pub(crate) map_unit: Option<f64>,
    /// Whether COORD holds coordinates on the map already.
    pub(crate) is_on_map: bool,
    pub(crate) faults: Vec<Fault>,
    /// The section that is being passed over.
    passing: Option<String>,
}

/// A record of FAULTS: one side of each cell in a box.
pub(crate) struct Fault {
    pub(crate) name: String,
    pub(crate) bounds: Bounds,
    /// 0 to 5, for I−, I+, J−, J+, K− and K+.
    pub(crate) side: u8,
}

/// Whether a line near the start opens with a keyword that only a grid or a deck has.
pub(crate) fn recognises(bytes: &[u8]) -> bool {
    const SIGNS: [&str; 5] = ["SPECGRID", "DIMENS", "COORD", "ZCORN", "RUNSPEC"];
    let head = decode_text(&bytes[..bytes.len().min(1 << 16)]);
    let is_sign = |line: &str| {
        let first = line.split_whitespace().next().unwrap_or_default();
        SIGNS.iter().any(|sign| first.eq_ignore_ascii_case(sign))
            || line.trim().eq_ignore_ascii_case("INCLUDE")
    };
    Tokens::new(&head).ahead().any(is_sign)
}

/// Reads a grid. Without a `path`, no other file is opened.
pub(crate) fn parse(text: &str, path: Option<&Path>, limits: Limits) -> Result<GridDeck> {
    let mut deck = Deck {
        grid: Some(GridKeywords::default()),
        files: Vec::from_iter(path.map(Path::to_owned)),
        ..Deck::default()
    };
    deck.arrays.limits = limits;
    deck.read(text)?;
    Ok(GridDeck {
        size: deck.size_for("a mesh")?,
        keywords: deck.grid.unwrap_or_default(),
        arrays: deck.arrays.into_columns(),
        ignored: deck.ignored,
        included: deck.included,
    })
}

impl Deck {
    pub(super) fn size_for(&self, what: &str) -> Result<[usize; 3]> {
        self.arrays.dimensions.ok_or_else(|| {
            FileError::malformed(format!(
                "{what} needs the size of the grid: give SPECGRID or DIMENS first"
            ))
        })
    }

    /// Skips the line that `word` opens, if it is in a section of a deck that does not describe the grid.
    pub(super) fn passes_over(&mut self, word: &str, tokens: &mut Tokens) -> bool {
        let Some(section) = self.grid.as_ref().and_then(|grid| grid.passing.as_deref()) else {
            return false;
        };
        let word = word.to_uppercase();
        if ALWAYS_READ.contains(&word.as_str()) || word == "INCLUDE" && section == "RUNSPEC" {
            return false;
        }
        if section == "EDIT" {
            self.ignore("the EDIT section");
        }
        // A title is free text, and may start like a keyword.
        if word == "TITLE" {
            tokens.next();
        }
        tokens.end_line();
        true
    }

    /// Follows a keyword that a mesh reads otherwise than a table does, and says whether it is one.
    pub(super) fn grid_keyword(&mut self, keyword: &str, tokens: &mut Tokens) -> Result<bool> {
        let Some(mut grid) = self.grid.take() else {
            return Ok(false);
        };
        let is_known = self.follow(&mut grid, keyword, tokens);
        self.grid = Some(grid);
        is_known
    }

    fn follow(
        &mut self,
        grid: &mut GridKeywords,
        keyword: &str,
        tokens: &mut Tokens,
    ) -> Result<bool> {
        match keyword {
            "RUNSPEC" | "EDIT" | "PROPS" => grid.passing = Some(keyword.to_owned()),
            "GRID" | "REGIONS" => {
                grid.passing = None;
                self.bounds = None;
            }
            "SOLUTION" | "SUMMARY" | "SCHEDULE" => self.has_ended = true,
            "DIMENS" | "SPECGRID" => self.grid_size(&tokens.record(keyword)?)?,
            "COORD" | "ZCORN" | "DXV" | "DYV" | "DZV" => {
                grid.lists
                    .insert(keyword.to_owned(), self.geometry(keyword, tokens)?);
            }
            // These may give the first layer alone.
            "TOPS" | "DX" | "DY" | "DZ" if keyword == "TOPS" || self.size_for(keyword).is_ok() => {
                let [nx, ny, nz] = self.size_for(keyword)?;
                let mut values = Self::list(keyword, tokens)?;
                if self.bounds.is_none() && values.len() == nx * ny {
                    values.push(f64::NAN, (nx * ny * (nz - 1)) as u32);
                }
                self.arrays.assign(values, self.bounds)?;
            }
            "MAPAXES" => {
                let numbers = tokens.record(keyword)?.into_iter().map(number);
                let numbers = numbers.collect::<Result<Vec<_>>>()?.try_into();
                grid.map_axes =
                    Some(numbers.map_err(|_| FileError::malformed("MAPAXES needs six numbers"))?);
            }
            "FIELD" => grid.unit = Some(FOOT),
            "LAB" => grid.unit = Some(CENTIMETRE),
            "MAPUNITS" => grid.map_unit = Some(unit(&tokens.record(keyword)?)?),
            "GRIDUNIT" => {
                let record = tokens.record(keyword)?;
                grid.unit = Some(unit(&record)?);
                grid.is_on_map = record
                    .get(1)
                    .is_some_and(|item| item.eq_ignore_ascii_case("MAP"));
            }
            "FAULTS" => loop {
                let record = tokens.record(keyword)?;
                if record.is_empty() {
                    break;
                }
                grid.faults.push(fault(&record, self.size_for(keyword)?)?);
            },
            "FILEUNIT" | "RPTREGS" | "JFUNC" => tokens.each(keyword, |_| Ok(()))?,
            "PINCHOUT" | "NONNC" | "DUALPORO" => self.ignore(keyword),
            "PINCHXY" => {
                tokens.record(keyword)?;
                self.ignore(keyword);
            }
            "AQUNUM" | "AQUCON" => {
                while !tokens.record(keyword)?.is_empty() {}
                self.ignore(keyword);
            }
            "RADIAL" | "INRAD" | "DEPTHZ" | "ADDZCORN" | "EQLZCORN" => {
                return Err(FileError::unsupported(format!(
                    "the keyword {keyword} is not supported: export the grid as Cartesian COORD and ZCORN"
                )));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn grid_size(&mut self, record: &[&str]) -> Result<()> {
        let earlier = self.arrays.dimensions;
        self.dimensions(record)?;
        let size = self.size_for("a mesh")?;
        if earlier.is_some_and(|earlier| earlier != size) {
            return Err(FileError::malformed(
                "the size of the grid differs from that given before",
            ));
        }
        let cells = size.into_iter().fold(1, usize::saturating_mul);
        self.arrays.limits.check_cells(cells)?;
        // Each cell has eight depths, which repeats can give in a few bytes.
        limits::check(
            "bytes of depths",
            64 * cells as u64,
            self.arrays.limits.bytes,
        )?;
        if record
            .get(3)
            .is_some_and(|count| !["", "1"].contains(count))
        {
            return Err(FileError::unsupported(
                "a SPECGRID of several reservoirs is not supported",
            ));
        }
        if record
            .get(4)
            .is_some_and(|kind| kind.starts_with(['T', 't']))
        {
            return Err(FileError::unsupported(
                "a radial SPECGRID is not supported: export the grid in Cartesian coordinates",
            ));
        }
        Ok(())
    }

    fn geometry(&self, keyword: &str, tokens: &mut Tokens) -> Result<Column> {
        let [nx, ny, nz] = self.size_for(keyword)?;
        let expected = match keyword {
            "COORD" => 6 * (nx + 1) * (ny + 1),
            "ZCORN" => 8 * nx * ny * nz,
            "DXV" => nx,
            "DYV" => ny,
            _ => nz,
        };
        let list = Self::list(keyword, tokens)?;
        if list.len() != expected {
            return Err(FileError::malformed(format!(
                "{keyword} has {} values, but a grid of {nx} × {ny} × {nz} cells needs {expected}",
                list.len()
            )));
        }
        match list.find(f64::is_nan) {
            Some(at) => Err(FileError::malformed(format!(
                "value {} of {keyword} is left to a default, and it has none",
                at + 1
            ))),
            None => Ok(list),
        }
    }
}

const FOOT: f64 = 0.3048;
const CENTIMETRE: f64 = 0.01;

/// The unit that a record names, in metres.
fn unit(record: &[&str]) -> Result<f64> {
    let name = record.first().copied().unwrap_or_default();
    match name.to_uppercase().as_str() {
        "" | "METRES" | "METERS" | "METRE" | "METER" | "M" => Ok(1.0),
        "FEET" | "FT" => Ok(FOOT),
        "CM" => Ok(CENTIMETRE),
        _ => Err(FileError::malformed(format!(
            "expected METRES, FEET or CM, found {}",
            quote(name.as_bytes())
        ))),
    }
}

fn fault(record: &[&str], size: [usize; 3]) -> Result<Fault> {
    let &[name, i1, i2, j1, j2, k1, k2, face] = record else {
        return Err(FileError::malformed(
            "a record of FAULTS needs a name, six numbers and a face",
        ));
    };
    let bounds = [
        index(i1)?,
        index(i2)?,
        index(j1)?,
        index(j2)?,
        index(k1)?,
        index(k2)?,
    ];
    if (0..3)
        .any(|axis| bounds[2 * axis] > bounds[2 * axis + 1] || bounds[2 * axis + 1] > size[axis])
    {
        return Err(FileError::malformed(format!(
            "the box of the fault {} is not within the grid",
            quote(name.as_bytes())
        )));
    }
    let side = match face.to_uppercase().trim_end_matches('+') {
        "X-" | "I-" => 0,
        "X" | "I" => 1,
        "Y-" | "J-" => 2,
        "Y" | "J" => 3,
        "Z-" | "K-" => 4,
        "Z" | "K" => 5,
        _ => {
            return Err(FileError::malformed(format!(
                "expected a face such as X or Y-, found {}",
                quote(face.as_bytes())
            )));
        }
    };
    Ok(Fault {
        name: name.to_owned(),
        bounds,
        side,
    })
}
