"""Installs happen in one scratch folder, and write nothing in the checkout or its target/."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from installing import ROOT, Shell

# What each install compiles again, since its sources or its Python are new. Optimising these would
# take most of the time, and the binary packages already test optimised code.
UNOPTIMISED = ["pyo3", "pyo3-ffi"] + [
    f"flux-vm-{name}" for name in ["core", "cli", "python", "node", "php"]
]

RUSTC_WRAPPER = """#!/bin/sh
if [ "${CARGO_PKG_NAME-}" = cranelift-codegen ]; then
    echo "This install does not share the Cranelift of 'make build': flags or features differ." >&2
    exit 1
fi
exec "$@"
"""


@pytest.fixture(scope="session")
def scratch():
    with tempfile.TemporaryDirectory(prefix="flux-vm-") as folder:
        yield Path(folder).resolve()


@pytest.fixture(scope="session")
def env(scratch):
    # What git, make and npm tell their children would point these commands at the checkout.
    inherited = ("GIT_", "MAKE", "MFLAGS", "npm_", "VIRTUAL_ENV", "PYTHONPATH")
    return {name: value for name, value in os.environ.items() if not name.startswith(inherited)} | {
        "CARGO_TARGET_DIR": str(scratch / "target"),
        "TMPDIR": str(scratch),
        "npm_config_cache": str(scratch / "npm"),
        "npm_config_update_notifier": "false",
    }


@pytest.fixture(scope="session")
def dependencies(scratch):
    """Seeds the installs' target folder with a copy of what `make build` compiled."""
    built = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
    for name in [".fingerprint", "build", "deps"]:
        shutil.copytree(built / name, scratch / "target/release" / name, symlinks=True)
    wrapper = scratch / "rustc-wrapper"
    wrapper.write_text(RUSTC_WRAPPER)
    wrapper.chmod(0o755)
    # Cargo reads this for any build below the scratch folder, which is where pip and npm unpack.
    (scratch / ".cargo").mkdir()
    (scratch / ".cargo/config.toml").write_text(
        f"build.rustc-wrapper = '{wrapper}'\nprofile.dev.opt-level = 0\n"
        + "".join(f"profile.release.package.{name}.opt-level = 0\n" for name in UNOPTIMISED)
    )


@pytest.fixture(scope="session")
def repository(scratch, env):
    """The URL of a repository of the working tree, uncommitted changes included."""
    copy = Shell(scratch / "repository", env)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in Shell(ROOT, env).run(*listing).split("\0"):
        if (ROOT / name).is_file():
            (copy.folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy.folder / name, follow_symlinks=False)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "--all"], ["commit", "--message=Copy"]):
        copy.run(*git, *command)
    return copy.folder.as_uri()


@pytest.fixture
def with_rust(scratch, env, dependencies):
    # PATH stays as it is, because any change to it rebuilds ext-php-rs.
    return Shell(Path(tempfile.mkdtemp(dir=scratch)), env)


@pytest.fixture
def without_rust(scratch, env):
    """A shell whose PATH has the hosts, and no compiler of any kind."""
    tools = Path(tempfile.mkdtemp(dir=scratch))
    for name in ["node", "npm", "php", "sh", "tar", "gzip"]:
        (tools / name).symlink_to(shutil.which(name) or pytest.fail(f"{name} is not installed"))
    (tools / "python3").symlink_to(sys.executable)
    return Shell(Path(tempfile.mkdtemp(dir=scratch)), env | {"PATH": str(tools)})
