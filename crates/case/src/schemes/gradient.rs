//! The options of the gradient scheme, whose α may be a formula of x.

use std::sync::Arc;

use polyflux_catalog::scalar_field;
use polyflux_schemes::{AlphaMean, Gradient};

use super::options::Reader;
use super::{AnyScheme, Registration};
use crate::document::Entry;
use crate::error::Result;

const MEANS: &[(&str, AlphaMean)] = &[
    ("diamond", AlphaMean::Diamond),
    ("harmonic", AlphaMean::Harmonic),
];

pub(super) fn registration<const D: usize>() -> Registration {
    Registration {
        dimension: D,
        summary: "cell-centred gradient scheme: full tensors on orthogonal meshes",
        default: AnyScheme::new::<D>(Arc::new(Gradient::default())),
        keys: &["alpha", "alpha_mean", "centroid_weights"],
        with_options: Some(read::<D>),
    }
}

fn read<const D: usize>(Reader { entry, parameters }: Reader) -> Result<AnyScheme> {
    let centroid_weights = entry.read("centroid_weights", Entry::flag)?;
    let scheme = Gradient::default().centroid_weights(centroid_weights.unwrap_or(false));
    let mean = entry.read("alpha_mean", |mean| mean.choice(MEANS))?;
    let Some(alpha) = entry.get("alpha") else {
        return match entry.get("alpha_mean") {
            Some(mean) => Err(mean.error("this needs an `alpha` to take the mean of")),
            None => Ok(AnyScheme::new::<D>(Arc::new(scheme))),
        };
    };
    let formula = alpha.formula(parameters)?;
    if let Some(constant) = formula.as_constant() {
        return Ok(AnyScheme::new::<D>(Arc::new(scheme.alpha(constant))));
    }
    if formula.dimension() > D {
        return Err(alpha.error(format!("it uses a coordinate that a {D}D mesh lacks")));
    }
    let varying = scheme.alpha_field(scalar_field::<D>(formula));
    let varying = varying.mean(mean.unwrap_or_default());
    Ok(AnyScheme::new::<D>(Arc::new(varying)))
}
