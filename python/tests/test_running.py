"""load, run, step, reset and call."""

import math

import pytest

from flux_vm import Assembler, FluxVM, VMState
from support import A0, A1, ROOT, RV, SPIN, refused

FACTORIAL = (ROOT / "examples/factorial.asm").read_text()
ROUTINES = """\
        Halt
minus:  ISub RV, A0, A1
        Yield
        Ret
divide: IDiv RV, A0, A1
        Ret
wait:   ARecv 3, RV
spin:   Jump spin
"""


def test_a_budget_is_exact_and_a_run_resumes(loaded):
    vm = loaded(FACTORIAL)
    vm.set_gp(A0, 7)
    for budget in range(24):
        with refused("CYCLE_BUDGET_EXCEEDED", f"Cycle budget exceeded: {budget}"):
            vm.run(max_cycles=budget)
        assert (vm.stats()["cycles_used"], vm.get_state()) == (budget, VMState.Running)
    assert vm.run(24) is None
    assert (vm.get_gp(RV), vm.get_state()) == (5040, VMState.Halted)


@pytest.mark.parametrize("budget", [None, 2**63 - 1, 2**64, 10**400])
def test_very_large_budgets(loaded, budget):
    vm = loaded(FACTORIAL)
    assert vm.call("factorial", [5], budget) == 120
    vm.run(budget, timeout=budget)
    assert vm.get_state() is VMState.Halted


@pytest.mark.parametrize("budget", [-1, -(2**64)])
def test_a_negative_budget_is_spent(loaded, budget):
    with refused("CYCLE_BUDGET_EXCEEDED", f"Cycle budget exceeded: {budget}"):
        loaded("Halt").run(budget)


def test_a_timeout(loaded):
    vm = loaded(SPIN)
    with refused("INTERRUPTED", "Interrupted: timed out after 0.01 s"):
        vm.run(timeout=0.01)
    assert vm.get_state() is VMState.Running
    with refused("INTERRUPTED"):
        vm.call("spin", timeout=0)


@pytest.mark.parametrize("timeout", [-0.001, math.nan])
def test_a_timeout_that_is_no_time(loaded, timeout):
    with refused("INVALID_ARGUMENT"):
        loaded("Halt").run(timeout=timeout)


def test_step_does_nothing_unless_running(loaded):
    vm = loaded("IInc R0, 1; IInc R0, 1; Halt")
    vm.step()
    assert (vm.get_gp(0), vm.get_pc(), vm.get_state()) == (1, 4, VMState.Running)
    vm.halt()
    vm.step()
    assert (vm.get_gp(0), vm.get_pc(), vm.get_state()) == (1, 4, VMState.Halted)


def test_run_carries_on_after_a_yield_and_from_a_new_pc(loaded):
    vm = loaded("IInc R0, 1; Yield; Halt")
    vm.run()
    assert vm.get_state() is VMState.Yielded
    vm.set_pc(pc=0)
    vm.run()
    vm.run()
    assert (vm.get_gp(0), vm.get_state()) == (2, VMState.Halted)


def test_load_keeps_registers_and_reset_keeps_memory(loaded):
    vm = loaded("IInc R0, 5; Halt")
    vm.run()
    vm.load(bytecode=Assembler.assemble("IInc R0, 2; Halt"))
    vm.run()
    assert (vm.get_gp(0), vm.stats()["cycles_used"]) == (7, 4)
    vm.reset()
    vm.run()
    assert (vm.get_gp(0), vm.stats()["cycles_used"]) == (2, 2)


def test_a_failed_load_changes_nothing():
    vm = FluxVM(2)
    vm.load(b"\x01\x00")
    vm.step()
    with refused("INVALID_BYTECODE", "Invalid bytecode: Bytecode exceeds memory size"):
        vm.load(b"\x09\x09\x09")
    assert (vm.mem(0, 2), vm.get_pc()) == ([1, 0], 1)


def test_a_fault_has_a_line_only_with_a_program(loaded):
    source = "Nop\n\nIDiv R0, R0, R0"
    vm = loaded(source)
    for line in (3, None):
        with refused("DIVISION_BY_ZERO", "Division by zero") as caught:
            vm.run()
        assert (caught.value.pc, caught.value.source_line) == (1, line)
        assert vm.get_state() is VMState.Panicked
        vm.load(Assembler.assemble(source))


def test_call_by_label_or_address(loaded):
    vm = loaded(ROUTINES)
    assert vm.call("minus", (9, 2)) == 7
    assert vm.call(entry=1, args=[2**32 - 1, 2], max_cycles=3, timeout=None) == -3
    assert vm.call("minus", range(4, 6)) == -1
    assert vm.call("minus", [10]) == vm.call("minus") == 5
    assert (vm.get_gp(A0), vm.get_gp(A1)) == (10, 5)


@pytest.mark.parametrize(
    ("entry", "args", "name", "cause"),
    [
        ("divide", [1, 0], "DIVISION_BY_ZERO", "Division by zero"),
        ("spin", [], "CYCLE_BUDGET_EXCEEDED", "100"),
        ("wait", [], "WOULD_WAIT", "agent 3"),
        ("minsu", [], "INVALID_ARGUMENT", "minus"),
        ("\ud800", [], "INVALID_ARGUMENT", "\ufffd"),
        (65536, [], "MEMORY_FAULT", "0x10000"),
        (2**64 + 1, [], "MEMORY_FAULT", "0x10000000000000001"),
        ("minus", [1, 2, 3], "INVALID_ARGUMENT", "at most 2 arguments, not 3"),
        ("minus", range(10**9), "INVALID_ARGUMENT", "at most 2 arguments, not 1000000000"),
        ("minus", range(10**30), "INVALID_ARGUMENT", "at most 2 arguments"),
    ],
)
def test_a_failed_call_puts_things_back(loaded, entry, args, name, cause):
    vm = loaded(ROUTINES)
    with refused(name) as caught:
        vm.call(entry, args, max_cycles=100)
    assert cause in str(caught.value)
    assert (vm.get_pc(), vm.get_sp(), vm.get_state()) == (0, 65536, VMState.Running)
