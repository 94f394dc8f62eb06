//! The values of operands. These are checked in every instruction, whether it will run or not.

use super::parser::{Statement, Syntax};
use super::table::Takes;
use crate::source::{Diagnostic, Parsed, Span, quoted};

pub(super) enum Argument {
    None,
    Number(i64),
    Numbers(Vec<i64>),
    Hex([u8; 32]),
    Target(usize),
}

impl Syntax<'_> {
    pub fn argument(&self, statement: &Statement) -> Parsed<Argument> {
        let spans = &self.operands[statement.operands.clone()];
        Ok(match statement.opcode.entry().takes {
            Takes::Nothing => Argument::None,
            Takes::Number => Argument::Number(self.evaluate(spans[0])?),
            Takes::Numbers => Argument::Numbers(self.domain(spans, statement.size)?),
            Takes::Hex => Argument::Hex(self.hex(spans[0])?),
            Takes::Target => Argument::Target(self.target(spans[0])?),
        })
    }

    fn domain(&self, values: &[Span], size: Option<Span>) -> Parsed<Vec<i64>> {
        if let Some(span) = size {
            let (size, count) = (self.evaluate(span)?, values.len());
            if usize::try_from(size) != Ok(count) {
                let cause = format!("the domain's size is given as {size}, but it lists {count}");
                return Err(Diagnostic::syntax(span, cause)
                    .help("the size may be left out, as in `SET_DOMAIN 1, 7, 44`"));
            }
        }
        values.iter().map(|&sum| self.evaluate(sum)).collect()
    }

    fn hex(&self, span: Span) -> Parsed<[u8; 32]> {
        let digits = match span.of(self.text) {
            [b'0', b'x' | b'X', digits @ ..] => digits,
            digits => digits,
        };
        let mut bytes = [0; 32];
        let cause = match hex::decode_to_slice(digits, &mut bytes) {
            Ok(()) => return Ok(bytes),
            Err(_) if digits.iter().all(u8::is_ascii_hexdigit) => {
                format!("expected 64 hex digits, found {}", digits.len())
            }
            Err(_) => format!("expected 64 hex digits, found {}", quoted(span.of(self.text))),
        };
        Err(Diagnostic::syntax(span, cause))
    }

    fn target(&self, span: Span) -> Parsed<usize> {
        let (target, end) = (self.evaluate(span)?, self.statements.len());
        usize::try_from(target).ok().filter(|&target| target <= end).ok_or_else(|| {
            Diagnostic::out_of_range(span, format!("there is no instruction {target}"))
                .help(format!("instructions are counted from 0, and {end} is this rule's end"))
        })
    }
}
