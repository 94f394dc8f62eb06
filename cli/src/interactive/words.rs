//! The words of a command.

use std::fmt::Display;

use flux_vm_core::{Program, Vm, printable};

use crate::failure::{Failure, Result};
use crate::options::{self, Register};

const MAX_QUOTED: usize = 40;

/// A command's name, the other ways to write it, its operands, and what it does.
pub struct Entry(pub &'static str, pub &'static [&'static str], pub &'static str, pub &'static str);

impl Entry {
    pub fn find(commands: &'static [Self], word: &str) -> Option<&'static Self> {
        let is_named = |name: &&str| name.eq_ignore_ascii_case(word);
        commands.iter().find(|Self(name, others, ..)| is_named(name) || others.iter().any(is_named))
    }

    pub fn names(commands: &[Self]) -> Vec<&'static str> {
        commands.iter().map(|command| command.0).collect()
    }

    pub fn help(&self) -> String {
        let Self(name, others, operands, effect) = self;
        let names = [&[*name], *others].concat().join(", ");
        format!("  {:<34}{effect}", format!("{names} {operands}"))
    }

    /// The operands in `text`, of which there are at most `N`.
    pub fn operands<'a, const N: usize>(&self, text: &'a str) -> Result<[Option<&'a str>; N]> {
        let mut words = text.split_whitespace().take_while(|word| !is_comment(word));
        let operands = std::array::from_fn(|_| words.next());
        if words.next().is_some() { Err(self.usage()) } else { Ok(operands) }
    }

    pub fn usage(&self) -> Failure {
        Failure::usage(format!("Write `{}`", format!("{} {}", self.0, self.2).trim_end()))
    }
}

pub fn is_comment(text: &str) -> bool {
    text.starts_with('#') || text.starts_with("//")
}

/// The first word, and the rest.
pub fn split(line: &str) -> (&str, &str) {
    line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()))
}

pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(MAX_QUOTED)];
    format!("`{}{}`", printable(shown), if shown.len() < text.len() { "..." } else { "" })
}

pub fn not_a(text: &str, expected: impl Display) -> Failure {
    Failure::usage(format!("{} is not {expected}", quoted(text)))
}

/// A number from 1 to `limit`.
pub fn count(text: &str, limit: i64) -> Result<i64> {
    count_in(text, limit, &Program::default())
}

/// As [`count`], where the number may be one of the program's names.
pub fn count_in(text: &str, limit: i64, program: &Program) -> Result<i64> {
    let count = text.parse().ok().or_else(|| options::integer(text, program).map(i64::from));
    let count = count.filter(|count| (1..=limit).contains(count));
    count.ok_or_else(|| match limit {
        i64::MAX => not_a(text, "a count above 0"),
        _ => not_a(text, format_args!("a count from 1 to {limit}")),
    })
}

/// A number, a label or an integer register's value, or a sum such as `table+8`.
pub fn value(text: &str, vm: &Vm, program: &Program) -> Result<i64> {
    let term = |text: &str| match Register::named(text) {
        Some(Register::Integer(number)) => vm.gp(number).ok().map(i64::from),
        Some(Register::Pc) => vm.pc().ok(),
        _ => options::integer(text, program).map(i64::from),
    };
    let sum = || {
        let (base, offset) = text.split_at(text.rfind(['+', '-'])?);
        Some(term(base)? + term(offset.trim_start_matches('+'))?)
    };
    let value = term(text).or_else(sum);
    value.ok_or_else(|| not_a(text, "a number of 32 bits, a label or an integer register"))
}

/// Bytes in hexadecimal, apart or run together.
pub fn hex(text: &str) -> Result<Vec<u8>> {
    let words = text.split(|it: char| it.is_whitespace() || it == ',').filter(|it| !it.is_empty());
    let mut bytes = Vec::new();
    for word in words.take_while(|word| !is_comment(word)) {
        let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
        let digits: Option<Vec<_>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
        let is_whole = |count: usize| count == 1 || count > 0 && count.is_multiple_of(2);
        let digits = digits.filter(|digits| is_whole(digits.len()));
        let digits = digits.ok_or_else(|| not_a(word, "hexadecimal bytes, such as 28 00 07 00"))?;
        let byte = |pair: &[u32]| pair.iter().fold(0, |byte, digit| 16 * byte + digit);
        bytes.extend(digits.chunks(2).map(|pair| byte(pair).to_le_bytes()[0]));
    }
    Ok(bytes)
}
