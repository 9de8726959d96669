//! A solution in files.

use polyflux_core::{LinearSystem, Solution, Vector};
use polyflux_io::{Csv, FieldData, Vtu, write_matrix, write_vector};
use polyflux_mesh::{Cell, Point};
use polyflux_plot::FieldPlot;

use super::plan::Plan;
use crate::destination::write_picture;
use crate::failure::Result;

const AXES: [&str; 5] = ["x", "y", "z", "x4", "x5"];

impl Plan {
    /// Pictures can fail on their data, so they are drawn before anything is written.
    pub(super) fn write<const D: usize>(
        &self,
        solution: &Solution<D>,
        indicators: Option<&[f64]>,
    ) -> Result<()> {
        let mesh = solution.mesh();
        let u = (
            self.plot.as_ref(),
            Some(FieldPlot::new(mesh, solution.values()).label("u")),
        );
        let eta = (
            self.indicators.as_ref(),
            indicators.map(|eta| FieldPlot::new(mesh, eta).label("error indicator")),
        );
        let requested = [u, eta]
            .into_iter()
            .filter_map(|(request, plot)| request.zip(plot));
        let pictures = requested
            .map(|(request, plot)| Ok((&request.path, request.draw(plot)?)))
            .collect::<Result<Vec<_>>>()?;
        if let Some(path) = &self.vtu {
            let fields = indicators.map(|eta| FieldData::scalars("indicator", eta));
            fields
                .into_iter()
                .fold(vtu(solution), Vtu::cell_field)
                .write(path)?;
        }
        if let Some(path) = &self.cells {
            cells(solution).write(path)?;
        }
        if let Some(path) = &self.faces {
            faces(solution).write(path)?;
        }
        pictures
            .iter()
            .try_for_each(|(path, picture)| write_picture(path, picture))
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

pub(super) fn vtu<const D: usize>(solution: &Solution<D>) -> Vtu<'_, D> {
    Vtu::new(solution.mesh())
        .cell_field(FieldData::scalars("u", solution.values()))
        .cell_field(FieldData::vectors(
            "gradient",
            solution.gradients().iter().copied(),
        ))
        .cell_field(FieldData::vectors("flux", solution.cell_fluxes()))
}

/// Adds a column for each component.
fn components<const D: usize>(
    csv: Csv,
    prefix: &str,
    vectors: impl Iterator<Item = Vector<D>> + Clone,
) -> Csv {
    (0..D).fold(csv, |csv, i| {
        csv.numbers(
            format!("{prefix}{}", AXES[i]),
            vectors.clone().map(|v| v[i]),
        )
    })
}

fn cells<const D: usize>(solution: &Solution<D>) -> Csv {
    let cells = solution.mesh().cells();
    let csv = Csv::new().numbers("cell", cells.clone().map(|cell| cell.index() as f64));
    let csv = components(
        csv,
        "",
        cells
            .clone()
            .map(|cell| solution.unknowns().cell_point(cell).coords),
    )
    .numbers("measure", cells.map(Cell::measure))
    .numbers("u", solution.values().iter().copied());
    components(csv, "gradient_", solution.gradients().iter().copied())
}

fn faces<const D: usize>(solution: &Solution<D>) -> Csv {
    let faces = solution.mesh().faces();
    let mut names = vec![String::new(); faces.len()];
    for group in [solution.mesh().face_groups(), &solution.mesh().box_sides()].concat() {
        for face in group.members() {
            let names = &mut names[face.index()];
            names.extend([if names.is_empty() { "" } else { "|" }, group.name()]);
        }
    }
    let csv = Csv::new()
        .numbers("face", faces.clone().map(|face| face.index() as f64))
        .numbers(
            "inner",
            faces.clone().map(|face| face.inner().cell().index() as f64),
        )
        .numbers(
            "outer",
            faces
                .clone()
                .map(|face| face.outer().map(|side| side.cell().index() as f64)),
        );
    let csv = components(csv, "", faces.clone().map(|face| face.centroid().coords));
    components(csv, "normal_", faces.clone().map(|face| face.normal()))
        .numbers("measure", faces.map(|face| face.measure()))
        .numbers("flux", solution.face_fluxes().iter().copied())
        .text("groups", names)
}

/// The figures of each time step, by column.
#[derive(Default)]
pub(super) struct History(Vec<(String, Vec<f64>)>);

impl History {
    pub(super) fn push<const D: usize>(&mut self, solution: &Solution<D>, probes: &[Point<D>]) {
        let figures = [
            ("t", solution.time()),
            ("min", solution.min()),
            ("max", solution.max()),
            ("mean", solution.mean()),
        ];
        let outflows = solution
            .boundary_fluxes()
            .into_iter()
            .map(|(name, flux)| (format!("flux {name}"), flux));
        let probes = (1..).zip(probes).map(|(i, &p)| {
            (
                format!("probe {i}"),
                solution.value_at(p).unwrap_or(f64::NAN),
            )
        });
        let row = figures
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .chain(outflows)
            .chain(probes);
        for (i, (name, value)) in row.enumerate() {
            match self.0.get_mut(i) {
                Some((_, column)) => column.push(value),
                None => self.0.push((name, vec![value])),
            }
        }
    }

    pub(super) fn csv(self) -> Csv {
        self.0
            .into_iter()
            .fold(Csv::new(), |csv, (name, column)| csv.numbers(name, column))
    }
}
