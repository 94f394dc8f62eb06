//! Rules as a host uses them.

mod cases;
mod columns;
mod limits;
mod model;
mod properties;

use flux_vm_core::constraint::{Column, Constraint, Input};
use flux_vm_core::{ErrorCode, NoHost, Result};

#[track_caller]
fn compile(source: &str) -> Constraint {
    Constraint::compile(source).unwrap_or_else(|error| panic!("{error}"))
}

fn check_many(rule: &Constraint, columns: &[Column], now: Option<i64>) -> Result<Vec<(bool, i64)>> {
    let rows = rule.rows(columns)?;
    let (mut ok, mut ok_alone, mut values) = (vec![7; rows], vec![7; rows], vec![7; rows]);
    rule.check_many(columns, now, &mut ok, Some(&mut values), &mut NoHost)?;
    rule.check_many(columns, now, &mut ok_alone, None, &mut NoHost)?;
    assert!(ok == ok_alone && ok.iter().all(|&it| it <= 1));
    Ok(ok.into_iter().map(|it| it == 1).zip(values).collect())
}
