//! What each kind of op does. A step that cannot finish does nothing, and leaves its instruction
//! to the stepper, so no fault is described twice.

use super::cpu::Operand::{A, B, D};
use super::cpu::{Break, Cpu, Flow, Handler, Trap, or_stepper};
use super::fusion::handler;
use crate::flux::engine::flags::Recipe;
use crate::flux::isa::register::{LR, SP};
use crate::flux::machine::arithmetic::{self, Flagged};
use crate::flux::machine::float;

pub trait Step {
    fn run(cpu: &mut Cpu) -> Flow;
}

macro_rules! steps {
    (|$cpu:ident| $($(#[$doc:meta])* $name:ident => $body:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($(#[$doc])* $name,)*
        }

        impl Kind {
            pub fn handler(self) -> Handler {
                match self {
                    $(Self::$name => handler::<$name>,)*
                }
            }
        }

        $(
            pub struct $name;

            impl Step for $name {
                #[inline(always)]
                #[allow(unused_variables)]
                fn run($cpu: &mut Cpu) -> Flow {
                    $body
                }
            }
        )*
    };
}

steps! { |cpu|
    Nop => Ok(()),
    /// Stands for an instruction that is not decoded, and costs nothing.
    Leave => Err(Break::Trapped(Trap::Stepper)),
    /// Goes before an instruction that names `FL`.
    SettleFlags => { cpu.settle_flags(); Ok(()) },
    /// Goes after one that computes flags and then writes `FL`.
    DropFlags => { cpu.note_flags(Recipe::Stored, 0, 0); Ok(()) },

    Jump => cpu.jump(),
    JumpIf => if cpu.int(D) != 0 { cpu.jump() } else { Ok(()) },
    JumpIfNot => if cpu.int(D) == 0 { cpu.jump() } else { Ok(()) },
    /// The first half of a `Call`; a `Jump` that costs nothing is the second.
    Link => link(cpu),
    CallIndirect => { let target = cpu.int(D); link(cpu)?; cpu.jump_to(target) },
    Return => { let target = pop(cpu)?; cpu.jump_to(target) },

    Push => { let value = cpu.int(A); push(cpu, value) },
    Pop => { let value = pop(cpu)?; set(cpu, value) },
    StackAlloc => {
        let top = cpu.lowered_stack(cpu.immediate())?;
        *cpu.register(SP) = top;
        set(cpu, top)
    },
    Swap => { let (d, a) = (cpu.int(D), cpu.int(A)); cpu.set_int(A, d); set(cpu, a) },
    Move => unary(cpu, |a| a),
    Constant => set(cpu, cpu.immediate()),
    Address => { let address = cpu.place(); set(cpu, address) },

    Add => { let (a, b) = (cpu.int(A), cpu.int(B)); add(cpu, a, b) },
    Subtract => { let (a, b) = (cpu.int(A), cpu.int(B)); subtract(cpu, a, b) },
    Increase => { let value = cpu.int(D); add(cpu, value, cpu.immediate()) },
    Decrease => { let value = cpu.int(D); subtract(cpu, value, cpu.immediate()) },
    Multiply => {
        let (a, b) = (cpu.int(A), cpu.int(B));
        cpu.note_flags(Recipe::Product, a, b);
        set(cpu, a.wrapping_mul(b))
    },
    Divide => { let result = arithmetic::divide(cpu.int(A), cpu.int(B)); eager(cpu, result) },
    Remainder => { let result = arithmetic::remainder(cpu.int(A), cpu.int(B)); eager(cpu, result) },
    Negate => { let result = arithmetic::negate(cpu.int(A)); eager(cpu, Some(result)) },
    Absolute => { let result = arithmetic::absolute(cpu.int(A)); eager(cpu, Some(result)) },
    Min => plain(cpu, i32::min),
    Max => plain(cpu, i32::max),
    And => plain(cpu, |a, b| a & b),
    Or => plain(cpu, |a, b| a | b),
    Xor => plain(cpu, |a, b| a ^ b),
    Not => plain(cpu, |a, _| !a),
    ShiftLeft => plain(cpu, arithmetic::shift_left),
    ShiftRight => plain(cpu, arithmetic::shift_right),
    ShiftRightUnsigned => plain(cpu, arithmetic::shift_right_unsigned),
    Equal => binary(cpu, |a, b| (a == b).into()),
    NotEqual => binary(cpu, |a, b| (a != b).into()),
    Less => binary(cpu, |a, b| (a < b).into()),
    LessOrEqual => binary(cpu, |a, b| (a <= b).into()),
    Truth => unary(cpu, |a| (a != 0).into()),
    Cast => binary(cpu, arithmetic::cast),
    SizeOf => unary(cpu, arithmetic::size_of_tag),

    FloatConstant => { cpu.set_float(f32::from_bits(cpu.immediate().cast_unsigned())); Ok(()) },
    FloatMove => unary_float(cpu, |a| a),
    FloatAdd => flagged_float(cpu, |a, b| a + b),
    FloatSubtract => flagged_float(cpu, |a, b| a - b),
    FloatMultiply => flagged_float(cpu, |a, b| a * b),
    FloatDivide => flagged_float(cpu, |a, b| a / b),
    FloatRemainder => flagged_float(cpu, float::remainder),
    FloatNegate => unary_float(cpu, |a| -a),
    FloatAbsolute => unary_float(cpu, f32::abs),
    SquareRoot => unary_float(cpu, f32::sqrt),
    Floor => unary_float(cpu, f32::floor),
    Ceiling => unary_float(cpu, f32::ceil),
    Round => unary_float(cpu, f32::round),
    SineOfDegrees => unary_float(cpu, float::sin_degrees),
    CosineOfDegrees => unary_float(cpu, float::cos_degrees),
    Sine => unary_float(cpu, float::sin),
    Cosine => unary_float(cpu, float::cos),
    Exponential => unary_float(cpu, float::exp),
    Logarithm => unary_float(cpu, float::log),
    FloatMin => ternary_float(cpu, |_, a, b| float::min(a, b)),
    FloatMax => ternary_float(cpu, |_, a, b| float::max(a, b)),
    Clamp => ternary_float(cpu, float::clamp),
    Lerp => ternary_float(cpu, float::lerp),
    FloatEqual => compare_floats(cpu, |a, b| a == b),
    FloatNotEqual => compare_floats(cpu, |a, b| a != b),
    FloatLess => compare_floats(cpu, |a, b| a < b),
    FloatLessOrEqual => compare_floats(cpu, |a, b| a <= b),
    ToFloat => { let value = cpu.int(A) as f32; cpu.set_float(value); Ok(()) },
    ToInteger => { let value = float::to_integer(cpu.float(A)); set(cpu, value) },

    Load8 => load(cpu, |[byte]| byte.into()),
    Load16 => load(cpu, |bytes| u16::from_le_bytes(bytes).into()),
    Load32 => load(cpu, i32::from_le_bytes),
    Load64 => load(cpu, |[low @ .., _, _, _, _]: [u8; 8]| i32::from_le_bytes(low)),
    Store8 => store(cpu, |value| [value.to_le_bytes()[0]]),
    Store16 => store(cpu, |value| { let [low @ .., _, _] = value.to_le_bytes(); low }),
    Store32 => store(cpu, i32::to_le_bytes),
    Store64 => store(cpu, |value| u64::from(value.cast_unsigned()).to_le_bytes()),
    FloatLoad => {
        let address = cpu.place();
        cpu.load(address).map(|bytes| cpu.set_float(f32::from_le_bytes(bytes)))
    },
    FloatStore => {
        let (address, bits) = (cpu.place(), float::bits(cpu.float(D)));
        cpu.store(address, bits.to_le_bytes())
    },

    VectorLoad => cpu.move_vector::<false>(),
    VectorStore => cpu.move_vector::<true>(),
    VectorAdd => cpu.combine_vectors::<false>(),
    VectorMultiply => cpu.combine_vectors::<true>(),
    VectorDot => cpu.dot_product().map(|sum| cpu.set_float(sum)),
}

#[inline(always)]
fn set(cpu: &mut Cpu, value: i32) -> Flow {
    cpu.set_int(D, value);
    Ok(())
}

#[inline(always)]
fn unary(cpu: &mut Cpu, function: impl Fn(i32) -> i32) -> Flow {
    binary(cpu, |a, _| function(a))
}

#[inline(always)]
fn binary(cpu: &mut Cpu, function: impl Fn(i32, i32) -> i32) -> Flow {
    let value = function(cpu.int(A), cpu.int(B));
    set(cpu, value)
}

#[inline(always)]
fn plain(cpu: &mut Cpu, function: impl Fn(i32, i32) -> i32) -> Flow {
    binary(cpu, function)?;
    cpu.note_flags(Recipe::Plain, cpu.last_result, 0);
    Ok(())
}

#[inline(always)]
fn add(cpu: &mut Cpu, a: i32, b: i32) -> Flow {
    cpu.note_flags(Recipe::Sum, a.wrapping_add(b), b);
    set(cpu, a.wrapping_add(b))
}

#[inline(always)]
fn subtract(cpu: &mut Cpu, a: i32, b: i32) -> Flow {
    cpu.note_flags(Recipe::Difference, a.wrapping_sub(b), b);
    set(cpu, a.wrapping_sub(b))
}

#[inline(always)]
fn eager(cpu: &mut Cpu, result: Option<Flagged>) -> Flow {
    let Flagged { value, flags } = or_stepper(result)?;
    cpu.note_flags(Recipe::Plain, value, flags & arithmetic::OVERFLOW);
    set(cpu, value)
}

#[inline(always)]
fn unary_float(cpu: &mut Cpu, function: impl Fn(f32) -> f32) -> Flow {
    ternary_float(cpu, |_, a, _| function(a))
}

#[inline(always)]
fn ternary_float(cpu: &mut Cpu, function: impl Fn(f32, f32, f32) -> f32) -> Flow {
    let value = function(cpu.float(D), cpu.float(A), cpu.float(B));
    cpu.set_float(value);
    Ok(())
}

#[inline(always)]
fn flagged_float(cpu: &mut Cpu, function: impl Fn(f32, f32) -> f32) -> Flow {
    let value = function(cpu.float(A), cpu.float(B));
    cpu.note_flags(Recipe::Float, value.to_bits().cast_signed(), 0);
    cpu.set_float(value);
    Ok(())
}

#[inline(always)]
fn compare_floats(cpu: &mut Cpu, holds: impl Fn(f32, f32) -> bool) -> Flow {
    let value = holds(cpu.float(A), cpu.float(B));
    set(cpu, value.into())
}

#[inline(always)]
fn load<const N: usize>(cpu: &mut Cpu, widen: impl Fn([u8; N]) -> i32) -> Flow {
    let address = cpu.place();
    let bytes = cpu.load(address)?;
    set(cpu, widen(bytes))
}

#[inline(always)]
fn store<const N: usize>(cpu: &mut Cpu, narrow: impl Fn(i32) -> [u8; N]) -> Flow {
    let (address, value) = (cpu.place(), cpu.int(D));
    cpu.store(address, narrow(value))
}

#[inline(always)]
fn push(cpu: &mut Cpu, value: i32) -> Flow {
    let top = cpu.lowered_stack(4)?;
    cpu.store(top, value.to_le_bytes())?;
    *cpu.register(SP) = top;
    Ok(())
}

#[inline(always)]
fn pop(cpu: &mut Cpu) -> Flow<i32> {
    let top = *cpu.register(SP);
    let bytes = cpu.load(top)?;
    *cpu.register(SP) = top + 4;
    Ok(i32::from_le_bytes(bytes))
}

/// The immediate is the address to return to.
#[inline(always)]
fn link(cpu: &mut Cpu) -> Flow {
    push(cpu, cpu.immediate())?;
    *cpu.register(LR) = cpu.immediate();
    Ok(())
}
