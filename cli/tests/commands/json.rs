use insta::assert_snapshot;
use serde_json::Value;

use crate::support::{FACTORIAL, FAULT, Folder};

#[test]
fn every_ending_is_one_object() {
    let folder = Folder::with(FACTORIAL);
    folder.write("fault.asm", FAULT);
    let lines = [
        "flux-vm run --json p.asm --set A0=5 --set F0=nan --profile",
        "flux-vm run --json fault.asm",
        "flux-vm run --json missing.asm",
        "flux-vm run --json p.asm --set R0=nowhere",
        "echo Hlat | flux-vm run --json -",
        "echo 'ABroadcast R0; ARecv 4, R0' | flux-vm run --json -",
    ];
    for line in lines {
        let object: Value = serde_json::from_str(&folder.sh(line).stdout).unwrap();
        assert!(["regs", "stats", "output", "error"].iter().all(|key| object.get(key).is_some()));
    }
    assert_snapshot!(folder.transcript(&lines));
}

#[test]
fn output_is_bounded() {
    let folder = Folder::with("again: ASend 238, R1; IDec R0, 1; JumpIf R0, again");
    let stdout = folder.ok("flux-vm run --json p.asm --set R1=-2000000000 --set R0=1600000");
    let object: Value = serde_json::from_str(&stdout).unwrap();
    assert_eq!(object["output"].as_str().unwrap().len(), (16 << 20) / 11 * 11);
    assert_eq!(object["output_truncated"], true);
    assert_eq!(object["stats"]["state"], "halted");
}
