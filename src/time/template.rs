//! The shortest way to a line's time: its timestamp opens it, and differs from the last one only in
//! the digits of its seconds.
//!
//! For `2026-03-01T10:00:07.125Z` the template is `2026-03-01T10:00:##.###Z`. A line is compared with
//! all of it at once, so nothing has to be parsed but those digits.

use super::instant::{Nanos, SECOND};
use super::stamp::{Suffix, Zone};
use super::suffix::{self, Expected};
use super::unread::Unread;

/// How many bytes of a line are compared.
const WIDTH: usize = 48;

#[derive(Clone)]
pub(crate) struct Template {
    /// Each byte may be from `least` to `least + spread`.
    least: [u8; WIDTH],
    spread: [u8; WIDTH],
    seconds_at: usize,
    fraction_len: usize,
    /// The nanoseconds that the fraction's last digit stands for.
    fraction_unit: u64,
    /// Unless the template has a zone, what follows it must be no suffix.
    open_end: Option<(usize, Expected)>,
    pub(crate) minute_start: Nanos,
}

impl Template {
    /// The template of `line`, whose timestamp has its seconds at `seconds_at`.
    pub(super) fn of(
        line: &[u8],
        seconds_at: usize,
        suffix: Suffix,
        expected: Expected,
        minute_start: Nanos,
    ) -> Option<Self> {
        let mut unread = Unread(line.get(seconds_at..)?);
        unread.digits(2)?;
        let fraction_len = unread
            .one_of(b".,")
            .map_or(Some(0), |_| Some(unread.digits_ahead()).filter(|len| (1..=9).contains(len)))?;
        let digits_end = seconds_at + 2 + if fraction_len > 0 { 1 + fraction_len } else { 0 };
        let is_offset =
            matches!(suffix.zone, Zone::Offset(_)) && !suffix.is_doubtful && !expected.year;
        // With the byte after it, an offset decides the suffix whatever else follows.
        let (end, open_end) = match line.get(digits_end..)? {
            [b'Z', ..] if is_offset => (digits_end + 1, None),
            [b'+' | b'-', _, _, b':', _, _, b' ' | b'\t' | b']', ..] if is_offset => {
                (digits_end + 7, None)
            }
            [b'+' | b'-', _, _, b'0'..=b'9', _, b' ' | b'\t' | b']', ..] if is_offset => {
                (digits_end + 6, None)
            }
            [b' ' | b'\t' | b']' | b'|', ..] if suffix == Suffix::default() => {
                (digits_end + 1, Some((digits_end, expected)))
            }
            _ => return None,
        };
        let (mut least, mut spread) = ([0; WIDTH], [u8::MAX; WIDTH]);
        least.get_mut(..end)?.copy_from_slice(&line[..end]);
        spread[..end].fill(0);
        for index in
            [seconds_at, seconds_at + 1].into_iter().chain(digits_end - fraction_len..digits_end)
        {
            (least[index], spread[index]) = (b'0', if index == seconds_at { 5 } else { 9 });
        }
        let fraction_unit = SECOND as u64 / 10_u64.pow(fraction_len as u32);
        Some(Self {
            least,
            spread,
            seconds_at,
            fraction_len,
            fraction_unit,
            open_end,
            minute_start,
        })
    }

    /// Returns true if the line that `text` starts with, and which ends at `len`, fits.
    #[inline]
    pub(crate) fn fits(&self, text: &[u8], len: usize) -> bool {
        let Some(start) = text.first_chunk::<WIDTH>() else { return false };
        let excess = (0..WIDTH).fold(0, |all, at| {
            all | start[at].wrapping_sub(self.least[at]).saturating_sub(self.spread[at])
        });
        excess == 0
            && self.open_end.is_none_or(|(end, expected)| {
                let mut rest = Unread(text.get(end..len).unwrap_or_default());
                // A colour code may hide a suffix.
                suffix::read(&mut rest, expected) == Suffix::default()
                    && !rest.next_is(|next| *next == 0x1B)
            })
    }

    /// The time of a line that fits.
    #[inline]
    pub(crate) fn time_of(&self, text: &[u8]) -> Nanos {
        let number = |digits: &[u8]| {
            digits.iter().fold(0, |number, digit| 10 * number + u64::from(digit & 0xF))
        };
        let seconds = number(&text[self.seconds_at..][..2]) * SECOND as u64;
        let fraction =
            number(&text[self.seconds_at + 3..][..self.fraction_len]) * self.fraction_unit;
        self.minute_start + Nanos::from(seconds + fraction)
    }
}
