//! The time flags, and what they come to for one input.
//!
//! A pasted timestamp gets its year from the log, and `--log-zone` may give each input another zone. So
//! the same flags can mean different instants in different inputs.

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::rc::Rc;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::{Notice, Notices};
use crate::error::{Error, Result};
use crate::input::local_zone;
use crate::log::{Wildcard, spell_out_braces};
use crate::query::{LogZone, Moment, Period};
use crate::time;
use crate::time::{Clock, Detector, Nanos, Profile};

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
}

/// The times of the records of an input that has none in the period.
#[derive(Clone, Copy)]
pub(crate) struct TimeSpan {
    pub(crate) first: Nanos,
    pub(crate) last: Nanos,
    /// Whether it was written to in the period, and may just be in another zone.
    pub(crate) zone_could_explain: bool,
    pub(crate) has_year_of_mtime: bool,
}

/// What the logs beneath a directory have shown of the period so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct DirectoryTimes {
    pub(crate) has_record_in_period: bool,
    pub(crate) span: Option<TimeSpan>,
}

impl TimeSpan {
    pub(crate) fn joined(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
            zone_could_explain: self.zone_could_explain || other.zone_could_explain,
            has_year_of_mtime: self.has_year_of_mtime || other.has_year_of_mtime,
        }
    }

    /// The hint that the period holds nothing.
    pub(crate) fn hint(self, options: &TimeOptions) -> Option<Notice> {
        let show = |time| {
            let time = jiff::Timestamp::from_nanosecond(time).ok()?;
            Some(
                time.to_zoned_datetime(options.local_zone.clone()).strftime("%F %T %Z").to_string(),
            )
        };
        let mut text =
            format!("its records run from {} to {}", show(self.first)?, show(self.last)?);
        if self.has_year_of_mtime {
            text += "; timestamps that have no year take that of their file's mtime";
        }
        if self.zone_could_explain {
            text += "; it was written to in that period, so set TZ or add --log-zone if it is in another zone";
        }
        Some(Notice::EmptyPeriod(text))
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

#[derive(Default)]
pub(crate) struct LogZones {
    by_glob: Vec<(Wildcard, TimeZone)>,
    others: Option<TimeZone>,
}

impl LogZones {
    pub(crate) fn new(options: &[LogZone]) -> Result<Self> {
        let mut zones = Self::default();
        for LogZone { glob, zone } in options {
            let zone = zone_named(zone)?;
            let Some(glob) = glob else {
                zones.others = Some(zone);
                continue;
            };
            let refusal = |why| Error::query(format!("invalid GLOB for --log-zone: {why}"));
            for alternative in spell_out_braces(glob).map_err(refusal)? {
                zones.by_glob.push((Wildcard::parse(&alternative).map_err(refusal)?, zone.clone()));
            }
        }
        Ok(zones)
    }

    /// The zone that was given for the log called `name`, which also holds for its predecessors.
    pub(crate) fn of(&self, name: &OsStr) -> Option<&TimeZone> {
        let path = Path::new(name);
        let bare = path.strip_prefix(".").unwrap_or(path).as_os_str();
        let spellings = [name, bare, path.file_name().unwrap_or(name)];
        for (glob, zone) in self.by_glob.iter().rev() {
            if spellings.iter().any(|spelling| glob.is_match(spelling)) {
                return Some(zone);
            }
        }
        self.others.as_ref()
    }
}

fn zone_named(name: &str) -> Result<TimeZone> {
    // A POSIX zone is refused, since its `UTC+2` is west of Greenwich.
    let zone = match name.starts_with(['+', '-']) {
        true => jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).ok(),
        false => time::zone_named(name),
    };
    zone.ok_or_else(|| {
        let advice =
            time::missing_database().unwrap_or("write it like UTC, Europe/Berlin or +02:00");
        Error::query(format!("unknown time zone {name:?} for --log-zone; {advice}"))
    })
}
