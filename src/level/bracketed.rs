//! The level in a field of a header that is in brackets or quotes.

use std::ops::Range;

use super::spelling::{self, Clarity, Level};
use super::words;

/// The level that is all of a group, or one of its parts as in `[main/INFO]` and `[core:crit]`.
pub(super) fn level_in_group(
    line: &[u8],
    inner: Range<usize>,
    opener: u8,
) -> Option<(Level, Range<usize>)> {
    let text = &line[inner.clone()];
    let is_alone = |part: &Range<usize>| text.trim_ascii().len() == part.len();
    // Words with spaces between them are the name of a thread, unless a time is among them.
    let is_fields = opener == b'[' && (words::has_time(text) || !text.contains(&b' '));
    for part in words::parts(line, inner.clone(), b" :/|,").filter(|part| !part.is_empty()) {
        let word = &line[part.clone()];
        let is_at_edge = part.start == inner.start || line[..part.start].ends_with(b"/");
        let level = match (word, spelling::of_word(word)) {
            ([letter], _) if opener == b'[' && (is_alone(&part) || is_before_time(line, &part)) => {
                spelling::of_letter(*letter)
            }
            (_, None | Some((_, Clarity::Vague))) => None,
            (_, Some((level, Clarity::Doubtful))) => {
                (is_alone(&part) && word[0].is_ascii_uppercase()).then_some(level)
            }
            (_, Some((level, _))) if is_alone(&part) => Some(level),
            (_, Some((level, _))) if words::is_shouted(word) => {
                (is_fields || (opener == b'[' && is_at_edge)).then_some(level)
            }
            (_, Some((level, _))) => {
                let is_after_module =
                    line[..part.start].ends_with(b":") && !line[..part.start].ends_with(b"::");
                (is_fields && is_after_module && part.end == inner.end).then_some(level)
            }
        };
        if let Some(level) = level {
            return Some((level, part));
        }
    }
    None
}

/// Returns true for the letter in Tornado's `[E 260314 15:09:26 web:12]`.
fn is_before_time(line: &[u8], letter: &Range<usize>) -> bool {
    letter.start == 1 && matches!(line[letter.end..], [b' ', b'0'..=b'9', b'0'..=b'9', ..])
}
