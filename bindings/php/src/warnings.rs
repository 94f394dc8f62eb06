//! Warnings, as a list and through PHP's own channel.

use flux_vm_core::Warning;

use crate::zend::{Array, Result, map, warn};

pub fn list(warnings: &[Warning]) -> Result<Array> {
    Array::try_list(warnings.iter().map(|warning| {
        Ok(map! {
            "line" => warning.line(),
            "column" => warning.column(),
            "message" => warning.message(),
        })
    }))
}

/// An error handler that throws ends them.
pub fn raise(warnings: &[Warning]) -> Result<()> {
    warnings.iter().try_for_each(|warning| warn(&warning.to_string()))
}
