"""Fleets: agents, functions, reports and bad arguments."""

import gc
import json
import weakref

import pytest

from flux_vm import Fleet, FluxVM, FluxVMException, Program, VMState
from support import DOUBLER, ROOT, RV, SPIN, fleet_of, refused

CASES = json.loads((ROOT / "tests/fleets.json").read_text())


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_fleets_that_every_host_runs(case, threads, engine):
    fleet, calls = Fleet(case["mailbox_size"], threads, engine), []

    def bind(id, factor):
        def function(value, sender, vm):
            calls.append([id, value, sender])
            return None if factor is None else value * factor

        fleet.bind(id, function)

    for agent in case["agents"]:
        fleet.spawn(agent["id"], Program.from_source(agent["source"]), 4096)
        if agent["protocol"] is not None:
            fleet.expect(agent["id"], agent["protocol"])
    for function in case["functions"]:
        bind(**function)
    for delivery in case["deliveries"]:
        fleet.deliver(*delivery)
    fleet.set_trace_limit(10_000)
    report, expected = fleet.run(case["max_cycles"]), case["expect"]

    names = {code: name for name, code in vars(FluxVMException).items() if name.isupper()}
    assert expected == {
        **report,
        "faulted": {str(id): names[error.error_code] for id, error in report["faulted"].items()},
        "waiting": {str(id): wait for id, wait in report["waiting"].items()},
        "rv": {id: fleet.get_agent(int(id)).get_gp(RV) for id in expected["rv"]},
        "calls": calls,
        "trace": [
            "{sender}>{to} {kind} {value}".format(**message) + " dropped" * message["dropped"]
            for message in fleet.get_trace()
        ],
    }


def test_the_report_explains_each_agent():
    sources = ["Halt", "Nop\nIDiv R0, R0, R0", "ARecv 4, R0", "AAsk 3, R0; Halt", SPIN]
    fleet = fleet_of(*sources, "ATell 77, R0; ARecv any, R0")
    fleet.get_agent(3).load(Program.from_source("ARecv 4, R0; ARecv 4, R0"))
    report = fleet.run(max_cycles=1000)
    faulted = report.pop("faulted")
    assert report == {
        "halted": [1],
        "waiting": {id: fleet.get_agent(id).waiting_on() for id in (3, 4, 6)},
        "deadlocks": [[3, 4]],
        "dropped": 1,
    }
    assert {id: (it.error_code, it.pc, it.source_line) for id, it in faulted.items()} == {
        2: (FluxVMException.DIVISION_BY_ZERO, 1, 2),
        5: (FluxVMException.CYCLE_BUDGET_EXCEEDED, 0, 1),
    }


def test_agents_come_and_go():
    fleet = Fleet()
    vm = fleet.spawn(id=7, program=Program.from_source(DOUBLER), memory_size=512, name="seven")
    fleet.bind(id=3, fn=print, name="three")
    assert (type(vm), vm.stats()["memory_size"], fleet.get_ids()) == (FluxVM, 512, [3, 7])
    assert [fleet.get_agent(id) for id in (7, 3, 4)] == [vm, None, None]
    assert repr(fleet) == "<flux_vm.Fleet agents=2 threads=1>"
    assert fleet.ask(id=7, value=-4, timeout=60, max_cycles=100) == -8
    with refused("BUSY"):
        vm.run()
    fleet.remove(7)
    assert (fleet.get_agent(7), fleet.get_ids()) == (None, [3])
    vm.deliver(5, 6)
    vm.run()
    assert vm.take_messages() == [{"to": 5, "kind": "tell", "value": 12}]


@pytest.mark.parametrize("code", [b"", b"FLUX" + bytes(20), b"Halt\n", bytearray(b"\1\0")])
def test_bytecode_is_taken_as_load_takes_it(code):
    vm = FluxVM()
    vm.load(code)
    assert Fleet().spawn(1, code).read_memory(0, 65536) == vm.read_memory(0, 65536)


def test_the_engine_is_chosen_as_for_a_vm(monkeypatch):
    monkeypatch.setenv("FLUX_VM_ENGINE", "nonsense")
    with refused("INVALID_ARGUMENT"):
        Fleet()
    fleet = fleet_of(SPIN, engine="reference")
    fleet.run(100_000)
    assert fleet.get_agent(1).get_engine() == "reference"


def test_a_function_gets_the_senders_vm_if_it_has_one():
    fleet, calls = fleet_of("IMov R0, 5; ATell 9, R0; Halt"), []
    fleet.bind(9, lambda *call: calls.append(call) or 1)
    fleet.run()
    fleet.deliver(9, 40, 6)
    assert fleet.ask(9, 7) == 1
    assert calls == [(5, 1, fleet.get_agent(1)), (6, 40, None), (7, 2**30, None)]


@pytest.mark.parametrize("result", ["1", 1.0, 2**32, -(2**31) - 1, 2**70])
def test_a_bad_result_is_a_type_error(result):
    fleet = fleet_of("AAsk 9, R0; Halt")
    fleet.bind(9, lambda *_: result)
    with pytest.raises(TypeError, match="the result of the function bound to 9 must be None or"):
        fleet.run()


@pytest.mark.parametrize("start", [Fleet.run, lambda fleet: fleet.ask(2, 0)])
def test_what_a_function_raises_comes_out_and_the_fleet_runs_on(start):
    fleet, error = fleet_of("AAsk 9, RV; Halt", "ARecv 1, R0"), KeyError("mine")

    def fail(*_):
        raise error

    fleet.bind(9, fail)
    with pytest.raises(KeyError) as caught:
        start(fleet)
    assert caught.value is error
    fleet.deliver(1, 9, 33)
    assert (fleet.run()["halted"], fleet.get_agent(1).get_gp(RV)) == ([1], 33)


def test_a_function_may_use_the_fleet_but_not_run_it():
    fleet = fleet_of("AAsk 9, RV; Halt")

    def reenter(value, sender, vm):
        snapshot = fleet.snapshot()
        for use in (fleet.run, lambda: fleet.ask(1, 0), lambda: fleet.restore(snapshot), vm.reset):
            with refused("BUSY"):
                use()
        fleet.spawn(2, Program.from_source("ARecv any, RV; Halt"))
        fleet.deliver(2, 9, 11)
        fleet.deliver(1, 9, 12)
        fleet.remove(9)

    fleet.bind(9, reenter)
    assert fleet.run()["halted"] == fleet.get_ids() == [1, 2]
    assert [fleet.get_agent(id).get_gp(RV) for id in (1, 2)] == [12, 11]


def test_a_protocol_stops_the_agent_that_breaks_it():
    fleet = fleet_of("Nop\nATell 2, R0\nHalt", DOUBLER)
    fleet.expect(id=1, text="recv 2 . end")
    error = fleet.run()["faulted"][1]
    assert (error.error_code, error.source_line) == (FluxVMException.PROTOCOL_VIOLATION, 2)


def test_the_trace_keeps_the_latest_messages():
    fleet = Fleet()
    fleet.spawn(1, Program.from_source("ATell 9, R0; IDec R0, 3; ATell 9, R0; Halt"), name="one")
    assert fleet.get_trace() == []
    fleet.set_trace_limit(1)
    fleet.run()
    last = {"sender": 1, "to": 9, "kind": "tell", "value": -3, "dropped": True}
    assert fleet.get_trace() == [last]
    assert "participant a1 as one (1)" in fleet.to_mermaid()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        ("Fleet(0)", FluxVMException, "mailbox"),
        ("Fleet(None)", TypeError, "mailbox_size"),
        ("Fleet(threads=2**70)", FluxVMException, str(2**70)),
        ("Fleet(threads=1.0)", TypeError, "threads"),
        ("Fleet(engine=1)", TypeError, "engine"),
        ("fleet.spawn(1, b'')", FluxVMException, "agent 1 already"),
        ("fleet.spawn(9, b'')", FluxVMException, "agent 9 already"),
        ("fleet.spawn(2**70, b'')", FluxVMException, str(2**70)),
        ("fleet.spawn(2, 'Halt')", TypeError, "program must be a bytes-like object or a Program"),
        ("fleet.spawn(2, bytes(9), 8)", FluxVMException, "exceeds memory size"),
        ("fleet.spawn(2, b'', name=2)", TypeError, "name"),
        ("fleet.spawn(2, b'', name='a' * 257)", FluxVMException, "name"),
        ("fleet.bind(1, print)", FluxVMException, "agent 1 already"),
        ("fleet.bind(9, print)", FluxVMException, "agent 9 already"),
        ("fleet.bind(2, None)", TypeError, "fn must be callable"),
        ("fleet.remove(2)", FluxVMException, "Unknown agent"),
        ("fleet.get_agent(2**32 + 1)", FluxVMException, str(2**32 + 1)),
        ("fleet.deliver(2, 0, 0)", FluxVMException, "Unknown agent"),
        ("fleet.deliver(1, 0, 2**70)", FluxVMException, str(2**70)),
        ("fleet.expect(1, 'recv 2 . nowhere')", FluxVMException, "nowhere"),
        ("fleet.expect(1, b'end')", TypeError, "text"),
        ("fleet.ask(2, 0)", FluxVMException, "Unknown agent"),
        ("fleet.run(timeout='1')", TypeError, "timeout"),
        ("fleet.set_trace_limit(-1)", FluxVMException, "-1"),
        ("fleet.restore(b'nonsense')", FluxVMException, "snapshot"),
    ],
)
def test_a_refused_call_changes_nothing(call, error, words):
    fleet = fleet_of(DOUBLER)
    fleet.bind(9, lambda *_: 99)
    vm, before = fleet.get_agent(1), fleet.snapshot()
    with pytest.raises(error, match=words):
        eval(call)
    assert (fleet.get_ids(), fleet.get_agent(1), fleet.get_agent(2)) == ([1, 9], vm, None)
    assert "ask" in call or fleet.snapshot() == before
    assert fleet.ask(9, 0) == 99


def test_remove_lets_go_of_a_vm_and_of_a_function():
    fleet = fleet_of("Halt")

    def function(*_):
        pass

    fleet.bind(9, function)
    references = [weakref.ref(fleet.get_agent(1)), weakref.ref(function)]
    del function
    assert all(reference() for reference in references)
    fleet.remove(1)
    fleet.remove(9)
    assert not any(reference() for reference in references)


@pytest.mark.parametrize("through", ["function", "agent"])
def test_a_fleet_that_refers_to_itself_is_collected(through):
    fleet = fleet_of("Halt")
    if through == "function":
        fleet.bind(9, fleet.deliver)
    else:
        fleet.get_agent(1).set_trace(fleet.deliver)
    reference = weakref.ref(fleet)
    del fleet
    gc.collect()
    assert reference() is None


def test_an_agent_outlives_its_fleet():
    vm = fleet_of("Halt").get_agent(1)
    vm.run()
    assert vm.get_state() is VMState.Halted
