"""A program far beyond 64 KiB assembles, and `auto` comes to run it as machine code."""

from flux_vm import Assembler, FluxVM
from support import A0, RV

ROUTINES = 20_000
ROUNDS = 100


def test_a_large_program_is_compiled_and_counts_every_cycle():
    calls = "".join(f"Call routine{n}\n" for n in range(ROUTINES))
    routines = "".join(f"routine{n}: IInc RV, {n % 7}\nRet\n" for n in range(ROUTINES))
    code = Assembler.assemble(f"next: {calls}IDec A0, 1\nJumpIf A0, next\nHalt\n{routines}")
    assert len(code) > 190_000
    vm = FluxVM(1 << 20, "auto")
    for _ in range(1000):
        vm.load(code)
        vm.set_gp(A0, ROUNDS)
        vm.run()
        assert vm.get_gp(RV) == ROUNDS * sum(n % 7 for n in range(ROUTINES))
        assert vm.stats()["cycles_used"] == ROUNDS * (3 * ROUTINES + 2) + 1
        if vm.get_engine() == "jit":
            break
        vm.reset()
    assert vm.get_engine() == "jit"
