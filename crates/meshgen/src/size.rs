//! Refusing a mesh that is too large, before any of it is made.

use crate::error::{MeshgenError, Result};

/// The peak of building a mesh, for each corner of each face of each cell.
const BYTES_OF_ENTRY: f64 = 30.0;

/// Meshes below this many bytes are made without trying a reservation.
const SMALL: f64 = 1e7;

/// Checks that there is room to build so many `cells`, each with so many `faces`, in `D` dimensions.
pub(crate) fn require_room<const D: usize>(cells: f64, faces: usize) -> Result<()> {
    let corners_of_face = if D <= 4 {
        D as f64
    } else {
        2f64.powi(D as i32 - 2)
    };
    let entries = cells * faces as f64 * corners_of_face;
    let bytes = BYTES_OF_ENTRY * entries;
    let shortfall = polyflux_memory::require("the mesh", bytes as u64).err();
    let limit = if entries >= f64::from(u32::MAX) {
        "indices have 32 bits"
    } else if shortfall.is_some() || (bytes > SMALL && !is_granted(bytes)) {
        "less memory is free"
    } else {
        return Ok(());
    };
    Err(MeshgenError::TooLarge {
        cells,
        bytes,
        limit,
        available: shortfall.map(|shortfall| shortfall.available()),
    })
}

/// Where the system does not tell its limits, a reservation finds them.
fn is_granted(bytes: f64) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = polyflux_memory::try_reserve(&mut probe, bytes as usize).is_ok();
    std::hint::black_box(&probe);
    is_granted
}
