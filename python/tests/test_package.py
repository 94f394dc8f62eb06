"""Names, docstrings and the shipped types."""

import doctest
import inspect
import weakref
from importlib import metadata

import pytest

import flux_vm
from flux_vm import (
    Assembler,
    Constraint,
    Disassembler,
    Fleet,
    FluxVM,
    FluxVMException,
    Loader,
    Program,
)
from support import ROOT, lax_rule, python

CLASSES = [Assembler, Constraint, Disassembler, Fleet, FluxVM, FluxVMException, Loader, Program]


def members(cls):
    return {name: member for name, member in vars(cls).items() if name[0].islower()}


def test_the_public_names():
    assert sorted(name for name in vars(flux_vm) if name[0] != "_") == flux_vm.__all__
    assert {getattr(flux_vm, name).__module__ for name in flux_vm.__all__} == {"flux_vm"}
    assert flux_vm.__version__ == metadata.version("flux-vm")


@pytest.mark.parametrize("cls", CLASSES)
def test_each_name_in_snake_case_is_the_same_object_in_camel_case(cls):
    found = members(cls)
    for name, member in found.items():
        twins = [other for other in found if other.lower() == name.replace("_", "").lower()]
        assert [found[twin] for twin in twins] == [member]


@pytest.mark.parametrize("cls", CLASSES)
def test_help_has_docstrings_and_signatures(cls):
    assert cls.__doc__
    for name in members(cls):
        member = getattr(cls, name)
        assert member.__doc__, name
        if callable(member):
            assert "Ellipsis" not in str(inspect.signature(member)), name


@pytest.mark.parametrize("cls", CLASSES)
def test_no_function_ignores_an_unknown_keyword(cls):
    made = {Program: lambda: Program.from_bytes(b""), Constraint: lambda: lax_rule("NOP")}
    item = {**made, FluxVMException: lambda: cls(1)}.get(cls, cls)()
    functions = [getattr(item, name) for name in members(cls)] + [cls] * (cls not in made)
    for function in filter(callable, functions):
        for keyword in ("maxCycles", "colour"):
            with pytest.raises(TypeError, match=f"'{keyword}'|takes no (keyword )?arguments"):
                function(**{keyword: 1})


@pytest.mark.parametrize("function", [FluxVM, Fleet, FluxVM().run, Fleet().run])
def test_a_mapping_is_not_taken_for_options(function):
    with pytest.raises(TypeError, match="must be an integer, not dict"):
        function({"max_cycles": 10})


def test_the_example_in_the_docstring():
    assert tuple(doctest.testmod(flux_vm)) == (0, 3)


@pytest.mark.parametrize(
    "make",
    [
        *(Assembler, Disassembler, Fleet, FluxVM, Loader),
        *(lambda: Program.from_bytes(b""), lambda: Constraint.compile(".inputs n\nISZERO")),
    ],
)
def test_weak_references(make):
    item = make()
    reference = weakref.ref(item)
    assert reference() is item
    del item
    assert reference() is None


def test_importing_needs_little():
    script = "import enum, sys; old = {*sys.modules}; import flux_vm; print(*{*sys.modules} - old)"
    added = {name.split(".")[0] for name in python("-c", script).split()}
    assert added - {"__future__"} == {"flux_vm"}


@pytest.mark.parametrize("way", ["patched", "deleted", "reloaded"])
def test_a_second_copy_of_the_package_works_with_the_first(way):
    assert python(ROOT / "python/tests/scenarios/second_load.py", way) == "done\n"


def test_the_types_and_the_module_have_the_same_names_and_signatures(tmp_path):
    # Enum puts its own __new__ in the place of str's, which the standard library's types omit.
    (tmp_path / "allowed").write_text("flux_vm._state.VMState.__new__")
    options = ["--allowlist", tmp_path / "allowed", "--ignore-unused-allowlist"]
    assert "Success" in python("-m", "mypy.stubtest", "flux_vm", *options)


def test_the_declared_constants_are_the_real_ones():
    declared = list(FluxVMException.__annotations__)
    assert declared == [name for name in vars(FluxVMException) if name.isupper()]
    assert [getattr(FluxVMException, name) for name in declared] == [*range(1, len(declared) + 1)]


PRELUDE = """
import array, pathlib, numpy
from flux_vm import *
program = Program.fromSource("a: ATell 1, R0; ARecv 2, R0 ; Halt")
vm = FluxVM(numpy.int64(64))
vm.load(program)
vm.run(timeout=60)
vm.writeMemory(32, numpy.zeros(2))
vm.write_memory(32, array.array("b"))
vm.bind(1, lambda value, sender, vm: vm.getGP(value))
fleet = Fleet(threads=2)
fleet.setTraceLimit(9)
fleet.spawn(1, program, name="one")
fleet.bind(3, lambda value, sender, vm: vm.getGP(0) if vm else None)
rule = Constraint.compile(".inputs n\\nISZERO")
row = [1]
async def double(value: int, sender: int, vm: object) -> int:
    return value * 2
async def use() -> tuple[int, int, list[int]]:
    vm.bind(2, double)
    fleet.bind(4, double)
    await vm.runAsync(timeout=1)
    report = await fleet.run_async(idle_timeout=1)
    return await vm.call_async("a", [1]), await fleet.ask_async(1, 2), report["halted"]
"""


def test_a_type_checker_accepts_real_values_as_the_declared_results(tmp_path):
    """Each call's real result, as a literal, must be assignable to its declared type."""
    calls = [
        *("vm.regs()", "vm.stats()", "vm.takeMessages()", "vm.waitingOn()", "vm.mem(0, 2)"),
        *("vm.getFP(0)", "vm.getVector(0)", "vm.getEngine()", "vm.readMemory(0, 1)"),
        *("vm.snapshot()", "FluxVM.fromSnapshot(vm.snapshot(), 64, 'jit').getPC()"),
        *("program.code", "program.symbols", "program.warnings", "program.lineAt(0)"),
        *("Loader().fromString(Loader.create(b''))", "Loader.validate(pathlib.Path())"),
        *("Disassembler(b'a').disassembleOne()", "Disassembler().disassembleString(b'')"),
        *("fleet.run()", "fleet.getTrace()", "fleet.getIds()", "fleet.toMermaid()"),
        *("rule.check(row)", "rule.check({'n': 0}, now=1)", "rule.inputs()", "rule.maxSteps()"),
        *("rule.checkMany([row], values=True)", "Constraint.fromBytes(rule.toBytes()).maxDepth()"),
        "FluxVMException.invalidRegister(1).divisionByZero().getErrorCode()",
    ]
    scope = {}
    exec(PRELUDE, scope)
    lines = [f"v{n} = {call}\nv{n} = {eval(call, scope)!r}" for n, call in enumerate(calls)]
    # Strict mode reports an ignore that is not needed, so each of these must be an error.
    mistakes = ["vm.setGP(0, 1.5)", "vm.load('Halt')", "vm.stats()['cycles']", "vm.bind(1, len)"]
    lines += [f"{mistake}  # type: ignore" for mistake in mistakes]
    (tmp_path / "use.py").write_text(PRELUDE + "\n".join(lines))
    assert "Success" in python("-m", "mypy", "--strict", tmp_path / "use.py")
