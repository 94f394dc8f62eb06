//! What a handler works on. All of the interpreter's raw access is here.

use std::hint::cold_path;

use crate::flux::engine::flags::{LazyFlags, Recipe};
use crate::flux::engine::simd::Simd;
use crate::flux::engine::translation::Translation;
use crate::flux::isa::register::{FL, SP};
use crate::flux::machine::vector::Vector;
use crate::flux::machine::{Machine, Registers};

/// A [`Cpu`], spread over the six argument registers so that it never touches memory.
pub type Handler = unsafe fn(*const Op, *mut Frame, i64, *mut u8, i32, u64) -> Trap;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Op {
    pub handler: Handler,
    /// Register numbers, all below 16; but the last of a jump is its toll.
    pub operands: [u8; 3],
    /// The cycles from this op to the end of its run.
    pub rest_of_run: u8,
    /// For a jump, the bytes from this op to its target.
    pub immediate: i32,
}

/// An instruction's address and the index of its first op.
#[derive(Clone, Copy)]
pub struct Slot {
    pub address: u32,
    pub op: u32,
}

impl Slot {
    /// A slot that no lookup can match, since its address belongs in another.
    pub fn empty(position: u32) -> Self {
        Self { address: !position, op: 0 }
    }

    #[inline]
    pub fn is_empty_at(self, address: u32, table_size: usize) -> bool {
        (self.address ^ address) as usize & (table_size - 1) != 0
    }
}

/// Why a chain of handlers returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trap {
    /// The op has done nothing, and its instruction is for the stepper.
    Stepper,
    /// The op's run could not be prepaid.
    Fuel,
    /// The op has gone to `Frame::target`, which is not in the table.
    Lookup,
}

/// How a step leaves the next one undone.
pub enum Break {
    Jumped,
    Trapped(Trap),
}

pub type Flow<T = ()> = Result<T, Break>;

#[inline(always)]
pub fn or_stepper<T>(value: Option<T>) -> Flow<T> {
    value.ok_or_else(|| {
        cold_path();
        Break::Trapped(Trap::Stepper)
    })
}

#[inline(always)]
fn require(condition: bool) -> Flow {
    or_stepper(condition.then_some(()))
}

#[repr(C)]
pub struct Frame {
    pub registers: Registers,
    memory_size: usize,
    image_end: i64,
    code_end: usize,
    code_map: *const u8,
    code_mask: usize,
    ops: *const Op,
    table: *const Slot,
    table_mask: usize,
    /// Null until the stepper has allocated them.
    vectors: *mut Vector,
    simd: &'static Simd,
    // Where a chain leaves the rest of its state.
    pub op: *const Op,
    pub fuel: i64,
    pub flags: LazyFlags,
    pub target: i32,
}

impl Frame {
    #[inline]
    pub fn new(translation: &Translation, machine: &mut Machine) -> Self {
        let Translation { footprint, threaded, .. } = translation;
        Self {
            registers: machine.registers,
            memory_size: machine.memory.bytes().len(),
            image_end: machine.image_end.into(),
            code_end: footprint.end(),
            code_map: footprint.map().as_ptr(),
            code_mask: footprint.mask(),
            ops: threaded.ops.as_ptr(),
            table: threaded.table.as_ptr(),
            table_mask: threaded.table.len() - 1,
            vectors: machine.vectors.as_mut_ptr(),
            simd: Simd::best(),
            op: threaded.ops.as_ptr(),
            fuel: 0,
            flags: LazyFlags::STORED,
            target: 0,
        }
    }
}

/// One of an op's three register operands.
#[derive(Clone, Copy)]
pub enum Operand {
    D,
    A,
    B,
}

/// The state of a chain. Its methods are safe given the contract of [`Cpu::new`], and given that
/// steps are used as `layout` uses them: only on ops of their own kind.
pub struct Cpu {
    op: *const Op,
    frame: *mut Frame,
    fuel: i64,
    memory: *mut u8,
    flags: LazyFlags,
    /// The integer last written by this handler, for a fused jump to test without loading it.
    pub last_result: i32,
}

impl Cpu {
    /// # Safety
    ///
    /// `op` is in the translation that `frame` was made for, `memory` is the machine's that it was
    /// made for, and nothing else uses that machine meanwhile.
    #[inline(always)]
    pub unsafe fn new(
        op: *const Op,
        frame: *mut Frame,
        fuel: i64,
        memory: *mut u8,
        flags: LazyFlags,
    ) -> Self {
        Self { op, frame, fuel, memory, flags, last_result: 0 }
    }

    #[inline(always)]
    pub fn dispatch(self) -> Trap {
        let Self { op, frame, fuel, memory, flags, .. } = self;
        // SAFETY: a handler needs what `new` does.
        unsafe {
            (self.op().handler)(op, frame, fuel, memory, flags.value, flags.operand_and_recipe)
        }
    }

    #[inline(always)]
    pub fn suspend(mut self, trap: Trap) -> Trap {
        let Self { op, fuel, flags, .. } = self;
        let frame = self.frame();
        (frame.op, frame.fuel, frame.flags) = (op, fuel, flags);
        trap
    }

    #[inline(always)]
    fn op(&self) -> &Op {
        // SAFETY: every run ends in an op that jumps or traps, and every jump lands on an op.
        unsafe { &*self.op }
    }

    #[inline(always)]
    fn frame(&mut self) -> &mut Frame {
        // SAFETY: the contract of `new`.
        unsafe { &mut *self.frame }
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.op = self.op.wrapping_add(1);
    }

    #[inline(always)]
    pub fn immediate(&self) -> i32 {
        self.op().immediate
    }

    #[inline(always)]
    fn number(&self, operand: Operand) -> usize {
        let number = usize::from(self.op().operands[operand as usize]);
        // SAFETY: decoding refuses larger register numbers, and no step reads a toll as one.
        unsafe { std::hint::assert_unchecked(number < 16) };
        number
    }

    #[inline(always)]
    pub fn int(&mut self, operand: Operand) -> i32 {
        let number = self.number(operand);
        self.frame().registers.integer[number]
    }

    #[inline(always)]
    pub fn set_int(&mut self, operand: Operand, value: i32) {
        let number = self.number(operand);
        self.frame().registers.integer[number] = value;
        self.last_result = value;
    }

    #[inline(always)]
    pub fn register(&mut self, number: u8) -> &mut i32 {
        &mut self.frame().registers.integer[usize::from(number)]
    }

    #[inline(always)]
    pub fn float(&mut self, operand: Operand) -> f32 {
        let number = self.number(operand);
        self.frame().registers.float[number]
    }

    #[inline(always)]
    pub fn set_float(&mut self, value: f32) {
        let number = self.number(Operand::D);
        self.frame().registers.float[number] = value;
    }

    #[inline(always)]
    pub fn note_flags(&mut self, recipe: Recipe, value: i32, operand: i32) {
        self.flags = LazyFlags::new(recipe, value, operand);
    }

    #[inline(always)]
    pub fn settle_flags(&mut self) {
        std::mem::replace(&mut self.flags, LazyFlags::STORED).settle(self.register(FL));
    }

    /// The address of a memory operand. Wrapping is harmless: it starts and ends outside memory.
    #[inline(always)]
    pub fn place(&mut self) -> i32 {
        self.int(Operand::A).wrapping_add(self.immediate())
    }

    #[inline(always)]
    fn readable<const N: usize>(&mut self, address: i32) -> Flow<*mut [u8; N]> {
        let address = address.cast_unsigned();
        require(u64::from(address) + N as u64 <= self.frame().memory_size as u64)?;
        Ok(self.memory.wrapping_add(address as usize).cast())
    }

    #[inline(always)]
    fn writable<const N: usize>(&mut self, address: i32) -> Flow<*mut [u8; N]> {
        let place = self.readable(address)?;
        let (address, frame) = (address.cast_unsigned() as usize, self.frame());
        if address < frame.code_end {
            cold_path();
            // SAFETY: the map extends a vector's size beyond its mask.
            let marks =
                unsafe { &*frame.code_map.add(address & frame.code_mask).cast::<[u8; N]>() };
            require(marks.iter().fold(0, |any, mark| any | mark) == 0)?;
        }
        Ok(place)
    }

    #[inline(always)]
    pub fn load<const N: usize>(&mut self, address: i32) -> Flow<[u8; N]> {
        // SAFETY: `readable` checked the bounds.
        self.readable(address).map(|place| unsafe { *place })
    }

    #[inline(always)]
    pub fn store<const N: usize>(&mut self, address: i32, bytes: [u8; N]) -> Flow {
        // SAFETY: `writable` checked the bounds.
        self.writable(address).map(|place| unsafe { *place = bytes })
    }

    #[inline(always)]
    pub fn lowered_stack(&mut self, size: i32) -> Flow<i32> {
        let top = *self.register(SP);
        require(i64::from(top) - i64::from(size) >= self.frame().image_end)?;
        Ok(top.wrapping_sub(size))
    }

    #[inline(always)]
    fn vector(&mut self, operand: Operand) -> Flow<*mut Vector> {
        let vectors = self.frame().vectors;
        require(!vectors.is_null())?;
        Ok(vectors.wrapping_add(self.number(operand)))
    }

    #[inline(always)]
    pub fn move_vector<const STORES: bool>(&mut self) -> Flow {
        let (register, address) = (self.vector(Operand::D)?, self.place());
        let (to, from) = if STORES {
            (self.writable(address)?, register)
        } else {
            (register, self.readable(address)?)
        };
        // SAFETY: both are whole vectors, as was just checked.
        unsafe { (self.frame().simd.copy)(to, from) };
        Ok(())
    }

    #[inline(always)]
    pub fn combine_vectors<const MULTIPLIES: bool>(&mut self) -> Flow {
        let simd = self.frame().simd;
        let combine = if MULTIPLIES { simd.multiply } else { simd.add };
        let (a, b) = (self.vector(Operand::A)?, self.vector(Operand::B)?);
        // SAFETY: all three are vector registers.
        unsafe { combine(self.vector(Operand::D)?, a, b) };
        Ok(())
    }

    #[inline(always)]
    pub fn dot_product(&mut self) -> Flow<f32> {
        let (a, b) = (self.vector(Operand::A)?, self.vector(Operand::B)?);
        // SAFETY: both are vector registers.
        Ok(unsafe { (self.frame().simd.dot)(a, b) })
    }

    #[inline(always)]
    pub fn jump(&mut self) -> Flow {
        let toll = self.op().operands[2].cast_signed();
        self.op = self.op.wrapping_byte_offset(self.immediate() as isize);
        self.pay(toll.into())
    }

    /// Only for the last op of a run, which has nothing to refund.
    #[inline(always)]
    pub fn jump_to(&mut self, target: i32) -> Flow {
        let (address, frame) = (target.cast_unsigned(), self.frame());
        // SAFETY: the mask is the table's length less one.
        let slot = unsafe { *frame.table.add(address as usize & frame.table_mask) };
        if slot.address != address {
            cold_path();
            frame.target = target;
            return Err(Break::Trapped(Trap::Lookup));
        }
        self.op = frame.ops.wrapping_add(slot.op as usize);
        self.pay(self.op().rest_of_run.into())
    }

    #[inline(always)]
    fn pay(&mut self, cycles: i64) -> Flow {
        self.fuel -= cycles;
        if self.fuel < 0 {
            cold_path();
            return Err(Break::Trapped(Trap::Fuel));
        }
        Err(Break::Jumped)
    }
}
