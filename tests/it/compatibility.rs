//! What programs rely on, and no signature shows.

use polyflux::analysis::{Adapted, AnalysisError, Conformance, Convergence, Estimate};
use polyflux::catalog::CatalogError;
use polyflux::core::{Model, SolveError};
use polyflux::formula::{Formula, FormulaError, Parameters};
use polyflux::io::{FileError, MeshFile};
use polyflux::mesh::MeshError;
use polyflux::prelude::*;

#[test]
fn values_cross_threads() {
    fn crosses<T: Clone + Send + Sync + 'static>() {}
    crosses::<(Mesh<3>, MeshFile, Formula, Problem<3>, Model<3>)>();
    crosses::<(Driver, Transient<3>, Solution<3>, Exact<3>)>();
    crosses::<(Estimate, Adapted, Convergence, Conformance)>();
}

/// From 128 bytes on, Clippy warns users of each function of theirs that returns the error.
#[test]
fn errors_are_small_and_cross_threads() {
    fn size<E: std::error::Error + Send + Sync + 'static>() -> usize {
        size_of::<E>()
    }
    let sizes = [
        size::<MeshError>(),
        size::<meshgen::MeshgenError>(),
        size::<FormulaError>(),
        size::<FileError>(),
        size::<SolveError>(),
        size::<AnalysisError>(),
        size::<CatalogError>(),
    ];
    assert!(sizes.iter().all(|&size| size < 128), "{sizes:?}");
}

/// Only `Ddfv` tells the dimension here, so it may never implement `Scheme` for another.
#[test]
fn a_plane_scheme_fixes_the_dimension() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(1.0));
    let solution = solve(&Ddfv::default(), &meshgen::cartesian(3)?, &problem)?;
    assert_eq!(solution.values().len(), 9);
    Ok(())
}

/// So the language of formulas can gain variables, constants and functions.
#[test]
fn a_parameter_hides_a_built_in_name() -> Result<(), FormulaError> {
    let mut parameters = Parameters::new();
    for name in ["u", "e", "erf", "x4"] {
        parameters.define(name, 7.0)?;
        assert_eq!(parameters.parse(name)?.as_constant(), Some(7.0));
    }
    Ok(())
}
