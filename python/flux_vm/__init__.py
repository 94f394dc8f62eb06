"""An embeddable, sandboxed VM for FLUX bytecode, with budgets exact to the cycle.

>>> vm = FluxVM()
>>> vm.load(Program.from_source("double: IAdd RV, A0, A0; Ret"))
>>> vm.call("double", [21], max_cycles=100)
42

Every name in snake case is also there in camel case: get_gp is getGP.
"""

from ._aliases import add_camel_case
from ._async_methods import add_async_methods
from ._native import (
    Assembler,
    Constraint,
    Disassembler,
    Fleet,
    FluxVM,
    FluxVMException,
    Loader,
    Program,
    VMState,
)
from ._native import __version__ as __version__

__all__ = [
    "Assembler",
    "Constraint",
    "Disassembler",
    "Fleet",
    "FluxVM",
    "FluxVMException",
    "Loader",
    "Program",
    "VMState",
]

add_async_methods()
add_camel_case(Assembler, Constraint, Disassembler, Fleet, FluxVM, Loader, Program)
del add_async_methods, add_camel_case
