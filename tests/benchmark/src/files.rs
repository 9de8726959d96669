//! The files that Polyflux and its peers share: little-endian arrays, one after the other.
//!
//! A system holds its numbers of rows and entries (u64), row offsets and columns (u32), values and
//! right-hand side (f64), and families (u8). A mesh of simplices holds its dimension and numbers of
//! vertices and cells (u64), coordinates (f64), and corners (u32).

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};

use polyflux_core::LinearSystem;
use polyflux_solvers::{CsrMatrix, Operator, Structure};

use crate::Result;

struct Reader(BufReader<File>);

impl Reader {
    fn open(path: &str) -> Result<Self> {
        Ok(Self(BufReader::new(
            File::open(path).map_err(|error| format!("{path}: {error}"))?,
        )))
    }

    fn array<T, const N: usize>(
        &mut self,
        len: usize,
        decode: impl Fn([u8; N]) -> T,
    ) -> Result<Vec<T>> {
        let mut bytes = [0; N];
        (0..len)
            .map(|_| Ok(self.0.read_exact(&mut bytes).map(|()| decode(bytes))?))
            .collect()
    }

    fn count(&mut self) -> Result<usize> {
        Ok(self.array(1, u64::from_le_bytes)?[0].try_into()?)
    }
}

/// A symmetric positive definite system.
pub(crate) struct System {
    matrix: CsrMatrix<f64>,
    families: Vec<u8>,
    pub(crate) right_side: Vec<f64>,
}

impl System {
    pub(crate) fn read(path: &str) -> Result<Self> {
        let mut file = Reader::open(path)?;
        let (rows, entries) = (file.count()?, file.count()?);
        let index = |bytes| u32::from_le_bytes(bytes) as usize;
        let (offsets, columns) = (file.array(rows + 1, index)?, file.array(entries, index)?);
        let values = file.array(entries, f64::from_le_bytes)?;
        let matrix = CsrMatrix::try_from_csr_data(rows, rows, offsets, columns, values)?;
        let right_side = file.array(rows, f64::from_le_bytes)?;
        Ok(Self {
            matrix,
            right_side,
            families: file.array(rows, u8::from_le_bytes)?,
        })
    }

    pub(crate) fn write(system: &LinearSystem, path: &str) -> Result<()> {
        let (mut file, matrix) = (BufWriter::new(File::create(path)?), system.matrix());
        for count in [matrix.nrows(), matrix.nnz()] {
            file.write_all(&(count as u64).to_le_bytes())?;
        }
        for &index in matrix.row_offsets().iter().chain(matrix.col_indices()) {
            file.write_all(&u32::try_from(index)?.to_le_bytes())?;
        }
        for value in matrix.values().iter().chain(system.right_side()) {
            file.write_all(&value.to_le_bytes())?;
        }
        file.write_all(system.families())?;
        Ok(file.flush()?)
    }

    pub(crate) fn operator(&self) -> Operator<'_> {
        Operator::new(&self.matrix, Structure::PositiveDefinite).with_families(&self.families)
    }
}

/// The arrays of a mesh of simplices.
pub(crate) struct Simplices {
    pub(crate) dimension: usize,
    pub(crate) coordinates: Vec<f64>,
    pub(crate) corners: Vec<u32>,
}

impl Simplices {
    pub(crate) fn read(path: &str) -> Result<Self> {
        let mut file = Reader::open(path)?;
        let (dimension, vertices, cells) = (file.count()?, file.count()?, file.count()?);
        let coordinates = file.array(dimension * vertices, f64::from_le_bytes)?;
        Ok(Self {
            dimension,
            coordinates,
            corners: file.array((dimension + 1) * cells, u32::from_le_bytes)?,
        })
    }
}
