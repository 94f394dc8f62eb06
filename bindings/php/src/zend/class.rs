//! Declaring classes, which happens once, as PHP starts.

use std::mem;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use ext_php_rs::types::ZendStr;
use ext_php_rs::zend::{FunctionEntry, ce};

use super::control::{check_exception, guard};
use super::{Method, Native, Result, Type, Value, ffi, native};

/// A final class of the extension.
pub struct Class {
    name: &'static str,
    entry: AtomicPtr<ffi::zend_class_entry>,
    pub(super) handlers: OnceLock<ffi::zend_object_handlers>,
}

impl Class {
    pub const fn new(name: &'static str) -> Self {
        Self { name, entry: AtomicPtr::new(ptr::null_mut()), handlers: OnceLock::new() }
    }

    /// Registers a class whose objects hold nothing but their properties.
    pub fn register(&self, methods: Vec<Method>) -> Definition {
        self.register_under(ptr::null_mut(), methods)
    }

    /// Registers a subclass of `Exception`.
    pub fn register_exception(&self, methods: Vec<Method>) -> Definition {
        self.register_under(ptr::from_ref(ce::exception()).cast_mut(), methods)
    }

    /// Registers the class whose objects each hold a `T`. It must have `__serialize` and
    /// `__unserialize`, or PHP would serialize its objects as empty ones.
    pub fn register_native<T: Native>(methods: Vec<Method>) -> Definition {
        let class = T::CLASS;
        class.handlers.get_or_init(native::handlers::<T>);
        let Definition(entry) = class.register(methods);
        // SAFETY: the class was just registered, and has no objects yet.
        unsafe { (*entry).__bindgen_anon_2.create_object = Some(native::create::<T>) };
        Definition(entry)
    }

    fn register_under(
        &self,
        parent: *mut ffi::zend_class_entry,
        methods: Vec<Method>,
    ) -> Definition {
        let entries = methods.into_iter().map(Method::into_entry).chain([FunctionEntry::end()]);
        // SAFETY: this is C's `INIT_CLASS_ENTRY`. The engine copies the outline, and the methods
        // are never freed.
        let entry = unsafe {
            let mut outline: ffi::zend_class_entry = mem::zeroed();
            outline.name = interned(self.name);
            outline.info.internal.builtin_functions = entries.collect::<Vec<_>>().leak().as_ptr();
            let entry = ffi::zend_register_internal_class_ex(&raw mut outline, parent);
            (*entry).ce_flags |= ffi::ZEND_ACC_FINAL;
            entry
        };
        self.entry.store(entry, Ordering::Relaxed);
        Definition(entry)
    }

    #[inline]
    pub(super) fn entry(&self) -> *mut ffi::zend_class_entry {
        self.entry.load(Ordering::Relaxed)
    }

    /// A new object, whose constructor has not run.
    pub fn instantiate(&self) -> Result<Value> {
        let mut object = Value::null();
        let slot = object.as_mut_ptr();
        // SAFETY: every class is registered before any request.
        guard(|| unsafe { ffi::object_init_ex(slot, self.entry()) })?;
        check_exception().map(|()| object)
    }
}

/// A class that was just registered, and can still be given members.
pub struct Definition(*mut ffi::zend_class_entry);

impl Definition {
    pub fn constant(&self, name: &str, value: i64) {
        let (value, flags) = (Value::int(value), ffi::ZEND_ACC_PUBLIC.cast_signed());
        // SAFETY: the engine copies the integer.
        unsafe {
            let (name, no_comment) = (interned(name), ptr::null_mut());
            ffi::zend_declare_class_constant_ex(self.0, name, value.as_ptr(), flags, no_comment);
        }
    }

    /// Keeps an argument of the constructor, counted from 1, out of stack traces, from PHP 8.2.
    pub fn sensitive_parameter(&self, position: u32) {
        let (name, flags) = (interned("SensitiveParameter"), ffi::ZEND_ATTRIBUTE_PERSISTENT);
        // SAFETY: this is C's `zend_add_parameter_attribute`. Every function starts with `common`.
        unsafe {
            let constructor = (*self.0).constructor.as_mut().expect("the class has a constructor");
            let attributes = &raw mut constructor.common.attributes;
            ffi::zend_add_attribute(attributes, name, 0, flags, position, 0);
        }
    }

    /// Declares a private property. With no default it starts uninitialized.
    pub fn property(&self, name: &str, declared: Type, default: Option<Initial>) {
        let default = match default {
            None => Value::undefined(),
            Some(Initial::Null) => Value::null(),
            Some(Initial::Zero) => Value::int(0),
            // SAFETY: the string is interned, and so is not counted.
            Some(Initial::EmptyString) => unsafe { Value::from_string(interned("")) },
        };
        let (flags, declared) = (ffi::ZEND_ACC_PRIVATE.cast_signed(), declared.declare_built_in());
        // SAFETY: the engine copies the default, which is not counted.
        unsafe {
            let (name, default) = (interned(name), default.as_ptr());
            ffi::zend_declare_typed_property(
                self.0,
                name,
                default,
                flags,
                ptr::null_mut(),
                declared,
            );
        }
    }
}

/// The default of a property.
pub enum Initial {
    Null,
    Zero,
    EmptyString,
}

/// A string that is never counted, changed or freed while the extension is loaded.
pub(super) fn interned(text: &str) -> *mut ffi::zend_string {
    let string: *mut ffi::zend_string = ZendStr::new_interned(text, true).into_raw();
    // SAFETY: a string that is not interned is new, persistent and ours alone.
    unsafe {
        // During `dl()`, opcache gives an ordinary string for any text that it does not have.
        if (*string).gc.u.type_info & ffi::GC_IMMUTABLE == 0 {
            ffi::zend_string_hash_func(string);
            (*string).gc.u.type_info |= ffi::GC_IMMUTABLE | ffi::IS_STR_PERMANENT;
        }
    }
    string
}
