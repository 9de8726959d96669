//! The value of a coefficient: formulas, a function, or a row of numbers for each cell.

use std::array::from_fn;

use polyflux_catalog::{scalar_field, tensor_field, vector_field};
use polyflux_core::{Field, Tensor, Vector, WarningKind};
use polyflux_formula::{Formula, Variable};
use polyflux_io::{FieldData, MeshFile, Table};
use polyflux_mesh::CellId;

use super::axes::{components_along, formula_in, on_axes};
use super::file::Case;
use super::groups::is_inactive;
use super::sampled::Sampled;
use crate::document::Entry;
use crate::error::{CaseError, Result};
use crate::event::Observer;
use crate::function::Function;
use crate::text::counted;
use crate::value::Array;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Scalar,
    Vector,
    /// One number, a diagonal, or a whole matrix row by row.
    Tensor,
}

#[derive(Clone)]
pub(super) enum Data {
    Formulas(Vec<Formula>),
    Cells(FieldData),
    Function(Sampled),
}

impl Data {
    /// Values by cell count as depending on every coordinate.
    pub(super) fn depends_on(&self, variable: Variable) -> bool {
        match self {
            Self::Formulas(formulas) => formulas.iter().any(|f| f.depends_on(variable)),
            Self::Cells(_) => !matches!(variable, Variable::Time | Variable::Solution),
            Self::Function(sampled) => sampled.stand_in.depends_on(variable),
        }
    }

    pub(super) fn scalar<const D: usize>(&self) -> Field<f64, D> {
        match self {
            Self::Formulas(formulas) => scalar_field(formulas[0].clone()),
            Self::Cells(field) => Field::by_cell(field.values().iter().copied()),
            Self::Function(sampled) => sampled.field(0, |row| row[0]),
        }
    }

    pub(super) fn vector<const D: usize>(&self) -> Field<Vector<D>, D> {
        match self {
            Self::Formulas(formulas) => vector_field(components(formulas)),
            Self::Cells(field) => Field::by_cell(field.rows().map(components::<f64, D>)),
            Self::Function(sampled) => sampled.field(1, Vector::from_row_slice),
        }
    }

    pub(super) fn tensor<const D: usize>(&self) -> Field<Tensor<D>, D> {
        match self {
            Self::Formulas(formulas) => tensor_field(rows(formulas)),
            Self::Cells(field) => Field::by_cell(field.rows().map(rows::<f64, D>)),
            Self::Function(sampled) => {
                sampled.field(2, |row| Tensor::from(rows::<f64, D>(row)).transpose())
            }
        }
    }
}

pub(super) fn components<T: Clone, const D: usize>(entries: &[T]) -> [T; D] {
    from_fn(|i| entries[i].clone())
}

/// A matrix from one entry, from its diagonal, or from all rows of a matrix that is at least as large.
pub(super) fn rows<T: Clone + From<f64>, const D: usize>(entries: &[T]) -> [[T; D]; D] {
    let entry = |i: usize, j: usize| match entries.len() {
        count if count > D => entries[i * count.isqrt() + j].clone(),
        count if i == j => entries[i % count].clone(),
        _ => T::from(0.0),
    };
    from_fn(|i| from_fn(|j| entry(i, j)))
}

/// Whether `u` may stand in the formulas of this key.
fn may_depend_on_u(entry: &Entry) -> bool {
    let keys: &[&str] = match entry.key.split('.').next() {
        Some("equation" | "region") => &[
            "diffusion",
            "source",
            "reaction",
            "capacity",
            "storage",
            "velocity",
        ],
        Some("boundary") if entry.key.ends_with(".floating.flux") => &[],
        Some("boundary") => &["flux", "coefficient", "ambient"],
        Some("interface") => &["source"],
        _ => &[],
    };
    keys.iter().any(|key| entry.is(key))
}

/// Reads data for one mesh.
pub(super) struct DataReader<'a> {
    pub(super) case: &'a Case,
    pub(super) file: Option<&'a MeshFile>,
    /// The number of cells before refinement, for which cell-wise data are given.
    pub(super) cells: usize,
    /// If the mesh was refined, which of those holds each cell.
    pub(super) parents: Option<&'a [CellId]>,
    pub(super) axes: &'a [usize],
    /// If the given cells are a grid, how many lie along each axis.
    pub(super) grid: Option<[usize; 3]>,
    pub(super) observer: &'a Observer,
}

impl DataReader<'_> {
    pub(super) fn read(&self, entry: &Entry, shape: Shape) -> Result<Data> {
        let by_cell = |field| Data::Cells(components_along(field, shape, self.axes));
        if let Some(array) = entry.as_array() {
            return self
                .array_data(array, shape)
                .map(by_cell)
                .map_err(|failure| entry.blame(failure));
        }
        if entry.entries().is_ok() {
            return self
                .cell_data(entry, shape)
                .map(by_cell)
                .map_err(|failure| entry.blame(failure));
        }
        let data = match entry.as_function() {
            Some(function) => Data::Function(self.sampled(entry, function)?),
            None => Data::Formulas(self.formulas(entry, shape)?),
        };
        if data.depends_on(Variable::Time) && self.case.get("time").is_none() {
            self.observer.warn(
                WarningKind::DroppedInput,
                format_args!(
                    "{} uses `t`, which is 0 in a case without [time]; add that table, or take `t` out",
                    entry.key
                ),
            );
        }
        Ok(data)
    }

    fn sampled(&self, entry: &Entry, function: &Function) -> Result<Sampled> {
        let stand_in = match may_depend_on_u(entry) {
            true => function.stand_in(),
            false => entry.without_u(function.stand_in())?,
        };
        Ok(Sampled {
            function: function.clone(),
            stand_in: on_axes(entry, &stand_in, self.axes)?,
            axes: self.axes.to_vec(),
        })
    }

    /// One for each component.
    fn formulas(&self, entry: &Entry, shape: Shape) -> Result<Vec<Formula>> {
        let d = self.axes.len();
        if entry.is_list()
            && entry.items().iter().any(|item| {
                item.as_array()
                    .is_some_and(|a| a.shape() == [self.cells] && self.cells != d)
            })
        {
            return Err(entry
                .error("a list cannot hold data by cell")
                .with_help("give one array, with a row of components for each cell"));
        }
        let is_row = |entry: &Entry| entry.is_list() && entry.items().len() == d;
        let entries: Vec<&Entry> = match shape {
            Shape::Scalar => vec![entry],
            Shape::Vector if entry.items().len() == d => entry.items().iter().collect(),
            Shape::Vector => {
                return Err(entry.expected(&format!("a list of {d}, since the mesh is {d}D")));
            }
            Shape::Tensor if !entry.is_list() => vec![entry],
            Shape::Tensor
                if is_row(entry)
                    && (entry.items().iter().all(is_row)
                        || !entry.items().iter().any(Entry::is_list)) =>
            {
                entry.items().iter().flat_map(Entry::items).collect()
            }
            Shape::Tensor => {
                return Err(entry.expected(&format!(
                    "a scalar, a diagonal of {d} or a {d} × {d} matrix, since the mesh is {d}D"
                )));
            }
        };
        let parameters = &self.case.parameters;
        let formulas = entries
            .into_iter()
            .map(|part| match may_depend_on_u(entry) {
                true => on_axes(part, &part.formula_of_u(parameters)?, self.axes),
                false => formula_in(part, parameters, self.axes),
            });
        formulas.collect()
    }

    fn cell_data(&self, entry: &Entry, shape: Shape) -> Result<FieldData> {
        let parameters = &self.case.parameters;
        let chosen = entry
            .table(&["field", "file", "columns", "skip", "scale"])?
            .require_one_of(&["field", "file"])?;
        let field = if chosen.is("file") {
            self.table(entry, chosen)
        } else {
            self.mesh_field(entry, chosen)
        }?;
        self.check_width(field.components(), shape)
            .map_err(|failure| {
                failure.with_help(
                    "choose, order or repeat them with `columns`, as in: columns = [1, 2, 2, 3]",
                )
            })?;
        let scale = entry
            .read("scale", |scale| scale.number(parameters))?
            .unwrap_or(1.0);
        let values = field.values().iter().map(|value| scale * value).collect();
        Ok(self.on_refined_cells(field.components(), values))
    }

    /// An array has a number, a row or a square matrix for each cell.
    fn array_data(&self, array: &Array, shape: Shape) -> Result<FieldData> {
        let width = match *array.shape() {
            [rows] if rows == self.cells => 1,
            [rows, width] if rows == self.cells => width,
            [rows, m, n] if rows == self.cells && m == n && shape == Shape::Tensor => m * n,
            _ => {
                let message = format!(
                    "an array of shape {:?} does not give one value for each of {}",
                    array.shape(),
                    counted(self.cells, "cell")
                );
                return Err(CaseError::input(message).with_help(
                    "the first axis of an array counts the cells; give a vector or tensor for all cells as a list",
                ));
            }
        };
        self.check_width(width, shape)?;
        Ok(self.on_refined_cells(width, array.values().to_vec()))
    }

    /// Each cell takes the row of the given cell that holds it.
    fn on_refined_cells(&self, width: usize, mut values: Vec<f64>) -> FieldData {
        if let Some(parents) = self.parents {
            let row = |parent: &CellId| &values[parent.index() * width..][..width];
            values = parents.iter().flat_map(row).copied().collect();
        }
        FieldData::new("", width, values)
    }

    fn table(&self, entry: &Entry, path: &Entry) -> Result<FieldData> {
        let path = self.case.input(path)?;
        let mut table = match self.grid {
            // The driver refuses a value that is missing in an active cell.
            grid if self.case.groups("region").iter().any(is_inactive) => {
                Table::read_with_missing(&path, grid)
            }
            Some(cells) => Table::read_for_grid(&path, cells),
            None => Table::read(&path),
        }?;
        if let Some(columns) = entry.get("columns") {
            table = table
                .select(columns.each(Entry::label)?)
                .map_err(|error| columns.blame(error))?;
        }
        let names: Vec<_> = table.names().collect();
        if entry.get("columns").is_none() && names[0] != "1" && names.len() > 1 {
            let (key, names) = (&entry.key, names.join(", "));
            self.observer.note(format_args!(
                "{key}: the columns count by position, not by name: {names}; \
                 `columns` chooses another order"
            ));
        }
        if let Some(skip) = entry.read("skip", |skip| skip.count(&self.case.parameters, 0))? {
            table = table.window(skip, self.cells)?;
        }
        let field = table.cell_field(self.cells)?;
        for message in table.dropped() {
            self.observer.warn(
                WarningKind::DroppedInput,
                format_args!("{}: {message}", path.display()),
            );
        }
        Ok(field)
    }

    fn mesh_field(&self, entry: &Entry, name: &Entry) -> Result<FieldData> {
        if let Some(skip) = entry.get("skip") {
            return Err(skip.error("only a `file` has rows to skip"));
        }
        let is_generated = self.case.table("mesh").get("points").is_none();
        let mesh = if is_generated {
            "a generated mesh"
        } else {
            "a mesh of `points`"
        };
        let file = self
            .file
            .ok_or_else(|| name.error(format!("{mesh} has no fields; give a `file`")))?;
        let field = file
            .cell_field(name.text()?)
            .map_err(|error| name.blame(error))?;
        let position = |column: &Entry| match column.count(&self.case.parameters, 1)? {
            position if position <= field.components() => Ok(position - 1),
            _ => Err(column.error(format!("the field has {} components", field.components()))),
        };
        let Some(columns) = entry.read("columns", |columns| columns.each(position))? else {
            return Ok(field.clone());
        };
        if columns.is_empty() {
            return Err(CaseError::input("no column is selected"));
        }
        let values: Vec<_> = field
            .rows()
            .flat_map(|row| columns.iter().map(|&k| row[k]))
            .collect();
        Ok(FieldData::new(field.name(), columns.len(), values))
    }

    /// Files made for viewers pad vectors to 3 numbers and tensors to 9. Packed symmetric tensors
    /// come in several orders, and are refused.
    fn check_width(&self, width: usize, shape: Shape) -> Result<()> {
        let d = self.axes.len();
        let (fits, wanted) = match shape {
            Shape::Scalar => (width == 1, "1".to_owned()),
            Shape::Vector => (width == d || (width == 3 && d < 3), d.to_string()),
            Shape::Tensor => (
                [1, d, d * d].contains(&width) || (width == 9 && d < 3),
                format!("1, {d} (a diagonal) or {} (a matrix, row by row)", d * d),
            ),
        };
        if fits {
            return Ok(());
        }
        Err(CaseError::input(format!(
            "the data have {}, where {wanted} would fit",
            counted(width, "column")
        )))
    }
}
