//! Labels and lines by address.

use std::sync::OnceLock;

use crate::Error;
use crate::asm::source::{nearest, quoted};

/// What a VM keeps of a program once the code is in its memory.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct DebugInfo {
    /// The labels' names, one after another.
    names: String,
    /// For each label in order of address, where its name ends and its address.
    labels: Vec<(u32, u32)>,
    /// Each address at which another line's bytes begin, and that line.
    lines: Vec<(u32, u32)>,
    image_size: usize,
    by_name: NameOrder,
}

/// The labels' indexes in order of name. Most programs are never asked for a label, so it is made
/// on first use, and takes no part in comparisons.
#[derive(Debug, Default)]
struct NameOrder(OnceLock<Vec<usize>>);

impl PartialEq for NameOrder {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for NameOrder {}

impl DebugInfo {
    pub(super) fn new(
        names: String,
        labels: Vec<(u32, u32)>,
        lines: Vec<(u32, u32)>,
        image_size: usize,
    ) -> Self {
        Self { names, labels, lines, image_size, by_name: NameOrder::default() }
    }

    fn name(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |previous| self.labels[previous].0);
        &self.names[start as usize..self.labels[index].0 as usize]
    }

    pub(super) fn labels(&self) -> impl Iterator<Item = (&str, u32)> {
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
