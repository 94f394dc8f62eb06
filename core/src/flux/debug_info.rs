//! Labels and lines by address.

use std::sync::OnceLock;

use crate::Error;
use crate::source::{nearest, quoted};
use crate::sys::native_memory::Charge;

/// What a VM keeps of a program once the code is in its memory.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct DebugInfo {
    /// The labels' names, one after another.
    pub(super) names: String,
    /// For each label in order of address, where its name ends and its address.
    pub(super) labels: Vec<(u32, u32)>,
    /// Each address at which another line's bytes begin, and that line.
    pub(super) lines: Vec<(u32, u32)>,
    /// Where the last line's bytes end.
    pub(super) image_size: usize,
    pub(super) source_name: Incidental<Option<Box<str>>>,
    /// The labels' indexes in order of name. Most programs are never asked for a label, so it is
    /// made on first use.
    by_name: Incidental<OnceLock<Vec<usize>>>,
    /// Made for the first snapshot, and kept for the others.
    pub(super) encoded: Incidental<OnceLock<Vec<u8>>>,
    charge: Charge,
}

/// A field that takes no part in comparisons.
#[derive(Debug, Default)]
pub(super) struct Incidental<T>(pub(super) T);

impl<T> PartialEq for Incidental<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Incidental<T> {}

impl DebugInfo {
    pub(crate) fn new(
        names: String,
        labels: Vec<(u32, u32)>,
        lines: Vec<(u32, u32)>,
        image_size: usize,
    ) -> Self {
        Self { names, labels, lines, image_size, ..Self::default() }
    }

    /// Counts it as native memory, once it is complete.
    pub(super) fn charged(self) -> Self {
        self.charge.set(self.names.len() + size_of_val(&*self.labels) + size_of_val(&*self.lines));
        self
    }

    pub(crate) fn source_name(&self) -> Option<&str> {
        self.source_name.0.as_deref()
    }

    pub(super) fn name(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |previous| self.labels[previous].0);
        &self.names[start as usize..self.labels[index].0 as usize]
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = (&str, u32)> {
        self.labels.iter().enumerate().map(|(index, &(_, address))| (self.name(index), address))
    }

    pub(crate) fn address_of(&self, label: &str) -> Option<u32> {
        let order = self.by_name.0.get_or_init(|| {
            let mut order: Vec<_> = (0..self.labels.len()).collect();
            order.sort_unstable_by_key(|&index| self.name(index));
            order
        });
        let rank = order.binary_search_by_key(&label, |&index| self.name(index)).ok()?;
        Some(self.labels[order[rank]].1)
    }

    pub(crate) fn label_before(&self, address: i64) -> Option<(&str, u32)> {
        let count = self.labels.partition_point(|&(_, place)| i64::from(place) <= address);
        count.checked_sub(1).map(|index| (self.name(index), self.labels[index].1))
    }

    pub(crate) fn address_of_line(&self, line: u32) -> Option<u32> {
        let earlier = self.lines.partition_point(|&(_, other)| other < line);
        self.lines.get(earlier).map(|&(address, _)| address)
    }

    pub(crate) fn line_at(&self, address: i64) -> Option<u32> {
        let address = usize::try_from(address).ok().filter(|&address| address < self.image_size)?;
        let begun = self.lines.partition_point(|&(start, _)| start as usize <= address);
        self.lines[..begun].last().map(|&(_, line)| line)
    }

    /// The error for a label that [`address_of`](Self::address_of) does not know.
    pub(crate) fn unknown_label(&self, label: &str) -> Error {
        let cure = match nearest(label.as_bytes(), self.labels().map(|(name, _)| name.as_bytes())) {
            Some(name) => format!("; did you mean {}?", quoted(name)),
            None if self.labels.is_empty() => {
                "; the loaded code has no labels: load a Program made from source".into()
            }
            None => String::new(),
        };
        Error::invalid_argument(format_args!("unknown label {}{cure}", quoted(label)))
    }
}

#[cfg(test)]
mod tests {
    use crate::Program;

    #[test]
    fn an_unknown_label_is_named_with_the_nearest() {
        let message = |source: &[u8], label| {
            Program::from_source(source).unwrap().debug_info().unknown_label(label).to_string()
        };
        let unknown = "Invalid argument: unknown label `sqare`";
        assert_eq!(
            message(b"cube: square:", "sqare"),
            format!("{unknown}; did you mean `square`?")
        );
        assert_eq!(message(b"cube:", "sqare"), unknown);
        assert!(message(b"Halt", "sqare").contains("has no labels"));
    }
}
