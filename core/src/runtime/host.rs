//! What a run needs from the program that embeds it.

use crate::{Error, HostCall, Step};

/// The embedder's side of a run. It is only ever called between slices.
///
/// A closure from a [`HostCall`] to a `Result<Option<i32>>` is a host.
pub trait Host {
    /// What a run fails with: the VM's errors, and the host's own, which pass through unchanged.
    type Error: From<Error>;

    /// Handles a message to a bound id. A value that it returns is sent back.
    fn call(&mut self, call: HostCall) -> Result<Option<i32>, Self::Error>;

    /// Sees each instruction before it runs, while [tracing](crate::Vm::set_tracing) is on. An error
    /// ends the run, which can be resumed.
    fn trace(&mut self, _step: Step) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Lets the host handle its signals, about every 20 ms and after each [`call`](Self::call). An
    /// error ends the run, which can be resumed.
    fn poll(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Runs about 20 ms of work that needs nothing of the host, which may release its own locks.
    /// Short runs never get here.
    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        work()
    }
}

/// The host of a VM that has nothing bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoHost;

impl Host for NoHost {
    type Error = Error;

    fn call(&mut self, _: HostCall) -> Result<Option<i32>, Error> {
        Ok(None)
    }
}

impl<F: FnMut(HostCall) -> Result<Option<i32>, Error>> Host for F {
    type Error = Error;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>, Error> {
        self(call)
    }
}
