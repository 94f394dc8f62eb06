//! Other libraries' modules. None is imported here: if the caller has not, none of its objects exist.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

pub fn imported<'py>(name: &Bound<'py, PyString>) -> PyResult<Option<Bound<'py, PyAny>>> {
    static MODULES: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
    let module = MODULES.import(name.py(), "sys", "modules")?.get_item(name)?;
    Ok(module.filter(|module| !module.is_none()))
}

/// False also while another thread is still importing the module.
pub fn is_instance(
    object: &Bound<'_, PyAny>,
    module: &Bound<'_, PyAny>,
    class: &Bound<'_, PyString>,
) -> PyResult<bool> {
    module.getattr_opt(class)?.map_or(Ok(false), |class| object.is_instance(&class))
}

/// Whether the object is of the class `$class` of the module `$module`, both given by name.
macro_rules! is_a {
    ($object:expr, $module:literal, $class:literal) => {{
        use $crate::constraint::modules::{imported, is_instance};
        let py = $object.py();
        match imported(pyo3::intern!(py, $module))? {
            Some(module) => is_instance($object, &module, pyo3::intern!(py, $class))?,
            None => false,
        }
    }};
}
pub(super) use is_a;
