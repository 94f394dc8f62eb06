"""The command as this package runs it. Its own tests are in cli/."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from flux_vm import __version__
from support import PATIENCE, output_of, python

COMMAND = Path(sys.executable).with_name("flux-vm")


def test_it_is_a_script_and_a_module():
    assert output_of(COMMAND, "--version") == f"flux-vm {__version__}\n"
    assert "Usage: flux-vm" in python("-m", "flux_vm", "--help")


def test_it_takes_any_path_and_gives_its_status(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9 1.asm")
    path.write_text("AAsk 236, R0\nATell 238, R0\nPanic")
    result = subprocess.run([COMMAND, "run", "--quiet", path], input=b"42", capture_output=True)
    assert (result.returncode, result.stdout.strip()) == (1, b"42")
    assert result.stderr.startswith(b"FLUX Error: Panic")
    assert subprocess.run([COMMAND, "nonsense"], capture_output=True).returncode == 2


def test_ctrl_c_ends_a_run(tmp_path):
    path = tmp_path / "spin.asm"
    path.write_text("ATell 238, R0\nspin: Jump spin")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, "run", "--quiet", path], **pipes) as process:
        assert process.stdout.read(1) == b"0"
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130
