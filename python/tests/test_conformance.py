import json
import math
import struct
import zlib

import pytest

from flux_vm import FluxVM, FluxVMException, Program
from support import ROOT, refused


def cases(name):
    folders = [ROOT / "tests/conformance", ROOT / "tests/conformance/long"]
    lines = [line for folder in folders for line in (folder / name).read_bytes().splitlines()]
    assert lines
    return pytest.mark.parametrize("case", [*map(json.loads, lines)], ids=lambda case: case["name"])


def bits(number):
    return "7fc00000" if math.isnan(number) else struct.pack(">f", number).hex()


@cases("machine.jsonl")
def test_machine(case, engine):
    code = bytes.fromhex(case["code"])
    assert Program.from_source(case["source"]).code == code
    vm = FluxVM(case["memory"], engine)
    vm.load(code)
    for reg, value in case["gp"].items():
        vm.set_gp(int(reg), value)
    for reg, value in case["fp"].items():
        vm.set_fp(int(reg), *struct.unpack(">f", bytes.fromhex(value)))

    error = None
    try:
        vm.run(case["budget"])
    except FluxVMException as raised:
        [name] = [
            name for name, value in vars(FluxVMException).items() if value == raised.error_code
        ]
        error = {"name": name, "message": str(raised), "pc": raised.pc}

    regs = vm.regs()
    assert {
        "error": error,
        "state": vm.get_state(),
        "pc": vm.get_pc(),
        "cycles": vm.stats()["cycles_used"],
        "gp": {str(reg): value for reg, value in enumerate(regs["GP"]) if value},
        "fp": {str(reg): text for reg, text in enumerate(map(bits, regs["FP"])) if int(text, 16)},
        "crc32": zlib.crc32(vm.read_memory(0, case["memory"])),
    } == case["expect"]


@cases("assembler.jsonl")
def test_assembler(case):
    if "error" in case:
        with refused(case["error"]) as caught:
            Program.from_source(case["source"])
        assert caught.value.source_line == case["line"]
    else:
        program = Program.from_source(case["source"])
        assert program.code.hex() == case["code"]
        assert [warning["line"] for warning in program.warnings] == case["warnings"]
