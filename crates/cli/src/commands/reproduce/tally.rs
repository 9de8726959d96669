//! How many claims hold, counted by whose they are.

use polyflux_catalog::{Claim, Origin};

/// Each origin, with its mark in a row and its name in a count.
const ORIGINS: [(Origin, &str, &str); 3] = [
    (Origin::Paper, "paper", "claims of the papers"),
    (Origin::Reference, "reference", "reference values"),
    (Origin::Own, "own", "checks of our own"),
];

/// The word that marks whose a claim is.
pub(super) fn mark(claim: &Claim) -> &'static str {
    let found = ORIGINS.iter().find(|row| row.0 == claim.origin());
    found.map_or("", |row| row.1)
}

/// The claims of one origin.
pub(super) struct Tally {
    pub(super) name: &'static str,
    pub(super) holding: usize,
    pub(super) total: usize,
}

impl Tally {
    /// One for each origin.
    pub(super) fn of<'a>(claims: impl Iterator<Item = &'a Claim> + Clone) -> [Self; 3] {
        ORIGINS.map(|(origin, _, name)| {
            let claims = claims.clone().filter(|claim| claim.origin() == origin);
            Self {
                name,
                holding: claims.clone().filter(|claim| claim.holds()).count(),
                total: claims.count(),
            }
        })
    }

    pub(super) fn holds(&self) -> bool {
        self.holding == self.total
    }

    /// As in "3 of 4".
    pub(super) fn count(&self) -> String {
        format!("{} of {}", self.holding, self.total)
    }

    /// As in "3 of 4 reference values hold"; nothing if there are none.
    pub(super) fn sentence(&self) -> Option<String> {
        (self.total > 0).then(|| format!("{} {} hold", self.count(), self.name))
    }
}
