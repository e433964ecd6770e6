//! What follows the seconds of a timestamp: AM or PM, a zone, a year.
//!
//! Leaving any of them unread would give a wrong time without a sign, so all are looked for after
//! every shape.

use super::cursor::Cursor;
use super::stamp::{Suffix, Zone};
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
pub(super) fn read(cursor: &mut Cursor<'_>, expected: Expected) -> Suffix {
    if is_plainly_absent(cursor.0) { Suffix::default() } else { read_parts(cursor, expected) }
}

/// A quick test for the usual case, in which a level or a lower-case word follows the seconds.
#[inline]
fn is_plainly_absent(rest: &[u8]) -> bool {
    matches!(
        rest,
        [] | [b']' | b'"' | b'\t' | b'|', ..]
            | [b' ', b'[' | b'b'..=b'o' | b'q'..=b'y', ..]
            | [b' ', b'I', b'N', b'F', b'O', b' ', b'A'..=b'z', ..]
            | [b' ', b'D', b'E', b'B', b'U', b'G', b' ', b'A'..=b'z', ..]
    )
}

fn read_parts(cursor: &mut Cursor<'_>, expected: Expected) -> Suffix {
    let mut suffix = Suffix { is_doubtful: true, ..Suffix::default() };
    let is_attached = cursor.next_is(u8::is_ascii_alphabetic);
    if let Some(is_pm) = cursor.attempt(meridiem) {
        suffix.is_pm = expected.meridiem.then_some(is_pm);
        suffix.is_doubtful = !is_attached;
    }
    let mut zone = cursor.attempt(|it| self::zone(it, expected));
    if expected.year {
        if zone.is_none() && expected.any_zone {
            zone = cursor.attempt(word_before_year);
        }
        suffix.year = cursor.attempt(year);
        if suffix.year.is_some() {
            suffix.is_doubtful &= !expected.any_zone;
            zone = zone.or_else(|| cursor.attempt(|it| self::zone(it, expected)));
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
fn meridiem(cursor: &mut Cursor<'_>) -> Option<bool> {
    cursor.spaces();
    let first = cursor.one_of(b"APap")?;
    let is_dotted = cursor.one_of(b".").is_some();
    if is_dotted {
        cursor.spaces();
    }
    cursor.one_of(b"Mm")?;
    if is_dotted {
        cursor.one_of(b".");
    }
    let is_followed_by_offset =
        { *cursor }.attempt(|it| offset(it, false)).is_some_and(|it| it.1 > 2);
    (cursor.is_at_boundary() || is_followed_by_offset).then_some(first | 0x20 == b'p')
}

/// A zone's name before the date, where monit puts it.
pub(super) fn leading_zone(cursor: &mut Cursor<'_>) -> Option<Zone> {
    let word = cursor.take_while(u8::is_ascii_uppercase);
    (zones::is_abbreviation(word) && !zones::is_also_word(word) && cursor.spaces())
        .then(|| Zone::named(word))?
}

fn year(cursor: &mut Cursor<'_>) -> Option<i16> {
    cursor.one_of(b",");
    cursor.spaces().then_some(())?;
    cursor.year().filter(|_| cursor.is_at_boundary())
}

fn word_before_year(cursor: &mut Cursor<'_>) -> Option<(Zone, bool)> {
    cursor.spaces();
    let word = cursor.take_while(u8::is_ascii_uppercase);
    year(&mut { *cursor }).filter(|_| (3..=5).contains(&word.len()))?;
    Some((Zone::named(word)?, false))
}

/// A zone, and whether it could be the start of the message instead.
#[inline]
fn zone(cursor: &mut Cursor<'_>, expected: Expected) -> Option<(Zone, bool)> {
    let is_detached = cursor.spaces();
    match *cursor.0.first()? {
        b'+' | b'-' | b'\\' => {
            let (east, len) = offset(cursor, expected.offset_in_minutes)?;
            // Go writes the abbreviation as well, and it may stand before a year.
            cursor.attempt(|it| it.spaces().then(|| name(it)).flatten());
            let could_be_number = len == 2 || (is_detached && len == 4 && east.abs() >= 10 * 3600);
            (len > 1).then_some((Zone::Offset(east), could_be_number))
        }
        b'Z' | b'z' if !is_detached => cursor.one_of(b"Zz").map(|_| (Zone::Offset(0), false)),
        b'(' => {
            cursor.one_of(b"(");
            name(cursor).filter(|_| cursor.one_of(b")").is_some())
        }
        b'A'..=b'Z' => name(cursor),
        _ => None,
    }
}

#[inline]
fn name(cursor: &mut Cursor<'_>) -> Option<(Zone, bool)> {
    let start = cursor.0;
    let word = cursor.take_while(u8::is_ascii_alphabetic);
    if matches!(word, b"UTC" | b"GMT" | b"Z") {
        let east = cursor.attempt(|it| offset(it, false)).map(|(east, _)| east).or_else(|| {
            // A colon or four digits are needed to tell this from a number in the message.
            cursor
                .attempt(|it| it.spaces().then(|| offset(it, false))?.filter(|(_, len)| *len >= 4))
                .map(|it| it.0)
        });
        let ends = !cursor.next_is(|next| next.is_ascii_alphanumeric() || b"_=".contains(next));
        return ends.then_some((Zone::Offset(east.unwrap_or(0)), word == b"Z"));
    }
    if cursor.next_is(|next| *next == b'/') && zones::is_iana_area(word) {
        cursor.take_while(|byte| byte.is_ascii_alphanumeric() || b"/_-+".contains(byte));
        return Some((Zone::named(&start[..start.len() - cursor.0.len()])?, false));
    }
    // PostgreSQL on Amazon RDS goes on with a colon and the client's address.
    let ends = || cursor.is_at_boundary() || cursor.next_is(|next| *next == b':');
    (zones::is_abbreviation(word) && ends())
        .then(|| Some((Zone::named(word)?, zones::is_doubtful(word))))?
}

/// Seconds east of UTC, and how many characters came after the sign.
fn offset(cursor: &mut Cursor<'_>, in_minutes: bool) -> Option<(i32, usize)> {
    // .NET escapes the plus sign in JSON.
    let sign = cursor.one_of(b"+-").or_else(|| cursor.literal(br"\u002B").map(|()| b'+'))?;
    let before = cursor.0.len();
    let (hours, minutes) = match cursor.digits_ahead() {
        3 if in_minutes => cursor.digits(3).map(|minutes| (minutes / 60, minutes % 60))?,
        4 => (cursor.digits(2)?, cursor.digits(2)?),
        _ => (cursor.small_number()?, cursor.attempt(minutes_after_colon).unwrap_or(0)),
    };
    let is_fraction = matches!(cursor.0, [b'.', b'0'..=b'9', ..]);
    let ends =
        !is_fraction && !cursor.next_is(|next| next.is_ascii_alphanumeric() || *next == b'%');
    let east = if sign == b'-' { -1 } else { 1 } * (hours * 3600 + minutes * 60) as i32;
    (ends && hours <= 14 && matches!(minutes, 0 | 30 | 45))
        .then_some((east, before - cursor.0.len()))
}

fn minutes_after_colon(cursor: &mut Cursor<'_>) -> Option<u64> {
    cursor.one_of(b":")?;
    cursor.digits(2).filter(|_| !cursor.next_is(u8::is_ascii_digit))
}
