"""Does one kind of work in a thread with a small stack: small_stack.py KIB NAME [ARGUMENT]."""

import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from flux_vm import Constraint, Fleet, FluxVM, FluxVMException, Program

FIXTURES = Path(__file__).resolve().parents[3] / "tests/fixtures/small_stack"
HOT = (FIXTURES / "hot.asm").read_text()
DEPTH = 10_000


def error_of(action: Callable[[], object]) -> str:
    try:
        action()
    except FluxVMException as error:
        return str(error)
    raise AssertionError("nothing was raised")


def run(engine: str) -> None:
    vm = FluxVM(engine=engine)
    vm.load(Program.from_source(HOT))
    vm.bind(9, lambda value, sender, vm: value + 1)
    assert vm.call("count", [500_000]) == 500_001
    assert vm.get_engine() == engine.replace("auto", "jit")
    for copy in FluxVM.from_snapshot(vm.snapshot()), pickle.loads(pickle.dumps(vm)):
        assert copy.regs() == vm.regs()
    lines: list[str] = []
    vm.set_trace(lambda step, vm: lines.append(step["instruction"]))
    assert "Memory fault" in error_of(lambda: vm.call("fault"))
    assert lines[0] == "FConst F0, 1e-40"


def assemble() -> None:
    chain = "".join(f".equ n{n}, n{n + 1} + 1\n" for n in range(DEPTH))
    program = Program.from_source(f"{chain}.equ n{DEPTH}, 0\n.word n0{' + 1' * DEPTH}")
    assert int.from_bytes(program.code, "little") == 2 * DEPTH
    assert "n0" in error_of(lambda: Program.from_source(f"{chain}.equ n{DEPTH}, n0"))
    assert error_of(lambda: Program.from_source("IMov R0, " + "([" * DEPTH))
    assert "IMov" in error_of(lambda: Program.from_source("IMow R0, 1"))
    program = Program.from_bytes(Program.from_source(HOT).to_bytes())
    assert "1e-40" in program.disassemble()
    assert Program.from_source(program.to_source()).code == program.code


def check() -> None:
    tall = "DUP\nPUSH 3\nDIV\n" * 250 + "ADD\n" * 250
    rule = Constraint.compile(f".inputs a\n{tall}PUSH 0\nEQ")
    assert "reason" in rule.check([7])
    assert list(rule.check_many([[0, 7] * 500])["ok"]) == [True, False] * 500
    chain = Constraint.compile(".inputs a\n" + "PUSH 1\nADD\n" * DEPTH + "PUSH 0\nLT")
    assert "is not less than 0" in chain.check([7])["reason"]
    chain = Constraint.compile(".inputs a\nPUSH 0\nLT\n" + "DUP\nAND\n" * DEPTH)
    assert "is not less than 0" in chain.check([7])["reason"]
    signed = Constraint.compile((FIXTURES / "signed.rule").read_text())
    signature = bytes.fromhex((FIXTURES / "signature.hex").read_text())
    assert signed.check([signature, b""])["ok"]
    assert list(signed.check_many([[signature] * 2, [b"", b"?"]])["ok"]) == [True, False]
    assert "PUSH" in error_of(lambda: Constraint.compile("PUSJ 1"))


def serve(fleet: Fleet) -> None:
    for agent in 1, 2:
        fleet.spawn(agent, Program.from_source(HOT), 4096)
    fleet.bind(9, lambda value, sender, vm: value + 1)
    fleet.deliver(2, 8, 500_000)
    assert fleet.ask(1, 500_000) == 500_001
    fleet.expect(1, "recv any { 1: " * 100 + "end" + " }" * 100)
    assert "nested more" in error_of(lambda: fleet.expect(1, "recv any { 1: " * DEPTH))
    assert fleet.run(idle_timeout=0)["faulted"] == {}


def converse(threads: str) -> None:
    fleet = Fleet(threads=int(threads))
    fleet.set_trace_limit(10)
    serve(fleet)
    assert "sequenceDiagram" in fleet.to_mermaid()
    assert Fleet.from_snapshot(fleet.snapshot()).get_ids() == [1, 2, 9]


def join(url: str) -> None:
    with Fleet(url=url, name="small") as fleet:
        serve(fleet)
    with Fleet(url=url, name="small") as fleet:
        assert fleet.resume(1).get_gp(8) == 500_001


def be_refused(url: str) -> None:
    assert "The Redis server" in error_of(lambda: Fleet(url=url, name="small"))


if __name__ == "__main__":
    threading.stack_size(int(sys.argv[1]) * 1024)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(globals()[sys.argv[2]], *sys.argv[3:]).result()
    print("done")
