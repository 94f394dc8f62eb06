use std::process::ExitCode;

fn main() -> ExitCode {
    flux_vm_cli::main(std::env::args_os()).into()
}
