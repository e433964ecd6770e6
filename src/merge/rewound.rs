//! One file of a merge, and how far `rewind` has gone back in it.

use std::ops::Range;

use crate::error::Result;
use crate::route::{Counts, Need, Neighbours, Part, RecordCounts, countable, last_blocks, times};
use crate::select::Plan;
use crate::select::seek::{Scanner, Timeline};
use crate::select::timing::Bounds;
use crate::time::{DISORDER, Nanos};

/// What is the same for every file.
#[derive(Clone, Copy)]
pub(super) struct RewindContext<'p> {
    pub(super) plan: &'p Plan,
    pub(super) need: Need<'p>,
    /// `None` if there is no period.
    pub(super) period: Option<Bounds>,
    /// How much of each archive's end may be kept from the pass that counts it.
    pub(super) kept_len: usize,
    /// How much memory the last blocks of one archive may take.
    pub(super) block_room: usize,
}

pub(super) struct RewoundFile<'p> {
    whole: Part,
    neighbours: Neighbours,
    progress: RewindState<'p>,
}

enum RewindState<'p> {
    Unreached,
    /// `part` is the file or its last blocks. `rest` is what has not been gone through, and `span`
    /// the times that probes have shown.
    Probed {
        part: Part,
        timeline: Box<Timeline<'p>>,
        rest: Range<u64>,
        span: Range<Nanos>,
    },
    /// The first `rest` chunks of an archive have not been gone through.
    Counted {
        counts: RecordCounts,
        rest: usize,
    },
    /// A pipe, or a file whose times cannot be probed. It is read whole, and nothing in it is counted.
    Unknown,
}

/// Offsets or chunks that have not been gone through.
pub(super) struct Unpassed {
    range: Range<u64>,
    /// Whether the file has nothing earlier.
    pub(super) reaches_start: bool,
}

impl<'p> RewoundFile<'p> {
    pub(super) fn new(whole: Part, neighbours: Neighbours) -> Self {
        Self { whole, neighbours, progress: RewindState::Unreached }
    }

    pub(super) fn whole(&self) -> Part {
        self.whole.clone()
    }

    pub(super) fn latest(&mut self, context: RewindContext<'p>) -> Result<Option<Nanos>> {
        self.reach(context, Nanos::MAX)?;
        Ok(match &self.progress {
            RewindState::Probed { span, .. } => Some(span.end),
            RewindState::Counted { counts, .. } => counts.latest,
            RewindState::Unreached | RewindState::Unknown => None,
        })
    }

    /// Returns true if going back to `time` means unpacking more of it.
    pub(super) fn must_unpack_for(&self, time: Nanos) -> bool {
        match &self.progress {
            RewindState::Unreached => self.whole.seekable().is_none(),
            RewindState::Probed { part, span, .. } => part.tail.is_some() && time <= span.start,
            RewindState::Counted { .. } | RewindState::Unknown => false,
        }
    }

    /// Probes or unpacks as much of the file as it takes to go back to `time`.
    fn reach(&mut self, context: RewindContext<'p>, time: Nanos) -> Result<()> {
        let plan = context.plan;
        if matches!(self.progress, RewindState::Unreached) {
            self.progress = if times::starts_in_repeated_hour(plan, &self.whole) {
                RewindState::Unknown
            } else if self.whole.seekable().is_some() {
                self.probe(plan, self.whole.clone(), 0)?
            } else if last_blocks::can_answer_alone(plan, &self.whole) {
                self.unpack_more(context, &self.whole, 0)?
            } else {
                self.count_all(context, 0)?
            };
        }
        while self.must_unpack_for(time)
            && let RewindState::Probed { part, rest, .. } = &self.progress
        {
            let passed_len = part.text_end().unwrap_or(rest.end) - rest.end;
            self.progress = self.unpack_more(context, part, passed_len)?;
        }
        Ok(())
    }

    /// Unpacks more blocks than `end` has. The last `passed_len` bytes have been counted already.
    fn unpack_more(
        &self,
        context: RewindContext<'p>,
        end: &Part,
        passed_len: u64,
    ) -> Result<RewindState<'p>> {
        match last_blocks::longer(context.plan, end, context.block_room)? {
            Some(longer) => self.probe(context.plan, longer, passed_len),
            None => self.count_all(context, passed_len),
        }
    }

    fn probe(&self, plan: &'p Plan, part: Part, passed_len: u64) -> Result<RewindState<'p>> {
        let Some(timeline) = times::timeline(plan, &part)? else { return Ok(RewindState::Unknown) };
        let (Some(span), Some((view, range))) = (timeline.span(), part.seekable()) else {
            return Ok(RewindState::Unknown);
        };
        let mut rest = countable(plan, &part, &view, range.clone(), self.neighbours)?;
        rest.end = rest.end.min(range.end - passed_len).max(rest.start);
        Ok(RewindState::Probed { part, timeline: Box::new(timeline), rest, span })
    }

    fn count_all(&self, context: RewindContext<'p>, passed_len: u64) -> Result<RewindState<'p>> {
        let RewindContext { plan, need, period, kept_len, .. } = context;
        if times::probing_clock(plan, &self.whole).is_none() {
            return Ok(RewindState::Unknown);
        }
        let kept_len = if self.whole.needs_offsets(plan) { 0 } else { kept_len };
        let bounds = Some(period.unwrap_or_default());
        let counts = RecordCounts::take(plan, &self.whole, need, bounds, kept_len)?;
        let (mut rest, mut len) = (counts.chunks.len(), 0);
        while len < passed_len && rest > 0 {
            rest -= 1;
            len += counts.chunks[rest].len;
        }
        Ok(RewindState::Counted { counts, rest })
    }

    /// The range that has not been counted yet, and whose records the merge certainly puts at
    /// `time` or later.
    pub(super) fn unpassed_from(
        &mut self,
        context: RewindContext<'p>,
        time: Nanos,
    ) -> Result<Unpassed> {
        self.reach(context, time)?;
        Ok(match &mut self.progress {
            RewindState::Probed { part, timeline, rest, span } => {
                let mut first = rest.end;
                if time <= span.end
                    && let Some((view, range)) = part.seekable()
                {
                    first = timeline.first_from(Scanner::new(context.plan, &view), range, time)?;
                }
                let range = first.clamp(rest.start, rest.end)..rest.end;
                Unpassed { range, reaches_start: time <= span.start }
            }
            RewindState::Counted { counts, rest } => {
                let reaches_start = counts.earliest.is_none_or(|earliest| time <= earliest);
                let first = if reaches_start {
                    0
                } else {
                    counts.chunks.partition_point(|it| it.latest_before < Some(time))
                };
                Unpassed { range: first.min(*rest) as u64..*rest as u64, reaches_start }
            }
            RewindState::Unreached | RewindState::Unknown => {
                Unpassed { range: 0..0, reaches_start: true }
            }
        })
    }

    pub(super) fn len_of(&self, Unpassed { range, .. }: &Unpassed) -> u64 {
        match &self.progress {
            RewindState::Counted { counts, .. } => {
                range.clone().map(|index| counts.chunks[index as usize].len).sum()
            }
            _ => range.end - range.start,
        }
    }

    pub(super) fn count(&self, context: RewindContext<'p>, unpassed: &Unpassed) -> Result<Counts> {
        let RewindContext { plan, need, period, .. } = context;
        let (range, mut all) = (unpassed.range.clone(), Counts::default());
        match &self.progress {
            _ if range.is_empty() => {}
            RewindState::Counted { counts, .. } => {
                for index in range {
                    all += counts.sure_counts(plan, index as usize);
                }
            }
            RewindState::Probed { part, .. } if period.is_some() => {
                for chunk in
                    RecordCounts::take(plan, &part.narrowed(range), need, period, 0)?.chunks
                {
                    all += chunk.counts;
                }
            }
            RewindState::Probed { part, .. } => {
                if let Some((view, _)) = part.seekable() {
                    all += need.count(plan, &view, range)?;
                }
            }
            RewindState::Unreached | RewindState::Unknown => {}
        }
        Ok(all)
    }

    /// Notes that `unpassed` has been gone through.
    pub(super) fn pass(&mut self, unpassed: &Unpassed) {
        match &mut self.progress {
            RewindState::Probed { rest, .. } => rest.end = unpassed.range.start,
            RewindState::Counted { rest, .. } => *rest = unpassed.range.start as usize,
            RewindState::Unreached | RewindState::Unknown => {}
        }
    }

    /// The part of the file that has every record which the merge puts at `time` or later. Returns
    /// `None` if an older file may have some too.
    pub(super) fn part_from(
        &mut self,
        context: RewindContext<'p>,
        time: Nanos,
    ) -> Result<Option<Part>> {
        let plan = context.plan;
        if !matches!(self.progress, RewindState::Unreached) {
            self.reach(context, time - DISORDER)?;
        }
        // The last blocks have just been made to start early enough.
        let is_end =
            matches!(&self.progress, RewindState::Probed { part, .. } if part.tail.is_some());
        let starts_early = || {
            let first = times::first_times(plan, &self.whole);
            first.is_some_and(|it| it.start < time - DISORDER && !it.is_in_repeated_hour)
        };
        if !is_end && !starts_early() {
            return Ok(None);
        }
        Ok(Some(match &mut self.progress {
            RewindState::Probed { part, timeline, .. } => {
                let Some((view, range)) = part.seekable() else { return Ok(None) };
                let start = timeline.safe_start(Scanner::new(plan, &view), range.clone(), time)?;
                if timeline.is_in_order() {
                    part.narrowed(start..range.end)
                } else {
                    self.whole.clone()
                }
            }
            RewindState::Counted { counts, .. } => {
                let last_early = counts.chunks.iter().rposition(|it| it.latest_before < Some(time));
                counts.from(last_early.unwrap_or(0), &self.whole)
            }
            RewindState::Unreached | RewindState::Unknown => self.whole(),
        }))
    }

    /// Returns true if it is seekable and, as far as is known, in order.
    pub(super) fn can_be_cut(&self) -> bool {
        match (&self.progress, self.whole.seekable()) {
            (_, None) => false,
            (RewindState::Probed { timeline, .. }, _) => timeline.is_in_order(),
            (_, Some((_, range))) => range.is_empty(),
        }
    }

    /// The offset that divides what is placed before `time` from the rest.
    pub(super) fn cut(&mut self, plan: &'p Plan, time: Nanos) -> Result<Option<u64>> {
        let (RewindState::Probed { timeline, .. }, Some((view, range))) =
            (&mut self.progress, self.whole.seekable())
        else {
            return Ok(None);
        };
        timeline.cut(Scanner::new(plan, &view), range, time).map(Some)
    }
}
