//! A timestamp as it was written, before anything that it lacks is supplied.

use super::instant::{HOUR, MINUTE, Nanos};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stamp {
    /// An epoch number, which needs no calendar.
    Instant(Nanos),
    /// A time on the wall, in two parts, because neighbouring records mostly share the first.
    Civil { minute: Minute, nanos: u64 },
}

/// Which spelling a timestamp has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// A date as in this row of the table of shapes, and a time.
    Dated(u8),
    TimeOnly,
    Epoch,
    /// The one of `--time-format`.
    Custom,
}

impl Shape {
    /// Returns true if it has no date. Any number can pass for an epoch, and any duration for a time.
    pub(super) fn is_bare(self) -> bool {
        matches!(self, Self::Epoch | Self::TimeOnly)
    }
}

/// A timestamp down to its minute.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Minute {
    pub(super) days: Days,
    pub(super) hour: i8,
    pub(super) minute: i8,
    pub(super) suffix: Suffix,
}

/// What a date means in each order that its shape allows, where that is a real day. `03/04/2026`
/// has two meanings, `2026-03-04` has one, and a time without a date has none.
pub(super) type Days = [Option<Day>; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Day {
    pub(super) year: Option<i16>,
    pub(super) month: i8,
    pub(super) day: i8,
}

/// What follows the seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Suffix {
    pub(super) is_pm: Option<bool>,
    pub(super) zone: Zone,
    pub(super) year: Option<i16>,
    /// It could also be how the message starts, as in `PM is down` or `-1000 credits`.
    pub(super) is_doubtful: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Zone {
    #[default]
    Local,
    /// Seconds east of UTC.
    Offset(i32),
    /// An abbreviation or an IANA name, padded with NULs.
    Named([u8; 32]),
}

impl Zone {
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        let mut padded = [0; 32];
        padded.get_mut(..name.len())?.copy_from_slice(name);
        Some(Self::Named(padded))
    }
}

impl Day {
    /// The day, if there is such a one. Without a year, 29 February is.
    pub(super) fn new(year: Option<i16>, month: i8, day: i8) -> Option<Self> {
        jiff::civil::Date::new(year.unwrap_or(2000), month, day).ok()?;
        Some(Self { year, month, day })
    }
}

impl Minute {
    pub(super) fn has_date(&self) -> bool {
        self.days.iter().any(Option::is_some)
    }

    pub(super) fn has_year(&self) -> bool {
        self.suffix.year.is_some() || self.days.iter().flatten().all(|day| day.year.is_some())
    }

    /// The one day that the date can mean, in whichever order it is read.
    pub(super) fn only_day(&self) -> Option<Day> {
        let mut days = self.days.iter().flatten();
        days.next().filter(|first| days.all(|other| other == *first)).copied()
    }

    /// The hour, from 0 to 23.
    pub(super) fn hour_of_day(&self) -> i8 {
        self.suffix.is_pm.map_or(self.hour, |is_pm| self.hour % 12 + 12 * i8::from(is_pm))
    }

    pub(super) fn since_midnight(&self) -> Nanos {
        Nanos::from(self.hour_of_day()) * HOUR + Nanos::from(self.minute) * MINUTE
    }

    pub(super) fn without_suffix(self) -> Self {
        Self { suffix: Suffix::default(), ..self }
    }
}
