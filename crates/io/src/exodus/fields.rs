//! Attributes and variables of elements, as fields.

use std::ops::Range;

use super::Reader;
use crate::error::{Result, check_rows};
use crate::field::FieldData;
use crate::raw::RawField;

/// What netCDF gives for a real number that was never written, in either precision.
const UNWRITTEN: f64 = 9.969_209_968_386_869e36;

/// The variable and the block, from 0, of an array such as `vals_elem_var2eb1`.
fn variable_and_block(array: &str) -> Option<(usize, usize)> {
    let (variable, block) = array.strip_prefix("vals_elem_var")?.split_once("eb")?;
    let index = |digits: &str| digits.parse::<usize>().ok()?.checked_sub(1);
    Some((index(variable)?, index(block)?))
}

/// The name at a position, or else one such as `attribute_1`.
fn name_at(names: &[String], index: usize, kind: &str) -> String {
    let name = names.get(index).filter(|name| !name.is_empty());
    name.cloned()
        .unwrap_or_else(|| format!("{kind}_{}", index + 1))
}

impl Reader<'_> {
    fn add_field(&mut self, name: String, elements: Range<usize>, values: Vec<f64>) -> Result<()> {
        /// What a part of a field counts for beside its values and name.
        const OVERHEAD: usize = 16;
        self.budget.spend(OVERHEAD + name.len())?;
        let what = format!("the field `{name}`");
        check_rows(&what, values.len(), elements.len(), "elements in its block")?;
        let (elements, values): (Vec<u32>, Vec<f64>) = (elements.map(|element| element as u32))
            .zip(values)
            .filter(|&(_, value)| value != UNWRITTEN)
            .unzip();
        let field = FieldData::scalars(name, values);
        self.raw.fields.push(RawField { elements, field });
        Ok(())
    }

    pub(super) fn read_attributes(&mut self) -> Result<()> {
        for index in 1..=self.blocks.len() {
            let elements = self.blocks[index - 1].elements.clone();
            if elements.is_empty() {
                continue;
            }
            let Some(table) = self.file.optional(&format!("attrib{index}"))? else {
                continue;
            };
            let width = table.width();
            let values = table.of_len(width.saturating_mul(elements.len()))?.reals();
            let names = self.names(&format!("attrib_name{index}"))?;
            for column in 0..width {
                let values = values[column..].iter().step_by(width).copied().collect();
                self.add_field(
                    name_at(&names, column, "attribute"),
                    elements.clone(),
                    values,
                )?;
            }
        }
        Ok(())
    }

    /// Reads the last time step. The truth table says which blocks have which variables.
    pub(super) fn read_variables(&mut self) -> Result<()> {
        let file = self.file;
        let mut arrays: Vec<_> = (file.variable_names().into_iter())
            .filter_map(|array| Some((variable_and_block(array)?, array)))
            .collect();
        arrays.sort_unstable();
        let steps = arrays
            .iter()
            .filter_map(|(_, array)| file.rows(array))
            .max();
        let Some(last) = steps.and_then(|steps| steps.checked_sub(1)) else {
            return Ok(());
        };
        let names = self.names("name_elem_var")?;
        let truth = file.optional("elem_var_tab")?;
        let width = truth.as_ref().map_or(1, |table| table.width());
        let truth = truth.map_or_else(Vec::new, |table| table.integers());
        for ((variable, block), array) in arrays {
            let flag = truth
                .chunks(width)
                .nth(block)
                .and_then(|row| row.get(variable));
            let elements = self
                .blocks
                .get(block)
                .map_or(0..0, |own| own.elements.clone());
            if flag == Some(&0) || elements.is_empty() {
                continue;
            }
            if let Some(values) = file.row(array, last)? {
                self.add_field(name_at(&names, variable, "variable"), elements, values)?;
            }
        }
        if last > 0 {
            self.raw.notes.push(format!(
                "element variables are read at the last of {} time steps",
                last + 1
            ));
        }
        Ok(())
    }
}
