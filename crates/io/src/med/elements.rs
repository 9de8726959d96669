//! The elements of an unstructured mesh, which are listed type by type.

use std::ops::Range;

use polyflux_mesh::Shape;

use super::{Reader, children_at};
use crate::container::{Group, runs};
use crate::error::{FileError, Result};

#[derive(Clone, Copy)]
enum Layout {
    Point,
    /// A shape, with its number of nodes.
    Fixed(Shape, usize),
    HexagonalPrism,
    /// A polygon, with its number of nodes for each corner.
    Polygon(usize),
    Polyhedron,
}
use Layout::Fixed;

/// In the order in which MED numbers the elements.
#[rustfmt::skip]
const TYPES: [(&str, Layout); 24] = [
    ("PO1", Layout::Point),
    ("SE2", Fixed(Shape::Segment, 2)), ("SE3", Fixed(Shape::Segment, 3)), ("SE4", Fixed(Shape::Segment, 4)),
    ("TR3", Fixed(Shape::Triangle, 3)), ("QU4", Fixed(Shape::Quadrangle, 4)),
    ("TR6", Fixed(Shape::Triangle, 6)), ("TR7", Fixed(Shape::Triangle, 7)),
    ("QU8", Fixed(Shape::Quadrangle, 8)), ("QU9", Fixed(Shape::Quadrangle, 9)),
    ("TE4", Fixed(Shape::Tetrahedron, 4)), ("PY5", Fixed(Shape::Pyramid, 5)),
    ("PE6", Fixed(Shape::Wedge, 6)), ("HE8", Fixed(Shape::Hexahedron, 8)),
    ("T10", Fixed(Shape::Tetrahedron, 10)), ("O12", Layout::HexagonalPrism), ("P13", Fixed(Shape::Pyramid, 13)),
    ("P15", Fixed(Shape::Wedge, 15)), ("P18", Fixed(Shape::Wedge, 18)),
    ("H20", Fixed(Shape::Hexahedron, 20)), ("H27", Fixed(Shape::Hexahedron, 27)),
    ("POG", Layout::Polygon(1)), ("PO2", Layout::Polygon(2)), ("POE", Layout::Polyhedron),
];

/// The swaps that take MED's corners to VTK's. MED turns the base of a solid the other way.
fn swaps(shape: Shape) -> &'static [(usize, usize)] {
    match shape {
        Shape::Tetrahedron => &[(1, 2)],
        Shape::Pyramid => &[(1, 3)],
        Shape::Wedge => &[(1, 2), (4, 5)],
        Shape::Hexahedron => &[(1, 3), (5, 7)],
        _ => &[],
    }
}

/// The faces of a prism between two hexagons, each after its size.
fn hexagonal_prism(nodes: &[u32]) -> Vec<u32> {
    let (base, top) = nodes.split_at(6);
    let mut faces = [&[6], base, &[6]].concat();
    faces.extend(top.iter().rev());
    for k in 0..6 {
        let next = (k + 1) % 6;
        faces.extend([4, base[k], top[k], top[next], base[next]]);
    }
    faces
}

impl Reader<'_> {
    /// Reads the cells, and the faces and edges that older files list apart from them.
    pub(super) fn read_elements(&mut self, step: &Group) -> Result<()> {
        const ENTITIES: [&str; 3] = ["MAI", "FAC", "ARE"];
        for entity in ENTITIES {
            let mut groups = Vec::new();
            for group in children_at(self.file, step, &[entity])? {
                let rank = TYPES.iter().position(|(name, _)| *name == group.name());
                let rank = rank.ok_or_else(|| {
                    FileError::unsupported(format!(
                        "elements of type `{}` are not read",
                        group.name()
                    ))
                })?;
                groups.push((rank, group));
            }
            groups.sort_by_key(|(rank, _)| *rank);
            for (rank, group) in groups {
                let (name, layout) = TYPES[rank];
                let first = self.raw.len();
                self.read_type(&group, layout)?;
                if !matches!(layout, Layout::Point) {
                    self.label_elements(format!("{entity}.{name}"), Some(&group), first)?;
                }
            }
        }
        let is_known =
            |name: &str| ENTITIES.contains(&name) || ["NOE", "FAS", "EQS", "JNT"].contains(&name);
        for name in step.group_names().filter(|name| !is_known(name)) {
            self.raw.dropped.push(format!(
                "the elements under `{}`, such as beams or particles, are left out",
                step.path_of(name)
            ));
        }
        Ok(())
    }

    /// Gives their families to the elements from `first` on, which are of one type.
    pub(super) fn label_elements(
        &mut self,
        name: String,
        group: Option<&Group>,
        first: usize,
    ) -> Result<()> {
        let elements = first..self.raw.len();
        if let Some(group) = group
            && let Some(families) = self.one_each(group, "FAM", elements.len())?
        {
            self.families
                .group_elements(&mut self.raw, first, &families)?;
        }
        self.types.insert(name, elements);
        Ok(())
    }

    /// The runs of a list of `total` items, from an array of their starts from 1, and of their end.
    fn indexed(
        &self,
        group: &Group,
        index: &str,
        least: usize,
        total: usize,
    ) -> Result<Vec<Range<usize>>> {
        let starts = self.file.required(group, index)?.integers();
        let sizes = starts
            .windows(2)
            .map(|pair| pair[1].saturating_sub(pair[0]));
        runs(sizes, least, total, &group.path_of(index))
    }

    /// Adds `count` elements. `fill` lists the nodes of each.
    fn add(
        &mut self,
        group: &Group,
        shape: Shape,
        count: usize,
        fill: impl Fn(usize, &mut Vec<u32>),
    ) -> Result<()> {
        self.file
            .budget
            .limits
            .check_cells(self.raw.len() + count)?;
        let numbers = self.one_each(group, "NUM", count)?;
        let mut nodes = Vec::new();
        for index in 0..count {
            nodes.clear();
            fill(index, &mut nodes);
            let number = numbers
                .as_ref()
                .map_or(self.raw.len() as i64 + 1, |all| all[index]);
            self.raw.push(number, shape, &nodes);
        }
        Ok(())
    }

    fn read_type(&mut self, group: &Group, layout: Layout) -> Result<()> {
        if group.has("DES") && !group.has("NOD") {
            return Err(FileError::unsupported(
                "the cells are given by their faces (descending connectivity): save them by their nodes",
            ));
        }
        let array = self.file.required(group, "NOD")?;
        let all = array.positions(self.raw.points.len(), "node")?;
        let rows_of = |width: usize| {
            let count = all.len() / width;
            array.of_len(count * width).map(|_| count)
        };
        let row = |index: usize, count: usize| all[index..].iter().step_by(count).copied();
        match layout {
            Layout::Point => {
                let families = self.one_each(group, "FAM", all.len())?.unwrap_or_default();
                self.families.group_points(&mut self.raw, &all, &families)
            }
            Fixed(shape, width) => {
                let count = rows_of(width)?;
                self.add(group, shape, count, |index, nodes| {
                    nodes.extend(row(index, count));
                    swaps(shape).iter().for_each(|&(i, j)| nodes.swap(i, j));
                })
            }
            Layout::HexagonalPrism => {
                let count = rows_of(12)?;
                self.add(group, Shape::Polyhedron, count, |index, nodes| {
                    *nodes = hexagonal_prism(&row(index, count).collect::<Vec<_>>());
                })
            }
            Layout::Polygon(order) => {
                let polygons = self.indexed(group, "INN", 3 * order, all.len())?;
                self.raw.high_order[2] += (order - 1) * polygons.len();
                self.add(group, Shape::Polygon, polygons.len(), |index, nodes| {
                    let own = &all[polygons[index].clone()];
                    nodes.extend_from_slice(&own[..own.len() / order]);
                })
            }
            Layout::Polyhedron => {
                let faces = self.indexed(group, "INN", 3, all.len())?;
                let cells = self.indexed(group, "IFN", 1, faces.len())?;
                self.add(group, Shape::Polyhedron, cells.len(), |index, nodes| {
                    for face in &faces[cells[index].clone()] {
                        nodes.push(face.len() as u32);
                        nodes.extend_from_slice(&all[face.clone()]);
                    }
                })
            }
        }
    }
}
