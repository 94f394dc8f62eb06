//! A reference to a function that does not keep it alive.
#![allow(unsafe_code, reason = "napi has no safe form of this")]

use std::marker::PhantomData;
use std::ptr::null_mut;

use napi::bindgen_prelude::{FromNapiValue, Function, JsValuesTupleIntoVec};
use napi::{Env, Error, JsValue, Result, check_status, sys};

/// It must be dropped before its environment is freed, as an environment's instance data is.
pub(crate) struct WeakFunction<Arguments, Return> {
    env: sys::napi_env,
    reference: sys::napi_ref,
    signature: PhantomData<fn(Arguments) -> Return>,
}

impl<Arguments: JsValuesTupleIntoVec, Return: FromNapiValue> WeakFunction<Arguments, Return> {
    pub fn new(env: &Env, function: Function<'_, Arguments, Return>) -> Result<Self> {
        let (env, mut reference) = (env.raw(), null_mut());
        // SAFETY: `function` is a live handle of `env`.
        check_status!(unsafe {
            sys::napi_create_reference(env, function.raw(), 0, &mut reference)
        })?;
        Ok(Self { env, reference, signature: PhantomData })
    }

    /// Leaves what the function throws pending, so that it reaches the caller as it is.
    pub fn apply(&self, arguments: Arguments) -> Result<Return> {
        let mut value = null_mut();
        // SAFETY: the reference has not been deleted, and `self` cannot leave its thread.
        check_status!(unsafe {
            sys::napi_get_reference_value(self.env, self.reference, &mut value)
        })?;
        if value.is_null() {
            return Err(Error::from_reason("The function has been collected"));
        }
        // SAFETY: `value` is a live handle of the function that `new` was given.
        unsafe { Function::<Arguments, Return>::from_napi_value(self.env, value) }?
            .apply((), arguments)
    }
}

impl<Arguments, Return> Drop for WeakFunction<Arguments, Return> {
    fn drop(&mut self) {
        // SAFETY: the environment is still there, and this happens once.
        unsafe { sys::napi_delete_reference(self.env, self.reference) };
    }
}
