//! What the lines seen so far show about one format.

use std::ops::Range;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::calendar;
use super::instant::{DAY, DISORDER, Nanos, midnights_between, nanos};
use super::prefix::{FirstField, StampPrefix};
use super::profile::{Format, StampPlace, SuffixAbsence};
use super::stamp::{Minute, Shape, Stamp, Suffix};
use crate::error::Result;

/// How well a place speaks for a timestamp being its line's own. The number is a vote's weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    /// Behind words, or under a key that does not name a time.
    Weak = 1,
    /// Behind a logger's fields.
    Fair = 2,
    /// At the start, or under a key that names a time.
    Strong = 4,
}

pub(super) struct FormatTally {
    pub(super) format: Format,
    pub(super) strength: Strength,
    pub(super) lines: u32,
    /// The number of the first line that had it.
    pub(super) first_line: u32,
    last: Option<Stamp>,
    /// Which orders of day, month and year have made a real day of every date.
    valid_orders: [bool; 3],
    /// Whether the orders have disagreed about any date.
    orders_differ: bool,
    midnights: i32,
    bare_lines: u32,
    steps_forward: u32,
    steps_back: u32,
}

impl FormatTally {
    pub(super) fn new(
        shape: Shape,
        place: StampPlace,
        strength: Strength,
        first_field: FirstField,
        first_line: u32,
    ) -> Self {
        let format = Format {
            shape,
            place,
            first_field: Some(first_field),
            most_words: 0,
            order: None,
            suffix_absence: SuffixAbsence::Never,
        };
        Self {
            format,
            strength,
            lines: 0,
            first_line,
            last: None,
            valid_orders: [true; 3],
            orders_differ: false,
            midnights: 0,
            bare_lines: 0,
            steps_forward: 0,
            steps_back: 0,
        }
    }

    pub(super) fn count(&mut self, stamp: Stamp, prefix: &StampPrefix) {
        self.lines = self.lines.saturating_add(1);
        self.format.first_field =
            self.format.first_field.filter(|first_field| *first_field == prefix.first_field);
        self.format.most_words = self.format.most_words.max(prefix.words);
        if let Some((last, next)) = self.last.and_then(roughly).zip(roughly(stamp)) {
            self.steps_forward = self.steps_forward.saturating_add((next > last).into());
            self.steps_back = self.steps_back.saturating_add((next < last - DISORDER).into());
            if !self.has_dates() {
                self.midnights = self.midnights.saturating_add(midnights_between(last, next));
            }
        }
        if let Stamp::Civil { minute, .. } = &stamp {
            // An offset that keeps changing is a column of numbers.
            let has_changed =
                self.last_minute().is_some_and(|last| last.suffix.zone != minute.suffix.zone);
            let is_bare =
                minute.suffix == Suffix::default() || (minute.suffix.is_doubtful && has_changed);
            self.bare_lines = self.bare_lines.saturating_add(is_bare.into());
            let valid = std::array::from_fn(|order| {
                self.valid_orders[order] && minute.days[order].is_some()
            });
            // A single date that fits none of the remaining orders is ignored.
            if valid.contains(&true) {
                self.valid_orders = valid;
            }
            self.orders_differ |= minute.has_date() && minute.only_day().is_none();
        }
        self.last = Some(stamp);
    }

    pub(super) fn weight(&self) -> u64 {
        u64::from(self.lines) * self.strength as u64
    }

    fn last_minute(&self) -> Option<Minute> {
        match self.last? {
            Stamp::Civil { minute, .. } => Some(minute),
            Stamp::Instant(_) => None,
        }
    }

    pub(super) fn has_dates(&self) -> bool {
        self.last_minute().is_none_or(|minute| minute.has_date())
    }

    pub(super) fn has_years(&self) -> bool {
        self.last_minute().is_none_or(|minute| minute.has_date() && minute.has_year())
    }

    pub(super) fn last_undated(&self) -> Option<(Minute, i32)> {
        self.last_minute()
            .filter(|minute| !minute.has_date())
            .map(|minute| (minute, self.midnights))
    }

    /// Returns true if its times go back more often than a log's own would.
    pub(super) fn jumps_about(&self) -> bool {
        self.steps_back > 1 && self.steps_back > self.lines / 8
    }

    pub(super) fn runs_forward(&self) -> bool {
        self.steps_forward > 0 && self.steps_back <= self.lines / 8
    }

    /// Returns true if later lines can add nothing to how its timestamps are read.
    pub(super) fn is_settled(&self) -> bool {
        self.has_dates() && (self.last_minute().is_none() || self.orders().count() == 1)
    }

    pub(super) fn is_same_in_any_order(&self) -> bool {
        !self.orders_differ
    }

    fn orders(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|order| self.valid_orders[*order])
    }

    /// The only order that is valid throughout, or else the only one that puts the last timestamp
    /// `near` the time of writing.
    pub(super) fn order(&self, near: Range<Nanos>, zone: &TimeZone) -> Result<Option<usize>> {
        let Some(last) = self.last_minute().filter(Minute::has_date) else { return Ok(None) };
        let mut ends = Vec::new();
        for (order, day) in self.orders().filter_map(|order| Some((order, last.days[order]?))) {
            ends.extend(
                calendar::start_of(&last, day, near.end, zone)?.map(|it| (order, it.earliest)),
            );
        }
        // Read the wrong way round, 31/12/24 is in 2031, which is no more valid than a 31st month.
        let future = near.end.max(nanos(SystemTime::now())) + 366 * DAY;
        if ends.iter().any(|(_, end)| *end < future) {
            ends.retain(|(_, end)| *end < future);
        }
        if ends.len() > 1 {
            ends.retain(|(_, end)| near.contains(end));
        }
        Ok(if let [(order, _)] = ends[..] { Some(order) } else { self.to_format().order })
    }

    pub(super) fn to_format(&self) -> Format {
        let suffix_absence = match self.bare_lines {
            0 => SuffixAbsence::Never,
            bare if bare < self.lines.div_ceil(2) => SuffixAbsence::Sometimes,
            _ => SuffixAbsence::Mostly,
        };
        Format {
            order: self.orders().next().filter(|_| self.is_settled()),
            suffix_absence,
            ..self.format.clone()
        }
    }
}

fn roughly(stamp: Stamp) -> Option<Nanos> {
    match stamp {
        Stamp::Instant(time) => Some(time),
        Stamp::Civil { minute, nanos } => Some(calendar::roughly(&minute)? + Nanos::from(nanos)),
    }
}
