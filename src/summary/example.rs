//! The latest record of a kind, or as much of it as memory allows.

use crate::kind::{CountedRecord, Minute};
use crate::line::tag::Tag;
use crate::record::{Layout, LineRole, RecordInfo};

/// Each example may always take `FREE_LEN` bytes. Beyond that, all of them share this much.
pub(super) const SHARED_BUDGET: usize = 8 << 20;
const FREE_LEN: usize = 512;
const LONGEST_CUT: usize = 64 << 10;

/// One selected record, and where it is from.
pub(super) type SelectedRecord<'a> = CountedRecord<'a, Facts>;

#[derive(Clone, Copy, Default)]
pub(crate) struct Facts {
    /// In nanoseconds since the epoch.
    pub(crate) time: Option<i64>,
    /// The minute of that time in its log, if surges are looked for.
    pub(super) minute: Option<Minute>,
    /// How many records were selected before it.
    pub(super) index: u64,
    /// The number of its file among those that the summary has seen.
    pub(crate) file: u32,
    pub(crate) line: Option<u64>,
}

/// A line that stands for its record.
#[derive(Clone, Debug)]
pub(crate) struct ShownLine {
    pub(crate) text: Vec<u8>,
    /// The length of its carrier's prefix.
    pub(crate) prefix_len: usize,
    pub(crate) role: LineRole,
    /// Where its message starts in the program's text, if it is a line of a trace.
    pub(crate) message: usize,
}

#[derive(Default)]
pub(crate) struct Example {
    pub(crate) facts: Facts,
    pub(crate) info: RecordInfo,
    /// The record with its tags, or its start.
    bytes: Vec<u8>,
    /// Set if that is only its start, since these lines could then not be found again.
    lines_if_cut: Option<Vec<ShownLine>>,
}

impl Example {
    pub(super) fn is_older_than(&self, other: &Facts) -> bool {
        (self.facts.time, self.facts.index) < (other.time, other.index)
    }

    /// How much of the shared budget it takes.
    pub(super) fn shared_len(&self) -> usize {
        let lines = self.lines_if_cut.iter().flatten().map(|line| line.text.len());
        (self.bytes.capacity() + lines.sum::<usize>()).saturating_sub(FREE_LEN)
    }

    /// Replaces the example with `record`. If that would take over half of the `budget` that is left,
    /// only its start is kept.
    #[inline]
    pub(super) fn replace(
        &mut self,
        record: SelectedRecord<'_>,
        budget: &mut usize,
        layout: &Layout,
    ) {
        *budget += self.shared_len();
        let (mut bytes, mut lines_if_cut) = (record.bytes, None);
        if bytes.len() > FREE_LEN + *budget / 2 {
            let most = (FREE_LEN + *budget / 16).min(2 * LONGEST_CUT) / 2;
            lines_if_cut = Some(shown_lines(bytes, record.info, layout, most));
            bytes = start_of(bytes, most, layout);
        }
        if !(bytes.len()..=FREE_LEN).contains(&self.bytes.capacity()) {
            self.bytes = Vec::with_capacity(bytes.len());
        }
        self.bytes.clear();
        self.bytes.extend_from_slice(bytes);
        self.info.clone_from(record.info);
        (self.facts, self.lines_if_cut) = (record.facts, lines_if_cut);
        *budget = budget.saturating_sub(self.shared_len());
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.lines_if_cut.is_some()
    }

    /// Its lines as they were in a run. The last may be only the start of one.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn source(&self) -> Option<&[u8]> {
        Tag::at_start_of(&self.bytes)?.source()
    }

    pub(crate) fn shown_lines(&self, layout: &Layout) -> Vec<ShownLine> {
        self.lines_if_cut
            .clone()
            .unwrap_or_else(|| shown_lines(&self.bytes, &self.info, layout, usize::MAX))
    }
}

/// The lines that stand for `record`, cut so that they have about `budget` bytes together.
fn shown_lines(record: &[u8], info: &RecordInfo, layout: &Layout, budget: usize) -> Vec<ShownLine> {
    let lines: Vec<_> = info.key_lines_of(record, layout).collect();
    let longest = budget / lines.len().max(1);
    let shown = lines.iter().map(|(key, line)| {
        let text = cut(line.subject(), longest).to_vec();
        ShownLine {
            prefix_len: line.prefix_len().min(text.len()),
            text,
            role: key.role,
            message: key.message as usize,
        }
    });
    shown.collect()
}

/// About the first `len` bytes of `record`. No tag and no character is cut in two.
fn start_of<'a>(record: &'a [u8], len: usize, layout: &Layout) -> &'a [u8] {
    match layout.separator.lines(record, 0).find(|line| line.end > len) {
        Some(line) => {
            &record[..line.text_start() + cut(line.text, len.saturating_sub(line.start)).len()]
        }
        None => record,
    }
}

/// At most `len` bytes of `text`, up to the start of a character.
fn cut(text: &[u8], len: usize) -> &[u8] {
    let is_inside_character = |at: &usize| text.get(*at).is_some_and(|byte| byte & 0xC0 == 0x80);
    let end =
        (len.saturating_sub(3)..=len).rev().find(|at| !is_inside_character(at)).unwrap_or(len);
    &text[..end.min(text.len())]
}
