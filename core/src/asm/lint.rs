//! The warnings that are on by default.

use super::keyword::{self, Keyword};
use super::narrow;
use super::operands::Statement;
use super::parser::{Item, Parser};
use super::source::{Lexer, Span, quoted};
use super::values::Values;
use crate::isa::{Instruction, Opcode};

/// Hosts raise each warning, so a flood of them would be an attack.
const MAX_WARNINGS: usize = 100;

pub(super) struct Linter<'a> {
    values: Values<'a>,
    /// The address after the last `IDec`, and its register.
    countdown: Option<(u32, u8)>,
    remarks: Vec<(Span, String)>,
}

impl<'a> Linter<'a> {
    pub(super) fn new(values: Values<'a>) -> Self {
        Self { values, countdown: None, remarks: Vec::new() }
    }

    pub(super) fn inspect(
        &mut self,
        statement: &Statement,
        instruction: Instruction,
        address: u32,
    ) {
        if self.remarks.len() >= MAX_WARNINGS {
            return;
        }
        let next = address + narrow(instruction.size());
        let register = instruction.bytes[0];
        match instruction.opcode {
            Opcode::IDec => self.countdown = Some((next, register)),
            Opcode::JumpIfNot
                if instruction.immediate < 0 && self.countdown == Some((address, register)) =>
            {
                let name = quoted(statement.arguments[0].span.of(self.values.text));
                let message = format!(
                    "this countdown will not loop: `JumpIfNot` jumps only when {name} is 0; \
                     `JumpIf` loops until it is"
                );
                self.remarks.push((statement.span, message));
            }
            _ => {}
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

    pub(super) fn into_remarks(mut self) -> Vec<(Span, String)> {
        self.remarks.truncate(MAX_WARNINGS);
        self.remarks
    }
}
