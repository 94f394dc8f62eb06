//! Enums backed by strings.

use std::ffi::CStr;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use ext_php_rs::builders::EnumBuilder;
use ext_php_rs::enum_::{Discriminant, EnumCase};
use ext_php_rs::zend::ClassEntry;

use super::control::guard;
use super::{Result, Value, ffi};

/// An enum of the extension.
pub struct Enumeration {
    name: &'static str,
    /// Each case's name and value.
    cases: &'static [(&'static CStr, &'static str)],
    entry: AtomicPtr<ClassEntry>,
}

impl Enumeration {
    pub const fn new(name: &'static str, cases: &'static [(&'static CStr, &'static str)]) -> Self {
        Self { name, cases, entry: AtomicPtr::new(ptr::null_mut()) }
    }

    pub fn register(&self) -> ext_php_rs::error::Result<()> {
        // The builder hands its result to a plain function.
        static REGISTERED: AtomicPtr<ClassEntry> = AtomicPtr::new(ptr::null_mut());
        let mut builder = EnumBuilder::new(self.name).registration(|entry, _no_methods| {
            entry.ce_flags |= ffi::ZEND_ACC_FINAL;
            REGISTERED.store(entry, Ordering::Relaxed);
        });
        for &(name, value) in self.cases {
            let name = name.to_str().expect("a case's name is ASCII");
            let discriminant = Some(Discriminant::String(value));
            builder = builder.case(Box::leak(Box::new(EnumCase { name, discriminant, docs: &[] })));
        }
        builder.register()?;
        self.entry.store(REGISTERED.load(Ordering::Relaxed), Ordering::Relaxed);
        Ok(())
    }

    /// The case that has this value.
    pub fn case(&self, value: &str) -> Result<Value> {
        let (name, _) = self.cases.iter().find(|case| case.1 == value).expect("the case exists");
        let entry = self.entry.load(Ordering::Relaxed);
        // SAFETY: the enum was registered with this case.
        let case = guard(|| unsafe { ffi::zend_enum_get_case_cstr(entry, name.as_ptr()) })?;
        // SAFETY: the class keeps its own reference, so only the clone is ever dropped.
        Ok(Value::clone(&ManuallyDrop::new(unsafe { Value::from_object(case) })))
    }
}
