//! Enums backed by strings.

use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use ext_php_rs::zend::ClassEntry;

use super::control::{c_string, guard};
use super::{Names, Result, Value, ffi};

/// An enum of the extension. Its cases are known by their places in the lists.
pub struct Enumeration<const N: usize> {
    name: &'static str,
    cases: Names<N>,
    values: Names<N>,
    entry: AtomicPtr<ClassEntry>,
}

impl<const N: usize> Enumeration<N> {
    pub const fn new(name: &'static str, cases: Names<N>, values: Names<N>) -> Self {
        Self { name, cases, values, entry: AtomicPtr::new(ptr::null_mut()) }
    }

    pub fn register(&self) {
        self.cases.register();
        self.values.register();
        let (name, backing) =
            (c_string(self.name), ffi::IS_STRING.try_into().expect("a type code"));
        // SAFETY: the engine copies the name. It keeps the cases' strings without counting them,
        // which is why they must be interned, as those of ext-php-rs's builder are not in `dl()`.
        unsafe {
            let entry = ffi::zend_register_internal_enum(name.as_ptr(), backing, ptr::null());
            (*entry).ce_flags |= ffi::ZEND_ACC_FINAL;
            for index in 0..N {
                let mut value = self.values.get(index);
                ffi::zend_enum_add_case(entry, self.cases.raw(index), value.as_mut_ptr());
            }
            self.entry.store(entry, Ordering::Relaxed);
        }
    }

    /// The object, which PHP makes anew for each request.
    #[inline]
    pub fn case(&self, index: usize) -> Result<Value> {
        let (entry, name) = (self.entry.load(Ordering::Relaxed), self.cases.raw(index));
        // SAFETY: the enum was registered with this case.
        let case = guard(|| unsafe { ffi::zend_enum_get_case(entry, name) })?;
        // SAFETY: the class keeps its own reference, so only the clone is ever dropped.
        Ok(Value::clone(&ManuallyDrop::new(unsafe { Value::from_object(case) })))
    }

    /// The string that backs a case.
    #[inline]
    pub fn value(&self, index: usize) -> Value {
        self.values.get(index)
    }

    /// Which case a value is, if any.
    pub fn index_of(&self, value: &Value) -> Result<Option<usize>> {
        for index in 0..N {
            if self.case(index)?.as_object() == value.as_object() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}
