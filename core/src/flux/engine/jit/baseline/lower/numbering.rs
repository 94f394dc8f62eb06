//! Which values within one block are equal, so that a word need not be loaded twice and two shifts
//! can make a rotation.

use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::{Home, Operator, Value};
use crate::flux::isa::register::COUNT;

const REMEMBERED_WORDS: usize = 8;

/// The result with this number plus an offset, wrapping. Number 0 is the constant 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Number {
    result: u32,
    offset: i32,
}

/// A word of memory whose contents are known.
#[derive(Clone, Copy)]
pub struct Word {
    address: Number,
    pub contents: Number,
    pub range: Interval,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shifted {
    pub source: Number,
    pub operator: Operator,
    pub by: i32,
}

#[derive(Clone)]
pub struct Numbering {
    homes: [Number; COUNT],
    /// For each home, the shift by a constant that it holds the result of.
    pub shifts: [Option<Shifted>; COUNT],
    words: [Option<Word>; REMEMBERED_WORDS],
    next_word: usize,
    results: u32,
}

impl Number {
    pub fn as_constant(self) -> Option<i32> {
        (self.result == 0).then_some(self.offset)
    }
}

impl Numbering {
    pub fn new() -> Self {
        Self {
            homes: std::array::from_fn(|home| Number { result: home as u32 + 1, offset: 0 }),
            shifts: [None; COUNT],
            words: [None; REMEMBERED_WORDS],
            next_word: 0,
            results: COUNT as u32,
        }
    }

    /// The value is a constant, or is based on the home of an integer register.
    pub fn of(&self, value: Value) -> Number {
        let zero = Number { result: 0, offset: 0 };
        let base = value.home.map_or(zero, |home| self.homes[usize::from(home)]);
        Number { offset: base.offset.wrapping_add(value.offset), ..base }
    }

    /// The number as a value that is based on this home, if it can be.
    pub fn based_on(&self, home: Home, number: Number) -> Option<Value> {
        let held = self.homes[usize::from(home)];
        (held.result == number.result)
            .then(|| Value::of(home).plus(number.offset.wrapping_sub(held.offset)))
    }

    /// The home now holds this number, or else a new result.
    pub fn written(&mut self, home: Home, number: Option<Number>) {
        self.results += 1;
        self.homes[usize::from(home)] =
            number.unwrap_or(Number { result: self.results, offset: 0 });
        self.shifts[usize::from(home)] = None;
    }

    pub fn word_at(&self, address: Number) -> Option<Word> {
        self.words.into_iter().flatten().find(|word| word.address == address)
    }

    pub fn remember(&mut self, address: Number, contents: Number, range: Interval) {
        self.words[self.next_word] = Some(Word { address, contents, range });
        self.next_word = (self.next_word + 1) % REMEMBERED_WORDS;
    }

    /// Forgets the words that a store might change.
    pub fn stored(&mut self, address: Number, size: usize) {
        for word in &mut self.words {
            *word = word.filter(|Word { address: known, .. }| {
                let distance = known.offset.wrapping_sub(address.offset);
                known.result == address.result && !(-3..size as i32).contains(&distance)
            });
        }
    }
}
