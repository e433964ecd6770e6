//! The times that `--since` and `--until` take.

use std::time::SystemTime;

use jiff::civil::{Date, DateTime, Time};
use jiff::{Span, Timestamp, ZonedDateTime};

use super::Refusal;
use crate::input::local_zone;
use crate::output::quote;

pub(super) fn parse(text: &[u8]) -> Result<SystemTime, Refusal> {
    let now = Timestamp::now().to_zoned_datetime(local_zone().map_err(Refusal::of)?);
    let time = std::str::from_utf8(text).ok().and_then(|text| interpret(text.trim(), &now));
    time.and_then(|time| SystemTime::try_from(time).ok()).ok_or_else(|| {
        let examples = "10m, '3 days ago', yesterday, 14:00, '2026-03-01 14:00' or @1772373600";
        format!("invalid time: {}; write it like {examples}", quote::argument(text)).into()
    })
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

/// `H:MM`, with seconds and their fraction if wanted, and never with an offset.
fn time_of_day(text: &str) -> Option<Time> {
    let text = text.trim_start();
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
