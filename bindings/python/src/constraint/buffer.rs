//! The memory of Python's buffers, without a copy.
//!
//! `PyObject_GetBuffer` joined the stable ABI in 3.11, which froze `Py_buffer` as 3.10 already had
//! it. So this calls the same code through the slots of `memoryview`, which 3.10 does offer. A
//! `memoryview` also fills in the shape, strides and format that some exporters leave out.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::{MaybeUninit, transmute};

use flux_vm_core::constraint::{Element, Strided};
use pyo3::ffi::{self, Py_ssize_t, PyObject};
use pyo3::prelude::*;
use pyo3::types::PyMemoryView;

/// `Py_bf_getbuffer` and `Py_bf_releasebuffer`
const GET_SLOT: c_int = 1;
const RELEASE_SLOT: c_int = 2;
/// `PyBUF_FULL_RO`, which every `memoryview` grants.
const FULL_READ_ONLY: c_int = 0x11c;

type Get = unsafe extern "C" fn(*mut PyObject, *mut RawBuffer, c_int) -> c_int;
type Release = unsafe extern "C" fn(*mut PyObject, *mut RawBuffer);

/// `Py_buffer`
#[repr(C)]
struct RawBuffer {
    buf: *mut c_void,
    obj: *mut PyObject,
    len: Py_ssize_t,
    itemsize: Py_ssize_t,
    readonly: c_int,
    ndim: c_int,
    format: *const c_char,
    shape: *const Py_ssize_t,
    strides: *const Py_ssize_t,
    suboffsets: *const Py_ssize_t,
    internal: *mut c_void,
}

/// While this lives, the memory can be neither freed nor moved.
struct Export<'py> {
    view: Bound<'py, PyMemoryView>,
    /// Its pointers lead into the view and not into itself, so it may move.
    raw: RawBuffer,
    release: Release,
}

impl<'py> Export<'py> {
    fn new(view: &Bound<'py, PyMemoryView>) -> PyResult<Self> {
        // SAFETY: the GIL is held, and from 3.10 `PyType_GetSlot` takes static types. These are the
        // types of the two slots, and a null pointer becomes `None`.
        let (get, release) = unsafe {
            let slot = |id| ffi::PyType_GetSlot(view.get_type_ptr(), id);
            (
                transmute::<*mut c_void, Option<Get>>(slot(GET_SLOT)),
                transmute::<*mut c_void, Option<Release>>(slot(RELEASE_SLOT)),
            )
        };
        let (Some(get), Some(release)) = (get, release) else {
            return Err(PyErr::fetch(view.py()));
        };
        let mut raw = MaybeUninit::uninit();
        // SAFETY: the function is of this object's type, and `raw` has room for a `Py_buffer`.
        if unsafe { get(view.as_ptr(), raw.as_mut_ptr(), FULL_READ_ONLY) } != 0 {
            return Err(PyErr::fetch(view.py()));
        }
        // SAFETY: on success it sets every field.
        Ok(Self { view: view.clone(), raw: unsafe { raw.assume_init() }, release })
    }
}

impl Drop for Export<'_> {
    fn drop(&mut self) {
        // SAFETY: `view` shows that the GIL is held. This is what `PyBuffer_Release` does.
        unsafe {
            (self.release)(self.view.as_ptr(), &raw mut self.raw);
            ffi::Py_DecRef(self.raw.obj);
        }
    }
}

/// A buffer of one dimension, whose type the core reads.
pub struct Numbers<'py> {
    export: Export<'py>,
    /// Without its data, which is `size` bytes.
    layout: Strided<'static>,
    size: usize,
}

impl<'py> Numbers<'py> {
    /// None for any other buffer.
    pub fn new(view: &Bound<'py, PyMemoryView>) -> PyResult<Option<Self>> {
        let export = Export::new(view)?;
        let raw = &export.raw;
        if raw.ndim != 1 || !raw.suboffsets.is_null() {
            return Ok(None);
        }
        // SAFETY: the flags asked for a format, and for a length and a stride in each dimension.
        let (format, rows, stride) =
            unsafe { (CStr::from_ptr(raw.format), *raw.shape, *raw.strides) };
        let Some((element, is_swapped)) = element(format.to_bytes(), raw.itemsize) else {
            return Ok(None);
        };
        let span = (rows - 1).max(0).checked_mul(stride);
        let size = span.and_then(|span| span.checked_abs()?.checked_add(raw.itemsize));
        let (Some(span), Some(size)) = (span, size) else { return Ok(None) };
        let (start, rows) = (span.min(0).unsigned_abs(), rows.cast_unsigned());
        let layout = Strided { data: &[], start, stride, rows, element, is_swapped };
        Ok(Some(Self { export, layout, size: size.cast_unsigned() }))
    }

    pub fn strided(&self) -> Strided<'_> {
        if self.layout.rows == 0 {
            return self.layout;
        }
        // SAFETY: these bytes run from the lowest row to the end of the highest, in the one block
        // that the export keeps. Python cannot lock a buffer against writing, so that is the
        // caller's to avoid, as with NumPy's own functions. No address depends on the values.
        let data = unsafe {
            let lowest = self.export.raw.buf.cast::<u8>().sub(self.layout.start);
            std::slice::from_raw_parts(lowest, self.size)
        };
        Strided { data, ..self.layout }
    }
}

/// The type that a format of the `struct` module names, and whether its bytes are swapped. The
/// width of `l` depends on the platform and the prefix, so the item's size decides.
fn element(format: &[u8], size: Py_ssize_t) -> Option<(Element, bool)> {
    let (letter, is_swapped) = match *format {
        [letter] | [b'@' | b'=', letter] => (letter, false),
        [b'<', letter] => (letter, cfg!(target_endian = "big")),
        [b'>' | b'!', letter] => (letter, cfg!(target_endian = "little")),
        _ => return None,
    };
    let element = match (letter, size) {
        (b'?', 1) => Element::Bool,
        (b'b', 1) => Element::I8,
        (b'B', 1) => Element::U8,
        (b'h', 2) => Element::I16,
        (b'H', 2) => Element::U16,
        (b'i' | b'l' | b'n', 4) => Element::I32,
        (b'I' | b'L' | b'N', 4) => Element::U32,
        (b'l' | b'q' | b'n', 8) => Element::I64,
        (b'L' | b'Q' | b'N', 8) => Element::U64,
        (b'f', 4) => Element::F32,
        (b'd', 8) => Element::F64,
        _ => return None,
    };
    Some((element, is_swapped))
}

/// The bytes of a new `bytearray`, which Python aligns for any number.
pub fn as_integers(bytes: &mut [u8]) -> &mut [i64] {
    // SAFETY: any eight bytes are an `i64`, and the reverse.
    let (before, integers, _) = unsafe { bytes.align_to_mut() };
    assert!(before.is_empty(), "Python's allocator aligns its blocks");
    integers
}
