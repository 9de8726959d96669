//! Structured meshes: a list of coordinates along each axis, or a lattice with all its points.

use polyflux_mesh::Shape;

use super::{Reader, children_at};
use crate::container::Group;
use crate::error::{FileError, Result};

/// The attribute `TYP` of a grid.
pub(super) const STRUCTURED: i64 = 1;
/// The attribute `GTY` of a polar grid.
pub(super) const POLAR: i64 = 1;

/// The corners of a box in VTK's order, as steps along the axes. A rectangle has the first four.
#[rustfmt::skip]
const CORNERS: [[usize; 3]; 8] = [
    [0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
];

/// The indices of the entry at a position in a lattice, whose first index runs fastest.
fn indices(position: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [position % nx, position / nx % ny, position / nx / ny]
}

impl Reader<'_> {
    pub(super) fn read_grid(
        &mut self,
        step: &Group,
        nodes: &Group,
        dimension: usize,
        space: usize,
    ) -> Result<()> {
        let sizes = self.read_lattice(nodes, dimension, space)?;
        let (name, shape) = [
            ("SE2", Shape::Segment),
            ("QU4", Shape::Quadrangle),
            ("HE8", Shape::Hexahedron),
        ][dimension - 1];
        let cells = sizes.map(|size| size.max(2) - 1);
        let count = cells.iter().product();
        self.file.budget.limits.check_cells(count)?;
        for cell in 0..count {
            let [i, j, k] = indices(cell, cells);
            let corners =
                CORNERS.map(|[a, b, c]| (i + a + sizes[0] * (j + b + sizes[1] * (k + c))) as u32);
            self.raw
                .push(cell as i64 + 1, shape, &corners[..1 << dimension]);
        }
        let types = children_at(self.file, step, &["MAI"])?;
        if types
            .iter()
            .any(|group| group.name() != name && group.has("FAM"))
        {
            self.raw.dropped.push(
                "groups of faces of a structured mesh are left out: save it as an unstructured one"
                    .into(),
            );
        }
        let group = types.iter().find(|group| group.name() == name);
        self.label_elements(format!("MAI.{name}"), group, 0)
    }

    /// Reads the points, and gives their number along each axis.
    fn read_lattice(
        &mut self,
        nodes: &Group,
        dimension: usize,
        space: usize,
    ) -> Result<[usize; 3]> {
        let is_curved = nodes.has("COO");
        let mut axes = [vec![0.0], vec![0.0], vec![0.0]];
        let mut sizes = [1; 3];
        for axis in 0..dimension {
            let name = format!("IN{}", axis + 1);
            axes[axis] = self.file.required(nodes, &name)?.reals();
            sizes[axis] = match axes[axis][..] {
                [size] if is_curved => size as usize,
                _ => axes[axis].len(),
            };
            if sizes[axis] < 2 {
                return Err(FileError::malformed(format!(
                    "the axis `{}` has fewer than two points",
                    nodes.path_of(&name)
                )));
            }
        }
        let count = sizes.into_iter().fold(1, usize::saturating_mul);
        if is_curved {
            self.read_points(nodes, space)?;
            if self.raw.points.len() != count {
                return Err(FileError::malformed(format!(
                    "the grid has {} points, but needs {count}",
                    self.raw.points.len()
                )));
            }
        } else {
            let cells = sizes.map(|size| size.max(2) - 1);
            (self.file.budget.limits)
                .check_cells(cells.into_iter().fold(1, usize::saturating_mul))?;
            // Three coordinates, and a cell with its corners.
            self.file.budget.spend(count.saturating_mul(9))?;
            let point = |node| {
                let [i, j, k] = indices(node, sizes);
                [axes[0][i], axes[1][j], axes[2][k]]
            };
            self.raw.points = (0..count).map(point).collect();
        }
        Ok(sizes)
    }
}
