//! Tokens to statements. Values stay as places in the text, for `expression` to work out.

use super::keyword::{self, Datum, Keyword, Padding};
use super::operands::{Argument, Arguments, Statement};
use crate::ErrorCode;
use crate::flux::isa::Opcode;
use crate::source::literal::{self, is_number};
use crate::source::{Diagnostic, Kind, Parsed, Span, Tokens, quoted};

pub(super) enum Item {
    Label(Span),
    /// The name is defined even if its value is wrong, lest each use of it be an error too.
    Equ {
        name: Span,
        value: Parsed<Span>,
    },
    Instruction(Statement),
    /// One value of a list.
    Datum(Datum, Span),
    Ascii {
        text: Span,
        size: usize,
    },
    Padding(Padding, Span),
}

impl Item {
    /// The sum that the item's last bytes come from, which is where names are used.
    pub(super) fn last_sum(&self) -> Option<Span> {
        match *self {
            Self::Instruction(ref statement) => {
                let mut values = statement.arguments.iter().filter(|it| it.register.is_none());
                values.rfind(|it| !it.span.is_empty()).map(|it| it.span)
            }
            Self::Datum(_, sum) => Some(sum),
            _ => None,
        }
    }

    /// The item's place and the bytes that it takes, if its syntax alone tells how many.
    pub(super) fn extent(&self) -> Option<(Span, usize)> {
        match *self {
            Self::Instruction(ref statement) => Some((statement.span, statement.opcode.size())),
            Self::Datum(datum, value) => Some((value, datum.size())),
            Self::Ascii { text, size } => Some((text, size)),
            Self::Label(_) | Self::Equ { .. } | Self::Padding(..) => None,
        }
    }
}

/// Yields the items in order. After an error it goes on with the next statement.
pub(super) struct Parser<'a> {
    text: &'a [u8],
    tokens: Tokens<'a>,
    /// The kind of the list of data that is being read.
    list: Option<Datum>,
}

impl Iterator for Parser<'_> {
    type Item = Parsed<Item>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = match self.list {
            Some(datum) => self.datum(datum),
            None if self.tokens.find_statement() => self.statement(),
            None => return None,
        };
        if matches!(item, Err(_) | Ok(Item::Equ { value: Err(_), .. })) {
            self.list = None;
            self.tokens.skip_statement();
        }
        Some(item)
    }
}

impl<'a> Parser<'a> {
    /// Reads `span` of `text`.
    pub(super) fn new(text: &'a [u8], span: Span) -> Self {
        Self { text, tokens: Tokens::new(text, span), list: None }
    }

    fn statement(&mut self) -> Parsed<Item> {
        let word = self.expect(Kind::Word, "an instruction, a directive or a label")?;
        if self.tokens.accept(Kind::Colon) {
            return self.name(word).map(Item::Label);
        }
        match keyword::find(word.of(self.text)) {
            Some(Keyword::Instruction(opcode)) => self.instruction(opcode, word),
            Some(Keyword::Data(datum)) => self.datum(datum),
            Some(Keyword::Padding(padding)) => Ok(Item::Padding(padding, self.last_value()?)),
            Some(Keyword::Ascii) => self.ascii(),
            Some(Keyword::Equ) => self.equ(),
            None if self.tokens.next.kind == Kind::Stray && !self.tokens.next.spaced => {
                Err(self.unexpected("the end of the word"))
            }
            None => Err(self.unknown_keyword(word)),
        }
    }

    fn unknown_keyword(&self, word: Span) -> Diagnostic {
        let kind = if self.text[word.start()] == b'.' { "directive" } else { "instruction" };
        let cause = format!("unknown {kind} {}", quoted(word.of(self.text)));
        let error = Diagnostic::new(ErrorCode::UnknownOpcode, word, cause).misspelt();
        if self.tokens.next.ends_statement() && kind == "instruction" {
            error.help("if it is a label, write `:` after it")
        } else {
            error
        }
    }

    fn name(&self, word: Span) -> Parsed<Span> {
        if keyword::register(word.of(self.text)).is_none() {
            return Ok(word);
        }
        let cause = format!("{} is a register, and cannot be a name", quoted(word.of(self.text)));
        Err(Diagnostic::syntax(word, cause).help("choose another name"))
    }

    fn equ(&mut self) -> Parsed<Item> {
        let name = self.expect(Kind::Word, "a name").and_then(|word| self.name(word))?;
        if literal::number(name.of(self.text)).is_some() {
            return Err(self.tokens.previous.unexpected(self.text, "a name"));
        }
        self.tokens.accept(Kind::Comma);
        let value = self.last_value().map_err(|error| match self.tokens.next.span.of(self.text) {
            b"=" => error.help("the form is `.equ NAME, value`"),
            _ => error,
        });
        Ok(Item::Equ { name, value })
    }

    fn ascii(&mut self) -> Parsed<Item> {
        let text = self.expect(Kind::Text, "text between double quotation marks")?;
        let mut size = 0;
        literal::bytes(self.text, text, |bytes| size += bytes.len())?;
        self.finish()?;
        Ok(Item::Ascii { text, size })
    }

    fn datum(&mut self, datum: Datum) -> Parsed<Item> {
        let value = self.value(|word| {
            is_number(word) || datum == Datum::Float && keyword::special_float(word).is_some()
        })?;
        self.tokens.accept(Kind::Comma);
        self.list = (!self.tokens.next.ends_statement()).then_some(datum);
        Ok(Item::Datum(datum, value))
    }

    fn instruction(&mut self, opcode: Opcode, mnemonic: Span) -> Parsed<Item> {
        let mut arguments = Arguments::new(opcode);
        let mut span = mnemonic;
        loop {
            while self.tokens.accept(Kind::Comma) {}
            if self.tokens.next.ends_statement() {
                break;
            }
            if self.tokens.next.kind == Kind::OpenBracket {
                self.memory_operand(&mut arguments)?;
            } else {
                arguments.push(self.argument()?)?;
            }
            span = span.through(self.tokens.previous.span);
        }
        let comment = (self.tokens.next.kind == Kind::Comment).then_some(self.tokens.next.span);
        arguments.into_statement(self.text, span, comment).map(Item::Instruction)
    }

    fn argument(&mut self) -> Parsed<Argument> {
        match self.register() {
            Some(number) => Ok(Argument { span: self.tokens.take().span, register: Some(number) }),
            None => self.value(is_number).map(Argument::value),
        }
    }

    fn memory_operand(&mut self, arguments: &mut Arguments) -> Parsed<()> {
        arguments.expect_memory(self.tokens.take().span)?;
        let base = match self.tokens.next.kind {
            Kind::Word => Argument { register: self.register(), span: self.tokens.take().span },
            _ => return Err(self.unexpected("a register")),
        };
        self.tokens.accept(Kind::Comma);
        let offset = match self.tokens.next.kind {
            Kind::CloseBracket => Span::default(),
            _ if self.tokens.next.ends_statement() => return Err(self.unexpected("`]`")),
            _ => self.value(|_| false)?,
        };
        self.expect(Kind::CloseBracket, "`]`")?;
        arguments.push(base)?;
        arguments.push(Argument::value(offset))
    }

    fn value(&mut self, stands_alone: impl Fn(&[u8]) -> bool) -> Parsed<Span> {
        let sum = self.tokens.sum(|word| keyword::register(word).is_some(), stands_alone);
        sum.ok_or_else(|| self.unexpected("a number or a name"))
    }

    fn last_value(&mut self) -> Parsed<Span> {
        let value = self.value(|_| false)?;
        self.finish().map(|()| value)
    }

    fn finish(&mut self) -> Parsed<()> {
        self.tokens.accept(Kind::Comma);
        match self.tokens.next.ends_statement() {
            true => Ok(()),
            false => Err(self.unexpected("the end of the statement")),
        }
    }

    fn register(&self) -> Option<u8> {
        keyword::register(self.tokens.next.span.of(self.text))
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let error = self.tokens.next.unexpected(self.text, expected);
        if self.register().is_some() {
            return error.help("a register cannot stand here");
        }
        super::operands::explain_hash(error, self.tokens.next.span.of(self.text))
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<Span> {
        if self.tokens.accept(kind) {
            Ok(self.tokens.previous.span)
        } else {
            Err(self.unexpected(expected))
        }
    }
}
