//! Enums backed by strings.

use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use ext_php_rs::builders::EnumBuilder;
use ext_php_rs::enum_::{Discriminant, EnumCase};
use ext_php_rs::zend::ClassEntry;

use super::control::guard;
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

    pub fn register(&self) -> ext_php_rs::error::Result<()> {
        // The builder hands its result to a plain function.
        static REGISTERED: AtomicPtr<ClassEntry> = AtomicPtr::new(ptr::null_mut());
        self.cases.register();
        self.values.register();
        let mut builder = EnumBuilder::new(self.name).registration(|entry, _no_methods| {
            entry.ce_flags |= ffi::ZEND_ACC_FINAL;
            REGISTERED.store(entry, Ordering::Relaxed);
        });
        for (name, value) in self.cases.texts().into_iter().zip(self.values.texts()) {
            let discriminant = Some(Discriminant::String(value));
            builder = builder.case(Box::leak(Box::new(EnumCase { name, discriminant, docs: &[] })));
        }
        builder.register()?;
        self.entry.store(REGISTERED.load(Ordering::Relaxed), Ordering::Relaxed);
        Ok(())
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
