//! The optional sections that follow the code in a `.flux` file. `docs/assembly.md` has the layout.

use super::tables::Table;
use crate::Result;
use crate::flux::debug_info::DebugInfo;
use crate::sys::allocation;

pub(super) const SECTION_HEADER_SIZE: usize = 17;
/// The most bytes that are read after the code: twice what the largest source can need.
pub(super) const MAX_SECTIONS_SIZE: usize = 64 << 20;
const VERSION: u8 = 1;
/// Each problem may cost a pass over the rest of the file.
const MAX_PROBLEMS: usize = 8;

/// The checksum of `parts`, taken together. That of a file's header and code is its *stamp*, which
/// each section repeats.
pub(super) fn checksum(parts: &[&[u8]]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize().to_le_bytes()
}

/// Appends a section for each table that is not empty.
pub(super) fn write(debug: &DebugInfo, stamp: [u8; 4], out: &mut Vec<u8>) -> Result<()> {
    for table in Table::ALL {
        let content = table.encode(debug)?;
        if content.is_empty() {
            continue;
        }
        let size = super::loader::check_size(content.len())?.to_le_bytes();
        let fields = [&table.tag()[..], &size, &[VERSION], &stamp].concat();
        allocation::reserve_exact(out, SECTION_HEADER_SIZE + content.len())?;
        for part in [&fields[..], &checksum(&[&fields, &content]), &content] {
            out.extend_from_slice(part);
        }
    }
    Ok(())
}

/// Whether `data`, of which a header's worth is enough, could begin with a section.
pub(super) fn may_begin(data: &[u8], stamp: impl FnOnce() -> [u8; 4]) -> bool {
    data.starts_with(b".") || stamp_in(data).is_some_and(|found| found == stamp())
}

fn stamp_in(section: &[u8]) -> Option<&[u8]> {
    section.get(9..13)
}

struct Section<'a> {
    version: u8,
    content: &'a [u8],
    is_intact: bool,
}

impl<'a> Section<'a> {
    /// The section that `data` begins with, unless it is cut short.
    fn parse(data: &'a [u8]) -> Option<Self> {
        let (header, rest) = data.split_first_chunk::<SECTION_HEADER_SIZE>()?;
        let [_, _, _, _, a, b, c, d, version, ..] = *header;
        let content = rest.get(..u32::from_le_bytes([a, b, c, d]) as usize)?;
        let (fields, expected) = header.split_at(SECTION_HEADER_SIZE - 4);
        Some(Self { version, content, is_intact: checksum(&[fields, content]) == expected })
    }
}

/// What the sections in `data` say of `image_size` bytes of code, and why any was left out.
pub(super) fn read(
    data: &[u8],
    stamp: [u8; 4],
    image_size: usize,
) -> Result<(DebugInfo, Vec<String>)> {
    let mut rest = &data[..data.len().min(MAX_SECTIONS_SIZE)];
    let (mut debug, mut seen, mut problems) = (DebugInfo::default(), Vec::new(), Vec::new());
    let is_stamped = |section: &[u8]| stamp_in(section) == Some(&stamp);
    while problems.len() < MAX_PROBLEMS && may_begin(rest, || stamp) {
        let table = Table::at(rest);
        let subject = table.map_or("an optional section", Table::description);
        let mut report = |problem: &str, cure: &str| {
            problems.push(format!("{subject} {problem}, and is ignored; {cure}"));
        };
        let again = "assemble the source again";
        let section = match Section::parse(rest) {
            Some(section) if section.is_intact || table.is_none() && !is_stamped(rest) => section,
            None if table.is_none() && !is_stamped(rest) => break,
            broken => {
                // Its length cannot be trusted, so the next section must be searched for.
                let mut later = (1..rest.len()).map(|start| &rest[start..]);
                let next = later.find(|&next| Table::at(next).is_some() && is_stamped(next));
                let is_cut = broken.is_none() && next.is_none();
                report(if is_cut { "is cut short" } else { "is damaged" }, again);
                rest = next.unwrap_or_default();
                continue;
            }
        };
        match table {
            None => {}
            Some(_) if section.version != VERSION => {
                let problem = format!("has version {} (expected {VERSION})", section.version);
                report(&problem, "upgrade flux-vm, or assemble the source again");
            }
            Some(_) if !is_stamped(rest) => report("was made for other code", again),
            Some(table) if seen.contains(&table) => report("comes a second time", again),
            Some(table) => match table.decode(section.content, image_size, &mut debug)? {
                true => seen.push(table),
                false => report("is not valid", again),
            },
        }
        rest = &rest[SECTION_HEADER_SIZE + section.content.len()..];
    }
    Ok((debug, problems))
}
