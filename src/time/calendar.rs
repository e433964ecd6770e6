//! From a time on the wall to an instant: the missing year, the zone, the repeated hour.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::instant::{Nanos, Reading, SECOND};
use super::stamp::{Day, Minute, Zone};
use super::zones;
use crate::error::{Error, ErrorKind, Result};

/// When `minute` began on `day`. Without a year, that is the last time up to `horizon`.
pub(super) fn start_of(
    minute: &Minute,
    day: Day,
    horizon: Nanos,
    local: &TimeZone,
) -> Result<Option<Reading>> {
    let in_year = |year| match Date::new(year, day.month, day.day) {
        Ok(date) => start_on(minute, date, local),
        Err(_) => Ok(None),
    };
    if let Some(year) = day.year.or(minute.suffix.year) {
        return in_year(year);
    }
    let Some(last_year) = utc_date(horizon).map(|date| date.year() + 1) else { return Ok(None) };
    // 29 February can be eight years back.
    for year in (last_year - 9..=last_year).rev() {
        if let Some(start) = in_year(year)?.filter(|start| start.earliest <= horizon) {
            return Ok(Some(start));
        }
    }
    Ok(None)
}

/// The last time up to `horizon` that the clock showed `minute`, or so many days before that.
pub(super) fn last_start(
    minute: &Minute,
    horizon: Nanos,
    days_before: i32,
    local: &TimeZone,
) -> Result<Option<Reading>> {
    let day =
        |back: i32| utc_date(horizon)?.checked_sub(jiff::Span::new().try_days(back).ok()?).ok();
    let start = |back| day(back).map_or(Ok(None), |date| start_on(minute, date, local));
    for back in -1..=2 {
        if start(back)?.is_some_and(|start| start.earliest <= horizon) {
            return start(back.saturating_add(days_before));
        }
    }
    Ok(None)
}

pub(super) fn start_today(minute: &Minute, local: &TimeZone) -> Result<Option<Reading>> {
    start_on(minute, local.to_datetime(Timestamp::now()).date(), local)
}

/// About when `minute` was, without regard to zone, order or a missing year. It serves to compare.
pub(super) fn roughly(minute: &Minute) -> Option<Nanos> {
    let day = minute.days.iter().flatten().next().copied().unwrap_or(Day {
        year: None,
        month: 1,
        day: 1,
    });
    let date =
        Date::new(day.year.or(minute.suffix.year).unwrap_or(2000), day.month, day.day).ok()?;
    Some(Offset::UTC.to_timestamp(date.into()).ok()?.as_nanosecond() + minute.since_midnight())
}

fn utc_date(time: Nanos) -> Option<Date> {
    local_date(time, &TimeZone::UTC)
}

pub(super) fn local_date(time: Nanos, zone: &TimeZone) -> Option<Date> {
    let time = Timestamp::from_second(i64::try_from(time.div_euclid(SECOND)).ok()?).ok()?;
    Some(zone.to_datetime(time).date())
}

fn start_on(minute: &Minute, date: Date, local: &TimeZone) -> Result<Option<Reading>> {
    let civil = date.at(minute.hour_of_day(), minute.minute, 0, 0);
    let (first, second) = match minute.suffix.zone {
        Zone::Local => offsets_in(local, civil),
        Zone::Offset(east) => (east, east),
        Zone::Named(name) => {
            offsets_by_name(name.split(|byte| *byte == 0).next().unwrap_or_default(), civil, local)?
        }
    };
    let instant =
        |east| Some(Offset::from_seconds(east).ok()?.to_timestamp(civil).ok()?.as_nanosecond());
    Ok(instant(first).zip(instant(second)).map(|(earliest, latest)| Reading { earliest, latest }))
}

/// The seconds east of UTC that `zone` had at `civil`, the first time round and the second.
fn offsets_in(zone: &TimeZone, civil: DateTime) -> (i32, i32) {
    match zone.to_ambiguous_timestamp(civil).offset() {
        AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => {
            (offset.seconds(), offset.seconds())
        }
        AmbiguousOffset::Fold { before, after } => (before.seconds(), after.seconds()),
    }
}

fn offsets_by_name(name: &[u8], civil: DateTime, local: &TimeZone) -> Result<(i32, i32)> {
    let about = Offset::UTC.to_timestamp(civil).unwrap_or_default();
    if let Some(east) =
        zones::local_offset(name, local, about).or_else(|| zones::usual_offset(name))
    {
        return Ok((east, east));
    }
    let name = String::from_utf8_lossy(name);
    let zone = zones::zone_named(&name).ok_or_else(|| {
        // An abbreviation is ambiguous with or without a database.
        let advice = zones::missing_database().filter(|_| name.contains('/'));
        let advice = advice.unwrap_or("set TZ to the zone that it was written in");
        let cause = format!("cannot tell which time zone its {name} means; {advice}");
        Error::new(ErrorKind::Timestamps, cause)
    })?;
    Ok(offsets_in(&zone, civil))
}
