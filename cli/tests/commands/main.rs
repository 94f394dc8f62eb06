//! `run`, `fleet`, `asm`, `dis` and `check`, on the real binary.
#![cfg(unix)]

mod asm;
mod console;
mod files;
mod fleet;
mod json;
mod manual;
mod run;
mod streams;
mod support;
