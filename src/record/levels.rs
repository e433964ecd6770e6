//! The level of a whole record, and the records of a block that have certain levels.
//!
//! 1. A record has the level that its logger gave it, or else its carrier.
//! 2. With neither, its first word that names a level or a failure decides.
//! 3. A trace raises it to `error` from below `warn`, and a crash from `warn` too.

use std::ops::{AddAssign, Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};

use super::multiline::ParsedLine;
use super::{BoundaryFinder, Layout, add_hit};
use crate::header;
use crate::level::trace::TraceLine;
use crate::level::{self, Level};
use crate::line::tag::Tag;

/// The level of a record, and where that level comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Verdict {
    pub(crate) level: Option<Level>,
    /// The level that its logger or its carrier gave it.
    given: Option<Level>,
    /// Whether a trace has decided its level, or it has a crash. Either may have come long after
    /// its header.
    pub(crate) is_raised: bool,
}

impl Verdict {
    /// Returns true if it has a level that is not its logger's.
    pub(crate) fn is_guessed(self) -> bool {
        self.level != self.given
    }
}

/// How many records have been seen with each kind of level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LevelCounts {
    /// By a logger, or by a runtime's trace.
    pub(crate) given: u64,
    /// By a word.
    pub(crate) guessed: u64,
    pub(crate) none: u64,
}

impl LevelCounts {
    #[inline]
    fn add(&mut self, verdict: Verdict) {
        match verdict.level {
            _ if verdict.given.is_some() || verdict.is_raised => self.given += 1,
            Some(_) => self.guessed += 1,
            None => self.none += 1,
        }
    }

    pub(crate) fn total(self) -> u64 {
        self.given + self.guessed + self.none
    }

    pub(crate) fn has_any_level(self) -> bool {
        self.given + self.guessed > 0
    }
}

impl AddAssign for LevelCounts {
    fn add_assign(&mut self, more: Self) {
        self.given += more.given;
        self.guessed += more.guessed;
        self.none += more.none;
    }
}

/// The counts for one file, to which several threads may add.
#[derive(Debug, Default)]
pub(crate) struct LevelTally([AtomicU64; 3]);

impl LevelTally {
    pub(crate) fn add(&self, LevelCounts { given, guessed, none }: LevelCounts) {
        for (total, more) in self.0.iter().zip([given, guessed, none]) {
            total.fetch_add(more, Ordering::Relaxed);
        }
    }

    pub(crate) fn counts(&self) -> LevelCounts {
        let [given, guessed, none] = self.0.each_ref().map(|total| total.load(Ordering::Relaxed));
        LevelCounts { given, guessed, none }
    }
}

/// What the lines of one record have shown so far.
#[derive(Clone, Copy, Default)]
struct Evidence {
    own: Option<Level>,
    carriers: Option<Level>,
    guess: Option<Level>,
    /// Whether the guess is from a line of the trace, such as the source code that Python quotes.
    is_guess_in_trace: bool,
    has_trace: bool,
    has_crash: bool,
    has_exception: bool,
    opens_object: bool,
}

impl Evidence {
    fn add(&mut self, line: &ParsedLine<'_>, is_first: bool) {
        self.own = self.own.or(line.level());
        self.carriers = self.carriers.or(line.header.carrier_level.as_ref().map(|it| it.0));
        self.opens_object |= is_first && line.trace == TraceLine::OpenBrace;
        self.has_crash |= line.trace.shows_crash();
        self.has_trace |= line.trace.shows_trace();
        if line.trace.names_exception() {
            self.has_exception = true;
            // With a timestamp or `Error: `, this line would otherwise have been a record of its
            // own. It must not be lost in a harmless one.
            self.has_trace |= line.header.has_time || line.text.starts_with(b"Error: ");
        }
        if self.own.or(self.carriers).or(self.guess).is_none() {
            self.guess = level::guess(line.text).map(|(level, _)| level);
            self.is_guess_in_trace = self.has_trace || self.has_exception;
        }
    }

    #[inline(always)]
    fn verdict(&self, record: &[u8], layout: &Layout) -> Verdict {
        if self.own.is_some() && !self.has_trace {
            return Verdict { level: self.own, given: self.own, is_raised: false };
        }
        self.weigh(record, layout)
    }

    fn weigh(mut self, record: &[u8], layout: &Layout) -> Verdict {
        if self.opens_object {
            self.own = self.own.or_else(|| level_of_object(record, layout));
        }
        let given = self.own.or(self.carriers);
        let level = given.or(self.guess);
        let has_trace = self.has_trace || (self.has_exception && given.is_none());
        // Whatever the words of a trace say, they do not make it harmless.
        let is_by_trace = self.has_crash || (given.is_none() && self.is_guess_in_trace);
        let is_raised = has_trace && (is_by_trace || level < Some(Level::Warn));
        let level = if is_raised { level.max(Some(Level::Error)) } else { level };
        Verdict { level, given, is_raised }
    }
}

#[cold]
fn level_of_object(record: &[u8], layout: &Layout) -> Option<Level> {
    /// A logger writes its own fields before any long ones.
    const LONGEST_HEAD: usize = 1 << 20;
    let mut text = Vec::new();
    for line in layout.separator.lines(record, 0) {
        text.extend(line.program_text().iter().take(LONGEST_HEAD - text.len()));
    }
    header::level_of_object(&text[memchr::memchr(b'{', &text)?..])
}

/// Tells `visit` where each record of `bytes` is, and its verdict.
#[inline]
pub(crate) fn for_each_verdict(
    bytes: &[u8],
    layout: &Layout,
    visit: impl FnMut(Range<usize>, Verdict),
) {
    for_each_verdict_by(&mut layout.boundaries(), bytes, layout, visit);
}

/// As [`for_each_verdict`], for a caller with many short runs, who keeps its `boundaries` for them all.
#[inline]
pub(crate) fn for_each_verdict_by(
    boundaries: &mut BoundaryFinder<'_>,
    bytes: &[u8],
    layout: &Layout,
    mut visit: impl FnMut(Range<usize>, Verdict),
) {
    let (mut evidence, mut start, mut buffer) = (Evidence::default(), 0, Vec::new());
    layout.separator.for_each_line(
        bytes,
        #[inline(always)]
        |line| {
            if let Some(level) = boundaries.usual_start(bytes, &line) {
                if line.start > start {
                    visit(start..line.start, evidence.verdict(&bytes[start..line.start], layout));
                }
                (evidence, start) =
                    (Evidence { own: Some(level), ..Evidence::default() }, line.start);
                return;
            }
            let (starts_record, parsed) = boundaries.parse(&line, &mut buffer);
            if starts_record && line.start > start {
                visit(start..line.start, evidence.verdict(&bytes[start..line.start], layout));
                (evidence, start) = (Evidence::default(), line.start);
            }
            evidence.carriers = evidence.carriers.or(line.tag.and_then(Tag::carrier_level));
            evidence.add(&parsed, line.start == start);
        },
    );
    if start < bytes.len() {
        visit(start..bytes.len(), evidence.verdict(&bytes[start..], layout));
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
    for_each_verdict(
        bytes,
        layout,
        #[inline(always)]
        |record, verdict| {
            counts.add(verdict);
            if verdict.level.is_some_and(|level| wanted.contains(&level)) {
                add_hit(hits, record);
            }
        },
    );
    counts
}

pub(crate) fn count_levels(bytes: &[u8], layout: &Layout) -> LevelCounts {
    let mut counts = LevelCounts::default();
    for_each_verdict(bytes, layout, |_, verdict| counts.add(verdict));
    counts
}
