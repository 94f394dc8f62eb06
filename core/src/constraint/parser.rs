//! Tokens to statements. Operands stay as places in the text, since a name may be defined later.

use std::collections::HashMap;
use std::ops::Range;

use super::input::{InputKind, Parameter};
use super::table::{Opcode, Takes};
use super::{MAX_DEPTH, MAX_INSTRUCTIONS};
use crate::ErrorCode;
use crate::source::literal::{self, is_number};
use crate::source::{Diagnostic, Diagnostics, Kind, Parsed, Span, Tokens, quoted, terms};

pub(super) const DIRECTIVES: [&str; 2] = [".inputs", ".equ"];
/// The most labels and constants.
const MAX_NAMES: usize = 1 << 18;

pub(super) struct Statement {
    pub opcode: Opcode,
    pub span: Span,
    /// In [`Syntax::operands`].
    pub operands: Range<usize>,
    /// The count that a domain claims to have.
    pub size: Option<Span>,
}

struct Name {
    span: Span,
    value: i64,
}

pub(super) struct Syntax<'a> {
    pub text: &'a [u8],
    pub inputs: Vec<Parameter>,
    pub statements: Vec<Statement>,
    pub operands: Vec<Span>,
    /// The value of each `.equ`.
    pub constants: Vec<Span>,
    names: HashMap<&'a [u8], Name>,
}

impl<'a> Syntax<'a> {
    /// After an error it goes on with the next statement.
    pub fn parse(text: &'a [u8], errors: &mut Diagnostics) -> Self {
        Self::parse_part(text, Span::new(0, text.len()), errors)
    }

    pub fn parse_part(text: &'a [u8], part: Span, errors: &mut Diagnostics) -> Self {
        let (inputs, statements, operands, constants, names) = Default::default();
        let syntax = Self { text, inputs, statements, operands, constants, names };
        let mut parser = Parser { tokens: Tokens::new(text, part), syntax };
        while parser.tokens.find_statement() && errors.has_room_at(parser.tokens.next.span) {
            if let Err(error) = parser.statement() {
                errors.add(error);
                parser.tokens.skip_statement();
            }
            if parser.syntax.statements.len() > MAX_INSTRUCTIONS {
                let span = parser.syntax.statements[MAX_INSTRUCTIONS].span;
                errors.add(Diagnostic::syntax(span, "a rule has at most 65,536 instructions"));
                break;
            }
        }
        parser.syntax
    }

    pub fn names(&self) -> Vec<&'a [u8]> {
        let mut spans: Vec<_> = self.names.values().map(|name| name.span).collect();
        spans.sort_unstable_by_key(|span| span.start());
        spans.into_iter().map(|span| span.of(self.text)).collect()
    }

    /// The value of a sum of numbers and names. A label's is its instruction's index.
    pub fn evaluate(&self, sum: Span) -> Parsed<i64> {
        let too_large = || {
            Diagnostic::out_of_range(sum, format!("{} is too large", quoted(sum.of(self.text))))
                .help("a number is from -9223372036854775808 to 9223372036854775807")
        };
        let mut total = 0_i128;
        for term in terms(self.text, sum) {
            let word = term.span.of(self.text);
            let value: i128 = match literal::number(word) {
                Some(literal::Number::Integer(value)) => value.into(),
                Some(literal::Number::Huge) => return Err(too_large()),
                Some(literal::Number::Float(_)) => {
                    let cause = format!("{} is not an integer", quoted(word));
                    return Err(Diagnostic::out_of_range(term.span, cause)
                        .help("a rule has only integers: count in cents or thousandths"));
                }
                None if is_number(word) => literal::character(self.text, term.span)?.into(),
                None => self.look_up(term.span)?.into(),
            };
            total += if term.negated { -value } else { value };
        }
        total.try_into().map_err(|_| too_large())
    }

    fn look_up(&self, span: Span) -> Parsed<i64> {
        let word = span.of(self.text);
        self.names.get(word).map(|name| name.value).ok_or_else(|| {
            let error = Diagnostic::syntax(span, format!("unknown name {}", quoted(word)));
            if self.inputs.iter().any(|input| input.name().as_bytes() == word) {
                error.help("an input starts on the stack; `PEEK n` copies it to the top")
            } else {
                error.misspelt()
            }
        })
    }
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    syntax: Syntax<'a>,
}

impl Parser<'_> {
    fn statement(&mut self) -> Parsed<()> {
        let span = self.expect(Kind::Word, "an instruction, a directive or a label")?;
        let word = span.of(self.syntax.text);
        if self.tokens.accept(Kind::Colon) {
            let index = self.syntax.statements.len().cast_signed() as i64;
            return self.define(span, index);
        } else if word.eq_ignore_ascii_case(b".inputs") {
            self.inputs(span)?;
        } else if word.eq_ignore_ascii_case(b".equ") {
            self.constant()?;
        } else if let Some(opcode) = Opcode::named(word) {
            self.instruction(opcode, span)?;
        } else {
            let kind = if word[0] == b'.' { "directive" } else { "instruction" };
            let cause = format!("unknown {kind} {}", quoted(word));
            return Err(Diagnostic::new(ErrorCode::UnknownOpcode, span, cause).misspelt());
        }
        match self.tokens.next.ends_statement() {
            true => Ok(()),
            false => Err(self.surplus()),
        }
    }

    fn surplus(&self) -> Diagnostic {
        let error = self.unexpected("the end of the statement");
        let before = self.tokens.previous.span;
        match self.syntax.text[before.end()..] {
            [b',' | b' ' | b'\'', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..]
                if is_number(before.of(self.syntax.text)) =>
            {
                error.help("group thousands with `_`, as in `10_000`")
            }
            _ => error,
        }
    }

    fn define(&mut self, span: Span, value: i64) -> Parsed<()> {
        let word = span.of(self.syntax.text);
        if is_number(word) {
            return Err(Diagnostic::syntax(span, format!("{} cannot be a name", quoted(word))));
        } else if let Some(earlier) = self.syntax.names.get(word) {
            let error = Diagnostic::syntax(span, format!("{} is defined twice", quoted(word)));
            return Err(error.related(earlier.span, "first defined here"));
        } else if self.syntax.names.len() == MAX_NAMES {
            return Err(Diagnostic::syntax(span, "a rule has at most 262,144 names"));
        }
        self.syntax.names.insert(word, Name { span, value });
        Ok(())
    }

    fn constant(&mut self) -> Parsed<()> {
        let name = self.expect(Kind::Word, "a name")?;
        self.tokens.accept(Kind::Comma);
        let sum = self.sum(|_| false);
        self.syntax.constants.extend(sum.as_ref().ok());
        let value = sum.and_then(|sum| self.syntax.evaluate(sum));
        // It is defined even if its value is wrong, lest each use be an error too.
        self.define(name, *value.as_ref().unwrap_or(&0)).and(value.map(drop))
    }

    fn inputs(&mut self, directive: Span) -> Parsed<()> {
        if let Some(first) = self.syntax.statements.first() {
            let error = Diagnostic::syntax(directive, "`.inputs` comes before any instruction");
            return Err(error.related(first.span, "the first instruction"));
        }
        while !self.tokens.next.ends_statement() {
            let span = self.expect(Kind::Word, "an input's name")?;
            let (word, kind) = (span.of(self.syntax.text), self.input_kind()?);
            let inputs = &mut self.syntax.inputs;
            let cause = if is_number(word) {
                format!("{} cannot be a name", quoted(word))
            } else if inputs.iter().any(|input| input.name().as_bytes() == word) {
                format!("the input {} is declared twice", quoted(word))
            } else if inputs.len() == MAX_DEPTH {
                "a rule has at most 256 inputs, since that is the depth of the stack".into()
            } else {
                inputs.push(Parameter::new(String::from_utf8_lossy(word).into(), kind));
                self.tokens.accept(Kind::Comma);
                continue;
            };
            return Err(Diagnostic::syntax(span, cause));
        }
        Ok(())
    }

    fn input_kind(&mut self) -> Parsed<InputKind> {
        if !self.tokens.accept(Kind::Colon) {
            return Ok(InputKind::Integer);
        }
        let kind = match &*self.tokens.next.span.of(self.syntax.text).to_ascii_lowercase() {
            b"bytes" => InputKind::Bytes,
            b"int" => InputKind::Integer,
            _ => return Err(self.unexpected("`bytes` or `int`")),
        };
        self.tokens.take();
        Ok(kind)
    }

    fn instruction(&mut self, opcode: Opcode, mnemonic: Span) -> Parsed<()> {
        let (start, takes) = (self.syntax.operands.len(), opcode.entry().takes);
        let (is_bracketed, mut size) = (self.accept_bracket(b"("), None);
        match takes {
            Takes::Nothing => {}
            Takes::Numbers => self.list()?,
            Takes::Hex => {
                let digits = self.expect(Kind::Word, "64 hex digits")?;
                self.syntax.operands.push(digits);
            }
            Takes::Number | Takes::Target => {
                let sum = self.sum(|_| false)?;
                self.syntax.operands.push(sum);
            }
        }
        if is_bracketed && !self.accept_bracket(b")") {
            return Err(self.unexpected("`)`"));
        }
        if is_bracketed && takes == Takes::Numbers && self.syntax.operands.len() == start + 1 {
            size = self.syntax.operands.pop();
            self.tokens.accept(Kind::Comma);
            if !self.tokens.next.ends_statement() {
                self.list()?;
            }
        }
        let span = mnemonic.through(self.tokens.previous.span);
        let operands = start..self.syntax.operands.len();
        self.syntax.statements.push(Statement { opcode, span, operands, size });
        if takes == Takes::Nothing && !self.tokens.next.ends_statement() {
            let help = format!("`{}` takes no operand", opcode.entry().name);
            return Err(self.unexpected("the end of the statement").help(help));
        }
        Ok(())
    }

    fn list(&mut self) -> Parsed<()> {
        loop {
            let sum = self.sum(is_number)?;
            self.syntax.operands.push(sum);
            self.tokens.accept(Kind::Comma);
            if self.tokens.next.ends_statement() || self.tokens.next.kind == Kind::Stray {
                return Ok(());
            }
        }
    }

    fn sum(&mut self, stands_alone: impl Fn(&[u8]) -> bool) -> Parsed<Span> {
        self.tokens
            .sum(|_| false, stands_alone)
            .ok_or_else(|| self.unexpected("a number or a name"))
    }

    /// Round brackets mean nothing in other source, so they have no kind of token.
    fn accept_bracket(&mut self, bracket: &[u8]) -> bool {
        self.tokens.next.span.of(self.syntax.text) == bracket && self.tokens.accept(Kind::Stray)
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<Span> {
        let span = self.tokens.next.span;
        if self.tokens.accept(kind) { Ok(span) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        self.tokens.next.unexpected(self.syntax.text, expected)
    }
}
