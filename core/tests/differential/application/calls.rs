//! Frames, calls and returns, and the ways in which a return can fail to match its call.

use super::writer::{FP, Frame, LR, Register, Writer};

/// The most bytes of stack that one level of recursion takes.
const LEVEL_SIZE: usize = 16;

impl Writer<'_> {
    pub fn enter_frame(&mut self) {
        use Frame::*;
        self.frame = self.choices.pick(&[
            Empty,
            Stack,
            Stack,
            StackAndFreePointer,
            PointerBelow,
            PointerAbove,
        ]);
        let size = self.choices.pick(&[8, 12, 16, 32, 48, 70]);
        self.frame_size = size;
        match self.frame {
            Outermost | Empty => self.frame_size = 0,
            Stack if self.choices.one_in(2) => emit!(self, "IDec SP, {size}"),
            Stack => emit!(self, "StackAlloc {}, {size}", self.written()),
            StackAndFreePointer => {
                emit!(self, "Push FP\nStackAlloc SP, {size}");
                self.busy &= !FP.bit();
            }
            PointerBelow => emit!(self, "Push FP\nStackAlloc FP, {size}"),
            PointerAbove => emit!(self, "Push FP\nIMov FP, SP\nIDec SP, {size}"),
        }
    }

    /// Gives up the frame, and returns or makes a tail call.
    pub fn leave(&mut self) {
        let size = self.frame_size + self.pushed;
        match self.frame {
            Frame::Outermost | Frame::Empty if size == 0 => {}
            Frame::StackAndFreePointer => emit!(self, "LoadAddr SP, SP, {size}\nPop FP"),
            Frame::PointerBelow => emit!(self, "LoadAddr SP, FP, {}\nPop FP", self.frame_size),
            Frame::PointerAbove => emit!(self, "IMov SP, FP\nPop FP"),
            _ => emit!(self, "IInc SP, {size}"),
        }
        self.busy |= FP.bit();
        let callee = if self.choices.one_in(4) { self.callee() } else { None };
        let Some(callee) = callee else { return emit!(self, "Ret") };
        self.cost += self.costs[callee];
        let register = self.spare();
        match self.choices.below(4) {
            0 => emit!(self, "IMov {register}, function{callee}\nPush {register}\nRet"),
            1 => emit!(self, "JumpIf {}, function{callee}\nRet", self.read()),
            _ => emit!(self, "Jump function{callee}"),
        }
    }

    /// An earlier function that the current one can afford to call: a recent one, one of the first
    /// few, which thus have many callers, or any.
    fn callee(&mut self) -> Option<usize> {
        let count = self.costs.len();
        (0..count.min(4)).find_map(|_| {
            let near = self.choices.below(count.min(8));
            let any = self.choices.below(count);
            let callee = self.choices.pick(&[count - 1 - near, count - 1 - near, near, any]);
            (self.affordable(self.costs[callee]) > 0).then_some(callee)
        })
    }

    pub fn call(&mut self) {
        let Some(callee) = self.callee() else { return self.computation() };
        let kept = self.fixed();
        let live: Vec<_> =
            (0..16).map(Register).filter(|each| self.busy & !kept & each.bit() != 0).collect();
        live.iter().for_each(|&register| self.push(register));
        let arguments = self.choices.pick(&[0, 0, 0, 1, 3]);
        (0..arguments).for_each(|_| emit!(self, "Push {}", self.read()));
        let (target, mut cost) = (self.take(), self.costs[callee]);
        match self.choices.below(6) {
            0 => emit!(self, "IMov {target}, function{callee}\nCallIndirect {target}"),
            1 => {
                let bits = 1 + self.choices.below(4);
                let callees: Vec<_> =
                    (0..1 << bits).map(|_| self.callee().unwrap_or(callee)).collect();
                cost = callees.iter().map(|&callee| self.costs[callee]).sum::<usize>() >> bits;
                let table = self.table(callees.iter().map(|callee| format!("function{callee}")));
                self.noise(target, bits);
                self.look_up(target, &table);
                emit!(self, "CallIndirect {target}");
            }
            _ => emit!(self, "Call function{callee}"),
        }
        self.cost += cost * self.repeats;
        if self.choices.one_in(2) {
            let result = self.read();
            self.observe(result);
        }
        if arguments > 0 {
            emit!(self, "IInc SP, {}", 4 * arguments);
        }
        live.iter().rev().for_each(|&register| self.pop(register));
    }

    pub fn shallow_recursion(&mut self) {
        let is_tree = self.choices.one_in(3);
        let most = 1 + self.affordable(60).min(40);
        let depth = 1 + self.choices.below(if is_tree { most.ilog2() as usize + 1 } else { most });
        self.recursion(depth, is_tree, Self::statement);
    }

    /// Recursion that takes up to half of the stack, or that overflows it.
    pub fn deep_recursion(&mut self) {
        let depth = (self.stack_size / 2 / LEVEL_SIZE) >> self.choices.below(3);
        if self.may_overstep() {
            self.recursion(self.memory_size.try_into().unwrap(), false, |_| {});
        } else {
            let body = self.choices.pick(&[Self::computation, Self::variable, |_: &mut Self| {}]);
            self.recursion(depth, false, body);
        }
    }

    /// Routines that call each other in a ring, until a count runs out.
    fn recursion(&mut self, depth: usize, is_tree: bool, body: fn(&mut Self)) {
        let routines: Vec<_> = (0..=self.choices.below(3)).map(|_| self.label()).collect();
        self.overwriting(LR, |writer| {
            let count = writer.take();
            emit!(writer, "IMov {count}, {depth}\nCall {}", routines[0]);
            let outer = (writer.frame, writer.repeats);
            writer.frame = Frame::Outermost;
            writer.repeats *= if is_tree { 1 << depth } else { depth }.div_ceil(routines.len());
            for (routine, next) in routines.iter().zip(routines.iter().cycle().skip(1)) {
                writer.aside(|writer| {
                    let done = writer.label();
                    emit!(writer, "{routine}:\nJumpIfNot {count}, {done}\nIDec {count}, 1");
                    body(writer);
                    writer.recursive_call(count, next, is_tree);
                    emit!(writer, "{done}:\nRet");
                });
            }
            (writer.frame, writer.repeats) = outer;
        });
    }

    fn recursive_call(&mut self, count: Register, next: &str, is_tree: bool) {
        let other = self.spare();
        if is_tree {
            emit!(self, "Push {count}\nCall {next}\nPop {count}");
        }
        match self.choices.below(6) {
            0 => emit!(self, "Jump {next}"),
            1 => emit!(self, "Call {next}"),
            2 => emit!(self, "IMov {other}, {next}\nCallIndirect {other}"),
            3 if count != FP && self.busy & FP.bit() != 0 => {
                emit!(self, "Push FP\nStackAlloc FP, 8\nStore32 {count}, FP, 4\nCall {next}");
                emit!(self, "Load32 {other}, FP, 4\nLoadAddr SP, FP, 8\nPop FP");
            }
            _ => emit!(self, "Push {}\nCall {next}\nPop {other}", self.read()),
        }
        self.observe(other);
    }

    /// Calls a routine that sometimes or always does something unusual with its return address.
    pub fn odd_return(&mut self) {
        self.overwriting(LR, |writer| {
            let [routine, back, later] = [(); 3].map(|()| writer.label());
            let (register, saved, kind) = (writer.take(), writer.take(), writer.choices.below(9));
            emit!(writer, "IMov {saved}, SP\nCall {routine}\n{back}:");
            writer.computation();
            writer.constant_that_is_code(&later);
            if kind == 8 {
                emit!(writer, "Swap SP, {saved}");
                writer.observe(saved);
            }
            let target = format!("{later} + {}", writer.choices.pick(&[0, 2]));
            let bits = writer.choices.pick(&[0, 1, 6]);
            writer.aside(|writer| {
                emit!(writer, "{routine}:");
                writer.sometimes(bits, |writer| match kind {
                    0 => emit!(writer, "IMov {register}, {target}\nStore32 {register}, SP, 0"),
                    1 => emit!(
                        writer,
                        "Pop {register}\nIInc {register}, {target} - {back}\nPush {register}"
                    ),
                    2 => emit!(writer, "Pop {register}\nJump {target}"),
                    3 => emit!(writer, "IInc SP, 4\nJump {back}"),
                    4 => emit!(writer, "IInc SP, 4\nPush LR"),
                    5 => emit!(writer, "IMov LR, {target}"),
                    6 => {
                        // The return address is changed in halves, through another register.
                        emit!(writer, "IMov LR, SP\nIMov {register}, {target}\nPush {register}");
                        emit!(writer, "Store16 {register}, LR, 0\nLoad16 {register}, SP, 2");
                        emit!(writer, "Store16 {register}, LR, 2\nPop {register}");
                    }
                    7 => {
                        // The inner routine returns for both.
                        let inner = writer.label();
                        emit!(writer, "Call {inner}\nPanic\n{inner}:\nPop {register}");
                    }
                    _ => {
                        // The right address is returned to, with `SP` lower than at the call.
                        emit!(writer, "Load32 {register}, SP, 0\nPush {register}");
                    }
                });
                emit!(writer, "Ret");
            });
        });
    }

    /// Leaves several frames at once, as `longjmp` or an exception does.
    pub fn long_jump(&mut self) {
        self.overwriting(LR, |writer| {
            let (saved, count) = (writer.take(), writer.take());
            let [routine, bottom, caught] = [(); 3].map(|()| writer.label());
            let depth = 1 + writer.choices.below(1 + writer.affordable(8).min(40));
            writer.cost += 8 * depth * writer.repeats;
            emit!(writer, "IMov {saved}, SP\nIMov {count}, {depth}\nCall {routine}");
            writer.computation();
            emit!(writer, "{caught}:");
            writer.aside(|writer| {
                emit!(writer, "{routine}:\nIDec {count}, 1\nJumpIfNot {count}, {bottom}");
                emit!(writer, "Push {count}\nCall {routine}\nPop {count}");
                writer.observe(count);
                emit!(writer, "Ret\n{bottom}:");
                let bits = writer.choices.pick(&[0, 1, 4]);
                writer.sometimes(bits, |writer| match writer.choices.below(3) {
                    0 => emit!(writer, "IMov SP, {saved}\nJump {caught}"),
                    1 => emit!(writer, "IMov SP, {saved}\nIDec SP, 4"),
                    _ => emit!(writer, "IMov SP, {saved}\nIMov {count}, {caught}\nPush {count}"),
                });
                emit!(writer, "Ret");
            });
        });
    }

    /// Takes turns with a routine that has a stack of its own.
    pub fn coroutine(&mut self) {
        self.overwriting(LR, |writer| {
            let (other, count) = (writer.take(), writer.take());
            let [switch, again, routine, inner] = [(); 4].map(|()| writer.label());
            let turns = 1 + writer.choices.below(1 + writer.affordable(20).min(12));
            writer.cost += 20 * turns * writer.repeats;
            emit!(writer, "IMov {count}, {routine}\nPush {count}\nIMov {other}, SP\nIDec SP, 28");
            emit!(writer, "IMov {count}, {turns}\n{again}:\nCall {switch}");
            writer.computation();
            emit!(writer, "IDec {count}, 1\nJumpIf {count}, {again}\nIInc SP, 32");
            writer.aside(|writer| {
                emit!(writer, "{switch}:\nSwap SP, {other}\nRet\n{routine}:");
                writer.computation();
                emit!(writer, "Call {inner}\nCall {switch}\nJump {routine}");
                let kept = writer.spare();
                emit!(writer, "{inner}:\nPush {}\nCall {switch}\nPop {kept}", writer.read());
                writer.observe(kept);
                emit!(writer, "Ret");
            });
        });
    }
}
