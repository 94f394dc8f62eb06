//! ext-php-rs's bindings, and the few functions that they leave out.
//!
//! No compiler checks these declarations: compare them with the headers of each new PHP.

use std::ffi::{c_char, c_int, c_void};

pub use ext_php_rs::ffi::*;

pub const ZEND_ATTRIBUTE_PERSISTENT: u32 = 1;

unsafe extern "C" {
    // zend.h
    pub fn zend_error(level: c_int, format: *const c_char, ...);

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
    pub fn zend_missing_arg_error(frame: *mut zend_execute_data);
    pub fn zend_timeout() -> !;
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

    // zend_object_handlers.h
    pub fn zend_std_get_properties_for(
        object: *mut zend_object,
        purpose: zend_prop_purpose,
    ) -> *mut zend_array;
}
