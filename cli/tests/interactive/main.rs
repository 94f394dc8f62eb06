//! `repl`, `debug`, the tutorial and the examples, on the real binary.
#![cfg(unix)]

mod debug;
mod examples;
mod manual;
mod repl;
mod session;
#[path = "../commands/support.rs"]
mod support;
mod terminal;
