//! The time flags, and what they come to for one input.

use std::cell::Cell;
use std::rc::Rc;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::{Notice, Notices};
use crate::error::Result;
use crate::input::local_zone;
use crate::query::{Moment, Period};
use crate::time::{self, Clock, Detector, Nanos, Profile};

/// The span of time that `--since` and `--until` keep.
pub(super) struct TimeOptions {
    pub(super) since: Option<Moment>,
    pub(super) until: Option<Moment>,
    pub(super) format: Option<String>,
    format_is_optional: bool,
    pub(super) unsorted: bool,
    pub(super) zone: TimeZone,
}

impl TimeOptions {
    pub(super) fn new(period: &Period) -> Result<Self> {
        period.format.as_deref().map_or(Ok(()), time::check_custom_format)?;
        Ok(Self {
            since: period.since.clone(),
            until: period.until.clone(),
            format: period.format.clone(),
            format_is_optional: period.format_is_optional,
            unsorted: period.unsorted,
            zone: local_zone()?,
        })
    }

    /// Options for comparing the timestamps of one log with each other, where the zone is no matter.
    pub(super) fn in_utc() -> Self {
        Self {
            since: None,
            until: None,
            format: None,
            format_is_optional: false,
            unsorted: false,
            zone: TimeZone::UTC,
        }
    }

    pub(super) fn detector(&self) -> Detector<'_> {
        let detector = Detector::new(self.format.as_deref());
        if self.format_is_optional { detector.or_usual_formats() } else { detector }
    }

    pub(super) fn clock(&self, profile: Profile, modified: Option<SystemTime>) -> Clock<'_> {
        Clock::new(profile, self.format.as_deref(), &self.zone, modified)
    }

    /// What the period means in an input whose timestamps `clock` is about to read.
    pub(super) fn bounds(&self, clock: &Clock<'_>) -> Result<Bounds> {
        let resolve = |moment: &Moment| match moment {
            Moment::At(time) => Ok(time::nanos(*time)),
            Moment::AsLogged(text) => clock.resolve(text, self.format.as_deref()),
        };
        let since = self.since.as_ref().map(resolve).transpose()?;
        Ok(Bounds { since, until: self.until.as_ref().map(resolve).transpose()? })
    }

    /// The hint that the period holds nothing of an input whose times run from `first` to `last`.
    pub(super) fn empty_period(
        &self,
        (first, last): (Nanos, Nanos),
        zone_could_explain: bool,
    ) -> Option<Notice> {
        let show = |time| {
            let time = jiff::Timestamp::from_nanosecond(time).ok()?;
            Some(time.to_zoned_datetime(self.zone.clone()).strftime("%F %T %Z").to_string())
        };
        Some(Notice::EmptyPeriod { first: show(first)?, last: show(last)?, zone_could_explain })
    }
}

/// A period, as two instants.
#[derive(Clone, Copy, Default)]
pub(super) struct Bounds {
    pub(super) since: Option<Nanos>,
    pub(super) until: Option<Nanos>,
}

impl Bounds {
    /// Returns true if a record of this time is kept. One before the first timestamp has none.
    #[inline]
    pub(super) fn keeps(self, time: Option<Nanos>) -> bool {
        time >= self.since && self.until.is_none_or(|until| time < Some(until))
    }
}

/// What the reading of one input's timestamps has shown.
#[derive(Clone, Copy, Default)]
pub(super) struct TimesSeen {
    /// The earliest and the latest time.
    pub(super) extent: Option<(Nanos, Nanos)>,
    /// What the period came to in this input.
    pub(super) bounds: Bounds,
    pub(super) kept_any: bool,
}

/// Makes `extent` reach to `time`.
#[inline]
pub(super) fn widen(extent: &mut Option<(Nanos, Nanos)>, time: Nanos) {
    let (earliest, latest) = extent.get_or_insert((time, time));
    (*earliest, *latest) = (time.min(*earliest), time.max(*latest));
}

/// What is known about an input's timestamps before they are read, and where to report on them.
#[derive(Clone, Default)]
pub(super) struct InputClock {
    /// When the input was last written, if not just now.
    pub(super) modified: Option<SystemTime>,
    /// `None` until they have been worked out.
    pub(super) bounds: Option<Bounds>,
    pub(super) notices: Notices,
    pub(super) seen: Rc<Cell<TimesSeen>>,
}

impl InputClock {
    pub(super) fn new(modified: Option<SystemTime>, notices: &Notices) -> Self {
        Self { modified, notices: notices.clone(), ..Self::default() }
    }
}
