//! `[interface.*]`, and the periodic and floating conditions of `[boundary.*]`.

use polyflux_core::{Condition, Interface, Problem, Surface};
use polyflux_mesh::{CellId, FaceId, Mesh, Place};

use super::axes::formula_in;
use super::cell_fields::CellFields;
use super::file::Case;
use super::groups::{DEFAULT, NEAR_CORNER, face_ids, names, require_group};
use super::keys::{CONDITIONS, INTERFACE_LAWS};
use super::problem::ProblemReader;
use crate::document::Entry;
use crate::error::{CaseError, Result};

impl Case {
    /// Adds each interface with a `where` to the mesh as a group, and checks the names of the others.
    pub(super) fn add_interfaces<const D: usize>(&self, mut mesh: Mesh<D>) -> Result<Mesh<D>> {
        for interface in self.groups("interface") {
            match interface.one_of(&["between", "where"])? {
                None => require_group(interface, "face", names(mesh.face_groups()))?,
                Some(between) if between.is("between") => {
                    for (region, name) in between.items().iter().zip(regions(between)?) {
                        require_name(region, &name, "cell", &names(mesh.cell_groups()))?;
                    }
                }
                Some(test) => {
                    let inner = mesh.faces().filter(|face| !face.is_boundary());
                    let (faces, centroids): (Vec<_>, Vec<_>) =
                        inner.map(|face| (face.id(), face.centroid())).unzip();
                    // A face between two cells has the fields of neither.
                    let fields = CellFields::default();
                    let chosen = self.select(
                        test,
                        "inner face",
                        &centroids,
                        &mesh.axes(),
                        fields,
                        &CellId::new,
                    )?;
                    let chosen = face_ids(chosen, &faces);
                    if test.as_function().is_none() {
                        self.require_along(test, &mesh, &chosen)?;
                    }
                    mesh = mesh
                        .with_face_group(&interface.name, chosen)
                        .map_err(|error| test.blame(error))?;
                }
            }
        }
        Ok(mesh)
    }

    /// Refuses a `where` that holds only in the middle of a face, which then runs across its surface.
    fn require_along<const D: usize>(
        &self,
        test: &Entry,
        mesh: &Mesh<D>,
        faces: &[FaceId],
    ) -> Result<()> {
        let formula = formula_in(test, &self.parameters, &mesh.axes())?;
        for face in faces.iter().map(|&face| mesh.face(face)) {
            let centre = face.centroid();
            let mut ends = face.points().map(|x| centre + NEAR_CORNER * (x - centre));
            if ends.all(|x| formula.value(x.coords.as_slice(), 0.0) == 0.0) {
                let message = format!(
                    "this holds only in the middle of the face at {}, which runs across the surface",
                    Place::from(centre)
                );
                let help =
                    "use a mesh with faces along the interface, or give two regions in `between`";
                return Err(test.error(message).with_help(help));
            }
        }
        Ok(())
    }

    /// Checks that the partner of each periodic boundary is a group or a side of the box.
    pub(super) fn check_partners<const D: usize>(&self, mesh: &Mesh<D>) -> Result<()> {
        for boundary in self.groups("boundary") {
            let Some(partner) = periodic(boundary)? else {
                match boundary.get("jump") {
                    Some(jump) if boundary.get("periodic").is_none() => {
                        return Err(jump.error("this goes with `periodic`"));
                    }
                    _ => continue,
                }
            };
            let name = partner.label()?;
            if boundary.is(DEFAULT) || name == boundary.name {
                return Err(partner.error("this needs two different boundaries, each with a name"));
            }
            let known = [mesh.face_groups(), &mesh.box_sides()].concat();
            require_name(partner, &name, "face", &names(&known))?;
        }
        Ok(())
    }

    /// The partner of a periodic boundary, by name.
    pub(super) fn partner_of(&self, boundary: &Entry) -> Result<Option<String>> {
        periodic(boundary)?.map(Entry::label).transpose()
    }

    /// Whether a boundary needs no condition of its own, being the partner of a periodic one. Two
    /// that name each other make one pair, which the first with a `jump` stands for.
    pub(super) fn is_partner(&self, boundary: &Entry) -> Result<bool> {
        let mut is_earlier = true;
        for other in self.groups("boundary") {
            is_earlier &= other.name != boundary.name;
            if self.partner_of(other)?.as_ref() != Some(&boundary.name) {
                continue;
            }
            if self.partner_of(boundary)?.as_ref() != Some(&other.name) {
                if boundary.one_of(&CONDITIONS)?.is_none() {
                    return Ok(true);
                }
                let message = format!("`{}` has a condition of its own", boundary.name);
                return Err((other.require("periodic")?.error(message))
                    .with_help("the partner of a periodic boundary takes no other condition"));
            }
            return match [boundary, other].map(|side| side.get("jump")) {
                [Some(own), Some(others)] => {
                    self.require_opposite(own, others).map(|()| is_earlier)
                }
                [None, None] => Ok(is_earlier),
                [own, _] => Ok(own.is_none()),
            };
        }
        Ok(false)
    }

    fn require_opposite(&self, jump: &Entry, other: &Entry) -> Result<()> {
        match [jump, other].map(|entry| entry.number(&self.parameters)) {
            [Ok(a), Ok(b)] if a == -b => Ok(()),
            _ => Err(jump
                .error(format!("`{}` gives the jump of this pair too", other.key))
                .with_help("give `periodic` and `jump` on one of the two boundaries only")),
        }
    }
}

/// The `periodic` of a boundary, unless a `--set` has displaced it.
fn periodic(boundary: &Entry) -> Result<Option<&Entry>> {
    Ok((boundary.one_of(&CONDITIONS)?).filter(|condition| condition.is("periodic")))
}

/// The two names of `between`.
fn regions(between: &Entry) -> Result<[String; 2]> {
    match between.items() {
        [first, second] => Ok([first.label()?, second.label()?]),
        _ => Err(between.expected("the names of two regions, such as [\"chip\", \"sink\"]")),
    }
}

fn require_name(entry: &Entry, name: &str, kind: &str, names: &[&str]) -> Result<()> {
    if names.contains(&name) {
        return Ok(());
    }
    let failure = CaseError::input(format!("the mesh has no {kind} group `{name}`"));
    Err(entry.blame(failure.suggest(name, names)))
}

impl<const D: usize> ProblemReader<'_, D> {
    pub(super) fn with_interfaces(&self, mut problem: Problem<D>) -> Result<Problem<D>> {
        for table in self.data.case.groups("interface") {
            let surface = match table.one_of(&["between", "where"])? {
                Some(between) if between.is("between") => {
                    let [first, second] = regions(between)?;
                    Surface::between(first, second)
                }
                _ => table.name.as_str().into(),
            };
            problem = problem.interface(&table.name, surface, self.interface(table)?);
        }
        Ok(problem)
    }

    fn interface(&self, table: &Entry) -> Result<Interface<D>> {
        Ok(match table.one_of(&INTERFACE_LAWS)? {
            None => Interface::default(),
            Some(law) if law.is("resistance") => Interface::resistance(self.scalar(law)?),
            Some(law) if law.is("dirichlet") => Interface::dirichlet(self.value_of_u(law)?),
            Some(law) if law.is_word("exact") => Interface::source_like(self.exact(law)?.flux()?),
            Some(law) => Interface::source(self.scalar(law)?),
        })
    }

    /// The condition of a boundary, if `entry` is its `periodic` or its `floating`.
    pub(super) fn tie(&self, boundary: &Entry, entry: &Entry) -> Result<Option<Condition<D>>> {
        if entry.is("floating") {
            let flux = entry.table(&["flux"])?.require("flux")?;
            return Ok(Some(match flux.is_word("exact") {
                true => Condition::floating_like(self.exact(flux)?.flux()?),
                false => Condition::floating(self.scalar(flux)?),
            }));
        }
        if !entry.is("periodic") {
            return Ok(None);
        }
        let partner = entry.label()?;
        Ok(Some(match boundary.get("jump") {
            None => Condition::periodic(partner, 0.0),
            Some(jump) if jump.is_word("exact") => {
                Condition::periodic_like(partner, self.exact(jump)?.value()?)
            }
            Some(jump) => Condition::periodic(partner, self.scalar(jump)?),
        }))
    }
}
