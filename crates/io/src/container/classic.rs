//! netCDF's classic, 64-bit offset and CDF-5 forms: a header, and then plain big-endian arrays.

use std::collections::BTreeMap;
use std::fmt::Display;

use netcdf_reader::classic::data::compute_record_stride;
use netcdf_reader::classic::header::parse_header;
use netcdf_reader::{NcAttrValue, NcFormat, NcType, NcVariable};

use super::{Array, Budget, name_in};
use crate::error::{FileError, Result};
use crate::scalar::{ByteOrder, Scalar};

/// netCDF's own bound on the length of a name.
const LONGEST_NAME: usize = 256;

pub(crate) struct Classic<'a> {
    bytes: &'a [u8],
    budget: &'a Budget,
    pub(super) dimensions: BTreeMap<String, u64>,
    pub(super) variables: BTreeMap<String, NcVariable>,
    /// The bytes from one time step of a variable to the next.
    stride: u64,
}

pub(super) fn format_of(bytes: &[u8]) -> Option<NcFormat> {
    match bytes.strip_prefix(b"CDF")?.first()? {
        1 => Some(NcFormat::Classic),
        2 => Some(NcFormat::Offset64),
        5 => Some(NcFormat::Cdf5),
        _ => None,
    }
}

fn damaged(cause: impl Display) -> FileError {
    FileError::malformed(format!("the netCDF file is cut short or damaged: {cause}"))
}

/// Checks the start of the header. The library copies a dimension's name at each use, so that long names would take
/// quadratic memory; and it finds no time steps in a file that leaves their number open.
fn check_dimensions(bytes: &[u8], format: NcFormat) -> Option<()> {
    let width = if format == NcFormat::Cdf5 { 8 } else { 4 };
    let count_at = |at: usize| {
        let count = Scalar::Signed(width).integer(bytes.get(at..at + width)?, ByteOrder::Big);
        usize::try_from(count).ok()
    };
    let _time_steps = count_at(4)?;
    let mut at = 8 + 2 * width;
    for _ in 0..count_at(8 + width)? {
        let length = count_at(at).filter(|&length| length <= LONGEST_NAME)?;
        at += length.next_multiple_of(4) + 2 * width;
    }
    Some(())
}

fn scalar_of(variable: &NcVariable) -> Scalar {
    match variable.dtype {
        NcType::Byte => Scalar::Signed(1),
        NcType::Short => Scalar::Signed(2),
        NcType::Int => Scalar::Signed(4),
        NcType::Int64 => Scalar::Signed(8),
        NcType::UShort => Scalar::Unsigned(2),
        NcType::UInt => Scalar::Unsigned(4),
        NcType::UInt64 => Scalar::Unsigned(8),
        NcType::Float => Scalar::Float(4),
        NcType::Double => Scalar::Float(8),
        _ => Scalar::Unsigned(1),
    }
}

pub(super) fn shape_of(variable: &NcVariable) -> Vec<u64> {
    variable.dimensions.iter().map(|axis| axis.size).collect()
}

/// The rows in which a variable is stored: its time steps, or else one.
fn records_of(variable: &NcVariable) -> u64 {
    match variable.dimensions.first() {
        Some(time) if variable.is_record_var => time.size,
        _ => 1,
    }
}

impl<'a> Classic<'a> {
    pub(super) fn open(bytes: &'a [u8], format: NcFormat, budget: &'a Budget) -> Result<Self> {
        check_dimensions(bytes, format).ok_or_else(|| damaged("its dimensions cannot be read"))?;
        let header = parse_header(bytes, format).map_err(damaged)?;
        let file = Self {
            bytes,
            budget,
            stride: compute_record_stride(&header.variables).map_err(damaged)?,
            dimensions: (header.dimensions.into_iter())
                .map(|axis| (axis.name, axis.size))
                .collect(),
            variables: (header.variables.into_iter())
                .map(|variable| (variable.name.clone(), variable))
                .collect(),
        };
        for variable in file.variables.values() {
            if let Some(last) = records_of(variable).checked_sub(1) {
                file.record(variable, last)?;
            }
        }
        Ok(file)
    }

    fn record(&self, variable: &NcVariable, record: u64) -> Result<&'a [u8]> {
        let find = || {
            let size = (variable.dimensions.iter())
                .skip(variable.is_record_var.into())
                .try_fold(scalar_of(variable).size() as u64, |size, axis| {
                    size.checked_mul(axis.size)
                })?;
            let start = (self.stride.checked_mul(record)?).checked_add(variable.data_offset)?;
            let rest = self.bytes.get(usize::try_from(start).ok()?..)?;
            rest.get(..usize::try_from(size).ok()?)
        };
        find().ok_or_else(|| damaged(format!("`{}` reaches beyond its end", variable.name)))
    }

    /// A whole variable, or one row of a table.
    pub(super) fn read(&self, variable: &NcVariable, row: Option<u64>) -> Result<Array<'a>> {
        let scalar = scalar_of(variable);
        let shape = shape_of(variable);
        let spend = |bytes: &'a [u8]| {
            let values = (bytes.len() / scalar.size()).max(1);
            self.budget.spend(values).map(|()| bytes)
        };
        let bytes = match (row, variable.is_record_var) {
            (Some(row), true) => spend(self.record(variable, row)?)?.into(),
            (Some(row), false) => {
                let whole = self.record(variable, 0)?;
                let rows = shape.first().map_or(1, |&rows| rows.max(1));
                let mut rows = whole.chunks((whole.len() / rows as usize).max(1));
                spend(rows.nth(row as usize).unwrap_or_default())?.into()
            }
            (None, false) => spend(self.record(variable, 0)?)?.into(),
            // An unlimited dimension is time, or else stands for a size of 0.
            (None, true) if self.stride == 0 => Vec::new().into(),
            (None, true) => {
                let mut bytes = Vec::new();
                for record in 0..records_of(variable) {
                    bytes.extend_from_slice(spend(self.record(variable, record)?)?);
                }
                bytes.into()
            }
        };
        Ok(Array {
            name: variable.name.clone(),
            shape,
            scalar,
            order: ByteOrder::Big,
            bytes,
        })
    }

    pub(super) fn text(&self, variable: &str, attribute: &str) -> Option<String> {
        let attributes = &self.variables.get(variable)?.attributes;
        match &attributes.iter().find(|own| own.name == attribute)?.value {
            NcAttrValue::Chars(text) => Some(name_in(text.as_bytes())),
            _ => None,
        }
    }
}
