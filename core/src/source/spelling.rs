//! The known word that a mistyped one most likely stands for.

const MAX_LENGTH: usize = 64;
const MAX_EDITS: usize = 3;
/// Bounds the work among a million names that are all alike.
const MAX_COMPARISONS: usize = 2000;

/// The first of the `candidates` that are fewest edits from `word`, if any is near. Case is free.
pub(crate) fn nearest<'a>(
    word: &[u8],
    candidates: impl Iterator<Item = &'a [u8]>,
) -> Option<&'a [u8]> {
    if word.len() > MAX_LENGTH {
        return None;
    }
    let edits = (word.len() / 3).clamp(1, MAX_EDITS);
    let folded = |word| String::from_utf8_lossy(word).to_lowercase();
    let (wanted, wanted_letters) = (folded(word), letters(word));
    candidates
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= edits)
        .filter(|candidate| {
            (letters(candidate) ^ wanted_letters).count_ones() as usize <= 2 * edits
        })
        .take(MAX_COMPARISONS)
        .map(|candidate| (strsim::osa_distance(&wanted, &folded(candidate)), candidate))
        .filter(|&(distance, _)| distance <= edits && distance < word.len())
        // Of those equally near, prefer one that begins alike: `IAdd` for `IAd`, not `IAnd`.
        .min_by_key(|&(distance, candidate)| {
            let alike = word.iter().zip(candidate).take_while(|(a, b)| a.eq_ignore_ascii_case(b));
            (distance, std::cmp::Reverse(alike.count()))
        })
        .map(|(_, candidate)| candidate)
}

/// The set of a word's letters, as bits. One edit changes at most two of them.
fn letters(word: &[u8]) -> u64 {
    word.iter().fold(0, |set, byte| set | 1 << (byte.to_ascii_uppercase() % 64))
}
