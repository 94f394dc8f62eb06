//! The warnings that are on by default.

use super::expression::Value;
use super::keyword::{self, Keyword};
use super::narrow;
use super::operands::Statement;
use super::parser::{Item, Parser};
use super::values::Values;
use crate::flux::isa::{Instruction, Opcode};
use crate::source::literal::is_number;
use crate::source::{Lexer, MAX_WARNINGS, Span, hidden_code_message, quoted, terms};

/// The most bytes that a long form adds, by which a count backwards can stop short of its start.
const GROWTH: i64 = 2;

/// Whether two instructions in a row close a loop on the wrong condition.
pub(super) fn is_broken_countdown(first: Instruction, second: Instruction) -> bool {
    (first.opcode, second.opcode.near()) == (Opcode::IDec, Opcode::JumpIfNot)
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
    /// Where the assembler chose a long form, in ascending order.
    lengthened: &'a [u32],
    /// The address after the last instruction, and that instruction.
    previous: Option<(u32, Instruction)>,
    /// Whether the table of jumps that the last instruction belongs to has had its warning.
    has_warned_of_table: bool,
    last_label: Option<u32>,
    remarks: Vec<(Span, String)>,
}

impl<'a> Linter<'a> {
    pub(super) fn new(values: Values<'a>, lengthened: &'a [u32]) -> Self {
        Self {
            values,
            lengthened,
            previous: None,
            has_warned_of_table: false,
            last_label: None,
            remarks: Vec::new(),
        }
    }

    pub(super) fn note_label(&mut self, address: u32) {
        self.last_label = Some(address);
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
        if !self.lengthened.is_empty() {
            let before = previous.filter(|&(end, _)| end == address).map(|(_, it)| it);
            self.inspect_table(statement, before, address);
            self.inspect_counted_target(statement, instruction, address);
        }
        if let Some(comment) = statement.comment.filter(|&comment| self.is_code(comment, next)) {
            self.remarks.push((comment, hidden_code_message(comment.of(self.values.text))));
        }
    }

    /// Code finds an entry in a table of jumps by the entries' size, which a long form changes.
    fn inspect_table(&mut self, statement: &Statement, before: Option<Instruction>, address: u32) {
        let is_jump = |opcode: Opcode| opcode.near() == Opcode::Jump;
        let is_entry = |before: &Instruction| {
            is_jump(before.opcode) && is_jump(statement.opcode) && self.last_label != Some(address)
        };
        let Some(before) = before.filter(is_entry) else {
            self.has_warned_of_table = false;
            return;
        };
        let has_grown = |at| self.lengthened.binary_search(&at).is_ok();
        if !self.has_warned_of_table
            && (has_grown(address) || has_grown(address - narrow(before.size())))
        {
            self.has_warned_of_table = true;
            let message = "a far label made a jump in this table take 5 bytes, not 4; \
                write `JumpLong` for every entry and step by 5, or use a table of `.word`";
            self.remarks.push((statement.span, message.into()));
        }
    }

    /// A target that is written as a number was counted without the bytes that long forms add.
    fn inspect_counted_target(
        &mut self,
        statement: &Statement,
        instruction: Instruction,
        address: u32,
    ) {
        let Some(target) = instruction.target(address.into()) else { return };
        let (Values { text, symbols }, sum) = (self.values, statement.last_value());
        let origin = target - i64::from(instruction.immediate);
        let first =
            self.lengthened.partition_point(|&at| i64::from(at) < origin.min(target) - GROWTH);
        if self.lengthened.get(first).is_some_and(|&at| i64::from(at) < origin.max(target))
            && terms(text, sum).all(|term| is_number(term.span.of(text)))
            && symbols.label(sum).is_none()
        {
            let message = format!(
                "{} counts bytes across an instruction that a far label made longer; use a label",
                quoted(sum.of(text))
            );
            self.remarks.push((sum, message));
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
                let Ok(Item::Instruction(statement)) = item else { return false };
                let fits = |form: &Statement| self.values.instruction(form, address).is_ok();
                let names_address =
                    || matches!(self.values.target(statement.last_value()), Ok(Value::Address(_)));
                fits(&statement)
                    || statement.lengthened().is_some_and(|long| names_address() && fits(&long))
            })
    }

    pub(super) fn into_remarks(self) -> Vec<(Span, String)> {
        self.remarks
    }
}
