//! Registers that are written with the letter of another file.

use crate::flux::asm::keyword;
use crate::flux::asm::notation::letter;
use crate::flux::asm::operands::Statement;
use crate::flux::isa::{File, Operand, register};
use crate::source::{Span, quoted};

pub(super) fn wrong(text: &[u8], statement: &Statement) -> impl Iterator<Item = (Span, String)> {
    let definition = statement.opcode.definition();
    definition.operands.iter().zip(&statement.arguments).filter_map(|(operand, argument)| {
        let file = match *operand {
            Operand::Register(file, _) => file,
            Operand::Agent | Operand::Sender => File::Integer,
            _ => return None,
        };
        let (number, word) = (argument.register?, argument.span.of(text));
        let kind = match file {
            _ if letter_of(word) == letter(file) => return None,
            File::Integer => "an integer",
            File::Float => "a float",
            File::Vector => "a vector",
        };
        let message = format!(
            "`{}` takes {kind} register here, so {} means `{}{number}`",
            definition.mnemonic,
            quoted(word),
            letter(file)
        );
        Some((argument.span, message))
    })
}

/// The letter of the file that the register `word` is in.
fn letter_of(word: &[u8]) -> char {
    match register::NAMES.iter().any(|name| keyword::is(word, name)) {
        true => letter(File::Integer),
        false => word[0].to_ascii_uppercase().into(),
    }
}
