//! Going back in time through all the inputs of a merge at once.
//!
//! A merge puts a record where the latest time so far in its own input belongs. So from any record
//! with a time of T or later, all the rest of its file comes after every record that is placed before
//! T. Those ranges can be found by bisection and counted without reading their times. T is moved
//! back until they hold enough, and the merge then starts five minutes before it.

use std::collections::VecDeque;

use super::rewound::{RewindContext, RewoundFile};
use crate::error::Result;
use crate::route::{Counts, Need, Neighbours, Part};
use crate::select::Plan;
use crate::select::timing::Bounds;
use crate::time::{Nanos, SECOND};

pub(super) struct Rewind<'p> {
    inputs: Vec<RewoundInput<'p>>,
    context: RewindContext<'p>,
    /// Every record that certainly comes at or after this time has been counted.
    time: Nanos,
    step: Nanos,
    /// A step is made shorter if it would cover more bytes than this.
    most_len: u64,
}

/// One input's files, newest first.
struct RewoundInput<'p> {
    files: Vec<RewoundFile<'p>>,
    /// How many of them have been gone through to their start.
    passed: usize,
}

/// Whether going back counts the records that it passes.
#[derive(Clone, Copy, PartialEq)]
enum Passing {
    Counted,
    Uncounted,
}

impl<'p> Rewind<'p> {
    /// Each input's parts are oldest first.
    pub(super) fn new(
        plan: &'p Plan,
        inputs: Vec<VecDeque<Part>>,
        need: Need<'p>,
        period: Option<Bounds>,
    ) -> Result<Self> {
        let kept_len = plan.queue_memory.get() / 4 / inputs.len().max(1);
        let archives = inputs.iter().filter(|parts| parts.iter().any(|it| it.seekable().is_none()));
        let block_room = plan.block_room() / archives.count().max(1);
        let context = RewindContext { plan, need, period, kept_len, block_room };
        let mut inputs: Vec<_> =
            inputs.into_iter().map(|parts| RewoundInput::new(parts, period.is_some())).collect();
        let mut latest = None;
        for input in &mut inputs {
            latest = latest.max(input.latest(context)?);
        }
        Ok(Self {
            inputs,
            context,
            time: latest.unwrap_or(0) + 1,
            step: SECOND,
            most_len: 4 * plan.tuning.queue_page as u64,
        })
    }

    /// Goes back until the need is met. Returns the time from which it is, or `None` if it never is,
    /// and the time from which on nothing matches.
    pub(super) fn meet_need(&mut self) -> Result<(Option<Nanos>, Nanos)> {
        let (mut need, mut no_match_from) = (self.context.need, self.time);
        let (least_len, most_len) = (self.most_len, self.context.plan.tuning.long_scan);
        while !need.is_met() {
            self.context.need = need.without_matches_once_found();
            let has_had_no_match = no_match_from == self.time;
            let Some(counts) = self.step_back(Passing::Counted)? else {
                return Ok((None, no_match_from));
            };
            let wanted = need.matches();
            need.subtract(counts);
            if counts.matches == 0 && wanted > 0 && has_had_no_match {
                no_match_from = self.time;
            }
            // Context is usually a few records, so its search starts small again.
            self.most_len = if wanted > 0 && need.matches() == 0 {
                least_len
            } else {
                self.most_len.min(most_len)
            };
        }
        Ok((Some(self.time), no_match_from))
    }

    /// Goes back by one step, and returns the new time. Returns `None` if nothing is left.
    pub(super) fn next_time(&mut self) -> Result<Option<Nanos>> {
        Ok(self.step_back(Passing::Uncounted)?.map(|_| self.time))
    }

    fn step_back(&mut self, passing: Passing) -> Result<Option<Counts>> {
        if self.inputs.iter().all(|input| input.passed == input.files.len()) {
            return Ok(None);
        }
        while self.step > SECOND && !self.is_small_step()? {
            self.step = (self.step / 4).max(SECOND);
        }
        self.time -= self.step;
        (self.step, self.most_len) =
            (self.step * 2, self.most_len.saturating_add(self.most_len / 2));
        let mut all = Counts::default();
        for input in &mut self.inputs {
            all += input.go_back(self.context, self.time, passing)?;
        }
        // The order of the inputs within the range is unknown, so no record counts as leading.
        Ok(Some(Counts { leading: 0, ..all }))
    }

    fn is_small_step(&mut self) -> Result<bool> {
        let mut len = 0_u64;
        for input in &mut self.inputs {
            len = len.saturating_add(input.len_back_to(self.context, self.time - self.step)?);
            if len > self.most_len {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Each input's parts that hold all that is placed at `time` or later, oldest first.
    pub(super) fn parts_from(&mut self, time: Option<Nanos>) -> Result<Vec<VecDeque<Part>>> {
        self.inputs.iter_mut().map(|input| input.parts_from(self.context, time)).collect()
    }

    /// Returns true if each input is one file that is seekable and, as far as is known, in order.
    pub(super) fn can_cut(&self) -> bool {
        self.inputs.iter().all(|input| match &input.files[..] {
            [] => true,
            [file] => file.can_be_cut(),
            _ => false,
        })
    }

    /// For each input, the offset that divides what is placed before `time` from the rest.
    pub(super) fn cut(&mut self, time: Nanos) -> Result<Vec<Option<u64>>> {
        let cut = |input: &mut RewoundInput<'p>| match input.files.first_mut() {
            Some(file) => file.cut(self.context.plan, time),
            None => Ok(None),
        };
        self.inputs.iter_mut().map(cut).collect()
    }
}

impl<'p> RewoundInput<'p> {
    /// If they `may_lack_files`, a period has left out some of the log's.
    fn new(parts: VecDeque<Part>, may_lack_files: bool) -> Self {
        let mut files = Vec::new();
        // Only in a file that is its whole log are all matches counted. A cut relies on that.
        let of_newest =
            if parts.len() > 1 || may_lack_files { Neighbours::Older } else { Neighbours::None };
        for part in parts.into_iter().rev() {
            let neighbours = if files.is_empty() { of_newest } else { Neighbours::Newer };
            files.push(RewoundFile::new(part, neighbours));
        }
        Self { files, passed: 0 }
    }

    /// The latest time of its newest file that has one.
    fn latest(&mut self, context: RewindContext<'p>) -> Result<Option<Nanos>> {
        for file in &mut self.files {
            if let Some(latest) = file.latest(context)? {
                return Ok(Some(latest));
            }
        }
        Ok(None)
    }

    /// How many more bytes lie between here and `time`. Text that would have to be unpacked counts
    /// as endless.
    fn len_back_to(&mut self, context: RewindContext<'p>, time: Nanos) -> Result<u64> {
        let mut len = 0;
        for file in &mut self.files[self.passed..] {
            if file.must_unpack_for(time) {
                return Ok(u64::MAX);
            }
            let unpassed = file.unpassed_from(context, time)?;
            len += file.len_of(&unpassed);
            if !unpassed.reaches_start {
                break;
            }
        }
        Ok(len)
    }

    fn go_back(
        &mut self,
        context: RewindContext<'p>,
        time: Nanos,
        passing: Passing,
    ) -> Result<Counts> {
        let mut all = Counts::default();
        while let Some(file) = self.files.get_mut(self.passed) {
            let unpassed = file.unpassed_from(context, time)?;
            if passing == Passing::Counted {
                all += file.count(context, &unpassed)?;
            }
            file.pass(&unpassed);
            if !unpassed.reaches_start {
                break;
            }
            self.passed += 1;
        }
        Ok(all)
    }

    fn parts_from(
        &mut self,
        context: RewindContext<'p>,
        time: Option<Nanos>,
    ) -> Result<VecDeque<Part>> {
        let mut parts = VecDeque::new();
        for file in &mut self.files {
            if let Some(time) = time
                && let Some(part) = file.part_from(context, time)?
            {
                parts.push_front(part);
                break;
            }
            parts.push_front(file.whole());
        }
        Ok(parts)
    }
}
