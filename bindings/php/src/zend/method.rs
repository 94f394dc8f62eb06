//! Methods that take their arguments exactly as a function written in PHP does.

use std::ffi::c_char;
use std::mem::{ManuallyDrop, transmute};
use std::ptr;

use ext_php_rs::types::Zval;
use ext_php_rs::zend::{FunctionEntry, ZendType};

use super::control::{boundary, c_string, check_exception, guard};
use super::{Failure, FromPhp, Mismatch, Result, Type, Value, ffi, throw};

/// A list of [`Method`]s, each written much as a Rust function:
///
/// ```text
/// fn getGP(this: Instance<FluxVM>, reg: i64) -> i32 { this.vm()?.gp(reg)? }
/// static fn panic(message: &[u8] = b"") -> Exception { … }
/// private fn __construct(_this: Object) {}
/// ```
///
/// Names are PHP's, so parameters are in camel case. A body may use `?`, and gives a plain value.
macro_rules! methods {
    ($($($word:ident)+ ($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {
        vec![$($crate::zend::method!($($word)+ ($($parameters)*) ($($result)?) $body)),*]
    };
}
pub(crate) use methods;

macro_rules! method {
    (static fn $name:ident ($($parameters:tt)*) $result:tt $body:block) => {
        $crate::zend::method!(@Static $name () ($($parameters)*) $result $body)
    };
    (private fn $name:ident ($this:ident: $class:ty $(, $($rest:tt)*)?) $result:tt $body:block) => {
        $crate::zend::method!(@Private $name ($this: $class) ($($($rest)*)?) $result $body)
    };
    (fn $name:ident ($this:ident: $class:ty $(, $($rest:tt)*)?) $result:tt $body:block) => {
        $crate::zend::method!(@Public $name ($this: $class) ($($($rest)*)?) $result $body)
    };
    (@$modifier:ident $name:ident $this:tt $parameters:tt () $body:block) => {
        $crate::zend::method!(@$modifier $name $this $parameters (()) $body)
    };
    (
        @$modifier:ident $name:ident ($($this:ident: $class:ty)?)
        ($($parameter:ident: $type:ty $(= $default:expr)?),* $(,)?) ($result:ty) $body:block
    ) => {{
        use $crate::zend;

        #[allow(non_snake_case)]
        extern "C" fn handler(frame: zend::Frame, slot: zend::ReturnSlot) {
            frame.enter(slot, |_arguments| {
                $(let $parameter: $type = _arguments.next(None$(.or(Some::<$type>($default)))?)?;)*
                $(let $this: $class = _arguments.this()?;)?
                let result: $result = $body;
                zend::IntoPhp::into_php(result)
            });
        }

        zend::Method {
            name: stringify!($name),
            modifier: zend::Modifier::$modifier,
            parameters: vec![$(zend::Parameter {
                name: stringify!($parameter),
                declared: <$type as zend::FromPhp>::TYPE,
                default: None$(.or(Some::<$type>($default).map(|it| zend::Literal::literal(&it))))?,
            }),*],
            result: <$result as zend::IntoPhp>::TYPE,
            handler,
        }
    }};
}
pub(crate) use method;

pub struct Method {
    pub name: &'static str,
    pub modifier: Modifier,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    pub handler: Handler,
}

pub enum Modifier {
    Public,
    Private,
    Static,
}

pub struct Parameter {
    pub name: &'static str,
    pub declared: Type,
    pub default: Option<String>,
}

type Handler = extern "C" fn(Frame, ReturnSlot);

impl Method {
    /// Leaks what it makes, since the engine refers to that for as long as the process lives.
    pub(super) fn into_entry(self) -> FunctionEntry {
        let leak = |text: &str| -> *const c_char { c_string(text).into_raw() };
        let required = self.parameters.iter().filter(|found| found.default.is_none()).count();
        let has_result = self.name != "__construct";
        let header = ffi::zend_internal_arg_info {
            name: ptr::without_provenance(required),
            type_: if has_result { self.result.declare() } else { ZendType::empty(false, false) },
            default_value: ptr::null(),
        };
        let parameters = self.parameters.iter().map(|parameter| ffi::zend_internal_arg_info {
            name: leak(parameter.name.trim_start_matches("r#").trim_start_matches('_')),
            type_: parameter.declared.declare(),
            default_value: parameter.default.as_deref().map_or(ptr::null(), leak),
        });
        let mut entry = FunctionEntry::end();
        entry.fname = leak(self.name);
        entry.arg_info = [header].into_iter().chain(parameters).collect::<Vec<_>>().leak().as_ptr();
        entry.num_args = self.parameters.len().try_into().expect("a method has few parameters");
        entry.flags = match self.modifier {
            Modifier::Public => ffi::ZEND_ACC_PUBLIC,
            Modifier::Private => ffi::ZEND_ACC_PRIVATE,
            Modifier::Static => ffi::ZEND_ACC_PUBLIC | ffi::ZEND_ACC_STATIC,
        };
        // SAFETY: `Frame` and `ReturnSlot` are transparent wrappers of the engine's two pointers.
        entry.handler = unsafe { transmute::<Handler, ffi::zif_handler>(self.handler) };
        entry
    }
}

/// A call in progress. Only the engine can make one.
#[repr(transparent)]
pub struct Frame(*mut ffi::zend_execute_data);

/// Where the result of a call goes.
#[repr(transparent)]
pub struct ReturnSlot(*mut Zval);

impl Frame {
    #[inline(always)]
    pub fn enter(self, slot: ReturnSlot, body: impl Fn(&mut Arguments) -> Result<Value> + Copy) {
        let (frame, slot) = (self.0, slot.0);
        boundary(move || {
            // SAFETY: the frame is that of the running call. It holds a reference to any `$this`,
            // and keeps other facts in that value's flags.
            let this = unsafe {
                let this = Value::borrow(&raw const (*frame).This).as_object();
                ManuallyDrop::new(this.map_or_else(Value::null, |this| Value::from_object(this)))
            };
            let result = body(&mut Arguments { frame, this: &this, position: 0 })?;
            // SAFETY: the slot holds null, and the engine takes over the result.
            unsafe { slot.cast::<ManuallyDrop<Zval>>().write(result.into_raw()) };
            Ok(())
        });
    }
}

/// The arguments of a call, in order. Those that are never asked for are ignored.
pub struct Arguments<'a> {
    frame: *mut ffi::zend_execute_data,
    this: &'a Value,
    /// Of the last argument taken, counted from 1.
    position: u32,
}

impl<'a> Arguments<'a> {
    #[inline(always)]
    pub fn this<T: FromPhp<'a>>(&self) -> Result<T> {
        T::from_php(self.this).map_err(|_| throw("The method was called on the wrong object"))
    }

    #[inline(always)]
    pub fn next<T: FromPhp<'a>>(&mut self, default: Option<T>) -> Result<T> {
        self.position += 1;
        // SAFETY: the frame is alive, and this field of it is the number of arguments.
        if self.position > unsafe { (*self.frame).This.u2.num_args } {
            return default.ok_or_else(|| self.missing());
        }
        self.current().or_else(|mismatch| self.coerce(mismatch))
    }

    #[inline(always)]
    fn slot(&self) -> *mut Zval {
        const FIRST: usize = size_of::<ffi::zend_execute_data>().div_ceil(size_of::<Zval>());
        self.frame.cast::<Zval>().wrapping_add(FIRST + self.position as usize - 1)
    }

    #[inline(always)]
    fn current<T: FromPhp<'a>>(&self) -> Result<T, Mismatch> {
        // SAFETY: the frame owns this argument until the call ends. Only `coerce` changes it, after
        // a conversion that failed and so kept no borrow.
        T::from_php(unsafe { Value::borrow(self.slot()) })
    }

    #[cold]
    fn coerce<T: FromPhp<'a>>(&self, mismatch: Mismatch) -> Result<T> {
        let Mismatch::Type = mismatch else { return Err(self.refuse(mismatch)) };
        // SAFETY: the argument is the frame's own, and may be replaced.
        let is_coerced = guard(|| unsafe {
            ffi::zend_verify_scalar_type_hint(T::TYPE.mask, self.slot(), self.is_strict(), false)
        })?;
        check_exception()?;
        let coerced = if is_coerced { self.current() } else { Err(Mismatch::Type) };
        coerced.map_err(|mismatch| self.refuse(mismatch))
    }

    /// Whether the caller declared `strict_types`.
    fn is_strict(&self) -> bool {
        // SAFETY: the chain of frames is valid, and every kind of function starts with `common`.
        unsafe {
            let caller = (*self.frame).prev_execute_data.as_ref().and_then(|it| it.func.as_ref());
            caller.is_some_and(|caller| caller.common.fn_flags & ffi::ZEND_ACC_STRICT_TYPES != 0)
        }
    }

    #[cold]
    fn refuse(&self, mismatch: Mismatch) -> Failure {
        let position = self.position;
        _ = match mismatch {
            Mismatch::Failed(failure) => return failure,
            // SAFETY: the function declares a parameter at this position, which was passed.
            Mismatch::Type => guard(|| unsafe {
                let function = (*self.frame).func;
                let parameter = (*function).common.arg_info.add(position as usize - 1);
                ffi::zend_verify_arg_error(function, parameter, position, self.slot());
            }),
            Mismatch::Content(text) => {
                let text = c_string(&text);
                // SAFETY: the format matches its argument.
                guard(|| unsafe {
                    ffi::zend_argument_type_error(position, c"%s".as_ptr(), text.as_ptr());
                })
            }
        };
        Failure::Pending
    }

    #[cold]
    fn missing(&self) -> Failure {
        // SAFETY: the frame is that of the running call.
        _ = guard(|| unsafe { ffi::zend_missing_arg_error(self.frame) });
        Failure::Pending
    }
}
