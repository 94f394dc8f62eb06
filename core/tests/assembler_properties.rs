//! What holds for any input.

use flux_vm_core::isa::{ANY_AGENT, CANONICAL_NAN, Instruction, Opcode, Operand};
use flux_vm_core::{
    Engine, Format, Limits, NoHost, Program, State, Vm, check, disassemble, loader,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const WORDS: &str = r#"Nop Jump JZ IDec IMov FMov Load8 Push ARecv Call .byte .float .ascii .zero .align .equ
    R0 SP R16 a b a: b: 1: any inf 0 1 7 -1 1.5 1e 0x 9223372036854775807 'c' '\ "t" "\x " ' é 字 😀
    , , + - [ ] : ; ; #"#;

fn token_soup() -> impl Strategy<Value = Vec<u8>> {
    let words: Vec<_> = WORDS.split_whitespace().map(str::as_bytes).collect();
    let gaps: Vec<&[u8]> =
        vec![b" ", b" ", b" ", b"", b"\n", b"\n", b"\r", b"\t", b"\xA0", b"\xE9", b"\x1B"];
    vec((select(words), select(gaps)), 0..24)
        .prop_map(|pairs| pairs.into_iter().flat_map(|(word, gap)| [word, gap].concat()).collect())
}

fn assert_assembles_or_explains(source: &[u8]) {
    match Program::from_source(source) {
        Ok(program) => {
            assert!(
                (0..).take(program.code().len()).all(|address| program.line_at(address).is_some())
            );
            assert!(
                program.symbols().all(|(name, address)| program.address_of(name) == Some(address))
            );
            let stored = Program::from_bytes(&program.to_bytes().unwrap()).unwrap();
            assert_eq!((&stored, stored.warnings()), (&program, &[][..]));
            assert_source_makes_the_same(&program);
            check("f", source, Some(Format::Source)).unwrap();
        }
        Err(error) => {
            let title = format!("Line {}: ", error.source_line().unwrap());
            assert!(error.message().starts_with(&title), "{error}");
            assert!(
                !error.message().contains(|it: char| it.is_control() && it != '\n'),
                "{error:?}"
            );
        }
    }
}

fn assert_source_makes_the_same(program: &Program) {
    let source = program.to_source().unwrap();
    let again = Program::from_reader("f", source.as_bytes()).unwrap();
    assert_eq!((again.code(), again.warnings()), (program.code(), &[][..]), "{source}");
    assert!(program.symbols().all(|(name, address)| again.address_of(name) == Some(address)));
}

/// Bytes that are mostly instructions, with all that source cannot say, and near targets.
fn awkward_piece() -> impl Strategy<Value = Vec<u8>> {
    let jump = (3..=6_u8, 0..4_u8, -24..24_i16)
        .prop_map(|(opcode, byte, by)| [[opcode, byte], by.to_le_bytes()].concat());
    let float =
        select(vec![0x7FC0_0000_u32, 0x7FC0_0001, 0xFFC0_0000, 0x7F80_0000, 0xFF80_0000, 1])
            .prop_map(|bits| [&[0x5A, 1][..], &bits.to_le_bytes()].concat());
    let agent = (0x80..=0x8A_u8, 237..242_u8).prop_map(|(opcode, id)| vec![opcode, id, 1]);
    prop_oneof![
        instruction(),
        jump,
        float,
        agent,
        Just(vec![0x29, 1, 1, 0, 0x05, 1, 0xFC, 0xFF]),
        vec(Just(0), 1..7),
        vec(any::<u8>(), 1..4),
    ]
}

/// A program with `code`, and labels that are easily mistaken for something else.
fn labelled(code: &[u8], places: &[usize]) -> Program {
    let names = "inf nan 4 8 0 any L_0004 L1_0008 L_0000 Halt R16 1e+5 é . .byte".split(' ');
    let labels: Vec<_> = places.iter().map(|place| place % (code.len() + 1)).zip(names).collect();
    let mut source = String::new();
    for address in 0..=code.len() {
        source.extend(labels.iter().filter(|it| it.0 == address).map(|it| format!("{}:\n", it.1)));
        source.extend(code.get(address).map(|byte| format!(".byte {byte}\n")));
    }
    Program::from_source(source.as_bytes()).unwrap()
}

/// Any instruction, but for what source cannot say and running does not tell apart or allow.
fn instruction() -> impl Strategy<Value = Vec<u8>> {
    let immediate =
        prop_oneof![any::<i32>(), select(vec![0, 1, -1, i32::MIN, i32::MAX, 0x7F80_0000])];
    (select(Opcode::ALL), any::<[u8; 3]>(), immediate).prop_map(
        |(opcode, mut bytes, mut immediate)| {
            for (operand, byte) in opcode.definition().operands.iter().zip(&mut bytes) {
                match operand {
                    Operand::Register(..) => *byte %= 16,
                    Operand::Length => *byte = 2,
                    Operand::Agent if *byte == ANY_AGENT => *byte = 0,
                    Operand::F32 if f32::from_bits(immediate.cast_unsigned()).is_nan() => {
                        immediate = CANONICAL_NAN.cast_signed();
                    }
                    _ => {}
                }
            }
            let mut code = Vec::new();
            Instruction { opcode, bytes, immediate }.encode(&mut code);
            code
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn token_soup_assembles_or_is_explained(source in token_soup()) {
        assert_assembles_or_explains(&source);
    }

    #[test]
    fn any_bytes_assemble_or_are_explained(
        start in select(vec![&b""[..], b"\xFF\xFE", b"\xFE\xFF", b"N\0", b".ascii \""]),
        rest in vec(any::<u8>(), 0..100),
    ) {
        assert_assembles_or_explains(&[start, &rest].concat());
    }

    #[test]
    fn the_text_of_a_listing_assembles_back(instructions in vec(instruction(), 1..12)) {
        let code = instructions.concat();
        let listing = disassemble(&code).unwrap();
        let source: Vec<_> = listing.lines().map(|line| &line[28..]).collect();
        prop_assert_eq!(source.len(), instructions.len());
        let program = Program::from_source(source.join("\n").as_bytes()).unwrap();
        prop_assert_eq!(program.code(), code, "{}", listing);
    }

    #[test]
    fn the_source_of_any_bytes_assembles_back(code in vec(any::<u8>(), 0..200)) {
        assert_source_makes_the_same(&Program::read("f", &code[..], Some(Format::Raw)).unwrap());
    }

    #[test]
    fn the_source_of_awkward_code_assembles_back(
        pieces in vec(awkward_piece(), 0..16),
        places in vec(0..1000_usize, 0..16),
    ) {
        let code = pieces.concat();
        assert_source_makes_the_same(&Program::read("f", &code[..], Some(Format::Raw)).unwrap());
        assert_source_makes_the_same(&labelled(&code, &places));
    }

    #[test]
    fn any_code_is_checked_in_each_form(
        pieces in vec(awkward_piece(), 0..16),
        places in vec(0..1000_usize, 0..4),
    ) {
        let program = labelled(&pieces.concat(), &places);
        for (format, file) in [
            (Format::Raw, program.code().to_vec()),
            (Format::Flux, program.to_bytes().unwrap()),
            (Format::Source, program.to_source().unwrap().into_bytes()),
        ] {
            let found = check("f", &file[..], Some(format)).unwrap();
            prop_assert!(found.is_sorted_by_key(|it| it.line()));
            prop_assert!(found.iter().all(|it| it.line().is_some() == (format != Format::Raw)));
        }
    }

    #[test]
    fn a_listing_without_symbols_is_the_disassemblers(pieces in vec(awkward_piece(), 1..16)) {
        let code = pieces.concat();
        let mut listing = Vec::new();
        labelled(&code, &[]).write_listing(&mut listing).unwrap();
        prop_assert_eq!(String::from_utf8(listing).unwrap(), disassemble(&code).unwrap() + "\n");
    }

    #[test]
    fn bytecode_that_can_run_is_not_taken_for_source(
        start in vec(select(&b" #;\t\n\r\0\x01\x02\x1A\"'8"[..]), 1..9),
    ) {
        let file = [&start[..], b"\n# \0\nHalt"].concat();
        if Program::from_reader("f", &file[..]) != Program::from_bytes(&file) {
            let vm = Vm::new(64, Engine::Reference).unwrap();
            vm.load(&file).unwrap();
            prop_assert!(vm.run(Limits::cycles(64), &mut NoHost).is_err());
            prop_assert_eq!(vm.state().unwrap(), State::Panicked);
        }
    }

    #[test]
    fn a_listing_shows_every_byte_once(code in vec(any::<u8>(), 0..64)) {
        let listing = disassemble(&code).unwrap();
        let cells = listing.lines().flat_map(|line| line[6..26].split_whitespace());
        prop_assert_eq!(cells.map(|cell| u8::from_str_radix(cell, 16).unwrap()).collect::<Vec<_>>(), code);
    }

    #[test]
    fn reading_a_file_agrees_with_parsing_its_bytes(size in 0..20_u8, rest in vec(0..2_u8, 0..24)) {
        let data = [b"FLUX\x03", &[size][..], &rest].concat();
        let parsed = loader::from_bytes(&data).map(<[u8]>::to_vec);
        prop_assert_eq!(loader::load_from("f", &data[..]), parsed);
        prop_assert_eq!(Program::from_reader("f", &data[..]), Program::from_bytes(&data));
    }
}
