use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};

use insta::assert_snapshot;

use crate::support::{FACTORIAL, Folder};

#[test]
fn asm_and_dis_print_listings() {
    assert_snapshot!(Folder::with(FACTORIAL).transcript(&[
        "flux-vm asm p.asm",
        "flux-vm dis p.flux",
        "flux-vm asm p.asm --strip -o - | flux-vm dis -",
        "flux-vm dis --source p.flux",
    ]));
}

#[test]
fn dis_source_assembles_to_the_same_file() {
    let folder = Folder::with(FACTORIAL);
    folder.ok("flux-vm asm p.asm --strip");
    folder.ok("flux-vm dis --source p.flux | flux-vm asm - --strip -o copy.flux");
    assert_eq!(folder.read("p.flux"), folder.read("copy.flux"));
}

#[test]
fn the_output_is_named_after_the_source() {
    for (source, target) in [("a.txt", "a.flux"), ("a.ASM", "a.flux"), ("a.s", "a.s.flux")] {
        let folder = Folder::with("");
        folder.write(source, "Nop");
        folder.ok(&format!("flux-vm asm --strip {source}"));
        assert_eq!(folder.read(target), b"FLUX\x03\x01\0\0\0\x01");
        assert_eq!(folder.names().len(), 3);
    }
}

#[test]
fn refusals_leave_every_file_as_it_was() {
    let folder = Folder::with(FACTORIAL);
    folder.write("typo.asm", "Hlat");
    folder.write("typo.flux", "older");
    folder.ok("cp p.asm source.flux; ln p.asm hard; ln -s p.asm soft; ln -s loop loop; \
        mkdir folder; flux-vm asm p.asm -o code; echo .zero 9000 > large.asm");
    let names = folder.names();
    assert_snapshot!(folder.transcript(&[
        "flux-vm asm source.flux",
        "flux-vm asm p.asm -o folder/../p.asm",
        "flux-vm asm p.asm -o hard",
        "flux-vm asm p.asm -o soft",
        "flux-vm asm - -o p.asm < p.asm",
        "flux-vm asm p.asm -o - >> p.asm",
        "flux-vm asm - < p.asm",
        "flux-vm asm p.asm -o folder",
        "flux-vm asm p.asm -o nowhere/p.flux",
        "flux-vm asm p.asm -o loop",
        "flux-vm asm code",
        "flux-vm asm typo.asm",
        "trap '' XFSZ; ulimit -f 1; flux-vm asm large.asm -o typo.flux",
    ]));
    assert_eq!(folder.names(), names);
    assert_eq!([folder.read("p.asm"), folder.read("source.flux")], [FACTORIAL.as_bytes(); 2]);
    assert_eq!(folder.read("typo.flux"), b"older");
}

#[test]
fn links_and_permissions_outlast_a_write() {
    let folder = Folder::with("Nop");
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    folder.ok("mkdir out; ln -s real out/link; umask 027; flux-vm asm p.asm -o out/link");
    assert_eq!(mode("out/real"), 0o640);
    folder.ok("chmod 604 out/real; flux-vm asm p.asm --strip -o out/link");
    assert!(folder.path("out/link").is_symlink());
    assert_eq!((mode("out/real"), folder.read("out/real").len()), (0o604, 10));
}

#[test]
fn a_special_file_is_written_to_and_not_replaced() {
    let folder = Folder::with("Nop");
    let line = "mkfifo pipe; flux-vm asm -q --strip p.asm -o pipe & cat pipe; wait";
    assert_eq!(folder.ok(line), "FLUX\x03\x01\0\0\0\x01");
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
}

#[test]
fn a_program_above_64_kib_goes_through_every_command() {
    let folder =
        Folder::with("Call far\nASend 238, RV\nHalt\n.zero 1_000_000\nfar: IMov RV, 7\nRet\n");
    assert_snapshot!(folder.transcript(&[
        "flux-vm asm p.asm -o p.flux | sed -n '3p;6p;$p'",
        "flux-vm check p.asm && flux-vm check p.flux",
        "flux-vm dis p.flux | sed -n '/far/p'",
        "flux-vm dis --source p.flux",
        "flux-vm run p.flux",
        "flux-vm run p.flux --memory 1M --trace",
    ]));
}
