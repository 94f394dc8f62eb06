//! The one table of instructions. The decoder, the assembler, the listing and the reference in
//! `docs/` all come from it.

use super::operand::Operand::{
    Absolute, Agent, Byte, F32, I16, I32, Ignored, Length, LongAbsolute, LongRelative, Offset,
    Register, Relative, Sender, U16,
};
use super::operand::{Access, File, Operand};

// A file's letter, then D for a destination, S for a source or M for both.
const RD: Operand = Register(File::Integer, Access::Write);
const RS: Operand = Register(File::Integer, Access::Read);
const RM: Operand = Register(File::Integer, Access::Modify);
const FD: Operand = Register(File::Float, Access::Write);
const FS: Operand = Register(File::Float, Access::Read);
const FM: Operand = Register(File::Float, Access::Modify);
const VD: Operand = Register(File::Vector, Access::Write);
const VS: Operand = Register(File::Vector, Access::Read);

/// One row of the table.
#[derive(Debug)]
pub struct Definition {
    pub mnemonic: &'static str,
    pub operands: &'static [Operand],
    /// The letters of the flags that the instruction computes.
    pub flags: &'static str,
    /// What it does, in Markdown.
    pub summary: &'static str,
}

macro_rules! instructions {
    ($($byte:literal $name:ident [$($operand:ident),*] $flags:literal $summary:literal)*) => {
        /// What an instruction does: its first byte.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Opcode {
            $(#[doc = $summary] $name = $byte,)*
        }

        impl Opcode {
            /// Every opcode, in ascending order.
            pub const ALL: &'static [Self] = &[$(Self::$name),*];

            pub const fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$name => &Definition {
                        mnemonic: stringify!($name),
                        operands: &[$($operand),*],
                        flags: $flags,
                        summary: $summary,
                    },)*
                }
            }
        }
    };
}

instructions! {
    0x00 Halt         []                   ""     "Stops, with the state `halted`."
    0x01 Nop          []                   ""     "Does nothing."
    0x02 Ret          []                   ""     "Pops `pc`."
    0x03 Jump         [Length, Relative]   ""     "Goes to this instruction's address plus the offset."
    0x04 JumpIf       [RS, Relative]       ""     "Jumps if Ra is not 0."
    0x05 JumpIfNot    [RS, Relative]       ""     "Jumps if Ra is 0."
    0x06 Call         [Length, Absolute]   ""     "Pushes the next address, copies it to `LR` and goes to the address."
    0x07 CallIndirect [RS]                 ""     "Calls the address in Ra, which is read first."
    0x08 Yield        []                   ""     "Stops, with the state `yielded`."
    0x09 Panic        []                   ""     "Faults with `PANIC`."
    0x0A Unreachable  []                   ""     "Faults with `PANIC`, saying that it was not to be reached."
    0x10 Push         [Ignored, RS]        ""     "Lowers `SP` by 4 and stores there the value that Ra had before."
    0x11 Pop          [RD, Ignored]        ""     "Loads the word at `SP`, raises `SP` by 4, then writes Rd."
    0x12 Dup          [RD, RS]             ""     "Rd = Ra."
    0x13 Swap         [RM, RM]             ""     "Exchanges two registers."
    0x20 IMov         [RD, RS]             ""     "Rd = Ra."
    0x21 IAdd         [RD, RS, RS]         "ZSCV" "Rd = Ra + Rb."
    0x22 ISub         [RD, RS, RS]         "ZSCV" "Rd = Ra − Rb."
    0x23 IMul         [RD, RS, RS]         "ZSCV" "Rd = Ra × Rb."
    0x24 IDiv         [RD, RS, RS]         "ZSV"  "Rd = Ra / Rb, truncated. Rb = 0 faults; MIN / −1 is MIN."
    0x25 IMod         [RD, RS, RS]         "ZSV"  "Rd = the remainder, with Ra's sign. Rb = 0 faults; MIN % −1 is 0."
    0x26 INeg         [RD, RS, Ignored]    "ZSV"  "Rd = −Ra; MIN stays MIN."
    0x27 IAbs         [RD, RS, Ignored]    "ZSV"  "Rd = the magnitude of Ra; MIN stays MIN."
    0x28 IInc         [RM, I16]            "ZSCV" "Adds the sign-extended immediate to Rd."
    0x29 IDec         [RM, I16]            "ZSCV" "Subtracts the sign-extended immediate from Rd."
    0x2A IMin         [RD, RS, RS]         "ZS"   "Rd = the smaller, signed."
    0x2B IMax         [RD, RS, RS]         "ZS"   "Rd = the larger, signed."
    0x2C IAnd         [RD, RS, RS]         "ZS"   "Bitwise and."
    0x2D IOr          [RD, RS, RS]         "ZS"   "Bitwise or."
    0x2E IXor         [RD, RS, RS]         "ZS"   "Bitwise exclusive or."
    0x2F IShl         [RD, RS, RS]         "ZS"   "Shifts Ra left by Rb & 31."
    0x30 IShr         [RD, RS, RS]         "ZS"   "Shifts Ra right by Rb & 31, keeping the sign."
    0x31 INot         [RD, RS, Ignored]    "ZS"   "Inverts each bit."
    0x32 ICmpEq       [RD, RS, RS]         ""     "Rd = 1 if Ra = Rb, else 0."
    0x33 ICmpNe       [RD, RS, RS]         ""     "Rd = 1 if Ra ≠ Rb, else 0."
    0x34 ICmpLt       [RD, RS, RS]         ""     "Rd = 1 if Ra < Rb, signed, else 0."
    0x35 ICmpLe       [RD, RS, RS]         ""     "Rd = 1 if Ra ≤ Rb, signed, else 0."
    0x36 ICmpGt       [RD, RS, RS]         ""     "Rd = 1 if Ra > Rb, signed, else 0."
    0x37 ICmpGe       [RD, RS, RS]         ""     "Rd = 1 if Ra ≥ Rb, signed, else 0."
    0x38 IConst       [RD, I32]            ""     "Rd = the immediate."
    0x39 IShrU        [RD, RS, RS]         "ZS"   "Shifts Ra right by Rb & 31, filling with zeros."
    0x40 FMov         [FD, FS]             ""     "Fd = Fa."
    0x41 FAdd         [FD, FS, FS]         "Z"    "Fd = Fa + Fb."
    0x42 FSub         [FD, FS, FS]         "Z"    "Fd = Fa − Fb."
    0x43 FMul         [FD, FS, FS]         "Z"    "Fd = Fa × Fb."
    0x44 FDiv         [FD, FS, FS]         "Z"    "Fd = Fa / Fb; never faults."
    0x45 FMod         [FD, FS, FS]         "Z"    "Fd = C's `fmod(Fa, Fb)`."
    0x46 FNeg         [FD, FS, Ignored]    ""     "Fd = −Fa."
    0x47 FAbs         [FD, FS, Ignored]    ""     "Fd = the magnitude of Fa."
    0x48 FSqrt        [FD, FS, Ignored]    ""     "Fd = the square root of Fa."
    0x49 FFloor       [FD, FS, Ignored]    ""     "Rounds down."
    0x4A FCeil        [FD, FS, Ignored]    ""     "Rounds up."
    0x4B FRound       [FD, FS, Ignored]    ""     "Rounds to the nearest integer, halves away from zero."
    0x4C FMin         [FD, FS, FS]         ""     "Fd = the smaller; NaN if either is, and −0 < +0."
    0x4D FMax         [FD, FS, FS]         ""     "Fd = the larger; NaN if either is, and −0 < +0."
    0x4E FSin         [FD, FS, Ignored]    ""     "The sine of Fa **degrees**."
    0x4F FCos         [FD, FS, Ignored]    ""     "The cosine of Fa **degrees**."
    0x50 FExp         [FD, FS, Ignored]    ""     "Fd = e to the power Fa."
    0x51 FLog         [FD, FS, Ignored]    ""     "Fd = the natural logarithm of Fa."
    0x52 FClamp       [FM, FS, FS]         ""     "Fd = FMin(FMax(Fd, Fa), Fb)."
    0x53 FLerp        [FM, FS, FS]         ""     "Fd = Fa + (Fb − Fa) × Fd, each step rounded."
    0x54 FCmpEq       [RD, FS, FS]         ""     "Rd = 1 if Fa = Fb, else 0."
    0x55 FCmpNe       [RD, FS, FS]         ""     "Rd = 1 if Fa ≠ Fb, else 0. The only comparison that holds for a NaN."
    0x56 FCmpLt       [RD, FS, FS]         ""     "Rd = 1 if Fa < Fb, else 0."
    0x57 FCmpLe       [RD, FS, FS]         ""     "Rd = 1 if Fa ≤ Fb, else 0."
    0x58 FCmpGt       [RD, FS, FS]         ""     "Rd = 1 if Fa > Fb, else 0."
    0x59 FCmpGe       [RD, FS, FS]         ""     "Rd = 1 if Fa ≥ Fb, else 0."
    0x5A FConst       [FD, F32]            ""     "Fd = the immediate."
    0x5B FSinRad      [FD, FS, Ignored]    ""     "The sine of Fa radians."
    0x5C FCosRad      [FD, FS, Ignored]    ""     "The cosine of Fa radians."
    0x60 IToF         [FD, RS, Ignored]    ""     "Fd = the float nearest to Ra."
    0x61 FToI         [RD, FS, Ignored]    ""     "Rd = Fa, truncated and saturated; NaN gives 0."
    0x62 BToI         [RD, RS, Ignored]    ""     "Rd = 1 if Ra is not 0, else 0."
    0x63 IToB         [RD, RS, Ignored]    ""     "Rd = 1 if Ra is not 0, else 0."
    0x70 Load8        [RD, RS, Offset]     ""     "Loads a byte, zero-extended."
    0x71 Load16       [RD, RS, Offset]     ""     "Loads two bytes, zero-extended."
    0x72 Load32       [RD, RS, Offset]     ""     "Loads a word."
    0x73 Load64       [RD, RS, Offset]     ""     "Checks 8 bytes and loads the low word."
    0x74 Store8       [RS, RS, Offset]     ""     "Stores the low byte of Ra."
    0x75 Store16      [RS, RS, Offset]     ""     "Stores the low two bytes of Ra."
    0x76 Store32      [RS, RS, Offset]     ""     "Stores Ra."
    0x77 Store64      [RS, RS, Offset]     ""     "Stores Ra, then 4 zero bytes."
    0x78 LoadAddr     [RD, RS, Offset]     ""     "Rd = Ra + the offset, wrapping."
    0x79 StackAlloc   [RD, U16]            ""     "Lowers `SP` by the size; Rd = `SP`."
    0x7A FLoad        [FD, RS, Offset]     ""     "Loads a float."
    0x7B FStore       [FS, RS, Offset]     ""     "Stores Fa; a NaN is stored as 0x7FC00000."
    0x80 ASend        [Agent, RS]          ""     "Sends Ra, waiting while there is no room."
    0x81 ARecv        [Sender, RD]         ""     "Waits for that agent's oldest message. `TP` = the sender, then Rd = the value."
    0x82 AAsk         [Agent, RM]          ""     "Sends Rd and waits; Rd = the answer."
    0x83 ATell        [Agent, RS]          ""     "Sends Ra without waiting; what cannot be delivered is dropped."
    0x84 ADelegate    [Agent, Absolute]    ""     "Asks that agent to run the code at the address."
    0x85 ABroadcast   [RS]                 ""     "Tells Ra to every other agent."
    0x86 ASubscribe   [Byte]               ""     "Joins a channel."
    0x87 AWait        [RM]                 ""     "Takes messages into Rd, as `ARecv any` does, until Rd is not 0."
    0x88 ATrust       [Agent, Byte]        ""     "Sets this agent's trust in that one."
    0x89 AVerify      [Agent, RD]          ""     "Rd = this agent's trust in that one, 0 at first."
    0x8A APublish     [Byte, RS]           ""     "Tells Ra to the channel's other subscribers."
    0x8C ADelegateLong [Agent, LongAbsolute] ""   "As `ADelegate`, with an address of 32 bits."
    0x90 Cast         [RD, RS, RS]         ""     "Rd = (Ra ≠ 0) if Rb & 255 is 2, else Ra."
    0x91 SizeOf       [RD, RS, Ignored]    ""     "By the tag Ra & 255: 1 for tag 2, 16 for tag 3, else 4."
    0x92 TypeOf       [RD, RS, Ignored]    ""     "Rd = 0, the integer tag."
    0xA0 BAnd         [RD, RS, RS]         "ZS"   "As `IAnd`."
    0xA1 BOr          [RD, RS, RS]         "ZS"   "As `IOr`."
    0xA2 BXor         [RD, RS, RS]         "ZS"   "As `IXor`."
    0xA3 BShl         [RD, RS, RS]         "ZS"   "As `IShl`."
    0xA4 BShr         [RD, RS, RS]         "ZS"   "As `IShr`: it keeps the sign."
    0xA5 BNot         [RD, RS, Ignored]    "ZS"   "As `INot`."
    0xB0 VLoad        [VD, RS, Offset]     ""     "Loads 256 bytes."
    0xB1 VStore       [VS, RS, Offset]     ""     "Stores 256 bytes."
    0xB2 VAdd         [VD, VS, VS]         ""     "Adds byte by byte, wrapping."
    0xB3 VMul         [VD, VS, VS]         ""     "Multiplies byte by byte, wrapping."
    0xB4 VDot         [FD, VS, VS]         ""     "Fd = the sum of the 256 products, which is exact."
    0xF3 JumpLong     [LongRelative]       ""     "As `Jump`, with an offset of 32 bits."
    0xF4 JumpIfLong   [RS, LongRelative]   ""     "As `JumpIf`, with an offset of 32 bits."
    0xF5 JumpIfNotLong [RS, LongRelative]  ""     "As `JumpIfNot`, with an offset of 32 bits."
    0xF6 CallLong     [LongAbsolute]       ""     "As `Call`, with an address of 32 bits."
}

impl Opcode {
    /// Whether this project added the instruction to the 103 of FLUX v3.0.
    pub const fn is_extension(self) -> bool {
        use Opcode::{APublish, FConst, FCosRad, FLoad, FSinRad, FStore, IConst, IShrU};
        matches!(self, IConst | IShrU | FConst | FSinRad | FCosRad | FLoad | FStore | APublish)
            || self.near() as u8 != self as u8
    }

    /// The short form of a long jump, call or delegation, and any other opcode itself. The two
    /// forms do the same, but differ in size.
    #[inline(always)]
    pub(crate) const fn near(self) -> Self {
        match self {
            Self::JumpLong => Self::Jump,
            Self::JumpIfLong => Self::JumpIf,
            Self::JumpIfNotLong => Self::JumpIfNot,
            Self::CallLong => Self::Call,
            Self::ADelegateLong => Self::ADelegate,
            _ => self,
        }
    }

    /// The long form of a short jump, call or delegation.
    pub(crate) const fn long(self) -> Option<Self> {
        Some(match self {
            Self::Jump => Self::JumpLong,
            Self::JumpIf => Self::JumpIfLong,
            Self::JumpIfNot => Self::JumpIfNotLong,
            Self::Call => Self::CallLong,
            Self::ADelegate => Self::ADelegateLong,
            _ => return None,
        })
    }

    /// Whether the instruction needs a mailbox, which the machine itself does not have.
    pub const fn is_agent(self) -> bool {
        Self::ASend as u8 <= self as u8 && self as u8 <= Self::ADelegateLong as u8
    }

    pub const fn writes_flags(self) -> bool {
        !self.definition().flags.is_empty()
    }

    /// Whether the next instruction can run after this one, at once or on a return or a resume.
    pub const fn can_continue(self) -> bool {
        use Opcode::{Halt, Jump, JumpLong, Panic, Ret, Unreachable};
        !matches!(self, Halt | Ret | Jump | JumpLong | Panic | Unreachable)
    }
}
