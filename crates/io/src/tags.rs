//! Groups from a field that holds the number of each element's group.

use std::collections::BTreeSet;

use crate::error::{FileError, Result};
use crate::raw::{RawMesh, dimension};
use crate::scan::whole;

/// Whether a format leaves its groups to a field.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Tagging {
    /// The file has groups of its own, or none.
    #[default]
    Own,
    /// A field with one of the usual names gives them.
    ByField,
    /// The same, in a file for which Gmsh saved the elements of no group too. It tags those −1.
    ByFieldWithUngrouped,
}

/// The names that programs give to such a field, by preference, in lower case and without punctuation.
#[rustfmt::skip]
const USUAL_NAMES: [&str; 32] = [
    "gmshphysical", "meditref", "cellentityids", "material", "materialid", "materialids", "attribute", "region",
    "matid", "matids", "celltags", "celltag", "label", "labels", "objectid", "blockid", "elementblockids",
    "subdomain", "subdomains", "regionid", "regions", "zoneid", "cellmarker", "marker", "nametoread",
    "nastranref", "tetgenref", "triangleref", "ugridref", "su2tag", "netgenindex", "avsucdmaterial",
];

/// Gmsh writes its physical tags under these names, with the orientation as their sign.
const SIGNED: [&str; 2] = ["gmshphysical", "cellentityids"];

fn plain(name: &str) -> String {
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

/// Makes groups of the `chosen` field, in place of the file's groups of cells; or else of a field of a usual name.
pub(crate) fn group_by_field(raw: &mut RawMesh, chosen: Option<&str>) -> Result<()> {
    if let Some(name) = chosen {
        let tags = tags_in(raw, name).ok_or_else(|| unfit(raw, name))?;
        let top = raw.shapes.iter().copied().map(dimension).max();
        raw.groups
            .retain(|&(dimension, _), _| Some(dimension) != top);
        add_groups(raw, name, &tags);
    } else if raw.tagging != Tagging::Own
        && let Some((name, tags)) = usual_field(raw)
    {
        add_groups(raw, &name, &tags);
    }
    Ok(())
}

fn scalar_fields(raw: &RawMesh) -> BTreeSet<&str> {
    let scalars = raw
        .fields
        .iter()
        .filter(|part| part.field.components() == 1);
    scalars.map(|part| part.field.name()).collect()
}

fn usual_field(raw: &RawMesh) -> Option<(String, Vec<Option<i64>>)> {
    let names = scalar_fields(raw);
    USUAL_NAMES.iter().find_map(|usual| {
        let name = names.iter().find(|name| plain(name) == *usual)?;
        Some(((*name).to_owned(), tags_in(raw, name)?))
    })
}

/// The tag of each element, if the field has a whole number for every cell.
fn tags_in(raw: &RawMesh, name: &str) -> Option<Vec<Option<i64>>> {
    scalar_fields(raw).get(name)?;
    let top = raw.shapes.iter().copied().map(dimension).max()?;
    let tags: Vec<_> = raw.values_of(name).into_iter().map(whole).collect();
    let needs_tag = |element| dimension(raw.shapes[element]) == top && !raw.is_hidden(element);
    (0..raw.len())
        .all(|element| tags[element].is_some() || !needs_tag(element))
        .then_some(tags)
}

fn add_groups(raw: &mut RawMesh, name: &str, tags: &[Option<i64>]) {
    let is_signed = SIGNED.contains(&plain(name).as_str());
    let has_ungrouped = raw.tagging == Tagging::ByFieldWithUngrouped;
    // Groups of faces that the file has by itself stay as they are.
    let grouped: BTreeSet<usize> = raw.groups.keys().map(|&(dimension, _)| dimension).collect();
    for (element, &tag) in tags.iter().enumerate() {
        match tag {
            _ if grouped.contains(&dimension(raw.shapes[element])) => {}
            Some(-1) if has_ungrouped => raw.tag(element, -1),
            Some(tag) if is_signed => raw.tag(element, tag.abs()),
            Some(tag) => raw.tag(element, tag),
            None => {}
        }
    }
    raw.tag_field = Some(name.to_owned());
    let has = |dimension, tag| raw.groups.contains_key(&(dimension, tag));
    if is_signed && (1..=3).any(|dimension| has(dimension, -1) && has(dimension, 1)) {
        raw.notes.push(
            "the group `-1` holds the elements of no physical group, and any that are reversed in group 1: \
             Gmsh's .vtk files do not tell them apart, and its .msh files do"
                .into(),
        );
    }
}

fn unfit(raw: &RawMesh, name: &str) -> FileError {
    let names = scalar_fields(raw);
    FileError::malformed(if names.contains(name) {
        format!("the field `{name}` cannot give the regions: it needs a whole number in every cell")
    } else if names.is_empty() {
        format!("no field `{name}` can give the regions: the file has no scalar cell field")
    } else {
        let names = Vec::from_iter(names).join(", ");
        format!("no field `{name}` can give the regions; the scalar cell fields are: {names}")
    })
}
