//! A timestamp as the [cache of headers](crate::line::HeaderCache) has it.
//!
//! A later line fits if its timestamp is in the same place and the same minute. Then only the
//! seconds have to be read.

use std::ops::Range;

use super::epoch;
use super::instant::{Nanos, SECOND};
use super::lexer::StampToken;
use super::stamp::{Shape, Stamp, Suffix, Zone};
use super::suffix::{self, Expected};
use super::unread::Remainder;

/// Epochs that share this many digits are within days of each other.
const EPOCH_HEAD_LEN: usize = 5;
/// Before a timestamp, a longer number could be a date or an epoch itself.
const LONGEST_PLAIN_NUMBER: usize = 5;

#[derive(Clone, Debug)]
pub(crate) struct CachedStamp {
    pub(crate) span: Range<usize>,
    /// How much of a line has to fit.
    pub(crate) header_len: usize,
    /// The seconds and their fraction, or the last digits of an epoch.
    changing: Range<usize>,
    is_epoch: bool,
    /// The nanoseconds that the last digit stands for.
    last_digit_unit: u64,
    /// A zone, a year or `PM` that has to be read again, since the text after it could extend it.
    open_suffix: Option<(Suffix, Expected)>,
}

impl CachedStamp {
    /// `token` is at `start` of `line`. It is `None` for the shapes that are read in full each time.
    pub(super) fn of(line: &[u8], start: usize, token: &StampToken) -> Option<Self> {
        let span = start..start + token.len;
        let Stamp::Civil { minute, .. } = &token.stamp else {
            let is_plain = token.shape == Shape::Epoch
                && Remainder(&line[start..]).digits_ahead() >= 10
                && line[span.clone()].iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
                && !line[span.end..].starts_with(b",\"nano");
            return (is_plain && span.end + 2 <= line.len()).then(|| Self {
                header_len: span.end + if line[span.end] == b'.' { 2 } else { 1 },
                changing: start + EPOCH_HEAD_LEN..span.end,
                span,
                is_epoch: true,
                last_digit_unit: 0,
                open_suffix: None,
            });
        };
        let head = token.head?;
        let seconds_at = start + head.len;
        let mut unread = Remainder(line.get(seconds_at..)?);
        unread.digits(2).filter(|seconds| *seconds < 60)?;
        let has_fraction = matches!(unread.0, [b'.' | b',' | b':', b'0'..=b'9', ..]);
        let fraction_len = if has_fraction { Remainder(&unread.0[1..]).digits_ahead() } else { 0 };
        // After a colon, one or two digits count milliseconds.
        if fraction_len > 9 || (has_fraction && unread.0[0] == b':' && fraction_len != 3) {
            return None;
        }
        let digits_end = seconds_at + 2 + usize::from(has_fraction) + fraction_len;
        let is_offset = matches!(minute.suffix.zone, Zone::Offset(_))
            && !minute.suffix.is_doubtful
            && !head.expected.year;
        let is_closed = is_offset
            && matches!(
                line.get(digits_end..)?,
                [b'Z', ..]
                    | [b'+' | b'-', _, _, b':', _, _, b']' | b'"', ..]
                    | [b' ', b'+' | b'-', _, _, b'0'..=b'9', _, b']', ..]
            );
        // A further digit behind punctuation would be a fraction.
        let ends_in_punctuation = matches!(line.get(span.end)?, b'.' | b',' | b':');
        let header_len = span.end + 1 + usize::from(ends_in_punctuation);
        (header_len <= line.len()).then(|| Self {
            span,
            header_len,
            changing: seconds_at..digits_end,
            is_epoch: false,
            last_digit_unit: SECOND as u64 / 10_u64.pow(fraction_len as u32),
            open_suffix: (!is_closed).then_some((minute.suffix, head.expected)),
        })
    }

    /// How high the digit at `at` of `line` may go, or `None` if it must stay as it is.
    pub(crate) fn highest_digit(&self, line: &[u8], at: usize) -> Option<u8> {
        if at < self.span.start {
            let before = line[..at].iter().rev().take_while(|it| it.is_ascii_digit()).count();
            let len = before + Remainder(&line[at..]).digits_ahead();
            return (len <= LONGEST_PLAIN_NUMBER).then_some(9);
        }
        if at == self.changing.start && !self.is_epoch {
            return Some(5);
        }
        (self.changing.contains(&at) || at >= self.span.end).then_some(9)
    }

    /// Returns true if the timestamp of a `line` that fits also ends as this one does.
    #[inline]
    pub(crate) fn ends_alike(&self, line: &[u8]) -> bool {
        let Some((suffix, expected)) = &self.open_suffix else { return true };
        let mut rest = Remainder(&line[self.changing.end..]);
        // A colour code may hide more of the suffix.
        suffix::read(&mut rest, *expected) == *suffix && !rest.next_is(|next| *next == 0x1B)
    }

    /// The time of a `line` that fits, given when its minute began.
    #[inline]
    pub(super) fn time_of(&self, line: &[u8], minute_start: Nanos) -> Option<Nanos> {
        if self.is_epoch {
            return epoch::read(&mut Remainder(&line[self.span.start..]));
        }
        let number = |digits: &[u8]| {
            digits.iter().fold(0, |number, digit| 10 * number + u64::from(digit & 0xF))
        };
        let (seconds, fraction) = line[self.changing.clone()].split_at(2);
        let fraction = number(fraction.get(1..).unwrap_or_default()) * self.last_digit_unit;
        Some(minute_start + Nanos::from(number(seconds) * SECOND as u64 + fraction))
    }
}
