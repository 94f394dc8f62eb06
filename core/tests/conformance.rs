//! Every case of the machine in `tests/conformance`, on every engine.

use flux_vm_core::{Engine, Limits, NoHost, Vm};
use serde_json::{Map, Value, json};

const CASES: &str = concat!(
    include_str!("../../tests/conformance/machine.jsonl"),
    include_str!("../../tests/conformance/long/machine.jsonl")
);

fn registers(values: &Value) -> impl Iterator<Item = (i64, &Value)> {
    values.as_object().unwrap().iter().map(|(number, value)| (number.parse().unwrap(), value))
}

fn prepare(case: &Value, engine: Engine) -> Vm {
    let vm = Vm::new(case["memory"].as_i64().unwrap(), engine).unwrap();
    let hex = case["code"].as_str().unwrap();
    let byte_at = |index| u8::from_str_radix(&hex[index..index + 2], 16).unwrap();
    vm.load(&(0..hex.len()).step_by(2).map(byte_at).collect::<Vec<_>>()).unwrap();
    for (number, value) in registers(&case["gp"]) {
        vm.set_gp(number, value.as_i64().unwrap()).unwrap();
    }
    for (number, bits) in registers(&case["fp"]) {
        let bits = u32::from_str_radix(bits.as_str().unwrap(), 16).unwrap();
        vm.set_fp(number, f32::from_bits(bits).into()).unwrap();
    }
    vm
}

fn outcome(case: &Value, engine: Engine) -> Value {
    let vm = prepare(case, engine);
    let error = vm.run(Limits::cycles(case["budget"].as_i64().unwrap()), &mut NoHost).err();
    let (regs, stats) = (vm.regs().unwrap(), vm.stats().unwrap());
    let (mut gp, mut fp) = (Map::new(), Map::new());
    for (number, (integer, float)) in regs.gp.into_iter().zip(regs.fp).enumerate() {
        if integer != 0 {
            gp.insert(number.to_string(), json!(integer));
        }
        if float.to_bits() != 0 {
            fp.insert(number.to_string(), json!(format!("{:08x}", float.to_bits())));
        }
    }
    json!({
        "error": error.map(|e| json!({"name": e.code().name(), "message": e.message(), "pc": e.pc()})),
        "state": stats.state.name(),
        "pc": stats.pc,
        "cycles": stats.cycles_used,
        "gp": gp,
        "fp": fp,
        "crc32": crc32fast::hash(&vm.read_memory(0, stats.memory_size.into()).unwrap()),
    })
}

#[test]
fn every_case_on_every_engine() {
    assert_eq!(CASES.lines().count(), 1662);
    for line in CASES.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        for &engine in Engine::ALL {
            assert_eq!(outcome(&case, engine), case["expect"], "{} on {engine}", case["name"]);
        }
    }
}
