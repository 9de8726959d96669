//! Corner-point grids as text.

/// A grid from the two ends of each pillar (i, j), and from the depth of each cell's corner (di, dj, dk). All count from 0.
pub(crate) fn grid(
    [nx, ny, nz]: [usize; 3],
    pillar: impl Fn(f64, f64) -> [f64; 6],
    depth: impl Fn([usize; 3], [usize; 3]) -> f64,
) -> String {
    let mut text = format!("SPECGRID\n{nx} {ny} {nz} 1 F /\nCOORD\n");
    for n in 0..(nx + 1) * (ny + 1) {
        for x in pillar((n % (nx + 1)) as f64, (n / (nx + 1)) as f64) {
            text += &format!("{x} ");
        }
    }
    text += "/\nZCORN\n";
    for n in 0..8 * nx * ny * nz {
        let at = [n % (2 * nx), n / (2 * nx) % (2 * ny), n / (4 * nx * ny)];
        text += &format!("{} ", depth(at.map(|m| m / 2), at.map(|m| m % 2)));
    }
    text + "/\n"
}

/// Vertical pillars, a unit apart.
pub(crate) fn upright(i: f64, j: f64) -> [f64; 6] {
    [i, j, 0.0, i, j, 1.0]
}

/// A number in [0, 1) that depends on the seed and the place as if by chance.
pub(crate) fn noise(seed: u64, place: [usize; 4]) -> f64 {
    let mix = |hash: u64, n: usize| {
        let hash = (hash ^ n as u64)
            .wrapping_add(1)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (hash ^ hash >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
    };
    (place.into_iter().fold(seed, mix) >> 11) as f64 / (1u64 << 53) as f64
}

/// The depths of a rough reservoir, saved to the millimetre. Every column is thrown and tilted by itself, some only by
/// rounding; and a layer is absent, or a millimetre thick, at three pillars in ten.
pub(crate) fn rough(seed: u64, [i, j, k]: [usize; 3], [di, dj, dk]: [usize; 3]) -> f64 {
    let at_pillar = |n| noise(seed, [0, i + di, j + dj, n]);
    let thickness = |layer| match at_pillar(1 + layer) {
        x if x < 0.2 => 0.0,
        x if x < 0.3 => 0.001,
        x => 4.0 * x,
    };
    let throw = [0.0, 0.003, 1.0, 12.0][(4.0 * noise(seed, [1, i, j, 0])) as usize];
    let top = 2000.0 + 10.0 * at_pillar(0) + throw * noise(seed, [2, i, j, 2 * di + dj]);
    ((top + (0..k + dk).map(thickness).sum::<f64>()) * 1e3).round() / 1e3
}

/// Pillars about 100 m apart in UTM coordinates, each of which leans its own way, by a slope of up to `lean`.
pub(crate) fn surveyed(seed: u64, lean: f64, i: f64, j: f64) -> [f64; 6] {
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|n| 2.0 * noise(seed, [3, i as usize, j as usize, n]) - 1.0);
    let x = 456_000.0 + 100.0 * i + 15.0 * a;
    let y = 6_780_000.0 + 100.0 * j + 15.0 * b;
    [
        x,
        y,
        2000.0,
        x + 50.0 * lean * c,
        y + 50.0 * lean * d,
        2050.0,
    ]
}
