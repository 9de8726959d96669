//! Baffles: walls of no thickness, made of pairs of boundary faces on the same points.
//!
//! The mesh builder joins cells that share the points of a face. To stay a wall, each side needs its own points.

use std::collections::HashMap;

use polyflux_mesh::Coincident;

use super::groups::Patch;
use super::topology::Topology;
use crate::error::{FileError, Result};

/// Does with the baffles what `coincident` asks. Returns a warning if they are removed.
pub(super) fn treat(
    topology: &mut Topology,
    patches: &[Patch],
    coincident: Coincident,
) -> Result<Option<String>> {
    let baffles = pairs(topology);
    let Some(&first) = baffles.first() else {
        return Ok(None);
    };
    let describe = |pair: [usize; 2]| {
        let [one, other] = pair.map(|face| {
            let patch = patches.iter().find(|patch| patch.faces.contains(&face));
            format!("face {face} of `{}`", patch.map_or("", |patch| &patch.name))
        });
        format!("{one} and {other}")
    };
    match coincident {
        Coincident::Merge => Ok(Some(format!(
            "baffles are opened, so that flux passes them: {} pairs of faces, such as {}",
            baffles.len(),
            describe(first)
        ))),
        Coincident::Wall => {
            separate(topology, &baffles);
            pairs(topology).first().map_or(Ok(None), |&pair| {
                Err(FileError::unsupported(format!(
                    "the baffle between {} cannot be kept as a wall, since all its points lie on its rim: \
                     refine the mesh there",
                    describe(pair)
                )))
            })
        }
        _ => Err(FileError::unsupported(format!(
            "the mesh has a baffle, where {} coincide: set `coincident` to \"wall\" to keep a boundary between \
             such faces, or to \"merge\" to let flux pass",
            describe(first)
        ))),
    }
}

/// The boundary faces that have the same points.
fn pairs(topology: &Topology) -> Vec<[usize; 2]> {
    let with_points = |face: usize| {
        let mut points = topology.face(face).to_vec();
        points.sort_unstable();
        (points, face)
    };
    let mut faces: Vec<_> = topology.boundary().map(with_points).collect();
    faces.sort_unstable();
    let alike = faces.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    alike.map(|pair| [pair[0].1, pair[1].1]).collect()
}

/// Gives each point of a baffle a copy for each set of cells around it that inner faces connect.
/// On the rim of a baffle there is one such set, and elsewhere one on each side.
fn separate(topology: &mut Topology, baffles: &[[usize; 2]]) {
    let mut on_baffle = vec![false; topology.points.len()];
    for &point in baffles.iter().flat_map(|pair| topology.face(pair[0])) {
        on_baffle[point as usize] = true;
    }
    let mut sets = Sets::default();
    for (face, (&owner, &neighbour)) in topology.owner.iter().zip(&topology.neighbour).enumerate() {
        for &point in topology
            .face(face)
            .iter()
            .filter(|&&point| on_baffle[point as usize])
        {
            sets.join((point, owner), (point, neighbour));
        }
    }
    let mut is_taken = vec![false; on_baffle.len()];
    let mut copies: HashMap<Corner, u32> = HashMap::new();
    let mut points = std::mem::take(&mut topology.points);
    for face in 0..topology.owner.len() {
        let owner = topology.owner[face];
        for point in topology
            .face_mut(face)
            .iter_mut()
            .filter(|point| on_baffle[**point as usize])
        {
            let original = *point;
            *point = *copies
                .entry(sets.root((original, owner)))
                .or_insert_with(|| {
                    if !std::mem::replace(&mut is_taken[original as usize], true) {
                        return original;
                    }
                    points.push(points[original as usize]);
                    points.len() as u32 - 1
                });
        }
    }
    topology.points = points;
}

/// A point, and a cell that has it.
type Corner = (u32, u32);

/// Disjoint sets of corners, each a tree.
#[derive(Default)]
struct Sets {
    parents: HashMap<Corner, Corner>,
}

impl Sets {
    /// Halves the path on the way, which keeps the trees shallow.
    fn root(&mut self, mut corner: Corner) -> Corner {
        while let Some(&parent) = self.parents.get(&corner) {
            let next = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(corner, next);
            corner = next;
        }
        corner
    }

    fn join(&mut self, one: Corner, other: Corner) {
        let one = self.root(one);
        let other = self.root(other);
        if one != other {
            self.parents.insert(one, other);
        }
    }
}
