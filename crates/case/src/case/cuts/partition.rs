//! Whether the mesh has each connected piece of each class, at its true size, between its true neighbours.

use std::collections::BTreeMap;

use super::classes::{CLASH, Classes, Mixture, REST, Test};
use super::shape::Shape;
use super::sites::{Adjacency, Sites};
use crate::document::Entry;

/// A piece's measure may differ from that of the formulas by this part. It is looser than for a whole
/// group, since the errors along a small outline cancel less.
const MEASURE_OF_PIECE: f64 = 0.1;

/// The cut sites share this many samples, but each takes a number within the range.
/// So a piece of one cell is measured to about 1%, and a long outline costs little.
const SAMPLES: usize = 4096;
const SAMPLES_IN_SITE: [usize; 2] = [8, 256];

/// A piece or a contact is searched in at most this many places.
const SEARCHES: usize = 8;

/// A material difference between the mesh and the formulas.
pub(super) struct Fault {
    /// The tests whose outlines cause it.
    pub tests: Vec<usize>,
    pub site: usize,
    pub description: String,
}

/// The cells or boundary faces, each with the class of its centroid and those that it may hold.
pub(super) struct Partition<'a> {
    sites: &'a dyn Sites,
    adjacency: &'a Adjacency,
    classes: Classes<'a>,
    /// The class of each site's centroid; `CLASH` for one that is not judged.
    own: Vec<usize>,
    /// For each site, the class by the tests that hold all over it.
    base: Vec<usize>,
    /// The sites that outlines may cut, each with their tests.
    open: BTreeMap<usize, Vec<usize>>,
}

/// The cut sites that may hold a class, each with the measure of it that the mesh lacks there.
type Shortfalls = Vec<(usize, f64)>;

/// At most `SEARCHES` items, evenly spread.
fn some_of<T>(items: &[T]) -> impl ExactSizeIterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(SEARCHES).max(1))
}

impl<'a> Partition<'a> {
    /// That of the sites for which `is_judged` holds. `rest` has the data that hold outside the groups.
    pub(super) fn new(
        sites: &'a dyn Sites,
        adjacency: &'a Adjacency,
        is_judged: &[bool],
        tests: &'a [Test<'a>],
        rest: Option<&Entry>,
    ) -> Self {
        let mut classes = Classes::new(tests, rest);
        let start = |&is_judged: &bool| if is_judged { REST } else { CLASH };
        let mut own: Vec<_> = is_judged.iter().map(start).collect();
        let mut base = own.clone();
        let mut open = BTreeMap::<_, Vec<_>>::new();
        for (index, test) in tests.iter().enumerate() {
            if !classes.matters(index) {
                continue;
            }
            let mut is_whole = test.is_chosen.clone();
            for &site in test.rough.iter().filter(|&&site| is_judged[site]) {
                is_whole[site] = false;
                open.entry(site).or_default().push(index);
            }
            for site in (0..own.len()).filter(|&site| test.is_chosen[site]) {
                own[site] = classes.within(own[site], index);
                if is_whole[site] {
                    base[site] = classes.within(base[site], index);
                }
            }
        }
        Self {
            sites,
            adjacency,
            classes,
            own,
            base,
            open,
        }
    }

    fn mixture(&self, site: usize) -> Mixture {
        Mixture {
            base: self.base[site],
            open: self.open.get(&site).cloned().unwrap_or_default(),
        }
    }

    fn fault(&self, site: usize, description: String) -> Fault {
        Fault {
            tests: self.mixture(site).open,
            site,
            description,
        }
    }

    /// The pieces that the mesh lacks, or has at a wrong size: at most one of each class.
    pub(super) fn wrong_pieces(&mut self) -> Vec<Fault> {
        (self.shortfalls().into_iter())
            .filter_map(|(class, shortfalls)| self.wrong_piece(class, &shortfalls))
            .collect()
    }

    /// Those of each class, by samples.
    fn shortfalls(&mut self) -> BTreeMap<usize, Shortfalls> {
        let [least, most] = SAMPLES_IN_SITE;
        let samples = (SAMPLES / self.open.len().max(1)).clamp(least, most);
        let mut all = BTreeMap::<_, Shortfalls>::new();
        let mut sequence = 0..;
        for &site in self.open.keys() {
            let mixture = self.mixture(site);
            let possible = self.classes.possible(&mixture);
            let mut gains: BTreeMap<_, _> = possible.iter().map(|&class| (class, 0.0)).collect();
            let elements = self.sites.elements(site);
            let count = samples.div_ceil(elements.len().max(1));
            for (shape, measure) in &elements {
                for n in sequence.by_ref().take(count) {
                    let class = self.classes.at(&mixture, shape.sample(n));
                    if class != self.own[site] && class != CLASH {
                        *gains.entry(class).or_default() += measure / count as f64;
                        *gains.entry(self.own[site]).or_default() -= measure / count as f64;
                    }
                }
            }
            for (class, gain) in gains {
                all.entry(class).or_default().push((site, gain));
            }
        }
        all.remove(&CLASH);
        all
    }

    /// The pieces of a class are the connected sets of the sites that may hold some of it.
    fn wrong_piece(&mut self, class: usize, shortfalls: &Shortfalls) -> Option<Fault> {
        let mut touched: Vec<_> = self.own.iter().map(|&own| own == class).collect();
        for &(site, _) in shortfalls {
            touched[site] = true;
        }
        let components = self.adjacency.components(&touched);
        let mut measures = vec![0.0; touched.len()];
        for site in (0..touched.len()).filter(|&site| self.own[site] == class) {
            measures[components[site]] += self.adjacency.measures[site];
        }
        let mut pieces = BTreeMap::<_, Shortfalls>::new();
        for &(site, shortfall) in shortfalls {
            (pieces.entry(components[site]).or_default()).push((site, shortfall));
        }
        let name = match class {
            REST => "a piece of what the groups leave",
            _ => "a piece of the group",
        };
        pieces.into_iter().find_map(|(first, piece)| {
            let measure = measures[first];
            let shortfall: f64 = piece.iter().map(|(_, shortfall)| shortfall).sum();
            let &(worst, _) = (piece.iter()).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            if measure > 0.0 {
                let ratio = measure / (measure + shortfall);
                let description = format!("{name} has {ratio:.2} times its true measure");
                return ((ratio - 1.0).abs() > MEASURE_OF_PIECE)
                    .then(|| self.fault(worst, description));
            }
            let site = if shortfall > 0.0 {
                worst
            } else {
                some_of(&piece)
                    .find(|(site, _)| self.holds(*site, class))?
                    .0
            };
            Some(self.fault(site, format!("{name} holds no centroid, and is lost")))
        })
    }

    /// Whether a site is proved to hold some of a class.
    fn holds(&mut self, site: usize, class: usize) -> bool {
        let elements = self.sites.elements(site).into_iter();
        let shapes = elements.filter_map(|(shape, measure)| (measure > 0.0).then_some(shape));
        let mixture = self.mixture(site);
        (self.classes).finds(&mixture, shapes.collect(), &|found| found == class)
    }

    /// The pairs of classes that meet on the mesh, though along most of their contact a third lies
    /// between them. This finds a thin gap that opens into a large piece.
    pub(super) fn false_contacts(&mut self) -> Vec<Fault> {
        let mut contacts = BTreeMap::<_, Vec<_>>::new();
        for &[k, l] in &self.adjacency.pairs {
            let [a, b] = [self.own[k], self.own[l]];
            if a != b {
                (contacts.entry([a.min(b), a.max(b)]).or_default()).push([k, l]);
            }
        }
        let judge = |(classes, pairs): ([usize; 2], Vec<[usize; 2]>)| {
            let parted: Vec<_> = some_of(&pairs)
                .filter_map(|&pair| self.third_between(pair, classes))
                .collect();
            let description = "two parts meet that the formulas keep apart by a thin layer";
            (2 * parted.len() > some_of(&pairs).len())
                .then(|| self.fault(parted[0], description.into()))
        };
        contacts.into_iter().filter_map(judge).collect()
    }

    /// That one of two neighbours in which the line from the centroid to their common face meets a third class.
    fn third_between(&mut self, pair: [usize; 2], classes: [usize; 2]) -> Option<usize> {
        let face = self.sites.meeting_point(pair)?;
        pair.into_iter().find(|&site| {
            let line = Shape::new(1, vec![self.sites.centroid(site), face]);
            let mixture = self.mixture(site);
            (self.classes).finds(&mixture, vec![line], &|class| !classes.contains(&class))
        })
    }
}
