//! A timestamp as the [cache of headers](crate::line::HeaderCache) has it.
//!
//! A later line fits if its timestamp is in the same place, on the same day and in the same hour.
//! Then only the minutes and the seconds have to be read.

use std::ops::Range;

use super::epoch;
use super::instant::{Nanos, SECOND};
use super::lexer::StampToken;
use super::stamp::{Shape, Stamp, Suffix, Zone};
use super::suffix::{self, Expected};
use super::unread::Remainder;

#[derive(Clone, Debug)]
pub(crate) struct CachedStamp {
    span: Range<usize>,
    /// Where the first thing like a timestamp starts. That is before `span` if this one outranks it.
    first_start: usize,
    /// How much of a line has to fit.
    pub(crate) header_len: usize,
    /// `None` for an epoch.
    time: Option<TimeDigits>,
    /// A zone, a year or `PM` that has to be read again, since the text after it could extend it.
    open_suffix: Option<Suffix>,
    expected: Expected,
}

/// Where the numbers of a time of day are in its line.
#[derive(Clone, Debug)]
struct TimeDigits {
    hour: Range<usize>,
    minute: Range<usize>,
    second: Range<usize>,
    fraction: Range<usize>,
    /// The nanoseconds that the last digit of the fraction stands for.
    fraction_unit: u64,
}

impl CachedStamp {
    /// `token` is at `start` of `line`. It is `None` for the shapes that are read in full each time.
    pub(super) fn of(
        line: &[u8],
        first_start: usize,
        start: usize,
        token: &StampToken,
    ) -> Option<Self> {
        let span = start..start + token.len;
        // A further digit behind punctuation would be a fraction.
        let ends_in_punctuation = matches!(line.get(span.end), Some(b'.' | b',' | b':'));
        let header_len = span.end + 1 + usize::from(ends_in_punctuation);
        let Stamp::Civil { minute, nanos } = &token.stamp else {
            let is_plain = token.shape == Shape::Epoch
                && Remainder(&line[start..]).digits_ahead() >= 10
                && line[span.clone()].iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
                && !line[span.end..].starts_with(b",\"nano");
            return is_plain.then_some(Self {
                span,
                first_start,
                header_len,
                time: None,
                open_suffix: None,
                expected: Expected::default(),
            });
        };
        let head = token.head.filter(|_| *nanos < 60 * SECOND as u64)?;
        let [hour, minute_digits, second, fraction] =
            head.numbers.map(|(end, len)| start + usize::from(end - len)..start + usize::from(end));
        // After a colon, one or two digits count milliseconds.
        let counts_millis = matches!(fraction.len(), 1 | 2) && line[fraction.start - 1] == b':';
        let places = if counts_millis { 3 } else { fraction.len() as u32 };
        let fraction_unit = 10_u64.pow(9_u32.checked_sub(places)?);
        let is_offset = matches!(minute.suffix.zone, Zone::Offset(_))
            && !minute.suffix.is_doubtful
            && !head.expected.year;
        let is_whole_offset = is_offset
            && matches!(
                line[fraction.end..],
                [b'Z', ..]
                    | [b'+' | b'-', _, _, b':', _, _, b']' | b'"', ..]
                    | [b' ', b'+' | b'-', _, _, b'0'..=b'9', _, b']', ..]
            );
        let next_word_end = next_word_end(line, span.end).filter(|_| {
            !head.expected.any_zone && !suffix::is_plainly_absent(&line[fraction.end..])
        });
        let is_open = !is_whole_offset && next_word_end.is_none();
        let header_len = next_word_end.filter(|_| !is_whole_offset).unwrap_or(header_len);
        Some(Self {
            span,
            first_start,
            header_len,
            time: Some(TimeDigits { hour, minute: minute_digits, second, fraction, fraction_unit }),
            expected: head.expected,
            open_suffix: is_open.then_some(minute.suffix),
        })
    }

    /// How high the digit at `at` of `line` may go within the hour, or `None` if it must stay as it is.
    pub(super) fn highest_digit(&self, line: &[u8], at: usize) -> Option<u8> {
        if at < self.first_start {
            return (!could_be_date(line, at)).then_some(9);
        }
        if at >= self.span.end {
            return (!could_be_suffix(line, self.span.end, at, self.expected)).then_some(9);
        }
        // The first digit of an epoch says whether it is believed.
        let Some(time) = &self.time else { return (at > self.span.start).then_some(9) };
        for number in [&time.minute, &time.second] {
            if number.contains(&at) {
                return Some(if at + 1 < number.end { 5 } else { 9 });
            }
        }
        time.fraction.contains(&at).then_some(9)
    }

    /// As [`highest_digit`](Self::highest_digit), for a caller who only needs to know where the
    /// timestamp is. The last digit of the hour may then change too.
    pub(crate) fn highest_digit_of_any_hour(&self, line: &[u8], at: usize) -> Option<u8> {
        match &self.time {
            Some(TimeDigits { hour, .. }) if at + 1 == hour.end => {
                Some(if line[hour.start..at] == *b"2" { 3 } else { 9 })
            }
            _ => self.highest_digit(line, at),
        }
    }

    /// Returns true if the timestamp of a `line` that fits also ends as this one does.
    #[inline]
    pub(super) fn ends_alike(&self, line: &[u8]) -> bool {
        let (Some(suffix), Some(time)) = (&self.open_suffix, &self.time) else {
            return true;
        };
        let mut rest = Remainder(&line[time.fraction.end..]);
        // A colour code may hide more of the suffix.
        suffix::read(&mut rest, self.expected) == *suffix
            && line.len() - rest.0.len() == self.span.end
            && !rest.next_is(|next| *next == 0x1B)
    }

    /// The minute of the hour in a `line` that fits. An epoch has none.
    #[inline(always)]
    pub(super) fn minute_of(&self, line: &[u8]) -> Option<u64> {
        Some(number(&line[self.time.as_ref()?.minute.clone()]))
    }

    /// The time of a `line` that fits, given when its hour began.
    #[inline]
    pub(super) fn time_of(&self, line: &[u8], hour_start: Nanos) -> Option<Nanos> {
        let Some(time) = &self.time else {
            return epoch::read(&mut Remainder(&line[self.span.start..]));
        };
        let seconds = 60 * number(&line[time.minute.clone()]) + number(&line[time.second.clone()]);
        let fraction = number(&line[time.fraction.clone()]) * time.fraction_unit;
        Some(hour_start + Nanos::from(seconds * SECOND as u64 + fraction))
    }
}

#[inline(always)]
fn number(digits: &[u8]) -> u64 {
    match digits {
        [tens, ones] => u64::from(10 * (tens & 0xF) + (ones & 0xF)),
        _ => digits.iter().fold(0, |number, digit| 10 * number + u64::from(digit & 0xF)),
    }
}

/// Where the word after `end` and its space end, if that is a short one such as a level or a number.
/// As a part of the header's shape, it spares reading the suffix of each timestamp again.
fn next_word_end(line: &[u8], end: usize) -> Option<usize> {
    const LONGEST: usize = 24;
    let mut rest = Remainder(&line[end..]);
    rest.one_of(b",");
    rest.spaces();
    let word = rest.take_while(|byte| *byte != b' ');
    let is_usual = word.len() <= LONGEST && !word.contains(&b'.');
    // An identifier in hex would give each line a shape of its own.
    let may_be_hex = word.iter().all(|byte| byte.is_ascii_hexdigit() || *byte == b'-')
        && word.iter().any(u8::is_ascii_alphabetic);
    (is_usual && !may_be_hex).then(|| line.len() - rest.0.len() + 1)
}

/// The whole number that has the digit at `at`.
fn number_around(line: &[u8], at: usize) -> Range<usize> {
    let before = line[..at].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    at - before..at + Remainder(&line[at..]).digits_ahead()
}

/// Returns true if other digits in the number at `at` could make it a date or an epoch.
fn could_be_date(line: &[u8], at: usize) -> bool {
    let number = number_around(line, at);
    match number.len() {
        // Six digits are a date only before a time.
        6 => !matches!(line[number.end..], [b' ', b'A'..=b'Z' | b'a'..=b'z', ..]),
        8 | 10 | 13 | 14 | 16 | 17 | 19 | 24 => true,
        _ => false,
    }
}

/// Returns true if other digits in the number at `at` could make it a year or an offset of the
/// timestamp that ends at `end`.
fn could_be_suffix(line: &[u8], end: usize, at: usize, expected: Expected) -> bool {
    let number = number_around(line, at);
    match line.get(end..number.start).unwrap_or_default().trim_ascii_start() {
        [b'+' | b'-'] | [b'+' | b'-', _, _, b':'] => true,
        [] | [b',', b' '] => expected.year && number.len() == 4,
        _ => false,
    }
}
