//! The interaction region about a vertex, and its fluxes.

use nalgebra::DMatrix;
use polyflux_core::{Entries, SchemeError, Vector};
use polyflux_mesh::{Cell, Face, FaceId, HalfFace, Vertex};

use super::corner::{Datum, fit};
use super::subfaces::{Subfaces, continuity_point, sides_at, undefined};

/// The equations of continuity are singular if a pivot is this small, their entries being about 1.
const SINGULAR: f64 = 1e-13;

/// The flux through each subface at a vertex, as a combination of unknowns.
#[derive(Debug, Default)]
pub(super) struct Region {
    unknowns: Vec<u32>,
    /// For each face of the vertex in turn, the coefficient of each unknown.
    coefficients: Vec<f64>,
}

impl Region {
    pub(super) fn new<const D: usize>(
        subfaces: &Subfaces<D>,
        vertex: Vertex<'_, D>,
    ) -> Result<Self, SchemeError> {
        if !subfaces.is_active(vertex) {
            return Ok(Self::default());
        }
        let mut local = Local::new(subfaces, vertex);
        let flat = || {
            undefined(
                vertex,
                "a cell's centroid is in line with the points on its faces there",
            )
        };
        local.add_corners().ok_or_else(flat)?;
        Self::by_elimination(local.unknowns, &local.continuity, &local.fluxes).ok_or_else(|| {
            undefined(
                vertex,
                "continuity of the fluxes there does not determine them",
            )
        })
    }

    /// Solves the equations of continuity for the values on the inner subfaces. The
    /// matrices are those of [`Local`].
    fn by_elimination(
        unknowns: Vec<u32>,
        continuity: &DMatrix<f64>,
        subface_fluxes: &DMatrix<f64>,
    ) -> Option<Self> {
        let inner = continuity.nrows();
        let mut fluxes = subface_fluxes.columns_range(inner..).into_owned();
        if inner > 0 {
            let factors = continuity.columns_range(..inner).lu();
            let mut values = continuity.columns_range(inner..).into_owned();
            let is_regular = factors
                .lu_internal()
                .diagonal()
                .iter()
                .all(|pivot| pivot.abs() > SINGULAR);
            (is_regular && factors.solve_mut(&mut values)).then_some(())?;
            fluxes.gemm(-1.0, &subface_fluxes.columns_range(..inner), &values, 1.0);
        }
        Some(Self {
            unknowns,
            coefficients: fluxes.transpose().data.into(),
        })
    }

    /// Each face of the vertex, with each unknown's coefficient in the flux along the face's normal.
    fn subfaces<'m, const D: usize>(
        &self,
        vertex: Vertex<'m, D>,
    ) -> impl Iterator<Item = (Face<'m, D>, &[f64])> {
        let rows = self.coefficients.chunks(self.unknowns.len().max(1));
        vertex.faces().zip(rows)
    }

    /// The flux through each subface.
    pub(super) fn fluxes<'m, const D: usize>(
        &self,
        vertex: Vertex<'m, D>,
        u: &[f64],
    ) -> impl Iterator<Item = (FaceId, f64)> {
        self.subfaces(vertex).map(move |(face, row)| {
            let base = u[face.inner().cell().index()];
            let terms = self.unknowns.iter().zip(row);
            (
                face.id(),
                terms.map(|(&j, a)| a * (u[j as usize] - base)).sum(),
            )
        })
    }

    /// Adds the flux that leaves each unknown through the subfaces.
    pub(super) fn add_outflows<const D: usize>(
        &self,
        subfaces: &Subfaces<D>,
        vertex: Vertex<'_, D>,
        entries: &mut Entries,
    ) {
        let n = self.unknowns.len();
        let mut block = vec![0.0; n * n];
        for (face, row) in self.subfaces(vertex) {
            let cells = face.sides().map(|side| (side.cell().index(), side.sign()));
            for (i, sign) in cells.chain(subfaces.unknown(face, vertex).map(|i| (i, -1.0))) {
                let place = self
                    .unknowns
                    .iter()
                    .take_while(|&&j| j as usize != i)
                    .count();
                let sums = block[place * n..].iter_mut().zip(row);
                sums.for_each(|(sum, a)| *sum += sign * a);
            }
        }
        for (&i, row) in self.unknowns.iter().zip(block.chunks(n.max(1))) {
            // The diagonal is set last, so that constants have no flux whatever the round-off.
            let mut diagonal = 0.0;
            for (&j, &a) in self.unknowns.iter().zip(row) {
                if j != i && a != 0.0 {
                    entries.add(i as usize, j as usize, a);
                    diagonal -= a;
                }
            }
            entries.add(i as usize, i as usize, diagonal);
        }
    }
}

/// The place of a face among those of one of its vertices.
fn position<const D: usize>(vertex: Vertex<'_, D>, face: Face<'_, D>) -> usize {
    vertex
        .faces()
        .take_while(|other| other.id() != face.id())
        .count()
}

/// A vector as a combination of the local values: a column and its coefficient for each term.
type Gradient<const D: usize> = Vec<(usize, Vector<D>)>;

/// A region under assembly. Its columns are the values on the inner subfaces, then its unknowns:
/// those of the cells and of the subfaces on the border.
struct Local<'a, const D: usize> {
    subfaces: &'a Subfaces<D>,
    vertex: Vertex<'a, D>,
    unknowns: Vec<u32>,
    /// The column of each face's value.
    columns: Vec<usize>,
    /// F_{K,σ} + F_{L,σ} for each inner subface, scaled.
    continuity: DMatrix<f64>,
    /// The flux through each subface.
    fluxes: DMatrix<f64>,
}

impl<'a, const D: usize> Local<'a, D> {
    fn new(subfaces: &'a Subfaces<D>, vertex: Vertex<'a, D>) -> Self {
        let inner = vertex
            .faces()
            .filter(|&face| !subfaces.model.is_border(face))
            .count();
        let mut unknowns: Vec<_> = vertex.cells().map(|cell| cell.index() as u32).collect();
        let mut columns = Vec::with_capacity(vertex.faces().len());
        for face in vertex.faces() {
            match subfaces.unknown(face, vertex) {
                Some(unknown) => {
                    columns.push(inner + unknowns.len());
                    unknowns.push(unknown as u32);
                }
                None => columns.push(columns.len() + vertex.cells().len() - unknowns.len()),
            }
        }
        Self {
            continuity: DMatrix::zeros(inner, inner + unknowns.len()),
            fluxes: DMatrix::zeros(columns.len(), inner + unknowns.len()),
            subfaces,
            vertex,
            unknowns,
            columns,
        }
    }

    fn datum(&self, side: HalfFace<'_, D>) -> Datum<D> {
        Datum {
            offset: continuity_point(side.face(), self.vertex) - side.cell().centroid(),
            weight: self.subfaces.share(side.face()) * self.subfaces.conductances.of(side),
        }
    }

    /// Adds the fluxes of each cell.
    fn add_corners(&mut self) -> Option<()> {
        let vertex = self.vertex;
        let first = self.continuity.nrows();
        let mut gradients = Vec::with_capacity(vertex.cells().len());
        let mut on_edges = Vec::new();
        for (column, cell) in (first..).zip(vertex.cells()) {
            match sides_at(cell, vertex).count() < D {
                true => on_edges.push((column, cell)),
                false => gradients.push(self.add_corner(cell, column, &[])?),
            }
        }
        for (column, cell) in on_edges {
            self.add_corner(cell, column, &gradients)?;
        }
        Some(())
    }

    /// Adds the fluxes of one cell, and gives its gradient.
    ///
    /// A polyhedron with a hanging node on an edge may have only two faces there. It takes the
    /// derivative along that edge, which is continuous, from the mean of the `others`.
    fn add_corner(
        &mut self,
        cell: Cell<'a, D>,
        column: usize,
        others: &[Gradient<D>],
    ) -> Option<Gradient<D>> {
        let sides =
            sides_at(cell, self.vertex).map(|side| (side, position(self.vertex, side.face())));
        let sides: Vec<_> = sides.collect();
        let mut data: Vec<_> = sides.iter().map(|&(side, _)| self.datum(side)).collect();
        if let ([(a, _), (b, _)], false) = (&sides[..], others.is_empty()) {
            let is_on_edge = |end: &Vertex<'_, D>| {
                end.id() != self.vertex.id() && b.face().vertex_ids().contains(&end.id())
            };
            let offset = a.face().vertices().find(is_on_edge)?.point() - self.vertex.point();
            data.push(Datum { offset, ..data[0] });
        }
        let slopes = fit(&data)?;
        let mut gradient: Gradient<D> = sides
            .iter()
            .zip(&slopes)
            .map(|(&(_, row), &g)| (self.columns[row], g))
            .collect();
        gradient.push((column, -slopes[..sides.len()].iter().sum::<Vector<D>>()));
        if let (Some(edge), Some(g)) = (data.get(sides.len()), slopes.get(sides.len())) {
            let along = |&(j, slope): &(usize, Vector<D>)| {
                (j, slope.dot(&edge.offset) / others.len() as f64 * g)
            };
            gradient.extend(others.iter().flatten().map(along));
        }

        let tensor = self.subfaces.model.diffusion(cell.id());
        for (&(side, row), datum) in sides.iter().zip(&data) {
            let measure = self.subfaces.share(side.face()) * side.face().measure();
            let penalty = if sides.len() > D { datum.weight } else { 0.0 };
            let direction = penalty * datum.offset - measure * (tensor * side.normal());
            let terms = gradient.iter().map(|(j, g)| (*j, direction.dot(g)));
            self.add_outflow(
                side,
                row,
                terms.chain([(self.columns[row], -penalty), (column, penalty)]),
            );
        }
        Some(gradient)
    }

    fn add_outflow(
        &mut self,
        side: HalfFace<'_, D>,
        row: usize,
        terms: impl Iterator<Item = (usize, f64)>,
    ) {
        let Subfaces {
            model,
            conductances,
            ..
        } = self.subfaces;
        let share = side.sign() * conductances.share(model, side);
        let scale: f64 = side.face().sides().map(|side| conductances.of(side)).sum();
        for (j, a) in terms {
            self.fluxes[(row, j)] += share * a;
            if self.columns[row] < self.continuity.nrows() {
                self.continuity[(self.columns[row], j)] += a / scale;
            }
        }
    }
}
