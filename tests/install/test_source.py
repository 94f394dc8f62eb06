"""The installs that compile the core."""

import shutil
import tarfile
from pathlib import Path

import pytest

from installing import packed


def test_pip_builds_the_sdist(with_rust):
    with_rust.pip_install(packed("flux_vm-*.tar.gz"))
    with_rust.check_python()


def test_pip_installs_from_a_git_url(with_rust, repository):
    with_rust.pip_install(f"git+{repository}")
    with_rust.check_python()


def test_npm_installs_from_a_git_url(with_rust, repository):
    with_rust.npm_install(f"git+{repository}")
    with_rust.check_node()


def install_extension(shell, sources):
    """Does what PIE does, but installs under root/."""
    for command in ["phpize", "./configure", "make"]:
        shell.run(command, cwd=sources / "php/ext")
    # As under sudo, where cargo may not work.
    root = shell.folder / "root"
    shell.run("make", "install", f"INSTALL_ROOT={root}", "CARGO=false", cwd=sources / "php/ext")
    shutil.rmtree(sources)
    extensions, php = (
        root / Path(shell.run("php-config", option).strip()).relative_to("/")
        for option in ["--extension-dir", "--php-binary"]
    )
    assert [path.name for path in extensions.iterdir()] == ["flux_vm.so"]
    shell.check_php(extensions / "flux_vm.so", php.with_name("flux-vm"))


def test_phpize_builds_a_clone(with_rust, repository):
    with_rust.run("git", "clone", repository, "clone")
    install_extension(with_rust, with_rust.folder / "clone")


@pytest.mark.full
def test_phpize_builds_the_source_archive(with_rust):
    with_rust.run("tar", "-xmzf", packed("php_flux_vm-*-src.tgz"))
    (sources,) = with_rust.folder.iterdir()
    install_extension(with_rust, sources)


def test_cargo_packages_the_core_and_builds_it_without_the_jit(with_rust, repository, scratch):
    with_rust.run("git", "clone", repository, ".")
    with_rust.run("cargo", "package", "--locked", "-p", "flux-vm-core", "--no-default-features")
    (crate,) = scratch.glob("target/package/*.crate")
    with tarfile.open(crate) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"LICENSE", "README.md", "examples/embed.rs"} <= names
    assert not [name for name in names if name.startswith("tests/")]
