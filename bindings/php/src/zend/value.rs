//! A PHP value of any type.

use std::ffi::CStr;
use std::mem::ManuallyDrop;
use std::ptr;

use ext_php_rs::types::Zval;

use super::control::{check_exception, guard};
use super::limit::check_allocation;
use super::{Result, ffi, throw};

/// Owns one reference to a PHP value. Unlike a [`Zval`], it is safe from bailouts in its making and
/// in its release, which can run destructors.
#[repr(transparent)]
pub struct Value(ManuallyDrop<Zval>);

impl Value {
    #[inline]
    fn new(type_info: u32, value: ffi::zend_value) -> Self {
        let mut zval = ManuallyDrop::new(Zval::new());
        (zval.u1.type_info, zval.value) = (type_info, value);
        Self(zval)
    }

    #[inline]
    pub fn null() -> Self {
        Self(ManuallyDrop::new(Zval::new()))
    }

    pub(super) fn undefined() -> Self {
        Self::new(ffi::IS_UNDEF, ffi::zend_value { lval: 0 })
    }

    pub(super) fn bool(value: bool) -> Self {
        Self::new(if value { ffi::IS_TRUE } else { ffi::IS_FALSE }, ffi::zend_value { lval: 0 })
    }

    #[inline]
    pub fn int(lval: i64) -> Self {
        Self::new(ffi::IS_LONG, ffi::zend_value { lval })
    }

    #[inline]
    pub fn float(dval: f64) -> Self {
        Self::new(ffi::IS_DOUBLE, ffi::zend_value { dval })
    }

    pub fn string(bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        let (start, length) = (bytes.as_ptr().cast(), bytes.len());
        check_allocation(length)?;
        // SAFETY: the bytes are copied.
        let string = guard(|| unsafe { ffi::ext_php_rs_zend_string_init(start, length, false) })?;
        // SAFETY: the string is new.
        Ok(unsafe { Self::from_string(string) })
    }

    /// # Safety
    /// The caller gives up a reference to the string.
    pub(super) unsafe fn from_string(str_: *mut ffi::zend_string) -> Self {
        // SAFETY: the caller's reference keeps the string alive.
        let is_interned = unsafe { (*str_).gc.u.type_info } & ffi::GC_IMMUTABLE != 0;
        let type_info = if is_interned { ffi::IS_STRING } else { ffi::IS_STRING_EX };
        Self::new(type_info, ffi::zend_value { str_ })
    }

    /// # Safety
    /// The array is mutable, and the caller gives up a reference to it.
    pub(super) unsafe fn from_array(arr: *mut ffi::zend_array) -> Self {
        Self::new(ffi::IS_ARRAY_EX, ffi::zend_value { arr })
    }

    /// # Safety
    /// The caller gives up a reference to the object, or never drops the result.
    #[inline]
    pub(super) unsafe fn from_object(obj: *mut ffi::zend_object) -> Self {
        Self::new(ffi::IS_OBJECT_EX, ffi::zend_value { obj })
    }

    /// # Safety
    /// The caller gives up a reference to the resource.
    pub(super) unsafe fn from_resource(res: *mut ffi::zend_resource) -> Self {
        Self::new(ffi::IS_RESOURCE_EX, ffi::zend_value { res })
    }

    /// # Safety
    /// The zval stays valid and unchanged for `'a`.
    #[inline]
    pub(super) unsafe fn borrow<'a>(zval: *const Zval) -> &'a Self {
        // SAFETY: the layouts are the same.
        unsafe { &*zval.cast() }
    }

    /// Gives up the reference, for the engine to take over.
    #[inline]
    pub(super) fn into_raw(self) -> ManuallyDrop<Zval> {
        ManuallyDrop::new(self).alias()
    }

    /// A copy that owns nothing.
    #[inline]
    fn alias(&self) -> ManuallyDrop<Zval> {
        // SAFETY: the copy is never dropped.
        unsafe { ptr::read(&self.0) }
    }

    /// For the engine's functions that take a mutable pointer and only read through it.
    pub(super) fn as_ptr(&self) -> *mut Zval {
        ptr::from_ref(self).cast_mut().cast()
    }

    pub(super) fn as_mut_ptr(&mut self) -> *mut Zval {
        ptr::from_mut(self).cast()
    }

    #[inline]
    pub(super) fn zval(&self) -> &Zval {
        &self.0
    }

    #[inline]
    fn type_info(&self) -> u32 {
        // SAFETY: every field of this union is plain integers.
        unsafe { self.0.u1.type_info }
    }

    #[inline]
    pub(super) fn is_counted(&self) -> bool {
        self.type_info() & (ffi::IS_TYPE_REFCOUNTED << ffi::Z_TYPE_FLAGS_SHIFT) != 0
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        // SAFETY: the type says which field is in use.
        self.0.is_long().then(|| unsafe { self.0.value.lval })
    }

    pub fn as_bool(&self) -> Option<bool> {
        self.0.is_bool().then(|| self.0.is_true())
    }

    pub fn as_float(&self) -> Option<f64> {
        self.0.double()
    }

    pub fn as_bytes(&self) -> Option<&[u8]> {
        self.0.zend_str().filter(|_| self.0.is_string()).map(|string| string.as_bytes())
    }

    #[inline]
    pub(super) fn as_object(&self) -> Option<*mut ffi::zend_object> {
        // SAFETY: the type says which field is in use.
        self.0.is_object().then(|| unsafe { self.0.value.obj })
    }

    /// How many items it has, if it is an array.
    pub fn item_count(&self) -> Option<usize> {
        self.0.array().map(ffi::zend_array::len)
    }

    /// The item that has this key, if it is an array that has one.
    #[inline]
    pub fn item(&self, key: usize) -> Option<Self> {
        let item = self.0.array()?.get_index(key.try_into().ok()?)?;
        // SAFETY: the borrow ends at once.
        Some(unsafe { Self::borrow(item) }.dereferenced())
    }

    /// The value itself, or what it is a PHP reference to.
    #[inline]
    pub(super) fn dereferenced(&self) -> Self {
        // SAFETY: the borrow ends before any PHP code can change the reference.
        unsafe { Self::borrow(self.0.dereference()) }.clone()
    }

    /// The type as PHP's messages name it.
    pub fn type_name(&self) -> String {
        // SAFETY: the name is a constant or that of a class, and is copied at once.
        unsafe { CStr::from_ptr(ffi::zend_zval_type_name(self.as_ptr())) }.to_string_lossy().into()
    }

    /// Calls this closure, or the function of this name.
    pub fn call<const N: usize>(&self, arguments: [&Self; N]) -> Result<Self> {
        check_exception()?;
        let (mut arguments, mut result) = (arguments.map(Self::alias), Self::undefined());
        let (arguments, slot) = (arguments.as_mut_ptr().cast(), result.as_mut_ptr());
        let count = u32::try_from(N).expect("a call has few arguments");
        // SAFETY: the engine checks the callable, and takes its own references to the arguments.
        guard(|| unsafe {
            let (no_object, no_names) = (ptr::null_mut(), ptr::null_mut());
            ffi::_call_user_function_impl(
                no_object,
                self.as_ptr(),
                slot,
                count,
                arguments,
                no_names,
            )
        })?;
        check_exception()?;
        match result.type_info() {
            ffi::IS_UNDEF => Err(throw("A function that flux_vm needs cannot be called")),
            _ if result.0.is_reference() => Ok(result.dereferenced()),
            _ => Ok(result),
        }
    }
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        if self.is_counted() {
            // SAFETY: a counted value starts with its count.
            unsafe { (*self.zval().value.counted).gc.refcount += 1 };
        }
        Self(self.alias())
    }
}

impl Drop for Value {
    #[inline]
    fn drop(&mut self) {
        if self.is_counted() {
            let zval = self.as_mut_ptr();
            // SAFETY: this is the reference that we own. If a bailout keeps it from being released,
            // PHP frees it with the rest of the request.
            _ = guard(|| unsafe { ffi::zval_ptr_dtor(zval) });
        }
    }
}
