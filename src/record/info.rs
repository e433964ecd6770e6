//! What [judging](super::judge) finds out about one record, for all the steps that come after it.

use smallvec::SmallVec;

use super::{Layout, Verdict};
use crate::line::{Line, Span};

/// What is known of one record.
#[derive(Clone, Debug, Default)]
pub(crate) struct RecordInfo {
    /// Where it ends in the text that was judged, of which a run may have only a part.
    pub(super) end: usize,
    pub(crate) verdict: Verdict,
    /// Where its first line has its logger's level, in the program's text without its colours.
    pub(crate) level_span: Span,
    /// The lines that stand for it. `None` if it has only one line, or nothing asks for them.
    pub(crate) key_lines: Option<Box<KeyLines>>,
}

pub(crate) type KeyLines = SmallVec<[KeyLine; 4]>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyLine {
    /// Where it starts in its record.
    pub(super) start: u32,
    pub(crate) role: LineRole,
    /// Where its message starts, in the program's text without its colours.
    pub(crate) message: u32,
}

/// Why a line of a record counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LineRole {
    /// It is the first, or the second if that has the level.
    Opening,
    /// It is a later one, whose words have raised the record.
    Raising,
    /// It names an exception.
    Exception,
    /// It goes on with an exception's message.
    Message,
    /// It is the frame that threw an exception.
    Frame,
}

pub(super) const FIRST_LINE: KeyLine = KeyLine { start: 0, role: LineRole::Opening, message: 0 };

impl RecordInfo {
    /// The lines that stand for `record`, which this is about.
    #[inline]
    pub(crate) fn key_lines_of<'a>(
        &self,
        record: &'a [u8],
        layout: &Layout,
    ) -> impl Iterator<Item = (KeyLine, Line<'a>)> {
        let keys = self.key_lines.as_ref().map_or(&[FIRST_LINE][..], |lines| lines);
        keys.iter().map(move |key| {
            let start = key.start as usize;
            (*key, layout.separator.line_at(record, start, start))
        })
    }
}
