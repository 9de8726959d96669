//! The sections of an MSH file.

use super::{v2, v4};
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::limits::Limits;
use crate::numbering::Lookup;
use crate::raw::{PERIODIC, RawField, RawMesh};
use crate::scalar::{ByteOrder, I32, Scalar};
use crate::scan::Scanner;
use crate::text::{decode_text, parse_real, quote};

pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<RawMesh> {
    let scanner = &mut Scanner::new(bytes);
    let mut raw = RawMesh::default();
    let mut v4 = None;
    let mut elements_by_number = None;
    while let Some(word) = scanner.word() {
        let Some(section) = word.strip_prefix(b"$") else {
            // Gmsh ignores what stands between sections.
            scanner.line();
            continue;
        };
        let section = String::from_utf8_lossy(section).into_owned();
        scanner.line();
        match (section.to_ascii_lowercase().as_str(), &mut v4) {
            ("meshformat", _) if !raw.points.is_empty() => {
                // Files of data are often appended to a mesh, each with its header.
                format(scanner)?;
            }
            ("meshformat", _) => v4 = format(scanner)?,
            ("physicalnames", _) => physical_names(scanner, &mut raw)?,
            ("entities", Some(v4)) => v4.entities(scanner, false)?,
            ("partitionedentities", Some(v4)) => v4.entities(scanner, true)?,
            ("nodes" | "parametricnodes" | "elements", _) if raw.len() > 0 => {
                return Err(scanner.error(format!(
                    "${section} follows $Elements: the file holds more than one mesh"
                )));
            }
            ("nodes", Some(v4)) => v4.nodes(scanner, &mut raw)?,
            ("nodes", None) => v2::nodes(scanner, false, &mut raw)?,
            ("parametricnodes", None) => v2::nodes(scanner, true, &mut raw)?,
            ("elements", _) if elements_by_number.is_some() => {
                return Err(scanner.error("$Elements appears twice, or after $ElementData"));
            }
            ("elements", v4) => {
                match v4 {
                    Some(v4) => v4.elements(scanner, limits, &mut raw)?,
                    None => v2::elements(scanner, limits, &mut raw)?,
                }
                elements_by_number = Some(None);
            }
            ("elementdata", _) => {
                let lookup = match elements_by_number.get_or_insert(None) {
                    Some(lookup) => lookup,
                    empty => empty.insert(raw.element_numbers.invert("element")?),
                };
                raw.fields.push(element_data(scanner, lookup)?);
            }
            (other, _) => {
                if other == "periodic" {
                    raw.dropped.push(PERIODIC.into());
                }
                skip_section(scanner, &section);
            }
        }
        scanner.keyword(&format!("$End{section}"))?;
    }
    // Tag 0 means "in no group". It stands as a group only where the file has no other.
    if raw
        .groups
        .iter()
        .any(|(&(_, tag), group)| tag != 0 || group.name.is_some())
    {
        raw.groups
            .retain(|&(_, tag), group| tag != 0 || group.name.is_some());
    }
    Ok(raw)
}

/// Sets the scanner to text or binary, and returns a reader if the version is 4.
fn format(scanner: &mut Scanner) -> Result<Option<v4::Reader>> {
    scanner.binary = None;
    let word = scanner.word();
    let version = word
        .and_then(parse_real)
        .ok_or_else(|| scanner.expected("a version", word))?;
    if !((2.0..3.0).contains(&version) || version == 4.0 || version == 4.1) {
        let message =
            format!("MSH version {version} is not supported: save the mesh as version 4.1 or 2.2");
        return Err(scanner.locate(FileError::unsupported(message)));
    }
    let binary = scanner.integer("0 for text or 1 for binary")? != 0;
    let size = scanner.integer("the size of numbers")?;
    if binary {
        if size != 8 && (size != 4 || version < 4.0) {
            return Err(scanner.error(format!("binary numbers of {size} bytes are not supported")));
        }
        scanner.line();
        let order = ByteOrder::of_one(scanner.take(4, "the integer 1")?);
        scanner.binary = Some(
            order
                .ok_or_else(|| scanner.error("the header says binary, but no binary 1 follows"))?,
        );
    }
    Ok((version >= 4.0).then(|| v4::Reader::new(version == 4.0, Scalar::Unsigned(size as usize))))
}

/// The rest of the line, without its quotes. Names that come from MED or CGNS are padded to a fixed length.
fn name(scanner: &mut Scanner) -> String {
    let line = scanner.line();
    let quoted = line
        .strip_prefix(b"\"")
        .and_then(|name| name.strip_suffix(b"\""));
    let is_padding = |c: char| c.is_whitespace() || c == '\0';
    decode_text(quoted.unwrap_or(line))
        .trim_matches(is_padding)
        .to_owned()
}

fn physical_names(scanner: &mut Scanner, raw: &mut RawMesh) -> Result<()> {
    for _ in 0..scanner.count("names")? {
        let dimension = scanner.index("dimension", 0, 4)? as usize;
        let tag = scanner.integer("a physical tag")?.saturating_abs();
        raw.groups.entry((dimension, tag)).or_default().name =
            Some(name(scanner)).filter(|name| !name.is_empty());
    }
    Ok(())
}

fn element_data(scanner: &mut Scanner, lookup: &Lookup) -> Result<RawField> {
    let mut field_name = None;
    for _ in 0..scanner.count("string tags")? {
        scanner.skip_blanks();
        field_name.get_or_insert(name(scanner));
    }
    for _ in 0..scanner.count("real tags")? {
        scanner.word();
    }
    let tags = (0..scanner.count("integer tags")?)
        .map(|_| scanner.integer("a tag"))
        .collect::<Result<Vec<_>>>()?;
    let &[_step, components @ (1..), count, ..] = tags.as_slice() else {
        return Err(
            scanner.error("$ElementData needs a time step, a number of components and a count")
        );
    };
    let count = scanner.bounded(count, "rows")?;
    scanner.line();
    let field_name = field_name.unwrap_or_default();
    let (mut elements, mut values) = (Vec::new(), Vec::new());
    let what = format!("a value of {}", quote(field_name.as_bytes()));
    for _ in 0..count {
        // Point elements are not kept, and neither are their values.
        let element = lookup.get(scanner.integer_as(I32, "an element number")?);
        elements.extend(element);
        for _ in 0..components {
            let value = scanner.real(&what)?;
            values.extend(element.map(|_| value));
        }
    }
    Ok(RawField {
        elements,
        field: FieldData::new(field_name, components as usize, values),
    })
}

/// Moves to the keyword that ends a section, or to the end of the file.
fn skip_section(scanner: &mut Scanner, section: &str) {
    let end = format!("$End{section}");
    let rest = scanner.rest();
    // No keyword is long, so that the search is linear whatever the name.
    let end = &end.as_bytes()[..end.len().min(64)];
    let found = rest
        .windows(end.len())
        .position(|window| window[0] == b'$' && window.eq_ignore_ascii_case(end));
    scanner.seek(scanner.position() + found.unwrap_or(rest.len()));
}
