//! The summaries of a mesh and of its quality.

use std::collections::BTreeMap;

use super::Summary;
use crate::geometry::Vector;
use crate::group::Group;
use crate::mesh::Mesh;
use crate::quality::Quality;

impl<const D: usize> Mesh<D> {
    /// Counts, sizes, positions and groups, for a snapshot test. None depends on the numbering.
    ///
    /// | Entry | Meaning |
    /// |---|---|
    /// | `lower`, `extent` | The lower corner and the sides of the bounding box |
    /// | `mean_vertex`, `mean_centre` | The mean of the vertices, and of the [centres](Self::centre), from `lower` |
    /// | `orientation` | Σ \|σ\| nᵢ nⱼ / Σ \|σ\| over the faces, for i ≤ j |
    /// | `cells`, `faces`, `boundary`, groups | How many there are, and the sum, range and standard deviation of their measures |
    pub fn summary(&self) -> Summary {
        let bounds = self.bounding_box();
        let lower = bounds.lower();
        let length = bounds.diameter();
        let vertices: Vector<D> = self.points().iter().map(|point| point - lower).sum();
        let mean_vertex = vertices / self.vertex_count() as f64;
        let centres: Vector<D> = self.cells().map(|c| self.centre(c.id()) - lower).sum();
        let mean_centre = centres / self.cell_count() as f64;
        let cells = measures(self.cells().map(|cell| cell.measure()).collect());
        let faces = measures(self.faces().map(|face| face.measure()).collect());
        let boundary = measures(self.boundary_faces().map(|face| face.measure()).collect());
        let cell_groups = groups(self.cell_groups(), |id| self.cell(id).measure());
        let face_groups = groups(self.face_groups(), |id| self.face(id).measure());
        Summary::new()
            .count("dimension", D)
            .count("vertices", self.vertex_count())
            .figures("lower", lower.coords.as_slice(), length)
            .figures("extent", (bounds.upper() - lower).as_slice(), length)
            .figures("mean_vertex", mean_vertex.as_slice(), length)
            .figures("mean_centre", mean_centre.as_slice(), length)
            .figures("orientation", &orientation(self), 1.0)
            .section("shapes", shapes(self))
            .section("cells", cells)
            .section("faces", faces)
            .section("boundary", boundary)
            .section("cell_groups", cell_groups)
            .section("face_groups", face_groups)
    }
}

impl Quality {
    /// Each figure that the mesh has, under the name of its method, for a snapshot test.
    pub fn summary(&self) -> Summary {
        // All but h are ratios or angles, whose scale is 1.
        let mut summary = Summary::new()
            .figure("h", self.h(), 0.0)
            .figure("regularity", self.regularity(), 1.0)
            .count("non_star_shaped_cells", self.non_star_shaped_cells())
            .figure("two_point_regularity", self.two_point_regularity(), 1.0)
            .figure("orthogonality_defect", self.orthogonality_defect(), 1.0)
            .count("delaunay_defects", self.delaunay_defects());
        if let Some(angle) = self.theta_star() {
            summary = summary.figure("theta_star", angle, 1.0);
        }
        if let Some(angle) = self.tau_star() {
            summary = summary.figure("tau_star", angle, 1.0);
        }
        if let Some(count) = self.non_convex_diamonds() {
            summary = summary.count("non_convex_diamonds", count);
        }
        if let Some(count) = self.overlapping_dual_cells() {
            summary = summary.count("overlapping_dual_cells", count);
        }
        summary
    }
}

fn measures(measures: Vec<f64>) -> Summary {
    let summary = Summary::new().count("count", measures.len());
    if measures.is_empty() {
        return summary;
    }
    let count = measures.len() as f64;
    let total: f64 = measures.iter().sum();
    let mean = total / count;
    let squares: f64 = measures.iter().map(|m| (m - mean).powi(2)).sum();
    let least = measures.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = measures.iter().copied().fold(0.0, f64::max);
    summary
        .figure("measure", total, 0.0)
        .figures("range", &[least, greatest], 0.0)
        .figure("deviation", (squares / count).sqrt(), mean)
}

fn groups<Id: Copy + Ord>(groups: &[Group<Id>], measure: impl Fn(Id) -> f64) -> Summary {
    groups.iter().fold(Summary::new(), |summary, group| {
        let members = group.members().iter().map(|&id| measure(id));
        summary.section(group.name(), measures(members.collect()))
    })
}

fn shapes<const D: usize>(mesh: &Mesh<D>) -> Summary {
    let mut counts = BTreeMap::new();
    for cell in mesh.cells() {
        *counts.entry(cell.shape()).or_insert(0) += 1;
    }
    counts.iter().fold(Summary::new(), |summary, (shape, &n)| {
        summary.count(&format!("{shape:?}").to_lowercase(), n)
    })
}

/// Σ |σ| nᵢ nⱼ / Σ |σ| for i ≤ j. It tells apart meshes that differ only in their diagonals.
fn orientation<const D: usize>(mesh: &Mesh<D>) -> Vec<f64> {
    let total: f64 = mesh.faces().map(|face| face.measure()).sum();
    let mean = |(i, j): (usize, usize)| {
        let faces = mesh.faces();
        let terms = faces.map(|face| face.measure() * face.normal()[i] * face.normal()[j]);
        terms.sum::<f64>() / total
    };
    let pairs = (0..D).flat_map(|i| (i..D).map(move |j| (i, j)));
    pairs.map(mean).collect()
}
