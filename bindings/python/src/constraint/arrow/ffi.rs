//! The structures of Arrow's C data and stream interfaces, taken from Python's capsules.
//!
//! The interface gives no sizes for its buffers, so its producer is trusted as any C extension is.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

use flux_vm_core::Error;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::exception::Outcome;
use crate::shutdown;

#[repr(C)]
pub struct ArrowSchema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const ArrowSchema,
    dictionary: *const ArrowSchema,
    release: Option<unsafe extern "C" fn(*mut ArrowSchema)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const ArrowArray,
    dictionary: *const ArrowArray,
    release: Option<unsafe extern "C" fn(*mut ArrowArray)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct ArrowArrayStream {
    get_schema: unsafe extern "C" fn(*mut Self, *mut ArrowSchema) -> c_int,
    get_next: unsafe extern "C" fn(*mut Self, *mut ArrowArray) -> c_int,
    get_last_error: unsafe extern "C" fn(*mut Self) -> *const c_char,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: the interface ties neither structure to a thread.
unsafe impl Send for ArrowArray {}
// SAFETY: as above.
unsafe impl Send for ArrowArrayStream {}

/// Only a structure that was moved out of its producer is ever dropped. Children are borrowed.
macro_rules! owned {
    ($($structure:ident $capsule:literal),*) => {$(
        impl $structure {
            fn take(capsule: &Bound<'_, PyAny>) -> Outcome<Self> {
                let pointer: NonNull<Self> =
                    capsule.cast::<PyCapsule>().map_err(PyErr::from)?.pointer_checked(Some($capsule))?.cast();
                // SAFETY: a capsule of that name holds this structure. It is moved as the interface
                // prescribes: by a copy, after which the original is marked as released.
                unsafe {
                    if (*pointer.as_ptr()).release.is_none() {
                        return Err(Error::invalid_argument("the Arrow data was consumed before").into());
                    }
                    let taken = pointer.read();
                    (*pointer.as_ptr()).release = None;
                    Ok(taken)
                }
            }
        }

        impl Drop for $structure {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: the structure is owned here, and has not been released.
                    unsafe { release(self) }
                }
            }
        }
    )*};
}

owned!(ArrowSchema c"arrow_schema", ArrowArray c"arrow_array", ArrowArrayStream c"arrow_array_stream");

/// # Safety
///
/// `items` is null, or points to `count` items that outlive `'a`.
unsafe fn slice<'a, T>(items: *const T, count: usize) -> Option<&'a [T]> {
    match count {
        0 => Some(&[]),
        _ if items.is_null() || count > isize::MAX.cast_unsigned() / size_of::<T>() => None,
        // SAFETY: the caller's promise.
        _ => Some(unsafe { std::slice::from_raw_parts(items, count) }),
    }
}

impl ArrowSchema {
    pub fn format(&self) -> &[u8] {
        // SAFETY: a schema always has a format, which lives as long as it does.
        unsafe { CStr::from_ptr(self.format) }.to_bytes()
    }

    pub fn name(&self) -> &[u8] {
        // SAFETY: a name that is not null lives as long as its schema.
        if self.name.is_null() { b"" } else { unsafe { CStr::from_ptr(self.name) }.to_bytes() }
    }

    pub fn child(&self, index: usize) -> Option<&Self> {
        // SAFETY: a schema has that many children, which live as long as it does.
        unsafe { slice(self.children, self.n_children.try_into().ok()?)?.get(index)?.as_ref() }
    }

    pub fn dictionary(&self) -> Option<&Self> {
        // SAFETY: a dictionary lives as long as its schema.
        unsafe { self.dictionary.as_ref() }
    }
}

impl ArrowArray {
    /// The index in its buffers of the first row, and the number of rows.
    pub fn extent(&self) -> Option<(usize, usize)> {
        Some((self.offset.try_into().ok()?, self.length.try_into().ok()?))
    }

    /// False if it surely has none. A producer may leave them uncounted.
    pub fn may_have_nulls(&self) -> bool {
        self.null_count != 0
    }

    fn buffers(&self) -> &[*const u8] {
        // SAFETY: an array has that many pointers, which live as long as it does.
        unsafe { slice(self.buffers, self.n_buffers.try_into().unwrap_or(0)) }.unwrap_or_default()
    }

    pub fn buffer_count(&self) -> usize {
        self.buffers().len()
    }

    /// # Safety
    ///
    /// The array's type gives the buffer at least `size` bytes.
    pub unsafe fn buffer(&self, index: usize, size: usize) -> Option<&[u8]> {
        // SAFETY: the caller's promise. Arrow's buffers do not change while the array lives.
        unsafe { slice(*self.buffers().get(index)?, size) }
    }

    pub fn child(&self, index: usize) -> Option<&Self> {
        // SAFETY: an array has that many children, which live as long as it does.
        unsafe { slice(self.children, self.n_children.try_into().ok()?)?.get(index)?.as_ref() }
    }

    pub fn dictionary(&self) -> Option<&Self> {
        // SAFETY: a dictionary lives as long as its array.
        unsafe { self.dictionary.as_ref() }
    }
}

impl ArrowArrayStream {
    fn check(&mut self, status: c_int) -> Outcome<()> {
        if status == 0 {
            return Ok(());
        }
        // SAFETY: the last call failed, so this gives null or text that lasts until the next call.
        let cause = unsafe { (self.get_last_error)(self).as_ref().map(|it| CStr::from_ptr(it)) };
        let cause = cause.map_or("no cause was given".into(), CStr::to_string_lossy);
        Err(Error::invalid_argument(format_args!("the Arrow stream failed: {cause}")).into())
    }

    fn read(mut self, py: Python<'_>) -> Outcome<Export> {
        // SAFETY: all zeros is a released schema, which a live stream fills in.
        let (status, schema) = unsafe {
            let mut schema: ArrowSchema = std::mem::zeroed();
            ((self.get_schema)(&raw mut self, &raw mut schema), schema)
        };
        self.check(status)?;
        let mut chunks = Vec::new();
        loop {
            let stream = &mut self;
            // The producer may wait for threads of its own that need the GIL.
            // SAFETY: all zeros is a released array, which a live stream fills in or leaves so.
            let (status, chunk) = py.detach(|| unsafe {
                let mut chunk: ArrowArray = std::mem::zeroed();
                ((stream.get_next)(stream, &raw mut chunk), chunk)
            });
            self.check(status)?;
            if chunk.release.is_none() {
                return Ok(Export { schema, chunks });
            }
            chunks.push(chunk);
            py.check_signals()?;
        }
    }
}

/// All the data of an Arrow object. It stays where it is until this is dropped.
pub struct Export {
    schema: ArrowSchema,
    chunks: Vec<ArrowArray>,
}

impl Export {
    /// None for an object that offers neither interface.
    pub fn of(object: &Bound<'_, PyAny>) -> Outcome<Option<Self>> {
        let py = object.py();
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let (schema, array) = shutdown::call(&export, ())?.extract()?;
            let (schema, array) = (ArrowSchema::take(&schema)?, ArrowArray::take(&array)?);
            return Ok(Some(Self { schema, chunks: vec![array] }));
        }
        let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? else {
            return Ok(None);
        };
        ArrowArrayStream::take(&shutdown::call(&export, ())?)?.read(py).map(Some)
    }

    pub fn schema(&self) -> &ArrowSchema {
        &self.schema
    }

    /// Each has the type of the schema.
    pub fn chunks(&self) -> &[ArrowArray] {
        &self.chunks
    }
}
