//! Writing MSH 4.1, in text.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use polyflux_mesh::{CellId, FaceId, Group, Mesh, Shape, VertexId};

use super::elements::{POINT, type_of};
use crate::atomic::write_atomically;
use crate::error::{FileError, Result};
use crate::export::{Classes, given_vertices, outline};
use crate::field::FieldData;
use crate::text::Shortest;

struct Element<'m> {
    /// Its position among the entities of its dimension.
    entity: usize,
    code: i64,
    nodes: &'m [VertexId],
}

/// The cells, or the faces that are in groups.
struct Layer<'m> {
    dimension: usize,
    /// The physical tag and the name of each group.
    groups: Vec<(u32, &'m str)>,
    /// The groups of each entity.
    entities: Vec<Vec<usize>>,
    elements: Vec<Element<'m>>,
}

pub(crate) fn write<const D: usize>(
    path: &Path,
    mesh: &Mesh<D>,
    fields: &[FieldData],
) -> Result<()> {
    let layers = [faces(mesh)?, cells(mesh)?];
    write_atomically(path, |out| {
        writeln!(out, "$MeshFormat\n4.1 0 8\n$EndMeshFormat")?;
        physical_names(out, &layers)?;
        entities(out, mesh, &layers)?;
        nodes(out, mesh)?;
        elements(out, &layers)?;
        fields
            .iter()
            .try_for_each(|field| element_data(out, field, &layers[0]))
    })
}

fn cannot_hold(what: String) -> FileError {
    FileError::unsupported(format!(
        "{what}, which Gmsh's format cannot hold: write a .vtu file instead"
    ))
}

fn cells<const D: usize>(mesh: &Mesh<D>) -> Result<Layer<'_>> {
    let mut classes = Classes::new(mesh.cell_count(), mesh.cell_groups(), CellId::index);
    let mut elements = Vec::with_capacity(mesh.cell_count());
    for (cell, &entity) in mesh.cells().zip(&classes.of_item) {
        let nodes = cell.corner_ids();
        let code = type_of(cell.shape()).ok_or_else(|| {
            cannot_hold(format!(
                "cell {} is a {:?} with {} vertices",
                cell.id(),
                cell.shape(),
                nodes.len()
            ))
        })?;
        elements.push(Element {
            entity,
            code,
            nodes,
        });
    }
    Ok(Layer {
        dimension: D,
        groups: tagged(mesh.cell_groups()),
        entities: std::mem::take(&mut classes.groups),
        elements,
    })
}

fn faces<const D: usize>(mesh: &Mesh<D>) -> Result<Layer<'_>> {
    let classes = Classes::new(mesh.face_count(), mesh.face_groups(), FaceId::index);
    let mut grouped: Vec<_> = mesh
        .faces()
        .zip(classes.of_item)
        .filter(|&(_, class)| !classes.groups[class].is_empty())
        .collect();
    grouped.sort_by_key(|&(face, class)| (class, outline(face).map(<[_]>::len)));
    let (mut entities, mut elements, mut previous) = (Vec::new(), Vec::new(), None);
    for (face, class) in grouped {
        let Some(nodes) = outline(face) else { continue };
        // An entity of dimension 0 is a single point.
        if previous.replace(class) != Some(class) || D == 1 {
            entities.push(classes.groups[class].clone());
        }
        let shape = [Shape::Segment, Shape::Triangle, Shape::Quadrangle]
            .into_iter()
            .find(|s| s.corner_count() == Some(nodes.len()));
        let code = if D == 1 {
            Some(POINT)
        } else {
            shape.and_then(type_of)
        };
        let code = code.ok_or_else(|| {
            cannot_hold(format!("face {} has {} vertices", face.id(), nodes.len()))
        })?;
        elements.push(Element {
            entity: entities.len() - 1,
            code,
            nodes,
        });
    }
    Ok(Layer {
        dimension: D - 1,
        groups: tagged(mesh.face_groups()),
        entities,
        elements,
    })
}

/// A group that is called by a number keeps it as its tag, and the others take the free ones.
fn tagged<Id: Copy + Ord>(groups: &[Group<Id>]) -> Vec<(u32, &str)> {
    let number = |name: &str| {
        name.parse()
            .ok()
            .filter(|&tag: &u32| (1..1 << 31).contains(&tag) && tag.to_string() == name)
    };
    let taken: HashSet<u32> = groups
        .iter()
        .filter_map(|group| number(group.name()))
        .collect();
    let mut free = (1..).filter(|tag| !taken.contains(tag));
    groups
        .iter()
        .map(|group| {
            (
                number(group.name()).or_else(|| free.next()).unwrap_or(0),
                group.name(),
            )
        })
        .collect()
}

/// A name as it may stand between quotes on one line.
fn quoted(name: &str) -> String {
    format!(
        "\"{}\"",
        name.replace('"', "'").replace(char::is_control, " ")
    )
}

fn physical_names(out: &mut dyn Write, layers: &[Layer; 2]) -> io::Result<()> {
    let count: usize = layers.iter().map(|layer| layer.groups.len()).sum();
    if count == 0 {
        return Ok(());
    }
    writeln!(out, "$PhysicalNames\n{count}")?;
    for layer in layers {
        layer.groups.iter().try_for_each(|(tag, name)| {
            writeln!(out, "{} {tag} {}", layer.dimension, quoted(name))
        })?;
    }
    writeln!(out, "$EndPhysicalNames")
}

fn point_text(point: [f64; 3]) -> String {
    let [x, y, z] = point.map(Shortest);
    format!("{x} {y} {z}")
}

fn entities<const D: usize>(
    out: &mut dyn Write,
    mesh: &Mesh<D>,
    layers: &[Layer; 2],
) -> io::Result<()> {
    let mut counts = [0; 4];
    layers
        .iter()
        .for_each(|layer| counts[layer.dimension] = layer.entities.len());
    writeln!(
        out,
        "$Entities\n{} {} {} {}",
        counts[0], counts[1], counts[2], counts[3]
    )?;
    let bounds = [mesh.bounding_box().lower(), mesh.bounding_box().upper()]
        .map(|corner| point_text(mesh.in_space(corner)))
        .join(" ");
    for layer in layers {
        for (entity, groups) in layer.entities.iter().enumerate() {
            let mut tags: Vec<_> = groups
                .iter()
                .map(|&group| layer.groups[group].0.to_string())
                .collect();
            // meshio needs a physical tag on every entity or on none. 0 stands for no group.
            if tags.is_empty() && layers.iter().any(|layer| !layer.groups.is_empty()) {
                tags.push("0".into());
            }
            tags.insert(0, tags.len().to_string());
            let tags = tags.join(" ");
            if layer.dimension == 0 {
                let point = mesh.in_space(mesh.vertex(layer.elements[entity].nodes[0]).point());
                writeln!(out, "{} {} {tags}", entity + 1, point_text(point))?;
            } else {
                writeln!(out, "{} {bounds} {tags} 0", entity + 1)?;
            }
        }
    }
    writeln!(out, "$EndEntities")
}

fn nodes<const D: usize>(out: &mut dyn Write, mesh: &Mesh<D>) -> io::Result<()> {
    let count = given_vertices(mesh);
    writeln!(out, "$Nodes\n1 {count} 1 {count}\n{D} 1 0 {count}")?;
    (1..=count).try_for_each(|number| writeln!(out, "{number}"))?;
    mesh.points()[..count]
        .iter()
        .try_for_each(|&point| writeln!(out, "{}", point_text(mesh.in_space(point))))?;
    writeln!(out, "$EndNodes")
}

/// One block for each run of like elements, so that the cells keep their order.
fn elements(out: &mut dyn Write, layers: &[Layer; 2]) -> io::Result<()> {
    let blocks = layers.iter().flat_map(|layer| {
        let runs = layer
            .elements
            .chunk_by(|a, b| (a.entity, a.code) == (b.entity, b.code));
        runs.map(|run| (layer.dimension, run))
    });
    let count = layers[0].elements.len() + layers[1].elements.len();
    writeln!(
        out,
        "$Elements\n{} {count} 1 {count}",
        blocks.clone().count()
    )?;
    let mut numbers = 1usize..;
    for (dimension, run) in blocks {
        writeln!(
            out,
            "{dimension} {} {} {}",
            run[0].entity + 1,
            run[0].code,
            run.len()
        )?;
        for (element, number) in run.iter().zip(&mut numbers) {
            write!(out, "{number}")?;
            element
                .nodes
                .iter()
                .try_for_each(|node| write!(out, " {}", node.index() + 1))?;
            writeln!(out)?;
        }
    }
    writeln!(out, "$EndElements")
}

/// Faces get zeros, since meshio needs a row for every element.
fn element_data(out: &mut dyn Write, field: &FieldData, faces: &Layer) -> io::Result<()> {
    let (zeros, components) = (vec![0.0; field.components()], field.components());
    let count = faces.elements.len() + field.rows().len();
    writeln!(
        out,
        "$ElementData\n1\n{}\n1\n0\n3\n0\n{components}\n{count}",
        quoted(field.name())
    )?;
    for (number, row) in (1usize..)
        .zip(std::iter::repeat_n(zeros.as_slice(), faces.elements.len()).chain(field.rows()))
    {
        write!(out, "{number}")?;
        row.iter()
            .try_for_each(|&value| write!(out, " {}", Shortest(value)))?;
        writeln!(out)?;
    }
    writeln!(out, "$EndElementData")
}
