//! The matrix, one vertex at a time.
//!
//! The rows of a vertex and of the edges that it leads draw on the same cells. So their columns are
//! sorted once for all of them, and no entry is ever searched for.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use polyflux_core::CsrMatrix;
use polyflux_mesh::{CellId, Mesh, VertexId, parallel};

use super::Elements;
use super::element::{HatMatrix, NODES, Simplex, stiffness_row};

/// The vertices in one parallel task.
const BLOCK: usize = 64;

/// The blocks that are filled side by side. They reuse their memory, since new pages cost as much as the sums.
const WAVE: usize = 32;

/// Some rows that follow each other.
#[derive(Default)]
struct Rows {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// The work space of a task.
#[derive(Default)]
struct Star {
    /// The free cells about the vertex, with the matrices of their affine elements.
    cells: Vec<(CellId, HatMatrix)>,
    /// For each row: the cells that have its node, as positions in that list, and which of their nodes it is.
    terms: Vec<Vec<(usize, usize)>>,
    /// The nodes of those cells, in order.
    columns: Vec<u32>,
    /// For each node of the mesh, its position among the columns, or [`ABSENT`].
    positions: Vec<u32>,
    /// The present row, with a bit for each column that it has.
    sums: Vec<f64>,
    present: Vec<u64>,
}

const ABSENT: u32 = u32::MAX;

/// The entries of the matrix. Pairs of nodes are counted by what they span: a vertex, an edge, a triangle or a tetrahedron.
pub(super) fn entry_count<const D: usize>(mesh: &Mesh<D>, edges: usize) -> usize {
    let [triangles, tetrahedra] = match D {
        1 => [0, 0],
        2 => [mesh.cell_count(), 0],
        _ => [mesh.face_count(), mesh.cell_count()],
    };
    mesh.vertex_count() + 7 * edges + 12 * triangles + 6 * tetrahedra
}

impl<const D: usize> Elements<D> {
    pub(super) fn assemble(&self) -> CsrMatrix<f64> {
        let size = self.unknowns.len();
        let mesh = self.model.mesh();
        let vertices = mesh.vertex_count();
        let hat_matrices = mesh
            .map_cells(|cell| Simplex::new(mesh, cell).hat_matrix(self.model.diffusion(cell.id())));
        let spare = Mutex::new(Vec::new());
        let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
        let entries = entry_count(mesh, self.nodes.edge_count());
        let mut offsets = vec![0];
        let mut columns = Vec::with_capacity(entries);
        let mut values = Vec::with_capacity(entries);
        let mut wave: Vec<Rows> = (0..WAVE).map(|_| Rows::default()).collect();
        for first in (0..vertices).step_by(WAVE * BLOCK) {
            parallel::chunks_mut(&mut wave, 1, |k, block| {
                // Neighbours in the wave share a line of the cache, so the task works on its own stack.
                let mut rows = std::mem::take(&mut block[0]);
                let mut star: Star = spare().pop().unwrap_or_default();
                star.positions.resize(size, ABSENT);
                rows.clear();
                for vertex in (first + k * BLOCK..vertices).take(BLOCK) {
                    self.add_rows(VertexId::new(vertex), &hat_matrices, &mut star, &mut rows);
                }
                spare().push(star);
                block[0] = rows;
            });
            let append_pattern = || {
                for rows in &wave {
                    offsets.extend(rows.ends.iter().map(|end| end + columns.len()));
                    columns.extend(rows.columns.iter().map(|&column| column as usize));
                }
            };
            let append_values = || wave.iter().for_each(|rows| values.extend(&rows.values));
            parallel::join(append_pattern, append_values);
        }
        // The unknowns of fixed cells have empty rows.
        offsets.resize(size + 1, columns.len());
        CsrMatrix::try_from_csr_data(size, size, offsets, columns, values)
            .expect("the columns of each row are nodes, in order")
    }

    fn add_rows(
        &self,
        vertex: VertexId,
        hat_matrices: &[HatMatrix],
        star: &mut Star,
        rows: &mut Rows,
    ) {
        let mesh = self.model.mesh();
        let led = self.nodes.led_by(vertex);
        star.begin(led.len());
        for cell in (mesh.vertex(vertex).cells()).filter(|cell| !self.model.is_fixed(cell.id())) {
            star.add_cell(self.nodes.of(cell), &led);
            star.cells.push((cell.id(), hat_matrices[cell.index()]));
        }
        star.sort_columns();
        for row in 0..led.len() {
            for term in 0..star.terms[row].len() {
                let (position, node) = star.terms[row][term];
                let (cell, hat_matrix) = &star.cells[position];
                let cell = mesh.cell(*cell);
                let entries = match self.varying_diffusion(cell.id()) {
                    None => stiffness_row::<D>(hat_matrix, node),
                    Some(tensors) => {
                        let simplex = Simplex::new(mesh, cell);
                        let basis: [f64; NODES] = std::array::from_fn(|k| f64::from(k == node));
                        simplex.tested(&tensors.times(&simplex.gradients(&basis)))
                    }
                };
                star.add_entries(self.nodes.of(cell), &entries);
            }
            star.finish_row(rows);
        }
    }
}

impl Star {
    fn begin(&mut self, rows: usize) {
        self.cells.clear();
        self.terms.resize_with(rows.max(self.terms.len()), Vec::new);
        self.terms[..rows].iter_mut().for_each(Vec::clear);
        for column in self.columns.drain(..) {
            self.positions[column as usize] = ABSENT;
        }
    }

    /// Takes in the nodes of the next cell.
    #[inline]
    fn add_cell(&mut self, nodes: &[u32], rows: &Range<usize>) {
        for (local, &node) in nodes.iter().enumerate() {
            if std::mem::replace(&mut self.positions[node as usize], 0) == ABSENT {
                self.columns.push(node);
            }
            if rows.contains(&(node as usize)) {
                self.terms[node as usize - rows.start].push((self.cells.len(), local));
            }
        }
    }

    fn sort_columns(&mut self) {
        self.columns.sort_unstable();
        for (position, &column) in self.columns.iter().enumerate() {
            self.positions[column as usize] = position as u32;
        }
        self.sums.resize(self.columns.len(), 0.0);
        self.present.resize(self.columns.len().div_ceil(64), 0);
    }

    #[inline]
    fn add_entries(&mut self, nodes: &[u32], entries: &[f64]) {
        for (&node, entry) in nodes.iter().zip(entries) {
            let position = self.positions[node as usize] as usize;
            self.sums[position] += entry;
            self.present[position / 64] |= 1 << (position % 64);
        }
    }

    /// Moves the present row to the finished ones.
    fn finish_row(&mut self, rows: &mut Rows) {
        for (word, bits) in self.present.iter_mut().enumerate() {
            while *bits != 0 {
                let position = 64 * word + bits.trailing_zeros() as usize;
                *bits &= *bits - 1;
                rows.columns.push(self.columns[position]);
                rows.values.push(std::mem::take(&mut self.sums[position]));
            }
        }
        rows.ends.push(rows.columns.len());
    }
}

impl Rows {
    fn clear(&mut self) {
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
    }
}
