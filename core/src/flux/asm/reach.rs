//! Choosing between the short and the long form of each jump, call and delegation.
//!
//! All begin short, and each round lengthens those that do not reach. That moves labels, so others
//! may then fall short, one in each round if the source is made for it. To keep the time linear, the
//! later rounds also lengthen what might come to fall short.

use super::expression::Value;
use super::layout::Position;
use super::narrow;
use super::operands::Statement;
use super::symbols::Symbols;
use crate::flux::isa::{Opcode, Operand};
use crate::source::Span;

/// How far a branch may lead and stay short.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    Full,
    /// Long forms make code at most half as large again, so only padding can undo such a round.
    Half,
    Nothing,
}

pub(super) const ROUNDS: [Reach; 11] = {
    use Reach::{Full, Half, Nothing};
    [Full, Full, Full, Full, Full, Full, Full, Full, Half, Half, Nothing]
};

/// An instruction that is written in a short form.
pub(super) struct Branch {
    pub(super) position: Position,
    /// Where it was last placed.
    pub(super) address: u32,
    opcode: Opcode,
    target: Target,
}

#[derive(Clone, Copy)]
enum Target {
    Unread(Span),
    /// By its place among the symbols, which saves later rounds the search.
    Label(u32),
    Sum(Span),
}

impl Branch {
    pub(super) fn new(statement: &Statement, position: Position) -> Option<Self> {
        let opcode = statement.opcode;
        opcode.long()?;
        Some(Self { position, address: 0, opcode, target: Target::Unread(statement.last_value()) })
    }

    /// The bytes that it takes beyond those of its short form.
    pub(super) fn growth(&self) -> u32 {
        narrow(self.opcode.size() - self.opcode.near().size())
    }

    /// The address that it leads to. A plain number has none: its form is the one that is written.
    fn destination(&mut self, symbols: &Symbols) -> Option<i64> {
        if let Target::Unread(sum) = self.target {
            let label = symbols.find(sum).filter(|&id| symbols.address_of(id).is_some());
            self.target = label.map_or(Target::Sum(sum), |id| Target::Label(narrow(id)));
        }
        match self.target {
            Target::Label(id) => symbols.address_of(id as usize).map(i64::from),
            Target::Unread(sum) | Target::Sum(sum) => match symbols.evaluate(sum) {
                Ok(Value::Address(address)) => Some(address),
                _ => None,
            },
        }
    }

    fn falls_short(&mut self, symbols: &Symbols, reach: Reach) -> bool {
        if self.growth() > 0 {
            return false;
        }
        let Some(destination) = self.destination(symbols) else { return false };
        let divisor = match reach {
            Reach::Full => 1,
            Reach::Half => 2,
            Reach::Nothing => return true,
        };
        if self.opcode.definition().operands.contains(&Operand::Absolute) {
            return destination > i64::from(u16::MAX) / divisor;
        }
        let distance = destination.saturating_sub(self.address.into());
        i16::try_from(distance.saturating_mul(divisor)).is_err()
    }
}

/// One round. It changes nothing and says so if every branch reaches its target.
pub(super) fn lengthen(branches: &mut [Branch], symbols: &Symbols, reach: Reach) -> bool {
    if !branches.iter_mut().any(|branch| branch.falls_short(symbols, Reach::Full)) {
        return false;
    }
    for branch in branches {
        if branch.falls_short(symbols, reach) {
            branch.opcode = branch.opcode.long().unwrap_or(branch.opcode);
        }
    }
    true
}
