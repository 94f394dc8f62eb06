//! PHP's arrays, as lists and as maps.

use std::mem::ManuallyDrop;

use super::control::guard;
use super::limit::{check_allocation, check_usage};
use super::{FromPhp, IntoPhp, Literal, Mismatch, Names, Result, Type, Value, ffi};

/// The bytes that a map takes for each entry: a bucket, and two slots of its hash table.
const ENTRY_SIZE: usize = size_of::<ffi::Bucket>() + 2 * size_of::<u32>();
/// The bytes that a list takes for each item, which before PHP 8.2 was a whole bucket.
const ITEM_SIZE: usize = if ffi::ZEND_MODULE_API_NO < ffi::API_8_2 {
    size_of::<ffi::Bucket>()
} else {
    size_of::<Value>()
};

/// An array that is being built, which nothing else refers to.
pub struct Array(Value);

/// An [`Array`] of string keys and values of any [`IntoPhp`] types. It uses `?`.
macro_rules! map {
    ($($key:expr => $value:expr),* $(,)?) => {
        $crate::zend::Array::new()?$(.with($key, $value)?)*
    };
}
pub(crate) use map;

/// Checks the allocation of a map with this many entries, which the engine is about to make.
pub(super) fn check_table(count: usize) -> Result<()> {
    check_allocation(count.next_power_of_two().saturating_mul(ENTRY_SIZE))
}

impl Array {
    pub fn new() -> Result<Self> {
        Self::with_capacity(0)
    }

    fn with_capacity(capacity: usize) -> Result<Self> {
        check_allocation(capacity.next_power_of_two().saturating_mul(ITEM_SIZE))?;
        let capacity = u32::try_from(capacity).unwrap_or(0);
        // SAFETY: any capacity is valid.
        let table = guard(|| unsafe { ffi::_zend_new_array(capacity) })?;
        // SAFETY: the array is new.
        Ok(Self(unsafe { Value::from_array(table) }))
    }

    /// A copy of the properties that PHP code has given an object.
    ///
    /// # Safety
    /// The object is alive.
    pub(super) unsafe fn of_properties(object: *mut ffi::zend_object) -> Result<Self> {
        // SAFETY: the caller vouches for the object.
        check_table(unsafe { (*object).properties.as_ref() }.map_or(0, |table| table.len()))?;
        // SAFETY: the caller vouches for the object, whose table is only read.
        let table = guard(|| unsafe { ffi::zend_array_dup(ffi::zend_std_get_properties(object)) })?;
        // SAFETY: the array is new.
        Ok(Self(unsafe { Value::from_array(table) }))
    }

    pub fn list<T: IntoPhp>(items: impl IntoIterator<Item = T>) -> Result<Self> {
        Self::try_list(items.into_iter().map(Ok))
    }

    /// A list of items whose making can fail, such as other arrays.
    pub fn try_list<T: IntoPhp>(items: impl Iterator<Item = Result<T>>) -> Result<Self> {
        let list = Self::with_capacity(items.size_hint().0)?;
        for (index, item) in items.enumerate() {
            let item = item?.into_php()?;
            if item.is_counted() {
                check_usage()?;
            }
            // The first item allocates the whole capacity, so those that follow cannot bail out.
            // SAFETY: the array is alive.
            let has_room = (1..unsafe { (*list.table()).nTableSize } as usize).contains(&index);
            if !has_room {
                list.check_growth(ITEM_SIZE)?;
            }
            let mut item = item.into_raw();
            let (table, item) = (list.table(), &raw mut *item);
            // SAFETY: the array is ours alone, and takes over the item.
            let insert = || unsafe { ffi::zend_hash_next_index_insert(table, item) };
            if has_room {
                insert();
            } else {
                guard(insert)?;
            }
        }
        Ok(list)
    }

    /// A short list, which is quicker to make than one from [`Self::list`].
    #[inline]
    pub fn tuple<const N: usize>(values: [Value; N]) -> Result<Self> {
        // SAFETY: `filled` gives a new array and a value for it to take over.
        Self::filled(values, |table, _, value| unsafe {
            ffi::zend_hash_next_index_insert(table, value);
        })
    }

    /// A map with fixed keys, which is quicker to make than one from [`map!`].
    #[inline]
    pub fn record<const N: usize>(keys: &Names<N>, values: [Value; N]) -> Result<Self> {
        // SAFETY: as in `tuple`, and the keys are distinct.
        Self::filled(values, |table, index, value| unsafe {
            ffi::zend_hash_add_new(table, keys.raw(index), value);
        })
    }

    /// Makes the whole array under one guard. After a bailout, PHP frees the values.
    #[inline]
    fn filled<const N: usize>(
        values: [Value; N],
        insert: impl Fn(*mut ffi::zend_array, usize, *mut ffi::zval) + Copy,
    ) -> Result<Self> {
        let capacity = u32::try_from(N).expect("the array is small");
        let mut values = ManuallyDrop::new(values);
        let values = values.as_mut_ptr();
        let table = guard(|| {
            // SAFETY: any capacity is valid.
            let table = unsafe { ffi::_zend_new_array(capacity) };
            (0..N).for_each(|index| insert(table, index, values.wrapping_add(index).cast()));
            table
        })?;
        // SAFETY: the array is new.
        Ok(Self(unsafe { Value::from_array(table) }))
    }

    /// Adds an entry. A key that is a decimal integer becomes one, as in PHP.
    pub fn with(mut self, key: &str, value: impl IntoPhp) -> Result<Self> {
        let value = value.into_php()?;
        check_usage()?;
        check_allocation(key.len())?;
        self.check_growth(ENTRY_SIZE)?;
        let mut value = value.into_raw();
        let (array, value) = (self.0.as_mut_ptr(), &raw mut *value);
        // The engine looks at the byte after an empty key or a lone minus sign.
        let start = match key {
            "" => c"".as_ptr(),
            "-" => c"-".as_ptr(),
            _ => key.as_ptr().cast(),
        };
        // SAFETY: the array is ours alone, copies the key and takes over the value.
        guard(|| unsafe { ffi::add_assoc_zval_ex(array, start, key.len(), value) })?;
        Ok(self)
    }

    /// Checks the allocation that doubles the array, if its next entry will need that.
    #[inline]
    fn check_growth(&self, entry_size: usize) -> Result<()> {
        // SAFETY: the array is alive.
        let (used, capacity) = unsafe { ((*self.table()).nNumUsed, (*self.table()).nTableSize) };
        if used < capacity { Ok(()) } else { check_allocation(2 * capacity as usize * entry_size) }
    }

    fn table(&self) -> *mut ffi::zend_array {
        // SAFETY: the value is an array.
        unsafe { self.0.zval().value.arr }
    }

    pub(super) fn into_table(self) -> *mut ffi::zend_array {
        ManuallyDrop::new(self).table()
    }
}

impl IntoPhp for Array {
    const TYPE: Type = Type::ARRAY;

    fn into_php(self) -> Result<Value> {
        Ok(self.0)
    }
}

/// Any array, whose contents do not matter.
pub struct IgnoredArray;

impl FromPhp<'_> for IgnoredArray {
    const TYPE: Type = Type::ARRAY;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        value.zval().is_array().then_some(Self).ok_or(Mismatch::Type)
    }
}

/// A list. Its items are never coerced, and borrow nothing, since they may be PHP references.
impl<T: for<'a> FromPhp<'a>> FromPhp<'_> for Vec<T> {
    const TYPE: Type = Type::ARRAY;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        let array = value.zval().array().ok_or(Mismatch::Type)?;
        let mut items = Self::new();
        let not_a_list = || Mismatch::Content("must be a list".into());
        let out_of_memory = |_| flux_vm_core::Error::out_of_memory(array.len() * size_of::<T>());
        items
            .try_reserve_exact(array.len())
            .map_err(out_of_memory)
            .map_err(super::Failure::Core)?;
        for index in 0..array.len() {
            let item = value.item(index).ok_or_else(not_a_list)?;
            items.push(T::from_php(&item).map_err(|mismatch| match mismatch {
                Mismatch::Type => Mismatch::Content(format!(
                    "must be a list of {}, but item {index} is of type {}",
                    T::TYPE,
                    item.type_name()
                )),
                other => other,
            })?);
        }
        Ok(items)
    }
}

impl<T: Literal> Literal for Vec<T> {
    fn literal(&self) -> String {
        format!("[{}]", self.iter().map(T::literal).collect::<Vec<_>>().join(", "))
    }
}
