//! The level of a whole record. These rules stand nowhere else:
//!
//! 1. A record has the level that its logger gave it, or else its carrier.
//! 2. With neither, its first word that names a level or a failure decides.
//! 3. A trace raises it to `error` from below `warn`, and a crash from `warn` too.

use std::ops::Range;

use super::Layout;
use super::ParsedLine;
use crate::header;
use crate::level::trace::TraceLine;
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
    /// A trace or a crash, which may have come long after the record's header.
    Trace,
}

impl Verdict {
    /// The verdict of a record that has only this `line`, unless that opens an object.
    #[inline(always)]
    pub(crate) fn of_lone_line(line: &ParsedLine<'_>) -> Option<Self> {
        let mut evidence = Evidence::default();
        evidence.add(line, true);
        (!evidence.opens_object).then(|| evidence.weigh())
    }

    pub(crate) fn is_raised(self) -> bool {
        self.basis == Basis::Trace
    }
}

/// What the lines of one record have shown so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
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
    /// The evidence after a first line that has this level of its logger's.
    #[inline(always)]
    pub(super) fn of_level(level: Level) -> Self {
        Self { own: Some(level), ..Self::default() }
    }

    /// Takes in the next line of the record. If a level is guessed from a word in the line's text,
    /// returns that level and where the word is.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        line: &ParsedLine<'_>,
        is_first: bool,
    ) -> Option<(Level, Range<usize>)> {
        let ParsedLine { info: line, text, .. } = *line;
        self.own = self.own.or(line.level.map(|(level, _)| level));
        self.carriers = self.carriers.or(line.carrier_level);
        self.opens_object |= is_first && line.trace == TraceLine::OpenBrace;
        self.has_crash |= line.trace.shows_crash();
        self.has_trace |= line.trace.shows_trace();
        if line.trace.names_exception() {
            self.has_exception = true;
            // With a timestamp or `Error: `, this line would otherwise have been a record of its
            // own. It must not be lost in a harmless one.
            self.has_trace |= line.has_time || text.starts_with(b"Error: ");
        }
        if self.own.or(self.carriers).or(self.guess).is_some() {
            return None;
        }
        let (level, word) = level::guess(text, 0)?;
        self.guess = Some(level);
        self.is_guess_in_trace = self.has_trace || self.has_exception;
        Some((level, word))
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
        if self.own.is_some() && !self.has_trace {
            return Verdict { level: self.own, basis: Basis::Logger, is_guessed: false };
        }
        let given = self.own.or(self.carriers);
        let mut level = given.or(self.guess);
        let has_trace = self.has_trace || (self.has_exception && given.is_none());
        // Whatever the words of a trace say, they do not make it harmless.
        let is_by_trace = self.has_crash || (given.is_none() && self.is_guess_in_trace);
        let basis = if has_trace && (is_by_trace || level < Some(Level::Warn)) {
            level = level.max(Some(Level::Error));
            Basis::Trace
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
