//! Where records begin and end, and what matches them.
//!
//! Everything here works on bytes in memory; nothing does I/O.

pub(crate) mod chars;
mod grouping;
mod info;
mod judge;
mod key_lines;
mod layout;
mod level_counts;
mod line_info;
mod multiline;
mod origin;
mod pattern;
mod regex_split;
mod run;
pub(crate) mod terminators;
mod verdict;

pub(crate) use grouping::{BoundaryFinder, DECISIVE_LEN, Grouping, GroupingState};
pub(crate) use info::{LineRole, RecordInfo};
pub(crate) use judge::judge_into;
pub(crate) use layout::Layout;
pub(crate) use level_counts::{LevelCounts, LevelTally};
pub(crate) use line_info::{LineInfo, ParsedLine};
pub(crate) use multiline::{Multiline, Pace};
pub(crate) use origin::{Bookmark, FileTimes, Origin, Segments};
pub(crate) use pattern::Pattern;
pub(crate) use regex_split::{RegexSplitter, SeparatorRegex};
pub(crate) use run::{
    ABANDONED, Lookahead, Pause, QUIET, Role, Run, Sink, TICK, add_hit, send_segmented,
};
pub(crate) use terminators::Direction;
use terminators::Passed;
pub(crate) use verdict::{Basis, Evidence, Verdict};
