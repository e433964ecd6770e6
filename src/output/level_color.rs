//! Finding the level of each line that is printed, and its colour.

use std::ops::Range;

use anstyle::{AnsiColor, Style};

use crate::level::{Header, Level, read_header};
use crate::line::ansi;

/// So much of a half line is kept, in case its level is in what comes next.
const LONGEST_HEADER: usize = 512;

#[derive(Default)]
pub(super) struct LevelColors {
    /// What has been printed of a line that has not ended.
    half_line: Vec<u8>,
}

impl LevelColors {
    /// The stretch of `text` that is to be coloured, and how. `text` is a line, or the next part of
    /// one, which cannot wait for the rest.
    pub(super) fn find(
        &mut self,
        text: &[u8],
        is_unfinished: bool,
    ) -> Option<(Range<usize>, Style)> {
        let printed_len = self.half_line.len();
        if printed_len == 0 && !is_unfinished {
            return level_in(text);
        }
        self.half_line.extend(text.iter().take(LONGEST_HEADER - printed_len));
        // A word at the very end may yet go on to be another.
        let is_whole = |span: &Range<usize>| !is_unfinished || span.end < self.half_line.len();
        let found = level_in(&self.half_line).filter(|(span, _)| is_whole(span));
        if !is_unfinished {
            self.half_line.clear();
        }
        let (span, style) = found?;
        Some((span.start.saturating_sub(printed_len)..span.end.checked_sub(printed_len)?, style))
    }
}

fn level_in(line: &[u8]) -> Option<(Range<usize>, Style)> {
    let Header::Levelled(found) = read_header(line) else { return None };
    let style = match found.level {
        Level::Trace | Level::Debug => Style::new().dimmed(),
        Level::Info | Level::Notice => return None,
        Level::Warn => AnsiColor::Yellow.on_default(),
        Level::Error | Level::Fatal => AnsiColor::Red.on_default(),
    };
    // A line that has colours of its own keeps them.
    (!ansi::has_sequence(&line[..line.len().min(LONGEST_HEADER)])).then_some((found.span, style))
}
