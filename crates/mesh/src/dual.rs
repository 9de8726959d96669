//! The dual meshes of a plane mesh: one cell about each vertex.

use std::collections::BTreeMap;

use crate::diamond::DiamondMesh;
use crate::geometry::{Point, det};
use crate::ids::{FaceId, VertexId};
use crate::views::HalfFace;

/// How a dual edge goes from one cell centre to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Dual {
    /// Straight (Domelevo and Omnes 2005). Dual cells can overlap where diamonds are not convex.
    Direct,
    /// Through the midpoint of the primal edge (Delcourte 2009). Dual cells never overlap.
    #[default]
    Barycentric,
}

/// One cell about each vertex, bounded by the dual edges and, on the boundary, by half-edges.
#[derive(Clone, Debug)]
pub struct DualMesh {
    diamonds: DiamondMesh,
    dual: Dual,
}

impl DualMesh {
    /// The dual mesh of the given kind.
    pub fn new(diamonds: &DiamondMesh, dual: Dual) -> Self {
        Self {
            diamonds: diamonds.clone(),
            dual,
        }
    }

    /// The diamonds that it is built on.
    #[inline]
    pub fn diamonds(&self) -> &DiamondMesh {
        &self.diamonds
    }

    /// Where the dual edge meets the line of a primal edge.
    #[inline]
    pub fn crossing(&self, face: FaceId) -> Point<2> {
        match self.dual {
            Dual::Direct => self.diamonds.diamond(face).crossing(),
            Dual::Barycentric => self.diamonds.mesh().face(face).centroid(),
        }
    }

    /// The two triangles into which the dual edge cuts a half-diamond: for each, the vertex whose dual
    /// cell it belongs to, its corners, and its area. The area is negative if the dual edge misses the primal one.
    #[inline]
    pub fn quarters(&self, side: HalfFace<'_, 2>) -> [(VertexId, [Point<2>; 3], f64); 2] {
        let mesh = self.diamonds.mesh();
        let centre = mesh.centre(side.cell().id());
        let crossing = self.crossing(side.face().id());
        [(0, side.sign()), (1, -side.sign())].map(|(end, sign)| {
            let vertex = side.face().vertex_ids()[end];
            let point = mesh.points()[vertex.index()];
            (
                vertex,
                [centre, point, crossing],
                sign * det(point - centre, crossing - centre) / 2.0,
            )
        })
    }

    /// The area of the dual cell about a vertex.
    pub fn measure(&self, vertex: VertexId) -> f64 {
        let sides = self
            .diamonds
            .mesh()
            .vertex(vertex)
            .faces()
            .flat_map(|face| face.sides());
        let quarters = sides.flat_map(|side| self.quarters(side));
        quarters
            .filter(|quarter| quarter.0 == vertex)
            .map(|quarter| quarter.2)
            .sum()
    }

    /// The corners of the dual cell about a vertex, anticlockwise.
    pub fn outline(&self, vertex: VertexId) -> Vec<Point<2>> {
        let mesh = self.diamonds.mesh();
        // Turning anticlockwise about the vertex, each edge is crossed from one cell into the next.
        let mut steps = BTreeMap::new();
        let mut entries = Vec::new();
        for face in mesh.vertex(vertex).faces() {
            let inner = Some(face.inner().cell().id());
            let outer = face.outer().map(|side| side.cell().id());
            let (from, to) = if face.vertex_ids()[0] == vertex {
                (outer, inner)
            } else {
                (inner, outer)
            };
            match from {
                Some(from) => drop(steps.insert(from, (face, to))),
                None => entries.push((face, to)),
            }
        }
        let mut outline = Vec::new();
        while let Some(first) = entries
            .pop()
            .or_else(|| steps.pop_first().map(|(_, step)| step))
        {
            let mut step = Some(first);
            while let Some((face, to)) = step {
                if face.is_boundary() || self.dual == Dual::Barycentric {
                    outline.push(face.centroid());
                }
                outline.push(to.map_or(mesh.points()[vertex.index()], |cell| mesh.centre(cell)));
                step = to.and_then(|cell| steps.remove(&cell));
            }
        }
        outline
    }
}
