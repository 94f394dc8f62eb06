//! `Constraint`.

mod arrow;
mod buffer;
mod column;
mod frames;
mod modules;
mod numpy;
mod results;
mod rows;
mod signature;
mod table;
mod value;

use flux_vm_core::constraint::{Input, InputKind};
use flux_vm_core::{Host, HostCall};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyTuple};

use crate::convert::{self, detach_if_long, new_bytes};
use crate::exception::{Failure, Outcome};
use crate::warnings;
use column::Source;
use signature::Signature;

/// A check of up to this many inputs keeps them on the stack.
const FEW_INPUTS: usize = 8;

/// A rule for data, which is proved to finish. It is immutable, so threads can share it.
///
/// Make one with compile. A pickle keeps its source.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct Constraint {
    rule: flux_vm_core::constraint::Constraint,
    signature: Signature,
}

#[pymethods]
impl Constraint {
    /// Compile a str, or bytes in UTF-8 or UTF-16. A bad rule is refused with its line.
    ///
    /// A rule that is valid but suspect gives a UserWarning.
    #[staticmethod]
    fn compile(source: &Bound<'_, PyAny>) -> Outcome<Self> {
        let (py, source) = (source.py(), convert::source(source, "source")?);
        let bytes = source.as_bytes();
        crate::collector::collect_if_due(py)?;
        let compile = || flux_vm_core::constraint::Constraint::compile(bytes);
        let rule = detach_if_long(py, bytes.len(), compile)?;
        warnings::issue(py, rule.warnings())?;
        Ok(Self::new(py, rule))
    }

    /// Read what to_bytes gave, in any host. The rule is proved again.
    #[staticmethod]
    fn from_bytes(data: &Bound<'_, PyAny>) -> Outcome<Self> {
        let (py, data) = (data.py(), convert::buffer(data, "data")?);
        let bytes = data.as_bytes();
        crate::collector::collect_if_due(py)?;
        let read = || flux_vm_core::constraint::Constraint::from_bytes(bytes);
        Ok(Self::new(py, detach_if_long(py, bytes.len(), read)?))
    }

    /// Check one row: a list or tuple, or a mapping or named tuple by name. now is in Unix seconds.
    ///
    /// Return a dict of ok, trapped, value and, unless ok, reason and line.
    /// A trap is a verdict; only a wrong input raises.
    #[pyo3(signature = (inputs, now=None))]
    fn check<'py>(
        &self,
        inputs: &Bound<'py, PyAny>,
        now: Option<&Bound<'py, PyAny>>,
    ) -> Outcome<Bound<'py, PyDict>> {
        let (py, parameters) = (inputs.py(), self.rule.inputs());
        let mut strings = Vec::new();
        let (mut few, mut many) = ([Input::Integer(0); FEW_INPUTS], Vec::new());
        let row = few.get_mut(..parameters.len()).unwrap_or_else(|| {
            many.resize(parameters.len(), Input::Integer(0));
            &mut many
        });
        self.signature.each(inputs, "inputs", |index, object| {
            let input = &parameters[index];
            match input.kind() {
                InputKind::Integer => {
                    row[index] = Input::Integer(value::integer(object, input, None)?);
                }
                InputKind::Bytes => strings.push((index, value::bytes(object, input, None)?)),
            }
            Ok(())
        })?;
        let mut size = 0;
        for (index, string) in &strings {
            row[*index] = Input::Bytes(string.as_bytes());
            size += string.as_bytes().len();
        }
        let (row, now) = (&*row, now.map(value::time).transpose()?);
        let (verdict, failure) = detach_if_long(py, size, || {
            self.rule.check(row, now).map(|verdict| (verdict, verdict.failure()))
        })?;
        Ok(results::of_row(py, &verdict, failure)?)
    }

    /// Check every row of the columns: a list or tuple of them, a mapping by name, or a table
    /// of pandas, polars, pyarrow or any other library that exports Arrow data.
    ///
    /// Return a dict with the column ok and, if values is true, value, which is 0 where
    /// check gives None. They are NumPy arrays if any column is an array, and else lists.
    /// Buffers are read in place, so no thread may write to them meanwhile.
    #[pyo3(signature = (columns, now=None, values=false))]
    fn check_many<'py>(
        &self,
        columns: &Bound<'py, PyAny>,
        now: Option<&Bound<'py, PyAny>>,
        #[pyo3(from_py_with = is_true)] values: bool,
    ) -> Outcome<Bound<'py, PyDict>> {
        let (py, now) = (columns.py(), now.map(value::time).transpose()?);
        let sources = self.sources(columns)?;
        let slices = sources.iter().zip(self.rule.inputs()).map(|(it, input)| it.slices(py, input));
        let slices = slices.collect::<Outcome<Vec<_>>>()?;
        let columns: Vec<_> =
            sources.iter().zip(&slices).map(|(source, slices)| source.column(slices)).collect();
        let as_arrays = sources.iter().any(|source| source.is_array);
        results::of_columns(py, self.rule.rows(&columns)?, values, as_arrays, |ok, values| {
            self.rule.check_many(&columns, now, ok, values, &mut Signals(py))
        })
    }

    /// A new list of the warnings that compile gave: dicts of line, column and message.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        warnings::list(py, self.rule.warnings())
    }

    /// Return a new dict of each input's kind, "int" or "bytes", in the order of the rule.
    fn inputs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let kinds = self.rule.inputs().iter().map(|input| match input.kind() {
            InputKind::Integer => (input.name(), "int"),
            InputKind::Bytes => (input.name(), "bytes"),
        });
        kinds.into_py_dict(py)
    }

    /// Return how many instructions a check runs if it does not trap.
    fn max_steps(&self) -> u32 {
        self.rule.max_steps()
    }

    /// Return the most values that are ever on the stack, the inputs included.
    fn max_depth(&self) -> u32 {
        self.rule.max_depth()
    }

    /// Return the rule in a versioned form, which every host and later release reads.
    fn to_bytes<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(py, &self.rule.to_bytes()?)
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyTuple>> {
        let (py, make) = (slf.py(), slf.get_type().getattr("from_bytes")?);
        Ok((make, (slf.get().to_bytes(py)?,)).into_pyobject(py)?)
    }

    fn __copy__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (_memo, /))]
    fn __deepcopy__(slf: Py<Self>, _memo: &Bound<'_, PyAny>) -> Py<Self> {
        slf
    }

    fn __repr__(&self) -> String {
        let inputs = self.rule.inputs().iter().map(|input| match input.kind() {
            InputKind::Integer => input.name().to_owned(),
            InputKind::Bytes => format!("{}:bytes", input.name()),
        });
        let inputs = inputs.collect::<Vec<_>>().join(", ");
        let (steps, depth) = (self.max_steps(), self.max_depth());
        format!("<flux_vm.Constraint inputs=({inputs}) max_steps={steps} max_depth={depth}>")
    }
}

impl Constraint {
    fn new(py: Python<'_>, rule: flux_vm_core::constraint::Constraint) -> Self {
        Self { signature: Signature::new(py, &rule), rule }
    }

    fn sources<'py>(&self, columns: &Bound<'py, PyAny>) -> Outcome<Vec<Source<'py>>> {
        if let Some(sources) = table::sources(columns, &self.rule)? {
            return Ok(sources);
        }
        let mut sources = Vec::new();
        self.signature.each(columns, "columns", |index, object| {
            sources.push(Source::new(object, &self.rule.inputs()[index])?);
            Ok(())
        })?;
        Ok(sources)
    }
}

fn is_true(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    object.is_truthy()
}

/// Lets other threads and signal handlers run during a long batch.
struct Signals<'py>(Python<'py>);

impl Host for Signals<'_> {
    type Error = Failure;

    fn call(&mut self, _: HostCall) -> Outcome<Option<i32>> {
        unreachable!("a rule sends no messages")
    }

    fn poll(&mut self) -> Outcome<()> {
        Ok(self.0.check_signals()?)
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.0.detach(work)
    }
}
