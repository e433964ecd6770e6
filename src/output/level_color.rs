//! Finding the level of each line that is printed, and its colour.

use std::ops::Range;

use anstyle::{AnsiColor, Style};

use crate::header::HeaderReader;
use crate::level::Level;
use crate::line::{Line, ansi};
use crate::query::REACH;
use crate::record::{BoundaryFinder, Evidence, Grouping, GroupingState, Layout};

/// So much of a half line is kept, in case its level is in what comes next.
const LONGEST_HEADER: usize = 512;

#[derive(Default)]
pub(super) struct LevelColors {
    /// What has been printed of a line that has not ended.
    half_line: Vec<u8>,
    record: RecordSoFar,
}

/// Only the first word that a record is judged by is coloured, so records are followed here too.
#[derive(Clone, Copy, Default)]
struct RecordSoFar {
    grouping: GroupingState,
    evidence: Evidence,
}

impl LevelColors {
    /// The range of `line` that is to be coloured, and how. It may be only the next part of a line,
    /// which cannot wait for the rest.
    pub(super) fn find(
        &mut self,
        line: &Line<'_>,
        is_unfinished: bool,
        layout: &Layout,
    ) -> Option<(Range<usize>, Style)> {
        let (text, printed_len) = (line.subject(), self.half_line.len());
        if printed_len == 0 && !is_unfinished {
            let (prefix_len, found) = (line.prefix_len(), self.record.level_in(line, layout));
            return match found {
                Some(found) => colored(&line.program_text(), found)
                    .map(|(span, style)| (prefix_len + span.start..prefix_len + span.end, style)),
                None => colored(text, carriers_level(line, layout)?),
            };
        }
        self.half_line.extend(text.iter().take(LONGEST_HEADER - printed_len));
        let mut record = self.record;
        // A word at the very end may yet go on to be another.
        let is_whole = |span: &Range<usize>| !is_unfinished || span.end < self.half_line.len();
        let found = record
            .level_in(&Line::of_text(&self.half_line), layout)
            .filter(|(_, span)| is_whole(span));
        let found = found.and_then(|found| colored(&self.half_line, found));
        if !is_unfinished {
            self.half_line.clear();
            self.record = record;
        }
        let (span, style) = found?;
        Some((span.start.saturating_sub(printed_len)..span.end.checked_sub(printed_len)?, style))
    }
}

impl RecordSoFar {
    /// Takes in the next line, and returns its level or the word that its record's is guessed from.
    fn level_in(&mut self, line: &Line<'_>, layout: &Layout) -> Option<(Level, Range<usize>)> {
        let (grouping, mut buffer) = (Grouping::Multiline { reach: REACH }, Vec::new());
        let mut boundaries =
            BoundaryFinder::new(&grouping, layout.time_format.as_deref(), self.grouping);
        let (starts_record, parsed) = boundaries.parse(line, &mut buffer);
        self.grouping = boundaries.state();
        if starts_record {
            self.evidence = Evidence::default();
        }
        let (guess, header) = (self.evidence.add(&parsed, starts_record), parsed.header);
        let own = header.level.or(header.carrier_level).map(|(level, span)| (level, span.into()));
        // If escapes have been undone, the word may stand elsewhere in the line.
        own.or(guess).filter(|(_, span)| {
            line.program_text().get(span.clone()) == parsed.plain.get(span.clone())
        })
    }
}

/// The level that is in the prefix of a gathered `line`, and where.
fn carriers_level(line: &Line<'_>, layout: &Layout) -> Option<(Level, Range<usize>)> {
    line.tag?.carrier_level()?;
    HeaderReader::new(layout.time_format.as_deref()).syslog_prefix(line.subject().into())?.0.level
}

pub(super) fn style_of(level: Level) -> Option<Style> {
    match level {
        Level::Trace | Level::Debug => Some(Style::new().dimmed()),
        Level::Info | Level::Notice => None,
        Level::Warn => Some(AnsiColor::Yellow.on_default()),
        Level::Error | Level::Fatal => Some(AnsiColor::Red.on_default()),
    }
}

fn colored(line: &[u8], (level, span): (Level, Range<usize>)) -> Option<(Range<usize>, Style)> {
    let style = style_of(level)?;
    // A line that has colours of its own keeps them.
    (!ansi::has_sequence(&line[..line.len().min(LONGEST_HEADER)])).then_some((span, style))
}
