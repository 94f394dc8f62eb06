//! Running Python's cycle collector for the native memory that it cannot see.

use flux_vm_core::native_memory::Schedule;
use pyo3::exceptions::PyImportError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::shutdown;

/// About what one of Python's small objects takes.
const BLOCK_SIZE: usize = 64;

/// A young collection is quick however large the heap is, and frees most dead VMs.
static YOUNG: Schedule = Schedule::new();
static FULL: Schedule = Schedule::new();

/// To be called before a VM, a fleet, a program or a rule is made. Finalizers may run any code.
#[inline]
pub fn collect_if_due(py: Python<'_>) -> PyResult<()> {
    // Both are asked each time, since that is how a schedule follows a count that falls.
    if YOUNG.is_due() | FULL.is_due() { collect(py) } else { Ok(()) }
}

#[cold]
fn collect(py: Python<'_>) -> PyResult<()> {
    static MODULES: PyOnceLock<[Py<PyModule>; 2]> = PyOnceLock::new();
    let import = || PyResult::Ok([py.import("gc")?.unbind(), py.import("sys")?.unbind()]);
    let [gc, sys] = match MODULES.get_or_try_init(py, import) {
        // The interpreter is shutting down.
        Err(error) if error.is_instance_of::<PyImportError>(py) => return Ok(()),
        modules => modules?.each_ref().map(|module| module.bind(py)),
    };
    // A threshold of 0 is the other way to switch automatic collection off.
    if !gc.call_method0("isenabled")?.is_truthy()?
        || !gc.call_method0("get_threshold")?.get_item(0)?.is_truthy()?
    {
        return Ok(());
    }
    let collect = gc.getattr("collect")?;
    shutdown::call(&collect, (1,))?;
    if FULL.is_due() {
        shutdown::call(&collect, (2,))?;
        let blocks: usize = sys.call_method0("getallocatedblocks")?.extract()?;
        FULL.collected(blocks.saturating_mul(BLOCK_SIZE), usize::MAX);
    }
    YOUNG.collected(0, 0);
    Ok(())
}
