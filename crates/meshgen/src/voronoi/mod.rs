//! Voronoi meshes of a box, in 2D and 3D.

mod convex;
mod sites;
mod weld;

use polyflux_mesh::{Mesh, Point};

use crate::error::{Result, require, require_count, require_dimension};
use crate::lattice::indices;
use crate::random::Random;
use crate::size::require_room;
use sites::Sites;

/// The relative distances within which corners become one vertex, in the order in which they are tried.
const TOLERANCES: [f64; 4] = [1e-11, 1e-9, 1e-7, 1e-5];

/// Cells are clipped this much more finely than they are welded, so that welding hides the errors of clipping.
const WELD_OVER_CLIP: f64 = 100.0;

/// Lloyd steps need only centroids, so they clip cells almost to round-off.
const LLOYD_SLACK: f64 = 1e-13;

/// The Voronoi cells of nᴰ random sites in the unit square or cube, one drawn in each box of a
/// grid. See [`voronoi_of`].
#[inline(never)]
pub fn voronoi<const D: usize>(n: usize, lloyd_steps: usize, seed: u64) -> Result<Mesh<D>> {
    require_count("n", n)?;
    require_cells::<D>((n as f64).powi(D as i32))?;
    let mut random = Random::new(seed);
    let site = |index: [usize; D]| {
        (Point::from(index.map(|i| i as f64 + 0.5)) + 0.499 * random.offset::<D>()) / n as f64
    };
    voronoi_of(indices([n; D]).map(site), [0.0; D], [1.0; D], lloyd_steps)
}

/// The Voronoi cells of distinct `sites` in the box from `lower` to `upper`, in their order.
///
/// Each Lloyd step first moves every site to the centroid of its cell, which makes the cells
/// rounder. The mesh carries the last sites as its [centres](Mesh::centres), so it is orthogonal.
pub fn voronoi_of<const D: usize>(
    sites: impl IntoIterator<Item = impl Into<Point<D>>>,
    lower: [f64; D],
    upper: [f64; D],
    lloyd_steps: usize,
) -> Result<Mesh<D>> {
    tessellate(
        sites.into_iter().map(Into::into).collect(),
        lower,
        upper,
        lloyd_steps,
    )
}

/// The part of [`voronoi_of`] that does not depend on how the sites are given.
#[inline(never)]
fn tessellate<const D: usize>(
    points: Vec<Point<D>>,
    lower: [f64; D],
    upper: [f64; D],
    lloyd_steps: usize,
) -> Result<Mesh<D>> {
    require_cells::<D>(points.len() as f64)?;
    if const { !matches!(D, 2 | 3) } {
        unreachable!("this dimension was refused, so the rest need not be compiled for it");
    }
    require(
        lloyd_steps <= 10_000,
        "lloyd_steps",
        "at most 10,000",
        lloyd_steps,
    )?;
    let mut sites = Sites::new(points, lower, upper)?;
    for _ in 0..lloyd_steps {
        let cells = sites.cells(LLOYD_SLACK)?;
        sites
            .points
            .iter_mut()
            .zip(cells)
            .for_each(|(site, cell)| *site += cell.centroid());
    }
    // Sites that are nearly on one sphere give features that one cell sees and the next does not.
    // They do so at one tolerance, but not at all.
    let attempt =
        |tolerance: f64| weld::weld(&sites, &sites.cells(tolerance / WELD_OVER_CLIP)?, tolerance);
    let coarser = TOLERANCES[1..].iter();
    coarser.fold(attempt(TOLERANCES[0]), |mesh, &tolerance| {
        mesh.or_else(|_| attempt(tolerance))
    })
}

fn require_cells<const D: usize>(count: f64) -> Result<()> {
    require_dimension("voronoi", 2, D)?;
    require_room::<D>(count, if D == 2 { 14 } else { 50 })
}
