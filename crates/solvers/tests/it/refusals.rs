//! Bad input gets an error that names its cause.

use polyflux_solvers::Structure::{General, PositiveDefinite, Symmetric};
use polyflux_solvers::{
    CsrMatrix, Direct, LinearSolver, Operator, SolverError, Stopping, Structure, gmres,
};
use rstest::rstest;

use crate::answers::solvers;
use crate::matrices::{dense, grid, laplacian, mapped, solve};

#[test]
fn malformed_systems() {
    let (good, oblong) = (laplacian(&[3]), CsrMatrix::zeros(3, 4));
    let poisoned = mapped(&good, |i, j, a| if (i, j) == (2, 1) { f64::NAN } else { a });
    let tiny = mapped(&good, |_, _, a| 1e-300 * a);
    let of = |matrix| Operator::new(matrix, General);
    let cases: [(Operator<'_>, &[f64], f64, &str); 7] = [
        (of(&oblong), &[1.0; 3], 1e-8, "3 rows and 4 columns"),
        (
            of(&poisoned),
            &[1.0; 3],
            1e-8,
            "row 2 of the matrix is not finite",
        ),
        (
            of(&good).with_families(&[0]),
            &[1.0; 3],
            1e-8,
            "list of families has 1 entries",
        ),
        (
            of(&good),
            &[1.0; 2],
            1e-8,
            "right-hand side has 2 entries, but there are 3",
        ),
        (
            of(&good),
            &[1.0, f64::INFINITY, 1.0],
            1e-8,
            "row 1 of the right-hand side",
        ),
        (of(&good), &[1.0; 3], f64::NAN, "the tolerance must be"),
        (
            of(&tiny),
            &[1e300; 3],
            1e-8,
            "of the solution is not finite",
        ),
    ];
    for solver in solvers() {
        for (operator, b, tolerance, cause) in cases {
            let error = solve(&*solver, operator, b, Stopping::new(tolerance)).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}

#[rstest]
fn null_vectors_other_than_constants(
    #[values(PositiveDefinite, Symmetric, General)] structure: Structure,
) {
    let weight = |i: usize| (1.5 + (i as f64).sin()) * if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    let neumann = |n| {
        mapped(&grid(&[n, n], 0.0, |_| 1.0), |i, j, a| {
            weight(i) * a * weight(j)
        })
    };
    let empty_row = dense([[1.0, 0.0], [0.0, 0.0]]);
    for matrix in [
        dense([[1.0, 2.0], [2.0, 4.0]]),
        empty_row,
        neumann(5),
        neumann(60),
    ] {
        let outcome = Direct::default().prepare(&Operator::new(&matrix, structure));
        assert_eq!(outcome.err(), Some(SolverError::Singular));
    }
}

#[rstest]
fn factors_that_do_not_fit(#[values(PositiveDefinite, General)] structure: Structure) {
    let matrix = laplacian(&[30, 30, 30]);
    let error = Direct::default()
        .max_memory(1 << 24)
        .prepare(&Operator::new(&matrix, structure))
        .err();
    assert!(
        matches!(error, Some(SolverError::OutOfMemory { needed, available: 0x100_0000, .. }) if needed > 1 << 25)
    );
}

#[test]
fn matrix_free_gmres_reports_failures() {
    let projection = |v: &[f64], w: &mut [f64]| {
        w.copy_from_slice(&[v[0], 0.0]);
        Ok(())
    };
    let outcome = gmres(projection, &[3.0, 4.0], &mut [0.0; 2], &Stopping::default());
    assert!(
        matches!(outcome, Err(SolverError::NotConverged { residual, .. }) if (residual - 0.8).abs() < 1e-9)
    );
    let broken = SolverError::other("no image");
    assert_eq!(
        gmres(
            |_, _| Err(broken.clone()),
            &[1.0],
            &mut [0.0],
            &Stopping::default()
        ),
        Err(broken)
    );
}
