//! Multigrid converges quickly, whatever the size, the numbering and the threads.

use polyflux_solvers::Structure::{General, PositiveDefinite};
use polyflux_solvers::{
    Amg, CooMatrix, CsrMatrix, Direct, LinearSolver, Operator, Stopping, Structure,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;

use crate::matrices::{grid, laplacian, mapped, product, recover, scattered, solve};

/// The iterations to 1e-8 for b = 1.
fn iterations(operator: Operator<'_>) -> usize {
    let b = vec![1.0; operator.matrix().nrows()];
    solve(&Amg::default(), operator, &b, Stopping::new(1e-8))
        .unwrap()
        .1
        .iterations()
}

#[rstest]
#[case(&[50, 50], &[400, 400])]
#[case(&[15, 15, 15], &[48, 48, 48])]
fn iterations_hardly_grow_with_size(#[case] small: &[usize], #[case] large: &[usize]) {
    let [few, many] =
        [small, large].map(|shape| iterations(Operator::new(&laplacian(shape), PositiveDefinite)));
    assert!(many <= 15 && many <= few + 4, "{few}, then {many}");
}

#[test]
fn a_scattered_numbering_changes_neither_answer_nor_speed() {
    let matrix = scattered(&grid(&[150, 140], 2.0, |p| 1.0 + p[0] as f64));
    let operator = Operator::new(&matrix, PositiveDefinite);
    recover(&Amg::default(), operator, 1.0);
    recover(&Direct::default(), operator, 1.0);
    assert!(iterations(operator) <= 14);
}

#[rstest]
fn floating_inclusions(#[values(1e-8, 1e4, 1e8)] contrast: f64) {
    let inside = |p: &[usize]| p.iter().all(|i| i / 10 % 2 == 1);
    let matrix = grid(&[130, 130], 2.0, |p| if inside(p) { contrast } else { 1.0 });
    let (operator, b) = (
        Operator::new(&matrix, PositiveDefinite),
        vec![1.0; 130 * 130],
    );
    let (x, report) = solve(&Amg::default(), operator, &b, Stopping::default()).unwrap();
    let (exact, _) = solve(&Direct::default(), operator, &b, Stopping::default()).unwrap();
    assert!(report.iterations() <= 22, "{report:?}");
    assert!(
        x.iter()
            .zip(&exact)
            .all(|(x, exact)| (x - exact).abs() < 1e-4 * exact)
    );
}

#[rstest]
fn anisotropy_along_the_grid(#[values(1e-3, 1e-8)] weak: f64) {
    let line = laplacian(&[120]);
    let mut entries = CooMatrix::new(120 * 120, 120 * 120);
    for (k, (i, j, &a)) in (0..120).flat_map(|k| line.triplet_iter().map(move |entry| (k, entry))) {
        entries.push(120 * k + i, 120 * k + j, weak * a);
        entries.push(120 * i + k, 120 * j + k, a);
    }
    assert!(iterations(Operator::new(&CsrMatrix::from(&entries), PositiveDefinite)) <= 14);
}

/// The matrix [[1, c], [c, 1]] ⊗ A has both constants near its null space.
#[test]
fn families_keep_both_constants() {
    let (n, c) = (110 * 110, 0.9);
    let mut entries = CooMatrix::new(2 * n, 2 * n);
    for (i, j, &a) in laplacian(&[110, 110]).triplet_iter() {
        for (p, q, factor) in [(0, 0, 1.0), (n, n, 1.0), (0, n, c), (n, 0, c)] {
            entries.push(p + i, q + j, factor * a);
        }
    }
    let matrix = CsrMatrix::from(&entries);
    let families: Vec<u8> = (0..2 * n).map(|i| u8::from(i >= n)).collect();
    let count = |operator| {
        let b: Vec<f64> = families.iter().map(|&family| family.into()).collect();
        solve(&Amg::default(), operator, &b, Stopping::new(1e-8))
            .unwrap()
            .1
            .iterations()
    };
    let operator = Operator::new(&matrix, PositiveDefinite);
    let (with, without) = (count(operator.with_families(&families)), count(operator));
    assert!(with <= 30 && with < without, "{with} against {without}");
}

/// Each flat cell adds w vvᵀ, with v = (1, 1, −1, −1) on four neighbours.
#[test]
fn a_few_flat_cells_cost_few_iterations() {
    let n = 200;
    let plain = laplacian(&[n, n]);
    let mut entries = CooMatrix::from(&plain);
    for corner in (0..n * (n - 1)).filter(|i| i % n % 7 == 3 && i / n % 7 == 3) {
        let v = [(0, 1.0), (n + 1, 1.0), (1, -1.0), (n, -1.0)];
        for ((i, p), (j, q)) in v
            .into_iter()
            .flat_map(|first| v.map(|second| (first, second)))
        {
            entries.push(corner + i, corner + j, 30.0 * p * q);
        }
    }
    let matrix = CsrMatrix::from(&entries);
    let operator = Operator::new(&matrix, PositiveDefinite);
    recover(&Amg::default(), operator, 1.0);
    // Only a matrix that is known to be definite gets more sweeps on those rows.
    let with = iterations(operator);
    let without = iterations(Operator::new(&matrix, Structure::Symmetric));
    assert!(with < without, "{with} against {without}");
    let b = vec![1.0; n * n];
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let run = || solve(&Amg::default(), operator, &b, Stopping::default()).unwrap();
        pool.build().unwrap().install(run)
    });
    assert!(one == three);
}

#[test]
fn a_dominant_diagonal_needs_only_smoothing() {
    let matrix = mapped(&laplacian(&[70, 70]), |i, j, a| a + 1e3 * f64::from(i == j));
    assert!(
        recover(
            &Amg::default(),
            Operator::new(&matrix, PositiveDefinite),
            1.0
        )
        .iterations()
            <= 3
    );
}

#[test]
fn an_unknown_coupled_to_all_others() {
    let n = 50_000;
    let mut entries = CooMatrix::new(n + 1, n + 1);
    laplacian(&[n])
        .triplet_iter()
        .for_each(|(i, j, &a)| entries.push(i, j, a));
    for i in 0..n {
        for (p, q, a) in [(i, i, 0.1), (n, n, 0.1), (i, n, -0.1), (n, i, -0.1)] {
            entries.push(p, q, a);
        }
    }
    assert!(iterations(Operator::new(&CsrMatrix::from(&entries), PositiveDefinite)) <= 20);
}

#[test]
fn the_guess_is_used_unless_it_is_absurd() {
    let matrix = laplacian(&[80, 80]);
    let mut prepared = Amg::default()
        .prepare(&Operator::new(&matrix, PositiveDefinite))
        .unwrap();
    let mut x = vec![1e200; 6400];
    let mut again = || {
        prepared
            .solve(&[3.0; 6400], &mut x, &Stopping::default())
            .unwrap()
            .iterations()
    };
    assert!((1..20).contains(&again()));
    assert_eq!(again(), 0);
}

#[rstest]
fn the_same_bits_with_any_number_of_threads(
    #[values(&Amg::default(), &Direct::default())] solver: &dyn LinearSolver,
    #[values(PositiveDefinite, General)] structure: Structure,
) {
    let matrix = scattered(&grid(&[190, 180], 2.0, |p| {
        2.0 + ((p[0] * p[1]) as f64).sin()
    }));
    let b = vec![1.0; matrix.nrows()];
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            solve(
                solver,
                Operator::new(&matrix, structure),
                &b,
                Stopping::default(),
            )
            .unwrap()
        })
    });
    assert!(one == three);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Random graphs have isolated unknowns, many parts, and no locality at all.
    #[test]
    fn the_reported_residual_is_the_true_one(
        n in 900..6000usize,
        edges in prop::collection::vec((any::<usize>(), any::<usize>(), -3.0..3.0f64), 0..9000),
    ) {
        let mut entries = CooMatrix::new(n, n);
        (0..n).for_each(|i| entries.push(i, i, 1e-2));
        for (i, j, exponent) in edges {
            let (i, j, t) = (i % n, j % n, 10f64.powf(exponent));
            [(i, i, t), (j, j, t), (i, j, -t), (j, i, -t)].into_iter().for_each(|(i, j, a)| entries.push(i, j, a));
        }
        let matrix = CsrMatrix::from(&entries);
        let b: Vec<f64> = (0..n).map(|i| if i % 3 == 0 { 1.0 } else { -1.0 }).collect();
        let (x, report) = solve(&Amg::default(), Operator::new(&matrix, PositiveDefinite), &b, Stopping::new(1e-6)).unwrap();
        let squares = product(&matrix, &x).into_iter().zip(&b).map(|(ax, b)| (ax - b).powi(2));
        let residual = (squares.sum::<f64>() / n as f64).sqrt();
        prop_assert!(residual <= 1e-6 && (residual - report.residual()).abs() < 1e-10);
    }
}
