//! Tells the interpreter whether its handlers' tail calls will be compiled to jumps.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(tail_calls_are_jumps)");
    let is_optimised = matches!(var("OPT_LEVEL").as_deref(), Ok("2" | "3" | "s"));
    let has_them = matches!(var("CARGO_CFG_TARGET_ARCH").as_deref(), Ok("x86_64" | "aarch64"));
    if is_optimised && has_them {
        println!("cargo::rustc-cfg=tail_calls_are_jumps");
    }
}
