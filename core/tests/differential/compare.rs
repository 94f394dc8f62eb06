//! One VM on each engine, all driven alike and compared with the stepper's at every stop.

use std::sync::atomic::{AtomicU32, Ordering};

use flux_vm_core::{Engine, ErrorCode, Limits, NoHost, Program, State, Vm};

use super::generate::{Choices, Generator};

/// Short programs would otherwise never be profiled and compiled as hot ones are.
const HASTE: u16 = 1000;

pub struct Twins {
    /// The first is the stepper's. The last is `auto` as it runs where there is no baseline compiler.
    pub vms: Vec<Vm>,
    source: String,
}

fn engines() -> impl Iterator<Item = Engine> {
    let others = Engine::ALL.iter().copied().filter(|&engine| engine != Engine::Reference);
    [Engine::Reference].into_iter().chain(others)
}

fn memory_of(vm: &Vm) -> Vec<u8> {
    vm.read_memory(0, vm.stats().unwrap().memory_size.into()).unwrap()
}

impl Twins {
    pub fn new(source: &str, memory_size: i64) -> Self {
        let program = Program::from_source(source.as_bytes()).unwrap_or_else(|e| panic!("{e}"));
        let size = memory_size.max(program.code().len().try_into().unwrap());
        let mut vms = Vec::from_iter(engines().map(|engine| Vm::new(size, engine).unwrap()));
        vms.push(Vm::new(size, Engine::Auto).unwrap());
        vms.last().unwrap().disable_baseline_compiler().unwrap();
        let twins = Self { vms, source: source.into() };
        twins.each(|vm| vm.hasten_compilation(HASTE)).unwrap();
        twins.each(|vm| vm.load_program(&program)).unwrap();
        twins
    }

    /// As `new`, but no VM shares its translation. So `auto` soon runs the code of both
    /// compilers, and `jit`, for a good while, only its first module.
    pub fn apart(source: &str, memory_size: i64) -> Self {
        static DISGUISE: AtomicU32 = AtomicU32::new(0);
        let twins = Self::new(source, memory_size);
        let code = Program::from_source(source.as_bytes()).unwrap().code().to_vec();
        for vm in &twins.vms {
            // VMs find each other's translations by the image as it was loaded.
            let disguise = DISGUISE.fetch_add(1, Ordering::Relaxed).to_le_bytes();
            vm.load(&[&disguise, &code[disguise.len()..]].concat()).unwrap();
            vm.write_memory(0, &code).unwrap();
        }
        twins.on(Engine::Jit).hasten_compilation(1).unwrap();
        twins
    }

    /// Stopped in the middle of a run, once `auto` and `jit` both spend it in compiled code.
    pub fn warm(source: &str, memory_size: i64) -> Self {
        let twins = Self::apart(source, memory_size);
        while twins.compiled_share(|| assert!(twins.run_to(twins.cycles() + 4000))) < 80 {
            assert!(twins.cycles() < 5_000_000, "{source}\nis never compiled");
        }
        twins.each(|vm| vm.hasten_compilation(1)).unwrap();
        twins
    }

    /// Copies, which have the same compiled code.
    pub fn fork(&self) -> Self {
        let vms = self.vms.iter().map(|vm| vm.duplicate().unwrap()).collect();
        Self { vms, source: self.source.clone() }
    }

    /// The percentage of the cycles that ran as machine code, on the worse of `auto` and `jit`.
    pub fn compiled_share(&self, action: impl FnOnce()) -> u64 {
        let compiled =
            || [Engine::Auto, Engine::Jit].map(|engine| self.on(engine).compiled_cycles().unwrap());
        let (start, before) = (self.cycles(), compiled());
        action();
        let least = (compiled()[0] - before[0]).min(compiled()[1] - before[1]);
        100 * least / (self.cycles() - start).max(1).cast_unsigned()
    }

    /// Does the same to each VM, and checks that all say the same and end in the same state.
    pub fn each<T: PartialEq + std::fmt::Debug>(&self, action: impl Fn(&Vm) -> T) -> T {
        let (stepper, source) = (&self.vms[0], &self.source);
        let expected = action(stepper);
        for vm in &self.vms[1..] {
            let (result, engine) = (action(vm), vm.engine().unwrap());
            assert!(
                result == expected && vm.same_state(stepper).unwrap(),
                "{source}\n{engine}: {result:?} {vm:?} {:?}\nstepper: {expected:?} {stepper:?} {:?}
first address that differs: {:?}",
                vm.regs(),
                stepper.regs(),
                memory_of(vm).iter().zip(memory_of(stepper)).position(|(&own, right)| own != right),
            );
        }
        expected
    }

    pub fn on(&self, engine: Engine) -> &Vm {
        &self.vms[engines().position(|each| each == engine).unwrap()]
    }

    pub fn cycles(&self) -> i64 {
        self.vms[0].stats().unwrap().cycles_used
    }

    /// Runs to this total, through any `Yield`. Says whether the program has more to do.
    pub fn run_to(&self, budget: i64) -> bool {
        loop {
            let result = self.each(|vm| vm.run(Limits::cycles(budget), &mut NoHost));
            self.each(Vm::take_messages).unwrap();
            let yielded = self.vms[0].state() == Ok(State::Yielded);
            if !yielded || self.vms[0].waiting_on().unwrap().is_some() {
                return result.is_err_and(|error| error.code() == ErrorCode::CycleBudgetExceeded);
            }
        }
    }
}

/// Runs a generated program in slices, now and then meddling as a host may.
pub fn compare_in_slices(program: &[u8], schedule: &[u8]) -> Twins {
    let source = Generator::program(&mut Choices(program));
    let mut choices = Choices(schedule);
    let make = choices.pick(&[Twins::apart, Twins::new]);
    let twins = make(&source, choices.pick(&[4096, 4096, 4099, 65536, 3100]));
    if choices.one_in(16) {
        // Soon there are several functions, which overlap and lead to each other.
        twins.each(|vm| vm.hasten_compilation(10 * HASTE)).unwrap();
    }
    let image = twins.vms[0].read_memory(0, 3100).unwrap();
    for _ in 0..12 {
        let longest = choices.pick(&[5000, 5000, 5000, 300, 8]);
        let slice = i64::try_from(longest - choices.below(longest)).unwrap();
        let has_more = twins.run_to(twins.cycles() + slice);
        let (address, value) = (i64::try_from(choices.below(400)).unwrap(), choices.integer());
        match choices.below(24) {
            23 => twins.each(|vm| vm.write_memory(address, &value.to_le_bytes()[..1])),
            22 => twins.each(|vm| vm.set_pc(address)),
            21 => twins.each(|vm| vm.load(&image[..(400 + address).try_into().unwrap()])),
            20 => twins.each(|vm| vm.step(&mut NoHost)).or(Ok(())),
            16..20 => twins.each(|vm| vm.set_gp(address % 16, value.into())),
            _ if has_more => Ok(()),
            0..12 => twins.each(|vm| vm.set_pc(0)),
            _ => twins.each(Vm::reset),
        }
        .unwrap();
    }
    twins
}

/// Stops a generated program at every budget up to `most`, from its start and then from where it
/// has been compiled with a profile.
pub fn compare_at_every_budget(program: &[u8], most: i64) {
    let twins = Twins::apart(&Generator::program(&mut Choices(program)), 4096);
    let memory = memory_of(&twins.vms[0]);
    twins.each(|vm| vm.hasten_compilation(1)).unwrap();
    for budget in 0..=most {
        twins.each(|vm| vm.reset().and_then(|()| vm.write_memory(0, &memory))).unwrap();
        if !twins.run_to(budget) {
            return;
        }
    }
    twins.on(Engine::Auto).hasten_compilation(HASTE).unwrap();
    if twins.run_to(most + 4000) {
        twins.each(|vm| vm.hasten_compilation(1)).unwrap();
        for budget in 0..most / 2 {
            twins.fork().run_to(twins.cycles() + budget);
        }
    }
}
