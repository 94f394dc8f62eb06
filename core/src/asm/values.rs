//! The bits of each operand and datum. What does not fit is an error, and is never cut.

use std::ops::RangeInclusive;

use super::expression::{self, Evaluated, Value};
use super::keyword::{self, Datum};
use super::operands::{self, Argument, Statement};
use super::source::{Diagnostic, Span, literal, quoted};
use super::symbols::Symbols;
use crate::isa::{
    ANY_AGENT, CANONICAL_NAN, Instruction, MAX_LITERAL_AGENT, Opcode, Operand, REGISTER_AGENT,
};

type Range = RangeInclusive<i64>;

const U8: Range = 0..=0xFF;
const U16: Range = 0..=0xFFFF;
const I16: Range = -0x8000..=0x7FFF;
const I32: Range = -0x8000_0000..=0x7FFF_FFFF;
/// The values of an ignored byte that no register spells.
const BEYOND_REGISTERS: Range = 16..=0xFF;
/// What the `Length` operand always holds: the bytes that follow it.
pub(super) const LENGTH: i32 = 2;

/// What fits in `size` bytes, signed or unsigned.
const fn either_sign(size: usize) -> Range {
    -(1 << (8 * size - 1))..=(1 << (8 * size)) - 1
}

#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub(super) text: &'a [u8],
    pub(super) symbols: &'a Symbols<'a>,
}

impl Values<'_> {
    pub(super) fn instruction(self, statement: &Statement, address: u32) -> Evaluated<Instruction> {
        let Statement { opcode, arguments, .. } = *statement;
        let mut instruction = Instruction { opcode, bytes: [0; 3], immediate: 0 };
        for (index, &operand) in opcode.definition().operands.iter().enumerate() {
            let value = self.operand(opcode, operand, arguments[index], address)?;
            match operand.size() {
                1 => instruction.bytes[index] = value.to_le_bytes()[0],
                _ => instruction.immediate = value,
            }
        }
        Ok(instruction)
    }

    pub(super) fn datum(self, datum: Datum, sum: Span) -> Evaluated<i32> {
        let what = match datum {
            Datum::Byte => "a byte",
            Datum::Half => "a half word",
            Datum::Word => "a word",
            Datum::Float => return self.float(sum),
        };
        self.integer(sum, either_sign(datum.size()), what)
    }

    fn operand(
        self,
        opcode: Opcode,
        operand: Operand,
        argument: Argument,
        address: u32,
    ) -> Evaluated<i32> {
        let sum = argument.span;
        match (operand, argument.register) {
            (Operand::Length, _) => Ok(LENGTH),
            (Operand::Agent | Operand::Sender, Some(number)) => {
                Ok((REGISTER_AGENT + number).into())
            }
            (_, Some(number)) => Ok(number.into()),
            _ if sum.is_empty() => Ok(0),
            (Operand::Register(..) | Operand::Ignored, _) => {
                (self.integer(sum, BEYOND_REGISTERS, ""))
                    .map_err(|_| operands::not_a_register(self.text, sum, opcode).into())
            }
            (Operand::Agent | Operand::Sender, _) => self.agent(operand, sum),
            (Operand::Byte, _) => self.integer(sum, U8, "a byte"),
            (Operand::I16, _) => self.integer(sum, I16, "a 16-bit immediate"),
            (Operand::U16, _) => self.integer(sum, U16, "a size"),
            (Operand::Offset, _) => self.integer(sum, U16, "an offset"),
            (Operand::I32, _) => self.integer(sum, either_sign(4), "a register"),
            (Operand::F32, _) => self.float(sum),
            (Operand::Absolute, _) => self.fit(sum, self.target(sum)?, U16, "an address of code"),
            (Operand::Relative, _) => self.jump(sum, address),
            (Operand::LongAbsolute, _) => {
                self.fit(sum, self.target(sum)?, I32, "an address of code")
            }
            (Operand::LongRelative, _) => {
                let distance = match self.target(sum)? {
                    Value::Address(target) => Value::Number(target.saturating_sub(address.into())),
                    distance => distance,
                };
                self.fit(sum, distance, I32, "a jump")
            }
        }
    }

    fn agent(self, operand: Operand, sum: Span) -> Evaluated<i32> {
        if !keyword::is(sum.of(self.text), "any") {
            return self.integer(
                sum,
                0..=MAX_LITERAL_AGENT.into(),
                "an agent that is not in a register",
            );
        }
        if operand == Operand::Sender {
            return Ok(ANY_AGENT.into());
        }
        let error = Diagnostic::out_of_range(sum, "only `ARecv` takes `any`");
        Err(error.help("name one agent; `ABroadcast` tells them all").into())
    }

    /// A label may look like a number, as in `10:`. A target that is spelt just so means the label.
    fn target(self, sum: Span) -> Evaluated<Value> {
        match self.symbols.label(sum) {
            Some(address) => Ok(Value::Address(address.into())),
            None => self.symbols.evaluate(sum),
        }
    }

    fn jump(self, sum: Span, address: u32) -> Evaluated<i32> {
        let target = self.target(sum)?;
        let Value::Address(target) = target else { return self.fit(sum, target, I16, "a jump") };
        let distance = i128::from(target) - i128::from(address);
        i16::try_from(distance).map(i32::from).map_err(|_| {
            let cause = format!(
                "{} is {distance} bytes away, too far for a jump",
                quoted(sum.of(self.text))
            );
            let cure = format!(
                "a jump reaches from {} to {}; `CallIndirect` reaches anywhere",
                I16.start(),
                I16.end()
            );
            Diagnostic::out_of_range(sum, cause).help(cure).into()
        })
    }

    /// The low 32 bits of `sum`, which must be in the `range` of `what`.
    pub(super) fn integer(self, sum: Span, range: Range, what: &str) -> Evaluated<i32> {
        self.fit(sum, self.symbols.evaluate(sum)?, range, what)
    }

    #[expect(clippy::cast_possible_truncation, reason = "every range fits 32 bits, signed or not")]
    fn fit(self, sum: Span, value: Value, range: Range, what: &str) -> Evaluated<i32> {
        let error = match value {
            Value::Number(value) | Value::Address(value) if range.contains(&value) => {
                return Ok(value as i32);
            }
            Value::Number(value) | Value::Address(value) => {
                Diagnostic::out_of_range(sum, format!("{value} is out of range for {what}"))
                    .help(format!("the range is {} to {}", range.start(), range.end()))
            }
            Value::Float(_) => {
                let cause =
                    format!("expected an integer, found the float {}", quoted(sum.of(self.text)));
                Diagnostic::syntax(sum, cause)
                    .help("only `FMov`, `FConst` and `.float` take a float")
            }
        };
        Err(error.into())
    }

    fn float(self, sum: Span) -> Evaluated<i32> {
        // A lone decimal is read as a float, since no integer is -0 or as large as 1e30.
        let lone =
            expression::terms(self.text, sum).next().filter(|term| term.span.end() == sum.end());
        let decimal =
            lone.and_then(|term| Some((literal::float(term.span.of(self.text))?, term.negated)));
        let value = match decimal {
            Some((value, _)) if value.is_infinite() => {
                return Err(expression::huge(self.text, sum).into());
            }
            Some((value, negated)) => {
                if negated {
                    -value
                } else {
                    value
                }
            }
            None => match self.symbols.evaluate(sum)? {
                Value::Float(value) => value,
                Value::Number(value) | Value::Address(value) => value as f32,
            },
        };
        Ok(if value.is_nan() { CANONICAL_NAN } else { value.to_bits() }.cast_signed())
    }
}
