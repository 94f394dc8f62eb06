//! The fleets that every host's suite runs too.

use serde_json::{Value, json};

use super::*;

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn outcome(case: &Value, threads: i64, engine: Engine) -> Value {
    let number = |value: &Value| value.as_i64().unwrap();
    let fleet = Fleet::new(options(number(&case["mailbox_size"]), threads, engine)).unwrap();
    for agent in list(&case["agents"]) {
        spawn(&fleet, number(&agent["id"]), agent["source"].as_str().unwrap());
        if let Some(protocol) = agent["protocol"].as_str() {
            fleet.expect(number(&agent["id"]), protocol).unwrap();
        }
    }
    for function in list(&case["functions"]) {
        fleet.bind(number(&function["id"]), None).unwrap();
    }
    for it in list(&case["deliveries"]) {
        fleet.deliver(number(&it[0]), number(&it[1]), number(&it[2])).unwrap();
    }
    fleet.set_trace_limit(10_000).unwrap();
    let mut calls = Vec::new();
    let mut host = |HostCall { agent, value, sender, .. }| {
        calls.push(json!([agent, value, sender]));
        let function = list(&case["functions"]).iter().find(|it| it["id"] == agent).unwrap();
        Ok(function["factor"].as_i64().map(|factor| value * i32::try_from(factor).unwrap()))
    };
    let limits = Limits { max_cycles: case["max_cycles"].as_i64(), timeout: None };
    let Report { halted, faulted, waiting, deadlocks, dropped, .. } =
        fleet.run(limits, &mut host).unwrap();
    let rv = |id: &String| fleet.agent(id.parse().unwrap()).unwrap().unwrap().gp(RV).unwrap();
    let waiting = waiting
        .iter()
        .map(|(id, it)| (id.to_string(), json!({"kind": it.kind.name(), "agent": it.agent})));
    json!({
        "halted": halted,
        "faulted": Value::from_iter(faulted.iter().map(|(id, it)| (id.to_string(), it.code().name()))),
        "waiting": Value::from_iter(waiting),
        "deadlocks": deadlocks,
        "dropped": dropped,
        "rv": Value::from_iter(case["expect"]["rv"].as_object().unwrap().keys().map(|id| (id, rv(id)))),
        "calls": calls,
        "trace": trace(&fleet),
    })
}

#[test]
fn each_fleet_ends_as_expected_on_every_engine() {
    let cases: Value = serde_json::from_str(include_str!("../../../tests/fleets.json")).unwrap();
    let mut wrong = Vec::new();
    for (case, &engine) in
        list(&cases).iter().flat_map(|case| Engine::ALL.iter().map(move |it| (case, it)))
    {
        let outcomes = [1, 2].map(|threads| outcome(case, threads, engine));
        let found = outcomes.into_iter().find(|found| *found != case["expect"]);
        wrong.extend(found.map(|found| format!("{} on {engine}: {found}", case["name"])));
    }
    assert!(wrong.is_empty() && !list(&cases).is_empty(), "{}", wrong.join("\n"));
}
