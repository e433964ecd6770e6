//! UTF-8 characters as a unit, where each invalid byte counts as one.

use super::Passed;

fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

pub(super) fn count(bytes: &[u8]) -> u64 {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.chars().count() as u64;
    }
    bytes
        .utf8_chunks()
        .map(|chunk| (chunk.valid().chars().count() + chunk.invalid().len()) as u64)
        .sum()
}

/// Passes over the first `n` characters.
pub(super) fn advance(bytes: &[u8], n: u64) -> Passed {
    let mut passed = Passed { boundary: 0, units: 0 };
    while passed.units < n && passed.boundary < bytes.len() {
        // A piece of no more bytes than there are characters missing cannot overshoot.
        let rest = &bytes[passed.boundary..];
        let piece = &rest[..(n - passed.units).min(rest.len() as u64) as usize];
        let (len, units) = match piece.len() - unfinished_len(piece) {
            0 => (first_len(rest), 1),
            len => (len, count(&piece[..len])),
        };
        passed = Passed { boundary: passed.boundary + len, units: passed.units + units };
    }
    passed
}

fn first_len(bytes: &[u8]) -> usize {
    let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next();
    chunk.and_then(|chunk| chunk.valid().chars().next()).map_or(1, char::len_utf8)
}

/// How many bytes at the end are the beginning of a character that more bytes could finish.
pub(crate) fn unfinished_len(bytes: &[u8]) -> usize {
    let tail = &bytes[bytes.len().saturating_sub(3)..];
    let Some(lead) = tail.iter().rposition(|&byte| !is_continuation(byte)) else { return 0 };
    match std::str::from_utf8(&tail[lead..]) {
        Err(error) if error.error_len().is_none() => tail.len() - lead,
        _ => 0,
    }
}

/// An inner offset that starts a character whatever came before `bytes`.
pub(super) fn certain_start(bytes: &[u8]) -> Option<usize> {
    // No character has more than three continuation bytes.
    (1..bytes.len()).find(|&index| !is_continuation(bytes[index]) || index >= 4)
}
