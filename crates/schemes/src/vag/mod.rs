//! The vertex approximate gradient scheme.

mod cones;
mod discretization;
mod elements;
mod fans;
mod fluxes;

use std::sync::Arc;

use polyflux_core::{
    Discretization, Feature, Footprint, MeshClass, Model, Promise, Properties, Scheme, SchemeError,
    Warning,
};

use self::discretization::{Vertices, keeps_cells};
use self::elements::Elements;
use crate::limits::{Flaw, RANGE_ADVICE, unsuited};
use crate::{footprints, pinches};

/// The vertex approximate gradient scheme, in 2D and 3D (Eymard, Guichard and Herbin 2012; Brenner and Masson 2013).
///
/// Each cell is cut into simplices, between a point inside it, the middles of its faces and its corners. The
/// function φ_v is continuous and affine on each. It is 1 at corner v and 0 at the others, and has the mean
/// of a face's corners at its middle. At the inner point it has the value of least energy. The energy of a cell is
///
/// ```text
/// a_K(u, u) = ∫_K Λ_K ∇û·∇û + β_K (u_K − Σ_v w_Kv u_v)²,    û = Σ_v u_v φ_v,    w_Kv = (1/|K|) ∫_K φ_v.
/// ```
///
/// Sources, reaction and capacity act on the cell values u_K alone, which are condensed. So the system has one
/// unknown for each corner, however warped the faces are. Face fluxes come from a balance about each vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Vag {}

impl Vag {
    /// The scheme, if it takes the model and has no warning about conductors that touch.
    pub(crate) fn if_suited<const D: usize>(model: &Model<D>) -> Option<impl Scheme<D> + use<D>> {
        require_terms(model).ok()?;
        if pinches::worst(model).is_some() {
            return None;
        }
        Some(Prepared {
            model: model.clone(),
            elements: Elements::new(model).ok()?.into(),
        })
    }
}

fn require_terms<const D: usize>(model: &Model<D>) -> Result<(), SchemeError> {
    if model.has_velocity() {
        return Err(SchemeError::unsupported(
            "vag",
            "`velocity`; use scheme `auto`",
        ));
    }
    fans::require_whole_faces(model)
}

impl<const D: usize> Scheme<D> for Vag {
    fn name(&self) -> &str {
        "vag"
    }

    fn takes_any_numbering(&self) -> bool {
        true
    }

    fn shared(&self) -> Option<Arc<dyn Scheme<D>>> {
        Some(Arc::new(*self))
    }

    fn properties(&self) -> Properties {
        use Promise::{AffineExact, Conservative, Definite, JumpExact, Symmetric};
        Properties::new()
            .supporting([Feature::Anisotropy, Feature::FluxSource])
            .promising([AffineExact, JumpExact, Conservative, Symmetric, Definite])
            .on(MeshClass::General)
            .with_orders(2.0, 1.0)
            .with_range_advice(RANGE_ADVICE)
    }

    fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
        let mut warnings = unsuited("vag", model, &[Flaw::FlatTriangle]);
        if const { D == 2 || D == 3 } {
            warnings.extend(pinches::worst(model).map(|pinch| pinch.warning(model, "vag", "hmm")));
        }
        warnings
    }

    fn footprint(&self, model: &Model<D>) -> Footprint {
        footprints::vag(model.mesh(), keeps_cells(model))
    }

    #[inline(never)]
    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
        if const { D == 2 || D == 3 } {
            require_terms(model)?;
            pinches::require_joined(model)?;
            Ok(Box::new(Vertices::new(model, Elements::new(model)?.into())))
        } else {
            let what = format!("a mesh in {D}D; use scheme `auto`");
            Err(SchemeError::unsupported("vag", what))
        }
    }
}

/// The scheme with the elements of one model, which were computed to see that it suits.
struct Prepared<const D: usize> {
    model: Model<D>,
    elements: Arc<Elements>,
}

impl<const D: usize> Prepared<D> {
    /// Clones of one model share their mesh's address.
    fn is_for(&self, model: &Model<D>) -> bool {
        std::ptr::eq(model.mesh(), self.model.mesh())
    }
}

impl<const D: usize> Scheme<D> for Prepared<D> {
    fn name(&self) -> &str {
        "vag"
    }

    fn properties(&self) -> Properties {
        Scheme::<D>::properties(&Vag {})
    }

    fn warnings(&self, model: &Model<D>) -> Vec<Warning> {
        unsuited("vag", model, &[Flaw::FlatTriangle])
    }

    fn footprint(&self, model: &Model<D>) -> Footprint {
        Vag {}.footprint(model)
    }

    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
        let elements = match self.is_for(model) {
            true => Arc::clone(&self.elements),
            false => Elements::new(model)?.into(),
        };
        Ok(Box::new(Vertices::new(model, elements)))
    }
}
