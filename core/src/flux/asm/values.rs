//! The bits of each operand and datum. What does not fit is an error, and is never cut.

use std::ops::RangeInclusive;

use super::expression::{self, Evaluated, Value};
use super::keyword::{self, Datum};
use super::operands::{self, Argument, Statement};
use super::symbols::Symbols;
use crate::flux::isa::{
    ANY_AGENT, CANONICAL_NAN, Instruction, MAX_LITERAL_AGENT, Opcode, Operand, REGISTER_AGENT,
};
use crate::source::{Diagnostic, Span, abridged, literal, quoted, terms};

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
            let value = self.operand(statement, operand, arguments[index], address)?;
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
        statement: &Statement,
        operand: Operand,
        argument: Argument,
        address: u32,
    ) -> Evaluated<i32> {
        let (opcode, sum) = (statement.opcode, argument.span);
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
            (Operand::Offset, _) => self.offset(statement, sum),
            (Operand::I32, _) => self.integer(sum, either_sign(4), "a register"),
            (Operand::F32, _) => self.float(sum),
            (Operand::Absolute | Operand::LongAbsolute, _) => self.address(opcode, sum),
            (Operand::Relative | Operand::LongRelative, _) => self.jump(opcode, sum, address),
        }
    }

    fn offset(self, statement: &Statement, sum: Span) -> Evaluated<i32> {
        match self.symbols.evaluate(sum)? {
            Value::Address(address) if address > *U16.end() => {
                Err(self.far_data(statement, sum, address).into())
            }
            value => self.fit(sum, value, U16, "an offset"),
        }
    }

    /// The error for an offset that names data beyond 64 KiB, with the statement written anew.
    fn far_data(self, statement: &Statement, sum: Span, address: i64) -> Diagnostic {
        let [data, base, _] = statement.arguments;
        let is_unused = |&number: &u8| ![data.register, base.register].contains(&Some(number));
        let spare = [7, 6].into_iter().find(is_unused).unwrap_or(5);
        let [data, base, place] = [data.span, base.span, sum].map(|it| abridged(it.of(self.text)));
        let place = place.trim_start_matches('+').trim_start();
        let mnemonic = statement.opcode.definition().mnemonic;
        let cause = format!("`{place}` is at {address}, beyond the 65535 that an offset reaches");
        Diagnostic::out_of_range(sum, cause).help(format!(
            "with R{spare} and the flags free, write \
             `IMov R{spare}, {place}; IAdd R{spare}, R{spare}, {base}; {mnemonic} {data}, [R{spare}]`, \
             or put the data before the code"
        ))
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
    pub(super) fn target(self, sum: Span) -> Evaluated<Value> {
        match self.symbols.label(sum) {
            Some(address) => Ok(Value::Address(address.into())),
            None => self.symbols.evaluate(sum),
        }
    }

    fn address(self, opcode: Opcode, sum: Span) -> Evaluated<i32> {
        self.fit_target(opcode, sum, self.target(sum)?, U16, "an address of code")
    }

    fn jump(self, opcode: Opcode, sum: Span, address: u32) -> Evaluated<i32> {
        let distance = match self.target(sum)? {
            Value::Address(target) => Value::Number(target.saturating_sub(address.into())),
            distance => distance,
        };
        self.fit_target(opcode, sum, distance, I16, "a jump")
    }

    /// As `fit`, where `short` is the range of the short form.
    fn fit_target(
        self,
        opcode: Opcode,
        sum: Span,
        value: Value,
        short: Range,
        what: &str,
    ) -> Evaluated<i32> {
        match (opcode.long(), value) {
            (None, _) => self.fit(sum, value, I32, what),
            (Some(long), Value::Number(number))
                if !short.contains(&number) && I32.contains(&number) =>
            {
                let (range, long) = (describe(&short), long.definition().mnemonic);
                let cure = format!("{range}; a label reaches anywhere, and so does `{long}`");
                Err(out_of_range(sum, number, what).help(cure).into())
            }
            _ => self.fit(sum, value, short, what),
        }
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
            Value::Address(value) if value > *range.end() && I32.contains(&value) => {
                let cure = format!("{}; `IMov` and `.word` take any address", describe(&range));
                out_of_range(sum, value, what).help(cure)
            }
            Value::Number(value) | Value::Address(value) => {
                out_of_range(sum, value, what).help(describe(&range))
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
        let lone = terms(self.text, sum).next().filter(|term| term.span.end() == sum.end());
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

fn out_of_range(sum: Span, value: i64, what: &str) -> Diagnostic {
    Diagnostic::out_of_range(sum, format!("{value} is out of range for {what}"))
}

fn describe(range: &Range) -> String {
    format!("the range is {} to {}", range.start(), range.end())
}
