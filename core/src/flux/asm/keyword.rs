//! The words of the language: mnemonics, directives and registers. All of them ignore case.

use crate::flux::isa::{Opcode, register};

/// How a value in a list of data is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Datum {
    Byte,
    Half,
    Word,
    Float,
}

impl Datum {
    pub(super) fn size(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Half => 2,
            Self::Word | Self::Float => 4,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Padding {
    Zero,
    Align,
}

/// A word that begins a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keyword {
    Instruction(Opcode),
    Data(Datum),
    Padding(Padding),
    Ascii,
    Equ,
}

type Entry = (&'static str, Keyword);

/// The directives, and the mnemonics of other FLUX tools.
const OTHERS: [Entry; 13] = [
    (".byte", Keyword::Data(Datum::Byte)),
    ("DB", Keyword::Data(Datum::Byte)),
    (".half", Keyword::Data(Datum::Half)),
    (".word", Keyword::Data(Datum::Word)),
    (".float", Keyword::Data(Datum::Float)),
    (".zero", Keyword::Padding(Padding::Zero)),
    (".align", Keyword::Padding(Padding::Align)),
    (".ascii", Keyword::Ascii),
    (".equ", Keyword::Equ),
    ("MOVI", Keyword::Instruction(Opcode::IConst)),
    ("JMP", Keyword::Instruction(Opcode::Jump)),
    ("JZ", Keyword::Instruction(Opcode::JumpIfNot)),
    ("JNZ", Keyword::Instruction(Opcode::JumpIf)),
];

const COUNT: usize = Opcode::ALL.len() + OTHERS.len();
const SLOTS: usize = 512;

const fn entry(index: usize) -> Entry {
    match index.checked_sub(Opcode::ALL.len()) {
        Some(other) => OTHERS[other],
        None => {
            let opcode = Opcode::ALL[index];
            (opcode.definition().mnemonic, Keyword::Instruction(opcode))
        }
    }
}

const fn first_slot(mut word: &[u8]) -> usize {
    let mut hash = 0_usize;
    while let [byte, rest @ ..] = word {
        hash = hash.wrapping_mul(37).wrapping_add((*byte | 0x20) as usize);
        word = rest;
    }
    hash % SLOTS
}

/// A hash table that is filled at compile time, so that a process pays nothing to begin.
static TABLE: [Option<Entry>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut index = 0;
    while index < COUNT {
        let mut slot = first_slot(entry(index).0.as_bytes());
        while table[slot].is_some() {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = Some(entry(index));
        index += 1;
    }
    table
};

pub(super) fn find(word: &[u8]) -> Option<Keyword> {
    (first_slot(word)..)
        .map_while(|slot| TABLE[slot % SLOTS])
        .find_map(|(spelling, keyword)| is(word, spelling).then_some(keyword))
}

pub(super) fn spellings<'a>() -> impl Iterator<Item = &'a [u8]> {
    (0..COUNT).map(|index| entry(index).0.as_bytes())
}

pub(super) fn is(word: &[u8], keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword.as_bytes())
}

/// The float that `inf` or `nan` stands for.
pub(super) fn special_float(word: &[u8]) -> Option<f32> {
    let specials = [("inf", f32::INFINITY), ("nan", f32::NAN)];
    specials.into_iter().find_map(|(name, value)| is(word, name).then_some(value))
}

/// The number of the register that `word` names, in whichever file.
pub(super) fn register(word: &[u8]) -> Option<u8> {
    if let Some(number) = register_like(word) {
        return (usize::from(number) < register::COUNT).then_some(number);
    }
    if word.len() > 3 {
        return None;
    }
    let aliases = register::NAMES.into_iter().zip(0..).skip(register::RV.into());
    let mut aliases = aliases.chain(register::FLOAT_ALIASES);
    aliases.find_map(|(alias, number)| is(word, alias).then_some(number))
}

/// The number after a register file's letter, even if no register has it.
pub(super) fn register_like(word: &[u8]) -> Option<u8> {
    let [b'R' | b'r' | b'F' | b'f' | b'V' | b'v', digits @ ..] = word else { return None };
    let append = |number: u8, digit: &u8| {
        digit.is_ascii_digit().then(|| number.saturating_mul(10).saturating_add(digit - b'0'))
    };
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())
}
