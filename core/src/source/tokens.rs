//! A parser's place among the tokens, and the grammar that every language here shares.

use super::{Kind, Lexer, Span, Token};

pub(crate) struct Tokens<'a> {
    text: &'a [u8],
    lexer: Lexer<'a>,
    pub(crate) next: Token,
    /// The last that was taken.
    pub(crate) previous: Token,
}

impl<'a> Tokens<'a> {
    /// Reads `span` of `text`.
    pub(crate) fn new(text: &'a [u8], span: Span) -> Self {
        let mut lexer = Lexer::new(text, span);
        let next = lexer.token();
        Self { text, lexer, next, previous: next }
    }

    pub(crate) fn take(&mut self) -> Token {
        self.previous = std::mem::replace(&mut self.next, self.lexer.token());
        self.previous
    }

    pub(crate) fn accept(&mut self, kind: Kind) -> bool {
        let found = self.next.kind == kind;
        if found {
            self.take();
        }
        found
    }

    /// Goes to the start of the next statement, if there is one.
    pub(crate) fn find_statement(&mut self) -> bool {
        while self.next.ends_statement() {
            if self.take().kind == Kind::End {
                return false;
            }
        }
        true
    }

    pub(crate) fn skip_statement(&mut self) {
        while !self.next.ends_statement() {
            self.take();
        }
    }

    /// A sum of numbers and names, or none if the next token is where a term is lacking. Commas
    /// are optional, so `1 -2` is two values: after a word for which `stands_alone` holds, a sign
    /// with space only before it begins the next.
    pub(crate) fn sum(
        &mut self,
        is_reserved: impl Fn(&[u8]) -> bool,
        stands_alone: impl Fn(&[u8]) -> bool,
    ) -> Option<Span> {
        let first = self.next.span;
        loop {
            // The operator, and the term's own sign.
            for _ in 0..2 {
                let _ = self.accept(Kind::Plus) || self.accept(Kind::Minus);
            }
            if !matches!(self.next.kind, Kind::Word | Kind::Character)
                || is_reserved(self.next.span.of(self.text))
            {
                return None;
            }
            let term = self.take().span;
            let begins_next = || {
                self.next.spaced
                    && !self.lexer.clone().token().spaced
                    && stands_alone(term.of(self.text))
            };
            if !self.next.is_sign() || begins_next() {
                return Some(first.through(term));
            }
        }
    }
}
