//! What `node/lib/options.cjs` needs to recognise a misspelt option.

use napi_derive::napi;

/// How many letters must be added, dropped, changed or swapped to make one word the other.
#[napi(catch_unwind)]
pub fn edit_distance(first: String, second: String) -> u32 {
    strsim::osa_distance(&first, &second).try_into().unwrap_or(u32::MAX)
}
