//! The kernels on 2D and 3D Laplacians: `cargo bench -p polyflux-solvers --features bench`.

#[path = "../tests/it/grids.rs"]
mod grids;

use criterion::Criterion;
use polyflux_solvers::kernels::Kernels;
use polyflux_solvers::{Amg, Direct, LinearSolver, Operator, SolverError, Structure};

fn main() -> Result<(), SolverError> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (name, shape) in [("500x500", &[500; 2][..]), ("60x60x60", &[60; 3][..])] {
        let mut group = criterion.benchmark_group(name);
        let matrix = grids::laplacian(shape);
        let operator = Operator::new(&matrix, Structure::PositiveDefinite);
        let mut kernels = Kernels::new(&operator)?;
        group.bench_function("product", |b| b.iter(|| kernels.product()));
        group.bench_function("cycle", |b| b.iter(|| kernels.cycle()));
        group.bench_function("set-up", |b| b.iter(|| Amg::default().prepare(&operator)));
        if shape.len() == 2 {
            group.bench_function("cholesky", |b| {
                b.iter(|| Direct::default().prepare(&operator))
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
