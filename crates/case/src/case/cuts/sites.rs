//! The cells, or the boundary faces, of a mesh of any dimension: their shapes and their neighbours.

use std::array::from_fn;
use std::collections::BTreeMap;

use polyflux_mesh::{CellId, Element, FaceId, Mesh, Place, Point, Quadrature};

use super::shape::{Coordinates, Shape};

/// A connected set has come apart if its pieces other than the largest hold this part of it.
const DETACHED: f64 = 0.1;

/// Cells or faces, by their indices in the mesh.
pub(super) trait Sites {
    fn name(&self) -> &'static str;
    fn place(&self, site: usize) -> Place;
    fn centroid(&self, site: usize) -> Coordinates;
    /// The shapes that make up a site, each with its signed measure.
    fn elements(&self, site: usize) -> Vec<(Shape, f64)>;
    /// The centroid of a face that two cells share.
    fn meeting_point(&self, pair: [usize; 2]) -> Option<Coordinates>;
    fn adjacency(&self) -> Adjacency;
}

pub(super) struct Cells<'a, const D: usize>(pub &'a Mesh<D>);

pub(super) struct BoundaryFaces<'a, const D: usize>(pub &'a Mesh<D>);

/// The measures of the sites, and the pairs of them that are neighbours.
pub(super) struct Adjacency {
    pub measures: Vec<f64>,
    pub pairs: Vec<[usize; 2]>,
}

fn coordinates<const D: usize>(point: &Point<D>) -> Coordinates {
    from_fn(|i| if i < D { point[i] } else { 0.0 })
}

fn shapes<const D: usize>(elements: &[Element<D>]) -> Vec<(Shape, f64)> {
    let shape = |element: &Element<D>| {
        let corners = element.corners().iter().map(coordinates).collect();
        (Shape::new(element.dimension(), corners), element.measure())
    };
    elements.iter().map(shape).collect()
}

impl<const D: usize> Sites for Cells<'_, D> {
    fn name(&self) -> &'static str {
        "cells"
    }

    fn place(&self, site: usize) -> Place {
        self.0.cell(CellId::new(site)).centroid().into()
    }

    fn centroid(&self, site: usize) -> Coordinates {
        coordinates(&self.0.cell(CellId::new(site)).centroid())
    }

    fn elements(&self, site: usize) -> Vec<(Shape, f64)> {
        let cell = self.0.cell(CellId::new(site));
        shapes(&Quadrature::<D>::elements(|rule| rule.add_cell(cell)))
    }

    fn meeting_point(&self, [k, l]: [usize; 2]) -> Option<Coordinates> {
        let faces = |cell| self.0.cell(CellId::new(cell)).face_ids();
        let face = faces(k).iter().find(|face| faces(l).contains(face))?;
        Some(coordinates(&self.0.face(*face).centroid()))
    }

    /// Cells are neighbours if they share a face.
    fn adjacency(&self) -> Adjacency {
        let pairs = self.0.faces().filter_map(|face| {
            let cells: [CellId; 2] = [face.inner().cell().id(), face.outer()?.cell().id()];
            Some(cells.map(CellId::index))
        });
        Adjacency {
            measures: self.0.cells().map(|cell| cell.measure()).collect(),
            pairs: pairs.collect(),
        }
    }
}

impl<const D: usize> Sites for BoundaryFaces<'_, D> {
    fn name(&self) -> &'static str {
        "faces"
    }

    fn place(&self, site: usize) -> Place {
        self.0.face(FaceId::new(site)).centroid().into()
    }

    fn centroid(&self, site: usize) -> Coordinates {
        coordinates(&self.0.face(FaceId::new(site)).centroid())
    }

    fn elements(&self, site: usize) -> Vec<(Shape, f64)> {
        let face = self.0.face(FaceId::new(site));
        shapes(&Quadrature::<D>::elements(|rule| rule.add_face(face)))
    }

    fn meeting_point(&self, _: [usize; 2]) -> Option<Coordinates> {
        None
    }

    /// Boundary faces are neighbours if they share a vertex.
    fn adjacency(&self) -> Adjacency {
        let mut measures = vec![0.0; self.0.face_count()];
        let mut pairs = Vec::new();
        let mut about = BTreeMap::<_, Vec<usize>>::new();
        for face in self.0.boundary_faces() {
            let site = face.id().index();
            measures[site] = face.measure();
            for vertex in face.vertex_ids() {
                let earlier = about.entry(vertex.index()).or_default();
                pairs.extend(earlier.iter().map(|&other| [other, site]));
                earlier.push(site);
            }
        }
        Adjacency { measures, pairs }
    }
}

impl Adjacency {
    /// For each site, the first site of its connected component in a set.
    pub(super) fn components(&self, set: &[bool]) -> Vec<usize> {
        let mut parents: Vec<usize> = (0..set.len()).collect();
        for pair in self.pairs.iter().filter(|[k, l]| set[*k] && set[*l]) {
            let [k, l] = pair.map(|mut cell| {
                while parents[cell] != cell {
                    parents[cell] = parents[parents[cell]];
                    cell = parents[cell];
                }
                cell
            });
            parents[k.max(l)] = k.min(l);
        }
        for cell in 0..set.len() {
            parents[cell] = parents[parents[cell]];
        }
        parents
    }

    /// Whether the connected components of a set fall into sizeable pieces when it shrinks to a subset.
    pub(super) fn comes_apart(&self, set: &[bool], subset: &[bool]) -> bool {
        let wholes = self.components(set);
        let pieces = self.components(subset);
        let mut sizes = vec![0.0; set.len()];
        for cell in (0..set.len()).filter(|&cell| subset[cell]) {
            sizes[pieces[cell]] += self.measures[cell];
        }
        let mut totals = vec![0.0; set.len()];
        let mut largest = vec![0.0f64; set.len()];
        for (&size, &whole) in sizes.iter().zip(&wholes) {
            totals[whole] += size;
            largest[whole] = largest[whole].max(size);
        }
        let total: f64 = totals.iter().sum();
        total - largest.iter().sum::<f64>() > DETACHED * total
    }
}
