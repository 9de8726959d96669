//! The diamond mesh of a plane mesh (Domelevo and Omnes 2005).

use crate::error::MeshError;
use crate::geometry::{Point, det};
use crate::ids::{CellId, FaceId};
use crate::mesh::Mesh;
use crate::parallel;
use crate::views::{Cell, Face};

/// A point within this part of a length from a line is on it.
const ROUND_OFF: f64 = 1e-12;

/// One quadrangle for each edge, whose diagonals are that edge and the segment between the
/// [centres](Mesh::centre) of its cells. On the boundary it is a triangle. Diamonds tile the domain.
#[derive(Clone, Debug)]
pub struct DiamondMesh {
    mesh: Mesh<2>,
}

impl DiamondMesh {
    /// The diamonds of a mesh, each of whose cells must be star-shaped about its centre.
    pub fn new(mesh: &Mesh<2>) -> Result<Self, MeshError> {
        let hides_an_edge = |cell: Cell<'_, 2>| {
            let centre = mesh.centre(cell.id());
            cell.half_faces().any(|side| {
                side.distance(centre)
                    <= ROUND_OFF * cell.measure() / side.face().measure().max(cell.measure().sqrt())
            })
        };
        let cell = |index| mesh.cell_in_turn(CellId::new(index));
        match parallel::position(mesh.cell_count(), |index| hides_an_edge(cell(index))).map(cell) {
            Some(cell) => Err(MeshError::NotStarShaped {
                cell: cell.id(),
                place: mesh.centre(cell.id()).into(),
            }),
            None => Ok(Self { mesh: mesh.clone() }),
        }
    }

    /// The primal mesh.
    #[inline]
    pub fn mesh(&self) -> &Mesh<2> {
        &self.mesh
    }

    /// The diamond of an edge.
    #[inline]
    pub fn diamond(&self, face: FaceId) -> Diamond<'_> {
        let face = self.mesh.face(face);
        let inner = self.mesh.centre(face.inner().cell().id());
        let outer = face.outer().map_or_else(
            || face.centroid(),
            |side| self.mesh.centre(side.cell().id()),
        );
        let ends = [0, 1].map(|i| self.mesh.points()[face.vertex_ids()[i].index()]);
        Diamond {
            face,
            centres: [inner, outer],
            ends,
        }
    }

    /// All diamonds, in the order of the faces.
    pub fn diamonds(&self) -> impl ExactSizeIterator<Item = Diamond<'_>> + Clone {
        self.mesh.faces().map(|face| self.diamond(face.id()))
    }
}

/// The quadrangle (x_K, x_A, x_L, x_B) about the edge from A to B, between cells K and L.
#[derive(Clone, Copy, Debug)]
pub struct Diamond<'m> {
    face: Face<'m, 2>,
    centres: [Point<2>; 2],
    ends: [Point<2>; 2],
}

impl<'m> Diamond<'m> {
    /// The primal edge.
    #[inline]
    pub fn face(&self) -> Face<'m, 2> {
        self.face
    }

    /// x_K and x_L: the centres of the inner and outer cells. On the boundary, x_L is the edge's midpoint.
    #[inline]
    pub fn centres(&self) -> [Point<2>; 2] {
        self.centres
    }

    /// x_A and x_B: the ends of the edge.
    #[inline]
    pub fn ends(&self) -> [Point<2>; 2] {
        self.ends
    }

    /// x_K, x_A, x_L and x_B, which turn anticlockwise.
    pub fn corners(&self) -> [Point<2>; 4] {
        [self.centres[0], self.ends[0], self.centres[1], self.ends[1]]
    }

    /// Its area, ½ det(x_L − x_K, x_B − x_A).
    #[inline]
    pub fn measure(&self) -> f64 {
        det(
            self.centres[1] - self.centres[0],
            self.ends[1] - self.ends[0],
        ) / 2.0
    }

    /// Its centre of mass.
    pub fn centroid(&self) -> Point<2> {
        crate::geometry::plane_polygon(&self.corners()).centroid
    }

    /// The point x_D where the lines of the two diagonals cross.
    #[inline]
    pub fn crossing(&self) -> Point<2> {
        self.ends[0] + self.crossing_fraction() * (self.ends[1] - self.ends[0])
    }

    /// Whether the diagonals cross inside it.
    pub fn is_convex(&self) -> bool {
        (-ROUND_OFF..=1.0 + ROUND_OFF).contains(&self.crossing_fraction())
    }

    /// The acute angle θ between the diagonals, which is π/2 on an orthogonal mesh.
    pub fn angle(&self) -> f64 {
        let cosine = (self.centres[1] - self.centres[0]).dot(&(self.ends[1] - self.ends[0]));
        (2.0 * self.measure()).atan2(cosine.abs())
    }

    #[inline]
    fn crossing_fraction(&self) -> f64 {
        let [inner, outer] = self.centres;
        det(outer - inner, inner - self.ends[0]) / (2.0 * self.measure())
    }
}
