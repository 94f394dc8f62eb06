"""Assembler, Program, Loader and Disassembler."""

import os
import sys
import warnings
from pathlib import Path

import pytest

from flux_vm import Assembler, Disassembler, Loader, Program
from support import COUNTDOWN_MISTAKE, refused

SOURCE = "start: IInc R0, -7  # é\nend: Halt\n"
CODE = b"\x28\x00\xf9\xff\x00"
FILE = b"FLUX\x03\x05\0\0\0" + CODE
LISTING = ["0000  28 00 F9 FF           IInc R0, -7", "0004  00                    Halt"]


def test_static_methods_work_on_instances():
    assert Assembler().assemble(SOURCE) == Assembler.assemble(SOURCE) == CODE
    assert Loader().create(CODE) == Loader.create(CODE) == FILE
    assert Loader().fromString(FILE + b"more") == Loader.from_string(FILE) == CODE
    assert Disassembler().disassembleString(CODE) == "\n".join(LISTING)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_source_as_people_save_it(tmp_path, encoding, newline):
    data = SOURCE.replace("\n", newline).encode(encoding)
    (tmp_path / "p").write_bytes(data)
    expected = Program.from_source(SOURCE)
    assert Program.from_source(data) == Program.from_file(tmp_path / "p") == expected


def test_a_str_may_have_a_byte_order_mark_and_lone_surrogates_in_comments():
    assert Assembler.assemble("\ufeffNop # \udce9 \ud800\nHalt ; \udfff") == b"\x01\x00"


@pytest.mark.parametrize("line", ["Halt\udce9", '.ascii "\ud800"'])
def test_lone_surrogates_elsewhere_are_located(line):
    with refused("INVALID_FORMAT") as caught:
        Assembler.assemble(f"Nop\n{line}")
    assert caught.value.source_line == 2


def test_a_mistake_is_located():
    with refused("UNKNOWN_OPCODE") as caught:
        Assembler.assemble("Nop\nIAd R0, R0, R0")
    assert (caught.value.source_line, caught.value.pc) == (2, None)
    assert "IAdd" in str(caught.value)


def test_source_is_limited_to_16_mib():
    assert Assembler.assemble("#" * 2**24) == b""
    with refused("INVALID_FORMAT") as caught:
        Assembler.assemble("#" * (2**24 + 1))
    assert "16 MiB" in str(caught.value)


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match=r"^Line 3, column \d+: .*JumpIf") as caught:
        code, line = Assembler.assemble(COUNTDOWN_MISTAKE), sys._getframe().f_lineno
    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, line)]
    assert code == Program.from_source(COUNTDOWN_MISTAKE).code


def test_a_warning_can_be_an_error_but_a_program_only_lists_it():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning) as caught:
            Assembler.assemble(COUNTDOWN_MISTAKE)
        [warning] = Program.from_source(COUNTDOWN_MISTAKE).warnings
    assert list(warning) == ["line", "column", "message"]
    assert str(caught.value) == "Line {line}, column {column}: {message}".format(**warning)


def test_a_program():
    program = Program.from_source(SOURCE)
    assert (program.code, program.warnings) == (CODE, [])
    assert list(program.symbols.items()) == [("start", 0), ("end", 4)]
    assert [program.line_at(address) for address in (-1, 0, 3, 4, 5)] == [None, 1, 1, 2, None]
    assert repr(program) == "<flux_vm.Program size=5 symbols=2 warnings=0>"


def test_a_program_is_immutable_and_has_no_constructor():
    program = Program.from_source(SOURCE)
    program.symbols.clear()
    assert len(program.symbols) == 2
    for name in ("code", "symbols", "warnings"):
        with pytest.raises(AttributeError):
            setattr(program, name, None)
    with pytest.raises(TypeError):
        Program()


def test_programs_are_equal_by_code_labels_and_lines(tmp_path):
    (tmp_path / "p").write_text(COUNTDOWN_MISTAKE)
    assert len({Program.from_file(tmp_path / "p"), Program.from_source(COUNTDOWN_MISTAKE)}) == 1
    for other in ("a: Nop", "b: Halt", "\na: Halt"):
        assert Program.from_source("a: Halt") != Program.from_source(other)
    assert Program.from_bytes(CODE) != CODE


def test_from_bytes_never_assembles():
    assert Program.from_bytes(FILE) == Program.from_bytes(CODE)
    assert Program.from_bytes(b"Halt").code == b"Halt"


@pytest.mark.parametrize("content", [FILE, CODE, SOURCE.encode()])
def test_from_file_goes_by_content(tmp_path, content):
    (tmp_path / "p.flux").write_bytes(content)
    assert Program.from_file(tmp_path / "p.flux").code == CODE


class BytesPath:
    def __init__(self, path):
        self.path = os.fsencode(path)

    def __fspath__(self):
        return self.path


@pytest.mark.parametrize("form", [Path, str, os.fsencode, BytesPath])
@pytest.mark.parametrize("name", ["é.flux".encode(), b"\xe9.flux"])
def test_paths(tmp_path, form, name):
    path = tmp_path / os.fsdecode(name)
    path.write_bytes(FILE)
    assert Loader.load(form(path)) == Program.from_file(form(path)).code == CODE
    assert Loader.validate(form(path)) is True


@pytest.mark.parametrize("name", ["missing.flux", "", "a\0b", "\ud800", b"\xff"])
def test_a_missing_file(name):
    assert Loader.validate(name) is False
    for read in (Loader.load, Program.from_file):
        with refused("INVALID_BYTECODE") as caught:
            read(name)
        assert str(caught.value).startswith("Invalid bytecode: File not found: ")


def test_a_directory(tmp_path):
    with refused("INVALID_BYTECODE", f"Invalid bytecode: Cannot read file: {tmp_path}"):
        Loader.load(tmp_path)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (FILE[:8], "File too small for FLUX header"),
        (b"FLUY" + FILE[4:], "Invalid FLUX magic: expected FLUX, got 464c5559"),
        (b"FLUX\x02" + FILE[5:], "Unsupported FLUX version: 2 (expected 3)"),
        (FILE[:11], "Incomplete bytecode: expected 14 bytes, got 11"),
    ],
)
def test_a_damaged_file(tmp_path, data, reason):
    path = tmp_path / "p.flux"
    path.write_bytes(data)
    assert Loader.validate(path) is False
    for read, given in [(Loader.from_string, data), (Loader.load, path)]:
        with refused("INVALID_BYTECODE", f"Invalid bytecode: {reason}"):
            read(given)


def test_a_disassembler():
    lister = Disassembler()
    assert (lister.disassemble(), lister.disassemble_one()) == ("", None)
    lister.load(CODE)
    assert list(iter(lister.disassemble_one, None)) == LISTING
    lister = Disassembler(CODE)
    assert lister.disassemble_one() == LISTING[0]
    assert repr(lister) == "<flux_vm.Disassembler position=4 size=5>"
    assert (lister.disassemble(), lister.disassemble_one()) == ("\n".join(LISTING), None)
