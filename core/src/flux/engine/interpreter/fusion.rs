//! Handlers, for one op or for several. Any common op fuses with any common successor, so a program
//! needs no particular idiom to gain from it.

use std::marker::PhantomData;

use super::cpu::{Break, Cpu, Flow, Frame, Handler, Op, Trap};
use super::lowering::Draft;
use super::steps::*;
use crate::flux::engine::flags::LazyFlags;

/// # Safety
///
/// That of [`Cpu::new`], and the ops from `op` on are those that `S` runs.
pub unsafe fn handler<S: Step>(
    op: *const Op,
    frame: *mut Frame,
    fuel: i64,
    memory: *mut u8,
    value: i32,
    operand_and_recipe: u64,
) -> Trap {
    // SAFETY: this function's own contract.
    let mut cpu =
        unsafe { Cpu::new(op, frame, fuel, memory, LazyFlags { value, operand_and_recipe }) };
    match S::run(&mut cpu) {
        Ok(()) => {
            cpu.advance();
            cpu.dispatch()
        }
        Err(Break::Jumped) => cpu.dispatch(),
        Err(Break::Trapped(trap)) => cpu.suspend(trap),
    }
}

/// Two steps, on consecutive ops.
struct Then<First, Second>(PhantomData<(First, Second)>);

impl<First: Step, Second: Step> Step for Then<First, Second> {
    #[inline(always)]
    fn run(cpu: &mut Cpu) -> Flow {
        First::run(cpu)?;
        cpu.advance();
        Second::run(cpu)
    }
}

/// A conditional jump on the register that the step before it wrote.
struct JumpOnResult<const WHEN: bool>;

impl<const WHEN: bool> Step for JumpOnResult<WHEN> {
    #[inline(always)]
    fn run(cpu: &mut Cpu) -> Flow {
        if (cpu.last_result != 0) == WHEN { cpu.jump() } else { Ok(()) }
    }
}

/// Makes the handler that runs some earlier step, or none, and then `S`.
trait Prefix {
    fn before<S: Step>() -> Handler;
}

struct Nothing;

impl Prefix for Nothing {
    fn before<S: Step>() -> Handler {
        handler::<S>
    }
}

impl<First: Step> Prefix for First {
    fn before<S: Step>() -> Handler {
        handler::<Then<First, S>>
    }
}

macro_rules! fusions {
    (
        common: $($common:ident)*;
        after_constant: $($after_constant:ident)*;
        last: $($last:ident)*;
        tested: $($tested:ident)*;
        tested_after_constant: $($compared:ident)*;
    ) => {
        /// The handler for the first of these ops, which does as many of them as it can.
        pub fn best_handler(drafts: &[Draft]) -> Handler {
            let fused = transfer::<Nothing>(drafts).or_else(|| match kinds(drafts) {
                $((Kind::Constant, Kind::$after_constant) => {
                    let alone = handler::<Then<Constant, $after_constant>>;
                    followed::<Then<Constant, $after_constant>>(&drafts[2..]).or(Some(alone))
                })*
                $((Kind::$common, _) => followed::<$common>(&drafts[1..]),)*
                _ => None,
            });
            fused.unwrap_or_else(|| drafts[0].kind.handler())
        }

        fn followed<First: Step>(drafts: &[Draft]) -> Option<Handler> {
            transfer::<First>(drafts).or_else(|| match kinds(drafts) {
                $((Kind::Constant, Kind::$after_constant) => {
                    Some(First::before::<Then<Constant, $after_constant>>())
                })*
                $((Kind::$common, _) => Some(First::before::<$common>()),)*
                $((Kind::$last, _) => Some(First::before::<$last>()),)*
                _ => None,
            })
        }

        /// Ops that are one transfer of control: a call, or a test and its jump.
        fn transfer<P: Prefix>(drafts: &[Draft]) -> Option<Handler> {
            match kinds(drafts) {
                (Kind::Link, Kind::Jump) => Some(P::before::<Then<Link, Jump>>()),
                $((Kind::Constant, Kind::$compared) => {
                    branch::<P, Then<Constant, $compared>>(&drafts[1..])
                })*
                $((Kind::$tested, _) => branch::<P, $tested>(drafts),)*
                _ => None,
            }
        }
    };
}

/// Those of the first two ops, with `Leave` for one that is missing.
fn kinds(drafts: &[Draft]) -> (Kind, Kind) {
    let kind = |index: usize| drafts.get(index).map_or(Kind::Leave, |draft| draft.kind);
    (kind(0), kind(1))
}

/// If the second of these ops jumps on the result of the first, which `Test` ends with.
fn branch<P: Prefix, Test: Step>(drafts: &[Draft]) -> Option<Handler> {
    let [test, jump, ..] = drafts else { return None };
    match jump.kind {
        _ if test.operands[0] != jump.operands[0] => None,
        Kind::JumpIf => Some(P::before::<Then<Test, JumpOnResult<true>>>()),
        Kind::JumpIfNot => Some(P::before::<Then<Test, JumpOnResult<false>>>()),
        _ => None,
    }
}

// Few instructions take an immediate, so compilers load a constant just before many of them. The two
// count as one op here.
fusions! {
    common: Move Constant Address Add Subtract Increase Decrease Multiply And Or Xor ShiftLeft
        ShiftRight ShiftRightUnsigned Load8 Load32 Store8 Store32 Push Pop FloatAdd FloatSubtract
        FloatMultiply FloatLoad;
    after_constant: Add Multiply And ShiftLeft ShiftRightUnsigned;
    last: Jump JumpIf JumpIfNot Return;
    tested: Equal NotEqual Less LessOrEqual FloatLess FloatLessOrEqual Decrease And Load8;
    tested_after_constant: Equal Less LessOrEqual And;
}
