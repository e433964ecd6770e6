//! Waiting at the NULs that a followed file ends in, since its writer may be about to fill them.
//!
//! A logger that preallocates its file writes over those NULs, perhaps through a mapping, which
//! causes no notification. So they are not read past, and the file is polled while it has them.

use crate::input::{self, Data, SHORTEST_PADDING};

#[derive(Default)]
pub(super) struct PaddingGuard {
    is_waiting: bool,
    /// NULs before this offset are known to have text after them.
    text_at: u64,
    /// The size of the file when there was last found to be nothing but NULs up to its end.
    searched_len: Option<u64>,
}

impl PaddingGuard {
    /// Returns true if the last read stopped at NULs.
    pub(super) fn is_waiting(&self) -> bool {
        self.is_waiting
    }

    /// How many of the `new` bytes, which are at `offset`, may be passed on.
    #[inline]
    pub(super) fn text_len(
        &mut self,
        data: Data<'_>,
        new: &[u8],
        offset: u64,
        unit_len: u64,
    ) -> usize {
        self.is_waiting = false;
        if new.last() != Some(&0) {
            return new.len();
        }
        let text_end = input::last_non_nul(new).map_or(offset, |index| offset + index as u64 + 1);
        let end = offset + new.len() as u64;
        if text_end == offset && end > self.text_at {
            self.look_for_text(data, end);
        }
        let len =
            if end <= self.text_at { end } else { text_end.next_multiple_of(unit_len).min(end) }
                - offset;
        self.is_waiting = len < new.len() as u64;
        len as usize
    }

    /// Lets the next read take the NULs after `offset`, if they are too few to be padding.
    pub(super) fn release(&mut self, offset: u64, file_len: u64) {
        if file_len.saturating_sub(offset) < SHORTEST_PADDING {
            self.text_at = file_len;
        }
    }

    /// Searches only when the file has grown, so that a large preallocation is not read each time.
    fn look_for_text(&mut self, data: Data<'_>, from: u64) {
        let len = data.len().unwrap_or(0);
        if from < len && self.searched_len != Some(len) {
            match input::skip_nuls(data, from..len) {
                Ok(text) if text < len => self.text_at = text,
                _ => self.searched_len = Some(len),
            }
        }
    }
}

/// Where to start in a file that has text behind a long run of NULs.
#[cold]
pub(super) fn past_hole(data: Data<'_>) -> Option<u64> {
    let len = data.len().ok()?;
    // With no text yet, the writer may be going to start at the front.
    let start = input::near_text(data, 0..len).ok()?;
    (start > 0 && input::skip_nuls(data, start..len).ok()? < len).then_some(start)
}
