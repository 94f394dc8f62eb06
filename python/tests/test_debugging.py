import gc
import weakref

import pytest

from flux_vm import FluxVM, Loader, Program
from support import refused

SOURCE = "IMov R0, 2\n\nagain: IDec R0, 1\nJumpIf R0, again\nIDiv R1, R1, R0"


def test_a_run_returns_at_each_breakpoint(loaded):
    vm = loaded(SOURCE)
    assert (vm.add_breakpoint("again"), vm.add_breakpoint(place=14)) == (6, 14)
    assert vm.get_breakpoints() == [6, 14]
    for pc, count in [(6, 2), (6, 1), (14, 0)]:
        vm.run()
        assert (vm.get_state(), vm.get_pc(), vm.get_gp(0)) == ("running", pc, count)
    assert [vm.remove_breakpoint("again"), vm.remove_breakpoint(6)] == [True, False]
    with refused("MEMORY_FAULT"):
        vm.add_breakpoint(65536)
    with refused("INVALID_ARGUMENT"):
        vm.add_breakpoint("nowhere")
    with pytest.raises(TypeError, match="a label or an address"):
        vm.add_breakpoint(1.5)


def test_the_tracing_function_sees_each_step_and_may_raise(loaded):
    vm, steps = loaded(SOURCE), []

    def trace(step, traced):
        steps.append((step, traced.get_gp(0)))
        if step["cycle"] == 1:
            raise KeyError("mine")

    vm.set_trace(trace)
    with pytest.raises(KeyError, match="mine"):
        vm.run()
    assert steps == [
        ({"pc": 0, "cycle": 0, "line": 1, "instruction": "IConst R0, 2"}, 0),
        ({"pc": 6, "cycle": 1, "line": 3, "instruction": "IDec R0, 1"}, 2),
    ]
    vm.set_trace(None)
    with refused("DIVISION_BY_ZERO"):
        vm.run()
    assert len(steps) == 2
    with pytest.raises(TypeError, match="callable or None"):
        vm.set_trace(1)


def test_a_tracing_function_that_holds_its_vm_is_collected():
    vm = FluxVM()
    vm.set_trace(lambda *_, held=vm: held)
    reference = weakref.ref(vm)
    del vm
    gc.collect()
    assert reference() is None


def test_a_written_file_keeps_labels_and_lines(tmp_path):
    program, path = Program.from_source(SOURCE), tmp_path / "p.flux"
    path.write_bytes(program.to_bytes())
    read, vm = Program.from_file(path), FluxVM()
    assert (read, Loader.load(path)) == (program, program.code)
    assert [read.address_of_line(line) for line in (2, 6, -1, 2**70)] == [6, None, None, None]
    assert "JumpIf R0, again" in read.disassemble()
    assert Program.from_source(read.to_source()).code == program.code
    vm.load(read)
    with refused("DIVISION_BY_ZERO") as caught:
        vm.run()
    assert caught.value.source_line == 5


def test_a_damaged_section_is_a_warning():
    program = Program.from_source(SOURCE)
    damaged = Program.from_bytes(program.to_bytes()[:-1])
    assert damaged.code == program.code
    assert [(each["line"], each["column"]) for each in damaged.warnings] == [(None, None)]
