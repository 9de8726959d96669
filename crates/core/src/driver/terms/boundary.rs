//! Boundary conditions and fixed cells, as terms on the unknowns.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use polyflux_mesh::{CellId, Face, FaceId, parallel};

use super::correction::Precision;
use super::higher::SiteMeans;
use super::part::{Context, Part, patches_on};
use super::unresolved;
use crate::driver::algebra::Products;
use crate::error::{ProblemError, SchemeError};
use crate::problem::{BoundaryData, Coefficient, Model, Time};
use crate::scheme::{Discretization, TestFunctions, Unknown};
use crate::site::{Site, cells_on_edge};
use crate::warning::Warnings;

/// The faces in one parallel task.
const TASK: usize = 512;

/// A Robin coefficient this much above the diffusion term prescribes the ambient value. As a
/// penalty it would use up the digits of the solve.
pub(super) const STIFF: f64 = 1e9;

/// Where one unknown's test function meets one border face.
#[derive(Clone, Copy, Debug)]
pub(in crate::driver) struct Patch {
    pub face: FaceId,
    pub unknown: usize,
    /// ∫_σ w χ_i, which is zero on an axis.
    pub measure: f64,
    /// The weight by which faces share a flux. It is the measure, or above degree 1, where that may be
    /// zero, an equal part of ∫_σ w.
    pub share: f64,
    /// ∫_σ χ_i.
    pub plain_measure: f64,
    /// The measure times the Robin coefficient at the unknown's point; or ∫_σ h χ_i, if h is rough
    /// or the degree is above 1.
    pub transfer: f64,
    /// Whether the face prescribes the unknown's value.
    pub prescribes: bool,
}

/// The patches, by increasing face, and the unknowns of the fixed cells.
#[derive(Debug)]
pub(in crate::driver) struct Border<const D: usize> {
    pub patches: Vec<Patch>,
    /// Each unknown that a fixed cell holds, with that cell.
    held: BTreeMap<usize, CellId>,
    /// The unknowns of inactive cells. They have no equation and no data, and keep the value of the first guess.
    pub left_out: Vec<usize>,
    /// ∫_σ h χ_i χ_j for a scheme of a higher degree, with a term for each Robin patch that does not prescribe.
    pub products: Arc<Products>,
    parts: Vec<Part<D>>,
}

/// The data on the border at one time.
#[derive(Clone, Debug, Default)]
pub(in crate::driver) struct BorderValues {
    /// For each patch: the value of u, the ambient value, or ∫_σ q·n χ_i.
    pub by_patch: Vec<f64>,
    /// The unknowns that are prescribed, with their values.
    pub prescribed: Vec<(usize, f64)>,
    /// A bound on the error of the total flux, where that is rough.
    pub error: f64,
}

impl<const D: usize> Border<D> {
    /// The cuts that the integrals of fluxes have taken so far.
    pub(super) fn cuts(&self) -> usize {
        self.parts.iter().map(|part| part.memory.cuts()).sum()
    }

    pub(crate) fn new(
        model: &Model<D>,
        discretization: &dyn Discretization<D>,
        diagonal: impl Fn(usize) -> f64,
        warnings: &Warnings,
    ) -> Result<Self, SchemeError> {
        let faces: Vec<_> = model.border_faces().map(|face| face.id()).collect();
        let blocks = parallel::blocks(faces.len(), TASK, |block| {
            patches_of(model, discretization, &faces[block])
        });
        let mut patches = blocks.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        let parts = Part::all(model);
        let context = Context {
            model,
            discretization,
            precision: Precision::of(model),
            warnings,
        };
        let mut products = Products::default();
        if model.degree() > 1 {
            products = super::higher::transfers(&context, &parts, &mut patches, &diagonal)?;
        } else {
            for part in &parts {
                part.integrate_transfers(&context, &mut patches);
            }
            for patch in patches.iter_mut().filter(|patch| patch.transfer > 0.0) {
                let diffusion = diagonal(patch.unknown);
                patch.prescribes = diffusion > 0.0 && patch.transfer > STIFF * diffusion;
            }
        }
        let mut held = held_unknowns(model, discretization, &patches);
        let left_out = held.extract_if(.., |_, cell| !model.is_active(*cell));
        let left_out = left_out.map(|(unknown, _)| unknown).collect();
        Ok(Self {
            patches,
            held,
            left_out,
            products: products.into(),
            parts,
        })
    }

    /// The positions of the patches on a face.
    pub(crate) fn positions(&self, face: FaceId) -> Range<usize> {
        patches_on(face.into(), &self.patches)
    }

    /// The unknowns whose values are prescribed, some of them more than once.
    pub(crate) fn prescribed(&self) -> impl Iterator<Item = usize> {
        let on_faces = self
            .patches
            .iter()
            .filter(|patch| patch.prescribes)
            .map(|patch| patch.unknown);
        on_faces.chain(self.held.keys().chain(&self.left_out).copied())
    }

    /// Values of the unknowns, with another in place of those that are [left out](Self::left_out).
    pub(crate) fn masked(&self, mut values: Vec<f64>, stand_in: f64) -> Vec<f64> {
        self.left_out.iter().for_each(|&i| values[i] = stand_in);
        values
    }

    /// Evaluates the data. Flux data are integrated to the given precision.
    pub(super) fn values(
        &self,
        model: &Model<D>,
        discretization: &dyn Discretization<D>,
        time: Time,
        precision: Precision,
        warnings: &Warnings,
    ) -> Result<BorderValues, ProblemError> {
        let faces = self.patches.chunk_by(|a, b| a.face == b.face);
        let faces: Vec<_> = faces.collect();
        let blocks = parallel::blocks(faces.len(), TASK, |block| {
            data_on(model, discretization, &faces[block], time, precision)
        });
        let mut by_patch = blocks.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        let context = Context {
            model,
            discretization,
            precision,
            warnings,
        };
        let mut error = 0.0;
        for part in &self.parts {
            error += part.correct_fluxes(&context, time, &self.patches, &mut by_patch);
            unresolved::check_values(part, &context, time.end(), &self.patches, &by_patch);
        }
        let prescribed = self.prescribed_values(model, discretization, &by_patch, time.end())?;
        Ok(BorderValues {
            by_patch,
            prescribed,
            error,
        })
    }

    /// A fixed cell has the last word. Where faces disagree, as at a corner, an unknown takes their mean.
    fn prescribed_values(
        &self,
        model: &Model<D>,
        discretization: &dyn Discretization<D>,
        by_patch: &[f64],
        time: f64,
    ) -> Result<Vec<(usize, f64)>, ProblemError> {
        let on_faces = self
            .patches
            .iter()
            .zip(by_patch)
            .filter(|(patch, _)| patch.prescribes && !self.held.contains_key(&patch.unknown));
        let mut on_faces: Vec<(usize, f64)> = on_faces
            .map(|(patch, &value)| (patch.unknown, value))
            .collect();
        on_faces.sort_by_key(|entry| entry.0);
        let mean = |alike: &[(usize, f64)]| {
            let (unknown, first) = alike[0];
            (
                unknown,
                first + alike.iter().map(|entry| entry.1 - first).sum::<f64>() / alike.len() as f64,
            )
        };
        let mut prescribed: Vec<_> = on_faces.chunk_by(|a, b| a.0 == b.0).map(mean).collect();
        if let Some(fixed) = model.fixed() {
            let mut means = SiteMeans::new(model, discretization);
            for (&unknown, &cell) in &self.held {
                let value = match means.of(unknown, fixed, cell, time)? {
                    Some(mean) => mean,
                    None => fixed.value(cell, discretization.unknowns()[unknown].point(), time)?,
                };
                prescribed.push((unknown, value));
            }
        }
        Ok(prescribed)
    }
}

/// Data at an unknown's point, as a face sees them. They may jump at a vertex, so there this is their
/// limit from within the face, by 2g(x + δ) − g(x + 2δ), which is exact for affine data.
pub(super) fn limit_within<const D: usize>(
    face: Face<'_, D>,
    data: &Coefficient<f64, D>,
    unknown: &Unknown<D>,
    time: f64,
) -> Result<f64, ProblemError> {
    /// δ, as a part of the way to the centroid. It is above the round-off of a mesh far from the origin.
    const INSET: f64 = 1e-7;
    let cell = face.inner().cell().id();
    let point = unknown.point();
    if !matches!(unknown.site(), Site::Vertex(_) | Site::Edge(..))
        || data.constant_in(cell).is_some()
    {
        return data.value(cell, point, time);
    }
    let step = INSET * (face.centroid() - point);
    let values = data.values(&[(cell, 2)], &[point + step, point + 2.0 * step], time)?;
    Ok(2.0 * values[0] - values[1])
}

/// The unknowns in fixed cells and on their faces.
fn held_unknowns<const D: usize>(
    model: &Model<D>,
    discretization: &dyn Discretization<D>,
    patches: &[Patch],
) -> BTreeMap<usize, CellId> {
    let mesh = model.mesh();
    let unknowns = discretization.unknowns();
    let mut held = BTreeMap::new();
    if model.fixed().is_none() {
        return held;
    }
    let fixed_beside = |face: FaceId| {
        mesh.face(face)
            .sides()
            .map(|side| side.cell().id())
            .find(|&cell| model.is_fixed(cell))
    };
    for (index, unknown) in unknowns.iter().enumerate() {
        let cell = match unknown.site() {
            Site::Cell(cell) => Some(cell).filter(|&cell| model.is_fixed(cell)),
            Site::Face(face) => fixed_beside(face),
            Site::Edge(a, b) => cells_on_edge(mesh, a, b)
                .map(|cell| cell.id())
                .find(|&cell| model.is_fixed(cell)),
            Site::Vertex(vertex) => mesh
                .vertex(vertex)
                .cells()
                .map(|cell| cell.id())
                .find(|&cell| model.is_fixed(cell)),
        };
        held.extend(cell.map(|cell| (index, cell)));
    }
    // Unknowns that a fixed cell or its faces share with another site.
    let cells = mesh
        .cells()
        .map(|cell| cell.id())
        .filter(|&cell| model.is_fixed(cell));
    held.extend(cells.filter_map(|cell| Some((unknowns.at(cell)?, cell))));
    held.extend(
        patches
            .iter()
            .filter_map(|patch| Some((patch.unknown, fixed_beside(patch.face)?))),
    );
    held
}

/// The patches of some faces, with Robin coefficients taken at points.
fn patches_of<const D: usize>(
    model: &Model<D>,
    discretization: &dyn Discretization<D>,
    faces: &[FaceId],
) -> Result<Vec<Patch>, SchemeError> {
    let unknowns = discretization.unknowns();
    let degree = model
        .weight()
        .map_or(model.degree(), |_| model.quadrature_degree());
    let mut functions = TestFunctions::new(degree);
    let mut patches = Vec::new();
    for face in faces.iter().map(|&id| model.mesh().face(id)) {
        functions.clear();
        discretization.face_test_functions(face, &mut functions);
        if face.is_boundary() && functions.term_count() == 0 {
            return Err(SchemeError::faulty(format!(
                "boundary face {} has no unknown",
                face.id()
            )));
        }
        let points = functions.quadrature.points();
        let free = face.sides().find(|&side| model.conducts(side));
        let weights = model.weights_at(free.unwrap_or(face.inner()).cell().id(), points)?;
        let equal_part = (model.degree() > 1).then(|| {
            functions
                .integrals(&weights)
                .map(|part| part.1)
                .sum::<f64>()
                / functions.term_count() as f64
        });
        for ((unknown, measure), (_, plain_measure)) in
            (functions.integrals(&weights)).zip(functions.integrals(&vec![1.0; points.len()]))
        {
            let missing = || {
                SchemeError::faulty(format!(
                    "face {} tests an unknown that does not exist",
                    face.id()
                ))
            };
            let own = unknowns.get(unknown).ok_or_else(missing)?;
            let mut patch = Patch {
                face: face.id(),
                unknown,
                measure,
                share: equal_part.unwrap_or(measure),
                plain_measure,
                transfer: 0.0,
                prescribes: false,
            };
            match model.condition(face.id()) {
                None | Some(BoundaryData::Dirichlet(_)) => patch.prescribes = true,
                Some(BoundaryData::Robin { .. }) if model.degree() > 1 => {}
                Some(BoundaryData::Robin { coefficient, .. }) => {
                    let cell = face.inner().cell().id();
                    let coefficient = coefficient.unweighted();
                    let value = coefficient.value(cell, own.point(), 0.0)?;
                    coefficient.require(&[(cell, 1)], &[own.point()], 0.0, &[value], |h| {
                        (*h < 0.0).then_some("is negative")
                    })?;
                    let value = limit_within(face, coefficient, own, 0.0)?;
                    patch.transfer = measure * value.max(0.0);
                }
                Some(BoundaryData::Flux(_) | BoundaryData::FluxVector(_)) => {}
            }
            patches.push(patch);
        }
    }
    Ok(patches)
}

/// For each patch of some faces: the value of u, the ambient value, or ∫_σ q·n χ_i by the fixed rule.
fn data_on<const D: usize>(
    model: &Model<D>,
    discretization: &dyn Discretization<D>,
    faces: &[&[Patch]],
    time: Time,
    precision: Precision,
) -> Result<Vec<f64>, ProblemError> {
    let unknowns = discretization.unknowns();
    let mut functions = TestFunctions::new(precision.degree);
    let mut means = SiteMeans::new(model, discretization);
    let mut by_patch = Vec::new();
    for &patches in faces {
        let face = model.mesh().face(patches[0].face);
        let cell = face.inner().cell().id();
        match model.condition(face.id()) {
            None => by_patch.extend(patches.iter().map(|_| 0.0)),
            Some(data) if data.depends_on_u() => by_patch.extend(patches.iter().map(|_| 0.0)),
            Some(BoundaryData::Robin { ambient, .. }) => {
                for patch in patches {
                    let unknown = &unknowns[patch.unknown];
                    by_patch.push(match means.of(patch.unknown, ambient, cell, time.end())? {
                        Some(mean) => mean,
                        None => limit_within(face, ambient, unknown, time.end())?,
                    });
                }
            }
            Some(BoundaryData::Dirichlet(data)) => {
                for patch in patches {
                    by_patch.push(match means.of(patch.unknown, data, cell, time.end())? {
                        Some(mean) => mean,
                        None => data.value(cell, unknowns[patch.unknown].point(), time.end())?,
                    });
                }
            }
            Some(data) => {
                functions.clear();
                discretization.face_test_functions(face, &mut functions);
                let outflow = data
                    .outflow(face, functions.quadrature.points(), time)?
                    .unwrap_or_default();
                by_patch.extend(functions.integrals(&outflow).map(|(_, integral)| integral));
            }
        }
    }
    Ok(by_patch)
}
