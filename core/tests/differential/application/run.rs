//! Runs an application on every engine in slices, as a meddling host, and explains a mismatch.

use std::fmt::{Debug, Write};
use std::sync::atomic::{AtomicU32, Ordering};

use flux_vm_core::{Disassembler, Engine, Entry, ErrorCode, Limits, NoHost, State, Vm};

use super::{AREA, Application, BEFORE, Recipe, random_bytes};
use crate::compare::Twins;
use crate::generate::Choices;

/// What a comparison ran.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// The cycles that each engine ran.
    pub cycles: u64,
    /// The cycles that `auto` and `jit` ran as machine code.
    pub compiled: [u64; 2],
    pub faults: u64,
    /// How often the application could not carry on, and was started again.
    pub restarts: u64,
    pub stack_overflows: u64,
}

struct Comparison<'a> {
    recipe: Recipe<'a>,
    application: &'a Application,
    twins: Twins,
    choices: Choices<'a>,
    outcome: Outcome,
    /// The number of the current slice, and the counts of cycles at which it starts and ends.
    slice: (usize, i64, i64),
    /// A slice that is known to fail, in which to search for the first budget that does.
    suspect: Option<usize>,
}

/// An account of how an engine differs from the stepper.
type Agreement<T = ()> = Result<T, String>;

/// Compares the engines for about `cycles`, and panics if they differ.
pub fn compare(recipe: Recipe<'_>, cycles: i64) -> Outcome {
    let application = Application::new(recipe);
    let schedule = random_bytes(!recipe.seed, 100_000);
    let mut comparison = Comparison::new(recipe, &application, &schedule);
    let Err(account) = comparison.run(cycles) else { return comparison.outcome };
    let mut again = Comparison::new(recipe, &application, &schedule);
    again.suspect = Some(comparison.slice.0);
    match again.run(cycles) {
        Err(narrowed) if narrowed != account => panic!("{account}\nOn a second run:\n{narrowed}"),
        _ => panic!("{account}"),
    }
}

fn cycles_of(vm: &Vm) -> i64 {
    vm.stats().unwrap().cycles_used
}

impl<'a> Comparison<'a> {
    fn new(recipe: Recipe<'a>, application: &'a Application, schedule: &'a [u8]) -> Self {
        static DISGUISE: AtomicU32 = AtomicU32::new(1);
        let (twins, mut choices) = (Twins::new("", application.memory_size), Choices(schedule));
        let is_shared = choices.one_in(4);
        for vm in &twins.vms {
            // VMs find each other's compiled code by the image as it was loaded.
            let mut image = application.program.code().to_vec();
            if !is_shared {
                let disguise = DISGUISE.fetch_add(1, Ordering::Relaxed).to_le_bytes();
                image[BEFORE.try_into().unwrap()..][..4].copy_from_slice(&disguise);
            }
            vm.load(&image).unwrap();
            vm.write_memory(BEFORE, &[0; 4]).unwrap();
        }
        // Without much haste, a run would end before a large program has paid for its compiling.
        let haste = choices.pick(&[1, 10, 100, 1000]);
        let haste = if recipe.size > 50_000 { 2000 } else { haste };
        twins.on(Engine::Auto).hasten_compilation(haste).unwrap();
        twins.on(Engine::Jit).hasten_compilation(choices.pick(&[1, 1, 1, 100])).unwrap();
        let outcome = Outcome::default();
        Self { recipe, application, twins, choices, outcome, slice: (0, 0, 0), suspect: None }
    }

    fn stepper(&self) -> &Vm {
        &self.twins.vms[0]
    }

    fn below(&mut self, limit: i64) -> i64 {
        self.choices.below(limit.try_into().unwrap()).try_into().unwrap()
    }

    fn run(&mut self, cycles: i64) -> Agreement {
        while cycles_of(self.stepper()) < cycles {
            let long = cycles / 20;
            let (longest, count) = self.choices.pick(&[
                (4, 8),
                (40, 8),
                (600, 6),
                (long / 10, 3),
                (long, 1),
                (long, 1),
            ]);
            for _ in 0..count {
                let start = cycles_of(self.stepper());
                self.slice = (self.slice.0 + 1, start, start + 1 + self.below(longest));
                self.run_slice()?;
            }
            self.meddle()?;
        }
        self.outcome.cycles = cycles_of(self.stepper()).cast_unsigned();
        self.outcome.compiled = [Engine::Auto, Engine::Jit]
            .map(|engine| self.twins.on(engine).compiled_cycles().unwrap());
        Ok(())
    }

    /// Runs to the end of the slice, through faults, yields and waits.
    fn run_slice(&mut self) -> Agreement {
        let (number, _, budget) = self.slice;
        for stop in 0.. {
            if self.suspect == Some(number) {
                self.search(budget)?;
            }
            let (start, pc) = (cycles_of(self.stepper()), self.stepper().pc().unwrap());
            let result = self.each(|vm| vm.run(Limits::cycles(budget), &mut NoHost))?;
            let code = result.err().map(|error| error.code());
            let is_last = code == Some(ErrorCode::CycleBudgetExceeded);
            // Hot code can stop thousands of times in a slice, and memory can be large.
            if is_last || stop < 4 || stop % 64 == 0 || self.suspect == Some(number) {
                self.compare_whole_state(&self.twins)?;
            }
            self.each(Vm::take_messages)?.unwrap();
            match self.stepper().state().unwrap() {
                _ if is_last => break,
                State::Yielded if self.stepper().waiting_on().unwrap().is_some() => {
                    self.each(|vm| vm.deliver(1, start % 1000 + 1))?.unwrap();
                }
                State::Yielded => {}
                State::Halted => self.restart()?,
                _ => {
                    self.outcome.faults += 1;
                    let is_stuck =
                        cycles_of(self.stepper()) <= start + 1 && self.stepper().pc() == Ok(pc);
                    if is_stuck {
                        self.outcome.stack_overflows +=
                            u64::from(code == Some(ErrorCode::StackOverflow));
                        self.restart()?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Repairs the image, and starts the application at its next phase.
    fn restart(&mut self) -> Agreement {
        self.outcome.restarts += 1;
        let (image, kept) =
            (self.application.program.code(), self.application.address_of("next_phase"));
        let mut right = image.to_vec();
        let memory = self.stepper().read_memory(0, image.len().try_into().unwrap()).unwrap();
        let phase = usize::try_from(kept).unwrap()..usize::try_from(kept + 4).unwrap();
        let address = i32::from_le_bytes(memory[phase.clone()].try_into().unwrap());
        let label = self.application.program.label_before(address.into());
        if label.is_some_and(|(_, at)| at.cast_signed() == address) {
            right[phase.clone()].copy_from_slice(&memory[phase]);
        }
        // Writing only what differs lets the engines keep the rest of their compiled code.
        for (address, (right, found)) in (0..).step_by(8).zip(right.chunks(8).zip(memory.chunks(8)))
        {
            if right != found {
                self.each(|vm| vm.write_memory(address, right))?.unwrap();
            }
        }
        self.each(|vm| vm.set_pc(0)).map(Result::unwrap)
    }

    /// Does between two slices something that a host may do, or nothing.
    fn meddle(&mut self) -> Agreement {
        let application = self.application;
        let (value, is_wild) = (i64::from(self.choices.integer()), self.recipe.is_wild);
        let set = |register: u8, value: i64| move |vm: &Vm| vm.set_gp(register.into(), value);
        let (top, any) = (application.memory_size - AREA, self.below(16));
        match self.choices.below(32) {
            0 | 1 => {
                let beyond = if is_wild { top + 500 } else { top };
                let base =
                    self.choices.pick(&[BEFORE, application.address_of("after"), top, beyond]);
                self.each(set(application.base.0, base))?
            }
            2 | 3 => self.each(set(application.constant.0, value | 1))?,
            4 => self.each(|vm| vm.set_fp(any, f64::from(i32::try_from(value).unwrap())))?,
            5 => self.each(|vm| vm.step(&mut NoHost))?.or(Ok(())),
            6 => {
                let patch = format!("patch{}", self.choices.below(application.patches));
                let address = application.address_of(&patch) + 2;
                self.each(|vm| vm.write_memory(address, &value.to_le_bytes()[..2]))?
            }
            7 if is_wild => self.each(|vm| vm.set_gp(any, value))?,
            // A changed register may have left the application in a loop that never ends.
            8 if is_wild => Ok(self.restart()?),
            9 => Ok(self.call_function()?),
            _ => Ok(()),
        }
        .unwrap();
        self.compare_whole_state(&self.twins)
    }

    /// Calls a function from the host, on copies of the VMs, since it overwrites registers.
    fn call_function(&mut self) -> Agreement {
        let function = format!("function{}", self.choices.below(self.application.functions));
        let entry = Entry::Address(self.application.address_of(&function));
        let limits = Limits::cycles(1 + self.below(2000));
        let copies = self.twins.fork();
        self.each_of(&copies, |vm| vm.call(entry, &[3, -4], limits, &mut NoHost)).map(drop)?;
        self.compare_whole_state(&copies)
    }

    /// If running copies to `budget` shows a difference, finds a budget that does so while the one
    /// before it does not. The wrong instruction is then among the last that ran.
    fn search(&mut self, budget: i64) -> Agreement {
        let trial = |budget| {
            let copies = self.twins.fork();
            self.each_of(&copies, |vm| vm.run(Limits::cycles(budget), &mut NoHost)).map(drop)?;
            self.compare_whole_state(&copies)
        };
        let Err(mut account) = trial(budget) else { return Ok(()) };
        let (mut good, mut bad) = (cycles_of(self.stepper()), budget);
        while good + 1 < bad {
            let middle = good.midpoint(bad);
            match trial(middle) {
                Ok(()) => good = middle,
                Err(earlier) => (bad, account) = (middle, earlier),
            }
        }
        let trace = self.trace(bad);
        Err(format!("A budget of {good} agrees, and one of {bad} does not.\n{account}{trace}"))
    }

    /// Lists the last instructions that a copy of the stepper runs before it reaches `budget`.
    fn trace(&self, budget: i64) -> String {
        let vm = self.stepper().duplicate().unwrap();
        let mut text = String::from("The last instructions:\n");
        for cycles in (budget - 30).max(cycles_of(&vm))..budget {
            let result = vm.run(Limits::cycles(cycles), &mut NoHost);
            if !result.is_err_and(|error| error.code() == ErrorCode::CycleBudgetExceeded) {
                break;
            }
            let pc = vm.pc().unwrap();
            let line = self.application.program.describe(&vm.mem(pc, 8).unwrap(), pc);
            writeln!(text, "  {pc:04X}  {line}").unwrap();
        }
        text
    }

    fn each<T: PartialEq + Debug>(&self, action: impl Fn(&Vm) -> T) -> Agreement<T> {
        self.each_of(&self.twins, action)
    }

    /// Does the same to each VM, and compares the results and the integer registers.
    fn each_of<T: PartialEq + Debug>(
        &self,
        twins: &Twins,
        action: impl Fn(&Vm) -> T,
    ) -> Agreement<T> {
        let summary = |vm: &Vm| (vm.stats().unwrap(), vm.regs().unwrap().gp);
        let expected = action(&twins.vms[0]);
        for (index, vm) in twins.vms.iter().enumerate().skip(1) {
            let result = action(vm);
            if result != expected || summary(vm) != summary(&twins.vms[0]) {
                let account = self.account(twins, index);
                return Err(format!("{account}It gave {result:?}\nand the stepper {expected:?}\n"));
            }
        }
        Ok(expected)
    }

    fn compare_whole_state(&self, twins: &Twins) -> Agreement {
        let differing = twins.vms.iter().position(|vm| !vm.same_state(&twins.vms[0]).unwrap());
        differing.map_or(Ok(()), |index| Err(self.account(twins, index)))
    }

    fn account(&self, twins: &Twins, index: usize) -> String {
        let (stepper, vm) = (&twins.vms[0], &twins.vms[index]);
        let engine =
            Engine::ALL.iter().find(|&&engine| std::ptr::eq(twins.on(engine), vm)).unwrap();
        let (Recipe { seed, size, .. }, (slice, start, end)) = (self.recipe, self.slice);
        let mut text = format!(
            "`{engine}` differs from the stepper: FLUX_TEST_SEED={seed}, size {size}, \
             slice {slice} from cycle {start} to {end}\n"
        );
        let mut note = |name: &str, read: &dyn Fn(&Vm) -> String| {
            let (found, right) = (read(vm), read(stepper));
            if found != right {
                writeln!(text, "{name} is {found}, and should be {right}").unwrap();
            }
        };
        note("The stop", &|vm| format!("{:?}", vm.stats().unwrap()));
        for number in 0..16 {
            note(&format!("R{number}"), &|vm| format!("{:#x}", vm.gp(number).unwrap()));
            note(&format!("F{number}"), &|vm| format!("{:?}", vm.fp(number).unwrap()));
            note(&format!("V{number}"), &|vm| format!("{:x?}", vm.vector(number).unwrap()));
        }
        let [memory, found] =
            [stepper, vm].map(|vm| vm.read_memory(0, self.application.memory_size).unwrap());
        if let Some(address) = memory.iter().zip(&found).position(|(right, found)| right != found) {
            let address = address.try_into().unwrap();
            note(&format!("Memory at {address:#x}"), &|vm| {
                format!("{:x?}", vm.mem(address, 8).unwrap())
            });
        }
        let mut stops = vec![stepper.pc().unwrap(), vm.pc().unwrap()];
        stops.dedup();
        stops.into_iter().fold(text, |text, pc| text + &self.listing(&memory, pc))
    }

    /// Lists the code around `pc`, from a label so that the instructions are whole.
    fn listing(&self, memory: &[u8], pc: i64) -> String {
        let mut text = format!("The code near {pc:#x}:\n");
        let Ok(pc) = usize::try_from(pc) else { return text };
        let (program, from) = (&self.application.program, pc.saturating_sub(120));
        let label = program.label_before(from.try_into().unwrap());
        let mut address = label.map_or(0, |(_, address)| address as usize);
        while let Some((line, next)) = Disassembler::line_at(memory, address)
            && address < pc + 30
        {
            if address >= from {
                let label = program.label_before(address.try_into().unwrap());
                if let Some((name, _)) = label.filter(|&(_, at)| at as usize == address) {
                    writeln!(text, "{name}:").unwrap();
                }
                writeln!(text, "{} {line}", if (address..next).contains(&pc) { '>' } else { ' ' })
                    .unwrap();
            }
            address = next;
        }
        text
    }
}
