//! Counting the records of a part that cannot be read backward, such as an archive.
//!
//! It has to be unpacked from its start to be counted. So that it need not be unpacked again to be
//! printed, its last few megabytes are kept, in chunks that each know what they hold.

use std::collections::VecDeque;
use std::rc::Rc;

use super::need::{Counts, Need};
use super::part::{Part, Tail};
use super::reader::LogReader;
use super::times;
use crate::error::{ErrorKind, Result};
use crate::line::Separator;
use crate::line::tag::Tag;
use crate::query::Ending;
use crate::record::{Direction, Role, Run};
use crate::select::stream::Timekeeper;
use crate::select::timing::{Bounds, InputClock};
use crate::select::{Matcher, Notices, Plan};
use crate::time::Nanos;

/// Some adjacent whole records.
#[derive(Default)]
pub(crate) struct Chunk {
    pub(crate) counts: Counts,
    pub(crate) len: u64,
    /// The time of the record before it, and the latest time of any record before it.
    before: Option<Nanos>,
    pub(crate) latest_before: Option<Nanos>,
    line: Option<u64>,
    /// `None` once it has been given up.
    text: Option<Vec<u8>>,
}

pub(crate) struct RecordCounts {
    /// In the order of the file. Only the first can be without its text.
    pub(crate) chunks: VecDeque<Chunk>,
    pub(crate) earliest: Option<Nanos>,
    pub(crate) latest: Option<Nanos>,
    /// Whether it was read to its end without an error.
    pub(crate) is_complete: bool,
}

impl RecordCounts {
    /// Counts the records of `part` that are certainly within `bounds`, and keeps up to `kept_len`
    /// bytes of its end.
    pub(crate) fn take(
        plan: &Plan,
        part: &Part,
        need: Need<'_>,
        bounds: Option<Bounds>,
        kept_len: usize,
    ) -> Result<Self> {
        let (layout, notices) = (&plan.layout, Notices::default());
        let mut all =
            Self { chunks: VecDeque::new(), earliest: None, latest: None, is_complete: false };
        let clock = times::clock(plan, part);
        if bounds.is_some() && clock.is_none() {
            return Ok(all);
        }
        let can_resume =
            clock.is_none_or(|it| it.can_probe()) && !matches!(layout.separator, Separator::Tagged);
        // A record with no time of its own could get one from the file before.
        let bounds = bounds.map(|it| Bounds { since: it.since.or(Some(Nanos::MIN)), ..it });
        let mut timekeeper = plan.times.as_ref().zip(bounds).map(|(options, bounds)| {
            Timekeeper::new(
                plan,
                options,
                InputClock { bounds: Some(bounds), ..InputClock::new(None, &notices) },
            )
        });
        let kept_len = if can_resume { kept_len } else { 0 };
        let (mut hits, mut is_mid_line) = (Vec::new(), false);
        let mut unsure = layout.is_multiline().then(|| layout.boundaries_anywhere());
        // Near either end of a carrier's file, any record may have further lines in the
        // neighbouring file.
        let may_stop_matching = need.matcher.is_some_and(Matcher::may_fail_with_more_lines);
        let mut unsure_len = if may_stop_matching { u64::MAX } else { 2 * plan.query.reach };
        let mut count = |run: Run<'_>| {
            let is_gathered = Tag::at_start_of(run.bytes).is_some();
            let is_unsure = is_gathered && layout.is_multiline() && unsure_len > 0;
            unsure_len = unsure_len.saturating_sub(run.bytes.len() as u64);
            let before = timekeeper.as_ref().and_then(Timekeeper::latest);
            let is_full =
                |chunk: &Chunk| chunk.len >= plan.tuning.queue_page as u64 && !is_mid_line;
            if all.chunks.back().is_none_or(is_full) {
                let (latest_before, text) = (all.latest, Some(Vec::new()));
                all.chunks.push_back(Chunk {
                    before,
                    latest_before,
                    line: run.line,
                    text,
                    ..Chunk::default()
                });
            }
            is_mid_line = run.unfinished;
            let mut counts = Counts::default();
            let add = &mut |mut run: Run<'_>| {
                if is_unsure {
                    return Ok(());
                }
                // The lines before the first certain record start may belong to a record of the
                // previous file.
                if let Some(boundaries) = &mut unsure {
                    let mut lines = layout.separator.lines(run.bytes, 0);
                    let Some(first) = lines.find(|line| boundaries.starts_record(line)) else {
                        return Ok(());
                    };
                    (run, unsure) = (run.split_at(first.start, layout).1, None);
                }
                let Some(matcher) = need.matcher else {
                    let records = run.units(layout);
                    counts += Counts { records, matches: records, leading: 0 };
                    return Ok(());
                };
                matcher.find(run, layout, &mut hits);
                let matches = hits.iter().map(|hit| layout.count(&run.bytes[hit.clone()])).sum();
                let before_hit =
                    &run.bytes[..hits.first().map_or(run.bytes.len(), |hit| hit.start)];
                let count = |bytes: &[u8]| {
                    if bytes.is_empty() {
                        0
                    } else {
                        layout.pass(bytes, u64::MAX, Direction::Forward).units
                    }
                };
                counts += match need.counts_records() {
                    true => {
                        Counts { records: count(run.bytes), matches, leading: count(before_hit) }
                    }
                    false => Counts { records: matches, matches, leading: 0 },
                };
                Ok(())
            };
            match &mut timekeeper {
                Some(timekeeper) => {
                    timekeeper.mark(run, &mut |run| {
                        if run.role == Role::Candidate { add(run) } else { Ok(()) }
                    })?;
                    (all.earliest, all.latest) = timekeeper.extent().unzip();
                }
                None => add(run)?,
            }
            all.add(run.bytes, counts, if is_gathered { 0 } else { kept_len });
            Ok(())
        };
        let unmarked = Part { bookmark: None, ..part.clone() };
        let ending = if plan.leaves_half_lines() { Ending::LeaveHalfLine } else { Ending::Finish };
        let mut reader =
            LogReader::new(plan, [unmarked], ending, times::of, &notices).counting_levels();
        match reader.read_all(&mut count) {
            Err(error) if error.kind() == ErrorKind::Shrank => return Err(error),
            // The pass that prints will meet the same error, and report it.
            read => all.is_complete = read.is_ok() && notices.take_failure().is_none(),
        }
        Ok(all)
    }

    /// Adds to the last chunk, and gives up the oldest text if that makes more than `kept_len`.
    fn add(&mut self, bytes: &[u8], counts: Counts, kept_len: usize) {
        let Some(last) = self.chunks.back_mut() else { return };
        last.counts += counts;
        last.len += bytes.len() as u64;
        last.text.take_if(|text| text.len() + bytes.len() > kept_len);
        if let Some(text) = &mut last.text {
            text.extend_from_slice(bytes);
        }
        let mut room = kept_len as u64;
        let fits = |it: &&Chunk| {
            it.text.is_some() && room.checked_sub(it.len).map(|left| room = left).is_some()
        };
        let kept = self.chunks.iter().rev().take_while(fits).count();
        let given_up: Vec<_> = self.chunks.drain(..self.chunks.len() - kept).collect();
        let join = |mut older: Chunk, newer: Chunk| {
            older.counts += newer.counts;
            Chunk { len: older.len + newer.len, ..older }
        };
        if let Some(joined) = given_up.into_iter().reduce(join) {
            self.chunks.push_front(Chunk { text: None, ..joined });
        }
    }

    /// The counts of the chunk at `index`. A grouped record at either end of the file is left out,
    /// since it may be only half of one.
    pub(crate) fn sure_counts(&self, plan: &Plan, index: usize) -> Counts {
        let ends = u64::from(index == 0) + u64::from(index + 1 == self.chunks.len());
        let sure =
            |count: u64| count.saturating_sub(if plan.layout.is_grouped() { ends } else { 0 });
        let Counts { records, matches, leading } = self.chunks[index].counts;
        Counts { records: sure(records), matches: sure(matches), leading: sure(leading) }
    }

    /// The rest of `part` from the chunk at `index` on, if that text has been kept. Otherwise
    /// returns all of `part`.
    pub(crate) fn from(&self, index: usize, part: &Part) -> Part {
        let texts: Option<Vec<_>> =
            self.chunks.range(index..).map(|it| it.text.as_deref()).collect();
        match (texts, self.chunks.get(index)) {
            (Some(texts), Some(Chunk { line, before, .. })) if self.is_complete && index > 0 => {
                let mut part = part.clone();
                part.tail = Some(Rc::new(Tail { text: texts.concat(), line: *line, blocks: None }));
                part.before = *before;
                part
            }
            _ => part.clone(),
        }
    }
}
