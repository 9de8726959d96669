//! A scheme whose dimension is known only at run time.

use std::any::Any;
use std::sync::Arc;

use polyflux_core::{Properties, Scheme};

use crate::error::{CaseError, Result};

pub(crate) type Shared<const D: usize> = Arc<dyn Scheme<D>>;

/// A plug-in is added for any `const D`, with no further bound. Safe Rust cannot put such a value in
/// an enum over dimensions, so this one type holds it as `Any`.
#[derive(Clone)]
pub(crate) struct AnyScheme {
    pub(crate) name: String,
    pub(crate) properties: Properties,
    /// A `Shared<D>`.
    scheme: Arc<dyn Any + Send + Sync>,
}

impl AnyScheme {
    pub(super) fn new<const D: usize>(scheme: Shared<D>) -> Self {
        Self {
            name: scheme.name().to_owned(),
            properties: scheme.properties(),
            scheme: Arc::new(scheme),
        }
    }

    pub(crate) fn in_dimension<const D: usize>(&self) -> Result<Shared<D>> {
        let scheme = self.scheme.downcast_ref().cloned();
        scheme.ok_or_else(|| wrong_dimension(&self.name, D))
    }
}

pub(super) fn wrong_dimension(name: &str, dimension: usize) -> CaseError {
    CaseError::input(format!("scheme `{name}` does not work in {dimension}D"))
}
