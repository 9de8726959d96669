//! The families of meshes that the experiments refine.

use polyflux_analysis::Spacing;
use polyflux_mesh::Mesh;
use polyflux_meshgen::{self as meshgen, MeshgenError};

use crate::error::Result;

/// The seed of every random mesh.
pub(super) const SEED: u64 = 1;

/// Any α in (⅓, ½) restores first order at a corner of angle 3π/2.
pub(super) const ALPHA: f64 = 0.4;

type Generator<const D: usize> = fn(usize) -> std::result::Result<Mesh<D>, MeshgenError>;

/// A mesh for each n.
#[derive(Clone, Copy)]
pub(super) struct Family<const D: usize> {
    pub(super) name: &'static str,
    generator: Generator<D>,
    pub(super) spacing: Spacing,
}

impl<const D: usize> Family<D> {
    pub(super) const CARTESIAN: Self = Self::regular("cartesian", meshgen::cartesian);
    pub(super) const VORONOI: Self = Self::irregular("voronoi", |n| meshgen::voronoi(n, 2, SEED));

    /// Orders are measured against the greatest diameter, as in the papers.
    const fn regular(name: &'static str, generator: Generator<D>) -> Self {
        Self {
            name,
            generator,
            spacing: Spacing::Diameter,
        }
    }

    /// The greatest diameter is erratic, so orders are measured against the mean size.
    const fn irregular(name: &'static str, generator: Generator<D>) -> Self {
        Self {
            name,
            generator,
            spacing: Spacing::Mean,
        }
    }

    pub(super) fn mesh(&self, n: usize) -> Result<Mesh<D>> {
        Ok((self.generator)(n)?)
    }
}

impl Family<2> {
    pub(super) const ACUTE: Self = Self::regular("acute", meshgen::acute);
    pub(super) const DELAUNAY: Self = Self::irregular("delaunay", |n| meshgen::delaunay(n, SEED));
    pub(super) const SUBDIVIDED: Self = Self::regular("subdivided", meshgen::subdivided);
    pub(super) const SUBDIVIDED_L: Self = Self::regular("subdivided-l", meshgen::subdivided_l);
    pub(super) const FLAT: Self = Self::regular("flat", meshgen::flat);
    pub(super) const CHESSBOARD: Self = Self::regular("chessboard", meshgen::chessboard);
    pub(super) const KERSHAW: Self = Self::regular("kershaw", meshgen::kershaw);
    pub(super) const HEXAGONAL: Self = Self::regular("hexagonal", meshgen::hexagonal);
    pub(super) const PATCH: Self = Self::regular("patch", |n| meshgen::patch(n, 16));
    pub(super) const L_SHAPE: Self = Self::regular("l-shape", |n| meshgen::l_shape(n, 0.0));
    pub(super) const L_GRADED: Self =
        Self::irregular("α-refined l-shape", |n| meshgen::l_shape(n, ALPHA));
    pub(super) const L_DELAUNAY: Self =
        Self::irregular("delaunay l-shape", |n| meshgen::l_shape_delaunay(n, SEED));
    pub(super) const L_CORNER: Self = Self::irregular("corner-refined l-shape", |n| {
        meshgen::l_shape_corner(n, ALPHA, SEED)
    });
}
