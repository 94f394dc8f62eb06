//! A weak reference with a finalizer that can be called off.
//!
//! The finalizers that `napi` offers keep their records until the event loop turns, however early
//! the value is freed.
#![allow(unsafe_code, reason = "napi has no safe form of this")]

use std::ffi::c_void;
use std::ptr::{null_mut, without_provenance_mut};

use napi::bindgen_prelude::Object;
use napi::{Env, JsValue, Result, check_status, sys};

pub(crate) trait Finalizer {
    /// The object that was watched under `key` has been collected, or its environment is ending.
    fn finalize(key: [usize; 2]);
}

/// It must be ended by the time its finalizer returns: Node calls that before it frees `env`.
pub(crate) struct Watch {
    env: sys::napi_env,
    reference: sys::napi_ref,
}

impl Watch {
    /// Passes `key` to `F` some time after `object` is collected.
    pub fn new<F: Finalizer>(env: &Env, object: Object<'_>, key: [usize; 2]) -> Result<Self> {
        extern "C" fn finalize<F: Finalizer>(
            _: sys::napi_env,
            first: *mut c_void,
            second: *mut c_void,
        ) {
            F::finalize([first.addr(), second.addr()]);
        }
        let (env, mut reference) = (env.raw(), null_mut());
        let [first, second] = key.map(without_provenance_mut);
        // SAFETY: `object` is a live handle of `env`, and nothing reads through the two pointers.
        check_status!(unsafe {
            sys::napi_add_finalizer(
                env,
                object.raw(),
                first,
                Some(finalize::<F>),
                second,
                &mut reference,
            )
        })?;
        Ok(Self { env, reference })
    }

    pub fn env(&self) -> Env {
        Env::from_raw(self.env)
    }

    pub fn is_collected(&self) -> bool {
        let mut value = null_mut();
        // SAFETY: the reference has not been deleted, and a `Watch` cannot leave its thread.
        let status = unsafe { sys::napi_get_reference_value(self.env, self.reference, &mut value) };
        status == sys::Status::napi_ok && value.is_null()
    }

    /// Not a `Drop`, since a thread that exits in haste drops its table after its environment.
    pub fn end(self) {
        // SAFETY: as above, and `self` is consumed, so this happens once.
        unsafe { sys::napi_delete_reference(self.env, self.reference) };
    }
}
