//! Fixed strings, made once as PHP starts, so that using one allocates and hashes nothing.

use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::class::interned;
use super::{Value, ffi};

/// A list of interned strings, such as the keys of a record.
pub struct Names<const N: usize> {
    texts: [&'static str; N],
    strings: [AtomicPtr<ffi::zend_string>; N],
}

impl<const N: usize> Names<N> {
    pub const fn new(texts: [&'static str; N]) -> Self {
        Self { texts, strings: [const { AtomicPtr::new(ptr::null_mut()) }; N] }
    }

    pub fn register(&self) {
        for (text, string) in self.texts.iter().zip(&self.strings) {
            string.store(interned(text), Ordering::Relaxed);
        }
    }

    #[inline]
    pub(super) fn raw(&self, index: usize) -> *mut ffi::zend_string {
        let string = self.strings[index].load(Ordering::Relaxed);
        assert!(!string.is_null(), "names are registered before they are used");
        string
    }

    #[inline]
    pub fn get(&self, index: usize) -> Value {
        // SAFETY: the string is interned, and so is not counted.
        unsafe { Value::from_string(self.raw(index)) }
    }
}
