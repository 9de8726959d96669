//! Periodic tilings of the unit square.

use polyflux_mesh::{Mesh, MeshBuilder};

use crate::error::{Result, require_count};
use crate::lattice::indices;
use crate::size::require_room;

/// n × n copies of a tile of 14 acute triangles.
///
/// n = 2, 4, 8, … are the meshes `mesh1_1`, `mesh1_2`, … of the FVCA5 benchmark.
pub fn acute(n: usize) -> Result<Mesh<2>> {
    require_count("n", n)?;
    require_room::<2>(14.0 * (n as f64).powi(2), 3)?;
    Ok(acute_tiles(n, n * n).build()?)
}

/// The first `count` of n × n acute tiles, row by row from the bottom left.
pub(crate) fn acute_tiles(n: usize, count: usize) -> MeshBuilder<2> {
    // Eight points round the tile and four inside it, in twentieths of its side.
    #[rustfmt::skip]
    const POINTS: [[usize; 2]; 12] = [
        [0, 0], [10, 0], [20, 0], [20, 10], [20, 20], [10, 20], [0, 20], [0, 10],
        [6, 6], [13, 7], [14, 14], [7, 13],
    ];
    #[rustfmt::skip]
    const TRIANGLES: [[usize; 3]; 14] = [
        [0, 1, 8], [1, 9, 8], [1, 2, 9], [2, 3, 9], [3, 10, 9], [3, 4, 10], [4, 5, 10],
        [10, 5, 11], [5, 6, 11], [6, 7, 11], [7, 8, 11], [7, 0, 8], [8, 9, 11], [9, 10, 11],
    ];
    let mut points = Vec::new();
    let mut tiles: Vec<[u32; 12]> = Vec::with_capacity(count);
    for [i, j] in indices([n, n]).take(count) {
        let left = (i > 0).then(|| tiles[tiles.len() - 1]);
        let below = (j > 0).then(|| tiles[tiles.len() - n]);
        tiles.push(std::array::from_fn(|k| match (k, below, left) {
            (0..=2, Some(below), _) => below[6 - k],
            (0 | 6 | 7, _, Some(left)) => left[(10 - k) % 8],
            _ => {
                let [x, y] = POINTS[k];
                points.push([20 * i + x, 20 * j + y].map(|x| x as f64 / (20 * n) as f64));
                points.len() as u32 - 1
            }
        }));
    }
    let mut builder = MeshBuilder::new(points);
    for tile in tiles {
        for triangle in TRIANGLES {
            builder.polygon(&triangle.map(|k| tile[k]));
        }
    }
    builder
}

/// 4ⁿ stripes of triangles with base 2⁻ⁿ, whose greatest angle tends to π (Domelevo and Omnes 2005).
///
/// Even lines, counted from the bottom, have vertices at i/2ⁿ; odd ones at (i + ½)/2ⁿ, 0 and 1.
pub fn flat(n: usize) -> Result<Mesh<2>> {
    require_count("n", n)?;
    require_room::<2>(2.0 * 8f64.powf(n as f64), 3)?;
    let bases = 1u32 << n;
    let stripes = 1u32 << (2 * n);
    let line = |j: u32| {
        let halves = (0..=2 * bases).filter(move |&i| i % 2 == j % 2 || i % (2 * bases) == 0);
        halves.map(move |i| {
            [
                f64::from(i) / f64::from(2 * bases),
                f64::from(j) / f64::from(stripes),
            ]
        })
    };
    let first = |j: u32| j * (bases + 1) + j / 2;
    let mut builder = MeshBuilder::new((0..=stripes).flat_map(line));
    for j in 0..stripes {
        let even = first(j + j % 2);
        let odd = first(j + 1 - j % 2);
        let mut triangle = |[a, b, c]: [u32; 3]| {
            builder.polygon(&if j % 2 == 0 { [a, b, c] } else { [a, c, b] });
        };
        for i in 0..=bases {
            triangle([even + i, odd + i + 1, odd + i]);
            if i < bases {
                triangle([even + i, even + i + 1, odd + i + 1]);
            }
        }
    }
    Ok(builder.build()?)
}

/// n rows of n hexagons on the unit square, cut to pentagons and quadrangles at the boundary.
pub fn hexagonal(n: usize) -> Result<Mesh<2>> {
    require_count("n", n)?;
    require_room::<2>((n as f64).powi(2), 6)?;
    // Each line has a node at every half cell. Walls rise from those whose parity is the row's.
    let has_wall = |i: usize, row: usize| i % 2 == row % 2 || i.is_multiple_of(2 * n);
    let mut points = Vec::new();
    let node = |[i, j]: [usize; 2]| {
        let is_boundary = j % n == 0;
        let lift = match (is_boundary, i % 2 == j % 2) {
            (true, _) => 0.0,
            (false, true) => 0.125,
            (false, false) => -0.125,
        };
        (!is_boundary || has_wall(i, j.min(n - 1))).then(|| {
            points.push([i as f64 / (2 * n) as f64, (j as f64 + lift) / n as f64]);
            points.len() as u32 - 1
        })
    };
    let nodes: Vec<Option<u32>> = indices([2 * n + 1, n + 1]).map(node).collect();
    let mut builder = MeshBuilder::new(points);
    let mut outline = Vec::new();
    for row in 0..n {
        let walls: Vec<usize> = (0..=2 * n).filter(|&i| has_wall(i, row)).collect();
        for pair in walls.windows(2) {
            let line = |j: usize| nodes[j * (2 * n + 1)..][pair[0]..=pair[1]].iter().flatten();
            outline.clear();
            outline.extend(line(row).chain(line(row + 1).rev()));
            builder.polygon(&outline);
        }
    }
    Ok(builder.build()?)
}
