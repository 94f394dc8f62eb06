//! Text to tokens. A token is a kind and a place, so lexing allocates nothing.

use super::encoding::{first_char, is_line_break};
use super::{Diagnostic, Span, quoted};

/// A no-break space in the Windows and ISO code pages.
const LEGACY_NO_BREAK_SPACE: u8 = 0xA0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Letters, digits, `_` and `.`: a name or a number.
    Word,
    /// From `"` to its partner, or else to the end of the line.
    Text,
    /// Likewise from `'`.
    Character,
    Comma,
    Colon,
    Plus,
    Minus,
    OpenBracket,
    CloseBracket,
    /// A `;` that touches what is before it.
    Separator,
    /// From `#`, `//` or any other `;`, to the end of the line.
    Comment,
    LineBreak,
    End,
    /// A character that begins no token.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    /// Whether white space or a line's start is before it.
    pub(crate) spaced: bool,
    pub(crate) span: Span,
}

impl Token {
    pub(crate) fn ends_statement(self) -> bool {
        matches!(self.kind, Kind::Separator | Kind::Comment | Kind::LineBreak | Kind::End)
    }

    pub(crate) fn is_sign(self) -> bool {
        matches!(self.kind, Kind::Plus | Kind::Minus)
    }

    /// The error for finding this token in place of `expected`.
    #[cold]
    pub(crate) fn unexpected(self, text: &[u8], expected: &str) -> Diagnostic {
        if self.ends_statement() {
            let place = Span::new(self.span.start(), self.span.start());
            return Diagnostic::syntax(place, format!("expected {expected}"));
        }
        let found = self.span.of(text);
        let cause = match self.kind {
            Kind::Stray => format!("unexpected character {}", quoted(found)),
            _ => format!("expected {expected}, found {}", quoted(found)),
        };
        let error = Diagnostic::syntax(self.span, cause);
        match first_char(found) {
            None => error.help("save the file as UTF-8; only comments may be in another encoding"),
            Some('\0') => error.help("this may be bytecode, which needs no assembling"),
            Some('‘' | '’' | '“' | '”') => error.help("write plain quotation marks"),
            Some('‐'..='―' | '−') => error.help("write a plain `-`"),
            Some('/') => error.help("a comment starts with `#` or `//`"),
            Some(_) => error,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: &'a [u8],
    offset: usize,
}

impl<'a> Lexer<'a> {
    /// Reads `span` of `text`.
    pub(crate) fn new(text: &'a [u8], span: Span) -> Self {
        Self { text: &text[..span.end()], offset: span.start() }
    }

    pub(crate) fn token(&mut self) -> Token {
        let before = self.offset;
        self.skip_space();
        let start = self.offset;
        let spaced = start > before || start == 0 || is_line_break(self.text[start - 1]);
        let kind = self.text.get(start).map_or(Kind::End, |&first| self.scan(first, spaced));
        Token { kind, spaced, span: Span::new(start, self.offset) }
    }

    fn scan(&mut self, first: u8, spaced: bool) -> Kind {
        let kind = match first {
            b',' => Kind::Comma,
            b':' => Kind::Colon,
            b'+' => Kind::Plus,
            b'-' => Kind::Minus,
            b'[' => Kind::OpenBracket,
            b']' => Kind::CloseBracket,
            b'\n' | b'\r' => Kind::LineBreak,
            b';' if !spaced => Kind::Separator,
            b';' | b'#' => return self.comment(),
            b'/' if self.rest().starts_with(b"//") => return self.comment(),
            b'"' | b'\'' => return self.quotation(first),
            _ => return self.word(),
        };
        self.offset += 1;
        kind
    }

    fn comment(&mut self) -> Kind {
        self.skip_bytes(|byte| !is_line_break(byte));
        Kind::Comment
    }

    fn quotation(&mut self, quote: u8) -> Kind {
        self.offset += 1;
        let mut escaped = false;
        while let Some(&byte) = self.rest().first().filter(|&&byte| !is_line_break(byte)) {
            self.offset += 1;
            if byte == quote && !escaped {
                break;
            }
            escaped = byte == b'\\' && !escaped;
        }
        if quote == b'"' { Kind::Text } else { Kind::Character }
    }

    fn word(&mut self) -> Kind {
        let start = self.offset;
        loop {
            self.skip_bytes(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.'));
            match self.rest() {
                [b'+' | b'-', b'0'..=b'9', ..]
                    if awaits_exponent(&self.text[start..self.offset]) =>
                {
                    self.offset += 1;
                }
                [0x80..=0xFF, ..] if self.skip_char(char::is_alphanumeric) => {}
                _ => break,
            }
        }
        if self.offset > start {
            return Kind::Word;
        }
        self.offset += first_char(self.rest()).map_or(1, char::len_utf8);
        Kind::Stray
    }

    fn skip_space(&mut self) {
        // Files that were joined keep their byte-order marks.
        let is_space = |character: char| character.is_whitespace() || character == '\u{FEFF}';
        loop {
            match self.rest() {
                [b' ' | b'\t' | 0x0B | 0x0C | LEGACY_NO_BREAK_SPACE, ..] => self.offset += 1,
                [0x80..=0xFF, ..] if self.skip_char(is_space) => {}
                _ => break,
            }
        }
    }

    fn skip_bytes(&mut self, accept: impl Fn(u8) -> bool) {
        self.offset += self.rest().iter().take_while(|&&byte| accept(byte)).count();
    }

    #[cold]
    fn skip_char(&mut self, accept: fn(char) -> bool) -> bool {
        let accepted = first_char(self.rest()).filter(|&character| accept(character));
        self.offset += accepted.map_or(0, char::len_utf8);
        accepted.is_some()
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.offset..]
    }
}

/// Whether `word` is a decimal number up to its `e`, so that a sign after it is the exponent's.
fn awaits_exponent(word: &[u8]) -> bool {
    matches!(word, [digits @ .., b'e' | b'E']
        if matches!(digits, [b'0'..=b'9' | b'.', ..])
            && digits.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'_')))
}
