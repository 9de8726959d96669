//! One number of a coefficient, as the subdivision sees it.

use std::array::from_fn;

use polyflux_mesh::{Mesh, Point, Vector};

use super::adaptive::Function;
use super::cut::Verdict;
use super::polytope::Coordinates;
use crate::problem::{Coefficient, Enclosure, Extent, Time, Value};
use crate::site::Site;

/// The subdivision works in up to this many dimensions.
const DIMENSIONS: usize = 3;

pub(super) fn coordinates<const D: usize>(vector: &Vector<D>) -> Coordinates {
    let given = vector.as_slice();
    from_fn(|i| if i < D { given[i] } else { 0.0 })
}

pub(super) fn point<const D: usize>(x: Coordinates) -> Point<D> {
    Point::from(from_fn::<f64, D, _>(|i| if i < 3 { x[i] } else { 0.0 }))
}

/// A real function that is read off a coefficient, such as the normal component of a flux.
pub(crate) trait Datum<const D: usize>: Sync {
    /// The coefficient's name.
    fn key(&self) -> &str;

    fn depends_on_time(&self) -> bool;

    /// The laws that are functions with enclosures.
    fn enclosed_laws(&self) -> Vec<usize>;

    /// Whether some law is a function that can only be sampled.
    fn has_sampled_law(&self) -> bool;

    fn law_at(&self, site: Site) -> usize;

    /// What the enclosure of a law tells. A law without one counts as smooth.
    fn verdict(&self, law: usize, extent: &Extent<D>) -> Verdict;

    /// The values at some points of a site. They are not checked.
    fn values(&self, site: Site, points: &[Point<D>], time: Time) -> Vec<f64>;
}

/// A [`Datum`] made of a coefficient and two functions.
pub(crate) struct Reading<'a, T, const D: usize> {
    pub mesh: &'a Mesh<D>,
    pub coefficient: &'a Coefficient<T, D>,
    /// The number that is read off a value at a site.
    pub value: &'a (dyn Fn(Site, T) -> f64 + Sync),
    /// The roughness of that number.
    pub roughness: fn(&Enclosure<T, D>) -> f64,
}

impl<'a, const D: usize> Reading<'a, f64, D> {
    /// The coefficient itself.
    pub(crate) fn of(coefficient: &'a Coefficient<f64, D>, mesh: &'a Mesh<D>) -> Self {
        Self {
            mesh,
            coefficient,
            value: &|_, value| value,
            roughness: Enclosure::roughness,
        }
    }
}

impl<T: Value, const D: usize> Datum<D> for Reading<'_, T, D> {
    fn key(&self) -> &str {
        self.coefficient.key()
    }

    fn depends_on_time(&self) -> bool {
        self.coefficient.depends_on_time()
    }

    fn enclosed_laws(&self) -> Vec<usize> {
        let laws = self.coefficient.functions();
        let enclosed = laws.filter(|&(_, is_enclosed)| is_enclosed && D <= DIMENSIONS);
        enclosed.map(|(law, _)| law).collect()
    }

    fn has_sampled_law(&self) -> bool {
        self.coefficient.functions().count() > self.enclosed_laws().len()
    }

    fn law_at(&self, site: Site) -> usize {
        self.coefficient.law_index(site.cell(self.mesh))
    }

    fn verdict(&self, law: usize, extent: &Extent<D>) -> Verdict {
        let Some(enclosure) = self.coefficient.enclosure_of_function(law, extent) else {
            return Verdict::default();
        };
        let roughness = (self.roughness)(&enclosure);
        Verdict {
            roughness: if roughness >= 0.0 {
                roughness
            } else {
                f64::INFINITY
            },
            is_constant: enclosure.lower() == enclosure.upper(),
            normal: (enclosure.cut).map_or([0.0; 3], |cut| coordinates(&cut.normal)),
            band: enclosure.cut.and_then(|cut| cut.band),
        }
    }

    fn values(&self, site: Site, points: &[Point<D>], time: Time) -> Vec<f64> {
        let values = (self.coefficient).unchecked_values(site.cell(self.mesh), points, time);
        values.into_iter().map(|v| (self.value)(site, v)).collect()
    }
}

/// A datum at an instant.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a, const D: usize> {
    pub datum: &'a dyn Datum<D>,
    pub instant: f64,
}

impl<const D: usize> Snapshot<'_, D> {
    pub(super) fn verdict_of(&self, law: usize, extent: Extent<D>) -> Verdict {
        (self.datum).verdict(law, &extent.during(self.instant, self.instant))
    }
}

impl<const D: usize> Function for Snapshot<'_, D> {
    fn verdict(&self, site: Site, corners: &[Coordinates]) -> Verdict {
        let corners: Vec<_> = corners.iter().map(|&x| point(x)).collect();
        self.verdict_of(self.datum.law_at(site), Extent::hull(&corners))
    }

    fn values(&self, site: Site, points: &[Coordinates]) -> Vec<f64> {
        let points: Vec<_> = points.iter().map(|&x| point(x)).collect();
        self.datum.values(site, &points, self.instant.into())
    }
}
