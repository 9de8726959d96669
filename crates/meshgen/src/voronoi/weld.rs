//! Joining cells that were each cut on their own into one mesh.

use polyflux_mesh::{Face, Mesh, MeshBuilder, Point, Vector, parallel};

use super::convex::Convex;
use super::sites::Sites;
use crate::error::{MeshgenError, Result};

/// The mesh in which corners are one vertex if they are nearer than `tolerance` times their distance from a site.
pub(super) fn weld<const D: usize>(
    sites: &Sites<D>,
    cells: &[Convex<D>],
    tolerance: f64,
) -> Result<Mesh<D>> {
    let blur = 8.0 * f64::EPSILON * sites.lower.coords.amax().max(sites.upper.coords.amax());
    let corners: Vec<(Point<D>, f64)> = (cells.iter().zip(&sites.points))
        .flat_map(|(cell, site)| {
            cell.points
                .iter()
                .map(move |p| (site + p, tolerance * p.norm() + blur))
        })
        .map(|(point, radius)| (sites.snap(point, radius), radius))
        .collect();

    let mut points = Vec::new();
    let mut numbers = Vec::with_capacity(corners.len());
    for (corner, leader) in leaders(&corners).into_iter().enumerate() {
        if leader == corner {
            numbers.push(points.len() as u32);
            points.push(corners[corner].0);
        } else {
            numbers.push(numbers[leader]);
        }
    }

    let mut builder = MeshBuilder::new(points);
    let mut rest = numbers.as_slice();
    for cell in cells {
        let welded = |face: &Vec<u32>| {
            let mut face: Vec<u32> = face.iter().map(|&v| rest[v as usize]).collect();
            face.dedup();
            if face.first() == face.last() {
                face.pop();
            }
            face
        };
        match D {
            2 => builder.polygon(&welded(&cell.loops[0])),
            _ => builder.polyhedron(cell.loops.iter().map(welded).filter(|face| face.len() >= 3)),
        };
        rest = &rest[cell.points.len()..];
    }
    builder.centres(sites.points.iter().copied());
    let mesh = builder.build()?;
    let is_on_box = |face: &Face<'_, D>| {
        (0..D).any(|i| {
            [sites.lower[i], sites.upper[i]]
                .iter()
                .any(|&x| face.points().all(|p| p[i] == x))
        })
    };
    // Cells that the builder had to mend did not agree at this tolerance either.
    let is_mended = mesh
        .repairs()
        .iter()
        .any(|repair| matches!(repair, polyflux_mesh::Repair::HangingNodes { .. }));
    let gap = mesh
        .boundary_faces()
        .find(|face| is_mended || !is_on_box(face));
    match gap.map(|face| face.centroid()) {
        Some(place) => Err(MeshgenError::geometry(
            "the sites are too nearly on one sphere",
            place,
        )),
        None => Ok(mesh),
    }
}

/// For each ball, the first of those that a chain of near ones joins it to. Near balls are
/// neighbours in the order along a direction that no lattice follows.
fn leaders<const D: usize>(balls: &[(Point<D>, f64)]) -> Vec<usize> {
    let direction = Vector::<D>::from_fn(|i, _| [0.754_877_666, 0.569_840_291, 0.324_717_957][i]);
    let mut order: Vec<(f64, usize)> = balls
        .iter()
        .enumerate()
        .map(|(k, ball)| ((ball.0 - balls[0].0).dot(&direction), k))
        .collect();
    sort_by_position(&mut order);
    let mut leaders: Vec<usize> = (0..balls.len()).collect();
    let root = |leaders: &[usize], k: usize| {
        let chain = std::iter::successors(Some(k), |&k| (leaders[k] != k).then(|| leaders[k]));
        chain.last().unwrap_or(k)
    };
    for (rank, &(position, k)) in order.iter().enumerate() {
        let (centre, radius) = balls[k];
        for &(_, other) in order[rank + 1..]
            .iter()
            .take_while(|next| next.0 - position <= radius)
        {
            if (balls[other].0 - centre).norm() <= radius {
                let a = root(&leaders, k);
                let b = root(&leaders, other);
                leaders[a.max(b)] = a.min(b);
            }
        }
    }
    leaders
}

/// Apart from [`leaders`], so that the sort is compiled once for all dimensions.
fn sort_by_position(order: &mut [(f64, usize)]) {
    parallel::sort_by(order, |a, b| a.0.total_cmp(&b.0));
}
