//! How the lines of a container's log travel once they have been unwrapped.
//!
//! Later steps need two things that are not in a line's text: the envelope's time, and where the line
//! began. So each line has a *tag* before it, which [`Separator`](super::Separator) keeps out of sight.
//! A piece that is not the last of its line leaves a *stub*. That keeps one newline for each of the
//! file's, so lines are still numbered, and offsets found, by counting newlines.
//!
//! ```text
//! 10:00:01Z stdout P payment fai        MARK
//! 10:00:02Z stderr F other         ->   MARK length 10:00:02Z other
//! 10:00:03Z stdout F led                MARK length 10:00:01Z +2 payment failed
//! ```

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::sync::LazyLock;

/// No UTF-8 has this byte.
const MARK_START: u8 = 0xF8;
const MARK_LEN: usize = 8;
pub(super) const STUB_LEN: usize = MARK_LEN + 1;
/// The rest of a mark is random, so that no log can have one of its own, by chance or by design.
static MARK: LazyLock<[u8; MARK_LEN]> = LazyLock::new(|| {
    let mut mark = RandomState::new().hash_one(0).to_ne_bytes().map(|byte| byte | 0x80);
    mark[0] = MARK_START;
    mark
});
/// It is added to a tag's length, which is then neither a newline nor an escape.
const LENGTH_BIAS: u8 = b' ';
pub(crate) const LONGEST_TIME: usize = 40;
/// No tag is longer than this.
pub(crate) const LONGEST: usize = 128;

/// Appends the tag of a line whose first piece was so many `lines_back`.
#[inline(always)]
pub(crate) fn write(time: &[u8], lines_back: u64, out: &mut Vec<u8>) {
    out.extend_from_slice(&*MARK);
    let length_at = out.len();
    out.push(0);
    out.extend_from_slice(time);
    if lines_back > 0 {
        let _ = write!(out, " +{lines_back}");
    }
    out.push(b' ');
    out[length_at] = LENGTH_BIAS + (out.len() - length_at - 1) as u8;
}

pub(crate) fn write_stub(out: &mut Vec<u8>) {
    out.extend_from_slice(&*MARK);
    out.push(b'\n');
}

#[inline]
pub(super) fn ends_in_stub(bytes: &[u8]) -> bool {
    matches!(bytes.last_chunk::<STUB_LEN>(), Some([mark @ .., b'\n']) if mark[0] == MARK_START && *mark == *MARK)
}

/// Returns true if a fuzzer, which can watch comparisons, has learnt the mark.
#[cfg(fuzzing)]
pub(crate) fn is_in(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, &MARK[1..4]).is_some()
}

/// Passes over the stubs and the tag at the start of `bytes`. Returns their length, and the tag.
#[inline]
pub(super) fn read(bytes: &[u8]) -> (usize, &[u8]) {
    let mut rest = bytes;
    while rest.first() == Some(&MARK_START)
        && let Some(marked) = rest.strip_prefix(&*MARK)
    {
        let Some((length, after)) = marked.split_first() else { break };
        if *length == b'\n' {
            rest = after;
            continue;
        }
        match after.get(..usize::from(length.wrapping_sub(LENGTH_BIAS))) {
            Some(tag) if !tag.contains(&b'\n') => {
                return (bytes.len() - after.len() + tag.len(), tag);
            }
            _ => break,
        }
    }
    (bytes.len() - rest.len(), &[])
}

pub(super) fn time(tag: &[u8]) -> &[u8] {
    &tag[..memchr::memchr(b' ', tag).unwrap_or(tag.len())]
}

pub(super) fn lines_back(tag: &[u8]) -> u64 {
    let digits = tag[time(tag).len()..].strip_prefix(b" +").unwrap_or_default().trim_ascii();
    std::str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).unwrap_or(0)
}
