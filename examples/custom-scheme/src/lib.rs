//! The two-point scheme between centroids, in any dimension.

use polyflux::core::Promise::*;
use polyflux::core::*;
use polyflux::mesh::{Face, HalfFace};

/// The flux from K to L is (u_K − u_L) / (R_K + R_L), with the resistances R of the two half-cells.
#[derive(serde::Deserialize)]
#[serde(default)]
pub struct TwoPoint {
    /// How far Λn may point away from the line between a cell's centroid and a face's, in radians.
    pub max_angle: f64,
}

impl Default for TwoPoint {
    /// Allows for round-off in the geometry, and no more.
    fn default() -> Self {
        Self { max_angle: 1e-8 }
    }
}

impl<const D: usize> Scheme<D> for TwoPoint {
    fn name(&self) -> &str {
        "two-point"
    }

    fn properties(&self) -> Properties {
        Properties::new()
            .supporting([Feature::Anisotropy])
            .promising([AffineExact, JumpExact, Conservative])
            .promising([Symmetric, Definite, Positive])
            .on(MeshClass::Cartesian)
            .with_orders(2.0, 1.0)
    }

    fn discretize(&self, model: &Model<D>) -> Result<Box<dyn Discretization<D>>, SchemeError> {
        if !(0.0..=1.0).contains(&self.max_angle) {
            let reason = "must be from 0 to 1";
            return Err(SchemeError::invalid_parameter(
                "two-point",
                "max_angle",
                reason,
            ));
        }
        let unknowns = Unknowns::cell_centred(model, |k| k.centroid(), |face| face.centroid());
        let links = (model.mesh().faces())
            .map(|face| link(model, &unknowns, face, self.max_angle))
            .collect::<Result<_, _>>()?;
        Ok(Box::new(Network { unknowns, links }))
    }
}

/// R = d / (|σ| n·Λn). It is right only if Λn points from the cell's centroid to the face's.
fn resistance<const D: usize>(
    model: &Model<D>,
    side: HalfFace<'_, D>,
    max_angle: f64,
) -> Result<f64, SchemeError> {
    let cell = side.cell();
    let face = side.face();
    let conormal = model.diffusion(cell.id()) * side.normal();
    let offset = face.centroid() - cell.centroid();
    // Unlike the cosine, the chord between two directions keeps the digits of a small angle.
    let chord = (conormal.normalize() - offset.normalize()).norm();
    if chord > 2.0 * (max_angle / 2.0).sin() {
        let reason = "the mesh is not Λ-orthogonal there; use `auto`";
        return Err(SchemeError::unsuitable(
            "two-point",
            face,
            face.centroid(),
            reason,
        ));
    }
    Ok(offset.norm() / (face.measure() * conormal.norm()))
}

/// The unknowns behind and before a face, and the transmissibility between them.
type Link = (usize, usize, f64);

fn link<const D: usize>(
    model: &Model<D>,
    unknowns: &Unknowns<D>,
    face: Face<'_, D>,
    max_angle: f64,
) -> Result<Option<Link>, SchemeError> {
    // The face's own unknown stands in for a cell that is fixed, or missing.
    let end = |side: Option<HalfFace<'_, D>>| match side {
        Some(side) if model.conducts(side) => unknowns.at(side.cell()),
        _ => unknowns.at(face),
    };
    let conducting = face.sides().filter(|&side| model.conducts(side));
    let total: f64 = conducting
        .map(|side| resistance(model, side, max_angle))
        .sum::<Result<_, _>>()?;
    let ends = end(Some(face.inner())).zip(end(face.outer()));
    Ok(ends
        .filter(|_| total > 0.0)
        .map(|(k, l)| (k, l, 1.0 / total)))
}

struct Network<const D: usize> {
    unknowns: Unknowns<D>,
    links: Vec<Option<Link>>,
}

impl<const D: usize> Discretization<D> for Network<D> {
    fn unknowns(&self) -> &Unknowns<D> {
        &self.unknowns
    }

    fn matrix(&self) -> CsrMatrix<f64> {
        matrix_from_entries(self.unknowns.len(), self.links.len(), |face, entries| {
            if let Some((k, l, transmissibility)) = self.links[face] {
                entries.add_two_point(k, l, transmissibility);
            }
        })
    }

    fn face_fluxes(&self, state: &State<'_, D>) -> Result<Vec<f64>, SchemeError> {
        let u = state.departures();
        let flux = |link: &Option<Link>| link.map_or(0.0, |(k, l, t)| t * (u[k] - u[l]));
        Ok(self.links.iter().map(flux).collect())
    }
}
