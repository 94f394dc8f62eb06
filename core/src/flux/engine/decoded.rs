//! The decoded instructions of a program that passes messages.
//!
//! A fleet steps through the few instructions between one message and the next. From here that
//! needs no decoding, and no look at each agent's own copy of the code, which is seldom in the cache.

use super::discovery::Site;
use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::Machine;

const MAX_SIZE: usize = 1 << 12;

/// By the address's low bits. An instruction that loses a collision is left out.
pub struct DecodedTable(Box<[Option<(u32, Instruction)>]>);

impl DecodedTable {
    pub fn new(sites: &[Site]) -> Self {
        let decoded = || sites.iter().filter_map(|site| Some((site.address, site.instruction?)));
        let last_message = decoded().rfind(|(_, instruction)| instruction.opcode.is_agent());
        let end = last_message.and(sites.last()).map_or(0, |site| site.address as usize + 1);
        let mut table = vec![None; end.next_power_of_two().min(MAX_SIZE)];
        let mask = table.len() - 1;
        for line in decoded().filter(|_| end > 0) {
            table[line.0 as usize & mask] = Some(line);
        }
        Self(table.into())
    }

    /// Runs the commonest instructions, which neither fault nor store. It gives the agent
    /// instruction that it has come to within the budget, if it has come to one.
    #[inline(always)]
    pub fn follow(&self, machine: &mut Machine, budget: u64) -> Option<Instruction> {
        while machine.cycles < budget {
            let instruction = self.at(machine.pc)?;
            // With the opcode a constant, little is left of the stepper.
            macro_rules! run_any_of {
                ($($opcode:ident)*) => {
                    match instruction.opcode {
                        $(Opcode::$opcode => {
                            let (address, known) = (machine.pc, Instruction { opcode: Opcode::$opcode, ..*instruction });
                            machine.pass(known);
                            machine.execute(known, address).ok()?;
                        })*
                        opcode => return opcode.is_agent().then_some(*instruction),
                    }
                };
            }
            run_any_of!(
                Jump JumpIf JumpIfNot JumpLong JumpIfLong JumpIfNotLong
                IMov IConst IAdd ISub IMul IInc IDec IAnd ICmpEq ICmpNe ICmpLt ICmpGt
            );
        }
        None
    }

    #[inline(always)]
    #[expect(clippy::cast_possible_truncation, reason = "only the low bits are wanted")]
    fn at(&self, pc: i64) -> Option<&Instruction> {
        let (address, instruction) =
            self.0.get(pc.cast_unsigned() as usize & (self.0.len() - 1))?.as_ref()?;
        (i64::from(*address) == pc).then_some(instruction)
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&*self.0)
    }
}
