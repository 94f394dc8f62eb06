//! The parts of a reason. A file may have millions of failing rows, and `format!` would take most
//! of the time.

use super::domain::Domain;

const MAX_LISTED_VALUES: usize = 8;

pub(super) trait Words {
    fn add_to(&self, text: &mut String);
}

/// Adds each part to the text.
macro_rules! say {
    ($text:expr, $($part:expr),+) => {{ $($part.add_to($text);)+ }};
}
pub(super) use say;

impl Words for str {
    #[inline]
    fn add_to(&self, text: &mut String) {
        text.push_str(self);
    }
}

impl Words for i64 {
    fn add_to(&self, text: &mut String) {
        text.push_str(itoa::Buffer::new().format(*self));
    }
}

/// A number with its source: `age (17)`, `36000 (from amount)` or `120`.
pub(super) struct Shown<'a> {
    pub value: i64,
    pub name: Option<&'a str>,
    pub is_derived: bool,
}

impl Words for Shown<'_> {
    fn add_to(&self, text: &mut String) {
        match self.name {
            None => say!(text, self.value),
            Some(name) if self.is_derived => say!(text, self.value, " (from ", name, ")"),
            Some(name) => say!(text, name, " (", self.value, ")"),
        }
    }
}

impl Words for Domain {
    fn add_to(&self, text: &mut String) {
        say!(text, "the domain");
        for (index, value) in self.values.iter().take(MAX_LISTED_VALUES).enumerate() {
            say!(text, if index == 0 { " " } else { ", " }, value);
        }
        match self.values.len() {
            0 => say!(text, ", which is empty"),
            1..=MAX_LISTED_VALUES => {}
            count => say!(text, " and ", (count - MAX_LISTED_VALUES).to_string(), " more"),
        }
    }
}
