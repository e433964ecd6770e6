//! Moving a line that may be very long without ever having it in memory twice.

use crate::error::{Result, try_extend, try_reserve};

/// Less than this is simply copied.
const PART_LEN: usize = if cfg!(any(test, fuzzing)) { 16 } else { 1 << 20 };

/// Appends `tail` to `text`, in the buffer of whichever is longer.
pub(crate) fn append(text: &mut Vec<u8>, mut tail: Vec<u8>) -> Result<()> {
    if tail.len() <= text.len().max(PART_LEN) {
        return try_extend(text, &tail);
    }
    try_reserve(&mut tail, text.len())?;
    tail.splice(..0, text.iter().copied());
    *text = tail;
    Ok(())
}

/// Shows `receive` the parts of `text` in order, and frees each once it has been seen.
pub(crate) fn hand_over(
    mut text: Vec<u8>,
    mut receive: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    // A buffer can give memory back only at its end.
    let mut last_first = Vec::new();
    while text.len() > PART_LEN {
        last_first.push(text.split_off(text.len() - PART_LEN));
        text.shrink_to_fit();
    }
    receive(&text)?;
    while let Some(part) = last_first.pop() {
        receive(&part)?;
    }
    Ok(())
}
