//! The values of `.equ` names, kept beyond the source that defined them.

use std::collections::{BTreeMap, BTreeSet};

use super::expression::Value;
use super::parser::{Item, Parser};
use crate::source::{Kind, Lexer, Span};

/// Each name, with its value as source writes it.
pub(crate) type Constants = BTreeMap<String, String>;

/// Each name's place in the source, with its value.
pub(crate) struct Definitions(pub(super) Vec<(Span, Value)>);

impl Definitions {
    pub(crate) fn into_constants(self, text: &[u8]) -> Constants {
        let written = |value| match value {
            // Without its sign, this number is too large to be read.
            Value::Number(i64::MIN) | Value::Address(i64::MIN) => format!("{} - 1", -i64::MAX),
            Value::Number(value) | Value::Address(value) => value.to_string(),
            Value::Float(value) => format!("{value:?}"),
        };
        let name = |span: Span| String::from_utf8_lossy(span.of(text)).into_owned();
        self.0.into_iter().map(|(span, value)| (name(span), written(value))).collect()
    }
}

/// `text`, and below it an `.equ` for each of `known` that it uses and does not define. Its own
/// lines and columns stay as they are.
pub(crate) fn complete(text: &[u8], known: &Constants) -> Vec<u8> {
    let (all, mut completed) = (Span::new(0, text.len()), text.to_vec());
    if known.is_empty() {
        return completed;
    }
    let defined = Parser::new(text, all).filter_map(|item| match item {
        Ok(Item::Label(name) | Item::Equ { name, .. }) => Some(name.of(text)),
        _ => None,
    });
    let mut defined = BTreeSet::from_iter(defined);
    let mut lexer = Lexer::new(text, all);
    for token in std::iter::repeat_with(|| lexer.token()).take_while(|it| it.kind != Kind::End) {
        let word = token.span.of(text);
        if let Some((name, value)) =
            str::from_utf8(word).ok().and_then(|it| known.get_key_value(it))
            && defined.insert(word)
        {
            completed.extend(format!("\n.equ {name}, {value}").bytes());
        }
    }
    completed
}
