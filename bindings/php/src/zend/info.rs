//! The extension's part of `phpinfo()`.

use super::control::{boundary, c_string, guard};
use super::ffi;

/// Prints a table of names and values, as the whole body of the module's info function.
pub fn print_info<const N: usize>(rows: impl FnOnce() -> [(&'static str, String); N] + Copy) {
    boundary(|| {
        // SAFETY: printing is valid during `phpinfo()`. An output handler may run.
        guard(|| unsafe { ffi::php_info_print_table_start() })?;
        for (name, value) in rows() {
            let (name, value) = (c_string(name), c_string(&value));
            // SAFETY: likewise, and the count matches the arguments.
            guard(|| unsafe { ffi::php_info_print_table_row(2, name.as_ptr(), value.as_ptr()) })?;
        }
        // SAFETY: likewise.
        guard(|| unsafe { ffi::php_info_print_table_end() })
    });
}
