//! The end of text that is in memory.

use crate::record::{Direction, terminators};

/// The last `n` lines of `bytes`, without copying. A last line without a newline counts.
///
/// ```
/// assert_eq!(rtail::last_lines(b"one\ntwo\nthree", 2), b"two\nthree");
/// assert_eq!(rtail::last_lines(b"one\n", 5), b"one\n");
/// assert_eq!(rtail::last_lines(b"one\n", 0), b"");
/// ```
pub fn last_lines(bytes: &[u8], n: usize) -> &[u8] {
    let Some((_, body)) = bytes.split_last().filter(|_| n > 0) else {
        return &bytes[bytes.len()..];
    };
    let newline = terminators::nth(b'\n', body, n as u64, Direction::Backward);
    &bytes[newline.map_or(0, |index| index + 1)..]
}

/// [`last_lines`] for a string.
///
/// ```
/// assert_eq!(rtail::last_lines_str("un\ndeux\nété\n", 1), "été\n");
/// ```
pub fn last_lines_str(text: &str, n: usize) -> &str {
    &text[text.len() - last_lines(text.as_bytes(), n).len()..]
}
