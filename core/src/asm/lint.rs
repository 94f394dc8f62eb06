//! The warnings that are on by default.

use super::keyword::{self, Keyword};
use super::narrow;
use super::operands::Statement;
use super::parser::{Item, Parser};
use super::source::{Lexer, Span, quoted};
use super::values::Values;
use crate::isa::{Instruction, Opcode};

/// Hosts raise each warning, so a flood of them would be an attack.
pub(crate) const MAX_WARNINGS: usize = 100;

/// Whether two instructions in a row close a loop on the wrong condition.
pub(super) fn is_broken_countdown(first: Instruction, second: Instruction) -> bool {
    (first.opcode, second.opcode) == (Opcode::IDec, Opcode::JumpIfNot)
        && first.bytes[0] == second.bytes[0]
        && second.immediate < 0
}

pub(super) fn countdown_message(register: &[u8]) -> String {
    format!(
        "this countdown will not loop: `JumpIfNot` jumps only when {} is 0; \
         `JumpIf` loops until it is",
        quoted(register)
    )
}

pub(super) struct Linter<'a> {
    values: Values<'a>,
    /// The address after the last instruction, and that instruction.
    previous: Option<(u32, Instruction)>,
    remarks: Vec<(Span, String)>,
}

impl<'a> Linter<'a> {
    pub(super) fn new(values: Values<'a>) -> Self {
        Self { values, previous: None, remarks: Vec::new() }
    }

    pub(super) fn inspect(
        &mut self,
        statement: &Statement,
        instruction: Instruction,
        address: u32,
    ) {
        if self.remarks.len() > MAX_WARNINGS {
            return;
        }
        let next = address + narrow(instruction.size());
        let previous = self.previous.replace((next, instruction));
        if previous.is_some_and(|(end, it)| end == address && is_broken_countdown(it, instruction))
        {
            let register = statement.arguments[0].span.of(self.values.text);
            self.remarks.push((statement.span, countdown_message(register)));
        }
        if let Some(comment) = statement.comment.filter(|&comment| self.is_code(comment, next)) {
            let message = format!(
                "{} is a comment, and will not run; remove the space before `;` to run it, \
                 or start the comment with `#`",
                quoted(comment.of(self.values.text).trim_ascii_end())
            );
            self.remarks.push((comment, message));
        }
    }

    /// Whether `comment` starts with `;` and the rest of it would assemble as instructions.
    fn is_code(&self, comment: Span, address: u32) -> bool {
        let text = self.values.text;
        let body = Span::new(comment.start() + 1, comment.end());
        let first_word = || Lexer::new(text, body).token().span.of(text);
        text[comment.start()] == b';'
            && matches!(keyword::find(first_word()), Some(Keyword::Instruction(_)))
            && Parser::new(text, body).all(|item| {
                matches!(item, Ok(Item::Instruction(statement))
                    if self.values.instruction(&statement, address).is_ok())
            })
    }

    pub(super) fn into_remarks(self) -> Vec<(Span, String)> {
        self.remarks
    }
}
