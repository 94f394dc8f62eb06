//! The content of each known section. Numbers are unsigned LEB128, and ascending ones are stored
//! as differences.

use std::hash::BuildHasher;
use std::path::Path;

use foldhash::fast::RandomState;
use hashbrown::hash_table::{Entry, HashTable};

use crate::flux::asm::is_label_name;
use crate::flux::debug_info::DebugInfo;
use crate::source::printable;
use crate::sys::allocation::{push, with_capacity};
use crate::{Error, Result};

/// The most bytes that a number takes.
const NUMBER_SIZE: usize = 5;
const MAX_FILE_NAME_SIZE: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Table {
    Symbols,
    Lines,
    SourceName,
}

impl Table {
    pub(super) const ALL: [Self; 3] = [Self::Symbols, Self::Lines, Self::SourceName];

    pub(super) fn tag(self) -> &'static [u8; 4] {
        match self {
            Self::Symbols => b".sym",
            Self::Lines => b".lin",
            Self::SourceName => b".src",
        }
    }

    /// The table whose tag `data` begins with.
    pub(super) fn at(data: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|table| data.starts_with(table.tag()))
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Symbols => "the symbol table",
            Self::Lines => "the line table",
            Self::SourceName => "the source's name",
        }
    }

    /// The content, which is empty if there is nothing to say.
    pub(super) fn encode(self, debug: &DebugInfo) -> Result<Vec<u8>> {
        match self {
            Self::Symbols => encode_symbols(debug),
            Self::Lines => encode_lines(&debug.lines),
            Self::SourceName => {
                let path = debug.source_name().filter(|_| !debug.lines.is_empty()).map(Path::new);
                let name =
                    path.and_then(Path::file_name).map(|it| printable(it.as_encoded_bytes()));
                Ok(name.filter(|name| is_file_name(name)).unwrap_or_default().into_bytes())
            }
        }
    }

    /// Puts `content` into `debug` if all of it is valid, and tells whether it was.
    pub(super) fn decode(
        self,
        content: &[u8],
        image_size: usize,
        debug: &mut DebugInfo,
    ) -> Result<bool> {
        match self {
            Self::Symbols => decode_symbols(content, image_size, debug),
            Self::Lines => decode_lines(content, image_size, debug),
            Self::SourceName => {
                let name = str::from_utf8(content).ok().filter(|name| is_file_name(name));
                debug.source_name.0 = name.map(Into::into);
                Ok(name.is_some())
            }
        }
    }
}

/// Whether `name` is safe to print, and leads to no other directory.
fn is_file_name(name: &str) -> bool {
    name.len() <= MAX_FILE_NAME_SIZE
        && Path::new(name).file_name().is_some_and(|base| base == name)
        && printable(name) == name
}

fn encode_symbols(debug: &DebugInfo) -> Result<Vec<u8>> {
    let mut out = with_capacity(debug.names.len() + 2 * NUMBER_SIZE * debug.labels.len())?;
    let mut previous = (0, 0);
    for &(end, address) in &debug.labels {
        put_number(&mut out, address - previous.1);
        put_number(&mut out, end - previous.0);
        out.extend_from_slice(&debug.names.as_bytes()[previous.0 as usize..end as usize]);
        previous = (end, address);
    }
    Ok(out)
}

fn decode_symbols(mut content: &[u8], image_size: usize, debug: &mut DebugInfo) -> Result<bool> {
    let mut names = String::new();
    names.try_reserve_exact(content.len()).map_err(|_| Error::out_of_memory(content.len()))?;
    let mut labels = Vec::new();
    while !content.is_empty() {
        let (end, address) = labels.last().copied().unwrap_or((0_u32, 0_u32));
        let mut next = || {
            let address = address.checked_add(take_number(&mut content)?)?;
            let size = take_number(&mut content)?;
            let name = str::from_utf8(content.split_off(..size as usize)?).ok()?;
            (address as usize <= image_size && is_label_name(name))
                .then(|| (name, (end + size, address)))
        };
        let Some((name, label)) = next() else { return Ok(false) };
        names.push_str(name);
        push(&mut labels, label)?;
    }
    let mut found = DebugInfo::new(names, labels, Vec::new(), 0);
    let is_valid = has_unique_names(&found)?;
    if is_valid {
        found.names.shrink_to_fit();
        (debug.names, debug.labels) = (found.names, found.labels);
    }
    Ok(is_valid)
}

fn has_unique_names(debug: &DebugInfo) -> Result<bool> {
    let (mut seen, hasher, count) = (HashTable::new(), RandomState::default(), debug.labels.len());
    let name = |index: &u32| debug.name(*index as usize);
    let hash = |index: &u32| hasher.hash_one(name(index));
    seen.try_reserve(count, hash).map_err(|_| Error::out_of_memory(count * size_of::<u32>()))?;
    for index in (0..).take(count) {
        match seen.entry(hash(&index), |other| name(other) == name(&index), hash) {
            Entry::Vacant(entry) => drop(entry.insert(index)),
            Entry::Occupied(_) => return Ok(false),
        }
    }
    Ok(true)
}

fn encode_lines(lines: &[(u32, u32)]) -> Result<Vec<u8>> {
    let mut out = with_capacity(2 * NUMBER_SIZE * lines.len())?;
    let mut previous = (0, 0);
    for &(address, line) in lines {
        put_number(&mut out, address - previous.0);
        put_number(&mut out, line - previous.1);
        previous = (address, line);
    }
    Ok(out)
}

fn decode_lines(mut content: &[u8], image_size: usize, debug: &mut DebugInfo) -> Result<bool> {
    let mut lines = Vec::new();
    while !content.is_empty() {
        let previous = lines.last().copied().unwrap_or((0_u32, 0_u32));
        let mut next = || {
            let address = previous.0.checked_add(take_number(&mut content)?)?;
            let line = previous.1.checked_add(take_number(&mut content)?)?;
            let ascends = (lines.is_empty() || address > previous.0) && line > previous.1;
            (ascends && (address as usize) < image_size).then_some((address, line))
        };
        let Some(entry) = next() else { return Ok(false) };
        push(&mut lines, entry)?;
    }
    lines.shrink_to_fit();
    (debug.lines, debug.image_size) = (lines, image_size);
    Ok(true)
}

fn put_number(out: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        out.push(number.to_le_bytes()[0] | 0x80);
        number >>= 7;
    }
    out.push(number.to_le_bytes()[0]);
}

fn take_number(data: &mut &[u8]) -> Option<u32> {
    let mut number = 0_u64;
    for index in 0..NUMBER_SIZE {
        let byte = *data.split_off_first()?;
        number |= u64::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            return number.try_into().ok();
        }
    }
    None
}
