//! The optional sections of a `.flux` file.

use std::io::{self, Read};

use flux_vm_core::{Format, Program, loader};

const SOURCE: &[u8] = b"start: Nop\n\n# comment\nloop: again: IDec R0, 1; JumpIf R0, loop\nend:";
const FIXTURE: &[u8] = include_bytes!("fixtures/v3-sections-v1.flux");
/// Where each section of the fixture begins, and the last ends.
const BOUNDS: [usize; 4] = [18, 60, 81, 107];

fn program() -> Program {
    Program::from_reader("private/count.asm", SOURCE).unwrap()
}

/// The fixture's code, then sections that are built as the manual says.
fn file(sections: &[(&[u8; 4], u8, &[u8])]) -> Vec<u8> {
    let mut file = FIXTURE[..BOUNDS[0]].to_vec();
    let stamp = crc32fast::hash(&file).to_le_bytes();
    for &(tag, version, content) in sections {
        let size = u32::try_from(content.len()).unwrap().to_le_bytes();
        let fields = [&tag[..], &size, &[version], &stamp].concat();
        let checksum = crc32fast::hash(&[&fields, content].concat()).to_le_bytes();
        file.extend([&fields, &checksum[..], content].concat());
    }
    file
}

/// Which of symbols, lines and name the file gives, and the warnings, however it is read.
fn load(file: &[u8]) -> ([bool; 3], Vec<String>) {
    let [parsed, read] = [Program::from_bytes(file), Program::from_reader("f", file)].map(|it| {
        let it = it.unwrap();
        assert_eq!(it.code(), loader::from_bytes(file).unwrap());
        assert!(it.warnings().iter().all(|it| it.line().is_none() && it.column().is_none()));
        let found = [it.symbols().count() > 0, it.line_at(0).is_some(), it.source_name().is_some()];
        (found, it.warnings().iter().map(|it| it.message().to_owned()).collect())
    });
    assert_eq!(parsed, read);
    parsed
}

#[test]
fn the_format_is_that_of_the_fixture_and_the_manual() {
    let built = file(&[
        (b".sym", 1, b"\0\x05start\x01\x04loop\0\x05again\x08\x03end"),
        (b".lin", 1, &[0, 1, 1, 3]),
        (b".src", 1, b"count.asm"),
    ]);
    assert_eq!((&program().to_bytes().unwrap()[..], &built[..]), (FIXTURE, FIXTURE));
    let loaded = Program::from_bytes(FIXTURE).unwrap();
    assert_eq!((&loaded, loaded.format()), (&program(), Format::Flux));
    assert_eq!(program().source_name(), Some("private/count.asm"));
    assert_eq!(loaded.source_name(), Some("count.asm"));
    assert_eq!(loaded.to_bytes().unwrap(), FIXTURE);
}

#[test]
fn a_program_with_nothing_to_say_has_no_sections() {
    for program in [Program::from_bytes(&[1, 0]), Program::from_reader("a.asm", &b"# none"[..])] {
        let program = program.unwrap();
        assert_eq!(program.to_bytes(), loader::create(program.code()));
    }
}

#[test]
fn labels_and_lines_are_found_from_either_side() {
    let program = Program::from_bytes(FIXTURE).unwrap();
    let (start, again, end) = (Some(("start", 0)), Some(("again", 1)), Some(("end", 9)));
    let labels = [-1, 0, 1, 8, 9, i64::MAX].map(|address| program.label_before(address));
    assert_eq!(labels, [None, start, again, again, end, end]);
    let addresses = [0, 1, 2, 4, 5].map(|line| program.address_of_line(line));
    assert_eq!(addresses, [Some(0), Some(0), Some(1), Some(1), None]);
}

#[test]
fn a_given_format_overrides_the_content() {
    let read = |data: &[u8], format| Program::read("f", data, Some(format));
    assert_eq!(read(FIXTURE, Format::Raw).unwrap().code(), FIXTURE);
    assert_eq!(read(b"Nop", Format::Raw).unwrap().format(), Format::Raw);
    assert_eq!(read(b"Nop", Format::Source).unwrap().format(), Format::Source);
    assert_eq!(read(&[1, 0], Format::Source).unwrap_err().source_line(), Some(1));
    assert!(read(SOURCE, Format::Flux).unwrap_err().message().contains("Invalid FLUX magic"));
}

#[test]
fn any_flipped_bit_costs_only_its_own_section() {
    for (section, bounds) in BOUNDS.windows(2).enumerate() {
        for bit in bounds[0] * 8..bounds[1] * 8 {
            let mut file = FIXTURE.to_vec();
            file[bit / 8] ^= 1 << (bit % 8);
            let (found, warnings) = load(&file);
            assert_eq!((found, warnings.len()), ([0, 1, 2].map(|it| it != section), 1), "{bit}");
        }
    }
}

#[test]
fn a_file_that_is_cut_short_keeps_its_whole_sections() {
    for size in BOUNDS[0]..=FIXTURE.len() {
        let (found, warnings) = load(&FIXTURE[..size]);
        assert_eq!(found, [1, 2, 3].map(|it| size >= BOUNDS[it]));
        let has_tag = BOUNDS.iter().all(|&start| !(start..start + 4).contains(&size));
        assert_eq!(warnings.len(), usize::from(has_tag), "{size}");
        assert!(warnings.iter().all(|it| it.contains("is cut short")));
    }
}

#[test]
fn sections_are_stale_once_the_code_is_patched() {
    let mut file = FIXTURE.to_vec();
    file[9] = 0;
    let (found, warnings) = load(&file);
    assert_eq!((found, warnings.len()), ([false; 3], 3));
    assert_eq!(
        Program::from_reader("a.flux", &file[..]).unwrap().warnings()[0].to_string(),
        "a.flux: the symbol table was made for other code, and is ignored; assemble the source again"
    );
}

#[test]
fn what_is_unknown_is_passed_over_in_silence() {
    let between = file(&[(b".new", 9, b".sym"), (b".src", 1, b"a"), (b".end", 1, b"")]);
    assert_eq!(load(&between), ([false, false, true], vec![]));
    for tail in [&b"\n"[..], &[0; 100], b"...and some more words at the end", b"\x1A"] {
        assert_eq!(load(&[FIXTURE, tail].concat()), ([true; 3], vec![]));
        assert_eq!(load(&[&file(&[]), tail].concat()), ([false; 3], vec![]));
    }
}

#[test]
fn a_newer_or_repeated_section_is_a_warning() {
    let (found, warnings) =
        load(&file(&[(b".sym", 2, b"?"), (b".src", 1, b"a"), (b".src", 1, b"b")]));
    assert_eq!(found, [false, false, true]);
    assert!(warnings[0].starts_with("the symbol table has version 2 (expected 1)"));
    assert!(warnings[1].starts_with("the source's name comes a second time"));
}

#[test]
fn content_is_validated_even_under_a_right_checksum() {
    let symbols: &[&[u8]] = &[
        b"\x0A\x01a",
        b"\0\x01a\0\x01a",
        b"\0\0",
        b"\0\x02a",
        b"\0\x02a\x1B",
        b"\0\x03a b",
        b"\0\x02SP",
        b"\0\x01\xFF",
        b"\x01\x01a\xFF\xFF\xFF\xFF\x0F\x01b",
        b"\x80\x80\x80\x80\x10\x01a",
    ];
    let lines: &[&[u8]] = &[&[0], &[0, 0], &[0, 1, 0, 1], &[0, 1, 1, 0], &[0, 1, 9, 1], &[0x80; 9]];
    let names: &[&[u8]] = &[b"", b"..", b"../a", b"/a", b"a\n", b"\xFF", &[b'a'; 5000]];
    for (tag, contents) in [(b".sym", symbols), (b".lin", lines), (b".src", names)] {
        for content in contents {
            let (found, warnings) = load(&file(&[(tag, 1, content)]));
            assert_eq!((found, warnings.len()), ([false; 3], 1), "{content:?}");
            assert!(warnings[0].contains("is not valid"));
        }
    }
}

#[test]
fn endless_input_and_endless_damage_are_bounded() {
    assert_eq!(Program::from_reader("f", FIXTURE.chain(io::repeat(b'.'))).unwrap(), program());
    let damaged = [&FIXTURE[BOUNDS[2]..FIXTURE.len() - 1], b"?"].concat();
    assert_eq!(load(&[file(&[]), damaged.repeat(1000)].concat()).1.len(), 8);
}
