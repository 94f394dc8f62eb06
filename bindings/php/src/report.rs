//! A fleet's report and trace, as arrays.

use flux_vm_core::{Report, TracedMessage};

use crate::zend::{Array, IntoPhp, Result, map};
use crate::{exception, vm};

pub fn report(report: Report) -> Result<Array> {
    let count = |count: u64| i64::try_from(count).unwrap_or(i64::MAX);
    let all = map! {
        "halted" => Array::list(report.halted)?,
        "faulted" => by_id(report.faulted, |error| exception::from_error(&error))?,
        "waiting" => by_id(report.waiting, vm::wait)?,
        "deadlocks" => Array::try_list(report.deadlocks.into_iter().map(Array::list))?,
        "dropped" => count(report.dropped),
    };
    report.set_aside.into_iter().try_fold(all, |all, it| all.with("set_aside", count(it)))
}

pub fn traced(message: TracedMessage) -> Result<Array> {
    Ok(map! {
        "sender" => message.from,
        "to" => message.to.cast_signed(),
        "kind" => message.kind.name(),
        "value" => message.value,
        "dropped" => message.is_dropped,
    })
}

fn by_id<T, U: IntoPhp>(
    entries: impl IntoIterator<Item = (u32, T)>,
    convert: impl Fn(T) -> Result<U>,
) -> Result<Array> {
    let add = |all: Array, (id, entry): (u32, T)| all.with(&id.to_string(), convert(entry)?);
    entries.into_iter().try_fold(Array::new()?, add)
}
