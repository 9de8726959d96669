//! The warnings of a study. A coarse mesh is meant to be too coarse, so only the finest counts.

use polyflux_core::Warning;

/// For each scheme, the last solve that succeeded.
#[derive(Clone, Default)]
pub(super) struct Finest(Vec<Solve>);

#[derive(Clone)]
struct Solve {
    scheme: String,
    mesh: String,
    warnings: Vec<Warning>,
}

impl Finest {
    /// Puts the warnings of a scheme on a finer mesh in place of its earlier ones.
    pub(super) fn replace(&mut self, scheme: &str, mesh: &str, warnings: Vec<Warning>) {
        self.0.retain(|solve| solve.scheme != scheme);
        self.0.push(Solve {
            scheme: scheme.into(),
            mesh: mesh.into(),
            warnings,
        });
    }

    /// Each warning after the name of its mesh, and of its scheme unless every scheme raised it there.
    pub(super) fn warnings(&self) -> Vec<Warning> {
        let mut named = Vec::new();
        for solve in &self.0 {
            let Solve { scheme, mesh, .. } = solve;
            for warning in &solve.warnings {
                let has_it =
                    |other: &Solve| other.mesh == *mesh && other.warnings.contains(warning);
                let message = match self.0.iter().all(has_it) {
                    true => format!("{mesh}: {warning}"),
                    false => format!("{scheme}, {mesh}: {warning}"),
                };
                named.push(Warning::new(warning.kind(), message));
            }
        }
        named
    }
}
