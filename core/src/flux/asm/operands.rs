//! Matches what is written after a mnemonic to the operands in the instruction table.

use super::keyword;
use crate::ErrorCode;
use crate::flux::isa::{Opcode, Operand};
use crate::source::{Diagnostic, Parsed, Span, quoted};

const MAX_OPERANDS: usize = 3;

/// A register or a value. One that was left out is empty, and stands for 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Argument {
    pub(super) span: Span,
    pub(super) register: Option<u8>,
}

impl Argument {
    pub(super) fn value(span: Span) -> Self {
        Self { span, register: None }
    }
}

/// An instruction whose values are not worked out yet.
pub(super) struct Statement {
    pub(super) opcode: Opcode,
    /// One for each operand in the table.
    pub(super) arguments: [Argument; MAX_OPERANDS],
    pub(super) span: Span,
    pub(super) comment: Option<Span>,
}

impl Statement {
    /// The value of the last operand, which is the target of a jump, a call or a delegation.
    pub(super) fn last_value(&self) -> Span {
        let operands = self.opcode.definition().operands;
        operands.len().checked_sub(1).map_or_else(Span::default, |last| self.arguments[last].span)
    }

    /// The same statement in its long form, if it is in a short one.
    pub(super) fn lengthened(&self) -> Option<Self> {
        let (opcode, mut arguments) = (self.opcode.long()?, self.arguments);
        if self.opcode.definition().operands[0] == Operand::Length {
            arguments.rotate_left(1);
        }
        Some(Self { opcode, arguments, ..*self })
    }
}

/// The arguments of one instruction, as they are written.
pub(super) struct Arguments {
    opcode: Opcode,
    written: [Argument; MAX_OPERANDS],
    count: usize,
}

impl Arguments {
    pub(super) fn new(opcode: Opcode) -> Self {
        Self { opcode, written: Default::default(), count: 0 }
    }

    pub(super) fn push(&mut self, argument: Argument) -> Parsed<()> {
        if self.count == self.operands().len() {
            return Err(self.surplus(argument.span));
        }
        self.written[self.count] = argument;
        self.count += 1;
        Ok(())
    }

    /// Checks that a memory operand may begin at `bracket`.
    pub(super) fn expect_memory(&self, bracket: Span) -> Parsed<()> {
        match self.operands().get(self.count + 1) {
            Some(Operand::Offset) => Ok(()),
            _ => {
                Err(self
                    .with_form(Diagnostic::syntax(bracket, "a memory operand cannot stand here")))
            }
        }
    }

    pub(super) fn into_statement(
        mut self,
        text: &[u8],
        span: Span,
        comment: Option<Span>,
    ) -> Parsed<Statement> {
        let operands = self.operands();
        let optional =
            operands.iter().position(|it| matches!(it, Operand::Ignored | Operand::Length));
        let is_jump_with_register =
            self.opcode == Opcode::Jump && self.written[0].register.is_some();
        match optional {
            Some(index) if self.count + 1 == operands.len() => {
                self.written[index..].rotate_right(1)
            }
            _ if self.count < operands.len() => return Err(self.missing(text, span, comment)),
            // Only `Jump R0, label` may write something where the length goes.
            Some(0) if operands[0] == Operand::Length && !is_jump_with_register => {
                return Err(self.surplus(self.written[1].span));
            }
            _ => {}
        }
        let opcode = match (self.opcode, self.written[1].register) {
            (Opcode::IMov, None) => Opcode::IConst,
            (Opcode::FMov, None) => Opcode::FConst,
            (opcode, _) => opcode,
        };
        for (&operand, &argument) in opcode.definition().operands.iter().zip(&self.written) {
            self.check(text, operand, argument)?;
        }
        Ok(Statement { opcode, arguments: self.written, span, comment })
    }

    fn check(&self, text: &[u8], operand: Operand, argument: Argument) -> Parsed<()> {
        use Operand::{Agent, Ignored, Length, Register, Sender};
        match (operand, argument.register) {
            (Register(..), None) => Err(not_a_register(text, argument.span, self.opcode)),
            (Register(..) | Ignored | Length | Agent | Sender, _) | (_, None) => Ok(()),
            (_, Some(_)) => {
                let found = quoted(argument.span.of(text));
                let cause = format!("expected a number or a name, found the register {found}");
                Err(self.with_form(Diagnostic::syntax(argument.span, cause)))
            }
        }
    }

    fn missing(&self, text: &[u8], span: Span, comment: Option<Span>) -> Diagnostic {
        let cause = format!("too few operands for `{}`", self.opcode.definition().mnemonic);
        explain_hash(
            self.with_form(Diagnostic::syntax(span, cause)),
            comment.unwrap_or_default().of(text),
        )
    }

    fn surplus(&self, span: Span) -> Diagnostic {
        let cause = format!("too many operands for `{}`", self.opcode.definition().mnemonic);
        self.with_form(Diagnostic::syntax(span, cause))
    }

    fn with_form(&self, error: Diagnostic) -> Diagnostic {
        error.help(format!("the form is `{}`", self.opcode.syntax()))
    }

    fn operands(&self) -> &'static [Operand] {
        self.opcode.definition().operands
    }
}

/// Other assemblers write a constant as `#5`. Says so if that is what ended a statement early.
pub(super) fn explain_hash(error: Diagnostic, comment: &[u8]) -> Diagnostic {
    match comment {
        [b'#', next, ..] if next.is_ascii_graphic() => {
            error.help("`#` starts a comment; write a constant without it")
        }
        _ => error,
    }
}

pub(super) fn not_a_register(text: &[u8], span: Span, opcode: Opcode) -> Diagnostic {
    no_such_register(text, span).unwrap_or_else(|| {
        let cause = format!("expected a register, found {}", quoted(span.of(text)));
        let cure = format!(
            "the form is `{}`; `IMov` or `FMov` puts a value in a register",
            opcode.syntax()
        );
        Diagnostic::new(ErrorCode::InvalidRegister, span, cause).help(cure)
    })
}

/// The error for a word such as `R16`.
pub(super) fn no_such_register(text: &[u8], span: Span) -> Option<Diagnostic> {
    let word = span.of(text);
    keyword::register_like(word)?;
    let letter = char::from(word[0].to_ascii_uppercase());
    let cause = format!("there is no register {}", quoted(word));
    let cure = format!("the registers are {letter}0 to {letter}15");
    Some(Diagnostic::new(ErrorCode::InvalidRegister, span, cause).help(cure))
}
