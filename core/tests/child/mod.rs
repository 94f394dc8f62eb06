//! Tests that need a process to themselves.

use std::process::Command;

const IS_CHILD: &str = "FLUX_TEST_IS_CHILD";

/// Runs the calling test again in a child with these variables, and there runs `body`.
pub fn in_child(variables: &[(&str, &str)], body: impl FnOnce()) {
    if std::env::var_os(IS_CHILD).is_some() {
        return body();
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .env_remove("FLUX_VM_CACHE_BYTES")
        .env_remove("FLUX_VM_CACHE_PROGRAMS")
        .env(IS_CHILD, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(report.contains(" 1 passed"), "{}\n{report}{errors}", output.status);
}
