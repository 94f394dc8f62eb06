//! Session types, from text to the states that a monitor goes through.

pub mod monitor;

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::messaging::MAX_AGENT_ID;
use crate::source::quoted;
use crate::{Error, ErrorCode, Result, word};

const MAX_SIZE: usize = 1 << 20;
/// Of choices, and of loops.
const MAX_DEPTH: usize = 100;
const KEYWORDS: [&str; 5] = ["end", "loop", "send", "recv", "any"];
/// The state that follows the last action.
pub const END: usize = usize::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Send,
    Receive,
}

#[derive(Debug)]
pub struct Action {
    pub direction: Direction,
    /// None for anyone.
    pub peer: Option<i32>,
    pub next: Next,
}

#[derive(Debug)]
pub enum Next {
    Always(usize),
    ByValue(BTreeMap<i32, usize>),
}

/// A state is an action's index, or [`END`].
#[derive(Debug)]
pub struct Protocol {
    pub text: Box<str>,
    pub actions: Vec<Action>,
    pub start: usize,
}

impl Protocol {
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > MAX_SIZE {
            return Err(Error::new(
                ErrorCode::InvalidFormat,
                "Invalid protocol: it exceeds the limit of 1 MiB",
            ));
        }
        let body = text.trim_start_matches('\u{FEFF}');
        let mut parser = Parser { text: body, token: 0..0, actions: Vec::new(), loops: Vec::new() };
        let start = parser.session()?;
        match parser.next() {
            "" => Ok(Self { text: text.into(), actions: parser.actions, start }),
            _ => Err(parser.expected("nothing more")),
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    /// The latest.
    token: std::ops::Range<usize>,
    actions: Vec<Action>,
    /// Those around this place, each with the state at which it starts.
    loops: Vec<(&'a str, usize)>,
}

/// A choice whose `}` is still to come.
struct Choice {
    action: usize,
    /// The first state of the sequence that it ends, and the number of loops around that.
    first: usize,
    outer_loops: usize,
    branches: BTreeMap<i32, usize>,
    /// That of the branch that is being read.
    value: i32,
}

enum Sequence {
    /// With its first state.
    Complete(usize),
    EndsInChoice(Choice),
}

impl<'a> Parser<'a> {
    /// A word, a number or one other character; or nothing at the end. `#` starts a comment.
    fn next(&mut self) -> &'a str {
        let mut rest = self.text[self.token.end..].trim_start();
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|it| it != '\n' && it != '\r').trim_start();
        }
        let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
        let first = rest.chars().next();
        let mut after = &rest[first.map_or(0, char::len_utf8)..];
        if first.is_some_and(|it| is_in_word(it) || it == '-' || it == '+') {
            after = after.trim_start_matches(is_in_word);
        }
        self.token = self.text.len() - rest.len()..self.text.len() - after.len();
        &self.text[self.token.clone()]
    }

    fn error(&self, cause: impl Display) -> Error {
        let before = &self.text[..self.token.start];
        let line = before.matches('\n').count() + 1;
        let column = before.rsplit('\n').next().unwrap_or("").chars().count() + 1;
        let message = format!("Invalid protocol at line {line}, column {column}: {cause}");
        Error::new(ErrorCode::InvalidFormat, message).at_line(line.try_into().ok())
    }

    fn expected(&self, wanted: &str) -> Error {
        match &self.text[self.token.clone()] {
            "" => self.error(format_args!("expected {wanted}, but the text has ended")),
            found => self.error(format_args!("expected {wanted}, found {}", quoted(found))),
        }
    }

    fn require(&mut self, token: &str) -> Result<()> {
        if self.next() == token { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Gives its first state. It does not recurse, since the host's stack may be small.
    fn session(&mut self) -> Result<usize> {
        let mut open = Vec::new();
        let mut sequence = self.sequence()?;
        loop {
            let mut choice = match sequence {
                Sequence::EndsInChoice(_) if open.len() == MAX_DEPTH => {
                    let cause = format_args!("choices are nested more than {MAX_DEPTH} deep");
                    return Err(self.error(cause));
                }
                Sequence::EndsInChoice(choice) => choice,
                Sequence::Complete(state) => {
                    let Some(mut choice): Option<Choice> = open.pop() else { return Ok(state) };
                    choice.branches.insert(choice.value, state);
                    match self.next() {
                        "," => choice,
                        "}" => {
                            self.actions[choice.action].next = Next::ByValue(choice.branches);
                            self.loops.truncate(choice.outer_loops);
                            sequence = Sequence::Complete(choice.first);
                            continue;
                        }
                        _ => return Err(self.expected("`,` or `}`")),
                    }
                }
            };
            self.open_branch(&mut choice)?;
            open.push(choice);
            sequence = self.sequence()?;
        }
    }

    /// Reads actions until they end, or up to a choice's `{`.
    fn sequence(&mut self) -> Result<Sequence> {
        let (first, outer_loops) = (self.actions.len(), self.loops.len());
        // The action whose successor is being read.
        let mut previous: Option<usize> = None;
        let last = loop {
            let here = self.actions.len();
            let direction = match self.next() {
                "end"
                    if self.loops[outer_loops..]
                        .last()
                        .is_some_and(|&(_, start)| start == here) =>
                {
                    return Err(self.error("this loop has no action"));
                }
                "end" => break END,
                "loop" => {
                    self.open_loop()?;
                    continue;
                }
                "send" => Direction::Send,
                "recv" => Direction::Receive,
                name if is_name(name) => break self.repeat(name)?,
                _ => return Err(self.expected("`send`, `recv`, `loop`, `end` or a loop's name")),
            };
            let peer = self.peer()?;
            self.actions.push(Action { direction, peer, next: Next::Always(here + 1) });
            previous = Some(here);
            match self.next() {
                "." => {}
                "{" => {
                    let branches = BTreeMap::new();
                    let choice = Choice { action: here, first, outer_loops, branches, value: 0 };
                    return Ok(Sequence::EndsInChoice(choice));
                }
                _ => return Err(self.expected("`.` or `{`")),
            }
        };
        self.loops.truncate(outer_loops);
        let Some(action) = previous else { return Ok(Sequence::Complete(last)) };
        self.actions[action].next = Next::Always(last);
        Ok(Sequence::Complete(first))
    }

    fn open_loop(&mut self) -> Result<()> {
        if self.loops.len() == MAX_DEPTH {
            return Err(self.error(format_args!("loops are nested more than {MAX_DEPTH} deep")));
        }
        let name = Some(self.next()).filter(|name| is_name(name));
        self.loops
            .push((name.ok_or_else(|| self.expected("a name for the loop"))?, self.actions.len()));
        self.require(".")
    }

    fn repeat(&self, name: &str) -> Result<usize> {
        let found = self.loops.iter().rfind(|(other, _)| *other == name);
        let Some(&(_, start)) = found else {
            return Err(
                self.error(format_args!("{} is the name of no loop around it", quoted(name)))
            );
        };
        match self.loops.last() {
            Some(&(_, innermost)) if innermost == self.actions.len() => {
                Err(self.error("this loop has no action"))
            }
            _ => Ok(start),
        }
    }

    fn peer(&mut self) -> Result<Option<i32>> {
        let token = self.next();
        let id = integer(token).filter(|id| (0..=MAX_AGENT_ID.into()).contains(id));
        match id.map(word) {
            Some(Ok(id)) => Ok(Some(id)),
            _ if token == "any" => Ok(None),
            _ => Err(self.expected(&format!("an agent's id, from 0 to {MAX_AGENT_ID}, or `any`"))),
        }
    }

    /// Reads up to the session of a choice's next branch.
    fn open_branch(&mut self, choice: &mut Choice) -> Result<()> {
        let value = integer(self.next()).and_then(|value| word(value).ok());
        let value = value.ok_or_else(|| self.expected("an integer of 32 bits"))?;
        if choice.branches.contains_key(&value) {
            return Err(self.error(format_args!("this choice has a branch for {value} already")));
        }
        choice.value = value;
        self.require(":")
    }
}

fn is_name(token: &str) -> bool {
    token.starts_with(|it: char| it.is_alphabetic() || it == '_') && !KEYWORDS.contains(&token)
}

fn integer(token: &str) -> Option<i64> {
    match token.split_once("0x") {
        Some((sign @ ("" | "-" | "+"), digits)) => {
            i64::from_str_radix(&[sign, digits].concat(), 16).ok()
        }
        _ => token.parse().ok(),
    }
}
