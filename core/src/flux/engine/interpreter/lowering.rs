//! From one instruction to its ops.

use super::steps::Kind;
use crate::flux::isa::register::FL;
use crate::flux::isa::{Access, File, Instruction, Opcode, Operand};

/// An op whose handler, price and target are not settled yet.
#[derive(Clone, Copy)]
pub struct Draft {
    pub kind: Kind,
    pub operands: [u8; 3],
    /// For a jump, the address of its target.
    pub immediate: i32,
    /// Where the stepper would take over.
    pub address: i32,
    /// 1 for one op of each instruction, and 0 for those that help it.
    pub cost: u8,
}

impl Draft {
    pub fn helper(kind: Kind, address: i32) -> Self {
        Self { kind, operands: [0; 3], immediate: address, address, cost: 0 }
    }

    pub fn is_jump(&self) -> bool {
        matches!(self.kind, Kind::Jump | Kind::JumpIf | Kind::JumpIfNot)
    }

    pub fn ends_run(&self) -> bool {
        matches!(self.kind, Kind::Jump | Kind::Return | Kind::CallIndirect | Kind::Leave)
    }
}

/// Whether the instruction at `address` has ops. An op holds an address in 32 bits, so a long jump
/// that leads far outside any memory is left to the stepper.
pub fn can_lower(instruction: Instruction, address: i32) -> bool {
    let fits = |target: i64| target.abs() <= i32::MAX.into();
    !instruction.opcode.is_agent() && instruction.target(address.into()).is_none_or(fits)
}

/// Appends the ops of the instruction at `address`, which ends at `next`.
pub fn lower(instruction: Instruction, address: i32, next: i32, drafts: &mut Vec<Draft>) {
    let Instruction { opcode, immediate, .. } = instruction;
    let (mut operands, mut names_flags, mut overwrites_flags) = ([0; 3], false, false);
    for (index, operand) in opcode.definition().operands.iter().enumerate() {
        if let Operand::Register(file, access) = *operand {
            operands[index] = instruction.bytes[index];
            let is_flags = file == File::Integer && operands[index] == FL;
            names_flags |= is_flags;
            overwrites_flags |= is_flags && access != Access::Read;
        }
    }
    if matches!(opcode, Opcode::ICmpGt | Opcode::ICmpGe | Opcode::FCmpGt | Opcode::FCmpGe) {
        operands.swap(1, 2);
    }
    let mut draft = Draft { kind: kind_of(opcode), operands, immediate, address, cost: 1 };
    match draft.kind {
        Kind::Link | Kind::CallIndirect => draft.immediate = next,
        _ if draft.is_jump() => draft.immediate += address,
        _ => {}
    }

    if names_flags {
        drafts.push(Draft::helper(Kind::SettleFlags, address));
    }
    drafts.push(draft);
    if draft.kind == Kind::Link {
        drafts.push(Draft::helper(Kind::Jump, immediate));
    } else if overwrites_flags && opcode.writes_flags() {
        drafts.push(Draft::helper(Kind::DropFlags, next));
    }
}

fn kind_of(opcode: Opcode) -> Kind {
    use Opcode::*;
    match opcode {
        Nop => Kind::Nop,
        Ret => Kind::Return,
        Jump | JumpLong => Kind::Jump,
        JumpIf | JumpIfLong => Kind::JumpIf,
        JumpIfNot | JumpIfNotLong => Kind::JumpIfNot,
        Call | CallLong => Kind::Link,
        CallIndirect => Kind::CallIndirect,
        Push => Kind::Push,
        Pop => Kind::Pop,
        Dup | IMov => Kind::Move,
        Swap => Kind::Swap,
        StackAlloc => Kind::StackAlloc,
        IConst | TypeOf => Kind::Constant,
        IAdd => Kind::Add,
        ISub => Kind::Subtract,
        IMul => Kind::Multiply,
        IDiv => Kind::Divide,
        IMod => Kind::Remainder,
        INeg => Kind::Negate,
        IAbs => Kind::Absolute,
        IInc => Kind::Increase,
        IDec => Kind::Decrease,
        IMin => Kind::Min,
        IMax => Kind::Max,
        IAnd | BAnd => Kind::And,
        IOr | BOr => Kind::Or,
        IXor | BXor => Kind::Xor,
        IShl | BShl => Kind::ShiftLeft,
        IShr | BShr => Kind::ShiftRight,
        IShrU => Kind::ShiftRightUnsigned,
        INot | BNot => Kind::Not,
        ICmpEq => Kind::Equal,
        ICmpNe => Kind::NotEqual,
        ICmpLt | ICmpGt => Kind::Less,
        ICmpLe | ICmpGe => Kind::LessOrEqual,
        BToI | IToB => Kind::Truth,
        Cast => Kind::Cast,
        SizeOf => Kind::SizeOf,
        FConst => Kind::FloatConstant,
        FMov => Kind::FloatMove,
        FAdd => Kind::FloatAdd,
        FSub => Kind::FloatSubtract,
        FMul => Kind::FloatMultiply,
        FDiv => Kind::FloatDivide,
        FMod => Kind::FloatRemainder,
        FNeg => Kind::FloatNegate,
        FAbs => Kind::FloatAbsolute,
        FSqrt => Kind::SquareRoot,
        FFloor => Kind::Floor,
        FCeil => Kind::Ceiling,
        FRound => Kind::Round,
        FMin => Kind::FloatMin,
        FMax => Kind::FloatMax,
        FSin => Kind::SineOfDegrees,
        FCos => Kind::CosineOfDegrees,
        FSinRad => Kind::Sine,
        FCosRad => Kind::Cosine,
        FExp => Kind::Exponential,
        FLog => Kind::Logarithm,
        FClamp => Kind::Clamp,
        FLerp => Kind::Lerp,
        FCmpEq => Kind::FloatEqual,
        FCmpNe => Kind::FloatNotEqual,
        FCmpLt | FCmpGt => Kind::FloatLess,
        FCmpLe | FCmpGe => Kind::FloatLessOrEqual,
        IToF => Kind::ToFloat,
        FToI => Kind::ToInteger,
        Load8 => Kind::Load8,
        Load16 => Kind::Load16,
        Load32 => Kind::Load32,
        Load64 => Kind::Load64,
        Store8 => Kind::Store8,
        Store16 => Kind::Store16,
        Store32 => Kind::Store32,
        Store64 => Kind::Store64,
        LoadAddr => Kind::Address,
        FLoad => Kind::FloatLoad,
        FStore => Kind::FloatStore,
        VLoad => Kind::VectorLoad,
        VStore => Kind::VectorStore,
        VAdd => Kind::VectorAdd,
        VMul => Kind::VectorMultiply,
        VDot => Kind::VectorDot,
        Halt | Yield | Panic | Unreachable | ASend | ARecv | AAsk | ATell | ADelegate
        | ADelegateLong | ABroadcast | ASubscribe | AWait | ATrust | AVerify | APublish => {
            unreachable!("discovery leaves these to the stepper")
        }
    }
}
