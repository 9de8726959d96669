//! Whether the cells or faces that a `where` chooses by their centroids stand for what it describes.

use polyflux_catalog::scalar_field;
use polyflux_core::{Coefficient, Site, Survey, WarningKind};
use polyflux_mesh::{CellId, FaceId, Mesh, Place};

use super::axes::formula_in;
use super::file::Case;
use super::groups::formula_of;
use crate::document::Entry;
use crate::error::Result;
use crate::event::Observer;

/// A group's measure may differ from that of its formula by this part.
const MEASURE: f64 = 0.05;

/// At most this part of a group's measure may be on the wrong side of its outline. A disc whose
/// radius is two cells comes near it.
const MISPLACED: f64 = 0.3;

/// A connected set has come apart if its pieces other than the largest hold this part of it.
const DETACHED: f64 = 0.1;

/// A cell that is filled to within this part is whole, or empty.
const SLIVER: f64 = 1e-6;

/// A cell or a boundary face that the outline of a group passes through.
struct Cut {
    index: usize,
    measure: f64,
    /// The part of it in which the test holds.
    filled: f64,
    place: Place,
}

/// The cells, or the boundary faces, of a mesh of any dimension.
struct Selection {
    what: &'static str,
    is_chosen: Vec<bool>,
    /// The measure of those that are chosen.
    measure: f64,
    cuts: Vec<Cut>,
}

/// The measures of the cells, and the pairs of cells that share a face.
struct Adjacency {
    measures: Vec<f64>,
    pairs: Vec<[usize; 2]>,
}

impl Case {
    /// Warns of each `where` whose group differs materially from it, in measure or in connections.
    pub(super) fn warn_of_cut_cells<const D: usize>(
        &self,
        mesh: &Mesh<D>,
        observer: &Observer,
    ) -> Result<()> {
        let indicator = |test: &Entry| -> Result<Coefficient<f64, D>> {
            let field = scalar_field(formula_in(test, &self.parameters, &mesh.axes())?);
            Coefficient::new("where", &field, mesh).map_err(|error| test.error(error.to_string()))
        };
        let tests =
            |kind| (self.groups(kind).iter()).filter_map(|group| Some((group, formula_of(group)?)));
        let cells = Survey::of_cells(mesh);
        let mut adjacency = None;
        for (region, test) in tests("region") {
            let chosen = mesh.cell_group(&region.name)?;
            let members = chosen.members().iter().map(|&cell| cell.into());
            let selection = Selection::new(mesh, &cells, &indicator(test)?, members.collect());
            if !selection.cuts.is_empty() {
                let adjacency = adjacency.get_or_insert_with(|| Adjacency::new(mesh));
                let fault = selection
                    .wrong_measure()
                    .or_else(|| selection.wrong_connections(adjacency));
                selection.report(test, fault, observer);
            }
        }
        let mut faces = None;
        for (boundary, test) in tests("boundary") {
            let all = || {
                mesh.boundary_faces()
                    .map(|face| face.id())
                    .collect::<Vec<FaceId>>()
            };
            let faces = faces.get_or_insert_with(|| Survey::of_faces(mesh, all()));
            let chosen = mesh.face_group(&boundary.name)?;
            let members = chosen.members().iter().map(|&face| face.into());
            let selection = Selection::new(mesh, faces, &indicator(test)?, members.collect());
            selection.report(test, selection.wrong_measure(), observer);
        }
        Ok(())
    }
}

impl Selection {
    fn new<const D: usize>(
        mesh: &Mesh<D>,
        survey: &Survey<D>,
        indicator: &Coefficient<f64, D>,
        members: Vec<Site>,
    ) -> Self {
        let describe = |site: Site| match site {
            Site::Face(face) => (
                face.index(),
                mesh.face(face).measure(),
                mesh.face(face).centroid(),
            ),
            _ => {
                let cell = mesh.cell(site.cell(mesh));
                (cell.index(), cell.measure(), cell.centroid())
            }
        };
        let (what, count) = match members.first() {
            Some(Site::Face(_)) => ("faces", mesh.face_count()),
            _ => ("cells", mesh.cell_count()),
        };
        let mut is_chosen = vec![false; count];
        let mut total = 0.0;
        for (index, measure, _) in members.into_iter().map(describe) {
            is_chosen[index] = true;
            total += measure;
        }
        let cut = |(site, filled): (Site, f64)| {
            let (index, measure, centroid) = describe(site);
            let is_cut = (filled - f64::from(is_chosen[index])).abs() > SLIVER;
            is_cut.then(|| Cut {
                index,
                measure,
                filled,
                place: centroid.into(),
            })
        };
        let cuts = (survey
            .fine_means(indicator, total)
            .into_iter()
            .filter_map(cut))
        .collect();
        Self {
            what,
            is_chosen,
            measure: total,
            cuts,
        }
    }

    /// The measure that the group lacks in a cut cell; it is negative where the group has too much.
    fn shortfall(&self, cut: &Cut) -> f64 {
        cut.measure * (cut.filled - f64::from(self.is_chosen[cut.index]))
    }

    fn wrong_measure(&self) -> Option<String> {
        let shortfalls = self.cuts.iter().map(|cut| self.shortfall(cut));
        let true_measure = self.measure + shortfalls.clone().sum::<f64>();
        let ratio = self.measure / true_measure;
        let misplaced = shortfalls.map(f64::abs).sum::<f64>() / true_measure;
        if (ratio - 1.0).abs() > MEASURE {
            Some(format!(
                "the group's measure is {ratio:.2} times the formula's"
            ))
        } else {
            let percent = 100.0 * misplaced;
            (misplaced > MISPLACED)
                .then(|| format!("{percent:.0}% of the group's measure is misplaced"))
        }
    }

    /// The formula's set lies between the cells that it fills and those that it touches. If either
    /// is connected in another way than the group is, the mesh does not show how the set is connected.
    fn wrong_connections(&self, adjacency: &Adjacency) -> Option<String> {
        let mut filled = self.is_chosen.clone();
        let mut touched = self.is_chosen.clone();
        for cut in &self.cuts {
            filled[cut.index] = false;
            touched[cut.index] = true;
        }
        let outside = |set: &[bool]| set.iter().map(|&is_in| !is_in).collect::<Vec<_>>();
        let rest = outside(&self.is_chosen);
        let fault = if adjacency.comes_apart(&touched, &self.is_chosen) {
            "the group is in pieces that the formula may join"
        } else if adjacency.comes_apart(&rest, &outside(&touched)) {
            "the group has gaps that the formula may close"
        } else if adjacency.comes_apart(&outside(&filled), &rest) {
            "the group closes gaps that the formula may leave open"
        } else if adjacency.comes_apart(&self.is_chosen, &filled) {
            "the group joins pieces that the formula may keep apart"
        } else {
            return None;
        };
        Some(fault.into())
    }

    fn report(&self, test: &Entry, fault: Option<String>, observer: &Observer) {
        let size = |cut: &&Cut| self.shortfall(cut).abs();
        let worst = self.cuts.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        if let (Some(fault), Some(worst)) = (fault, worst) {
            let message = format!(
                "{} cuts through {} {}, as at {}, and each counts by its centroid: {fault}. \
                 Use a mesh that follows the outline, or a finer one",
                test.key,
                self.cuts.len(),
                self.what,
                worst.place
            );
            observer.warn(WarningKind::CutCells, message);
        }
    }
}

impl Adjacency {
    fn new<const D: usize>(mesh: &Mesh<D>) -> Self {
        let pairs = mesh.faces().filter_map(|face| {
            let cells: [CellId; 2] = [face.inner().cell().id(), face.outer()?.cell().id()];
            Some(cells.map(CellId::index))
        });
        Self {
            measures: mesh.cells().map(|cell| cell.measure()).collect(),
            pairs: pairs.collect(),
        }
    }

    /// For each cell, the first cell of its connected component in a set.
    fn components(&self, set: &[bool]) -> Vec<usize> {
        let mut parents: Vec<usize> = (0..set.len()).collect();
        for pair in self.pairs.iter().filter(|[k, l]| set[*k] && set[*l]) {
            let [k, l] = pair.map(|mut cell| {
                while parents[cell] != cell {
                    parents[cell] = parents[parents[cell]];
                    cell = parents[cell];
                }
                cell
            });
            parents[k.max(l)] = k.min(l);
        }
        for cell in 0..set.len() {
            parents[cell] = parents[parents[cell]];
        }
        parents
    }

    /// Whether the connected components of a set fall into sizeable pieces when it shrinks to a subset.
    fn comes_apart(&self, set: &[bool], subset: &[bool]) -> bool {
        let wholes = self.components(set);
        let pieces = self.components(subset);
        let mut sizes = vec![0.0; set.len()];
        for cell in (0..set.len()).filter(|&cell| subset[cell]) {
            sizes[pieces[cell]] += self.measures[cell];
        }
        let mut totals = vec![0.0; set.len()];
        let mut largest = vec![0.0f64; set.len()];
        for (&size, &whole) in sizes.iter().zip(&wholes) {
            totals[whole] += size;
            largest[whole] = largest[whole].max(size);
        }
        let total: f64 = totals.iter().sum();
        total - largest.iter().sum::<f64>() > DETACHED * total
    }
}
