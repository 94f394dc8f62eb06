//! The rows of a JSON Lines file. Numbers are taken as text, so that none passes through a float.

use std::fmt;

use flux_vm_core::constraint::{InputKind, Parameter};
use serde_core::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cell::{Notation, Parsed, is_blank};
use super::checker::Checker;
use super::names;
use super::text::{TOO_LONG, Text};
use crate::failure::Result;

pub fn check(text: &mut Text, checker: &mut Checker) -> Result {
    let mut cells = Vec::new();
    loop {
        if text.has_line(checker)? {
            let row = text.first_line();
            if !is_blank(row) {
                check_row(row, text.line, checker, &mut cells)?;
            }
            text.advance(row.len() + 1, 1);
        } else if text.has_ended() {
            return Ok(());
        } else {
            checker.reject(text.line, TOO_LONG)?;
            text.skip_line(checker)?;
        }
    }
}

/// For each input, how reading it went, if the row has it.
type Cells = Vec<Option<Parsed<()>>>;

fn check_row(row: &[u8], line: u64, checker: &mut Checker, cells: &mut Cells) -> Result {
    // Files that were joined have byte-order marks within them.
    let row = row.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(row);
    if !row.trim_ascii_start().starts_with(b"{") {
        return checker.reject(line, "the line is not a JSON object");
    }
    cells.clear();
    cells.resize(checker.inputs().len(), None);
    let mut json = serde_json::Deserializer::from_slice(row);
    if let Err(error) = json.deserialize_map(Object { checker, cells }).and_then(|()| json.end()) {
        let cause = error.to_string().replace(" at line 1 column ", " at byte ");
        return checker.reject(line, &format!("the line is not valid JSON: {cause}"));
    }
    for (input, cell) in cells.iter().enumerate() {
        match cell {
            Some(Ok(())) => {}
            Some(Err(cause)) => return checker.reject_cell(line, input, cause),
            None => return checker.reject_cell(line, input, "is missing"),
        }
    }
    checker.check(line)
}

/// A string is read as a CSV cell is, since that is how JSON often carries large integers.
fn set(checker: &mut Checker, input: usize, value: &str) -> Parsed<()> {
    match value.as_bytes() {
        b"null" => Err("is null".into()),
        [b'"', text @ .., b'"'] if !text.contains(&b'\\') => {
            checker.set(input, text, Notation::Local)
        }
        [b'"', ..] => {
            let text: String = serde_json::from_str(value).map_err(|_| "has a bad escape")?;
            checker.set(input, text.as_bytes(), Notation::Local)
        }
        _ if checker.inputs()[input].kind() == InputKind::Bytes => {
            Err("is not a string of hex digits".into())
        }
        other => checker.set(input, other, Notation::Json),
    }
}

struct Object<'a, 'b> {
    checker: &'a mut Checker<'b>,
    cells: &'a mut Cells,
}

impl<'de> Visitor<'de> for Object<'_, '_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> std::result::Result<(), M::Error> {
        while let Some(key) = map.next_key_seed(Key(self.checker.inputs()))? {
            let Some(input) = key else {
                map.next_value::<IgnoredAny>()?;
                continue;
            };
            let value: &RawValue = map.next_value()?;
            self.cells[input] = Some(match self.cells[input] {
                None => set(self.checker, input, value.get()),
                Some(_) => Err("is given twice".into()),
            });
        }
        Ok(())
    }
}

/// Reads a key as the index of its input.
struct Key<'a>(&'a [Parameter]);

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = Option<usize>;

    fn deserialize<D: Deserializer<'de>>(
        self,
        key: D,
    ) -> std::result::Result<Self::Value, D::Error> {
        key.deserialize_bytes(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = Option<usize>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a key")
    }

    fn visit_bytes<E>(self, key: &[u8]) -> std::result::Result<Self::Value, E> {
        Ok(names::find(self.0, key))
    }
}
