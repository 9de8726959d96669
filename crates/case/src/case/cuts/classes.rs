//! The classes into which all tests together divide the domain or its boundary.
//!
//! Two points are of one class if their groups give them the same data. What no group takes is a class too.

use std::collections::BTreeMap;

use polyflux_formula::Formula;

use super::super::keys::CONDITIONS;
use super::shape::{Coordinates, Shape};
use crate::document::Entry;

/// The class that has only the data of `[equation]`, or of the boundary `default`.
pub(super) const REST: usize = 0;

/// The class where two groups give one key. No cell is of it, and tests with a tolerance often have some.
pub(super) const CLASH: usize = 1;

/// A search gives up after this many shapes. One way down to the finest takes up to 160.
const MOST_SHAPES: usize = 512;

/// Each key with the text of its value.
type Data = BTreeMap<String, String>;

/// The `where` of a group.
pub(super) struct Test<'a> {
    pub group: &'a Entry,
    pub entry: &'a Entry,
    pub formula: Formula,
    /// For each cell or face, whether the test holds at its centroid.
    pub is_chosen: Vec<bool>,
    /// The cells or faces in which it may change.
    pub rough: Vec<usize>,
}

/// The tests of one kind, and the classes that they have been seen to make.
pub(super) struct Classes<'a> {
    tests: &'a [Test<'a>],
    /// What each test's group changes.
    changes: Vec<Data>,
    classes: Vec<Data>,
    /// The known results of [`Self::within`].
    steps: BTreeMap<(usize, usize), usize>,
}

/// What is known of the classes in a cell or a face.
#[derive(Clone)]
pub(super) struct Mixture {
    /// The class by the tests that hold all over it.
    pub base: usize,
    /// The tests that may change in it.
    pub open: Vec<usize>,
}

fn data(table: &Entry) -> Data {
    let entries = table.entries().unwrap_or_default().iter();
    let datum = |entry: &Entry| {
        let is_condition = CONDITIONS.contains(&entry.name.as_str());
        let key = if is_condition {
            "condition"
        } else {
            &entry.name
        };
        (key.into(), format!("{} {}", entry.name, entry.spelling()))
    };
    (entries.filter(|entry| !["where", "exact"].contains(&entry.name.as_str())))
        .map(datum)
        .collect()
}

impl<'a> Classes<'a> {
    /// `rest` is the table that holds where no group does.
    pub(super) fn new(tests: &'a [Test<'a>], rest: Option<&Entry>) -> Self {
        let rest = rest.map(data).unwrap_or_default();
        let change = |test: &Test| {
            let mut change = data(test.group);
            change.retain(|key, value| rest.get(key) != Some(value));
            change
        };
        Self {
            tests,
            changes: tests.iter().map(change).collect(),
            classes: vec![Data::new(); 2],
            steps: BTreeMap::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.classes.len()
    }

    /// Whether a test's group has other data than the rest.
    pub(super) fn matters(&self, test: usize) -> bool {
        !self.changes[test].is_empty()
    }

    /// What a class becomes where one more test holds.
    pub(super) fn within(&mut self, class: usize, test: usize) -> usize {
        if let Some(&known) = self.steps.get(&(class, test)) {
            return known;
        }
        let mut data = self.classes[class].clone();
        let clashes = self.changes[test].iter().any(|(key, value)| {
            (data.insert(key.clone(), value.clone())).is_some_and(|old| old != *value)
        });
        let next = if clashes || class == CLASH {
            CLASH
        } else if let Some(known) = self.classes.iter().position(|other| *other == data) {
            known
        } else {
            self.classes.push(data);
            self.len() - 1
        };
        self.steps.insert((class, test), next);
        next
    }

    /// The class at a point of a mixture.
    pub(super) fn at(&mut self, mixture: &Mixture, point: Coordinates) -> usize {
        let tests = self.tests;
        (mixture.open.iter())
            .filter(|&&test| tests[test].formula.value(&point, 0.0) == 1.0)
            .fold(mixture.base, |class, &test| self.within(class, test))
    }

    /// The classes that a mixture may hold, in order.
    pub(super) fn possible(&mut self, mixture: &Mixture) -> Vec<usize> {
        let mut classes = vec![mixture.base];
        for &test in &mixture.open {
            for i in 0..classes.len().min(MOST_SHAPES) {
                classes.push(self.within(classes[i], test));
            }
            classes.sort_unstable();
            classes.dedup();
        }
        classes.retain(|&class| class != CLASH);
        classes
    }

    /// The mixture in a part of a cell or a face.
    fn narrowed(&mut self, mixture: &Mixture, shape: &Shape) -> Mixture {
        let mut base = mixture.base;
        let mut open = Vec::new();
        for &test in &mixture.open {
            match shape.verdict(&self.tests[test].formula) {
                Some(true) => base = self.within(base, test),
                Some(false) => {}
                None => open.push(test),
            }
        }
        Mixture { base, open }
    }

    /// Whether some part of the shapes is proved to be of a wanted class.
    ///
    /// The search goes depth first along the outlines, since a thin or small piece lies next to one.
    pub(super) fn finds(
        &mut self,
        mixture: &Mixture,
        shapes: Vec<Shape>,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> bool {
        let mut budget = MOST_SHAPES + shapes.len();
        let mut pending = vec![(mixture.clone(), shapes)];
        while let Some((mixture, shapes)) = pending.pop() {
            for shape in shapes.into_iter().take(budget) {
                budget -= 1;
                let mixture = self.narrowed(&mixture, &shape);
                if self.possible(&mixture).into_iter().any(is_wanted) {
                    if mixture.open.is_empty() {
                        return true;
                    }
                    pending.push((mixture, shape.parts()));
                }
            }
        }
        false
    }
}
