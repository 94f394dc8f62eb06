//! Labels and `.equ` names.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::RandomState;
use hashbrown::hash_table::{Entry, HashTable};

use super::expression::{self, Evaluated, Failure, Value};
use super::{keyword, operands};
use crate::source::{Diagnostic, Diagnostics, Span, quoted, terms};
use crate::sys::allocation::{push, with_capacity};
use crate::{Error, Result};

/// About the most names whose table needs no prefetching.
const FITS_IN_CACHE: usize = 4096;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    /// A label, and the address that it would have if there were no padding.
    Unplaced(u32),
    Label {
        address: u32,
        unpadded: u32,
    },
    /// An `.equ`, and its sum.
    Pending(Span),
    /// An `.equ` that waits for the names in its sum.
    Resolving,
    Constant(Value),
    Failed,
}

struct Symbol {
    name: Span,
    meaning: Meaning,
}

/// The names in order of definition. They stay in the text.
pub(super) struct Symbols<'a> {
    text: &'a [u8],
    symbols: Vec<Symbol>,
    /// The `.equ` names and their sums, so that they can be worked out again when labels move.
    sums: Vec<(u32, Span)>,
    index: HashTable<u32>,
    /// Seeded at random, so that source cannot choose names that collide.
    hasher: RandomState,
    /// The name that was found last.
    recent: Cell<usize>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        let (symbols, sums, index, hasher, recent) = Default::default();
        Self { text, symbols, sums, index, hasher, recent }
    }

    pub(super) fn len(&self) -> usize {
        self.symbols.len()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a [u8]> {
        self.symbols.iter().map(|symbol| symbol.name.of(self.text))
    }

    pub(super) fn define(&mut self, name: Span, meaning: Meaning) -> Result<()> {
        if let Meaning::Pending(sum) = meaning {
            push(&mut self.sums, (super::narrow(self.symbols.len()), sum))?;
        }
        push(&mut self.symbols, Symbol { name, meaning })
    }

    /// Makes the names findable. Done at once, the table never grows and its cache misses overlap.
    pub(super) fn index(&mut self, errors: &mut Diagnostics) -> Result<()> {
        let Self { text, symbols, index, hasher, .. } = self;
        let name_of = |id: &u32| symbols[*id as usize].name.of(text);
        let hash_of = |id: &u32| hasher.hash_one(name_of(id));
        let size = symbols.len() * size_of::<u32>();
        index.try_reserve(symbols.len(), hash_of).map_err(|_| Error::out_of_memory(size))?;
        for (id, symbol) in (0..).zip(symbols.iter()) {
            match index.entry(hash_of(&id), |other| name_of(other) == name_of(&id), hash_of) {
                Entry::Vacant(entry) => drop(entry.insert(id)),
                Entry::Occupied(first) if errors.has_room_at(symbol.name) => {
                    let cause = format!("{} is defined twice", quoted(name_of(&id)));
                    let first = symbols[*first.get() as usize].name;
                    errors.add(
                        Diagnostic::syntax(symbol.name, cause)
                            .related(first, "it was first defined"),
                    );
                }
                Entry::Occupied(_) => {}
            }
        }
        Ok(())
    }

    /// Names tend to be used in the order of their definitions, so the last one's neighbours are
    /// tried first: unlike a large table, they are in the cache. That needs names to be unique.
    pub(super) fn find(&self, name: Span) -> Option<usize> {
        let is_named = |&id: &usize| {
            self.symbols.get(id).is_some_and(|it| it.name.of(self.text) == name.of(self.text))
        };
        let recent = self.recent.get();
        let near = [recent + 1, recent, recent.wrapping_sub(1)].into_iter().find(is_named);
        let unique = self.index.len() == self.symbols.len();
        let id = near.filter(|_| unique).or_else(|| self.look_up(name))?;
        self.recent.set(id);
        Some(id)
    }

    fn look_up(&self, name: Span) -> Option<usize> {
        let name = name.of(self.text);
        let matches = |&id: &u32| self.symbols[id as usize].name.of(self.text) == name;
        self.index.find(self.hasher.hash_one(name), matches).map(|&id| id as usize)
    }

    /// Brings the names in `sums` into the cache. Side by side, their misses overlap.
    pub(super) fn prefetch(&self, sums: impl Iterator<Item = Span>) {
        if self.len() < FITS_IN_CACHE {
            return;
        }
        let terms = sums.flat_map(|sum| terms(self.text, sum)).map(|term| term.span);
        let names = terms.filter(|term| !self.text[term.start()].is_ascii_digit());
        let hashes: Vec<_> = names
            .take(FITS_IN_CACHE)
            .map(|name| self.hasher.hash_one(name.of(self.text)))
            .collect();
        let ids: Vec<_> = hashes
            .into_iter()
            .filter_map(|hash| self.index.find(hash, |_| true).copied())
            .collect();
        let starts: Vec<_> =
            ids.into_iter().map(|id| self.symbols[id as usize].name.start()).collect();
        black_box(starts.into_iter().fold(0, |bits, start| bits ^ self.text[start]));
    }

    /// Moves the labels among these definitions past the `padding` that is before them.
    pub(super) fn place(&mut self, definitions: std::ops::Range<usize>, padding: u32) {
        for symbol in &mut self.symbols[definitions] {
            if let Meaning::Unplaced(unpadded) = symbol.meaning {
                symbol.meaning = Meaning::Label { address: unpadded + padding, unpadded };
            }
        }
    }

    /// Forgets where the labels were placed, and all that was worked out from that.
    pub(super) fn unplace(&mut self) {
        for symbol in &mut self.symbols {
            if let Meaning::Label { unpadded, .. } = symbol.meaning {
                symbol.meaning = Meaning::Unplaced(unpadded);
            }
        }
        for &(id, sum) in &self.sums {
            self.symbols[id as usize].meaning = Meaning::Pending(sum);
        }
    }

    /// The address of the label whose name is all of `span`.
    pub(super) fn label(&self, span: Span) -> Option<u32> {
        self.address_of(self.find(span)?)
    }

    /// The address of the name that [`find`](Self::find) gave, if it is a label.
    pub(super) fn address_of(&self, id: usize) -> Option<u32> {
        match self.symbols[id].meaning {
            Meaning::Label { address, .. } => Some(address),
            _ => None,
        }
    }

    /// The value of `sum`, whose names must be resolved.
    pub(super) fn evaluate(&self, sum: Span) -> Evaluated<Value> {
        expression::evaluate(self.text, sum, |name| self.value_of(name))
    }

    fn value_of(&self, name: Span) -> Evaluated<Value> {
        let word = name.of(self.text);
        let Some(id) = self.find(name) else {
            return keyword::special_float(word)
                .map(Value::Float)
                .ok_or_else(|| self.unknown(name).into());
        };
        let error = match self.symbols[id].meaning {
            Meaning::Label { address, .. } => return Ok(Value::Address(address.into())),
            Meaning::Constant(value) => return Ok(value),
            Meaning::Failed => return Err(Failure::Inherited),
            Meaning::Unplaced(_) => {
                let cause =
                    format!("the size of padding depends on {}, which is after it", quoted(word));
                Diagnostic::syntax(name, cause)
                    .help("`.zero` and `.align` can use only earlier labels")
            }
            Meaning::Pending(_) | Meaning::Resolving => {
                let cause = format!("{} is defined in terms of itself", quoted(word));
                Diagnostic::syntax(self.symbols[id].name, cause).related(name, "the circle closes")
            }
        };
        Err(error.into())
    }

    fn unknown(&self, name: Span) -> Diagnostic {
        let word = name.of(self.text);
        operands::no_such_register(self.text, name).unwrap_or_else(|| match word {
            [b'0'..=b'9', ..] => {
                Diagnostic::syntax(name, format!("{} is not a number", quoted(word)))
                    .help("numbers look like 42, 1_000, 0x2A, 0o52, 0b101010 or 1.5e3")
            }
            _ => Diagnostic::syntax(name, format!("unknown name {}", quoted(word)))
                .help("define it as a label or with `.equ`")
                .misspelt(),
        })
    }

    /// Works out the `.equ` names that `sum` needs.
    pub(super) fn resolve_for(&mut self, sum: Span, errors: &mut Diagnostics) -> Result<()> {
        for term in terms(self.text, sum) {
            if let Some(id) = self.find(term.span) {
                self.resolve(id, errors)?;
            }
        }
        Ok(())
    }

    /// Works out every `.equ`, used or not.
    pub(super) fn resolve_all(&mut self, errors: &mut Diagnostics) -> Result<()> {
        (0..self.len()).try_for_each(|id| self.resolve(id, errors))
    }

    /// A depth-first search with a stack of its own, since a chain may be a million names long.
    fn resolve(&mut self, id: usize, errors: &mut Diagnostics) -> Result<()> {
        let mut waiting = Vec::new();
        let mut current = self.begin(id);
        while let Some(mut visit) = current {
            let needed = terms(self.text, visit.unseen).find_map(|term| {
                visit.unseen = Span::new(term.span.end(), visit.sum.end());
                self.find(term.span).and_then(|id| self.begin(id))
            });
            if needed.is_some() {
                push(&mut waiting, visit)?;
            } else {
                let value = self.evaluate(visit.sum).map_err(|failure| failure.report(errors));
                self.symbols[visit.id].meaning = value.map_or(Meaning::Failed, Meaning::Constant);
            }
            current = needed.or_else(|| waiting.pop());
        }
        Ok(())
    }

    fn begin(&mut self, id: usize) -> Option<Visit> {
        let Meaning::Pending(sum) = self.symbols[id].meaning else { return None };
        self.symbols[id].meaning = Meaning::Resolving;
        Some(Visit { id, sum, unseen: sum })
    }

    /// The `.equ` names and their values.
    pub(super) fn constants(&self) -> Result<Vec<(Span, Value)>> {
        let mut constants = with_capacity(self.sums.len())?;
        for &(id, _) in &self.sums {
            if let Symbol { name, meaning: Meaning::Constant(value) } = self.symbols[id as usize] {
                constants.push((name, value));
            }
        }
        Ok(constants)
    }

    /// The labels, in the form that `Assembly` holds them.
    pub(super) fn into_labels(self) -> Result<(String, Vec<(u32, u32)>)> {
        drop(self.index);
        let all = self.symbols.iter().filter_map(|symbol| match symbol.meaning {
            Meaning::Label { address, .. } => Some((symbol.name.of(self.text), address)),
            _ => None,
        });
        let mut names = with_capacity(all.clone().map(|(name, _)| name.len()).sum())?;
        let mut labels = with_capacity(all.clone().count())?;
        for (name, address) in all {
            names.extend_from_slice(name);
            labels.push((super::narrow(names.len()), address));
        }
        Ok((String::from_utf8(names).expect("words are made of whole characters"), labels))
    }
}

/// An `.equ` that is being resolved.
#[derive(Clone, Copy)]
struct Visit {
    id: usize,
    sum: Span,
    /// The terms that have not been searched for other such names.
    unseen: Span,
}
