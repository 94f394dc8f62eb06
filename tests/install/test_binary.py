"""The packages that need no Rust."""

import json
import re
import tarfile
import zipfile

from installing import ROOT, Shell, packed


def test_the_wheel_installs(without_rust):
    without_rust.pip_install("--no-index", packed("flux_vm-*-cp310-abi3-*.whl"))
    without_rust.check_python()


def test_the_wheel_needs_no_newer_glibc_than_its_tag_says(tmp_path, env):
    wheel = packed("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        module = archive.extract("flux_vm/_native.abi3.so", tmp_path)
    symbols = Shell(tmp_path, env).run("objdump", "--private-headers", module)
    needed = max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", symbols))
    assert needed <= int(re.search(r"manylinux_2_(\d+)", wheel.name)[1])


def test_the_npm_tarball_installs(without_rust):
    without_rust.npm_install("--offline", packed("flux-vm-*.tgz"))
    without_rust.check_node()
    installed = without_rust.folder / "node_modules/flux-vm"
    assert {path.name for path in installed.iterdir()} == {
        "LICENSE",
        "README.md",
        "node",
        "package.json",
    }
    assert (installed / "node/index.d.ts").exists()


def test_npm_installs_a_checkout_that_is_already_built(without_rust):
    without_rust.npm_install("--offline", "--install-links", ROOT)
    without_rust.check_node()


def test_the_php_archive_holds_the_extension_and_the_command(without_rust):
    archive = packed("php_flux_vm-*_php*.tgz")
    assert re.fullmatch(r"php_flux_vm-[\d.]+_php\d\.\d+-\w+-\w+-\w+(-debug)?-.ts.tgz", archive.name)
    without_rust.run("tar", "-xzf", archive)
    without_rust.check_php("flux_vm.so", "flux-vm")


def test_the_php_source_archive_has_what_its_metadata_tells_pie():
    with tarfile.open(packed("php_flux_vm-*-src.tgz")) as archive:
        files = {member.name.partition("/")[2]: member for member in archive}
        metadata = json.load(archive.extractfile(files["composer.json"]))
    assert (metadata["type"], metadata["php-ext"]["extension-name"]) == ("php-ext", "flux_vm")
    assert f"{metadata['php-ext']['build-path']}/config.m4" in files
