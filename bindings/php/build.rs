//! What the linker needs to know about a library that PHP loads.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let argument = match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        // Zend's symbols are left for PHP to supply, which this linker does only when asked.
        Ok("macos") => "-Wl,-undefined,dynamic_lookup",
        // PHP unloads its extensions as it ends, when a fleet's threads may still be on their way out.
        Ok("linux") => "-Wl,-z,nodelete",
        _ => return,
    };
    println!("cargo::rustc-cdylib-link-arg={argument}");
}
