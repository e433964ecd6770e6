//! Judging records: the one pass over their lines that finds where each ends, and what it is.
//!
//! The result is a [`RecordInfo`] for each record. A [`Run`] carries those from where its records
//! are cut to the period, the level, JSON and the summary, so that none of them reads a header again.
//!
//! ```text
//! line -> carrier -> header -> records of each source -> RecordInfo -> period, level, kind, JSON
//! ```

use std::ops::Range;

use super::key_lines::KeyLineFinder;
use super::verdict::Evidence;
use super::{Layout, LevelCounts, RecordInfo, Run};
use crate::line::Span;
use crate::line::tag::Tag;

/// Tells `visit` where each record of `bytes` is, and what it is.
#[inline(always)]
pub(super) fn judge(
    bytes: &[u8],
    layout: &Layout,
    mut visit: impl FnMut(Range<usize>, RecordInfo),
) {
    let (mut boundaries, mut buffer) = (layout.boundaries(), Vec::new());
    let mut open = OpenRecord {
        key_lines: layout.finds_key_lines.then(KeyLineFinder::default),
        ..OpenRecord::default()
    };
    layout.separator.for_each_line(
        bytes,
        #[inline(always)]
        |line| {
            if let Some((level, span)) = boundaries.usual_start(&line) {
                open.close(&bytes[..line.start], layout, &mut visit);
                (open.evidence, open.level_span) = (Evidence::of_level(level), span);
                return;
            }
            let (starts_record, parsed) = boundaries.parse(&line, &mut buffer);
            let is_first = starts_record || line.start == 0;
            if is_first {
                open.close(&bytes[..line.start], layout, &mut visit);
                open.evidence = Evidence::default();
                open.level_span = parsed.header.level.map_or(Span::default(), |(_, span)| span);
            }
            let has_raised = open.evidence.add(&parsed, is_first).is_some();
            if let Some(key_lines) = &mut open.key_lines {
                key_lines.add(line.start - open.start, &line, &parsed, has_raised);
            }
        },
    );
    open.close(bytes, layout, &mut visit);
}

/// The record that the lines so far belong to.
#[derive(Default)]
struct OpenRecord {
    start: usize,
    evidence: Evidence,
    level_span: Span,
    key_lines: Option<KeyLineFinder>,
}

impl OpenRecord {
    /// Ends it where `text` ends, and opens the next there.
    #[inline(always)]
    fn close(
        &mut self,
        text: &[u8],
        layout: &Layout,
        visit: &mut impl FnMut(Range<usize>, RecordInfo),
    ) {
        let range = std::mem::replace(&mut self.start, text.len())..text.len();
        if range.is_empty() {
            return;
        }
        let info = RecordInfo {
            end: range.end,
            verdict: self.evidence.verdict(&text[range.clone()], layout),
            level_span: self.level_span,
            key_lines: self.key_lines.as_mut().and_then(KeyLineFinder::finish),
        };
        visit(range, info);
    }
}

impl<'a> Run<'a> {
    /// Tells `visit` where each of its records is, and what it is. A run that has waited in a queue
    /// has only its bytes, and is judged here.
    #[inline(always)]
    pub(crate) fn for_each_info(
        self,
        layout: &Layout,
        mut visit: impl FnMut(Range<usize>, &RecordInfo),
    ) {
        if self.infos.is_empty() {
            return judge(
                self.bytes,
                layout,
                #[inline(always)]
                |range, info| visit(range, &info),
            );
        }
        for (range, info) in self.records(layout).zip(self.infos) {
            visit(range, info);
        }
    }

    pub(crate) fn count_levels(self, layout: &Layout) -> LevelCounts {
        let mut counts = LevelCounts::default();
        let is_carried = Tag::at_start_of(self.bytes).is_some();
        self.for_each_info(layout, |_, info| counts.add(info.verdict, is_carried));
        counts
    }
}

/// Replaces `infos` with those of the records of `bytes`. It leaves none if the records are so short
/// that their infos would take much more memory than they do.
pub(crate) fn judge_into(bytes: &[u8], layout: &Layout, infos: &mut Vec<RecordInfo>) {
    const ALWAYS_AFFORDABLE: usize = 1 << 20;
    let most = bytes.len().max(ALWAYS_AFFORDABLE) / size_of::<RecordInfo>();
    infos.clear();
    judge(
        bytes,
        layout,
        #[inline(always)]
        |_, info| {
            if infos.len() < most {
                infos.push(info);
            }
        },
    );
    if infos.last().is_some_and(|last| last.end < bytes.len()) {
        infos.clear();
    }
}
