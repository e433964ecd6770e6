//! The time flags, and what they come to for one input.

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::rc::Rc;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::log_zones::LogZones;
use super::{Notice, Notices};
use crate::error::Result;
use crate::input::local_zone;
use crate::query::{Moment, Period};
use crate::time::{self, Clock, Detector, Nanos, Profile};

/// The span of time that `--since` and `--until` keep.
pub(crate) struct TimeOptions {
    pub(crate) since: Option<Moment>,
    pub(crate) until: Option<Moment>,
    pub(crate) format: Option<String>,
    format_is_optional: bool,
    pub(crate) unsorted: bool,
    local_zone: TimeZone,
    log_zones: LogZones,
}

impl TimeOptions {
    pub(crate) fn new(period: &Period) -> Result<Self> {
        Ok(Self {
            since: period.since.clone(),
            until: period.until.clone(),
            format: period.format.clone(),
            format_is_optional: period.format_is_optional,
            unsorted: period.unsorted,
            local_zone: local_zone()?,
            log_zones: LogZones::new(&period.log_zones)?,
        })
    }

    /// Options for comparing the timestamps of one log with each other, where the zone is no matter.
    pub(crate) fn in_utc() -> Self {
        Self {
            since: None,
            until: None,
            format: None,
            format_is_optional: false,
            unsorted: false,
            local_zone: TimeZone::UTC,
            log_zones: LogZones::default(),
        }
    }

    pub(crate) fn detector(&self) -> Detector<'_> {
        let detector = Detector::new(self.format.as_deref());
        if self.format_is_optional { detector.or_usual_formats() } else { detector }
    }

    /// The zone of the timestamps that name none, in the log called `log_name`.
    pub(crate) fn zone_of(&self, log_name: &OsStr) -> &TimeZone {
        self.log_zones.of(log_name).unwrap_or(&self.local_zone)
    }

    /// Returns true if that zone is only assumed, and is not the same as UTC at `time`.
    pub(crate) fn assumes_an_offset(&self, log_name: &OsStr, time: SystemTime) -> bool {
        let offset = jiff::Timestamp::try_from(time).map(|time| self.local_zone.to_offset(time));
        self.log_zones.of(log_name).is_none() && offset.is_ok_and(|offset| offset.seconds() != 0)
    }

    pub(crate) fn clock(
        &self,
        profile: Profile,
        log_name: &OsStr,
        modified: Option<SystemTime>,
    ) -> Clock<'_> {
        Clock::new(profile, self.format.as_deref(), self.zone_of(log_name), modified)
    }

    /// What the period means in an input whose timestamps `clock` is about to read.
    pub(crate) fn bounds(&self, clock: &Clock<'_>) -> Result<Bounds> {
        let resolve = |moment: &Option<Moment>, start: Option<Nanos>| match moment {
            None => Ok(None),
            Some(Moment::At(time)) => Ok(Some(time::nanos(*time))),
            Some(Moment::AsLogged(text)) => clock.resolve(text, self.format.as_deref()).map(Some),
            Some(Moment::AfterStart(span)) => Ok(start.map(|it| it + span.as_nanos() as Nanos)),
        };
        let since = resolve(&self.since, None)?;
        Ok(Bounds { since, until: resolve(&self.until, since)? })
    }

    /// The hint that the period holds nothing of an input whose times run from `first` to `last`.
    pub(crate) fn empty_period(
        &self,
        (first, last): (Nanos, Nanos),
        zone_could_explain: bool,
    ) -> Option<Notice> {
        let show = |time| {
            let time = jiff::Timestamp::from_nanosecond(time).ok()?;
            Some(time.to_zoned_datetime(self.local_zone.clone()).strftime("%F %T %Z").to_string())
        };
        Some(Notice::EmptyPeriod { first: show(first)?, last: show(last)?, zone_could_explain })
    }
}

/// A period, as two instants.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bounds {
    pub(crate) since: Option<Nanos>,
    pub(crate) until: Option<Nanos>,
}

impl Bounds {
    /// Returns true if a record of this time is kept. One before the first timestamp has none.
    #[inline]
    pub(crate) fn keeps(self, time: Option<Nanos>) -> bool {
        time >= self.since && self.until.is_none_or(|until| time < Some(until))
    }
}

/// What the reading of one input's timestamps has shown.
#[derive(Clone, Copy, Default)]
pub(crate) struct TimesSeen {
    /// The earliest and the latest time.
    pub(crate) extent: Option<(Nanos, Nanos)>,
    /// What the period came to in this input.
    pub(crate) bounds: Bounds,
    pub(crate) kept_any: bool,
}

/// Makes `extent` reach to `time`.
#[inline]
pub(crate) fn widen(extent: &mut Option<(Nanos, Nanos)>, time: Nanos) {
    let (earliest, latest) = extent.get_or_insert((time, time));
    (*earliest, *latest) = (time.min(*earliest), time.max(*latest));
}

/// What is known about an input's timestamps before they are read, and where to report on them.
#[derive(Clone, Default)]
pub(crate) struct InputClock {
    /// What its log is called, unless the runs say so.
    pub(crate) log_name: OsString,
    /// When the input was last written, if not just now.
    pub(crate) modified: Option<SystemTime>,
    /// `None` until they have been worked out.
    pub(crate) bounds: Option<Bounds>,
    pub(crate) notices: Notices,
    pub(crate) seen: Rc<Cell<TimesSeen>>,
}

impl InputClock {
    pub(crate) fn new(modified: Option<SystemTime>, notices: &Notices) -> Self {
        Self { modified, notices: notices.clone(), ..Self::default() }
    }
}
