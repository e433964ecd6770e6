//! What can be read from a carrier's line without regard to the lines before it.
//!
//! That is its prefix and its header, which are most of the work. So other threads can read a block
//! of lines ahead, while one gatherer takes them in order.

use super::envelope::Envelope;
use super::gathering::Gathering;
use super::prefix::{Carrier, Prefix};
use super::sources::CarrierStamp;
use crate::header::HeaderReader;
use crate::line::{Line, LineEnds, Padded};
use crate::record::{LineInfo, ParsedLine, Verdict};

/// What one line with a prefix or a whole envelope has been found to be.
#[derive(Clone)]
pub(super) struct ReadLine {
    /// An envelope has none.
    pub(super) prefix: Prefix,
    pub(super) moment: Option<CarrierStamp>,
    /// What the program's own text is, if lines are being grouped.
    pub(super) info: LineInfo,
    /// The verdict of a record of this line alone, if a level is sought.
    pub(super) verdict: Option<Verdict>,
}

/// The end of each line of a block, and what that line is unless it needs the gatherer's closer look.
#[derive(Default)]
pub(crate) struct ReadLines(pub(super) Vec<(usize, Option<ReadLine>)>);

impl ReadLines {
    /// Reads the lines of `text`, or as many of them as their memory allows.
    pub(crate) fn read(&mut self, text: &[u8], carrier: Carrier, gathering: &Gathering) {
        const MOST_LINES: usize = 32 << 10;
        let (mut reader, mut start) = (LineReader::new(carrier, gathering), 0);
        self.0.clear();
        for newline in LineEnds::new(b'\n', text).take(MOST_LINES) {
            let line = Padded::new(&text[start..], newline + 1 - start);
            start = newline + 1;
            self.0.push((start, reader.read(line)));
        }
    }
}

pub(super) struct LineReader<'g> {
    carrier: Carrier,
    gathering: &'g Gathering,
    pub(super) headers: HeaderReader<'g>,
    buffer: Vec<u8>,
}

impl<'g> LineReader<'g> {
    pub(super) fn new(carrier: Carrier, gathering: &'g Gathering) -> Self {
        Self { carrier, gathering, headers: gathering.header_reader(), buffer: Vec::new() }
    }

    /// Reads a `line` that may end in its newline. Returns `None` if it has no prefix, has colours in
    /// its prefix or to be stripped, or is only a piece.
    #[inline(always)]
    pub(super) fn read(&mut self, line: Padded<'_>) -> Option<ReadLine> {
        if self.gathering.strips_ansi {
            return None;
        }
        let subject = line.at_most(Line::subject_of(&line).len());
        if self.carrier != Carrier::Envelopes {
            let prefix = self.carrier.read_plain(subject, &mut self.headers)?;
            let moment = CarrierStamp::of(&subject[prefix.time.clone()], prefix.level);
            let text = subject.skip(prefix.len);
            return Some(self.read_text(text, prefix, moment));
        }
        let envelope = Envelope::of(&line).filter(|it| !it.is_partial && self.gathering.groups)?;
        let mut text = line.part_or_alone(&envelope.text);
        if text.ends_with(b"\r") && line.ends_with(b"\n") {
            text = text.at_most(text.len() - 1);
        }
        let moment = CarrierStamp::of(&envelope.time, None);
        Some(self.read_text(text, Prefix::default(), moment))
    }

    /// Reads the program's own `text`, which stands behind `prefix`.
    #[inline(always)]
    pub(super) fn read_text(
        &mut self,
        text: Padded<'_>,
        prefix: Prefix,
        moment: Option<CarrierStamp>,
    ) -> ReadLine {
        if !self.gathering.groups {
            return ReadLine { prefix, moment, info: LineInfo::PLAIN, verdict: None };
        }
        let seeks_level = self.gathering.prefilter.as_ref().is_some_and(|it| it.levels.is_some());
        // Most lines of most programs have a header like a recent one, and nothing else of note.
        if let Some((level, span)) = self.headers.cached_level(text)
            && let Some(mut info) = LineInfo::of_level(text, level, span)
        {
            info.carrier_level = prefix.level;
            return ReadLine {
                prefix,
                moment,
                info,
                verdict: seeks_level.then(|| Verdict::of_logger(level)),
            };
        }
        let mut parsed = ParsedLine::read(text, &mut self.headers, &mut self.buffer);
        parsed.info.carrier_level = prefix.level.or(parsed.info.carrier_level);
        let verdict = if seeks_level { Verdict::of_lone_line(&parsed) } else { None };
        ReadLine { prefix, moment, info: parsed.info, verdict }
    }
}
