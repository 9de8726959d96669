//! A flux δ that carries off what σ leaves unbalanced: the error of the linear solver, that of the
//! scheme's quadrature, and all that a scheme fails to conserve.
//!
//! Any δ that balances every cell gives a true bound. A spanning forest gives one at once; where
//! that is dear, a two-point solve first spreads the excess over all paths.

use polyflux_mesh::{Cell, CellId, HalfFace};
use polyflux_solvers::{Auto, CooMatrix, CsrMatrix, LinearSolver, Operator, Stopping, Structure};

use super::border::Edge;
use super::boundary::EdgeTerms;
use super::cells::CellTerms;
use super::setting::Setting;
use crate::hdiv::{LocalFlux, inverse};

/// The least resistance of half a face, as a part of 1/Λ. A face may pass through its cell's centroid.
const LEAST_RESISTANCE: f64 = 1e-9;

/// The tolerance of the two-point solve. The forest carries what it leaves.
const TOLERANCE: f64 = 1e-6;

/// δ, and what it leaves in the reaction's sinks.
pub(super) struct Transport {
    /// Through each face, along its normal.
    pub(super) fluxes: Vec<f64>,
    /// In each cell.
    pub(super) absorbed: Vec<f64>,
    /// ‖Λ^(−½) δ‖ in each cell.
    pub(super) norms: Vec<f64>,
}

/// The cells, and the ways out of them.
pub(super) struct Network<'a, 's> {
    pub(super) setting: &'a Setting<'s>,
    pub(super) cells: &'a [CellTerms],
    pub(super) edges: Vec<(&'a Edge<'s>, &'a EdgeTerms)>,
}

/// Where a cell sends its excess.
#[derive(Clone, Copy)]
pub(super) enum Way {
    /// Through the face of this rank among its own.
    Face(u32),
    Sink,
    /// Nowhere: it is the first cell of a sealed part.
    Closed,
}

impl<'s> Network<'_, 's> {
    /// The transport of what σ leaves unbalanced.
    pub(super) fn transport(&self, forest: &[(CellId, Way)], negligible: f64) -> Transport {
        let mesh = self.setting.mesh;
        let mut excess: Vec<f64> = self.cells.iter().map(|cell| cell.residual.excess).collect();
        let mut fluxes = vec![0.0; mesh.face_count()];
        for (edge, terms) in &self.edges {
            send(edge.side, -terms.residual.excess, &mut fluxes, &mut excess);
        }
        self.level_sealed_parts(forest, &mut excess);
        self.carry(forest, fluxes, excess, negligible)
    }

    /// A transport whose energy is below `negligible`, or else the better of two.
    pub(super) fn carry(
        &self,
        forest: &[(CellId, Way)],
        mut fluxes: Vec<f64>,
        mut excess: Vec<f64>,
        negligible: f64,
    ) -> Transport {
        let direct = self.drain(
            forest,
            fluxes.clone(),
            excess.clone(),
            vec![0.0; excess.len()],
        );
        if self.energy(&direct) <= negligible {
            return direct;
        }
        match self
            .diffuse(forest, &mut fluxes, &mut excess)
            .map(|absorbed| self.drain(forest, fluxes, excess, absorbed))
        {
            Some(spread) if self.energy(&spread) < self.energy(&direct) => spread,
            _ => direct,
        }
    }

    /// Each free cell with its way out, after the cell that it drains into. Dirichlet faces are tried
    /// first, as they cost nothing; sealed parts come last, one after another.
    pub(super) fn forest(&self) -> Vec<(CellId, Way)> {
        let mesh = self.setting.mesh;
        let model = self.setting.model;
        let mut is_reached: Vec<bool> =
            mesh.cells().map(|cell| model.is_fixed(cell.id())).collect();
        let mut forest = Vec::with_capacity(mesh.cell_count());
        let through = |side: HalfFace<'_, 2>| {
            let rank = side
                .cell()
                .face_ids()
                .iter()
                .position(|&face| face == side.face().id());
            (side.cell().id(), Way::Face(rank.unwrap_or_default() as u32))
        };
        let mut grow = |roots: &mut dyn Iterator<Item = (CellId, Way)>| {
            let mut next = forest.len();
            forest.extend(
                roots.filter(|root| !std::mem::replace(&mut is_reached[root.0.index()], true)),
            );
            while let Some(&(cell, _)) = forest.get(next) {
                let beyond = mesh.cell(cell).half_faces().filter_map(HalfFace::opposite);
                forest.extend(
                    beyond
                        .filter(|side| {
                            !std::mem::replace(&mut is_reached[side.cell().index()], true)
                        })
                        .map(through),
                );
                next += 1;
            }
        };
        grow(
            &mut self
                .edges
                .iter()
                .filter(|(edge, _)| edge.is_dirichlet())
                .map(|(edge, _)| through(edge.side)),
        );
        let robin = self
            .edges
            .iter()
            .filter(|(_, terms)| terms.residual.sink > 0.0)
            .map(|(edge, _)| through(edge.side));
        let reactive = mesh
            .cells()
            .filter(|cell| self.cells[cell.index()].residual.sink > 0.0);
        grow(&mut robin.chain(reactive.map(|cell| (cell.id(), Way::Sink))));
        mesh.cells()
            .for_each(|cell| grow(&mut std::iter::once((cell.id(), Way::Closed))));
        forest
    }

    /// A sealed part has a solution only if its data balance, so its net excess is an error of
    /// quadrature. It is taken evenly off the source, as the driver does.
    fn level_sealed_parts(&self, forest: &[(CellId, Way)], excess: &mut [f64]) {
        let measure = |cell: CellId| self.setting.mesh.cell(cell).measure();
        for part in sealed_parts(forest) {
            let cells = part.iter().map(|&(cell, _)| cell);
            let density = cells.clone().map(|cell| excess[cell.index()]).sum::<f64>()
                / cells.clone().map(measure).sum::<f64>();
            cells.for_each(|cell| excess[cell.index()] -= density * measure(cell));
        }
    }

    /// Sends all the `excess` down the forest.
    fn drain(
        &self,
        forest: &[(CellId, Way)],
        mut fluxes: Vec<f64>,
        mut excess: Vec<f64>,
        mut absorbed: Vec<f64>,
    ) -> Transport {
        let mesh = self.setting.mesh;
        let model = self.setting.model;
        for &(cell, way) in forest.iter().rev() {
            let amount = excess[cell.index()];
            match way {
                Way::Face(rank) => {
                    let side = mesh.cell(cell).half_faces().nth(rank as usize);
                    side.into_iter()
                        .for_each(|side| send(side, amount, &mut fluxes, &mut excess));
                }
                Way::Sink => absorbed[cell.index()] += amount,
                Way::Closed => {}
            }
        }
        let norm = |local: &mut LocalFlux<'_>, cell: Cell<'_, 2>| match model.is_fixed(cell.id()) {
            true => 0.0,
            false => {
                local
                    .extend(cell, &fluxes)
                    .norm(&inverse(model.diffusion(cell.id())))
                    / self.cells[cell.index()].softest.sqrt()
            }
        };
        let triangulation = &self.setting.triangulation;
        let blocks = triangulation.map_blocks(|block| {
            let mut local = LocalFlux::new(triangulation);
            let norms = mesh.cells_in(block).map(|cell| norm(&mut local, cell));
            norms.collect::<Vec<_>>()
        });
        let norms = blocks.concat();
        Transport {
            fluxes,
            absorbed,
            norms,
        }
    }

    /// Moves most of the `excess` as a two-point flux would, and gives what the cells absorb of it;
    /// nothing if the solver fails.
    fn diffuse(
        &self,
        forest: &[(CellId, Way)],
        fluxes: &mut [f64],
        excess: &mut [f64],
    ) -> Option<Vec<f64>> {
        let mesh = self.setting.mesh;
        let model = self.setting.model;
        let resistance = |side: HalfFace<'_, 2>| {
            let cell = side.cell();
            let arm = side.face().centroid() - side.cell().centroid();
            2.0 * arm.dot(&(inverse(model.diffusion(cell.id())) * arm)) / cell.measure()
                + LEAST_RESISTANCE / model.diffusion(cell.id()).trace()
        };
        let inner = mesh
            .faces()
            .filter(|&face| !model.is_border(face) && !model.is_fixed(face.inner().cell().id()));
        let inner = inner.map(|face| {
            (
                face.inner(),
                face.outer().map(HalfFace::cell),
                face.sides().map(resistance).sum::<f64>(),
            )
        });
        let outlets = self
            .edges
            .iter()
            .filter(|(edge, terms)| edge.is_dirichlet() || terms.residual.sink > 0.0);
        let outlets = outlets.map(|(edge, terms)| {
            (
                edge.side,
                None,
                resistance(edge.side)
                    + if edge.is_dirichlet() {
                        0.0
                    } else {
                        terms.residual.sink.recip()
                    },
            )
        });
        let links: Vec<(HalfFace<'s, 2>, Option<Cell<'s, 2>>, f64)> =
            inner.chain(outlets).collect();

        let mut entries = CooMatrix::new(mesh.cell_count(), mesh.cell_count());
        for cell in mesh.cells() {
            let diagonal = if model.is_fixed(cell.id()) {
                1.0
            } else {
                self.cells[cell.index()].residual.sink
            };
            entries.push(cell.index(), cell.index(), diagonal);
        }
        for &(cell, _) in forest.iter().filter(|root| matches!(root.1, Way::Closed)) {
            entries.push(cell.index(), cell.index(), model.diffusion(cell).trace());
        }
        for &(side, beyond, resistance) in &links {
            let k = side.cell().index();
            entries.push(k, k, resistance.recip());
            if let Some(l) = beyond.map(Cell::index) {
                [(l, l, 1.0), (k, l, -1.0), (l, k, -1.0)]
                    .into_iter()
                    .for_each(|(i, j, sign)| entries.push(i, j, sign / resistance));
            }
        }
        let matrix = CsrMatrix::from(&entries);
        let mut heads = vec![0.0; mesh.cell_count()];
        let mut solver = Auto::default()
            .prepare(&Operator::new(&matrix, Structure::PositiveDefinite))
            .ok()?;
        solver
            .solve(excess, &mut heads, &Stopping::new(TOLERANCE))
            .ok()?;

        for (side, beyond, resistance) in links {
            let drop = heads[side.cell().index()] - beyond.map_or(0.0, |cell| heads[cell.index()]);
            send(side, drop / resistance, fluxes, excess);
        }
        let absorbed: Vec<f64> = self
            .cells
            .iter()
            .zip(heads)
            .map(|(cell, head)| cell.residual.sink * head)
            .collect();
        excess
            .iter_mut()
            .zip(&absorbed)
            .for_each(|(excess, absorbed)| *excess -= absorbed);
        Some(absorbed)
    }

    fn energy(&self, transport: &Transport) -> f64 {
        let in_cells = self
            .cells
            .iter()
            .zip(&transport.absorbed)
            .map(|(cell, &amount)| cell.residual.absorption(amount).squared());
        let robin = self
            .edges
            .iter()
            .filter(|(_, terms)| terms.residual.sink > 0.0);
        let on_edges = robin.map(|(edge, terms)| {
            terms
                .residual
                .absorption(transport.fluxes[edge.side.face().index()])
                .squared()
        });
        transport
            .norms
            .iter()
            .map(|norm| norm * norm)
            .chain(in_cells)
            .chain(on_edges)
            .sum()
    }
}

/// The parts of a forest that have no way out, each with its root first.
pub(super) fn sealed_parts(forest: &[(CellId, Way)]) -> impl Iterator<Item = &[(CellId, Way)]> {
    let trees = forest.chunk_by(|_, next| !matches!(next.1, Way::Closed));
    trees.filter(|part| matches!(part[0].1, Way::Closed))
}

/// Moves an amount out of a cell through a face.
#[inline]
fn send(side: HalfFace<'_, 2>, amount: f64, fluxes: &mut [f64], excess: &mut [f64]) {
    fluxes[side.face().index()] += side.sign() * amount;
    excess[side.cell().index()] -= amount;
    if let Some(neighbour) = side.neighbour() {
        excess[neighbour.index()] += amount;
    }
}
