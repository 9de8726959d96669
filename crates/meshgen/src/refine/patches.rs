//! Filling one plane cell with its children.

use polyflux_mesh::{Cell, CellId, Point};

use crate::error::{MeshgenError, Result};
use crate::polygon;

/// The children of all cells so far.
#[derive(Default)]
pub(super) struct Children {
    pub(super) points: Vec<Point<2>>,
    pub(super) parents: Vec<CellId>,
    vertices: Vec<u32>,
    ends: Vec<usize>,
}

impl Children {
    /// The vertices of each child.
    pub(super) fn outlines(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts
            .zip(&self.ends)
            .map(|(start, &end)| &self.vertices[start..end])
    }
}

/// A corner of a child.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Node {
    /// One of the stations round the parent, by its rank.
    Station(usize),
    /// A new vertex inside the parent.
    Inner(u32),
}

/// One parent being filled. Its stations are those vertices of its ring that are corners of
/// children; the others become the children's hanging nodes.
#[derive(Default)]
pub(super) struct Filler {
    pub(super) children: Children,
    pub(super) parent: CellId,
    pub(super) ring: Vec<u32>,
    /// The position of each station in the ring.
    pub(super) stations: Vec<usize>,
    /// The lines drawn inside the parent: their ends, and the first of their new vertices.
    lines: Vec<(Node, Node, u32)>,
    lattice: Vec<Node>,
}

impl Filler {
    /// Adds the stations that cut into equal `parts` the side between two positions of the ring,
    /// but for the last.
    pub(super) fn add_stations(&mut self, from: usize, to: usize, parts: usize) {
        let count = self.ring.len();
        let to = if to > from { to } else { to + count };
        let point = |k: usize| self.children.points[self.ring[k % count] as usize];
        let mut k = from;
        self.stations.push(from);
        for part in 1..parts {
            let target = point(from) + (point(to) - point(from)) * (part as f64 / parts as f64);
            let distance = |k: usize| (point(k) - target).norm_squared();
            k += 1;
            while k + parts - part < to && distance(k + 1) < distance(k) {
                k += 1;
            }
            self.stations.push(k % count);
        }
    }

    /// Adds a child with these corners, anticlockwise.
    pub(super) fn child(&mut self, corners: impl IntoIterator<Item = Node, IntoIter: Clone>) {
        let corners = corners.into_iter();
        for (from, to) in corners.clone().zip(corners.cycle().skip(1)) {
            let vertex = self.vertex(from);
            self.children.vertices.push(vertex);
            if let (Node::Station(i), Node::Station(j)) = (from, to)
                && (i + 1) % self.stations.len() == j
            {
                let onward = (self.stations[i] + 1..).map(|k| k % self.ring.len());
                let hanging = onward.take_while(|&k| k != self.stations[j]);
                self.children.vertices.extend(hanging.map(|k| self.ring[k]));
            }
        }
        self.children.ends.push(self.children.vertices.len());
        self.children.parents.push(self.parent);
    }

    /// Fills a cell that has `ratio` stations on each side.
    pub(super) fn subdivide(&mut self, cell: Cell<'_, 2>, ratio: usize) -> Result<()> {
        self.lines.clear();
        let count = self.stations.len();
        let at = |rank: usize| Node::Station(rank % count);
        let ranks = (0..count).step_by(ratio);
        if count == 3 * ratio {
            self.triangle([0, 1, 2].map(|k| at(k * ratio)), ratio);
            return Ok(());
        }
        let corners: Vec<Point<2>> = ranks.clone().map(|rank| self.point(at(rank))).collect();
        if !polygon::is_convex(&corners) {
            let triangles = polygon::triangles(&corners)
                .ok_or_else(|| MeshgenError::cell(cell, "it touches itself"))?;
            triangles
                .into_iter()
                .for_each(|triangle| self.triangle(triangle.map(|k| at(k * ratio)), ratio));
        } else if corners.len() == 4 {
            self.quadrangle([0, 1, 2, 3].map(|k| at(k * ratio)), ratio);
        } else {
            let centre = self.inner(cell.centroid());
            let half = ratio / 2;
            for rank in ranks {
                if ratio.is_multiple_of(2) {
                    self.quadrangle(
                        [at(rank), at(rank + half), centre, at(rank + count - half)],
                        half,
                    );
                } else {
                    self.triangle([at(rank), at(rank + ratio), centre], ratio);
                }
            }
        }
        Ok(())
    }

    /// Cuts a triangle into n² similar ones.
    fn triangle(&mut self, [a, b, c]: [Node; 3], n: usize) {
        let [ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(from, to)| self.line(from, to, n));
        let [pa, pb, pc] = [a, b, c].map(|node| self.point(node));
        self.lattice.clear();
        for j in 0..=n {
            for i in 0..=n - j {
                let node = match (i, j) {
                    (_, 0) => ab(i),
                    (0, _) => ca(n - j),
                    _ if i + j == n => bc(j),
                    _ => self.inner(pa + (i as f64 * (pb - pa) + j as f64 * (pc - pa)) / n as f64),
                };
                self.lattice.push(node);
            }
        }
        let mut row = 0;
        for j in 0..n {
            let width = n + 1 - j;
            for k in row..row + width - 1 {
                self.child([k, k + 1, k + width].map(|k| self.lattice[k]));
                if k + 2 < row + width {
                    self.child([k + 1, k + width + 1, k + width].map(|k| self.lattice[k]));
                }
            }
            row += width;
        }
    }

    /// Cuts a convex quadrangle into n², along the lines of its bilinear map.
    fn quadrangle(&mut self, [a, b, c, d]: [Node; 4], n: usize) {
        let [ab, bc, cd, da] =
            [(a, b), (b, c), (c, d), (d, a)].map(|(from, to)| self.line(from, to, n));
        self.lattice.clear();
        for j in 0..=n {
            let left = self.point(da(n - j));
            let right = self.point(bc(j));
            for i in 0..=n {
                let node = match (i, j) {
                    (_, 0) => ab(i),
                    (0, _) => da(n - j),
                    _ if i == n => bc(j),
                    _ if j == n => cd(n - i),
                    _ => self.inner(left + (right - left) * (i as f64 / n as f64)),
                };
                self.lattice.push(node);
            }
        }
        for k in (0..n).flat_map(|j| j * (n + 1)..j * (n + 1) + n) {
            self.child([k, k + 1, k + n + 2, k + n + 1].map(|k| self.lattice[k]));
        }
    }

    /// The n + 1 nodes from one to another: stations along the ring, or else vertices shared with
    /// the patch across the line.
    fn line(&mut self, from: Node, to: Node, n: usize) -> impl Fn(usize) -> Node + use<> {
        let count = self.stations.len();
        let along_ring = match (from, to) {
            (Node::Station(i), Node::Station(j)) if (i + n) % count == j => Some(i),
            _ => None,
        };
        let drawn = self
            .lines
            .iter()
            .rev()
            .find(|line| (line.0, line.1) == (to, from))
            .map(|line| line.2);
        let first = self.children.points.len() as u32;
        if along_ring.is_none() && drawn.is_none() && n > 1 {
            let a = self.point(from);
            let b = self.point(to);
            self.children
                .points
                .extend((1..n).map(|k| a + (b - a) * (k as f64 / n as f64)));
            self.lines.push((from, to, first));
        }
        move |k| match (along_ring, drawn) {
            _ if k == 0 => from,
            _ if k == n => to,
            (Some(rank), _) => Node::Station((rank + k) % count),
            (None, Some(first)) => Node::Inner(first + (n - 1 - k) as u32),
            (None, None) => Node::Inner(first + k as u32 - 1),
        }
    }

    fn inner(&mut self, point: Point<2>) -> Node {
        self.children.points.push(point);
        Node::Inner(self.children.points.len() as u32 - 1)
    }

    fn vertex(&self, node: Node) -> u32 {
        match node {
            Node::Station(rank) => self.ring[self.stations[rank]],
            Node::Inner(vertex) => vertex,
        }
    }

    fn point(&self, node: Node) -> Point<2> {
        self.children.points[self.vertex(node) as usize]
    }
}
