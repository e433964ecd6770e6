//! Looking at a line 64 bytes at a time.
//!
//! A loop over bytes branches at the edge of each word, and the processor guesses wrong about most.
//! With one bit for each byte of a window, a few shifts test all of its positions at once.

pub(crate) const WINDOW_LEN: usize = 64;

/// Shows `visit` each window of `text` and where that starts, until it returns something. Each window
/// begins with the last `overlap` bytes of the one before, and the last is filled up with NULs.
#[inline(always)]
pub(crate) fn find_map<T>(
    text: &[u8],
    overlap: usize,
    mut visit: impl FnMut(usize, &[u8; WINDOW_LEN]) -> Option<T>,
) -> Option<T> {
    let (mut start, mut padded) = (0, [0; WINDOW_LEN]);
    loop {
        let rest = &text[start..];
        let window = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let found = visit(start, window);
        if found.is_some() || rest.len() <= WINDOW_LEN {
            return found;
        }
        start += WINDOW_LEN - overlap;
    }
}
