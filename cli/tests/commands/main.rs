//! `run`, `fleet`, `asm`, `dis`, `check` and `constraint`, on the real binary.
#![cfg(unix)]

mod asm;
mod console;
mod constraint;
mod constraint_csv;
mod constraint_data;
mod files;
mod fleet;
mod fleet_server;
mod hints;
mod json;
mod manual;
mod redis;
mod run;
mod streams;
mod support;
