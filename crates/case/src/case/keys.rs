//! The keys that each table of a case may have.

/// The coefficients of the equation, which `[equation]` and each region may give.
pub(super) const COEFFICIENTS: [&str; 9] = [
    "diffusion",
    "source",
    "reaction",
    "capacity",
    "storage",
    "flux_source",
    "velocity",
    "thickness",
    "exact",
];
/// The keys of `[equation]`: the coefficients, and more.
const EQUATION: [&str; 11] = [
    "diffusion",
    "source",
    "reaction",
    "capacity",
    "storage",
    "flux_source",
    "velocity",
    "thickness",
    "exact",
    "total_source",
    "symmetry",
];
pub(super) const CONDITIONS: [&str; 7] = [
    "dirichlet",
    "flux",
    "robin",
    "total_flux",
    "floating",
    "periodic",
    "outflow",
];
pub(super) const INTERFACE_LAWS: [&str; 3] = ["resistance", "dirichlet", "source"];

/// The tables with fixed keys. All are checked at once, whichever of them a command will use.
pub(super) const TABLES: [(&str, &[&str]); 6] = [
    ("equation", &EQUATION),
    (
        "solve",
        &[
            "scheme",
            "solver",
            "convection",
            "tolerance",
            "max_iterations",
            "max_nonlinear_iterations",
            "guess",
            "allow_inconsistent",
        ],
    ),
    (
        "time",
        &[
            "start",
            "end",
            "steps",
            "tolerance",
            "max_steps",
            "times",
            "initial",
            "periodic",
            "coupling",
            "method",
        ],
    ),
    (
        "adapt",
        &["tolerance", "max_cells", "max_steps", "fraction"],
    ),
    (
        "study",
        &[
            "n",
            "files",
            "refinements",
            "schemes",
            "spacing",
            "csv",
            "plot",
        ],
    ),
    (
        "output",
        &[
            "vtu",
            "plot",
            "probes",
            "lines",
            "estimate",
            "indicators",
            "cells",
            "faces",
            "history",
            "every",
            "matrix",
            "right_side",
        ],
    ),
];

/// Each generator with its keys.
pub(super) const GENERATORS: &[(&str, &[&str])] = &[
    ("cartesian", &["n", "dimension", "lower", "upper"]),
    ("tensor-grid", &["axes"]),
    ("simplex", &["n", "dimension"]),
    ("kershaw", &["n", "dimension"]),
    ("perturbed", &["n", "dimension", "seed", "amplitude"]),
    ("voronoi", &["n", "dimension", "seed", "lloyd_steps"]),
    ("delaunay", &["n", "seed", "outline", "holes"]),
    ("hexagonal", &["n"]),
    ("acute", &["n"]),
    ("subdivided", &["n"]),
    ("subdivided-l", &["n"]),
    ("flat", &["n"]),
    ("chessboard", &["n"]),
    ("patch", &["n", "ratio"]),
    ("l-shape", &["n", "alpha"]),
    ("l-shape-delaunay", &["n", "seed"]),
    ("l-shape-corner", &["n", "alpha", "seed"]),
];

/// The names that `mesh.generator` takes.
pub fn generator_names() -> Vec<&'static str> {
    GENERATORS.iter().map(|&(name, _)| name).collect()
}

/// The keys of all generators, each once.
pub(super) fn generator_keys() -> Vec<&'static str> {
    let all: Vec<_> = GENERATORS
        .iter()
        .flat_map(|&(_, keys)| keys)
        .copied()
        .collect();
    all.iter()
        .enumerate()
        .filter(|&(i, key)| !all[..i].contains(key))
        .map(|(_, &key)| key)
        .collect()
}

/// The keys of `[mesh]`.
pub(super) fn mesh_keys() -> Vec<&'static str> {
    [
        &[
            "file",
            "generator",
            "points",
            "cells",
            "coincident",
            "tags",
            "scale",
            "refinements",
        ],
        &generator_keys()[..],
    ]
    .concat()
}

/// The keys of a table that has fixed ones, such as `equation`.
pub fn table_keys(table: &str) -> &'static [&'static str] {
    let found = TABLES.iter().find(|(name, _)| *name == table);
    found.map_or(&[], |(_, keys)| keys)
}
