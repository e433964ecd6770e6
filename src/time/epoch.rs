//! Timestamps that count from 1970.

use super::instant::{Nanos, SECOND};
use super::unread::Remainder;

/// Reads seconds, milliseconds, microseconds or nanoseconds, which their length tells apart.
///
/// Only the years 2001 to 2096 are believed. Other numbers are more likely to be something else.
pub(super) fn read(unread: &mut Remainder<'_>) -> Option<Nanos> {
    let time = match (unread.0.first()?, unread.digits_ahead()) {
        (b'1'..=b'3', len @ (10 | 13 | 16 | 19)) => {
            let unit = 10_u64.pow(19 - len as u32);
            let whole = unread.digits(len)?;
            let fraction = unread.attempt(|it| it.one_of(b".").and_then(|_| it.fraction()));
            Nanos::from(whole * unit + fraction.unwrap_or(0) * unit / SECOND as u64)
        }
        (b'1'..=b'3', 1) => with_exponent(unread)?,
        (b'4', 2..) => tai64n(unread)?,
        _ => return None,
    };
    (!unread.next_is(u8::is_ascii_alphanumeric)).then_some(time)
}

/// `1.773500966e+09`, as Go writes a float.
fn with_exponent(unread: &mut Remainder<'_>) -> Option<Nanos> {
    let mut time = Nanos::from(unread.digits(1)?) * SECOND * SECOND;
    unread.one_of(b".")?;
    for (place, digit) in (0..18).rev().zip(unread.take_while(u8::is_ascii_digit)) {
        time += Nanos::from(digit - b'0') * 10_i128.pow(place);
    }
    unread.one_of(b"eE")?;
    unread.one_of(b"+");
    matches!(unread.small_number()?, 9 | 12 | 15 | 18).then_some(time)
}

/// The 24 hex digits of daemontools, runit and s6. They count from 2^62, ten seconds early.
fn tai64n(unread: &mut Remainder<'_>) -> Option<Nanos> {
    unread.literal(b"40000000")?;
    let digits = str::from_utf8(unread.take_while(u8::is_ascii_hexdigit)).ok()?;
    let (seconds, nanos) = digits.split_at_checked(8).filter(|_| digits.len() == 16)?;
    Some(
        (Nanos::from_str_radix(seconds, 16).ok()? - 10) * SECOND
            + Nanos::from_str_radix(nanos, 16).ok()?,
    )
}
