//! Keeping a server's password out of messages, wherever its URL was put by mistake.

use std::borrow::Cow;
use std::ffi::OsString;

/// Cuts off a URL after its scheme. In a bad one, the password may be anywhere.
pub fn hide(text: &str) -> Cow<'_, str> {
    let end_of = |mark| text.find(mark).map(|start| start + str::len(mark));
    match ["://", "pass="].into_iter().filter_map(end_of).min() {
        Some(end) => format!("{}***", &text[..end]).into(),
        None => text.into(),
    }
}

/// Whether a line of a file had better not be quoted. It errs towards yes.
pub fn may_be_in(text: &str) -> bool {
    let text = text.to_lowercase();
    ["url", "://", "pass", "@"].iter().any(|sign| text.contains(sign))
}

/// An argument as an error may quote it. Here a URL may also have lost its scheme.
pub fn hide_argument(argument: &OsString) -> OsString {
    let text = argument.to_string_lossy();
    let option = text.find('=').filter(|_| text.starts_with("--")).map_or(0, |end| end + 1);
    match hide(&text) {
        Cow::Owned(hidden) => hidden.into(),
        _ if text.split_once(':').is_some_and(|(_, rest)| rest.contains('@')) => {
            format!("{}***", &text[..option]).into()
        }
        _ => argument.clone(),
    }
}
