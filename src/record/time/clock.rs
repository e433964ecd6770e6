//! From a written timestamp to an instant: the missing year, the zone, the repeated hour.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::detect::Recipe;
use super::formats::{Minute, Written};
use super::{DISORDER, Nanos, SECOND};
use crate::record::Separator;

/// How far a record may seem to be ahead of its file's mtime: a clock in another zone, or adrift.
const LEAD: Nanos = 36 * 3600 * SECOND;

/// When a record was written. The two differ only in the hour that repeats as summer time ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) earliest: Nanos,
    pub(crate) latest: Nanos,
}

impl Reading {
    pub(crate) fn is_ambiguous(self) -> bool {
        self.earliest != self.latest
    }

    /// The instant, given that of the record before: the hour repeats when the clock jumps back.
    pub(crate) fn following(self, previous: Option<Nanos>) -> Nanos {
        let jumped_back = previous.is_some_and(|previous| self.earliest < previous - DISORDER);
        if jumped_back { self.latest } else { self.earliest }
    }
}

/// Reads the timestamps of one input.
#[derive(Clone)]
pub(crate) struct Clock<'a> {
    recipe: Recipe<'a>,
    zone: &'a TimeZone,
    /// When the input was last written; `None` if that is now.
    modified: Option<SystemTime>,
    /// Neighbouring records mostly share their minute.
    cache: Option<(Minute, Reading)>,
}

impl<'a> Clock<'a> {
    pub(crate) fn new(
        recipe: Recipe<'a>,
        zone: &'a TimeZone,
        modified: Option<SystemTime>,
    ) -> Self {
        Self { recipe, zone, modified, cache: None }
    }

    /// From here on, records are being written as they are read.
    pub(crate) fn go_live(&mut self) {
        (self.modified, self.cache) = (None, None);
    }

    /// The time of the first line in `record` that has one.
    pub(crate) fn read(&mut self, record: &[u8], separator: &Separator) -> Option<Reading> {
        separator.lines(record, 0).find_map(|line| self.read_line(line.subject()))
    }

    fn read_line(&mut self, line: &[u8]) -> Option<Reading> {
        let (minute, nanos) = match self.recipe.read(line)? {
            Written::Instant(at) => return Some(Reading { earliest: at, latest: at }),
            Written::Civil { minute, nanos } => (minute, Nanos::from(nanos)),
        };
        let start = match self.cache {
            Some((cached, start)) if cached == minute => start,
            _ => self.cache.insert((minute, self.start_of(minute)?)).1,
        };
        Some(Reading { earliest: start.earliest + nanos, latest: start.latest + nanos })
    }

    fn start_of(&self, minute: Minute) -> Option<Reading> {
        if let Some(year) = minute.year {
            return self.start_in_year(minute, year);
        }
        let horizon = super::nanos(self.modified.unwrap_or_else(SystemTime::now)) + LEAD;
        let last_year = self.zone.to_datetime(Timestamp::from_nanosecond(horizon).ok()?).year();
        // 29 February can be eight years back.
        (last_year - 8..=last_year)
            .rev()
            .filter_map(|year| self.start_in_year(minute, year))
            .find(|start| start.earliest <= horizon)
    }

    fn start_in_year(&self, it: Minute, year: i16) -> Option<Reading> {
        let civil = DateTime::new(year, it.month, it.day, it.hour, it.minute, 0, 0).ok()?;
        let offset = match it.offset {
            Some(east) => AmbiguousOffset::Unambiguous { offset: Offset::from_seconds(east).ok()? },
            None => self.zone.to_ambiguous_timestamp(civil).offset(),
        };
        let (first, second) = match offset {
            AmbiguousOffset::Unambiguous { offset } => (offset, offset),
            AmbiguousOffset::Gap { before, .. } => (before, before),
            AmbiguousOffset::Fold { before, after } => (before, after),
        };
        let instant = |offset: Offset| offset.to_timestamp(civil).ok().map(|at| at.as_nanosecond());
        Some(Reading { earliest: instant(first)?, latest: instant(second)? })
    }
}
