//! Vertices at which good conductors touch, but share no face.
//!
//! A point or an edge carries no flux in 3D, and in 2D far less than either conductor could. The one value at
//! the vertex joins them as well as a face would.

use polyflux_core::{BoundaryData, Model, SchemeError, Warning, WarningKind};
use polyflux_mesh::{Cell, Face, Place, Vertex, VertexId, parallel};

use crate::equilibration::corner_count;

/// Conductors are pinched if both conduct this many times better than the best way between them through faces.
const CONTRAST: f64 = 10.0;

/// The vertices in one parallel task.
const BLOCK: usize = 2048;

/// A vertex, and how many times better two things that touch there conduct than the way between them.
/// That is infinite if there is no way.
#[derive(Clone, Copy)]
pub(crate) struct Pinch {
    vertex: VertexId,
    contrast: f64,
}

impl Pinch {
    /// The warning of a `scheme` with unknowns at the vertices, which advises an `other`.
    pub(crate) fn warning<const D: usize>(
        self,
        model: &Model<D>,
        scheme: &str,
        other: &str,
    ) -> Warning {
        let message = format!(
            "at {}, cells that conduct {:.1e} times better than those about them touch each other, or a held value, \
             at a corner or an edge only. Scheme `{scheme}` lets far too much flux through there; use `{other}`",
            Place::from(model.mesh().vertex(self.vertex).point()),
            self.contrast,
        );
        Warning::new(WarningKind::UnsuitedMesh, message)
    }
}

/// The pinch of the greatest contrast, if there is any.
#[inline(never)]
pub(crate) fn worst<const D: usize>(model: &Model<D>) -> Option<Pinch> {
    match has_contrast(model) {
        true => worst_anywhere(model),
        false => worst_on_border(model),
    }
}

/// The same, for a mesh whose cells are known to be joined by faces.
pub(crate) fn worst_if_joined<const D: usize>(model: &Model<D>) -> Option<Pinch> {
    has_contrast(model).then(|| worst_anywhere(model))?
}

fn has_contrast<const D: usize>(model: &Model<D>) -> bool {
    spread(model, model.mesh().cells()) > CONTRAST
}

#[inline(never)]
fn worst_anywhere<const D: usize>(model: &Model<D>) -> Option<Pinch> {
    let mesh = model.mesh();
    let mut is_on_border = vec![false; corner_count(mesh)];
    (border_corners(model).iter()).for_each(|vertex| is_on_border[vertex.index()] = true);
    let is_suspect = |vertex: Vertex<'_, D>| {
        is_on_border[vertex.index()] || spread(model, vertex.cells()) > CONTRAST
    };
    let blocks = parallel::blocks(is_on_border.len(), BLOCK, |block| {
        let vertices = block.map(VertexId::new);
        let suspects = vertices.filter(|&vertex| is_suspect(mesh.vertex(vertex)));
        suspects.collect::<Vec<_>>()
    });
    worst_among(model, &blocks.concat())
}

/// Refuses cells that meet at a vertex with no face between them, since no face could carry their flux.
pub(crate) fn require_joined<const D: usize>(model: &Model<D>) -> Result<(), SchemeError> {
    match worst_on_border(model) {
        Some(Pinch { vertex, contrast }) if contrast.is_infinite() => {
            let reason = "parts of the mesh touch there at a corner or an edge only, which must carry no \
                flux; use scheme `hmm`";
            let point = model.mesh().vertex(vertex).point();
            Err(SchemeError::unsuitable("vag", vertex, point, reason))
        }
        _ => Ok(()),
    }
}

fn worst_on_border<const D: usize>(model: &Model<D>) -> Option<Pinch> {
    worst_among(model, &border_corners(model))
}

fn border_corners<const D: usize>(model: &Model<D>) -> Vec<VertexId> {
    let mut corners = Vec::new();
    for face in model.border_faces() {
        corners.extend(face.warped_outline().unwrap_or(face.vertex_ids()));
    }
    corners.sort_unstable();
    corners.dedup();
    corners
}

fn worst_among<const D: usize>(model: &Model<D>, vertices: &[VertexId]) -> Option<Pinch> {
    let by_contrast = |a: &Pinch, b: &Pinch| a.contrast.total_cmp(&b.contrast);
    let blocks = parallel::blocks(vertices.len(), BLOCK, |block| {
        let mut star = Star::default();
        let pinches = vertices[block].iter().map(|&vertex| {
            star.gather(model, model.mesh().vertex(vertex));
            let contrast = star.contrast();
            Pinch { vertex, contrast }
        });
        pinches.max_by(by_contrast)
    });
    let worst = blocks.into_iter().flatten().max_by(by_contrast);
    worst.filter(|pinch| pinch.contrast > CONTRAST)
}

fn conductivity<const D: usize>(model: &Model<D>, cell: Cell<'_, D>) -> f64 {
    model.unweighted_diffusion(cell.id()).trace()
}

/// The greatest conductivity of some cells over the least.
fn spread<'m, const D: usize>(model: &Model<D>, cells: impl Iterator<Item = Cell<'m, D>>) -> f64 {
    let mut least = f64::INFINITY;
    let mut greatest = 0.0;
    for conductivity in cells.map(|cell| conductivity(model, cell)) {
        least = conductivity.min(least);
        greatest = conductivity.max(greatest);
    }
    greatest / least
}

/// What touches at a vertex. Node 0 stands for all that holds u, and the others for the free cells.
#[derive(Default)]
struct Star {
    /// That of node 0 is infinite if anything holds the vertex, and else zero.
    conductivities: Vec<f64>,
    /// The faces between nodes, after the lesser conductivity of the two.
    ways: Vec<(f64, [usize; 2])>,
    /// For each node, one that conducts better and that it has been joined to; or else itself.
    leaders: Vec<usize>,
}

impl Star {
    fn gather<const D: usize>(&mut self, model: &Model<D>, vertex: Vertex<'_, D>) {
        let is_free = |cell: &Cell<'_, D>| !model.is_fixed(cell.id());
        let cells = || vertex.cells().filter(is_free);
        let holds = |face: Face<'_, D>| {
            matches!(model.condition(face.id()), Some(BoundaryData::Dirichlet(_)))
        };
        let mut is_held = cells().count() < vertex.cells().len();
        self.conductivities.clear();
        self.conductivities.push(0.0);
        (self.conductivities).extend(cells().map(|cell| conductivity(model, cell)));
        self.ways.clear();
        for (cell, node) in cells().zip(1..) {
            let own = self.conductivities[node];
            let sides = cell.half_faces();
            for side in sides.filter(|side| side.face().vertex_ids().contains(&vertex.id())) {
                match side.neighbour() {
                    None if !holds(side.face()) => {}
                    Some(other) if is_free(&other) => {
                        let earlier = cells().take(node).position(|cell| cell.id() == other.id());
                        let way = |k: usize| (own.min(self.conductivities[k + 1]), [node, k + 1]);
                        self.ways.extend(earlier.map(way));
                    }
                    _ => {
                        is_held = true;
                        self.ways.push((own, [node, 0]));
                    }
                }
            }
        }
        if is_held {
            self.conductivities[0] = f64::INFINITY;
        }
    }

    /// Joins the nodes by their best ways first (Kruskal 1956), and compares each way with the best of both sets that it joins.
    fn contrast(&mut self) -> f64 {
        let conductivities = &self.conductivities;
        let leaders = &mut self.leaders;
        leaders.clear();
        leaders.extend(0..conductivities.len());
        self.ways.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut contrast: f64 = 1.0;
        let mut sets = conductivities.iter().filter(|&&c| c > 0.0).count();
        for &(conductivity, nodes) in &self.ways {
            let [mut best, mut second] = nodes.map(|mut node| {
                while leaders[node] != node {
                    node = leaders[node];
                }
                node
            });
            if best != second {
                if conductivities[best] < conductivities[second] {
                    std::mem::swap(&mut best, &mut second);
                }
                leaders[second] = best;
                contrast = contrast.max(conductivities[second] / conductivity);
                sets -= 1;
            }
        }
        if sets > 1 { f64::INFINITY } else { contrast }
    }
}
