//! Telling source from raw bytecode, which has no mark of its own.

use super::keyword;
use crate::Result;
use crate::flux::isa::{Instruction, Opcode};
use crate::source::{Kind, Lexer, Span, is_text, to_utf8};

/// Whether `data` is meant as source, be it right or wrong.
pub(crate) fn is_source(data: &[u8]) -> Result<bool> {
    if is_text(data) {
        // Zeros mean UTF-16, which code can spell: `IMov R0, A0; Halt` is a space and a tab.
        return Ok(!data.contains(&0) || faults_at_once(data) || reads_as_source(&to_utf8(data)?));
    }
    // `#` is the opcode of `IMul`, so all of a program that begins with one can look like a comment.
    Ok(faults_at_once(data) && reads_as_source(&to_utf8(data)?))
}

/// Whether running `code` must fault before it can jump, halt, store or send.
fn faults_at_once(mut code: &[u8]) -> bool {
    loop {
        // The rest of memory is zeros, which halt, or complete an instruction that is cut short.
        let next: [u8; 8] = std::array::from_fn(|index| code.get(index).copied().unwrap_or(0));
        let Ok(Instruction { opcode, .. }) = Instruction::decode(&next) else { return true };
        match opcode {
            // A tab and a line feed.
            Opcode::Panic | Opcode::Unreachable => return true,
            // A space and `#`, which decode if white space follows them.
            Opcode::IMov | Opcode::IMul => code = code.get(opcode.size()..).unwrap_or_default(),
            _ => return false,
        }
    }
}

/// Whether `text` has a keyword, and control characters only in comments and quotations.
fn reads_as_source(text: &[u8]) -> bool {
    let mut lexer = Lexer::new(text, Span::new(0, text.len()));
    let mut has_keyword = false;
    loop {
        let token = lexer.token();
        match (token.kind, token.span.of(text)) {
            (Kind::End, _) => return has_keyword,
            (Kind::Stray, found) if !is_text(found) => return false,
            (Kind::Word, word) => has_keyword = has_keyword || keyword::find(word).is_some(),
            _ => {}
        }
    }
}
