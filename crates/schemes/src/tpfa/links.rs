//! The unknowns of the two-point scheme, and the link that each face makes between two of them.

use std::ops::Range;

use polyflux_core::{
    CsrMatrix, Model, SchemeError, Site, Tensor, Unknown, Unknowns, Values, matrix_from_rows,
};
use polyflux_mesh::{Cell, CellId, Face, FaceId, HalfFace, Mesh, Point, parallel};

use super::survey::{Demand, survey};
use crate::admissible::{self, BLOCK, Ray};

/// The flux τ (u_i − u_j) through each face. Where both sides share an unknown, i = j and τ = 0.
pub(crate) struct Links<const D: usize> {
    model: Model<D>,
    pub(crate) unknowns: Unknowns<D>,
    /// τ for each face.
    pub(crate) transmissibilities: Vec<f64>,
    /// The faces with one unknown on both sides.
    pub(crate) merged: Vec<FaceId>,
    /// For each cell, the next that shares its unknown, or itself; empty if no cells do.
    next: Vec<CellId>,
    /// Whether every inner face joins the unknowns that have the indices of its cells.
    is_plain: bool,
}

impl<const D: usize> Links<D> {
    /// The links for a `diffusion` between each face and the centres beside it. `on_border` makes the
    /// unknown of a border face from its ray. Errors name the `scheme`.
    pub(crate) fn new<'m>(
        scheme: &str,
        model: &'m Model<D>,
        diffusion: impl Fn(HalfFace<'m, D>) -> Tensor<D> + Sync,
        on_border: fn(Face<'m, D>, Ray<D>) -> Unknown<D>,
    ) -> Result<Self, SchemeError> {
        let surveyed = survey(model, Demand::Nothing, |side, _: Point<D>| diffusion(side));
        Self::from_survey(scheme, model, surveyed.unwrap_or_default(), &|side| {
            let centre = admissible::centre(model.mesh(), side.cell());
            on_border(side.face(), Ray::new(side, centre, &diffusion(side)))
        })
    }

    /// Gives unknowns to the ends of the surveyed links.
    pub(super) fn from_survey<'m>(
        scheme: &str,
        model: &'m Model<D>,
        transmissibilities: Vec<f64>,
        on_border: &dyn Fn(HalfFace<'m, D>) -> Unknown<D>,
    ) -> Result<Self, SchemeError> {
        let mesh = model.mesh();
        let merged = degenerate_faces(&transmissibilities);
        if let Some(&face) = merged
            .iter()
            .find(|face| transmissibilities[face.index()] != 0.0)
        {
            let reason = "the resistances on its two sides cancel; use scheme `auto`";
            return Err(SchemeError::unsuitable(
                scheme,
                face,
                mesh.face(face).centroid(),
                reason,
            ));
        }
        let (mut unknowns, next) = cell_unknowns(model, &merged);
        for face in model.border_faces() {
            let side =
                (face.outer().filter(|&outer| model.conducts(outer))).unwrap_or(face.inner());
            if transmissibilities[face.index()] == 0.0 {
                unknowns.share(face, unknowns.at(side.cell()).unwrap_or_default());
            } else {
                unknowns.push(on_border(side));
            }
        }
        Ok(Self {
            model: model.clone(),
            unknowns,
            transmissibilities,
            merged,
            is_plain: next.is_empty() && !mesh.cells().any(|cell| model.is_fixed(cell.id())),
            next,
        })
    }

    #[inline]
    fn mesh(&self) -> &Mesh<D> {
        self.model.mesh()
    }

    /// The unknowns i and j of a face, on its inner and its outer side. On the border, that of the
    /// face stands for the side that does not conduct.
    #[inline(always)]
    pub(crate) fn ends(&self, face: Face<'_, D>) -> [usize; 2] {
        match face.outer() {
            Some(outer) if self.is_plain => [face.inner().cell().index(), outer.cell().index()],
            _ => self.looked_up_ends(face),
        }
    }

    fn looked_up_ends(&self, face: Face<'_, D>) -> [usize; 2] {
        let in_cell = |side: HalfFace<'_, D>| self.unknowns.at(side.cell()).unwrap_or_default();
        match (self.unknowns.at(face), face.outer()) {
            (None, Some(outer)) => [in_cell(face.inner()), in_cell(outer)],
            (Some(own), Some(outer)) if self.model.conducts(outer) => [own, in_cell(outer)],
            (own, _) => [in_cell(face.inner()), own.unwrap_or_default()],
        }
    }

    /// The other end and τ, if the link of a face joins this unknown to another.
    #[inline(always)]
    pub(crate) fn across(&self, face: Face<'_, D>, unknown: usize) -> Option<(usize, f64)> {
        let [i, j] = self.ends(face);
        (i != j && (i == unknown || j == unknown))
            .then(|| (i + j - unknown, self.transmissibilities[face.index()]))
    }

    /// Visits the other end and τ of each link of an unknown.
    #[inline(always)]
    fn visit(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        // Unless cells share unknowns, unknown i is that of cell i, and its site need not be loaded.
        let site = match self.next.is_empty() && i < self.mesh().cell_count() {
            true => Site::Cell(CellId::new(i)),
            false => self.unknowns[i].site(),
        };
        match site {
            Site::Cell(first) => {
                for cell in self.cluster(first) {
                    for &face in self.mesh().cell(cell).face_ids() {
                        if let Some((j, tau)) = self.across(self.mesh().face(face), i) {
                            visit(j, tau);
                        }
                    }
                }
            }
            Site::Face(face) => {
                if let Some((j, tau)) = self.across(self.mesh().face(face), i) {
                    visit(j, tau);
                }
            }
            _ => {}
        }
    }

    /// The matrix A of the fluxes that leave each unknown.
    #[inline(never)]
    pub(crate) fn matrix(&self) -> CsrMatrix<f64> {
        matrix_from_rows(self.unknowns.len(), |i, row| {
            let mut diagonal = 0.0;
            self.visit(i, |j, transmissibility| {
                row.add(j, -transmissibility);
                diagonal += transmissibility;
            });
            row.add(i, diagonal);
        })
    }

    /// (A u)_i, and the sum of the sizes of its fluxes.
    #[inline]
    pub(crate) fn outflow(&self, i: usize, u: &Values) -> (f64, f64) {
        let mut outflow = 0.0;
        let mut size = 0.0;
        self.visit(i, |j, transmissibility| {
            let flux = transmissibility * u.difference(i, j);
            outflow += flux;
            size += flux.abs();
        });
        (outflow, size)
    }

    /// The flux through each face.
    #[inline(never)]
    pub(crate) fn fluxes(&self, values: &[f64]) -> Vec<f64> {
        self.mesh().map_faces(|face| {
            let [i, j] = self.ends(face);
            self.transmissibilities[face.index()] * (values[i] - values[j])
        })
    }

    /// Whether some τ is negative.
    pub(crate) fn has_negative(&self) -> bool {
        let all = &self.transmissibilities;
        let in_block = |block: Range<usize>| all[block].iter().any(|&tau| tau < 0.0);
        parallel::blocks(all.len(), BLOCK, in_block).contains(&true)
    }

    /// What fluxes through the faces bring to each unknown.
    pub(crate) fn inflows(&self, fluxes: Vec<f64>) -> Vec<f64> {
        let mut inflows = vec![0.0; self.unknowns.len()];
        for (face, flux) in self.mesh().faces().zip(fluxes) {
            let [i, j] = self.ends(face);
            inflows[i] -= flux;
            inflows[j] += flux;
        }
        inflows
    }

    /// The cells that share the unknown of the first of them.
    #[inline]
    pub(crate) fn cluster(&self, first: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(Some(first), |&cell| {
            self.next
                .get(cell.index())
                .copied()
                .filter(|&next| next != cell)
        })
    }
}

/// The faces whose transmissibility is zero or not finite, in order.
fn degenerate_faces(transmissibilities: &[f64]) -> Vec<FaceId> {
    let is_degenerate = |&face: &usize| {
        let transmissibility = transmissibilities[face];
        transmissibility == 0.0 || !transmissibility.is_finite()
    };
    let in_block = |block: Range<usize>| block.filter(is_degenerate).map(FaceId::new).collect();
    parallel::blocks::<Vec<_>>(transmissibilities.len(), BLOCK, in_block).concat()
}

/// One unknown for each set of cells that merged faces join, and the chain through each set.
fn cell_unknowns<const D: usize>(
    model: &Model<D>,
    merged: &[FaceId],
) -> (Unknowns<D>, Vec<CellId>) {
    let mesh = model.mesh();
    let unknown = |cell: Cell<'_, D>| Unknown::new(cell, admissible::centre(mesh, cell));
    if merged.is_empty() {
        return (mesh.map_cells(unknown).into(), Vec::new());
    }
    let mut joins = vec![false; mesh.face_count()];
    merged
        .iter()
        .for_each(|&face| joins[face.index()] = !model.is_border(mesh.face(face)));
    let mut unknowns = Unknowns::new();
    let mut next: Vec<CellId> = mesh.cells().map(Cell::id).collect();
    for first in mesh.cells() {
        if unknowns.at(first).is_some() {
            continue;
        }
        let index = unknowns.push(unknown(first));
        let mut cell = first;
        let mut last = first.id();
        loop {
            for other in cell
                .half_faces()
                .filter(|side| joins[side.face().index()])
                .filter_map(HalfFace::neighbour)
            {
                if unknowns.at(other).is_none() {
                    unknowns.share(other, index);
                    next[last.index()] = other.id();
                    last = other.id();
                }
            }
            if cell.id() == last {
                break;
            }
            cell = mesh.cell(next[cell.index()]);
        }
    }
    (unknowns, next)
}
