"""Running installers, and checking what they installed."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PRODUCT = "IMul RV, A0, A1; Ret"

PYTHON_PROGRAM = f"""
import pathlib, sys, flux_vm
package = pathlib.Path(flux_vm.__file__).parent
assert package.is_relative_to(sys.prefix)
assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
vm = flux_vm.FluxVM(engine="jit")
vm.load(flux_vm.Assembler.assemble("{PRODUCT}"))
print(vm.call(0, [6, 7]))
"""

NODE_PROGRAM = f"""
const vm = new FluxVM(4096, 'jit');
vm.load(Assembler.assemble('{PRODUCT}'));
console.log(vm.call(0, [6, 7]));
"""

PHP_PROGRAM = rf"""
$vm = new SuperInstance\FluxVM\FluxVM(engine: 'jit');
$vm->load(SuperInstance\FluxVM\Program::fromSource('{PRODUCT}'));
echo $vm->call(0, [6, 7]), "\n";
"""


def packed(pattern):
    """The one file in dist/ with such a name."""
    found = list((ROOT / "dist").glob(pattern))
    assert len(found) == 1, f"`make dist` should make one {pattern}, not {found}"
    return found[0]


class Shell:
    """A folder outside the checkout, and the environment to run commands with there."""

    def __init__(self, folder, env):
        self.folder, self.env = folder, env

    def run(self, *command, cwd=".", stdin=""):
        result = subprocess.run(
            command,
            cwd=self.folder / cwd,
            env=self.env,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=1800,
        )
        assert result.returncode == 0, f"{command} failed:\n{result.stdout}{result.stderr}"
        return result.stdout

    def pip_install(self, *arguments):
        self.run(sys.executable, "-m", "venv", "--without-pip", "venv")
        pip = [sys.executable, "-m", "pip", "--python", "venv", "--disable-pip-version-check"]
        self.run(*pip, "install", "--no-cache-dir", *arguments)

    def npm_install(self, *arguments):
        (self.folder / "package.json").write_text("{}")
        self.run("npm", "install", "--no-audit", "--no-fund", *arguments)

    def check_command(self, path):
        source = "IMov R0, 42; ATell 238, R0; Halt"
        assert self.run(self.folder / path, "run", "--quiet", "-", stdin=source).strip() == "42"

    def check_python(self):
        assert self.run(self.folder / "venv/bin/python", "-I", "-c", PYTHON_PROGRAM) == "42\n"
        self.check_command("venv/bin/flux-vm")

    def check_node(self):
        for name, first_line in [
            ("main.cjs", "const { Assembler, FluxVM } = require('flux-vm');"),
            ("main.mjs", "import { Assembler, FluxVM } from 'flux-vm';"),
        ]:
            (self.folder / name).write_text(first_line + NODE_PROGRAM)
            assert self.run("node", name) == "42\n"
        self.check_command("node_modules/.bin/flux-vm")

    def check_php(self, extension, command):
        setting = f"extension={self.folder / extension}"
        assert self.run("php", "-n", "-d", setting, "-r", PHP_PROGRAM) == "42\n"
        self.check_command(command)
