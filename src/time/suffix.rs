//! What follows the seconds of a timestamp: AM or PM, a zone, a year.
//!
//! Leaving any of them unread would give a wrong time without a sign, so all are looked for after
//! every shape.

use super::stamp::{Suffix, Zone};
use super::unread::Remainder;
use super::zones;

/// What the start of a timestamp says about its end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Expected {
    /// The hour is from 1 to 12.
    pub(super) meridiem: bool,
    pub(super) year: bool,
    /// It began with a weekday, as in `date`'s output, so any word before the year is a zone.
    pub(super) any_zone: bool,
    /// An offset of three digits is in minutes, as DB2 writes it.
    pub(super) offset_in_minutes: bool,
}

#[inline]
pub(super) fn read(unread: &mut Remainder<'_>, expected: Expected) -> Suffix {
    if is_plainly_absent(unread.0) { Suffix::default() } else { read_parts(unread, expected) }
}

/// A quick test for the usual case, in which a level or a lower-case word follows the seconds.
#[inline]
pub(super) fn is_plainly_absent(rest: &[u8]) -> bool {
    matches!(
        rest,
        [] | [b']' | b'"' | b'\t' | b'|', ..]
            | [b' ', b'[' | b'b'..=b'o' | b'q'..=b'y', ..]
            | [b' ', b'I', b'N', b'F', b'O', b' ', b'A'..=b'z', ..]
            | [b' ', b'D', b'E', b'B', b'U', b'G', b' ', b'A'..=b'z', ..]
    )
}

fn read_parts(unread: &mut Remainder<'_>, expected: Expected) -> Suffix {
    let mut suffix = Suffix { is_doubtful: true, ..Suffix::default() };
    let is_attached = unread.next_is(u8::is_ascii_alphabetic);
    if let Some(is_pm) = unread.attempt(meridiem) {
        suffix.is_pm = expected.meridiem.then_some(is_pm);
        suffix.is_doubtful = !is_attached;
    }
    let mut zone = unread.attempt(|it| self::zone(it, expected));
    if expected.year {
        if zone.is_none() && expected.any_zone {
            zone = unread.attempt(word_before_year);
        }
        suffix.year = unread.attempt(year);
        if suffix.year.is_some() {
            suffix.is_doubtful &= !expected.any_zone;
            zone = zone.or_else(|| unread.attempt(|it| self::zone(it, expected)));
        }
    }
    if let Some((zone, is_doubtful)) = zone {
        (suffix.zone, suffix.is_doubtful) = (zone, suffix.is_doubtful && is_doubtful);
    } else if suffix.is_pm.is_none() && suffix.year.is_none() {
        suffix.is_doubtful = false;
    }
    suffix
}

/// `PM`, `pm`, `p.m.` or `p. m.`. Returns whether it is after noon.
#[inline]
fn meridiem(unread: &mut Remainder<'_>) -> Option<bool> {
    unread.spaces();
    let first = unread.one_of(b"APap")?;
    let is_dotted = unread.one_of(b".").is_some();
    if is_dotted {
        unread.spaces();
    }
    unread.one_of(b"Mm")?;
    if is_dotted {
        unread.one_of(b".");
    }
    let is_followed_by_offset =
        { *unread }.attempt(|it| offset(it, false)).is_some_and(|it| it.1 > 2);
    (unread.is_at_boundary() || is_followed_by_offset).then_some(first | 0x20 == b'p')
}

/// A zone's name before the date, where monit puts it.
pub(super) fn leading_zone(unread: &mut Remainder<'_>) -> Option<Zone> {
    let word = unread.take_while(u8::is_ascii_uppercase);
    (zones::is_abbreviation(word) && !zones::is_also_word(word) && unread.spaces())
        .then(|| Zone::named(word))?
}

fn year(unread: &mut Remainder<'_>) -> Option<i16> {
    unread.one_of(b",");
    unread.spaces().then_some(())?;
    unread.year().filter(|_| unread.is_at_boundary())
}

fn word_before_year(unread: &mut Remainder<'_>) -> Option<(Zone, bool)> {
    unread.spaces();
    let word = unread.take_while(u8::is_ascii_uppercase);
    year(&mut { *unread }).filter(|_| (3..=5).contains(&word.len()))?;
    Some((Zone::named(word)?, false))
}

/// A zone, and whether it could be the start of the message instead.
#[inline]
fn zone(unread: &mut Remainder<'_>, expected: Expected) -> Option<(Zone, bool)> {
    let is_detached = unread.spaces();
    match *unread.0.first()? {
        b'+' | b'-' | b'\\' => {
            let (east, len) = offset(unread, expected.offset_in_minutes)?;
            // Go writes the abbreviation as well, and it may stand before a year.
            unread.attempt(|it| it.spaces().then(|| name(it)).flatten());
            let could_be_number = len == 2 || (is_detached && len == 4 && east.abs() >= 10 * 3600);
            (len > 1).then_some((Zone::Offset(east), could_be_number))
        }
        b'Z' | b'z' if !is_detached => unread.one_of(b"Zz").map(|_| (Zone::Offset(0), false)),
        b'(' => {
            unread.one_of(b"(");
            name(unread).filter(|_| unread.one_of(b")").is_some())
        }
        b'A'..=b'Z' => name(unread),
        _ => None,
    }
}

#[inline]
fn name(unread: &mut Remainder<'_>) -> Option<(Zone, bool)> {
    let start = unread.0;
    let word = unread.take_while(u8::is_ascii_alphabetic);
    if matches!(word, b"UTC" | b"GMT" | b"Z") {
        let east = unread.attempt(|it| offset(it, false)).map(|(east, _)| east).or_else(|| {
            // A colon or four digits are needed to tell this from a number in the message.
            unread
                .attempt(|it| it.spaces().then(|| offset(it, false))?.filter(|(_, len)| *len >= 4))
                .map(|it| it.0)
        });
        let ends = !unread.next_is(|next| next.is_ascii_alphanumeric() || b"_=".contains(next));
        return ends.then_some((Zone::Offset(east.unwrap_or(0)), word == b"Z"));
    }
    if unread.next_is(|next| *next == b'/') && zones::is_iana_area(word) {
        unread.take_while(|byte| byte.is_ascii_alphanumeric() || b"/_-+".contains(byte));
        return Some((Zone::named(&start[..start.len() - unread.0.len()])?, false));
    }
    // PostgreSQL on Amazon RDS goes on with a colon and the client's address.
    let ends = || unread.is_at_boundary() || unread.next_is(|next| *next == b':');
    (zones::is_abbreviation(word) && ends())
        .then(|| Some((Zone::named(word)?, zones::is_doubtful(word))))?
}

/// Seconds east of UTC, and how many characters came after the sign.
fn offset(unread: &mut Remainder<'_>, in_minutes: bool) -> Option<(i32, usize)> {
    // .NET escapes the plus sign in JSON.
    let sign = unread.one_of(b"+-").or_else(|| unread.literal(br"\u002B").map(|()| b'+'))?;
    let before = unread.0.len();
    let (hours, minutes) = match unread.digits_ahead() {
        3 if in_minutes => unread.digits(3).map(|minutes| (minutes / 60, minutes % 60))?,
        4 => (unread.digits(2)?, unread.digits(2)?),
        _ => (unread.small_number()?, unread.attempt(minutes_after_colon).unwrap_or(0)),
    };
    let is_fraction = matches!(unread.0, [b'.', b'0'..=b'9', ..]);
    let ends =
        !is_fraction && !unread.next_is(|next| next.is_ascii_alphanumeric() || *next == b'%');
    let east = if sign == b'-' { -1 } else { 1 } * (hours * 3600 + minutes * 60) as i32;
    (ends && hours <= 14 && matches!(minutes, 0 | 30 | 45))
        .then_some((east, before - unread.0.len()))
}

fn minutes_after_colon(unread: &mut Remainder<'_>) -> Option<u64> {
    unread.one_of(b":")?;
    unread.digits(2).filter(|_| !unread.next_is(u8::is_ascii_digit))
}
