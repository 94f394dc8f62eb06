//! What `__serialize` gives and `__unserialize` takes: an object's own fields, named as private
//! properties are, beside any properties that PHP code has added to it.

use std::marker::PhantomData;

use super::array::check_table;
use super::control::{check_exception, guard};
use super::{Array, FromPhp, Instance, IntoPhp, Mismatch, Native, Result, Type, Value, ffi};

/// The argument of `T`'s `__unserialize`, as a copy from which fields can be taken.
pub struct Fields<T>(Value, PhantomData<T>);

impl<T: Native> Fields<T> {
    /// The serialized form of an object that has one field.
    pub fn of(this: &Instance<T>, name: &str, field: impl IntoPhp) -> Result<Array> {
        // SAFETY: `this` keeps the object alive.
        unsafe { Array::of_properties(object_of(this)) }?.with(&private_name::<T>(name), field)
    }

    /// Whether there is no data at all. Libraries such as Symfony's VarExporter and Doctrine's
    /// Instantiator unserialize that to get a blank object, which they then clone or fill.
    pub fn is_blank(&self) -> bool {
        self.0.item_count() == Some(0)
    }

    pub fn take(&self, name: &str) -> Option<Value> {
        let (name, table) = (private_name::<T>(name), self.table());
        let (start, length) = (name.as_ptr().cast(), name.len());
        // SAFETY: the array is ours alone. Deleting the entry can start the collector.
        unsafe {
            let found = ffi::zend_hash_str_find(table, start, length).as_ref()?;
            let field = Value::borrow(found).dereferenced();
            _ = guard(|| ffi::zend_hash_str_del(table, start, length));
            Some(field)
        }
    }

    /// Makes properties of all that was not taken.
    pub fn add_rest_to(self, this: &Instance<T>) -> Result<()> {
        let (object, table) = (object_of(this), self.table());
        check_table(self.0.item_count().unwrap_or(0))?;
        // SAFETY: both are alive, and the object takes its own references.
        guard(|| unsafe { ffi::object_properties_load(object, table) })?;
        check_exception()
    }

    fn table(&self) -> *mut ffi::zend_array {
        // SAFETY: the value is an array.
        unsafe { self.0.zval().value.arr }
    }
}

impl<T> FromPhp<'_> for Fields<T> {
    const TYPE: Type = Type::ARRAY;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        let table = std::ptr::from_ref(value.zval().array().ok_or(Mismatch::Type)?).cast_mut();
        check_table(value.item_count().unwrap_or(0))?;
        // SAFETY: the array is only read.
        let copy = guard(|| unsafe { ffi::zend_array_dup(table) })?;
        // SAFETY: the copy is new.
        Ok(Self(unsafe { Value::from_array(copy) }, PhantomData))
    }
}

pub(super) fn private_name<T: Native>(name: &str) -> String {
    format!("\0{}\0{name}", T::NAME)
}

fn object_of<T>(this: &Instance<T>) -> *mut ffi::zend_object {
    this.value().as_object().expect("an instance is an object")
}
