//! PHP's streams.
//!
//! A phar hooks `file_exists` and `fopen` to find relative paths inside itself, so those functions
//! are called if they are there. Where `disable_functions` has removed one, the engine does its work.

use std::ffi::CString;
use std::ptr;

use super::control::{check_exception, guard, handle_interrupts};
use super::{Result, Value, ffi};

/// A stream wrapper may allocate what is asked of it, and that counts towards `memory_limit`.
const LARGEST_READ: usize = 1 << 16;

/// A stream that is open for reading, and closes when it is dropped.
pub struct Stream(Value);

impl Stream {
    /// Gives what `file_exists` would.
    pub fn exists(path: &[u8]) -> Result<bool> {
        let (path, mut answer) = (Value::string(path)?, Value::null());
        if let Some(file_exists) = built_in("file_exists")? {
            return Ok(file_exists.call([&path])?.as_bool() == Some(true));
        }
        let slot = answer.as_mut_ptr();
        // SAFETY: the path is a string, which is only read. A stream wrapper may run.
        guard(|| unsafe { ffi::php_stat(path.zval().value.str_, ffi::FS_EXISTS, slot) })?;
        check_exception().map(|()| answer.as_bool() == Some(true))
    }

    /// Opens a file as `fopen` would, with the default context and the same warning on failure.
    pub fn open(path: &[u8]) -> Result<Option<Self>> {
        if let Some(fopen) = built_in("fopen")? {
            let stream = fopen.call([&Value::string(path)?, &Value::string("rb")?])?;
            return Ok(stream.zval().is_resource().then(|| Self(stream)));
        }
        let Ok(path) = CString::new(path) else { return Ok(None) };
        // SAFETY: the strings are terminated, and the globals are valid throughout a request.
        let stream = guard(|| unsafe {
            let context = &raw mut (*ffi::ext_php_rs_file_globals()).default_context;
            if (*context).is_null() {
                *context = ffi::php_stream_context_alloc();
            }
            ffi::_php_stream_open_wrapper_ex(
                path.as_ptr(),
                c"rb".as_ptr(),
                ffi::REPORT_ERRORS,
                ptr::null_mut(),
                *context,
                0,
                c"flux_vm".as_ptr(),
                0,
                ptr::null(),
                0,
            )
        })?;
        // SAFETY: a new stream comes with one reference to its resource.
        let stream = unsafe { stream.as_ref().map(|it| Self(Value::from_resource(it.res))) };
        check_exception().map(|()| stream)
    }

    /// Gives the number of bytes that were read, or nothing if the stream failed.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<Option<usize>> {
        handle_interrupts()?;
        // SAFETY: the value is a resource. It points to nothing once PHP code has found it with
        // `get_resources` and closed it.
        let stream = unsafe { (*self.0.zval().value.res).ptr };
        if stream.is_null() {
            return Ok(None);
        }
        let (start, length) = (buffer.as_mut_ptr().cast(), buffer.len().min(LARGEST_READ));
        // SAFETY: the stream is open, and the buffer has room. A stream wrapper may run.
        let count = guard(|| unsafe { ffi::_php_stream_read(stream.cast(), start, length) })?;
        check_exception().map(|()| count.try_into().ok())
    }
}

/// PHP's own function of that name. Code can declare another in the place of a disabled one.
fn built_in(name: &str) -> Result<Option<Value>> {
    let (start, length) = (name.as_ptr().cast(), name.len());
    // SAFETY: the name is only read.
    let function = guard(|| unsafe { ffi::zend_fetch_function_str(start, length) })?;
    // SAFETY: every kind of function begins with its type.
    let kind = (!function.is_null()).then(|| unsafe { (*function).type_ });
    (kind.map(u32::from) == Some(ffi::ZEND_INTERNAL_FUNCTION))
        .then(|| Value::string(name))
        .transpose()
}
