//! Which of a rule's inputs a column or a key stands for.

use encoding_rs::{self as pages, Encoding};
use flux_vm_core::constraint::Parameter;

use super::cell::{is_padding, trimmed};

/// A file does not say which it is in, but only the right one spells an input's name.
const CODE_PAGES: [&Encoding; 13] = [
    pages::WINDOWS_1250,
    pages::WINDOWS_1251,
    pages::WINDOWS_1253,
    pages::WINDOWS_1254,
    pages::WINDOWS_1255,
    pages::WINDOWS_1256,
    pages::WINDOWS_1257,
    pages::WINDOWS_1258,
    pages::WINDOWS_874,
    pages::SHIFT_JIS,
    pages::GBK,
    pages::BIG5,
    pages::EUC_KR,
];

/// The input's index. Case matters only where the rule has names that differ in nothing else.
pub fn find(inputs: &[Parameter], name: &[u8]) -> Option<usize> {
    let by = |is_same: &dyn Fn(&str) -> bool| inputs.iter().position(|it| is_same(it.name()));
    if name.is_ascii() {
        let name = name.trim_ascii();
        let exact = by(&|input| input.as_bytes() == name);
        return exact.or_else(|| by(&|input| input.as_bytes().eq_ignore_ascii_case(name)));
    }
    let by_text = |name: &str| {
        let upper = name.to_uppercase();
        by(&|input| input == name).or_else(|| by(&|input| input.to_uppercase() == upper))
    };
    by_text(&trimmed(name)).or_else(|| {
        str::from_utf8(name).err()?;
        let mut readings = CODE_PAGES.iter().map(|page| page.decode_without_bom_handling(name).0);
        readings.find_map(|name| by_text(name.trim_matches(is_padding)))
    })
}
