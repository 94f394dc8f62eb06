//! An array argument that may be a list or a map.

use super::{FromPhp, Mismatch, Type, Value, ffi};

/// Any array. What it gives is never a PHP reference.
pub struct Entries<'a>(&'a ffi::zend_array);

impl<'a> FromPhp<'a> for Entries<'a> {
    const TYPE: Type = Type::ARRAY;

    #[inline]
    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        value.zval().array().map(Self).ok_or(Mismatch::Type)
    }
}

impl Entries<'_> {
    #[inline]
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether its keys are the integers from 0, in any order.
    #[inline]
    pub fn is_list(&self) -> bool {
        (0..).take(self.count()).all(|key| self.0.get_index(key).is_some())
    }

    #[inline]
    pub fn item(&self, key: usize) -> Option<Value> {
        let item = self.0.get_index(key.try_into().ok()?)?;
        // SAFETY: the borrow ends at once.
        Some(unsafe { Value::borrow(item) }.dereferenced())
    }

    /// The item under a key that is not a decimal integer.
    #[inline]
    pub fn named(&self, key: &str) -> Option<Value> {
        // SAFETY: the array and the key are only read, and the borrow ends at once.
        unsafe {
            let item = ffi::zend_hash_str_find(self.0, key.as_ptr().cast(), key.len()).as_ref()?;
            Some(Value::borrow(item).dereferenced())
        }
    }

    /// Each key's bytes, or its digits.
    pub fn keys(&self) -> impl Iterator<Item = Vec<u8>> {
        let mut entries = self.0.iter();
        std::iter::from_fn(move || {
            let (key, _) = entries.next_zval()?;
            let text = key.zend_str().map(|text| text.as_bytes().into());
            text.or_else(|| key.long().map(|number| number.to_string().into()))
        })
    }
}
