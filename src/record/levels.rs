//! The level of a whole record, and the records of a block that have certain levels.

use std::ops::{AddAssign, Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};

use super::{BoundaryFinder, Grouping, Layout};
use crate::level::{self, Header, Level, RecentHeaders};

/// How many records have been seen with a level, and how many without.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LevelCounts {
    pub(crate) with: u64,
    pub(crate) without: u64,
}

impl AddAssign for LevelCounts {
    fn add_assign(&mut self, more: Self) {
        self.with += more.with;
        self.without += more.without;
    }
}

/// The counts for one file, to which several threads may add.
#[derive(Debug, Default)]
pub(crate) struct LevelTally {
    with: AtomicU64,
    without: AtomicU64,
}

impl LevelTally {
    pub(crate) fn add(&self, counts: LevelCounts) {
        self.with.fetch_add(counts.with, Ordering::Relaxed);
        self.without.fetch_add(counts.without, Ordering::Relaxed);
    }

    pub(crate) fn counts(&self) -> LevelCounts {
        let (with, without) = (&self.with, &self.without);
        LevelCounts { with: with.load(Ordering::Relaxed), without: without.load(Ordering::Relaxed) }
    }
}

/// What the lines of one record have shown so far.
#[derive(Clone, Copy, Default)]
struct Evidence {
    given: Option<Level>,
    has_crash: bool,
    has_rest_of_crash: bool,
}

impl Evidence {
    #[inline]
    fn add(&mut self, header: &Header, line: &[u8]) {
        match header {
            Header::Levelled(found) => self.given = self.given.or(Some(found.level)),
            _ if self.given >= Some(Level::Warn) => {}
            _ => {
                self.has_crash |= level::is_crash(line);
                self.has_rest_of_crash |= self.given.is_none() && level::is_rest_of_crash(line);
            }
        }
    }

    #[inline]
    fn level(self, layout: &Layout) -> Option<Level> {
        let is_cut_crash =
            self.has_rest_of_crash && matches!(layout.grouping, Grouping::Multiline(_));
        if self.given < Some(Level::Warn) && (self.has_crash || is_cut_crash) {
            return Some(Level::Error);
        }
        self.given
    }
}

/// Tells `visit` where each record of `bytes` is, and its level.
#[inline]
pub(crate) fn for_each_level(
    bytes: &[u8],
    layout: &Layout,
    recent: &mut RecentHeaders,
    mut visit: impl FnMut(Range<usize>, Option<Level>),
) {
    let (mut boundaries, mut evidence, mut start) =
        (BoundaryFinder::default(), Evidence::default(), 0);
    let starts_at_every_level = matches!(layout.grouping, Grouping::Line | Grouping::Multiline(_));
    for line in layout.separator.lines(bytes, 0) {
        let subject = line.subject();
        // Most lines of most logs take this way.
        if starts_at_every_level
            && let Some(level) = recent.recall(&bytes[line.text_start()..], subject.len())
        {
            if line.start > start {
                visit(start..line.start, evidence.level(layout));
            }
            boundaries = BoundaryFinder::AFTER_HEADER;
            (evidence, start) =
                (Evidence { given: Some(level), ..Evidence::default() }, line.start);
            continue;
        }
        let header = recent.learn(subject);
        let starts_record = match &layout.grouping {
            Grouping::Multiline(rule) => {
                boundaries.starts_multiline(rule.is_header(&header, subject), &line)
            }
            grouping => boundaries.starts_record(grouping, &line),
        };
        if starts_record && line.start > start {
            visit(start..line.start, evidence.level(layout));
            (evidence, start) = (Evidence::default(), line.start);
        }
        evidence.add(&header, subject);
    }
    if start < bytes.len() {
        visit(start..bytes.len(), evidence.level(layout));
    }
}

/// Adds to `hits` the records of `bytes` whose level is `wanted`, with those that touch joined.
pub(super) fn find_levels(
    bytes: &[u8],
    layout: &Layout,
    wanted: &RangeInclusive<Level>,
    hits: &mut Vec<Range<usize>>,
) -> LevelCounts {
    let mut counts = LevelCounts::default();
    for_each_level(bytes, layout, &mut RecentHeaders::default(), |record, level| {
        let Some(level) = level else {
            counts.without += 1;
            return;
        };
        counts.with += 1;
        if wanted.contains(&level) {
            match hits.last_mut() {
                Some(last) if last.end == record.start => last.end = record.end,
                _ => hits.push(record),
            }
        }
    });
    counts
}

pub(crate) fn count_levels(bytes: &[u8], layout: &Layout) -> LevelCounts {
    find_levels(bytes, layout, &(Level::Trace..=Level::Fatal), &mut Vec::new())
}
