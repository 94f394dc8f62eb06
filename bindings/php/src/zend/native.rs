//! Objects that keep their state in Rust.

use std::ffi::c_int;
use std::mem::offset_of;
use std::ops::Deref;
use std::ptr;

use ext_php_rs::types::Zval;

use super::control::{boundary, guard};
use super::fields::private_name;
use super::{Array, Class, FromPhp, IntoPhp, Mismatch, Result, Type, Value, collect_if_due, ffi};

/// What `==` and `<=>` give for objects that differ and have no order.
const UNCOMPARABLE: c_int = 1;

/// The Rust side of an object. PHP code can re-enter any method, so it is only ever shared.
pub trait Native: Default + 'static {
    /// The name that `CLASS` was given.
    const NAME: &'static str;
    const CLASS: &'static Class;

    /// For `clone`.
    fn duplicate(&self) -> Result<Self>;

    /// For `==`.
    fn equals(&self, other: &Self) -> Result<bool>;

    /// What the object seems to have as private properties.
    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>>;

    /// Shows the collector the PHP values that the object owns. They must not move until PHP code
    /// next runs.
    fn visit_values(&self, _visit: impl FnOnce(&[Value])) {}
}

/// Who looks at an object's properties.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    /// A person, through `var_dump` or `print_r`.
    Summary,
    /// A program, through `(array)` or `var_export`. That is how PHPUnit compares objects.
    Whole,
}

/// An object of `T`'s class, as `$this` or as a parameter.
pub struct Instance<'a, T> {
    state: &'a T,
    value: &'a Value,
}

impl<'a, T> Instance<'a, T> {
    pub fn value(&self) -> &'a Value {
        self.value
    }
}

impl<T> Deref for Instance<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.state
    }
}

impl<'a, T: Native> FromPhp<'a> for Instance<'a, T> {
    const TYPE: Type = Type::class(T::NAME);

    #[inline]
    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        // SAFETY: `value` keeps the object alive, and `create` made every object of this class.
        unsafe {
            let object = value.as_object().filter(|&object| (*object).ce == T::CLASS.entry());
            Ok(Self { state: &*state_of(object.ok_or(Mismatch::Type)?), value })
        }
    }
}

impl<T: Native> IntoPhp for T {
    const TYPE: Type = Type::class(T::NAME);

    fn into_php(self) -> Result<Value> {
        let value = T::CLASS.instantiate()?;
        let object = value.as_object().expect("a class makes objects");
        // SAFETY: `create` just made this object, so nothing borrows its state.
        unsafe { *state_of(object) = self };
        Ok(value)
    }
}

/// The engine's part comes last, because its table of properties has no fixed size.
#[repr(C)]
struct Layout<T> {
    state: T,
    object: ffi::zend_object,
}

#[inline]
fn state_of<T>(object: *mut ffi::zend_object) -> *mut T {
    object.wrapping_byte_sub(offset_of!(Layout<T>, object)).cast()
}

pub(super) fn handlers<T: Native>() -> ffi::zend_object_handlers {
    const { assert!(align_of::<T>() <= 8, "PHP's allocator aligns to 8 bytes") };
    ffi::zend_object_handlers {
        offset: offset_of!(Layout<T>, object).try_into().expect("the state is small"),
        free_obj: Some(free::<T>),
        clone_obj: Some(clone::<T>),
        compare: Some(compare::<T>),
        get_gc: Some(get_gc::<T>),
        get_properties_for: Some(get_properties_for::<T>),
        // SAFETY: the engine never changes its standard handlers.
        ..unsafe { ffi::std_object_handlers }
    }
}

pub(super) unsafe extern "C" fn create<T: Native>(
    class: *mut ffi::zend_class_entry,
) -> *mut ffi::zend_object {
    let handlers = T::CLASS.handlers.get().map_or(ptr::null(), ptr::from_ref);
    // SAFETY: the allocation has room for the layout, and the handlers were set with the class.
    // Nothing is owned until the last call that can bail out has returned.
    unsafe {
        let layout: *mut Layout<T> =
            ffi::ext_php_rs_zend_object_alloc(size_of::<Layout<T>>(), class).cast();
        let object = &raw mut (*layout).object;
        ffi::zend_object_std_init(object, class);
        (&raw mut (*layout).state).write(T::default());
        (*object).handlers = handlers;
        object
    }
}

unsafe extern "C" fn free<T: Native>(object: *mut ffi::zend_object) {
    boundary(|| {
        // SAFETY: the object is still allocated.
        _ = guard(|| unsafe { clear_weak_references(object) });
        // SAFETY: the engine frees an object once. Destructors that this runs, and the collector
        // that they may start, find a valid state.
        drop(unsafe { state_of::<T>(object).replace(T::default()) });
        // SAFETY: likewise.
        let released = guard(|| unsafe { ffi::zend_object_std_dtor(object) });
        // SAFETY: nothing looks at the object again.
        unsafe { state_of::<T>(object).drop_in_place() };
        released
    });
}

/// `zend_object_std_dtor` does this too, but in some releases only after destructors have run. One
/// of those could get the object back from a `WeakReference` or a `WeakMap`, and keep it.
unsafe fn clear_weak_references(object: *mut ffi::zend_object) {
    // SAFETY: the caller vouches for the object. The flag says that the engine has it on record.
    unsafe {
        if (*object).gc.u.type_info & ffi::IS_OBJ_WEAKLY_REFERENCED != 0 {
            ffi::zend_weakrefs_notify(object);
            (*object).gc.u.type_info &= !ffi::IS_OBJ_WEAKLY_REFERENCED;
        }
    }
}

unsafe extern "C" fn clone<T: Native>(original: *mut ffi::zend_object) -> *mut ffi::zend_object {
    // SAFETY: the original is alive and of `T`'s class. The engine needs an object even if the
    // copying throws, and then releases it.
    unsafe {
        let copy = create::<T>((*original).ce);
        ffi::zend_objects_clone_members(copy, original);
        boundary(|| {
            *state_of(copy) = (*state_of::<T>(original)).duplicate()?;
            // This comes last, because a destructor could free the original.
            collect_if_due()
        });
        copy
    }
}

unsafe extern "C" fn compare<T: Native>(left: *mut Zval, right: *mut Zval) -> c_int {
    let differ = boundary(|| {
        // SAFETY: the operands are valid during the comparison.
        let sides =
            [left, right].map(|side| Instance::<T>::from_php(unsafe { Value::borrow(side) }));
        let [Ok(left), Ok(right)] = sides else { return Ok(false) };
        Ok(!left.equals(&right)?)
    });
    match differ {
        // SAFETY: the standard handler takes any operands, one of which is an object.
        Some(false) => unsafe { ffi::zend_std_compare_objects(left, right) },
        _ => UNCOMPARABLE,
    }
}

unsafe extern "C" fn get_gc<T: Native>(
    object: *mut ffi::zend_object,
    values: *mut *mut Zval,
    count: *mut c_int,
) -> *mut ffi::HashTable {
    // SAFETY: the object is alive, and a `Value` is a zval. The class declares no properties, so
    // any that it has are in the table that is returned.
    unsafe {
        (*values, *count) = (ptr::null_mut(), 0);
        (*state_of::<T>(object)).visit_values(|owned| {
            *values = owned.as_ptr().cast_mut().cast();
            *count = owned.len().try_into().unwrap_or(c_int::MAX);
        });
        (*object).properties
    }
}

unsafe extern "C" fn get_properties_for<T: Native>(
    object: *mut ffi::zend_object,
    purpose: ffi::zend_prop_purpose,
) -> *mut ffi::zend_array {
    // SAFETY: the object is alive.
    let view = match (purpose, unsafe { could_be_dumped_endlessly(object) }) {
        (ffi::_zend_prop_purpose_ZEND_PROP_PURPOSE_DEBUG, false) => View::Summary,
        (ffi::_zend_prop_purpose_ZEND_PROP_PURPOSE_ARRAY_CAST, _)
        | (ffi::_zend_prop_purpose_ZEND_PROP_PURPOSE_VAR_EXPORT, false) => View::Whole,
        // SAFETY: these are the arguments that the standard handler would have had.
        _ => return unsafe { ffi::zend_std_get_properties_for(object, purpose) },
    };
    let table = boundary(|| {
        // SAFETY: the object is alive and of `T`'s class.
        let (state, mut all) = unsafe { (&*state_of::<T>(object), Array::of_properties(object)?) };
        for (name, value) in state.properties(view)? {
            all = all.with(&private_name::<T>(name), value)?;
        }
        Ok(all.into_table())
    });
    table.unwrap_or(ptr::null_mut())
}

/// Before PHP 8.2, `var_export` and `debug_zval_dump` notice a cycle only by meeting the same table
/// of properties twice. So an object whose added properties could lead back to it shows only those.
unsafe fn could_be_dumped_endlessly(object: *mut ffi::zend_object) -> bool {
    let is_container = |value: &Zval| value.is_array() || value.is_object();
    ffi::ZEND_MODULE_API_NO < ffi::API_8_2
        // SAFETY: the caller vouches for the object.
        && unsafe { (*object).properties.as_ref() }
            .is_some_and(|added| added.values().any(|value| is_container(value.dereference())))
}
