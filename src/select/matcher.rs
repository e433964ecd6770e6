//! Finding the records of a block that the match flags keep.
//!
//! A pattern finds lines. A matcher widens each to its whole record, applies `--invert-match` and
//! `--exclude`, and joins records that touch. Each range that results is called a hit.

use std::ops::{Range, RangeInclusive};

use memchr::memmem::Finder;

use crate::error::Result;
use crate::kind::{Baseline, KindHasher, KnownKinds};
use crate::level::Level;
use crate::line::tag::Tag;
use crate::query::KindId;
use crate::record::{
    Direction, Layout, LevelCounts, Pattern, RecordInfo, Role, Run, Sink, add_hit,
};

/// A test on records: their level, whether any of their lines matches or none does, and their kind.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matcher {
    pub(crate) levels: Option<RangeInclusive<Level>>,
    pub(crate) pattern: Option<Pattern>,
    pub(crate) invert: bool,
    /// A record that this matches fails, whatever `pattern` says.
    pub(crate) excluded: Option<Pattern>,
    /// With none, a record may be of any kind.
    pub(crate) kinds: Vec<KindId>,
    /// A record of one of these kinds fails.
    pub(crate) known: Option<Baseline>,
}

impl Matcher {
    /// Replaces `hits` with the ranges of `run` whose records pass, in order, none touching.
    /// If it tests levels, it returns how many records have one.
    pub(crate) fn find(
        &self,
        run: Run<'_>,
        layout: &Layout,
        hits: &mut Vec<Range<usize>>,
    ) -> LevelCounts {
        hits.clear();
        let (bytes, mut counts) = (run.bytes, LevelCounts::default());
        match (&self.levels, &self.pattern) {
            (None, Some(pattern)) => find_records(pattern, self.invert, bytes, 0, layout, hits),
            (None, None) => hits.extend((!bytes.is_empty()).then_some(0..bytes.len())),
            (Some(levels), pattern) => {
                let is_carried = Tag::at_start_of(bytes).is_some();
                run.for_each_info(
                    layout,
                    #[inline(always)]
                    |record, info| {
                        counts.add(info.verdict, is_carried);
                        if info.verdict.level.is_some_and(|level| levels.contains(&level)) {
                            add_hit(hits, record);
                        }
                    },
                );
                if let Some(pattern) = pattern {
                    narrow_hits(pattern, self.invert, bytes, layout, hits);
                }
            }
        }
        if let Some(excluded) = &self.excluded {
            narrow_hits(excluded, true, bytes, layout, hits);
        }
        if self.tests_kinds() {
            self.narrow_by_kind(run, layout, hits);
        }
        counts
    }

    fn tests_kinds(&self) -> bool {
        !self.kinds.is_empty() || self.known.is_some()
    }

    /// Leaves in `hits` only the records of the right kinds. This test is the dearest, and comes last.
    fn narrow_by_kind(&self, run: Run<'_>, layout: &Layout, hits: &mut Vec<Range<usize>>) {
        let mut hasher = KindHasher::new(layout, false);
        let known = self.known.as_ref().map(Baseline::kinds);
        for hit in std::mem::take(hits) {
            let part = run.part(hit.clone(), layout);
            part.for_each_info(layout, |record, info| {
                if self.has_right_kind(
                    &part.bytes[record.clone()],
                    info,
                    &mut hasher,
                    known.as_deref(),
                ) {
                    add_hit(hits, hit.start + record.start..hit.start + record.end);
                }
            });
        }
    }

    fn has_right_kind(
        &self,
        record: &[u8],
        info: &RecordInfo,
        hasher: &mut KindHasher<'_>,
        known: Option<&KnownKinds>,
    ) -> bool {
        let layout = hasher.layout;
        let signature = hasher.signature_of(record, info);
        let variable_positions = || KindHasher::variable_positions(record, info, layout);
        let is_sought = |key| self.kinds.contains(&KindId::of_key(key));
        let is_variant_at = |position: usize| {
            is_sought(signature.pattern(position)) && variable_positions() >> position & 1 == 1
        };
        let has_id = || is_sought(signature.sum) || (0..signature.words.len()).any(is_variant_at);
        (self.kinds.is_empty() || has_id())
            && known.is_none_or(|known| known.find(signature, variable_positions).is_none())
    }

    /// Returns true if further lines could make a record fail that passes now, as with `--exclude`.
    pub(crate) fn may_fail_with_more_lines(&self) -> bool {
        let has_ceiling = self.levels.as_ref().is_some_and(|levels| *levels.end() < Level::Fatal);
        has_ceiling
            || self.tests_kinds()
            || self.excluded.is_some()
            || (self.invert && self.pattern.is_some())
    }

    /// A literal, if there is one, that is in every record that passes.
    pub(crate) fn required_literal(&self) -> Option<&Finder<'static>> {
        self.pattern.as_ref()?.prefix.as_ref().filter(|_| !self.invert)
    }

    /// Sends all of `run` to `sink`: the `hits` in it as candidates, the rest as bystanders.
    pub(crate) fn mark(
        run: Run<'_>,
        hits: &[Range<usize>],
        direction: Direction,
        layout: &Layout,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let (mut rest, mut offset, mut waiting) = (run, 0, Vec::new());
        let edges = hits.iter().flat_map(|hit| [(hit.start, Role::Bystander), (hit.end, run.role)]);
        for (end, role) in edges.chain([(run.bytes.len(), Role::Bystander)]) {
            if end == offset {
                continue;
            }
            let piece;
            (piece, rest) = rest.split_at(end - offset, layout);
            offset = end;
            match direction {
                Direction::Forward => sink(piece.with_role(role))?,
                Direction::Backward => waiting.push(piece.with_role(role)),
            }
        }
        waiting.into_iter().rev().try_for_each(sink)
    }
}

/// Leaves in `hits` only the records that match, or that do not.
fn narrow_hits(
    pattern: &Pattern,
    invert: bool,
    bytes: &[u8],
    layout: &Layout,
    hits: &mut Vec<Range<usize>>,
) {
    for hit in std::mem::take(hits) {
        find_records(pattern, invert, &bytes[hit.clone()], hit.start, layout, hits);
    }
}

/// Adds to `hits` the records of `bytes` that match, or that do not, counting from `base`.
fn find_records(
    pattern: &Pattern,
    invert: bool,
    bytes: &[u8],
    base: usize,
    layout: &Layout,
    hits: &mut Vec<Range<usize>>,
) {
    let mut add = |hit: Range<usize>| add_hit(hits, base + hit.start..base + hit.end);
    let mut from = 0;
    while let Some(line) = pattern.find_line(bytes, from, &layout.separator) {
        let mut record = line.start..line.end;
        if layout.is_grouped() {
            record = layout.record_around(bytes, from, record);
        }
        add(if invert { from..record.start } else { record.clone() });
        from = record.end;
    }
    if invert {
        add(from..bytes.len());
    }
}
