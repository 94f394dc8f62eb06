//! Assembly that is written in the fleet's file.

use std::collections::BTreeMap;
use std::rc::Rc;

use flux_vm_core::{Error, Program};

use super::agent_table::AgentProgram;
use super::document::{ESCAPES_HINT, Field};
use crate::failure::Result;
use crate::input::Loaded;
use crate::output;

pub fn assemble(field: Field) -> Result<Rc<AgentProgram>> {
    let (source, origin, name) = (field.string()?, field.origin()?, &field.document.name);
    let program = Program::assemble_to_run(source, &BTreeMap::new()).map_err(|error| {
        let line = origin.line(error.source_line().unwrap_or(1));
        let blames_escapes = field.escaped().is_some_and(|it| is_from_escapes(&error, it));
        // With blank lines before it, the assembler's own numbers are the file's.
        let margin = if origin.keeps_lines { origin.first_line as usize - 1 } else { 0 };
        let again = Program::from_source(("\n".repeat(margin) + source).as_bytes());
        let mut failure = field.document.mistake(line, again.err().unwrap_or(error).message());
        if blames_escapes {
            failure.message += &format!("\n{ESCAPES_HINT}");
        }
        failure
    })?;
    if program.code().is_empty() {
        return Err(field.mistake("`source` has no instructions"));
    }
    for warning in program.warnings() {
        let line = origin.line(warning.line().unwrap_or(1));
        output::warning(format_args!("{name}:{line}: {}", warning.message()));
    }
    Ok(Rc::new(AgentProgram {
        loaded: Loaded::inline(program, name, source),
        origin: Some(origin),
    }))
}

/// Whether TOML's reading of the backslashes in `written` is the likely cause of `error`.
fn is_from_escapes(error: &Error, written: &str) -> bool {
    error.message().contains("this quotation never ends")
        || Program::from_source(written.as_bytes()).is_ok()
}
