//! The times that `--since`, `--until` and `--idle-timeout` take.

use std::time::{Duration, SystemTime};

use jiff::civil::{Date, DateTime, Time};
use jiff::{Span, SpanRelativeTo, Timestamp, ZonedDateTime};

use super::request::Refusal;
use super::values;
use crate::input::local_zone;
use crate::output::quote;
use crate::query::{LogZone, Moment, Period};
use crate::time;

/// What is not a time by itself is kept for [`check`], since `--time-format` may be still to come.
pub(super) fn parse(bytes: &[u8]) -> Result<Moment, Refusal> {
    let now = Timestamp::now().to_zoned_datetime(local_zone().map_err(Refusal::of)?);
    let text = str::from_utf8(bytes).map_err(|_| invalid(bytes))?.trim();
    if let Some(length) = text.strip_prefix('+') {
        // A bare number could be meant in any unit.
        let length = length.parse::<Span>().ok().and_then(length_of);
        return length.map(Moment::AfterStart).ok_or_else(|| invalid(bytes));
    }
    // Nobody types the fraction of a second without a date, unless the log has no dates.
    let is_pasted =
        time_of_day(text).is_some() && text.matches(':').count() == 2 && text.contains(['.', ',']);
    let time = interpret(text, &now).and_then(|time| SystemTime::try_from(time).ok());
    Ok(time.filter(|_| !is_pasted).map_or_else(|| Moment::AsLogged(text.to_owned()), Moment::At))
}

/// Refuses an end of `period` that is no timestamp either, or that has no start to count from.
pub(super) fn check(period: &Period) -> Result<(), Refusal> {
    if let (Some(Moment::AfterStart(_)), _) | (None, Some(Moment::AfterStart(_))) =
        (&period.since, &period.until)
    {
        return Err("a span with a + counts from --since, and only --until takes one; for a time ago, leave out the +".into());
    }
    for moment in period.since.iter().chain(&period.until) {
        if let Moment::AsLogged(text) = moment
            && !time::is_timestamp(text, period.format.as_deref())
        {
            return Err(invalid(text.as_bytes()));
        }
    }
    Ok(())
}

/// A length of time: a number of seconds, or a span such as `2h30m`.
pub(super) fn span(bytes: &[u8]) -> Result<Duration, Refusal> {
    let as_span = || length_of(str::from_utf8(bytes).ok()?.parse().ok()?);
    let span = values::seconds(bytes).ok().or_else(as_span);
    span.ok_or_else(|| {
        format!("invalid span: {}; write it like 30s, 5m or 2h30m", quote::argument(bytes)).into()
    })
}

fn length_of(span: Span) -> Option<Duration> {
    span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
}

/// The value of `--log-zone`, which is `[GLOB=]ZONE`.
pub(super) fn log_zone(bytes: &[u8]) -> Result<LogZone, Refusal> {
    let divider = bytes.iter().rposition(|byte| *byte == b'=');
    let zone = values::text(&bytes[divider.map_or(0, |at| at + 1)..], "time zone")?;
    Ok(LogZone { glob: divider.map(|at| bytes[..at].to_vec()), zone: zone.to_owned() })
}

fn invalid(text: &[u8]) -> Refusal {
    let examples = "10m, '3 days ago', yesterday, 14:00, '2026-03-01 14:00' or @1772373600";
    format!("invalid time: {}; write it like {examples}", quote::argument(text)).into()
}

fn interpret(text: &str, now: &ZonedDateTime) -> Option<Timestamp> {
    let local = |civil: DateTime| now.time_zone().to_timestamp(civil).ok();
    if let Some(seconds) = text.strip_prefix('@') {
        return epoch(seconds);
    }
    let (first_word, rest) = text.split_once(' ').unwrap_or((text, "0:00"));
    match first_word.to_ascii_lowercase().as_str() {
        "now" if first_word == text => return Some(now.timestamp()),
        "today" => return local(now.date().to_datetime(time_of_day(rest)?)),
        "yesterday" => return local(now.date().yesterday().ok()?.to_datetime(time_of_day(rest)?)),
        _ => {}
    }
    if let Some(time) = time_of_day(text) {
        return local(now.date().to_datetime(time));
    }
    if let Ok(span) = text.parse::<Span>() {
        return now.checked_sub(span.abs()).ok().map(|then| then.timestamp());
    }
    // The spellings that logs use, so that a timestamp can be pasted.
    let iso = text.replacen('/', "-", 2).replace(" UTC", "Z").replace(" +", "+").replace(" -", "-");
    match iso.split_once([' ', 'T', 't']) {
        None => local(iso.parse::<Date>().ok()?.into()),
        Some((date, time)) => match time_of_day(time) {
            Some(time) => local(date.parse::<Date>().ok()?.to_datetime(time)),
            None => iso.parse().ok(),
        },
    }
}

/// `H:MM`, with seconds and their fraction if wanted, or `9am`. It never has an offset.
fn time_of_day(text: &str) -> Option<Time> {
    let text = text.trim_start().to_ascii_lowercase();
    let Some((clock, hours)) =
        text.strip_suffix("am").zip(Some(0)).or(text.strip_suffix("pm").zip(Some(12)))
    else {
        return on_24_hour_clock(&text);
    };
    let minutes = if clock.contains(':') { "" } else { ":00" };
    let time = on_24_hour_clock(&format!("{}{minutes}", clock.trim_end()))?;
    (1..=12)
        .contains(&time.hour())
        .then(|| time.with().hour(time.hour() % 12 + hours).build().ok())?
}

fn on_24_hour_clock(text: &str) -> Option<Time> {
    let is_bare = text.bytes().all(|byte| byte.is_ascii_digit() || b":.,".contains(&byte));
    let padding = if text.find(':')? == 1 { "0" } else { "" };
    format!("{padding}{text}").parse().ok().filter(|_| is_bare)
}

fn epoch(text: &str) -> Option<Timestamp> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let digits = fraction.bytes().all(|byte| byte.is_ascii_digit()).then_some(fraction)?;
    let nanos: i32 = format!("{digits:0<9.9}").parse().ok()?;
    Timestamp::new(whole.parse().ok()?, if whole.starts_with('-') { -nanos } else { nanos }).ok()
}
