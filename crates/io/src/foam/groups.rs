//! Patches and zones, as groups.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use super::files::Files;
use super::input::Input;
use super::topology::Topology;
use crate::error::Result;
use crate::limits::Members;
use crate::raw::{PERIODIC, RawMesh};

/// A run of boundary faces.
pub(super) struct Patch {
    pub(super) name: String,
    pub(super) faces: Range<usize>,
    kind: String,
    in_groups: Vec<String>,
}

/// Reads `boundary`. Its patches must follow each other, and cover the boundary.
pub(super) fn patches(input: &mut Input, topology: &Topology) -> Result<Vec<Patch>> {
    let boundary = topology.boundary();
    let mut next = boundary.start;
    let patches = input.named(|input, name| {
        let patch = Patch::read(input, name)?;
        let Range { start, end } = patch.faces;
        if start < end && (start != next || end > boundary.end) {
            return Err(input.error(format!(
                "the patch `{}` has the faces {start} to {}, but must start at face {next}, in a mesh of {} faces",
                patch.name, end - 1, boundary.end
            )));
        }
        next += patch.faces.len();
        Ok(patch)
    })?;
    if next < boundary.end {
        return Err(input.error(format!(
            "the boundary faces {next} to {} are in no patch",
            boundary.end - 1
        )));
    }
    input.end()?;
    Ok(patches)
}

impl Patch {
    fn read(input: &mut Input, name: String) -> Result<Self> {
        let mut kind = String::new();
        let mut in_groups = Vec::new();
        let mut start = None;
        let mut count = None;
        input.dictionary(|input, key| {
            match key {
                "type" => kind = input.name()?,
                "ingroups" => in_groups = input.named(|_, group| Ok(group))?,
                "startface" => start = Some(input.count()?),
                "nfaces" => count = Some(input.count()?),
                _ => {}
            }
            Ok(())
        })?;
        let (Some(start), Some(count)) = (start, count) else {
            return Err(input.error(format!("the patch `{name}` needs `nFaces` and `startFace`")));
        };
        // OpenFOAM puts a patch in the group of its type by itself.
        in_groups.retain(|group| !group.eq_ignore_ascii_case(&kind));
        in_groups.sort();
        in_groups.dedup();
        Ok(Self {
            name,
            faces: start..start.saturating_add(count),
            kind,
            in_groups,
        })
    }
}

/// Adds the patches, their groups and the zones.
pub(super) fn add(
    raw: &mut RawMesh,
    files: &mut Files,
    folder: &Path,
    topology: &Topology,
    patches: &[Patch],
) -> Result<()> {
    let mut members = Members::new(files.limits);
    let cell_zones = files.optional(&folder.join("cellZones"), |input| {
        zones(input, "cellLabels", "cell", topology.cells, &mut members)
    })?;
    let face_zones = files.optional(&folder.join("faceZones"), |input| {
        zones(
            input,
            "faceLabels",
            "face",
            topology.owner.len(),
            &mut members,
        )
    })?;
    for (tag, (name, cells)) in (0..).zip(cell_zones.unwrap_or_default()) {
        let group = raw.groups.entry((3, tag)).or_default();
        group.name = Some(name);
        for cell in cells {
            group.extend(cell..cell + 1);
        }
    }

    let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
    let mut of_patches: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for patch in patches {
        groups.push((patch.name.clone(), patch.faces.clone().collect()));
        for group in &patch.in_groups {
            members.admit(patch.faces.len())?;
            of_patches
                .entry(group.clone())
                .or_default()
                .extend(patch.faces.clone());
        }
    }
    let mut taken: BTreeSet<String> = patches.iter().map(|patch| patch.name.clone()).collect();
    for (prefix, named) in [
        ("zone", face_zones.unwrap_or_default()),
        ("group", Vec::from_iter(of_patches)),
    ] {
        for (name, faces) in named {
            groups.push((free_name(name, prefix, &mut taken, &mut raw.notes), faces));
        }
    }
    for (name, faces) in groups {
        // A face may have any number of corners, and each group holds its own copy of them.
        let corners: usize = faces.iter().map(|&face| topology.face(face).len()).sum();
        members.admit(corners / 4)?;
        let faces = faces.iter().map(|&face| topology.face(face).to_vec());
        raw.face_groups.push((name, faces.collect()));
    }
    explain_types(raw, patches);
    Ok(())
}

/// The name and the members of each zone, which the entry `key` lists among `count` things.
fn zones(
    input: &mut Input,
    key: &str,
    thing: &str,
    count: usize,
    members: &mut Members,
) -> Result<Vec<(String, Vec<usize>)>> {
    let zones = input.named(|input, name| {
        let mut labels = None;
        input.dictionary(|input, found| {
            if found.eq_ignore_ascii_case(key) {
                input.labels(labels.insert(Vec::new()), thing, count, 1)?;
            }
            Ok(())
        })?;
        let mut labels =
            labels.ok_or_else(|| input.error(format!("the zone `{name}` has no `{key}`")))?;
        members.admit(labels.len())?;
        labels.sort_unstable();
        labels.dedup();
        Ok((
            name,
            labels.into_iter().map(|label| label as usize).collect(),
        ))
    })?;
    input.end()?;
    Ok(zones)
}

/// Patches, face zones and groups of patches may share a name in OpenFOAM, but not here.
fn free_name(
    name: String,
    prefix: &str,
    taken: &mut BTreeSet<String>,
    notes: &mut Vec<String>,
) -> String {
    if taken.insert(name.clone()) {
        return name;
    }
    let mut free = format!("{prefix}_{name}");
    let mut number = taken.len();
    while !taken.insert(free.clone()) {
        free = format!("{prefix}{number}_{name}");
        number += 1;
    }
    notes.push(format!(
        "the {prefix} `{name}` is called `{free}`, since other faces have its name"
    ));
    free
}

/// Tells what OpenFOAM does by itself on patches of some types, and Polyflux does not.
fn explain_types(raw: &mut RawMesh, patches: &[Patch]) {
    let mut by_kind: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for patch in patches {
        // These get their faces only when OpenFOAM runs.
        if !patch.faces.is_empty() || patch.kind.starts_with("nonConformal") {
            by_kind
                .entry(&patch.kind)
                .or_default()
                .push(format!("`{}`", patch.name));
        }
    }
    for (kind, names) in by_kind {
        let (list, meaning) = match kind.to_ascii_lowercase().as_str() {
            "empty" => (
                &mut raw.notes,
                "the case is read as a 3D slab, one cell thick. Give them `flux = 0`; fluxes and integrals are those of the slab",
            ),
            "wedge" => (
                &mut raw.notes,
                "the case is read as a 3D sector. Give them `flux = 0`; fluxes and integrals are those of the sector, not of the full turn",
            ),
            "symmetry" | "symmetryplane" => (&mut raw.notes, "give them `flux = 0`"),
            "cyclic" | "cyclicslip" => (&mut raw.dropped, PERIODIC),
            other if other.starts_with("processor") => (
                &mut raw.dropped,
                "this is only a part of a decomposed mesh, so the cut acts as a boundary. Name the whole case, after `reconstructParMesh` if it has no mesh",
            ),
            other if COUPLED.iter().any(|sign| other.contains(sign)) => (
                &mut raw.dropped,
                "their coupling is ignored. Faces that touch are treated as in any mesh, and the rest are ordinary boundaries",
            ),
            _ => continue,
        };
        list.push(format!(
            "patches of type {kind} ({}): {meaning}",
            names.join(", ")
        ));
    }
}

/// What the type of a patch holds, in lower case, if its values come from other faces or cells.
const COUPLED: [&str; 7] = [
    "cyclic",
    "nonconformal",
    "mapped",
    "overset",
    "couple",
    "ggi",
    "mixingplane",
];
