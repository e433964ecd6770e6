//! Where records begin and end, and what matches them.
//!
//! Everything here works on bytes in memory; nothing does I/O.

pub(crate) mod chars;
mod grouping;
mod layout;
mod levels;
mod matcher;
mod multiline;
mod origin;
mod pattern;
mod regex_split;
mod run;
pub(crate) mod terminators;

pub(crate) use grouping::{BoundaryFinder, DECISIVE_LEN, Grouping, GroupingState};
pub(crate) use layout::Layout;
pub(crate) use levels::{
    LevelCounts, LevelTally, Verdict, count_levels, for_each_verdict, for_each_verdict_by,
};
pub(crate) use matcher::Matcher;
pub(crate) use multiline::{Multiline, Pace, ParsedLine};
pub(crate) use origin::{Bookmark, FileTimes, Origin, Shares};
pub(crate) use pattern::Pattern;
pub(crate) use regex_split::{RegexSplitter, SeparatorRegex};
pub(crate) use run::{
    ABANDONED, Lookahead, Pause, QUIET, Role, Run, Sink, TICK, add_hit, send_shared,
};
pub(crate) use terminators::Direction;
use terminators::Passed;
