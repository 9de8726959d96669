//! Cholesky factors large enough to be dissected and shared among threads, and guesses from earlier solves.

use polyflux_solvers::Structure::{General, PositiveDefinite};
use polyflux_solvers::{
    Amg, CooMatrix, CsrMatrix, Direct, LinearSolver, Operator, Stopping, Structure,
};
use rstest::rstest;

use crate::matrices::{laplacian, mapped, product, recover, scattered, solve};

/// Blocks along the diagonal, with no entry between them.
fn side_by_side(blocks: &[CsrMatrix<f64>]) -> CsrMatrix<f64> {
    let n = blocks.iter().map(CsrMatrix::nrows).sum();
    let mut entries = CooMatrix::new(n, n);
    let mut first = 0;
    for block in blocks {
        (block.triplet_iter()).for_each(|(i, j, &a)| entries.push(first + i, first + j, a));
        first += block.nrows();
    }
    CsrMatrix::from(&entries)
}

/// A grid whose first unknown is coupled to every tenth, as that of a floating boundary would be.
fn with_hub() -> CsrMatrix<f64> {
    let mut entries = CooMatrix::from(&laplacian(&[110, 110]));
    for i in (10..entries.nrows()).step_by(10) {
        for (i, j, a) in [(0, 0, 1.0), (0, i, -1.0), (i, 0, -1.0), (i, i, 1.0)] {
            entries.push(i, j, a);
        }
    }
    CsrMatrix::from(&entries)
}

/// Symmetric to round-off, with some tiny entries on one side only.
fn lopsided() -> CsrMatrix<f64> {
    let mut entries = CooMatrix::from(&laplacian(&[40, 40]));
    (0..1500).for_each(|i| entries.push(i + i % 2 * 77, i + (1 - i % 2) * 77, 1e-18));
    CsrMatrix::from(&entries)
}

/// The memory would not do for LU, and the tolerance asks for no refinement, which could both hide a fault.
#[rstest]
#[case::line(laplacian(&[30_000]), 1e6)]
#[case::plane(scattered(&laplacian(&[130, 110])), 1e6)]
#[case::solid(laplacian(&[24, 22, 23]), 3e6)]
#[case::pieces(side_by_side(&[&[90, 70][..], &[1], &[2], &[70, 80], &[3, 3]].map(laplacian)), 1e6)]
#[case::hub(with_hub(), 1e6)]
#[case::lopsided(lopsided(), 1e5)]
fn one_solve_reaches_round_off(#[case] matrix: CsrMatrix<f64>, #[case] entries: f64) {
    let solver = Direct::default().max_memory((14.0 * entries) as u64);
    let operator = Operator::new(&matrix, PositiveDefinite);
    let exact: Vec<f64> = (0..matrix.nrows()).map(|i| (i as f64).sin()).collect();
    let b = product(&matrix, &exact);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        (pool.build().unwrap()).install(|| solve(&solver, operator, &b, Stopping::new(0.5)))
    };
    let (x, report) = on(1).unwrap();
    assert!(report.residual() < 1e-13, "{report:?}");
    assert!(x == on(3).unwrap().0);
}

#[test]
fn a_negative_pivot_deep_in_the_tree_leads_to_other_factors() {
    let flipped = |i, j, a: f64| if (i, j) == (500, 500) { -a } else { a };
    let matrix = mapped(&laplacian(&[110, 110]), flipped);
    let operator = Operator::new(&matrix, PositiveDefinite);
    recover(&Direct::default(), operator, 1.0);
}

/// Right-hand sides from a space of three dimensions leave little to do after three solves.
#[rstest]
fn earlier_solutions_give_the_guess(#[values(PositiveDefinite, General)] structure: Structure) {
    let matrix = laplacian(&[70, 70]);
    let operator = Operator::new(&matrix, structure).with_solves(10);
    let mut prepared = Amg::default().prepare(&operator).unwrap();
    let mut iterations = |b: &dyn Fn(f64) -> f64| {
        let b: Vec<f64> = (0..matrix.nrows()).map(|i| b(i as f64)).collect();
        let report = prepared.solve(&b, &mut vec![0.0; b.len()], &Stopping::default());
        report.unwrap().iterations()
    };
    let steps = [0.0, 1.0, 2.0, 3.0, 4.0].map(|t| iterations(&|i| 1.0 + (0.01 * i - t).sin()));
    assert!(
        steps[0] >= 8 && steps[3..].iter().all(|&n| n <= 2),
        "{steps:?}"
    );
    let after_a_jump = iterations(&|i| (i * i).sin());
    assert!(after_a_jump <= steps[0] + 1, "{after_a_jump}, {steps:?}");
}

#[test]
fn a_caller_who_checks_gets_the_same_solution_and_no_residual() {
    let matrix = laplacian(&[30, 20]);
    let operator = Operator::new(&matrix, PositiveDefinite);
    let mut prepared = Direct::default().prepare(&operator).unwrap();
    let b = vec![1.0; 600];
    let [mut checked, mut unchecked] = [vec![0.0; 600], vec![0.0; 600]];
    let stopping = Stopping::default();
    let report = prepared.solve(&b, &mut checked, &stopping).unwrap();
    assert!(report.residual() < 1e-10);
    let report = prepared.solve(&b, &mut unchecked, &stopping.checked_by_caller());
    assert!(report.unwrap().residual().is_nan());
    assert_eq!(checked, unchecked);
}
