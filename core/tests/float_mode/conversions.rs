//! Floats that pass between the host and source, listings, registers, rules and limits.

use flux_vm_core::constraint::{Column, Constraint, Element};
use flux_vm_core::float_mode::widen;
use flux_vm_core::{Engine, Fleet, FleetOptions, LegacyState, Limits, NoHost, Program, State, Vm};

use crate::loaded;
use crate::mode::same_in_each;

const SIGNALLING_NAN: u32 = 0x7F80_0001;

#[test]
fn literals_assemble_to_the_nearest_float() {
    let source = b".equ odd, 16777217\n.float 0.7, 0.1, 1e-40, odd, 3e-50";
    let code = same_in_each(|| Program::from_source(source).unwrap().code().to_vec());
    assert_eq!(code, [0.7, 0.1, 1e-40, 16_777_216.0, 0.0].map(f32::to_le_bytes).concat());
    let error = same_in_each(|| Program::from_source(b".float 4e38").unwrap_err());
    assert!(error.message().contains("too large"), "{error}");
}

#[test]
fn listings_spell_floats_exactly() {
    let constants = [1e-40_f32.to_bits(), 0.7_f32.to_bits(), SIGNALLING_NAN];
    let code = constants.map(|bits| [&[0x5A, 0][..], &bits.to_le_bytes()].concat()).concat();
    let program = Program::from_bytes(&code).unwrap();
    let (listing, source) =
        same_in_each(|| (program.disassemble().unwrap(), program.to_source().unwrap()));
    for text in ["F0, 1e-40\n", "F0, 0.7\n", "F0, nan"] {
        assert!(listing.contains(text), "{listing}");
    }
    assert_eq!(Program::from_source(source.as_bytes()).unwrap().code(), code);
}

#[test]
fn registers_are_written_and_read_exactly() {
    for (given, kept) in [(0.7, 0.7_f32), (0.1, 0.1), (1e-40, 1e-40), (1e300, f32::INFINITY)] {
        let read = same_in_each(|| {
            let vm = Vm::new(16, Engine::Reference).unwrap();
            vm.set_fp(3, given).unwrap();
            let legacy = LegacyState {
                gp: [0; 16],
                fp: [given; 16],
                vr: [&[0; 256]; 16],
                pc: 0,
                sp: 0,
                fp_reg: 0,
                flags: 0,
                state: State::Halted,
                memory: &[0],
                cycles_used: 0,
            };
            let old = Vm::from_legacy(legacy, Engine::Reference).unwrap();
            [vm.fp(3).unwrap(), vm.regs().unwrap().fp[3], old.fp(3).unwrap()]
                .map(|value| widen(value).to_bits())
        });
        assert_eq!(read, [f64::from(kept).to_bits(); 3]);
    }
}

#[test]
fn a_signalling_nan_in_a_register_traps_nowhere() {
    let code = [&[0x5A, 0][..], &SIGNALLING_NAN.to_le_bytes()].concat();
    let vm = loaded(&Program::from_bytes(&code).unwrap(), Engine::Reference);
    vm.run(Limits::NONE, &mut NoHost).unwrap();
    let (bits, is_same) = same_in_each(|| {
        let copy = Vm::from_snapshot(&vm.snapshot().unwrap(), None, Engine::Reference).unwrap();
        let bits = [vm.fp(0).unwrap(), vm.regs().unwrap().fp[0]].map(f32::to_bits);
        (bits, vm.same_state(&copy).unwrap())
    });
    assert_eq!((bits, is_same), ([0x7FC0_0000; 2], true));
}

#[test]
fn rules_divide_columns_exactly() {
    let dividends = Vec::from_iter((-300..300).map(|row: i64| (row << 42) - 1));
    let divisors = Vec::from_iter((0..600).map(|row| row % 41 - 20));
    let columns = [Column::Integers(&dividends), Column::Integers(&divisors)];
    let (div, rem): (fn(_, _) -> _, fn(_, _) -> _) = (i64::checked_div, i64::checked_rem);
    for (name, exact) in [("DIV", div), ("MOD", rem)] {
        let values = same_in_each(|| {
            let rule = Constraint::compile(format!(".inputs a b\n{name}")).unwrap();
            let mut values = vec![0; 600];
            rule.check_many(&columns, None, &mut [0; 600], Some(&mut values), &mut NoHost).unwrap();
            values
        });
        let pairs = dividends.iter().zip(&divisors);
        assert_eq!(values, Vec::from_iter(pairs.map(|(&a, &b)| exact(a, b).unwrap_or(0))));
    }
}

#[test]
fn rules_refuse_floats_that_are_not_whole() {
    let rule = Constraint::compile(".inputs a").unwrap();
    let check = |bytes: &[u8], element| {
        let columns = [Column::packed(bytes, element)];
        rule.check_many(&columns, None, &mut [0], None, &mut NoHost).unwrap_err()
    };
    for (long, short) in [(5e-324, 1e-45), (0.5, 0.5), (f64::NAN, f32::NAN)] {
        let errors = same_in_each(|| {
            let alone = rule.inputs()[0].whole(long, None).unwrap_err();
            let long = check(&long.to_ne_bytes(), Element::F64);
            [alone, long, check(&short.to_ne_bytes(), Element::F32)]
        });
        assert!(errors.iter().all(|it| it.message().contains("not a whole number")), "{errors:?}");
    }
    let error = same_in_each(|| Constraint::compile("PUSH 0.7").unwrap_err());
    assert!(error.message().contains("0.7"), "{error}");
}

#[test]
fn timeouts_are_checked_and_quoted_exactly() {
    let spin = Program::from_source(b"spin: Jump spin").unwrap();
    for (seconds, text) in [(-5e-324, "not -0.000"), (f64::NAN, "not NaN"), (5e-324, "0005 s")] {
        let limits = Limits { timeout: Some(seconds), ..Limits::NONE };
        let run = || loaded(&spin, Engine::Interpreter).run(limits, &mut NoHost).unwrap_err();
        assert!(same_in_each(run).message().contains(text), "{seconds}");
    }
    let fleet = Fleet::new(FleetOptions::default()).unwrap();
    let run = || fleet.run_until_idle(Limits::NONE, Some(-5e-324), &mut NoHost).unwrap_err();
    assert!(same_in_each(run).message().contains("an idle timeout is 0 or more seconds"));
}
