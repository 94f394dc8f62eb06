//! What Tab offers.

use flux_vm_core::Program;
use flux_vm_core::isa::{Opcode, register};
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

/// A program may have millions of labels, and nobody reads a longer list.
const MAX_CANDIDATES: usize = 500;

/// The words that a prompt knows.
pub enum Vocabulary {
    /// Commands and assembly.
    Repl(Vec<&'static str>),
    /// Commands, registers and the program's labels.
    Debugger(Vec<&'static str>, Program),
}

impl Vocabulary {
    /// Where the word at the end of `line` begins, and what it may become.
    fn candidates(&self, line: &str) -> (usize, Vec<String>) {
        let before = line.trim_end_matches(|it: char| it.is_alphanumeric() || "_.".contains(it));
        let word = line[before.len()..].to_lowercase();
        // What was pasted may be several lines.
        let words = self.words_after(before.rsplit('\n').next().unwrap_or(before).trim());
        let fitting = words.filter(|it| it.to_lowercase().starts_with(&word));
        let mut candidates: Vec<_> = fitting.take(MAX_CANDIDATES).collect();
        candidates.sort_unstable();
        candidates.dedup();
        (before.len(), candidates)
    }

    fn words_after<'a>(&'a self, before: &str) -> Box<dyn Iterator<Item = String> + 'a> {
        let (Self::Repl(commands) | Self::Debugger(commands, _)) = self;
        let commands = commands.iter().map(|&name| name.to_owned());
        let mnemonics = Opcode::ALL.iter().map(|it| it.definition().mnemonic.to_owned());
        match (self, before) {
            (Self::Repl(_), "") => Box::new(commands.chain(mnemonics)),
            (Self::Repl(_), "asm" | "help") => Box::new(mnemonics),
            (Self::Repl(_), _) if before.ends_with([';', ':']) => Box::new(mnemonics),
            (Self::Repl(_), _) => Box::new(registers()),
            (Self::Debugger(..), "") => Box::new(commands),
            (Self::Debugger(..), "help") => Box::new(mnemonics),
            (Self::Debugger(_, program), _) => {
                let labels = program.symbols().map(|(name, _)| name.to_owned());
                Box::new(labels.chain(registers()))
            }
        }
    }
}

fn registers() -> impl Iterator<Item = String> {
    let numbered = |file| (0..register::COUNT).map(move |number| format!("{file}{number}"));
    let aliases = register::NAMES.into_iter().chain(register::FLOAT_ALIASES.map(|(name, _)| name));
    ['R', 'F', 'V'].into_iter().flat_map(numbered).chain(aliases.map(str::to_owned))
}

impl Completer for Vocabulary {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..cursor]))
    }
}

impl Hinter for Vocabulary {
    type Hint = String;
}

impl Highlighter for Vocabulary {}

impl Validator for Vocabulary {}

impl Helper for Vocabulary {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_place_in_the_line_decides_what_is_offered() {
        let repl = Vocabulary::Repl(vec!["regs", "reset"]);
        assert_eq!(repl.candidates("re").1, ["Ret", "regs", "reset"]);
        assert_eq!(repl.candidates("asm re"), (4, vec!["Ret".to_owned()]));
        assert_eq!(repl.candidates("Nop; end: hal").1, ["Halt"]);
        assert_eq!(repl.candidates("Load32 R0, [s").1, ["SP"]);

        let program = Program::from_source(b"start: sum.loop: Halt").unwrap();
        let debugger = Vocabulary::Debugger(vec!["set", "step"], program);
        assert_eq!(debugger.candidates("s").1, ["set", "step"]);
        assert_eq!(debugger.candidates("mem s").1, ["SP", "start", "sum.loop"]);
        assert_eq!(debugger.candidates("é sum."), (3, vec!["sum.loop".to_owned()]));
    }
}
