//! The level of a whole record. These rules stand nowhere else:
//!
//! 1. A record has the level that its logger gave it, or else its carrier.
//! 2. With neither, its first word that names a level or a failure decides.
//! 3. A level vouches for its own line and those that are indented under it. Any other line outside a
//!    trace may be another program's, so its words raise the record, as far as `error`.
//! 4. A trace raises it to `error` from below `warn`, and a crash from `warn` too.

use std::ops::Range;

use super::Layout;
use super::ParsedLine;
use crate::header::{self, Link};
use crate::level::trace::{TraceLine, TraceState};
use crate::level::{self, Level};

/// The level of a record, and where that level comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Verdict {
    pub(crate) level: Option<Level>,
    pub(crate) basis: Basis,
    /// Whether the level is other than the one that its logger or its carrier gave it.
    pub(crate) is_guessed: bool,
}

/// What decided the level of a record.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Basis {
    #[default]
    None,
    Logger,
    Carrier,
    Word,
    /// A word in a later line than the first.
    LaterWord,
    /// A trace or a crash.
    Trace,
}

impl Verdict {
    pub(crate) fn of_logger(level: Level) -> Self {
        Self { level: Some(level), basis: Basis::Logger, is_guessed: false }
    }

    /// The verdict of a record that has only this `line`, unless that takes a closer look.
    #[inline(always)]
    pub(crate) fn of_lone_line(line: &ParsedLine<'_>) -> Option<Self> {
        let mut evidence = Evidence::default();
        evidence.add(line, true);
        (!evidence.opens_object && line.info.clue.is_ordinary()).then(|| evidence.weigh())
    }

    /// Returns true if the level comes from something that may be much younger than the header.
    pub(crate) fn is_raised(self) -> bool {
        matches!(self.basis, Basis::Trace | Basis::LaterWord)
    }
}

/// What the lines of one record have shown so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
    own: Option<Level>,
    carriers: Option<Level>,
    guess: Option<Level>,
    /// The worst that the words of later lines say, where no level vouches for them.
    later_words: Option<Level>,
    /// Whether the last line that was not indented has a level.
    is_vouched_for: bool,
    trace: TraceState,
    has_trace: bool,
    has_crash: bool,
    /// Whether a line that no level vouches for names an exception.
    has_exception: bool,
    opens_object: bool,
}

impl Evidence {
    /// The evidence after a first line that has this level of its logger's.
    #[inline(always)]
    pub(super) fn of_level(level: Level) -> Self {
        Self { own: Some(level), is_vouched_for: true, ..Self::default() }
    }

    /// Takes in the next line of the record. If a word in it decides or raises the level, returns that
    /// level and where the word is.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        line: &ParsedLine<'_>,
        is_first: bool,
    ) -> Option<(Level, Range<usize>)> {
        let word = self.add_line(line, is_first);
        if !line.inner_lines.is_empty() {
            self.add_inner_lines(line.inner_lines);
        }
        word
    }

    #[cold]
    fn add_inner_lines(&mut self, lines: &[u8]) {
        for line in lines.split(|byte| *byte == b'\n') {
            self.add_line(&ParsedLine::inner(line), false);
        }
    }

    #[inline(always)]
    fn add_line(&mut self, line: &ParsedLine<'_>, is_first: bool) -> Option<(Level, Range<usize>)> {
        let info = &line.info;
        let own = info.level.map(|(level, _)| level);
        // Other groupings put the lines of several levels in one record.
        if self.own.is_some() && !info.is_indented {
            self.later_words = self.later_words.max(own.min(Some(Level::Error)));
        }
        self.own = self.own.or(own);
        self.carriers = self.carriers.or(info.carrier_level);
        self.opens_object |= is_first && info.trace == TraceLine::OpenBrace;

        let (kind, _) = line.in_trace();
        let previous = line.behind_prefix.and_then(|it| it.previous).map(|(kind, _)| kind);
        for kind in previous.into_iter().chain([kind]) {
            self.has_crash |= kind.shows_crash();
            self.has_trace |= kind.shows_trace();
        }
        let is_in_trace = self.trace.advance(kind) || kind.shows_trace();
        let has_level = info.level.is_some() || (is_first && info.carrier_level.is_some());
        if !info.is_indented && kind != TraceLine::Blank {
            self.is_vouched_for = has_level || info.link == Link::Supplement;
        }
        if has_level {
            return None;
        }
        let level_so_far = self.own.or(self.carriers).or(self.guess).max(self.later_words);
        // Whether an exception starts a trace or stands alone shows only from the lines after it.
        self.has_exception |= kind.names_exception() && !self.is_vouched_for;
        let is_excused = self.is_vouched_for || is_in_trace || kind.names_exception();
        if level_so_far >= Some(Level::Error) || (level_so_far.is_some() && is_excused) {
            return None;
        }

        let (start, message) = (line.header.prefix_len, line.header.message);
        let (level, word) = level::guess(line.plain.skip(start), message.saturating_sub(start))?;
        let word = start + word.start..start + word.end;
        if is_first || (level_so_far.is_none() && (is_in_trace || kind.names_exception())) {
            // Whatever the words of a trace say, they do not make it harmless.
            self.has_crash |= !is_first && self.has_trace;
            (self.guess, self.is_vouched_for) = (Some(level), true);
            return Some((level, word));
        }
        let level = if level_so_far.is_some() { level.min(Level::Error) } else { level };
        self.later_words = self.later_words.max(Some(level));
        (Some(level) > level_so_far).then_some((level, word))
    }

    /// The verdict, once all lines of `record` have been added.
    #[inline(always)]
    pub(super) fn verdict(&self, record: &[u8], layout: &Layout) -> Verdict {
        if self.opens_object && self.own.is_none() {
            return Self { own: level_of_object(record, layout), ..*self }.weigh();
        }
        self.weigh()
    }

    #[inline(always)]
    fn weigh(self) -> Verdict {
        if let Some(level) = self.own
            && !(self.has_trace | self.has_exception | self.later_words.is_some())
        {
            return Verdict::of_logger(level);
        }
        let given = self.own.or(self.carriers);
        let first = given.or(self.guess);
        let lone_exception = (self.has_exception && !self.has_trace).then_some(Level::Error);
        let mut level = first.max(self.later_words);
        let is_by_trace = self.has_trace && (self.has_crash || level < Some(Level::Warn));
        let basis = if is_by_trace || lone_exception > level {
            level = level.max(Some(Level::Error));
            Basis::Trace
        } else if level > first {
            Basis::LaterWord
        } else if self.own.is_some() {
            Basis::Logger
        } else if self.carriers.is_some() {
            Basis::Carrier
        } else if level.is_some() {
            Basis::Word
        } else {
            Basis::None
        };
        Verdict { level, basis, is_guessed: level != given }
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
