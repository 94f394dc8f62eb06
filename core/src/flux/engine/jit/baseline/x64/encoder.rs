//! The x86-64 instructions that the baseline compiler needs, each in its shortest form.

use crate::flux::engine::jit::baseline::ir::Label;

/// The number of a general register, or of an XMM register.
pub type Register = u8;

pub const RAX: Register = 0;
pub const RCX: Register = 1;
pub const RDX: Register = 2;
pub const RBX: Register = 3;
pub const RSP: Register = 4;
pub const RBP: Register = 5;
pub const RSI: Register = 6;
pub const RDI: Register = 7;

/// An operand that is in a register or in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Register(Register),
    /// The index is shifted left by `scale`.
    Memory {
        base: Register,
        index: Option<Register>,
        scale: u8,
        offset: i32,
    },
}

impl Location {
    pub const fn at(base: Register, offset: i32) -> Self {
        Self::Memory { base, index: None, scale: 0, offset }
    }

    pub const fn sum(base: Register, index: Register, offset: i32) -> Self {
        Self::Memory { base, index: Some(index), scale: 0, offset }
    }

    /// The X and B bits of a prefix, which extend the numbers of its registers.
    fn extension(self) -> u8 {
        match self {
            Self::Register(register) => register >> 3,
            Self::Memory { base, index, .. } => (index.unwrap_or(0) >> 3) << 1 | base >> 3,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Byte,
    Half,
    Word,
    Pointer,
}

/// The instructions that share one family of encodings, by their numbers in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add = 0,
    Or = 1,
    SubtractWithBorrow = 3,
    And = 4,
    Subtract = 5,
    Xor = 6,
    Compare = 7,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shift {
    Left = 4,
    RightUnsigned = 5,
    Right = 7,
}

/// A condition code. Its lowest bit negates it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Condition(pub u8);

impl Condition {
    pub const OVERFLOW: Self = Self(0);
    pub const BELOW: Self = Self(2);
    pub const ABOVE_OR_EQUAL: Self = Self(3);
    pub const EQUAL: Self = Self(4);
    pub const NOT_EQUAL: Self = Self(5);
    pub const BELOW_OR_EQUAL: Self = Self(6);
    pub const ABOVE: Self = Self(7);
    pub const SIGN: Self = Self(8);
    pub const UNORDERED: Self = Self(10);
    pub const LESS: Self = Self(12);
    pub const GREATER: Self = Self(15);

    pub const fn negated(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// An instruction with a VEX prefix: its implied prefix, its opcode map and its opcode.
#[derive(Clone, Copy)]
pub struct Vex(pub u8, pub u8, pub u8);

#[derive(Clone, Copy)]
enum LinkKind {
    Jump,
    JumpIf(Condition),
    Call,
    /// Pads to a multiple of `ALIGNMENT`, where control does not fall through.
    Align,
}

/// An instruction whose bytes depend on where labels end up.
struct Link {
    position: u32,
    label: Label,
    kind: LinkKind,
    size: u8,
}

const ALIGNMENT: usize = 16;
const SHORT_JUMP: u8 = 2;
const BREAKPOINT: u8 = 0xCC;

pub struct Encoder {
    /// Without the links.
    code: Vec<u8>,
    links: Vec<Link>,
    /// For each label, its position in `code` and the number of links before it.
    labels: Vec<(u32, u32)>,
}

/// Finished code.
pub struct Linked {
    pub code: Vec<u8>,
    /// The offset of each label.
    pub labels: Vec<u32>,
}

impl Encoder {
    /// Labels below `labels` exist already.
    pub fn new(labels: u32) -> Self {
        Self { code: Vec::new(), links: Vec::new(), labels: vec![(0, 0); labels as usize] }
    }

    pub fn label(&mut self) -> Label {
        self.labels.push((0, 0));
        self.labels.len() as Label - 1
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label as usize] = (self.code.len() as u32, self.links.len() as u32);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.code.extend_from_slice(bytes);
    }

    /// An opcode and its two operands, of which `register` may be more of the opcode.
    #[inline]
    pub fn instruction(
        &mut self,
        width: Width,
        opcode: &[u8],
        register: Register,
        other: Location,
    ) {
        if width == Width::Half {
            self.code.push(0x66);
        }
        let bits =
            u8::from(width == Width::Pointer) << 3 | (register >> 3) << 2 | other.extension();
        // Without a prefix, the byte registers 4 to 7 would be AH to BH.
        let names_byte = register >= 4 || matches!(other, Location::Register(4..));
        if bits != 0 || width == Width::Byte && names_byte {
            self.code.push(0x40 | bits);
        }
        self.bytes(opcode);
        self.operands(register, other);
    }

    /// `first` is the extra source register, and 0 where there is none.
    pub fn vex(
        &mut self,
        Vex(prefix, map, opcode): Vex,
        register: Register,
        first: Register,
        other: Location,
    ) {
        let (high, tail) = ((!register & 8) << 4, (!first & 15) << 3 | prefix);
        match other.extension() {
            0 if map == 1 => self.bytes(&[0xC5, high | tail, opcode]),
            bits => self.bytes(&[0xC4, high | (!bits & 3) << 5 | map, tail, opcode]),
        }
        self.operands(register, other);
    }

    fn operands(&mut self, register: Register, other: Location) {
        let register = (register & 7) << 3;
        let (base, index, scale, offset) = match other {
            Location::Register(other) => return self.code.push(0xC0 | register | other & 7),
            Location::Memory { base, index, scale, offset } => (base & 7, index, scale, offset),
        };
        let (mode, length) = match i8::try_from(offset) {
            Ok(0) if base != RBP => (0, 0),
            Ok(_) => (0x40, 1),
            Err(_) => (0x80, 4),
        };
        if index.is_some() || base == RSP {
            self.bytes(&[mode | register | 4, scale << 6 | (index.unwrap_or(RSP) & 7) << 3 | base]);
        } else {
            self.code.push(mode | register | base);
        }
        self.immediate(offset, length);
    }

    #[inline]
    pub fn immediate(&mut self, value: i32, length: usize) {
        self.bytes(&value.to_le_bytes());
        self.code.truncate(self.code.len() + length - 4);
    }

    pub fn load(&mut self, to: Register, from: Location) {
        if from != Location::Register(to) {
            self.instruction(Width::Word, &[0x8B], to, from);
        }
    }

    pub fn store(&mut self, width: Width, to: Location, from: Register) {
        if to != Location::Register(from) {
            self.instruction(width, &[if width == Width::Byte { 0x88 } else { 0x89 }], from, to);
        }
    }

    /// Leaves the host's flags alone.
    pub fn store_constant(&mut self, width: Width, to: Location, value: i32) {
        match (to, width) {
            (Location::Register(to), _) => self.with_register_in_opcode(0xB8, to),
            (_, Width::Byte) => self.instruction(width, &[0xC6], 0, to),
            _ => self.instruction(width, &[0xC7], 0, to),
        }
        self.immediate(value, (1 << width as usize).min(4));
    }

    pub fn with_register_in_opcode(&mut self, opcode: u8, register: Register) {
        if register >= 8 {
            self.code.push(0x41);
        }
        self.code.push(opcode | register & 7);
    }

    /// The low 32 bits of an address.
    pub fn load_address(&mut self, to: Register, address: Location) {
        self.instruction(Width::Word, &[0x8D], to, address);
    }

    pub fn arithmetic(&mut self, operation: Arithmetic, to: Register, from: Location) {
        self.instruction(Width::Word, &[(operation as u8) << 3 | 3], to, from);
    }

    pub fn arithmetic_constant(&mut self, operation: Arithmetic, to: Location, value: i32) {
        let is_short = i8::try_from(value).is_ok();
        if to == Location::Register(RAX) && !is_short {
            self.code.push((operation as u8) << 3 | 5);
        } else {
            self.instruction(
                Width::Word,
                &[if is_short { 0x83 } else { 0x81 }],
                operation as u8,
                to,
            );
        }
        self.immediate(value, if is_short { 1 } else { 4 });
    }

    pub fn shift_constant(&mut self, width: Width, shift: Shift, to: Register, by: u32) {
        if by != 0 {
            self.instruction(width, &[0xC1], shift as u8, Location::Register(to));
            self.code.push(by as u8);
        }
    }

    pub fn multiply_constant(&mut self, width: Width, to: Register, from: Location, value: i32) {
        let is_short = i8::try_from(value).is_ok();
        self.instruction(width, &[if is_short { 0x6B } else { 0x69 }], to, from);
        self.immediate(value, if is_short { 1 } else { 4 });
    }

    pub fn test(&mut self, a: Register, b: Location) {
        self.instruction(Width::Word, &[0x85], a, b);
    }

    pub fn move_if(&mut self, condition: Condition, to: Register, from: Location) {
        self.instruction(Width::Word, &[0x0F, 0x40 | condition.0], to, from);
    }

    /// Sets the lowest byte of `RAX` to 1 or 0.
    pub fn set_if(&mut self, condition: Condition) {
        self.bytes(&[0x0F, 0x90 | condition.0, 0xC0]);
    }

    pub fn jump(&mut self, label: Label) {
        self.link(label, LinkKind::Jump, 5);
    }

    pub fn jump_if(&mut self, condition: Condition, label: Label) {
        self.link(label, LinkKind::JumpIf(condition), 6);
    }

    pub fn call(&mut self, label: Label) {
        self.link(label, LinkKind::Call, 5);
    }

    pub fn align(&mut self) {
        self.link(0, LinkKind::Align, ALIGNMENT as u8 - 1);
    }

    fn link(&mut self, label: Label, kind: LinkKind, size: u8) {
        self.links.push(Link { position: self.code.len() as u32, label, kind, size });
    }

    /// A jump is made short if it would reach even with every other link at its longest.
    pub fn finish(mut self) -> Linked {
        let (mut labels, mut added) = (self.label_offsets(), 0);
        for link in &mut self.links {
            let start = i64::from(link.position) + added;
            added += i64::from(link.size);
            let distance = i64::from(labels[link.label as usize]) - start;
            let is_jump = matches!(link.kind, LinkKind::Jump | LinkKind::JumpIf(_));
            if is_jump && (-126..128 + i64::from(link.size)).contains(&distance) {
                link.size = SHORT_JUMP;
            }
        }
        let mut added = 0;
        for link in &mut self.links {
            if matches!(link.kind, LinkKind::Align) {
                link.size = ((link.position as usize + added).wrapping_neg() % ALIGNMENT) as u8;
            }
            added += usize::from(link.size);
        }
        labels = self.label_offsets();

        let (mut code, mut copied) = (Vec::with_capacity(self.code.len() + added), 0);
        for link in &self.links {
            code.extend_from_slice(&self.code[copied..link.position as usize]);
            copied = link.position as usize;
            let end = code.len() + usize::from(link.size);
            let [a, b, c, d] = labels[link.label as usize].wrapping_sub(end as u32).to_le_bytes();
            match (link.kind, link.size) {
                (LinkKind::Align, _) => code.resize(end, BREAKPOINT),
                (LinkKind::Jump, SHORT_JUMP) => code.extend([0xEB, a]),
                (LinkKind::Jump, _) => code.extend([0xE9, a, b, c, d]),
                (LinkKind::JumpIf(condition), SHORT_JUMP) => code.extend([0x70 | condition.0, a]),
                (LinkKind::JumpIf(condition), _) => {
                    code.extend([0x0F, 0x80 | condition.0, a, b, c, d])
                }
                (LinkKind::Call, _) => code.extend([0xE8, a, b, c, d]),
            }
        }
        code.extend_from_slice(&self.code[copied..]);
        Linked { code, labels }
    }

    fn label_offsets(&self) -> Vec<u32> {
        let sums = self.links.iter().scan(0, |sum, link| {
            *sum += u32::from(link.size);
            Some(*sum)
        });
        let added = Vec::from_iter([0].into_iter().chain(sums));
        self.labels.iter().map(|&(position, links)| position + added[links as usize]).collect()
    }
}
