use std::process::ExitCode;

fn main() -> ExitCode {
    // A write beyond `ulimit -f` then fails like any other, as it does under Python and Node.
    #[cfg(unix)]
    #[allow(unsafe_code)]
    // SAFETY: ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    flux_vm_cli::main(std::env::args_os()).into()
}
