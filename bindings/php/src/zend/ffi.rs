//! ext-php-rs's bindings, and the few functions that they leave out.
//!
//! No compiler checks these declarations: compare them with the headers of each new PHP.

use std::ffi::{c_char, c_int, c_void};

pub use ext_php_rs::ffi::*;

/// The values of `ZEND_MODULE_API_NO` at which the engine's behaviour changed.
pub const API_8_2: u32 = 20_220_829;
pub const API_8_5: u32 = 20_250_925;

pub const FS_EXISTS: c_int = 15;
pub const IS_OBJ_WEAKLY_REFERENCED: u32 = 1 << 7;
pub const IS_STR_PERMANENT: u32 = 1 << 8;
pub const REPORT_ERRORS: c_int = 8;
pub const ZEND_ATTRIBUTE_PERSISTENT: u32 = 1;

unsafe extern "C" {
    // php_filestat.h
    pub fn php_stat(path: *mut zend_string, question: c_int, answer: *mut zval);

    // php_streams.h
    /// Only a debug build of PHP reads the arguments from `depth` on.
    pub fn _php_stream_open_wrapper_ex(
        path: *const c_char,
        mode: *const c_char,
        options: c_int,
        opened_path: *mut *mut zend_string,
        context: *mut php_stream_context,
        depth: c_int,
        file: *const c_char,
        line: u32,
        original_file: *const c_char,
        original_line: u32,
    ) -> *mut php_stream;
    pub fn _php_stream_read(stream: *mut php_stream, buffer: *mut c_char, length: usize) -> isize;
    pub fn php_stream_context_alloc() -> *mut php_stream_context;

    // zend.h
    pub fn zend_error(level: c_int, format: *const c_char, ...);

    // zend_alloc.h
    pub fn zend_memory_usage(counts_whole_chunks: bool) -> usize;
    pub fn zend_mm_gc(heap: *mut c_void) -> usize;
    pub fn zend_mm_get_heap() -> *mut c_void;

    // zend_API.h
    pub fn add_assoc_zval_ex(array: *mut zval, key: *const c_char, length: usize, value: *mut zval);
    pub fn object_init_ex(object: *mut zval, class: *mut zend_class_entry) -> zend_result;
    pub fn object_properties_load(object: *mut zend_object, properties: *mut zend_array);
    pub fn zend_argument_type_error(position: u32, format: *const c_char, ...);
    pub fn zend_declare_typed_property(
        class: *mut zend_class_entry,
        name: *mut zend_string,
        default: *mut zval,
        flags: c_int,
        doc_comment: *mut zend_string,
        declared: zend_type,
    ) -> *mut zend_property_info;
    pub fn zend_update_property(
        scope: *mut zend_class_entry,
        object: *mut zend_object,
        name: *const c_char,
        length: usize,
        value: *mut zval,
    );
    pub fn zend_zval_type_name(value: *const zval) -> *const c_char;

    // zend_attributes.h
    pub fn zend_add_attribute(
        attributes: *mut *mut HashTable,
        name: *mut zend_string,
        argument_count: u32,
        flags: u32,
        position: u32,
        line: u32,
    ) -> *mut c_void;

    // zend_enum.h
    pub fn zend_enum_get_case(
        class: *mut zend_class_entry,
        name: *mut zend_string,
    ) -> *mut zend_object;

    // zend_execute.h
    pub static zend_pass_function: zend_internal_function;
    pub fn zend_missing_arg_error(frame: *mut zend_execute_data);
    pub fn zend_verify_arg_error(
        function: *const zend_function,
        parameter: *const zend_arg_info,
        position: u32,
        value: *mut zval,
    );
    pub fn zend_verify_scalar_type_hint(
        mask: u32,
        value: *mut zval,
        is_strict: bool,
        is_internal: bool,
    ) -> bool;

    // zend_gc.h
    pub static mut gc_collect_cycles: unsafe extern "C" fn() -> c_int;
    pub fn gc_enabled() -> bool;

    // zend_object_handlers.h
    pub fn zend_std_get_properties_for(
        object: *mut zend_object,
        purpose: zend_prop_purpose,
    ) -> *mut zend_array;

    // zend_string.h
    pub fn zend_string_hash_func(string: *mut zend_string) -> zend_ulong;

    // zend_weakrefs.h
    pub fn zend_weakrefs_notify(object: *mut zend_object);
}
