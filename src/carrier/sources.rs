//! The sources that have had a line lately, and what is open for each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::queue::QueuePlace;
use crate::level::Level;
use crate::level::prefixed::{LONGEST_PREVIOUS, PrefixedTrace};
use crate::level::trace::PossibleStates;
use crate::line::ansi;
use crate::line::tag::NewTag;
use crate::record::{LineInfo, Multiline, Pace, Segments, Verdict};

const SECOND: i64 = 1_000_000;
const DAY: i64 = 24 * 3600 * SECOND;

#[derive(Clone, Default)]
pub(super) struct SourceState {
    /// The part of a prefix that names it. It is `None` while this entry is unused.
    pub(super) key: Option<Box<[u8]>>,
    /// The offset after its last line or piece, and after its last whole line.
    pub(super) end: u64,
    pub(super) line_end: u64,
    /// The length of its last prefix.
    pub(super) prefix_len: usize,
    pub(super) history: History,
    /// The tagged lines of its last record, as far as they are kept.
    pub(super) record: Vec<u8>,
    pub(super) segments: Segments,
    /// Where that record stands, unless it has been passed on or is not wanted.
    pub(super) place: Option<QueuePlace>,
    pub(super) skimmed: Option<Skimmed>,
    pub(super) is_listed_as_skimmed: bool,
    pub(super) pieces: Option<Box<Pieces>>,
    /// Whether its next line may have begun before the first text that was seen.
    pub(super) may_have_unseen_pieces: bool,
}

impl SourceState {
    /// Returns true if nothing about its next line depends on text that was not seen.
    pub(super) fn is_known(&self) -> bool {
        !self.may_have_unseen_pieces
            && self.history.possible_traces.is_known()
            && self.history.prefixed.is_sure()
    }

    /// Returns true if it has something open that is to be passed on.
    #[inline(always)]
    pub(super) fn has_place(&self) -> bool {
        self.place.is_some() || self.pieces.as_ref().is_some_and(|it| it.place.is_some())
    }
}

/// The first line of a record that is of no use unless it gains more. It has not been copied yet.
#[derive(Clone)]
pub(super) struct Skimmed {
    /// Where it is in the text that is being fed.
    pub(super) range: Range<usize>,
    pub(super) tag: NewTag<'static>,
    pub(super) verdict: Option<Verdict>,
    /// The place that it would have had, and its offset.
    pub(super) place: QueuePlace,
    pub(super) offset: u64,
}

/// The pieces of a line whose end has not come.
#[derive(Clone)]
pub(super) struct Pieces {
    pub(super) text: Vec<u8>,
    /// The time, the number and the offset of the first piece.
    pub(super) time: Vec<u8>,
    pub(super) first_line: i64,
    pub(super) start: u64,
    pub(super) last_line: i64,
    /// The place of the last piece, where the line stands if no other follows.
    pub(super) place: Option<QueuePlace>,
}

/// Sources by number. A number is used again once its source has been removed.
#[derive(Clone, Default)]
pub(super) struct Sources {
    pub(super) all: Vec<SourceState>,
    /// It stays empty while there are so few that a search is quicker.
    by_key: FxHashMap<Box<[u8]>, usize>,
    unused: Vec<usize>,
}

impl Sources {
    const FEW: usize = 4;

    #[inline(always)]
    pub(super) fn find(&self, key: &[u8]) -> Option<usize> {
        if self.all.len() > Self::FEW {
            return self.by_key.get(key).copied();
        }
        for (number, source) in self.all.iter().enumerate() {
            let Some(known) = source.key.as_deref() else { continue };
            // Keys mostly differ in their lengths or their last bytes. Comparing two empty ones is
            // slow, since `memcmp` then touches a page that is not mapped.
            let is_alike = known.len() == key.len() && known.last() == key.last();
            if is_alike && (key.is_empty() || known == key) {
                return Some(number);
            }
        }
        None
    }

    pub(super) fn add(&mut self, key: &[u8], source: SourceState) -> usize {
        let source = SourceState { key: Some(key.into()), ..source };
        if let Some(number) = self.unused.pop() {
            self.all[number] = source;
            self.index(number..number + 1);
            return number;
        }
        // Thousands of followed files may each have a source or two.
        if self.all.len() < Self::FEW {
            self.all.reserve_exact(1);
        }
        self.all.push(source);
        let number = self.all.len() - 1;
        self.index(if number == Self::FEW { 0 } else { number }..number + 1);
        number
    }

    fn index(&mut self, numbers: Range<usize>) {
        for number in numbers.filter(|_| self.all.len() > Self::FEW) {
            self.by_key.extend(self.all[number].key.clone().map(|key| (key, number)));
        }
    }

    pub(super) fn remove(&mut self, number: usize) {
        if let Some(key) = std::mem::take(&mut self.all[number]).key {
            self.by_key.remove(&key);
            self.unused.push(number);
        }
    }
}

/// The state of grouping after the earlier lines of a source.
#[derive(Clone, Default)]
pub(super) struct History {
    /// `None` until the source has had a line.
    state: Option<Multiline>,
    /// The carrier's time on its last line that was not blank.
    time: Option<CarrierStamp>,
    /// A header is forgotten after a while, but a trace may go on for any distance. So this says
    /// whether lines that were not seen could still matter.
    possible_traces: PossibleStates,
    prefixed: PrefixedTrace,
    /// The start of the program's text in its last line.
    previous: Vec<u8>,
}

impl History {
    /// For a source that may have had lines before the first that is seen.
    pub(super) fn after_unseen_lines(are_grouped: bool) -> Self {
        if !are_grouped {
            return Self::default();
        }
        Self {
            possible_traces: PossibleStates::ANY,
            prefixed: PrefixedTrace::UNKNOWN,
            ..Self::default()
        }
    }

    /// Takes in a line of `len` bytes with the program's `text`, which comes `gap` bytes after the one before. Returns true if
    /// it starts a record.
    #[inline(always)]
    pub(super) fn starts_record(
        &mut self,
        line: &LineInfo,
        text: &[u8],
        time: Option<CarrierStamp>,
        (gap, len): (u64, u64),
        reach: u64,
    ) -> bool {
        let pace = match (time, self.time) {
            (None, _) => Pace::Untimed,
            (Some(now), Some(last)) if now.is_over_a_second_after(last) => Pace::Late,
            // A line with another priority is another message, whose level must not be hidden.
            (Some(now), Some(last))
                if now.priority != last.priority && !line.trace.is_part_of_trace() =>
            {
                Pace::Late
            }
            _ => Pace::Soon,
        };
        // A crash may open with a blank line, which must not hide the pause before it.
        if !line.is_blank() {
            self.time = time.or(self.time);
        }
        match line.level {
            Some(_) => self.possible_traces = PossibleStates::default(),
            None => self.possible_traces.advance(line.trace),
        }
        let continues_trace =
            !self.prefixed.passes_over(line.clue) && self.continues_behind_prefix(line, text);
        self.previous.clear();
        self.previous.extend_from_slice(&text[..text.len().min(LONGEST_PREVIOUS)]);
        let is_first = self.state.is_none();
        let state = self.state.get_or_insert_default();
        state.pass_over(gap);
        (state.starts_carried_record(line, len, reach, pace) && !continues_trace) || is_first
    }

    fn continues_behind_prefix(&mut self, line: &LineInfo, text: &[u8]) -> bool {
        let mut buffer = Vec::new();
        let mut text = text;
        if line.clue.has_escape {
            text = ansi::undo_escapes(text, &mut buffer)
                .split(|byte| *byte == b'\n')
                .next()
                .unwrap_or_default();
        }
        self.prefixed
            .advance(text, line.clue, || Some(&self.previous))
            .is_some_and(|it| it.continues)
    }
}

/// A carrier's time and priority, read just well enough to tell whether a line is a new message.
#[derive(Clone, Copy)]
pub(super) struct CarrierStamp {
    /// A digest of the text before the time of day.
    day: u32,
    micros: i64,
    priority: Option<Level>,
}

impl CarrierStamp {
    /// Reads a time that has `HH:MM:SS` in it, or else is a number of seconds.
    #[inline(always)]
    pub(super) fn of(text: &[u8], priority: Option<Level>) -> Option<Self> {
        if text.is_empty() {
            return None;
        }
        let number = |digits: &[u8]| {
            let digits = digits.iter().filter(|byte| byte.is_ascii_digit()).take(12);
            digits.fold(0, |number, digit| 10 * number + i64::from(digit - b'0'))
        };
        let (date, seconds, rest) = match text.iter().position(|byte| *byte == b':') {
            Some(colon @ 2..) if let Some(clock) = text.get(colon - 2..colon + 6) => {
                let minutes = 60 * number(&clock[..2]) + number(&clock[3..5]);
                (&text[..colon - 2], 60 * minutes + number(&clock[6..]), &text[colon + 6..])
            }
            _ => {
                let (whole, rest) =
                    text.split_at(text.iter().take_while(|it| **it != b'.').count());
                (&[][..], number(whole), rest)
            }
        };
        let mut micros = seconds * SECOND;
        if let [b'.' | b',', fraction @ ..] = rest {
            let digits = fraction.iter().take_while(|byte| byte.is_ascii_digit());
            for (digit, unit) in digits.zip([100_000, 10_000, 1000, 100, 10, 1]) {
                micros += i64::from(digit - b'0') * unit;
            }
        }
        let day = date.iter().fold(0_u32, |day, byte| day.wrapping_mul(31) ^ u32::from(*byte));
        Some(Self { day, micros, priority })
    }

    fn is_over_a_second_after(self, earlier: Self) -> bool {
        let has_passed_midnight = self.day != earlier.day || earlier.micros - self.micros > DAY / 2;
        self.micros - earlier.micros + if has_passed_midnight { DAY } else { 0 } > SECOND
    }
}
