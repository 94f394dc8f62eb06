"""Assembles the factorial program and runs it on a budget."""

from pathlib import Path

from flux_vm import FluxVM, Program

RV, A0 = 8, 9
NUMBER = 7

vm = FluxVM()
vm.load(Program.from_file(Path(__file__).resolve().parent.parent / "factorial.asm"))
vm.set_gp(A0, NUMBER)
vm.run(max_cycles=1000)

cycles = vm.stats()["cycles_used"]
print(f"Python: {NUMBER}! = {vm.get_gp(RV)} in {cycles} cycles on the {vm.get_engine()}")
