//! Where records start under `--multiline`, which needs no pattern.
//!
//! A record starts at each line that has a *header*, which is a timestamp or a level of its own. A
//! few such lines go on with the record before: PostgreSQL's `DETAIL`, the second line of
//! `java.util.logging`, and the lines of a trace that have only a timestamp.
//!
//! Where no header has come within reach, each line that is not indented starts a record, unless it
//! goes on with a trace.

use super::LineInfo;
use crate::header::Link;
use crate::level::trace::TraceState;

/// The state of `--multiline` after some lines. After a line that starts a record, the state
/// depends on that line alone. So grouping can begin again at the start of any record.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Multiline {
    /// For how many more bytes the last header is within reach.
    reach_left: u64,
    trace: TraceState,
    awaits_level: bool,
    /// Whether the open record has a header or a trace. This is kept up only behind a carrier.
    has_header_or_trace: bool,
}

/// How soon a line comes after the last of its source, by its carrier's times.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    Untimed,
    /// Within a second.
    Soon,
    Late,
}

impl Multiline {
    /// The states that unseen lines could have left. They all assume a header just out of sight,
    /// since a line that starts a record even then starts one in any case.
    pub(super) fn all_possible(reach: u64) -> impl Iterator<Item = Self> {
        let after_header = Self::after_level(reach);
        let in_traces = TraceState::ALL.map(|trace| Self { trace, ..after_header });
        in_traces.into_iter().chain([Self { awaits_level: true, ..after_header }])
    }

    #[inline]
    pub(crate) fn after_level(reach: u64) -> Self {
        Self {
            reach_left: reach,
            trace: TraceState::Outside,
            awaits_level: false,
            has_header_or_trace: true,
        }
    }

    /// Returns true if even a line with a level may go on with the record before.
    #[inline]
    pub(crate) fn awaits_level(&self) -> bool {
        self.awaits_level
    }

    pub(super) fn has_just_had_header(&self, reach: u64) -> bool {
        self.reach_left == reach
    }

    /// Accounts for `len` bytes without a header, such as the lines of other sources.
    pub(crate) fn pass_over(&mut self, len: u64) {
        self.reach_left = self.reach_left.saturating_sub(len);
    }

    /// As [`starts_record`](Self::starts_record), for a line that has come through a carrier.
    ///
    /// If the carrier gives times, those stand in for the headers that a program lacks. So such a
    /// program's plain lines are separate records, and so is any line that comes after a pause.
    #[inline(always)]
    pub(crate) fn starts_carried_record(
        &mut self,
        line: &LineInfo,
        len: u64,
        reach: u64,
        pace: Pace,
    ) -> bool {
        let is_plain = !line.has_header() && line.could_start_record();
        if is_plain && pace == Pace::Late {
            self.trace = TraceState::Outside;
        }
        let mut before = *self;
        let starts_anew = pace == Pace::Late || (pace == Pace::Soon && !before.has_header_or_trace);
        let starts = self.starts_record(line, len, reach)
            || (is_plain && starts_anew && !before.trace.advance(line.trace));
        self.has_header_or_trace = line.has_header()
            || line.trace.is_part_of_trace()
            || (before.has_header_or_trace && !starts);
        starts
    }

    /// Takes in the next line, which has `len` bytes, and returns true if it starts a record.
    #[inline(always)]
    pub(super) fn starts_record(&mut self, line: &LineInfo, len: u64, reach: u64) -> bool {
        let before = *self;
        if line.level.is_some() {
            *self = Self::after_level(reach);
            return !(before.awaits_level && line.opens_with_level);
        }
        let LineInfo { has_time, link, .. } = *line;
        let has_header = has_time || link == Link::Supplement;
        self.reach_left = if has_header { reach } else { before.reach_left.saturating_sub(len) };
        self.awaits_level = link == Link::LevelFollows;
        if self.trace.advance(line.trace) || link == Link::Supplement {
            return false;
        }
        if has_time {
            return !line.trace.is_part_of_trace();
        }
        before.reach_left == 0 && line.could_start_record()
    }
}
