//! The envelope of a snapshot, and the little-endian fields inside it.

use std::fmt::Display;

use crate::{Error, Result};

const HEADER_SIZE: usize = 20;
const CHECKSUM_SIZE: usize = 4;

/// One kind of snapshot.
pub struct Envelope {
    pub magic: [u8; 8],
    /// The one that is written, and the newest that is read.
    pub version: u32,
    /// What it holds, with its article.
    pub subject: &'static str,
}

pub fn invalid(reason: impl Display) -> Error {
    Error::invalid_snapshot(reason)
}

impl Envelope {
    /// `expected` is a guess at the bytes that `fill` writes.
    pub fn seal(
        &self,
        expected: usize,
        fill: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let mut out =
            Writer(crate::sys::allocation::with_capacity(expected + HEADER_SIZE + CHECKSUM_SIZE)?);
        out.bytes(&self.magic)?.put(self.version)?.put(0u64)?;
        fill(&mut out)?;
        let size = (out.0.len() + CHECKSUM_SIZE) as u64;
        out.0[HEADER_SIZE - 8..HEADER_SIZE].copy_from_slice(&size.to_le_bytes());
        let checksum = crc32fast::hash(&out.0);
        out.put(checksum)?;
        Ok(out.0)
    }

    /// Checks everything but the fields, and allocates nothing.
    pub fn open<'a>(&self, data: &'a [u8]) -> Result<Reader<'a>> {
        let (found, subject) = (data.len(), self.subject);
        if !self.magic.starts_with(&data[..found.min(self.magic.len())]) {
            return Err(invalid(format_args!(
                "these bytes do not begin as that of {subject} does"
            )));
        }
        if found < HEADER_SIZE + CHECKSUM_SIZE {
            return Err(invalid(format_args!("it is truncated, with only {found} bytes")));
        }
        let mut header = Reader(&data[self.magic.len()..]);
        let (version, size) = (header.get::<u32>()?, header.get::<u64>()?);
        let (content, checksum) = data.split_at(found - CHECKSUM_SIZE);
        let reason = if version > self.version {
            let newest = self.version;
            format!("version {version} is newer than {newest}, the newest that this release reads")
        } else if size > found as u64 {
            format!("it is truncated: expected {size} bytes, got {found}")
        } else if size < found as u64 {
            format!("it is damaged, or has bytes after its end: expected {size} bytes, got {found}")
        } else if crc32fast::hash(content).to_le_bytes() != checksum {
            "it is damaged: the checksum does not match".into()
        } else if version == 0 {
            "it is damaged: there is no version 0".into()
        } else {
            return Ok(Reader(&content[HEADER_SIZE..]));
        };
        Err(invalid(reason))
    }
}

/// A number of fixed width.
pub trait Field: Sized {
    type Bytes: AsRef<[u8]> + for<'a> TryFrom<&'a [u8]>;

    fn encode(self) -> Self::Bytes;
    fn decode(bytes: Self::Bytes) -> Self;
}

macro_rules! fields {
    ($($number:ty)*) => {$(
        impl Field for $number {
            type Bytes = [u8; size_of::<$number>()];

            fn encode(self) -> Self::Bytes {
                self.to_le_bytes()
            }

            fn decode(bytes: Self::Bytes) -> Self {
                Self::from_le_bytes(bytes)
            }
        }
    )*};
}

fields!(u8 u16 u32 i32 u64 i64);

#[derive(Default)]
pub struct Writer(Vec<u8>);

impl Writer {
    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub fn reserve(&mut self, size: usize) -> Result<()> {
        self.0.try_reserve(size).map_err(|_| Error::out_of_memory(self.0.len() + size))
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<&mut Self> {
        self.reserve(bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(self)
    }

    #[inline]
    pub fn put(&mut self, field: impl Field) -> Result<&mut Self> {
        self.bytes(field.encode().as_ref())
    }

    /// A length, a count or an address, as a `u32`.
    pub fn size(&mut self, size: usize) -> Result<&mut Self> {
        self.put(u32::try_from(size).map_err(|_| Error::out_of_memory(size))?)
    }

    /// Bytes after their length.
    pub fn blob(&mut self, bytes: &[u8]) -> Result<&mut Self> {
        self.size(bytes.len())?.bytes(bytes)
    }

    /// Which of `all` the value is, as a byte.
    pub fn choice<T: PartialEq>(&mut self, all: &[T], value: T) -> Result<&mut Self> {
        let found = (0u8..).zip(all).find(|(_, each)| **each == value);
        self.put(found.expect("the list is of all values").0)
    }
}

pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// For fields with no envelope.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| invalid("a field runs past its end"))
    }

    #[inline]
    pub fn get<F: Field>(&mut self) -> Result<F> {
        let bytes = self.bytes(size_of::<F::Bytes>())?.try_into();
        Ok(F::decode(bytes.ok().expect("the length is the field's")))
    }

    /// A field that must satisfy `is_valid`. The error calls it `name`.
    pub fn valid<F: Field + Display + Copy>(
        &mut self,
        name: &str,
        is_valid: impl FnOnce(F) -> bool,
    ) -> Result<F> {
        let value = self.get()?;
        if is_valid(value) {
            Ok(value)
        } else {
            Err(invalid(format_args!("{name} cannot be {value}")))
        }
    }

    /// The number of the items that follow, which each take at least `item_size` bytes.
    pub fn count(&mut self, name: &str, item_size: usize, most: usize) -> Result<usize> {
        let most = most.min(self.0.len() / item_size);
        self.valid(name, |count: u32| count as usize <= most).map(|count| count as usize)
    }

    pub fn blob(&mut self) -> Result<&'a [u8]> {
        let size: u32 = self.get()?;
        self.bytes(size as usize)
    }

    pub fn choice<T: Copy>(&mut self, name: &str, all: &[T]) -> Result<T> {
        self.valid(name, |index: u8| usize::from(index) < all.len()).map(|at| all[usize::from(at)])
    }

    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(invalid("bytes follow its last field")) }
    }
}
