//! The `flux-vm` command.

use std::ffi::OsString;

use napi_derive::napi;

/// Gives the exit status.
#[napi(catch_unwind)]
pub fn run_command(arguments: Vec<String>) -> u8 {
    // Node has replaced whatever is not UTF-8, but the process still has the bytes.
    let mut originals = std::env::args_os().rev();
    let restore = |argument: String| {
        let original = originals.next().filter(|original| original.to_string_lossy() == argument);
        original.unwrap_or(argument.into())
    };
    let mut arguments: Vec<OsString> = arguments.into_iter().rev().map(restore).collect();
    arguments.push("flux-vm".into());
    flux_vm_cli::main(arguments.into_iter().rev())
}
