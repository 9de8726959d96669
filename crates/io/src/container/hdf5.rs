//! HDF5 files in memory, with bounds on the work and the memory that the library may spend on them.
//!
//! The library is given no way to open other files, so external links and data are never followed.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hdf5_reader::error::Error;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::datatype::StringSize;
use hdf5_reader::messages::filter_pipeline::{FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE};
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::storage::{Storage, StorageBuffer};
use hdf5_reader::{Attribute, Dataset, Datatype, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem};

use super::{Array, Budget, name_in};
use crate::error::{FileError, Result};
use crate::scalar::{ByteOrder, Scalar};

pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Deflate shrinks data by no more than this factor, so a larger array cannot be in the file.
const BEST_COMPRESSION: u64 = 1032;
/// Writers choose chunks of up to this size even for an array of a few values.
const USUAL_CHUNK: u64 = 16 << 20;
/// The library may read each byte this many times. It reads ahead, and returns to its heaps, but far less than this.
const MOST_PASSES: u64 = 1024;
/// The least that a read counts for, in bytes, so that many small ones end too.
const LEAST_READ: u64 = 256;
/// The filters that are in common use. The decoders of the others take their sizes from the file.
const FILTERS: [u16; 3] = [FILTER_DEFLATE, FILTER_SHUFFLE, FILTER_FLETCHER32];

fn damaged(cause: impl Display) -> FileError {
    FileError::malformed(format!("the HDF5 file is cut short or damaged: {cause}"))
}

/// Bytes that can be read only so often. This ends any walk through structures that refer to each other in a circle.
struct Metered {
    bytes: Arc<[u8]>,
    read: AtomicU64,
}

impl Storage for Metered {
    fn len(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_range(&self, offset: u64, len: usize) -> std::result::Result<StorageBuffer, Error> {
        let start = usize::try_from(offset).map_err(|_| Error::OffsetOutOfBounds(offset))?;
        let buffer = StorageBuffer::from_shared(self.bytes.clone(), start, len)?;
        if self.read.fetch_add(LEAST_READ.max(len as u64), Relaxed) > MOST_PASSES * self.len() {
            return Err(Error::Other(
                "its parts refer to each other without end".into(),
            ));
        }
        Ok(buffer)
    }
}

pub(crate) struct Hdf5<'a> {
    file: Hdf5File,
    pub(crate) budget: &'a Budget,
    /// The most bytes that an array of this file can have.
    largest: u64,
}

/// A group, with its members listed.
pub(crate) struct Group {
    path: String,
    own: hdf5_reader::group::Group,
    groups: BTreeMap<String, hdf5_reader::group::Group>,
    pub(super) arrays: BTreeMap<String, Dataset>,
}

pub(crate) struct Attributes(Vec<Attribute>);

/// The type of the numbers or characters in a value.
fn scalar_of(datatype: &Datatype) -> Option<(Scalar, ByteOrder)> {
    let (scalar, order) = match *datatype {
        Datatype::FixedPoint {
            size: size @ (1 | 2 | 4 | 8),
            signed,
            byte_order,
        } => {
            let kind = if signed {
                Scalar::Signed
            } else {
                Scalar::Unsigned
            };
            (kind(size.into()), byte_order)
        }
        Datatype::FloatingPoint {
            size: size @ (4 | 8),
            byte_order,
        } => (Scalar::Float(size.into()), byte_order),
        Datatype::String {
            size: StringSize::Fixed(_),
            ..
        } => return Some((Scalar::Unsigned(1), ByteOrder::Little)),
        Datatype::Array { ref base, .. } => return scalar_of(base),
        _ => return None,
    };
    Some(match order {
        hdf5_reader::ByteOrder::LittleEndian => (scalar, ByteOrder::Little),
        hdf5_reader::ByteOrder::BigEndian => (scalar, ByteOrder::Big),
    })
}

impl<'a> Hdf5<'a> {
    pub(super) fn open(bytes: &[u8], budget: &'a Budget) -> Result<Self> {
        let size = bytes.len() as u64;
        crate::limits::require_memory(size)?;
        let largest = size.saturating_mul(BEST_COMPRESSION);
        let chunk = largest.max(USUAL_CHUNK).min(budget.limits.bytes);
        let options = OpenOptions::default()
            .with_chunk_cache_bytes(0)
            .with_max_chunk_bytes(usize::try_from(chunk).unwrap_or(usize::MAX))
            .with_max_read_bytes(usize::try_from(largest).unwrap_or(usize::MAX))
            .with_max_object_header_bytes(bytes.len());
        let storage = Arc::new(Metered {
            bytes: bytes.into(),
            read: AtomicU64::new(0),
        });
        let file = Hdf5File::from_storage_with_options(storage, options).map_err(damaged)?;
        let end = file.superblock().eof_address;
        if end > size {
            return Err(damaged(format!("it has {size} bytes of {end}")));
        }
        Ok(Self {
            file,
            budget,
            largest,
        })
    }

    pub(super) fn root(&self) -> Result<Group> {
        self.list(String::new(), self.file.root_group().map_err(damaged)?)
    }

    fn list(&self, path: String, own: hdf5_reader::group::Group) -> Result<Group> {
        /// What an open member counts for, in values. Many links may lead to one large group.
        const MEMBER: usize = 32;
        let (groups, arrays) = own.members().map_err(damaged)?;
        self.budget
            .spend(MEMBER * (1 + groups.len() + arrays.len()))?;
        Ok(Group {
            path,
            own,
            groups: (groups.into_iter())
                .map(|group| (group.name().to_owned(), group))
                .collect(),
            arrays: (arrays.into_iter())
                .map(|array| (array.name().to_owned(), array))
                .collect(),
        })
    }

    /// The group at the end of a path of names, if there is one.
    pub(crate) fn find(&self, parent: &Group, path: &[&str]) -> Result<Option<Group>> {
        let Some((&name, rest)) = path.split_first() else {
            return Ok(None);
        };
        let Some(child) = parent.groups.get(name) else {
            return Ok(None);
        };
        let child = self.list(format!("{}/{name}", parent.path), child.clone())?;
        match rest {
            [] => Ok(Some(child)),
            _ => self.find(&child, rest),
        }
    }

    /// The groups in a group, by name.
    pub(crate) fn children(&self, parent: &Group) -> Result<Vec<Group>> {
        let open = |name| self.find(parent, &[name]).transpose();
        parent.group_names().filter_map(open).collect()
    }

    pub(crate) fn optional(&self, group: &Group, name: &str) -> Result<Option<Array<'static>>> {
        let Some(dataset) = group.arrays.get(name) else {
            return Ok(None);
        };
        let name = group.path_of(name);
        let (scalar, order) = scalar_of(dataset.dtype()).ok_or_else(|| {
            FileError::unsupported(format!(
                "the array `{name}` holds neither numbers nor letters"
            ))
        })?;
        let size = dataset.raw_byte_len().map_err(damaged)?;
        self.check(dataset, size as u64)?;
        self.budget.spend(size / scalar.size())?;
        let bytes = match size {
            0 => Vec::new(),
            _ => dataset.read_raw_bytes().map_err(damaged)?,
        };
        Ok(Some(Array {
            name,
            shape: dataset.shape().to_vec(),
            scalar,
            order,
            bytes: bytes.into(),
        }))
    }

    pub(crate) fn required(&self, group: &Group, name: &str) -> Result<Array<'static>> {
        self.optional(group, name)?.ok_or_else(|| {
            FileError::malformed(format!("the array `{}` is missing", group.path_of(name)))
        })
    }

    /// A row of a table of real numbers. The caller has checked that it exists.
    pub(super) fn row(&self, dataset: &Dataset, row: u64) -> Result<Vec<f64>> {
        let (
            &[_, width @ (1..)],
            &Datatype::FloatingPoint {
                size: size @ (4 | 8),
                ..
            },
        ) = (dataset.shape(), dataset.dtype())
        else {
            return Err(damaged(format!(
                "`{}` is no table of real numbers",
                dataset.name()
            )));
        };
        self.check(dataset, dataset.raw_byte_len().map_err(damaged)? as u64)?;
        self.budget.spend(width as usize)?;
        let mut slice = SliceInfo::all(2);
        slice.selections[0] = SliceInfoElem::Index(row);
        Ok(if size == 4 {
            let values = dataset.read_slice::<f32>(&slice).map_err(damaged)?;
            values.iter().map(|&value| value.into()).collect()
        } else {
            let values = dataset.read_slice::<f64>(&slice).map_err(damaged)?;
            values.iter().copied().collect()
        })
    }

    /// Checks the way in which an array of `size` bytes is stored, before the library computes with it.
    fn check(&self, dataset: &Dataset, size: u64) -> Result<()> {
        let name = dataset.name();
        let shape = dataset.shape();
        let misfit = || {
            Err(damaged(format!(
                "the sizes of `{name}` contradict each other"
            )))
        };
        let bounds = dataset.max_dims().unwrap_or(shape);
        if size > self.largest || shape.iter().zip(bounds).any(|(size, bound)| size > bound) {
            return misfit();
        }

        let header = self
            .file
            .get_or_parse_header(dataset.address())
            .map_err(damaged)?;
        for message in &header.messages {
            match message {
                HdfMessage::DataLayout(message) => match &message.layout {
                    DataLayout::Chunked { dims, .. } => {
                        if shape.is_empty() || dims.len() != shape.len() || dims.contains(&0) {
                            return misfit();
                        }
                        // The library lists the chunks, of which the file cannot hold more than it has bytes.
                        let along = |(size, &chunk): (&u64, &u32)| size.div_ceil(chunk.into());
                        let chunks = shape
                            .iter()
                            .zip(dims)
                            .map(along)
                            .fold(1, u64::saturating_mul);
                        if chunks > self.largest / BEST_COMPRESSION {
                            return misfit();
                        }
                    }
                    DataLayout::Compact { data } if data.len() as u64 != size => return misfit(),
                    _ => {}
                },
                // A pipeline has a bit for each filter in a mask of 32, which the library shifts unchecked.
                HdfMessage::FilterPipeline(pipeline)
                    if pipeline.filters.len() > FILTERS.len()
                        || pipeline
                            .filters
                            .iter()
                            .any(|own| !FILTERS.contains(&own.id)) =>
                {
                    return Err(FileError::unsupported(format!(
                        "the array `{name}` is compressed, but not with deflate: \
                         unpack the file with `h5repack -f NONE`"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Group {
    pub(crate) fn name(&self) -> &str {
        self.own.name()
    }

    /// The place of a member, for messages.
    pub(crate) fn path_of(&self, member: &str) -> String {
        match self.path.as_str() {
            "" => member.to_owned(),
            path => format!("{path}/{member}"),
        }
    }

    pub(crate) fn has(&self, member: &str) -> bool {
        self.groups.contains_key(member) || self.arrays.contains_key(member)
    }

    pub(crate) fn group_names(&self) -> impl Iterator<Item = &str> {
        self.groups.keys().map(String::as_str)
    }

    pub(crate) fn attributes(&self) -> Result<Attributes> {
        self.own.attributes().map(Attributes).map_err(damaged)
    }

    pub(crate) fn attributes_of(&self, array: &str) -> Attributes {
        Attributes(
            self.arrays
                .get(array)
                .map(Dataset::attributes)
                .unwrap_or_default(),
        )
    }
}

/// These decode the bytes themselves, since the library's methods reserve memory for the count that the file claims.
impl Attributes {
    fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    pub(crate) fn integer(&self, name: &str) -> Option<i64> {
        let attribute = self.get(name)?;
        let (scalar, order) = scalar_of(&attribute.datatype)?;
        Some(scalar.integer(attribute.raw_data.get(..scalar.size())?, order))
    }

    pub(crate) fn text(&self, name: &str) -> Option<String> {
        Some(name_in(&self.get(name)?.raw_data))
    }
}
