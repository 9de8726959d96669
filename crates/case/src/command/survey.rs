//! The counts, groups and quality of a mesh, and the schemes that suit it.

#![expect(
    missing_docs,
    reason = "the fields are those of the JSON, which the manual describes"
)]

use std::collections::BTreeMap;

use polyflux_core::{Boundary, Condition, Model, Problem, Scheme, SolveError};
use polyflux_io::MeshFile;
use polyflux_mesh::{Group, Mesh, Quality, Shape};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::{CaseError, Result};
use crate::runner::Runner;

/// What `polyflux mesh info` prints.
#[derive(Serialize)]
pub struct Survey {
    pub dimension: usize,
    pub cells: usize,
    pub vertices: usize,
    pub faces: usize,
    pub boundary_faces: usize,
    pub measure: f64,
    pub h: f64,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub shapes: BTreeMap<String, usize>,
    pub regions: BTreeMap<String, usize>,
    pub boundaries: BTreeMap<String, usize>,
    /// The boundary faces on each side of the bounding box.
    pub sides: BTreeMap<String, usize>,
    /// The number of components of each cell field.
    pub fields: BTreeMap<String, usize>,
    pub quality: Map<String, Value>,
    pub schemes: Vec<Verdict>,
}

/// Whether a scheme takes the mesh for Laplace's equation.
#[derive(Serialize)]
pub struct Verdict {
    pub name: String,
    pub suits: bool,
    pub remark: Option<String>,
}

impl Survey {
    pub(super) fn of<const D: usize>(
        runner: &Runner,
        mesh: &Mesh<D>,
        file: Option<&MeshFile>,
    ) -> Result<Self> {
        runner.observer.working("measuring the mesh");
        let quality = Quality::of(mesh);
        let bounds = mesh.bounding_box();
        Ok(Self {
            dimension: D,
            cells: mesh.cell_count(),
            vertices: mesh.vertex_count(),
            faces: mesh.face_count(),
            boundary_faces: mesh.boundary_faces().len(),
            measure: mesh.measure(),
            h: quality.h(),
            lower: bounds.lower().coords.as_slice().to_vec(),
            upper: bounds.upper().coords.as_slice().to_vec(),
            shapes: tally(&mut mesh.cells().map(|cell| cell.shape())),
            regions: sizes(mesh.cell_groups()),
            boundaries: sizes(mesh.face_groups()),
            sides: sizes(&mesh.box_sides()),
            fields: components(file),
            quality: serde_json::to_value(quality)
                .and_then(serde_json::from_value)
                .map_err(CaseError::failed)?,
            schemes: verdicts(runner, mesh)?,
        })
    }
}

fn tally(shapes: &mut dyn Iterator<Item = Shape>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    for shape in shapes {
        *counts.entry(shape).or_insert(0) += 1;
    }
    let named = counts
        .into_iter()
        .map(|(shape, n)| (format!("{shape:?}").to_lowercase(), n));
    named.collect()
}

fn components(file: Option<&MeshFile>) -> BTreeMap<String, usize> {
    let fields = file.map_or(&[][..], MeshFile::cell_fields).iter();
    fields
        .map(|field| (field.name().to_owned(), field.components()))
        .collect()
}

fn sizes<Id: Ord + Copy>(groups: &[Group<Id>]) -> BTreeMap<String, usize> {
    groups
        .iter()
        .map(|group| (group.name().to_owned(), group.len()))
        .collect()
}

fn verdicts<const D: usize>(runner: &Runner, mesh: &Mesh<D>) -> Result<Vec<Verdict>> {
    let laplace = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    let model = Model::new(mesh, &laplace).map_err(CaseError::input)?;
    let try_out = |scheme: &dyn Scheme<D>| -> Result<_, SolveError> {
        if let Some(chosen) = scheme.choose(&model)? {
            return Ok(Some(format!("takes {}", chosen.name())));
        }
        let storage = scheme.footprint(&model).storage();
        polyflux_memory::require("its discretization", storage as u64)?;
        scheme.discretize(&model)?;
        Ok(None)
    };
    let mut verdicts = Vec::new();
    for scheme in runner.schemes.in_dimension(D) {
        runner
            .observer
            .working(format_args!("trying {}", scheme.name));
        let outcome = try_out(&*scheme.in_dimension()?);
        verdicts.push(Verdict {
            name: scheme.name.clone(),
            suits: outcome.is_ok(),
            remark: outcome.unwrap_or_else(|error| Some(error.to_string())),
        });
    }
    Ok(verdicts)
}
