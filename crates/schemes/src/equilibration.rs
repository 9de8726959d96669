//! Face fluxes that balance on each cell, for schemes whose equations stand at the vertices.
//!
//! Such a scheme knows the flux F_Kv that leaves cell K near its corner v, and its equation at v says
//! that these sum to what leaves the domain there. The flux through a face σ is cut into one part
//! q_σv for each corner. About each vertex, the parts are those nearest to a consistent guess q⁰ that
//! carry the F_Kv (Ladevèze and Leguillon 1983; Ainsworth and Oden 2000):
//!
//! ```text
//! minimise Σ_σ (q_σv − q⁰_σv)² / c_σ   such that   Σ_σ ± q_σv = F_Kv for each cell K at v.
//! ```
//!
//! The weight c_σ is the face's conductance, so a poor conductor is spared the errors of a good one.
//! The solution is q_σv = q⁰_σv + c_σ (p_K − p_L), where p solves a small network of resistors.

use std::ops::Range;

use polyflux_core::Model;
use polyflux_mesh::{CellId, Face, FaceId, Mesh, Vector, VertexId, parallel};

/// The faces or vertices in one parallel task.
const BLOCK: usize = 1024;

/// The vertices between two passes of the serial sum.
const WAVE: usize = 64 * BLOCK;

/// Where conductances about a vertex differ by more than this, differences of p lose digits that a second solve restores.
const CONTRAST: f64 = 1e3;

/// In place of a cell: the outside of the domain, or a fixed cell. Either takes any flux.
const OUTSIDE: u32 = u32::MAX;

/// The part q_σv of the flux through a face, along the face's normal.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Subflux {
    /// A consistent value, which may be corrected.
    Guess(f64),
    /// The value that a boundary condition gives.
    Given(f64),
}

/// F_Kv: the flux that must leave a cell that is not fixed, through its faces at one corner.
pub(crate) type Outflow<'a> = &'a (dyn Fn(CellId, VertexId) -> f64 + Sync);

/// The part of a face's flux at one of its [`corners`].
pub(crate) type Subfluxes<'a> = &'a (dyn Fn(FaceId, VertexId) -> Subflux + Sync);

/// The corners of a face. The triangles of a warped face count as one face, for which the first stands:
/// it has the whole outline, and the others have no corners.
#[inline]
pub(crate) fn corners<const D: usize>(face: Face<'_, D>) -> &[VertexId] {
    let vertices = face.vertex_ids();
    match face.warped_outline() {
        None => vertices,
        Some(outline) if outline[0] == vertices[1] => outline,
        Some(_) => &[],
    }
}

/// The number of vertices that are corners. Those in the middle of warped faces follow them.
pub(crate) fn corner_count<const D: usize>(mesh: &Mesh<D>) -> usize {
    let is_corner = |index| mesh.vertex(VertexId::new(index)).input_index().is_some();
    let mut bracket = 0..mesh.vertex_count();
    while !bracket.is_empty() {
        let middle = bracket.start.midpoint(bracket.end);
        match is_corner(middle) {
            true => bracket.start = middle + 1,
            false => bracket.end = middle,
        }
    }
    bracket.start
}

/// ∫ n over a face, or over the whole warped face that it is a part of.
#[inline]
pub(crate) fn area_vector<const D: usize>(model: &Model<D>, face: Face<'_, D>) -> Vector<D> {
    let Some(outline) = face.warped_outline() else {
        return face.measure() * face.normal();
    };
    let points = model.mesh().points();
    let spoke = |vertex: VertexId| points[vertex.index()] - points[outline[0].index()];
    let triangles = outline[1..].windows(2);
    let doubled = triangles.map(|ends| spoke(ends[0]).cross(&spoke(ends[1])));
    doubled.sum::<Vector<D>>() / 2.0
}

/// Σ_v q_σv for each face, along its normal. Each function is called at most once for each pair.
///
/// The fluxes out of a cell sum to Σ_v F_Kv. If the F_Kv about a vertex miss their balance, as by the
/// residual of a solve, and all its border faces are given, the best conductor there takes the rest.
/// A face with no free cell beside it keeps its guess.
#[inline(never)]
pub(crate) fn balanced_fluxes<const D: usize>(
    model: &Model<D>,
    outflow: Outflow<'_>,
    subflux: Subfluxes<'_>,
) -> Vec<f64> {
    let stars = Stars::new(model);
    let totals = stars.fluxes(outflow, &|link, vertex| subflux(stars.face(link), vertex));
    let mut fluxes = vec![0.0; model.mesh().face_count()];
    for (link, total) in totals.into_iter().enumerate() {
        fluxes[stars.face(link).index()] = total;
    }
    fluxes
}

/// A face, as a resistor between its cells.
#[derive(Clone, Copy)]
struct Link {
    face: FaceId,
    /// The inner and the outer cell, or [`OUTSIDE`].
    cells: [u32; 2],
    conductance: f64,
}

impl Link {
    /// 1/c_σ = Σ_K |K| / (N·Λ_K N) over the free cells beside it, with N = |σ| n.
    #[inline]
    fn new<const D: usize>(model: &Model<D>, face: Face<'_, D>) -> Self {
        let area = area_vector(model, face);
        let mut cells = [OUTSIDE; 2];
        let mut resistance = 0.0;
        for (place, side) in cells.iter_mut().zip(face.sides()) {
            let cell = side.cell();
            if !model.is_fixed(cell.id()) {
                *place = cell.index() as u32;
                resistance += cell.measure() / area.dot(&(model.diffusion(cell.id()) * area));
            }
        }
        Self {
            face: face.id(),
            cells,
            conductance: resistance.recip().max(f64::MIN_POSITIVE),
        }
    }
}

/// The faces that have [`corners`], numbered as links, and the star of links at each vertex.
pub(crate) struct Stars {
    links: Vec<Link>,
    /// Where the star of each vertex begins among the members.
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Stars {
    #[inline(never)]
    pub(crate) fn new<const D: usize>(model: &Model<D>) -> Self {
        let mesh = model.mesh();
        let blocks = parallel::blocks(mesh.face_count(), BLOCK, |block| {
            let faces = block.map(FaceId::new);
            let whole = faces.filter(|&face| !corners(mesh.face(face)).is_empty());
            whole.collect::<Vec<_>>()
        });
        let faces = blocks.concat();
        let links = parallel::map(faces.len(), |k| Link::new(model, mesh.face(faces[k])));
        let corners_of = |&face: &FaceId| corners(mesh.face(face));
        let mut starts = vec![0; corner_count(mesh) + 2];
        for vertex in faces.iter().flat_map(corners_of) {
            starts[vertex.index() + 2] += 1;
        }
        (2..starts.len()).for_each(|v| starts[v] += starts[v - 1]);
        let mut members = vec![0; starts[starts.len() - 1] as usize];
        for (link, corners) in faces.iter().map(corners_of).enumerate() {
            for vertex in corners {
                let next = &mut starts[vertex.index() + 1];
                members[*next as usize] = link as u32;
                *next += 1;
            }
        }
        starts.pop();
        Self {
            links,
            starts,
            members,
        }
    }

    #[inline]
    pub(crate) fn link_count(&self) -> usize {
        self.links.len()
    }

    #[inline]
    pub(crate) fn face(&self, link: usize) -> FaceId {
        self.links[link].face
    }

    /// The [balanced fluxes](balanced_fluxes) by link, from their parts by link.
    pub(crate) fn fluxes(
        &self,
        outflow: Outflow<'_>,
        subflux: &(dyn Fn(usize, VertexId) -> Subflux + Sync),
    ) -> Vec<f64> {
        let members = |vertices: Range<usize>| {
            &self.members[self.starts[vertices.start] as usize..self.starts[vertices.end] as usize]
        };
        let parts_at = |vertices: Range<usize>| {
            let mut network = Network::default();
            let mut parts = Vec::with_capacity(members(vertices.clone()).len());
            for v in vertices {
                let vertex = VertexId::new(v);
                network.clear();
                for &link in members(v..v + 1) {
                    network.add(&self.links[link as usize], subflux(link as usize, vertex));
                }
                network.balance(|cell| outflow(cell, vertex));
                parts.extend(network.branches.iter().map(|branch| branch.flux));
            }
            parts
        };
        let mut fluxes = vec![0.0; self.links.len()];
        let vertices = self.starts.len() - 1;
        for first in (0..vertices).step_by(WAVE) {
            let end = vertices.min(first + WAVE);
            let blocks = parallel::blocks(end - first, BLOCK, |block| {
                parts_at(first + block.start..first + block.end)
            });
            for (&link, part) in members(first..end).iter().zip(blocks.iter().flatten()) {
                fluxes[link as usize] += part;
            }
        }
        fluxes
    }
}

/// One face at a vertex.
struct Branch {
    /// The nodes that its flux leaves and enters.
    ends: [usize; 2],
    /// Zero if the flux is given.
    conductance: f64,
    flux: f64,
}

/// The cells about one vertex as the nodes of a network. Node 0 is the outside, where p = 0.
#[derive(Default)]
struct Network {
    /// The cell of each node.
    cells: Vec<u32>,
    branches: Vec<Branch>,
    /// The conductance between nodes i > j, at i n + j. Elimination leaves their sum over j at i n + i.
    matrix: Vec<f64>,
    outflows: Vec<f64>,
    potentials: Vec<f64>,
}

impl Network {
    fn clear(&mut self) {
        self.cells.clear();
        self.cells.push(OUTSIDE);
        self.branches.clear();
    }

    #[inline]
    fn add(&mut self, link: &Link, subflux: Subflux) {
        let ends = link.cells.map(|cell| {
            let known = self.cells.iter().position(|&other| other == cell);
            known.unwrap_or_else(|| {
                self.cells.push(cell);
                self.cells.len() - 1
            })
        });
        let (conductance, flux) = match subflux {
            Subflux::Guess(flux) if ends[0] != ends[1] => (link.conductance, flux),
            Subflux::Guess(flux) | Subflux::Given(flux) => (0.0, flux),
        };
        self.branches.push(Branch {
            ends,
            conductance,
            flux,
        });
    }

    /// Corrects the fluxes of the branches, so that each cell has its outflow.
    fn balance(&mut self, outflow: impl Fn(CellId) -> f64) {
        let mut least = f64::INFINITY;
        let mut greatest = 0.0;
        let mut best = 0;
        for branch in self.branches.iter().filter(|b| b.conductance > 0.0) {
            least = least.min(branch.conductance);
            if branch.conductance > greatest {
                greatest = branch.conductance;
                best = branch.ends[0].max(branch.ends[1]);
            }
        }
        if best == 0 {
            return;
        }
        self.put_first(best);
        self.outflows.clear();
        self.outflows.push(0.0);
        let cells = self.cells[1..].iter();
        (self.outflows).extend(cells.map(|&cell| outflow(CellId::new(cell as usize))));
        self.eliminate();
        self.correct();
        if greatest > CONTRAST * least {
            self.correct();
        }
    }

    /// Makes a node the first after the outside. It is eliminated last, and so takes what cannot be balanced.
    fn put_first(&mut self, node: usize) {
        self.cells.swap(1, node);
        for end in self.branches.iter_mut().flat_map(|b| &mut b.ends) {
            if *end == node {
                *end = 1;
            } else if *end == 1 {
                *end = node;
            }
        }
    }

    /// Replaces each node, from the last, by resistors between its neighbours. This never subtracts,
    /// so no contrast costs digits (Grassmann, Taksar and Heyman 1985).
    fn eliminate(&mut self) {
        let n = self.cells.len();
        self.matrix.clear();
        self.matrix.resize(n * n, 0.0);
        for branch in &self.branches {
            let [i, j] = branch.ends;
            self.matrix[i.max(j) * n + i.min(j)] += branch.conductance;
        }
        for k in (1..n).rev() {
            let (earlier, row) = self.matrix.split_at_mut(k * n);
            let total: f64 = row[..k].iter().sum();
            row[k] = total;
            for i in (1..k).filter(|&i| row[i] > 0.0) {
                let share = row[i] / total;
                let targets = earlier[i * n..i * n + i].iter_mut();
                targets.zip(&*row).for_each(|(c, own)| *c += share * own);
            }
        }
    }

    /// Finds the potentials that drive what the cells' outflows still lack, and adds their fluxes.
    fn correct(&mut self) {
        let n = self.cells.len();
        let p = &mut self.potentials;
        p.clone_from(&self.outflows);
        for branch in &self.branches {
            p[branch.ends[0]] -= branch.flux;
            p[branch.ends[1]] += branch.flux;
        }
        for k in (1..n).rev() {
            let row = &self.matrix[k * n..=k * n + k];
            let own = if row[k] > 0.0 { p[k] / row[k] } else { 0.0 };
            p[k] = own;
            p[..k].iter_mut().zip(row).for_each(|(p, c)| *p += c * own);
        }
        p[0] = 0.0;
        for k in 1..n {
            let row = &self.matrix[k * n..=k * n + k];
            if row[k] > 0.0 {
                p[k] += p[..k].iter().zip(row).map(|(p, c)| c * p).sum::<f64>() / row[k];
            }
        }
        for branch in &mut self.branches {
            branch.flux += branch.conductance * (p[branch.ends[0]] - p[branch.ends[1]]);
        }
    }
}
