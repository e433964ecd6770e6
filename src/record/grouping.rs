//! Grouping lines into records.
//!
//! By default each line is a record. Under `--record-start '^\d{4}-'` a record is a dated line with
//! the stack trace below it, and under `--paragraph` it is a block of text with its blank lines.
//! `--multiline` has [a file of its own](super::multiline).

use super::Pattern;
use super::{Multiline, ParsedLine};
use crate::header::HeaderReader;
use crate::level::prefixed::PrefixedTrace;
use crate::level::{Clue, Level};
use crate::line::fields::Fields;
use crate::line::tag::Tag;
use crate::line::{Line, Span};

/// The header of plain text ends well within this many bytes. The fields of JSON may go on for longer.
pub(crate) const DECISIVE_LEN: usize = 64 << 10;

#[derive(Clone, Debug)]
pub(crate) enum Grouping {
    Line,
    Paragraph,
    StartingAt(Box<Pattern>),
    /// A header holds the lines after it together for `reach` bytes.
    Multiline {
        reach: u64,
    },
}

/// The state of grouping after some lines, which the next line is judged by.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GroupingState {
    seen_text: bool,
    after_blank: bool,
    multiline: Multiline,
    prefixed: PrefixedTrace,
}

/// Takes the lines in order, and says which of them start a record.
pub(crate) struct BoundaryFinder<'a> {
    grouping: &'a Grouping,
    time_format: Option<&'a str>,
    state: GroupingState,
    /// If it has started in the middle of an input: the other states that the unseen lines could
    /// have left.
    other_states: Vec<Multiline>,
    began_in_middle: bool,
    /// `None` until a header has to be read.
    reader: Option<HeaderReader<'a>>,
}

impl<'a> BoundaryFinder<'a> {
    /// For the lines after those that left `state`. The default state is that before any record.
    pub(crate) fn new(
        grouping: &'a Grouping,
        time_format: Option<&'a str>,
        state: GroupingState,
    ) -> Self {
        Self {
            grouping,
            time_format,
            state,
            other_states: Vec::new(),
            began_in_middle: false,
            reader: None,
        }
    }

    /// Makes it report only the lines that start a record whatever came before. After the first
    /// such line, it reports all records.
    pub(super) fn knowing_nothing(mut self) -> Self {
        if let Grouping::Multiline { reach } = self.grouping {
            self.other_states.extend(Multiline::all_possible(*reach));
            self.state.multiline = self.other_states.swap_remove(0);
            (self.state.prefixed, self.began_in_middle) = (PrefixedTrace::UNKNOWN, true);
        }
        self
    }

    pub(crate) fn state(&self) -> GroupingState {
        self.state
    }

    /// Returns true if `line` ends the record that the lines before it belong to.
    #[inline]
    pub(crate) fn starts_record(&mut self, line: &Line<'_>) -> bool {
        if !matches!(self.grouping, Grouping::Multiline { .. }) {
            return self.starts_by_text(line);
        }
        if let Some(tag) = line.tag {
            return tag.starts_record();
        }
        self.usual_start(line).is_some() || self.parse(line, &mut Vec::new()).0
    }

    /// As [`starts_record`](Self::starts_record), for a line of which only a long `start` is at hand.
    /// Returns `None` if the rest of the line could matter.
    pub(crate) fn starts_long_record(&mut self, start: &[u8]) -> Option<bool> {
        let line = Line::of_text(start);
        let is_decisive = start.len() >= DECISIVE_LEN
            && match self.grouping {
                Grouping::Line => true,
                Grouping::Paragraph => !line.is_blank(),
                Grouping::StartingAt(pattern) => {
                    let mut is_inside = false;
                    let _ = pattern.for_each_match(start, |found| {
                        is_inside |= found.end < DECISIVE_LEN / 2;
                        Ok(())
                    });
                    is_inside
                }
                Grouping::Multiline { .. } => {
                    let has_fields =
                        Fields::json(start, 0).or_else(|| Fields::logfmt(start, 0)).is_some();
                    !has_fields || self.reader().read(start.into(), &mut Vec::new()).0.is_present()
                }
            };
        is_decisive.then(|| self.starts_record(&line))
    }

    /// Accounts for the `len` bytes of a long line that
    /// [`starts_long_record`](Self::starts_long_record) was not given.
    pub(crate) fn pass_over_rest_of_line(&mut self, len: u64) {
        let Grouping::Multiline { reach } = *self.grouping else { return };
        for state in self.other_states.iter_mut().chain([&mut self.state.multiline]) {
            // A header reaches from the end of its line.
            if !state.has_just_had_header(reach) {
                state.pass_over(len);
            }
        }
    }

    /// The fast path, which most lines of most logs take. If `line` has a cached header and starts
    /// a record, returns its level. Otherwise the caller must [`parse`](Self::parse) the line.
    #[inline(always)]
    pub(super) fn usual_start(&mut self, line: &Line<'_>) -> Option<(Level, Span)> {
        let reach = match self.grouping {
            Grouping::Line => 0,
            Grouping::Multiline { reach } => *reach,
            Grouping::Paragraph | Grouping::StartingAt(_) => return None,
        };
        let text = line.program_text();
        let level = match line.tag {
            Some(tag) => tag.level().filter(|_| tag.starts_record())?,
            None if self.state.multiline.awaits_level() || !self.other_states.is_empty() => {
                return None;
            }
            None => self.reader().cached_level(text)?,
        };
        let clue = Clue::of(text);
        if clue.has_escape || !self.state.prefixed.passes_over(clue) {
            return None;
        }
        self.state.multiline = Multiline::after_level(reach);
        Some(level)
    }

    /// As [`starts_record`](Self::starts_record), and what the line is by itself.
    #[inline(always)]
    pub(crate) fn parse<'l>(
        &mut self,
        line: &Line<'l>,
        buffer: &'l mut Vec<u8>,
    ) -> (bool, ParsedLine<'l>) {
        let mut parsed = match line.tag {
            Some(tag) if tag.is_plain() => ParsedLine::plain(line.program_text()),
            _ => ParsedLine::read(line.program_text(), self.reader(), buffer),
        };
        parsed.info.carrier_level =
            line.tag.and_then(Tag::carrier_level).or(parsed.info.carrier_level);
        let reach = match (self.grouping, line.tag) {
            (Grouping::Multiline { reach }, None) => *reach,
            (grouping, tag) => {
                let starts = match (grouping, tag) {
                    (Grouping::Multiline { .. }, Some(tag)) => tag.starts_record(),
                    _ => self.starts_by_text(line),
                };
                if starts {
                    self.state.prefixed = PrefixedTrace::default();
                }
                self.look_behind_prefix(&mut parsed, || line.previous_text().filter(|_| !starts));
                return (starts, parsed);
            }
        };
        if self.began_in_middle && line.start == 0 && parsed.info.clue.may_pair() {
            // It may make a trace with the line before, which is not at hand.
            self.state.prefixed = PrefixedTrace::UNKNOWN;
        }
        self.look_behind_prefix(&mut parsed, || line.previous_text());
        let len = (line.text.len() + line.ending.len()) as u64;
        let mut starts = self.state.multiline.starts_record(&parsed.info, len, reach);
        for other in &mut self.other_states {
            starts &= other.starts_record(&parsed.info, len, reach);
        }
        if !self.other_states.is_empty() {
            self.other_states.retain(|other| *other != self.state.multiline);
        }
        let continues_trace = parsed.behind_prefix.is_some_and(|it| it.continues);
        (starts && !continues_trace && self.state.prefixed.is_sure(), parsed)
    }

    #[inline(always)]
    fn look_behind_prefix<'p>(
        &mut self,
        line: &mut ParsedLine<'_>,
        previous: impl FnOnce() -> Option<&'p [u8]>,
    ) {
        if !self.state.prefixed.passes_over(line.info.clue) {
            line.behind_prefix = self.state.prefixed.advance(&line.plain, line.info.clue, previous);
        }
    }

    #[inline(always)]
    fn reader(&mut self) -> &mut HeaderReader<'a> {
        self.reader.get_or_insert_with(|| HeaderReader::new(self.time_format))
    }

    #[inline]
    fn starts_by_text(&mut self, line: &Line<'_>) -> bool {
        match self.grouping {
            Grouping::StartingAt(pattern) => pattern.is_match(line.subject()),
            Grouping::Paragraph => {
                let GroupingState { seen_text, after_blank, .. } = &mut self.state;
                let blank = line.is_blank();
                let starts = !blank && *after_blank && *seen_text;
                (*seen_text, *after_blank) = (*seen_text || !blank, blank);
                starts
            }
            Grouping::Line | Grouping::Multiline { .. } => true,
        }
    }
}
