//! Cells, faces and vertices, as cheap handles into a mesh.

use std::fmt;

use crate::geometry::{self, BoundingBox, Point, Vector};
use crate::ids::{CellId, FaceId, NO_CELL, VertexId};
use crate::shape::Shape;
use crate::tables::Tables;

macro_rules! view {
    ($(#[$doc:meta])* $name:ident, $id:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<'m, const D: usize> {
            pub(crate) tables: &'m Tables<D>,
            pub(crate) id: $id,
        }

        impl<'m, const D: usize> $name<'m, D> {
            /// Its id.
            #[inline]
            pub fn id(self) -> $id {
                self.id
            }

            /// Its position, counted from 0.
            #[inline]
            pub fn index(self) -> usize {
                self.id.index()
            }

            #[inline]
            fn all(tables: &'m Tables<D>, ids: &'m [$id]) -> impl ExactSizeIterator<Item = Self> + Clone + use<'m, D> {
                ids.iter().map(move |&id| Self { tables, id })
            }
        }

        impl<const D: usize> fmt::Debug for $name<'_, D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({})", stringify!($name), self.id)
            }
        }
    };
}

view! {
    /// A control volume K: an interval, a polygon, a polyhedron or a box.
    Cell, CellId
}
view! {
    /// A flat face σ between two cells or on the boundary: a point in 1D, an edge in 2D.
    Face, FaceId
}
view! {
    /// A vertex. A hanging node is a vertex of the coarse cell too.
    Vertex, VertexId
}

impl<'m, const D: usize> Cell<'m, D> {
    /// Its kind.
    #[inline]
    pub fn shape(self) -> Shape {
        self.tables.shapes[self.index()]
    }

    /// Its length, area or volume |K|.
    #[inline(always)]
    pub fn measure(self) -> f64 {
        self.tables.cell_geometry[self.index()].measure
    }

    /// Its centre of mass.
    #[inline(always)]
    pub fn centroid(self) -> Point<D> {
        self.tables.cell_geometry[self.index()].centroid
    }

    /// The point at one distance from all its corners, if it is a simplex.
    #[inline(always)]
    pub fn circumcentre(self) -> Option<Point<D>> {
        (self.shape().is_simplex()).then(|| self.simplex_circumcentre())
    }

    fn simplex_circumcentre(self) -> Point<D> {
        let corner = |i: usize| self.tables.points[self.vertex_ids()[i].index()];
        geometry::circumcentre(
            corner(0),
            std::array::from_fn(|i| corner(i + 1) - corner(0)),
        )
    }

    /// The ids of its vertices: anticlockwise in 2D, and beginning with its corners in 3D.
    #[inline]
    pub fn vertex_ids(self) -> &'m [VertexId] {
        self.tables.cell_vertices.row(self.index())
    }

    /// Its vertices in the order of its [`Shape`], without those added on warped faces.
    #[inline]
    pub fn corner_ids(self) -> &'m [VertexId] {
        let vertices = self.vertex_ids();
        let given = self.tables.given_vertices();
        &vertices[..vertices.iter().filter(|v| v.index() < given).count()]
    }

    /// Its vertices, in the order of [`vertex_ids`](Self::vertex_ids).
    #[inline]
    pub fn vertices(self) -> impl ExactSizeIterator<Item = Vertex<'m, D>> + Clone {
        Vertex::all(self.tables, self.vertex_ids())
    }

    /// The positions of its vertices.
    #[inline]
    pub fn points(self) -> impl ExactSizeIterator<Item = Point<D>> + Clone + use<'m, D> {
        self.vertices().map(Vertex::point)
    }

    /// The ids of its faces. In 2D, face `i` joins vertex `i` to the next.
    #[inline]
    pub fn face_ids(self) -> &'m [FaceId] {
        self.tables.cell_faces.row(self.index())
    }

    /// Its faces as seen from inside, in the order of [`face_ids`](Self::face_ids).
    #[inline]
    pub fn half_faces(self) -> impl ExactSizeIterator<Item = HalfFace<'m, D>> + Clone {
        Face::all(self.tables, self.face_ids()).map(move |face| HalfFace {
            face,
            is_inner: face.cell_ids()[0] == self.id,
        })
    }

    /// The least box along the axes that holds it.
    #[inline]
    pub fn bounding_box(self) -> BoundingBox<D> {
        BoundingBox::of(self.points())
    }

    /// Whether it holds a point, its boundary included.
    pub fn contains(self, point: Point<D>) -> bool {
        point.iter().all(|x| x.is_finite()) && crate::locate::contains(self, point)
    }

    /// The greatest distance h_K between two of its vertices. Past 1,024 vertices,
    /// one end of that distance is sought among 1,024 evenly spread ones.
    pub fn diameter(self) -> f64 {
        let starts = self
            .points()
            .step_by(self.vertex_ids().len().div_ceil(1024));
        let squares = starts.flat_map(|a| self.points().map(move |b| (b - a).norm_squared()));
        squares.fold(0.0, f64::max).sqrt()
    }
}

impl<'m, const D: usize> Face<'m, D> {
    /// Its length or area |σ|; 1 in 1D.
    #[inline(always)]
    pub fn measure(self) -> f64 {
        self.tables.face_geometry(self.id).measure
    }

    /// Its centre of mass x_σ.
    #[inline(always)]
    pub fn centroid(self) -> Point<D> {
        self.tables.face_geometry(self.id).centroid
    }

    /// Its unit normal, from the inner cell to the outer, and so outward on the boundary.
    #[inline(always)]
    pub fn normal(self) -> Vector<D> {
        self.tables.face_geometry(self.id).normal
    }

    /// The orthogonal projection of a point on its plane.
    #[inline]
    pub fn project(self, point: Point<D>) -> Point<D> {
        point + self.inner().distance(point) * self.normal()
    }

    /// Its side in the cell that the normal leaves.
    #[inline]
    pub fn inner(self) -> HalfFace<'m, D> {
        HalfFace {
            face: self,
            is_inner: true,
        }
    }

    /// Its side in the cell that the normal enters, or `None` on the boundary.
    #[inline(always)]
    pub fn outer(self) -> Option<HalfFace<'m, D>> {
        (!self.is_boundary()).then_some(HalfFace {
            face: self,
            is_inner: false,
        })
    }

    /// Its inner side, then its outer side if it has one.
    #[inline]
    pub fn sides(self) -> impl Iterator<Item = HalfFace<'m, D>> + Clone {
        std::iter::once(self.inner()).chain(self.outer())
    }

    /// Whether it belongs to one cell only.
    #[inline]
    pub fn is_boundary(self) -> bool {
        self.cell_ids()[1] == NO_CELL
    }

    /// The ids of its vertices. In 2D the inner cell is on their left; in 3D they turn
    /// anticlockwise about the normal.
    #[inline]
    pub fn vertex_ids(self) -> &'m [VertexId] {
        self.tables.face_vertices.row(self.index())
    }

    /// Its vertices, in the order of [`vertex_ids`](Self::vertex_ids).
    #[inline]
    pub fn vertices(self) -> impl ExactSizeIterator<Item = Vertex<'m, D>> + Clone {
        Vertex::all(self.tables, self.vertex_ids())
    }

    /// The positions of its vertices.
    #[inline]
    pub fn points(self) -> impl ExactSizeIterator<Item = Point<D>> + Clone + use<'m, D> {
        self.vertices().map(Vertex::point)
    }

    /// The vertices of the warped face that this triangle was cut from, if it was.
    /// All triangles of one warped face begin with the vertex added at its middle.
    #[inline]
    pub fn warped_outline(self) -> Option<&'m [VertexId]> {
        let warped = self.vertex_ids()[0]
            .index()
            .checked_sub(self.tables.given_vertices())?;
        Some(self.tables.warped_outlines.row(warped))
    }

    #[inline(always)]
    fn cell_ids(self) -> [CellId; 2] {
        self.tables.face_cells[self.index()]
    }
}

impl<'m, const D: usize> Vertex<'m, D> {
    /// Its position.
    #[inline]
    pub fn point(self) -> Point<D> {
        self.tables.points[self.index()]
    }

    /// Its position among the vertices given to the builder, or `None` in the middle of a warped face.
    /// Vertices added where the edges of touching faces cross are numbered after those given.
    /// This differs from [`index`](Self::index) once unused vertices have been dropped.
    pub fn input_index(self) -> Option<usize> {
        let input = self.tables.input_vertices.get(self.index());
        (self.index() < self.tables.given_vertices())
            .then(|| input.map_or(self.index(), |&index| index as usize))
    }

    /// The cells around it, by increasing id.
    #[inline]
    pub fn cells(self) -> impl ExactSizeIterator<Item = Cell<'m, D>> + Clone {
        Cell::all(self.tables, self.tables.vertex_cells().row(self.index()))
    }

    /// The faces that meet at it, by increasing id.
    #[inline]
    pub fn faces(self) -> impl ExactSizeIterator<Item = Face<'m, D>> + Clone {
        Face::all(self.tables, self.tables.vertex_faces().row(self.index()))
    }
}

/// A face σ as seen from one of its cells K.
#[derive(Clone, Copy, Debug)]
pub struct HalfFace<'m, const D: usize> {
    face: Face<'m, D>,
    is_inner: bool,
}

impl<'m, const D: usize> HalfFace<'m, D> {
    /// The face σ.
    #[inline]
    pub fn face(self) -> Face<'m, D> {
        self.face
    }

    /// The cell K.
    #[inline(always)]
    pub fn cell(self) -> Cell<'m, D> {
        Cell {
            tables: self.face.tables,
            id: self.face.cell_ids()[usize::from(!self.is_inner)],
        }
    }

    /// The same face from the other side, or `None` on the boundary.
    #[inline]
    pub fn opposite(self) -> Option<Self> {
        if self.is_inner {
            self.face.outer()
        } else {
            Some(self.face.inner())
        }
    }

    /// The cell on the other side, or `None` on the boundary.
    #[inline]
    pub fn neighbour(self) -> Option<Cell<'m, D>> {
        self.opposite().map(Self::cell)
    }

    /// 1 if the face's normal leaves K, and −1 if it enters.
    #[inline]
    pub fn sign(self) -> f64 {
        if self.is_inner { 1.0 } else { -1.0 }
    }

    /// The unit normal n_{K,σ} that leaves K.
    #[inline(always)]
    pub fn normal(self) -> Vector<D> {
        self.sign() * self.face.normal()
    }

    /// The signed distance (x_σ − x)·n_{K,σ} from a point to the face's plane, positive on K's side.
    #[inline(always)]
    pub fn distance(self, point: Point<D>) -> f64 {
        let geometry = self.face.tables.face_geometry(self.face.id);
        self.sign() * (geometry.centroid - point).dot(&geometry.normal)
    }

    /// |K|/|σ|, the length against which to judge a distance along the normal. It is at most
    /// (1000 |K|)^(1/d), which it would far exceed beside a sliver of a face, as Voronoi cells have.
    #[inline(always)]
    pub fn thickness(self) -> f64 {
        let measure = self.cell().measure();
        let thickness = measure / self.face.measure();
        let most = 1e3 * measure;
        match thickness.powi(D as i32) > most {
            true => most.powf(1.0 / D as f64),
            false => thickness,
        }
    }
}
