//! Fields on elements, at their last step.
//!
//! From version 3, values lie under field, step, type and profile. Before, they lie under field, type, step and mesh.

use std::ops::Range;

use super::{Reader, children_at, in_order};
use crate::container::Group;
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::raw::RawField;

/// The profile of values that cover all elements of their type.
const NO_PROFILE: &str = "MED_NO_PROFILE_INTERNAL";

/// Values on some elements of one type.
struct Part {
    elements: Range<usize>,
    values: Group,
    profile: String,
}

impl Reader<'_> {
    pub(super) fn read_fields(&mut self) -> Result<()> {
        let profiles = self.file.find(self.root, &["PROFILS"])?;
        for field in children_at(self.file, self.root, &["CHA"])? {
            let attributes = field.attributes()?;
            let parts = match attributes.text("MAI") {
                Some(mesh) if mesh == self.name.trim() => self.parts(&field)?,
                Some(_) => continue,
                None => self.parts_before_version_3(&field)?,
            };
            let name = field.name().trim();
            let components = attributes.integer("NCO").unwrap_or(1).max(1) as usize;
            let mut has_gauss_points = false;
            for part in parts {
                if part
                    .values
                    .attributes()?
                    .integer("NGA")
                    .is_some_and(|points| points > 1)
                {
                    has_gauss_points = true;
                } else {
                    self.read_part(name, components, &part, profiles.as_ref())?;
                }
            }
            if has_gauss_points {
                self.raw.notes.push(format!(
                    "the field `{name}` is left out where it has several values in a cell"
                ));
            }
        }
        Ok(())
    }

    fn note_steps(&mut self, field: &Group, steps: usize) {
        if steps > 1 {
            self.raw.notes.push(format!(
                "the field `{}` is read at the last of its {steps} steps",
                field.name()
            ));
        }
    }

    fn parts(&mut self, field: &Group) -> Result<Vec<Part>> {
        let steps = in_order(self.file.children(field)?)?;
        let mut parts = Vec::new();
        let types = steps
            .last()
            .map(|last| self.file.children(last))
            .transpose()?;
        for of_type in types.unwrap_or_default() {
            let Some(elements) = self.types.get(of_type.name()) else {
                continue;
            };
            for values in self.file.children(&of_type)? {
                parts.push(Part {
                    elements: elements.clone(),
                    profile: values.name().to_owned(),
                    values,
                });
            }
        }
        if !parts.is_empty() {
            self.note_steps(field, steps.len());
        }
        Ok(parts)
    }

    fn parts_before_version_3(&mut self, field: &Group) -> Result<Vec<Part>> {
        let mut steps = Vec::new();
        let mut types = self.file.children(field)?;
        types.retain(|of_type| self.types.contains_key(of_type.name()));
        for of_type in &types {
            steps.extend(self.file.children(of_type)?);
        }
        let mut steps = in_order(steps)?;
        steps.dedup_by(|a, b| a.name() == b.name());
        self.note_steps(field, steps.len());
        let mut parts = Vec::new();
        let Some(last) = steps.last() else {
            return Ok(parts);
        };
        for of_type in &types {
            if let Some(values) = self.file.find(of_type, &[last.name(), self.name])? {
                parts.push(Part {
                    elements: self.types[of_type.name()].clone(),
                    profile: values.attributes()?.text("PFL").unwrap_or_default(),
                    values,
                });
            }
        }
        Ok(parts)
    }

    fn read_part(
        &mut self,
        name: &str,
        components: usize,
        part: &Part,
        profiles: Option<&Group>,
    ) -> Result<()> {
        let first = part.elements.start as u32;
        let elements: Vec<u32> = match part.profile.as_str() {
            "" | NO_PROFILE => (first..part.elements.end as u32).collect(),
            profile => {
                let group = profiles
                    .map(|all| self.file.find(all, &[profile]))
                    .transpose()?;
                let group = group.flatten().ok_or_else(|| {
                    FileError::malformed(format!(
                        "the profile `{profile}` of the field `{name}` is missing"
                    ))
                })?;
                let listed = self.file.required(&group, "PFL")?;
                let positions = listed.positions(part.elements.len(), "element")?;
                positions
                    .into_iter()
                    .map(|position| first + position)
                    .collect()
            }
        };
        let count = elements.len();
        let columns = self.file.required(&part.values, "CO")?;
        let columns = columns.of_len(count.saturating_mul(components))?.reals();
        if count > 0 {
            let row = |element: usize| columns[element..].iter().step_by(count).copied();
            let rows: Vec<f64> = (0..count).flat_map(row).collect();
            let field = FieldData::new(name, components, rows);
            self.raw.fields.push(RawField { elements, field });
        }
        Ok(())
    }
}
