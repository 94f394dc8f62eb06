import os
import shutil

from support import ROOT, output_of, python

PROGRAM = """
import pathlib, sys, flux_vm
package = pathlib.Path(flux_vm.__file__).parent
assert package.is_relative_to(sys.prefix)
assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
vm = flux_vm.FluxVM()
vm.load(flux_vm.Assembler.assemble("IMul RV, A0, A1; Ret"))
print(vm.call(0, [6, 7]), vm.get_state())
"""


def commit_working_tree(destination):
    listed = output_of("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, destination / name)
    # A git hook's variables would point these commands at the real repository.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "--all"], ["commit", "--message=Copy"]):
        output_of(*git, *command, cwd=destination, env=env)
    return env


def test_pip_installs_from_a_git_url(tmp_path):
    repository, venv = tmp_path / "repository", tmp_path / "venv"
    env = commit_working_tree(repository)
    env["CARGO_TARGET_DIR"] = str(ROOT / env.get("CARGO_TARGET_DIR", "target"))
    python("-m", "venv", venv)
    interpreter = venv / "bin/python"
    url = f"git+{repository.as_uri()}"
    output_of(interpreter, "-m", "pip", "install", "--no-cache-dir", url, cwd=tmp_path, env=env)
    shutil.rmtree(repository)
    assert output_of(interpreter, "-I", "-c", PROGRAM, cwd=tmp_path) == "42 running\n"
