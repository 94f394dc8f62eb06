"""Lets a FLUX program call a Python function."""

from pathlib import Path

from flux_vm import FluxVM, Program

PRICES = {1: 250, 2: 99, 3: 1200}

vm = FluxVM()
vm.load(Program.from_file(Path(__file__).with_name("total.asm")))
vm.bind(1, lambda item, sender, vm: PRICES[item])
print("Total:", vm.call("total", max_cycles=1000))
