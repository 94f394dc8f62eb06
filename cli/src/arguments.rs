//! The commands. Each keeps its own options beside its code.

use clap::{Parser, Subcommand};
use clap_complete::Shell;

use crate::asm::Asm;
use crate::check::Check;
use crate::constraint::Constraint;
use crate::dis::Dis;
use crate::fleet::Fleet;
use crate::interactive::{Debug, Repl};
use crate::run::Run;

/// Run, assemble, list, check and debug FLUX programs
#[derive(Parser)]
#[command(name = "flux-vm", bin_name = "flux-vm", version)]
#[command(after_help = "\
Examples:
  flux-vm run factorial.asm --set A0=5    Assemble and run, with 5 in A0
  flux-vm asm factorial.asm               Write factorial.flux
  flux-vm dis factorial.flux              List its instructions
  flux-vm check factorial.asm             Look for mistakes without running")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    Run(Run),
    Fleet(Fleet),
    Asm(Asm),
    Dis(Dis),
    Check(Check),
    Constraint(Constraint),
    Repl(Repl),
    Debug(Debug),
    /// Print a script that completes flux-vm's commands and options in a shell
    #[command(after_help = "\
Examples:
  source <(flux-vm completions bash)
  flux-vm completions fish > ~/.config/fish/completions/flux-vm.fish")]
    Completions {
        /// The shell that will read the script
        shell: Shell,
    },
}
