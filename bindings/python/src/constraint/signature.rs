//! Matches what a caller gives, by place or by name, with a rule's inputs.

use flux_vm_core::constraint::Constraint;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use crate::exception::{Failure, Outcome};
use crate::type_error::wrong_type;
use crate::{shutdown, warnings};

pub struct Signature {
    rule: Constraint,
    /// Interned, so that a dict with literal keys finds them by address.
    names: Vec<Py<PyString>>,
}

impl Signature {
    pub fn new(py: Python<'_>, rule: &Constraint) -> Self {
        let names = rule.inputs().iter().map(|input| PyString::intern(py, input.name()).unbind());
        Self { rule: rule.clone(), names: names.collect() }
    }

    /// Gives `take` each input's index and object, in order.
    #[inline]
    pub fn each<'py>(
        &self,
        given: &Bound<'py, PyAny>,
        name: &str,
        mut take: impl FnMut(usize, &Bound<'py, PyAny>) -> Outcome<()>,
    ) -> Outcome<()> {
        let mut indices = 0..self.names.len();
        if let Ok(dict) = given.cast_exact::<PyDict>() {
            self.by_name(dict, take)
        } else if let Ok(list) = given.cast::<PyList>() {
            self.rule.check_count(list.len())?;
            indices.try_for_each(|index| take(index, &list.get_item(index)?))
        } else if let Ok(tuple) = given.cast::<PyTuple>() {
            if !tuple.is_exact_instance_of::<PyTuple>()
                && let Some(places) = self.places_by_field(tuple)?
            {
                return indices.try_for_each(|index| take(index, &tuple.get_item(places[index])?));
            }
            self.rule.check_count(tuple.len())?;
            indices.try_for_each(|index| take(index, &*tuple.get_borrowed_item(index)?))
        } else {
            self.by_name(&as_dict(given, name)?, take)
        }
    }

    /// Where each input is in a named tuple, or none if it is to be read in order.
    fn places_by_field(&self, tuple: &Bound<'_, PyTuple>) -> Outcome<Option<Vec<usize>>> {
        let Some(fields) = tuple.getattr_opt(intern!(tuple.py(), "_fields"))? else {
            return Ok(None);
        };
        let Ok(fields) = fields.extract::<Vec<PyBackedStr>>() else { return Ok(None) };
        let places = self.rule.match_fields(&fields)?;
        if let (None, [input, ..]) = (&places, self.rule.inputs())
            && fields.len() == self.names.len()
            && fields[0] == "Index"
        {
            let input = input.describe(None);
            let message = format!("pandas' row label, the field `Index`, is taken for {input}");
            warnings::issue(tuple.py(), &[message])?;
        }
        Ok(places)
    }

    #[inline]
    fn by_name<'py>(
        &self,
        dict: &Bound<'py, PyDict>,
        mut take: impl FnMut(usize, &Bound<'py, PyAny>) -> Outcome<()>,
    ) -> Outcome<()> {
        if dict.len() > self.names.len() {
            self.refuse_surplus(dict)?;
        }
        for (index, name) in self.names.iter().enumerate() {
            match dict.get_item(name)? {
                Some(object) => take(index, &object)?,
                None => return Err(self.missing(dict, index)),
            }
        }
        Ok(())
    }

    /// A misspelt key is the likelier mistake, and its message lists the right names.
    #[cold]
    fn missing(&self, dict: &Bound<'_, PyDict>, index: usize) -> Failure {
        let surplus = self.refuse_surplus(dict).err();
        surplus.unwrap_or_else(|| self.rule.inputs()[index].missing(None).into())
    }

    #[cold]
    fn refuse_surplus(&self, dict: &Bound<'_, PyDict>) -> Outcome<()> {
        for key in dict.keys() {
            let Ok(name) = key.cast::<PyString>() else {
                return Err(wrong_type(&key, "an input's name", "a str").into());
            };
            let name = name.to_string_lossy();
            if self.rule.inputs().iter().all(|input| input.name() != name) {
                return Err(self.rule.surplus(&*name).into());
            }
        }
        Ok(())
    }
}

/// A mapping is what `dict` takes for one, so a DataFrame and an `sqlite3.Row` count. Going by its
/// keys keeps a `defaultdict` from making up a missing input.
fn as_dict<'py>(given: &Bound<'py, PyAny>, name: &str) -> PyResult<Bound<'py, PyDict>> {
    let py = given.py();
    if !given.hasattr(intern!(py, "keys"))? {
        return Err(wrong_type(given, name, "a list, a tuple or a mapping"));
    }
    Ok(shutdown::call(&py.get_type::<PyDict>(), (given,))?.cast_into()?)
}
