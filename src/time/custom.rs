//! Timestamps in the strptime format of `--time-format`.

use jiff::fmt::strtime::{self, BrokenDownTime};

use super::epoch;
use super::instant::{Nanos, SECOND};
use super::stamp::{Day, Minute, Stamp, Zone};
use super::suffix::{self, Expected};
use super::unread::Remainder;
use crate::error::{Error, Result};

/// The seconds from 2001 to 2096, which is what `%s` believes.
const PLAUSIBLE_EPOCHS: std::ops::Range<i64> = 1_000_000_000..4_000_000_000;

pub(super) fn read(format: &str, unread: &mut Remainder<'_>) -> Option<Stamp> {
    if format == "%s" {
        return epoch::read(unread).map(Stamp::Instant);
    }
    let (parsed, len, abbreviation) = parse(format, unread.0)?;
    let ends_in_digit = unread.0[..len].last().is_some_and(u8::is_ascii_digit);
    unread.0 = &unread.0[len..];
    if ends_in_digit && unread.next_is(u8::is_ascii_digit) {
        return None;
    }
    let mut fraction = parsed.subsec_nanosecond().map(|nanos| nanos as u64);
    if ["%S", "%T", "%s"].iter().any(|seconds| format.ends_with(seconds)) {
        fraction = unread.attempt(|it| it.one_of(b".,").and_then(|_| it.fraction()));
    }
    let fraction = fraction.unwrap_or(0);
    if let Some(seconds) = parsed.timestamp().map(|instant| instant.as_second()) {
        let time = Nanos::from(seconds) * SECOND + Nanos::from(fraction);
        return PLAUSIBLE_EPOCHS.contains(&seconds).then_some(Stamp::Instant(time));
    }
    let day = match (parsed.to_date(), parsed.month(), parsed.day()) {
        (Ok(date), ..) => Day::new(Some(date.year()), date.month(), date.day()),
        (_, Some(month), Some(day)) => Some(Day::new(parsed.year(), month, day)?),
        _ if parsed.year().is_none() && parsed.hour().is_some() => None,
        _ => return None,
    };
    let time = parsed.to_time().ok()?;
    // What the format leaves off its end is still part of the timestamp.
    let meridiem = parsed.meridiem().is_none() && (1..=12).contains(&time.hour());
    let year = day.is_some_and(|day| day.year.is_none());
    let mut suffix = suffix::read(unread, Expected { meridiem, year, ..Expected::default() });
    let name = parsed.iana_time_zone().map(str::as_bytes).or(abbreviation);
    let offset = parsed.offset().map(|offset| Zone::Offset(offset.seconds()));
    if let Some(zone) = offset.or_else(|| Zone::named(name?)) {
        (suffix.zone, suffix.is_doubtful) = (zone, false);
    }
    let minute =
        Minute { days: [day, None, None], hour: time.hour(), minute: time.minute(), suffix };
    Some(Stamp::Civil { minute, nanos: time.second() as u64 * SECOND as u64 + fraction })
}

/// The fields at the start of `text`, their length, and what stood for `%Z`.
fn parse<'t>(format: &str, text: &'t [u8]) -> Option<(BrokenDownTime, usize, Option<&'t [u8]>)> {
    let Some((before, after)) = format.split_once("%Z") else {
        return BrokenDownTime::parse_prefix(format, text).ok().map(|(it, len)| (it, len, None));
    };
    // jiff does not read abbreviations, so the one in this line is put into the format.
    let (_, start) = BrokenDownTime::parse_prefix(before, text).ok()?;
    let word = Remainder(&text[start..]).take_while(u8::is_ascii_alphabetic);
    let stand_in = if word.is_empty() { b"%#z" } else { word };
    let format = [before.as_bytes(), stand_in, after.as_bytes()].concat();
    let (parsed, len) = BrokenDownTime::parse_prefix(format, text).ok()?;
    Some((parsed, len, Some(word).filter(|word| !word.is_empty())))
}

/// Refuses a strptime format that cannot read back what it writes, or in which a directive is lost.
pub(crate) fn check_custom_format(format: &str) -> Result<()> {
    let refusal = |cause: &dyn std::fmt::Display| {
        Error::query(format!("invalid --time-format {format:?}: {cause}"))
    };
    // It has a fraction, since `%f` writes nothing for a whole second and cannot read that back.
    let example = jiff::Timestamp::constant(1_773_500_966, 123_456_789)
        .to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let written = strtime::format(format, &example).map_err(|error| refusal(&error))?;
    let fields = BrokenDownTime::parse(format.replace("%Z", "UTC"), &written)
        .map_err(|error| refusal(&error))?;
    let has_part_of_a_date = fields.month().or(fields.day()).or(fields.iso_week()).is_some()
        || fields.sunday_based_week().or(fields.monday_based_week()).is_some()
        || fields.day_of_year().or(fields.iso_week_year()).is_some()
        || fields.weekday().is_some();
    let cause = match read(format, &mut Remainder(written.as_bytes())) {
        Some(Stamp::Instant(_)) => return Ok(()),
        Some(Stamp::Civil { minute, .. }) if minute.has_date() || !has_part_of_a_date => {
            match (fields.hour(), fields.meridiem()) {
                (Some(hour), _) if hour != example.hour() => "%I needs %p beside it",
                (None, Some(_)) => "%p needs %I beside it",
                _ => return Ok(()),
            }
        }
        _ => "it needs a month and a day (such as %m and %d), a time of day alone, or %s",
    };
    Err(refusal(&cause))
}
