use insta::assert_snapshot;

use crate::support::Folder;

/// Prints each integer and a comma, up to a 0.
const ECHO: &str = "\
        IMov R1, ','
again:  AAsk 236, R0
        ASend 238, R0
        ATell 237, R1
        JumpIf R0, again
";

#[test]
fn integers_are_read_however_they_were_saved() {
    let folder = Folder::with(ECHO);
    for input in ["1 -2 4294967295 0", "\u{FEFF}+1\r\n-2\r\n-1\r\n0\r\n", "\u{FEFF}\n01\t-2\r-1  0"]
    {
        let units =
            || "\u{FEFF}".encode_utf16().chain(input.trim_matches('\u{FEFF}').encode_utf16());
        let [little, big] =
            [u16::to_le_bytes, u16::to_be_bytes].map(|order| units().flat_map(order));
        for bytes in [Vec::from(input), little.collect(), big.collect()] {
            folder.write("input", bytes);
            assert_eq!(folder.ok("flux-vm run -q p.asm < input"), "1,-2,-1,0,", "{input:?}");
        }
    }
}

#[test]
fn characters_are_printed_unchanged_in_utf8() {
    let folder = Folder::with("ASend 237, R0");
    for character in ['A', '\0', '\u{1B}', 'é', '\u{10FFFF}'] {
        let line = format!("flux-vm run -q p.asm --set R0={}", u32::from(character));
        assert_eq!(folder.ok(&line), character.to_string());
    }
}

#[test]
fn console_errors() {
    let folder = Folder::with(ECHO);
    folder.write("print.asm", "Nop\nASend 237, R0\nHalt");
    assert_snapshot!(folder.transcript(&[
        "flux-vm run -q p.asm",
        "echo 5 1.5 | flux-vm run -q p.asm",
        "echo 4294967296 | flux-vm run -q p.asm",
        "printf '\\033[2J\\377' | flux-vm run -q p.asm",
        "yes 0 | tr -d '\\n' | flux-vm run -q p.asm",
        "yes '' | flux-vm run -q p.asm",
        "flux-vm run -q p.asm < .",
        "flux-vm run -q print.asm --set R0=-1",
        "flux-vm run -q print.asm --set R0=0xD800",
    ]));
}
