//! The Rust types of parameters and results.

use std::borrow::Cow;
use std::ptr;

use ext_php_rs::zend::ce;

use super::control::{check_exception, guard};
use super::{Failure, Result, Type, Value, ffi};

/// What a parameter can be.
pub trait FromPhp<'a>: Sized {
    const TYPE: Type;

    /// Takes a value of exactly [`Self::TYPE`]. Coercion is the caller's business.
    fn from_php(value: &'a Value) -> Result<Self, Mismatch>;
}

/// Why a value is not the argument that was wanted.
pub enum Mismatch {
    Type,
    /// An array holds the wrong thing. The text follows the parameter's name in a `TypeError`.
    Content(String),
    Failed(Failure),
}

impl From<Failure> for Mismatch {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// What a result can be.
pub trait IntoPhp {
    const TYPE: Type;

    fn into_php(self) -> Result<Value>;
}

/// What a parameter's default can be.
pub trait Literal {
    /// The value as PHP source, which the engine evaluates where named arguments skip it.
    fn literal(&self) -> String;
}

impl FromPhp<'_> for bool {
    const TYPE: Type = Type::BOOL;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        value.as_bool().ok_or(Mismatch::Type)
    }
}

impl FromPhp<'_> for i64 {
    const TYPE: Type = Type::INT;

    #[inline]
    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        value.as_int().ok_or(Mismatch::Type)
    }
}

impl FromPhp<'_> for f64 {
    const TYPE: Type = Type::FLOAT;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        value.as_float().ok_or(Mismatch::Type)
    }
}

impl<'a> FromPhp<'a> for &'a [u8] {
    const TYPE: Type = Type::STRING;

    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        value.as_bytes().ok_or(Mismatch::Type)
    }
}

/// A name. One that is not UTF-8 matches nothing, and can still be shown in the error.
impl<'a> FromPhp<'a> for Cow<'a, str> {
    const TYPE: Type = Type::STRING;

    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        FromPhp::from_php(value).map(String::from_utf8_lossy)
    }
}

impl<'a, T: FromPhp<'a>> FromPhp<'a> for Option<T> {
    const TYPE: Type = T::TYPE.or(Type::NULL);

    #[inline]
    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        if value.is_null() { Ok(None) } else { T::from_php(value).map(Some) }
    }
}

/// A parameter of a union type.
pub enum Either<A, B> {
    Left(A),
    Right(B),
}

impl<'a, A: FromPhp<'a>, B: FromPhp<'a>> FromPhp<'a> for Either<A, B> {
    const TYPE: Type = A::TYPE.or(B::TYPE);

    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        match A::from_php(value) {
            Err(Mismatch::Type) => B::from_php(value).map(Self::Right),
            left => left.map(Self::Left),
        }
    }
}

/// A callable as a `Closure`, so that a private method stays callable from any scope.
pub struct Callable(pub Value);

impl FromPhp<'_> for Callable {
    const TYPE: Type = Type::CALLABLE;

    fn from_php(value: &Value) -> Result<Self, Mismatch> {
        // SAFETY: the value is only read, and no name is asked for. An autoloader may run.
        let is_callable =
            guard(|| unsafe { ffi::zend_is_callable(value.as_ptr(), 0, ptr::null_mut()) })?;
        check_exception()?;
        if !is_callable {
            return Err(Mismatch::Type);
        }
        Ok(Self(Value::string("Closure::fromCallable")?.call([value])?))
    }
}

/// A parameter that is any exception.
pub struct Throwable<'a>(pub &'a Value);

impl<'a> FromPhp<'a> for Throwable<'a> {
    const TYPE: Type = Type::class("Throwable");

    fn from_php(value: &'a Value) -> Result<Self, Mismatch> {
        let object = value.zval().object().filter(|object| object.instance_of(ce::throwable()));
        object.map(|_| Self(value)).ok_or(Mismatch::Type)
    }
}

macro_rules! into_php {
    ($($($rust:ty),+ as $php:ident: |$value:pat_param| $convert:expr;)*) => {$($(
        impl IntoPhp for $rust {
            const TYPE: Type = Type::$php;

            #[inline]
            fn into_php(self) -> Result<Value> {
                let $value = self;
                $convert
            }
        }
    )+)*};
}

into_php! {
    () as VOID: |()| Ok(Value::null());
    bool as BOOL: |value| Ok(Value::bool(value));
    i64 as INT: |value| Ok(Value::int(value));
    u8, i32, u32 as INT: |value| Ok(Value::int(value.into()));
    usize as INT: |value| Ok(Value::int(value.try_into().unwrap_or(i64::MAX)));
    f64 as FLOAT: |value| Ok(Value::float(value));
    &str, String, &[u8], Vec<u8> as STRING: |value| Value::string(value);
    Value as MIXED: |value| Ok(value);
}

impl<T: IntoPhp> IntoPhp for Option<T> {
    const TYPE: Type = T::TYPE.or(Type::NULL);

    fn into_php(self) -> Result<Value> {
        self.map_or(Ok(Value::null()), T::into_php)
    }
}

impl Literal for bool {
    fn literal(&self) -> String {
        self.to_string()
    }
}

impl Literal for i64 {
    fn literal(&self) -> String {
        self.to_string()
    }
}

impl Literal for &[u8] {
    fn literal(&self) -> String {
        format!("'{}'", String::from_utf8_lossy(self).replace('\\', "\\\\").replace('\'', "\\'"))
    }
}

impl<T> Literal for Option<T> {
    fn literal(&self) -> String {
        assert!(self.is_none(), "a nullable parameter defaults to null");
        "null".into()
    }
}
