//! Objects that keep their state in declared properties.

use std::ptr;

use ext_php_rs::zend::ce;

use super::control::{check_exception, guard};
use super::{FromPhp, IntoPhp, Mismatch, Result, Type, Value, ffi};

/// An object, seen from the scope of its own class.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    object: *mut ffi::zend_object,
    _owner: &'a Value,
}

impl<'a> Object<'a> {
    pub fn of(value: &'a Value) -> Option<Self> {
        value.as_object().map(|object| Self { object, _owner: value })
    }

    pub fn get(self, name: &str) -> Result<Value> {
        let (object, mut computed) = (self.object, Value::null());
        let (name, length, slot) = (name.as_ptr().cast(), name.len(), computed.as_mut_ptr());
        // SAFETY: the object is alive.
        let property = guard(|| unsafe {
            ffi::zend_read_property((*object).ce, object, name, length, false, slot)
        })?;
        check_exception()?;
        // SAFETY: the property is valid until PHP code runs.
        Ok(unsafe { Value::borrow(property) }.dereferenced())
    }

    pub fn set(self, name: &str, value: impl IntoPhp) -> Result<()> {
        let (object, value) = (self.object, value.into_php()?);
        let (name, length, value) = (name.as_ptr().cast(), name.len(), value.as_ptr());
        // SAFETY: the object is alive, and takes its own reference to the value.
        guard(|| unsafe { ffi::zend_update_property((*object).ce, object, name, length, value) })?;
        check_exception()
    }

    /// Calls the constructor of `Exception`, which must be this object's parent class.
    pub fn construct_exception(self, mut arguments: [Value; 3]) -> Result<()> {
        let (object, arguments) = (self.object, arguments.as_mut_ptr().cast());
        // SAFETY: the object is alive.
        let class = unsafe { (*object).ce };
        // SAFETY: classes outlive their objects.
        assert!(unsafe { &*class }.instance_of(ce::exception()));
        let (constructor, no_result, no_names) =
            (ce::exception().constructor, ptr::null_mut(), ptr::null_mut());
        // SAFETY: the object is an Exception, and the engine takes its own references.
        guard(|| unsafe {
            ffi::zend_call_known_function(
                constructor,
                object,
                class,
                no_result,
                3,
                arguments,
                no_names,
            );
        })?;
        check_exception()
    }
}

impl<'a> FromPhp<'a> for Object<'a> {
    const TYPE: Type = Type::OBJECT;

    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        Self::of(value).ok_or(Mismatch::Type)
    }
}
