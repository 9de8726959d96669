//! `polyflux mesh info`.

use std::collections::BTreeMap;

use polyflux_core::{Boundary, Condition, Model, Problem, Scheme, SchemeError};
use polyflux_io::MeshFile;
use polyflux_mesh::{Group, Mesh, Quality};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::commands::context::Context;
use crate::failure::{Failure, Result};
use crate::text::{Columns, count, digits, point};

#[derive(Serialize)]
struct Info {
    dimension: usize,
    cells: usize,
    vertices: usize,
    faces: usize,
    boundary_faces: usize,
    measure: f64,
    h: f64,
    lower: Vec<f64>,
    upper: Vec<f64>,
    shapes: BTreeMap<String, usize>,
    regions: BTreeMap<String, usize>,
    boundaries: BTreeMap<String, usize>,
    /// The boundary faces on each side of the bounding box.
    sides: BTreeMap<String, usize>,
    /// The number of components of each cell field.
    fields: BTreeMap<String, usize>,
    quality: Map<String, Value>,
    schemes: Vec<Verdict>,
}

/// Whether a scheme takes the mesh for Laplace's equation.
#[derive(Serialize)]
struct Verdict {
    name: String,
    suits: bool,
    remark: Option<String>,
}

pub(super) fn run<const D: usize>(
    context: &Context,
    mesh: &Mesh<D>,
    file: Option<&MeshFile>,
) -> Result<()> {
    context.console.working("measuring the mesh");
    let mut shapes = BTreeMap::new();
    for cell in mesh.cells() {
        shapes
            .entry(cell.shape() as u8)
            .or_insert((cell.shape(), 0))
            .1 += 1;
    }
    let fields = file.map_or(&[][..], MeshFile::cell_fields);
    let quality = Quality::of(mesh);
    let info = Info {
        dimension: D,
        cells: mesh.cell_count(),
        vertices: mesh.vertex_count(),
        faces: mesh.face_count(),
        boundary_faces: mesh.boundary_faces().len(),
        measure: mesh.measure(),
        h: quality.h(),
        lower: mesh.bounding_box().lower().iter().copied().collect(),
        upper: mesh.bounding_box().upper().iter().copied().collect(),
        shapes: shapes
            .into_values()
            .map(|(shape, n)| (format!("{shape:?}").to_lowercase(), n))
            .collect(),
        regions: sizes(mesh.cell_groups()),
        boundaries: sizes(mesh.face_groups()),
        sides: sizes(&mesh.box_sides()),
        fields: fields
            .iter()
            .map(|field| (field.name().to_owned(), field.components()))
            .collect(),
        quality: serde_json::to_value(quality)
            .and_then(serde_json::from_value)
            .map_err(Failure::failed)?,
        schemes: verdicts(context, mesh)?,
    };
    context.console.print(&info, info.text())
}

fn sizes<Id: Ord + Copy>(groups: &[Group<Id>]) -> BTreeMap<String, usize> {
    groups
        .iter()
        .map(|group| (group.name().to_owned(), group.len()))
        .collect()
}

fn verdicts<const D: usize>(context: &Context, mesh: &Mesh<D>) -> Result<Vec<Verdict>> {
    let laplace = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    let model = Model::new(mesh, &laplace).map_err(Failure::input)?;
    let try_out = |scheme: &dyn Scheme<D>| -> Result<_, SchemeError> {
        match scheme.choose(&model)? {
            Some(chosen) => Ok(Some(format!("takes {}", chosen.name()))),
            None => scheme.discretize(&model).map(|_| None),
        }
    };
    let listings = context
        .schemes
        .listings()
        .into_iter()
        .filter(|listing| listing.dimensions.contains(&D));
    listings
        .map(|listing| {
            context
                .console
                .working(format_args!("trying {}", listing.name));
            let outcome = try_out(&*context.schemes.named(&listing.name)?);
            Ok(Verdict {
                name: listing.name,
                suits: outcome.is_ok(),
                remark: outcome.unwrap_or_else(|error| Some(error.to_string())),
            })
        })
        .collect()
}

impl Info {
    /// A corner of the box, without the 10⁻¹⁸ that a generator's rounding leaves where it means 0.
    fn corner(&self, at: &[f64]) -> String {
        let clean = |(i, &x): (usize, &f64)| {
            let noise = 1e-14 * (self.upper[i] - self.lower[i]);
            if x.abs() < noise { 0.0 } else { x }
        };
        point(&at.iter().enumerate().map(clean).collect::<Vec<_>>())
    }

    fn text(&self) -> Columns {
        let mut text = Columns::default();
        let counted = |counts: &BTreeMap<String, usize>| {
            counts
                .iter()
                .map(|(name, &n)| (name.clone(), count(n)))
                .collect::<Vec<_>>()
        };
        text.pair("dimension", self.dimension);
        text.pair("cells", count(self.cells));
        counted(&self.shapes)
            .into_iter()
            .for_each(|(shape, n)| text.pair(format_args!("  {shape}"), n));
        text.pair("vertices", count(self.vertices));
        text.pair(
            "faces",
            format_args!(
                "{}, with {} on the boundary",
                count(self.faces),
                count(self.boundary_faces)
            ),
        );
        let kind = match self.dimension {
            1 => "length",
            2 => "area",
            _ => "volume",
        };
        text.pair(format_args!("measure ({kind})"), digits(self.measure, 10));
        text.pair(
            "bounding box",
            format_args!(
                "{} to {}",
                self.corner(&self.lower),
                self.corner(&self.upper)
            ),
        );
        text.section("regions (cells)", counted(&self.regions));
        text.section("boundaries (faces)", counted(&self.boundaries));
        text.section("sides of the box (faces)", counted(&self.sides));
        text.section("cell fields (components)", counted(&self.fields));
        let figures = self
            .quality
            .iter()
            .filter_map(|(name, value)| Some((name, digits(value.as_f64()?, 4))));
        text.section("quality (angles in radians)", figures);
        let verdicts = self.schemes.iter().map(|verdict| {
            let answer = if verdict.suits { "suits" } else { "refuses" };
            (
                &verdict.name,
                verdict
                    .remark
                    .as_ref()
                    .map_or(answer.into(), |remark| format!("{answer}: {remark}")),
            )
        });
        text.section("schemes, for isotropic diffusion", verdicts);
        text
    }
}
