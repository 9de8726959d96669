//! A solution in files.

use polyflux_core::{LinearSystem, Solution};
use polyflux_io::{Csv, FieldData, Vtu, write_matrix, write_vector};
use polyflux_mesh::{CellId, FaceId, Group, Mesh, Vector};
use polyflux_plot::FieldPlot;

use super::plan::Plan;
use crate::destination::write_picture;
use crate::error::Result;

pub(super) const AXES: [&str; 5] = ["x", "y", "z", "x4", "x5"];

impl Plan {
    /// Pictures can fail on their data, so they are drawn before anything is written.
    pub(super) fn write<const D: usize>(
        &self,
        solution: &Solution<D>,
        indicators: Option<&[f64]>,
    ) -> Result<()> {
        let mut pictures = Vec::new();
        // Beyond 3D the plan has no pictures and no VTU, and the constant keeps their code out of the build.
        if const { D <= 3 } {
            let fields = [
                (&self.plot, Some(solution.values()), "u"),
                (&self.indicators, indicators, "error indicator"),
            ];
            for field in fields {
                if let (Some(request), Some(values), label) = field {
                    let plot = FieldPlot::new(solution.model().given_mesh(), values).label(label);
                    let plot = plot.hide_nan();
                    pictures.push((&request.path, request.draw(plot)?));
                }
            }
            if let Some(path) = &self.vtu {
                let mut vtu = vtu(solution);
                if let Some(indicators) = indicators {
                    vtu = vtu.cell_field(FieldData::scalars("indicator", indicators));
                }
                vtu.write(path)?;
            }
        }
        if let Some(path) = &self.cells {
            cells(solution).write(path)?;
        }
        if let Some(path) = &self.faces {
            faces(solution).write(path)?;
        }
        for (path, picture) in &pictures {
            write_picture(path, picture)?;
        }
        Ok(())
    }

    pub(super) fn write_system(&self, system: &LinearSystem) -> Result<()> {
        let matrix = system.matrix();
        if let Some(path) = &self.matrix {
            write_matrix(
                path,
                matrix.nrows(),
                matrix.ncols(),
                matrix.triplet_iter().map(|(i, j, &a)| (i, j, a)),
            )?;
        }
        if let Some(path) = &self.right_side {
            write_vector(path, system.right_side())?;
        }
        Ok(())
    }
}

/// The VTU file of a solution.
pub fn vtu<const D: usize>(solution: &Solution<D>) -> Vtu<'_, D> {
    let model = solution.model();
    let (mesh, at_vertices) = vertex_values(solution);
    let vectors = |name, vectors: &[Vector<D>]| {
        FieldData::vectors(name, vectors.iter().map(|&vector| mesh.in_space(vector)))
    };
    let vtu = Vtu::new(mesh)
        .cell_field(FieldData::scalars("u", solution.values()))
        .cell_field(vectors("gradient", solution.gradients()))
        .cell_field(vectors("flux", &solution.cell_fluxes()))
        .vertex_field(FieldData::scalars("u", at_vertices));
    if !model.has_inactive_cells() {
        return vtu;
    }
    let is_active = mesh
        .cells()
        .map(|cell| f64::from(model.is_active(cell.id())));
    vtu.cell_field(FieldData::scalars("active", Vec::from_iter(is_active)))
}

/// The mesh to write, and u at its vertices. It is the one that was given, unless u may jump between active cells.
fn vertex_values<const D: usize>(solution: &Solution<D>) -> (&Mesh<D>, Vec<f64>) {
    let model = solution.model();
    let cut = model.mesh();
    let given = model.given_mesh();
    let is_active = |face| model.is_active(cut.face(face).inner().cell().id());
    let mut twins = (given.face_count()..cut.face_count()).map(FaceId::new);
    let may_jump = twins.any(|face| is_active(face) && model.twin(face).is_some_and(is_active));
    if may_jump || !model.has_inactive_cells() {
        return (cut, solution.vertex_values());
    }
    (given, given_vertex_values(solution))
}

/// u at the vertices of the mesh as it was given. Where u has several values at one, this is their mean.
pub fn given_vertex_values<const D: usize>(solution: &Solution<D>) -> Vec<f64> {
    let model = solution.model();
    let given = model.given_mesh();
    let values = solution.vertex_values();
    let mut means = vec![(f64::NAN, 0.0); given.vertex_count()];
    for cell in model.active_cells() {
        let originals = given.cell(cell.id()).vertex_ids();
        for (copy, original) in cell.vertex_ids().iter().zip(originals) {
            let value = values[copy.index()];
            let (mean, count) = &mut means[original.index()];
            *count += 1.0;
            *mean = if mean.is_nan() {
                value
            } else {
                *mean + (value - *mean) / *count
            };
        }
    }
    means.into_iter().map(|(mean, _)| mean).collect()
}

/// Adds a column, from the number in each row. A NaN, as in an inactive cell, leaves its entry empty.
fn column(csv: Csv, name: &str, rows: usize, number: &dyn Fn(usize) -> f64) -> Csv {
    csv.numbers(
        name,
        (0..rows).map(|row| Some(number(row)).filter(|x| !x.is_nan())),
    )
}

/// Adds a column for each component of a vector, from `component(row, axis)`.
fn vector_columns(
    mut csv: Csv,
    prefix: &str,
    rows: usize,
    axes: &[usize],
    component: &dyn Fn(usize, usize) -> f64,
) -> Csv {
    for (axis, name) in axes.iter().map(|&axis| AXES[axis]).enumerate() {
        csv = column(csv, &format!("{prefix}{name}"), rows, &|row| {
            component(row, axis)
        });
    }
    csv
}

fn cells<const D: usize>(solution: &Solution<D>) -> Csv {
    let rows = solution.mesh().cell_count();
    let cell = |k| solution.mesh().cell(CellId::new(k));
    let gradients = solution.gradients();
    let axes = solution.mesh().axes();
    let csv = column(Csv::new(), "cell", rows, &|k| k as f64);
    let csv = vector_columns(csv, "", rows, &axes, &|k, axis| {
        solution.unknowns().cell_point(cell(k))[axis]
    });
    let csv = column(csv, "measure", rows, &|k| {
        solution.model().cell_measure(cell(k))
    });
    let csv = column(csv, "u", rows, &|k| solution.values()[k]);
    vector_columns(csv, "gradient_", rows, &axes, &|k, axis| gradients[k][axis])
}

fn faces<const D: usize>(solution: &Solution<D>) -> Csv {
    let mesh = solution.model().given_mesh();
    let rows = mesh.face_count();
    let axes = mesh.axes();
    let face = |f| mesh.face(FaceId::new(f));
    let outer: &dyn Fn(usize) -> Option<f64> = &|f| Some(face(f).outer()?.cell().index() as f64);
    let csv = column(Csv::new(), "face", rows, &|f| f as f64);
    let csv = column(csv, "inner", rows, &|f| {
        face(f).inner().cell().index() as f64
    });
    let csv = csv.numbers("outer", (0..rows).map(outer));
    let csv = vector_columns(csv, "", rows, &axes, &|f, axis| face(f).centroid()[axis]);
    let csv = vector_columns(csv, "normal_", rows, &axes, &|f, axis| {
        face(f).normal()[axis]
    });
    let csv = column(csv, "measure", rows, &|f| {
        solution.model().face_measure(face(f))
    });
    let csv = column(csv, "flux", rows, &|f| solution.face_fluxes()[f]);
    let groups = group_names(rows, [mesh.face_groups(), &mesh.box_sides()]);
    let values = solution.face_values();
    column(csv.text("groups", groups), "u", rows, &|f| values[f])
}

/// For each face, the names of its groups with `|` between them.
fn group_names(faces: usize, groups: [&[Group<FaceId>]; 2]) -> Vec<String> {
    let mut names = vec![String::new(); faces];
    for group in groups.into_iter().flatten() {
        for face in group.members() {
            let names = &mut names[face.index()];
            names.extend([if names.is_empty() { "" } else { "|" }, group.name()]);
        }
    }
    names
}
