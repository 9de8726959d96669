//! The values in the cells, from the files of one time.

use std::path::Path;

use super::files::Files;
use super::input::{Input, components};
use crate::error::Result;
use crate::field::FieldData;
use crate::limits;
use crate::raw::RawMesh;

/// Where each entry of a full tensor stands among OpenFOAM's xx, xy, xz, yy, yz, zz.
const SYMMETRIC: [usize; 9] = [0, 1, 2, 1, 3, 4, 2, 4, 5];

/// Adds the cell fields of a folder. The mesh is of use without them, so one that cannot be read gives a note.
pub(super) fn add(raw: &mut RawMesh, files: &mut Files, folder: &Path) {
    let cells = raw.len();
    let limit = files.limits.bytes;
    let mut bytes = 0;
    for name in files.names(folder) {
        if name.starts_with('.') || name.ends_with('~') {
            continue;
        }
        let field = files.optional(&folder.join(&name), |input| {
            let Some(components) = components_of_class(&input.class) else {
                return Ok(None);
            };
            // A uniform field takes no room in its file.
            let kept = if components == 6 {
                SYMMETRIC.len()
            } else {
                components
            };
            let with_this = bytes + 8 * cells as u64 * kept as u64;
            limits::check("bytes of fields", with_this, limit)?;
            let values = internal_field(input, components, cells)?;
            bytes = with_this;
            Ok(Some(FieldData::new(
                &name,
                kept,
                in_full(values, components),
            )))
        });
        match field {
            Ok(Some(Some(field))) => raw.push_field(field),
            Ok(_) => {}
            Err(error) => raw
                .notes
                .push(format!("the field `{name}` is left out: {error}")),
        }
    }
    if !raw.fields.is_empty() && !folder.as_os_str().is_empty() {
        raw.notes.push(format!(
            "the cell fields are those in `{}`; their boundary conditions are not read",
            folder.display()
        ));
    }
}

/// The numbers in each cell, for a class such as `volVectorField`. Fields on faces and points have none.
fn components_of_class(class: &str) -> Option<usize> {
    let class = class.to_ascii_lowercase();
    components(class.strip_prefix("vol")?.split_once("field")?.0)
}

fn internal_field(input: &mut Input, components: usize, cells: usize) -> Result<Vec<f64>> {
    let has_no_boundary = input.class.ends_with("::Internal");
    input.find_entry(if has_no_boundary {
        "value"
    } else {
        "internalField"
    })?;
    let values = if input.accept("uniform") {
        let mut value = Vec::new();
        input.value(&mut value, components)?;
        value.repeat(cells)
    } else if input.accept("nonuniform") {
        input.values(components, cells)?
    } else {
        return Err(input.unexpected("`uniform` or `nonuniform`"));
    };
    input.expect(";")?;
    let rows = values.len() / components;
    if rows != cells {
        return Err(input.error(format!(
            "it has {rows} values, but the mesh has {cells} cells"
        )));
    }
    Ok(values)
}

/// Spells a symmetric tensor out, since programs differ on the order of its six entries.
fn in_full(values: Vec<f64>, components: usize) -> Vec<f64> {
    if components != 6 {
        return values;
    }
    let rows = values.chunks_exact(components);
    rows.flat_map(|row| SYMMETRIC.map(|at| row[at])).collect()
}
