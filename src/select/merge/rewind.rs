//! Going back in time through all the inputs of a merge at once.
//!
//! A merge puts a record where the latest time so far in its own input belongs. So from any record
//! with a time of T or later, all the rest of its file comes after every record that is placed before
//! T. Those stretches can be found by bisection and counted without reading their times. T is moved
//! back until they hold enough, and the merge then starts five minutes before it.

use std::ops::Range;

use crate::error::Result;
use crate::select::Plan;
use crate::select::logs::{Census, Counts, Need, Part, countable, times};
use crate::select::seek::{Scanner, Timeline};
use crate::select::timing::Bounds;
use crate::time::{DISORDER, Nanos, SECOND};

pub(super) struct Rewind<'p> {
    inputs: Vec<Input<'p>>,
    context: Context<'p>,
    /// All that is known to come at or after this time has been gone through.
    time: Nanos,
    step: Nanos,
    /// A step is made shorter if it would cover more bytes than this.
    most_len: u64,
}

/// What is the same for every input.
#[derive(Clone, Copy)]
struct Context<'p> {
    plan: &'p Plan,
    need: Need<'p>,
    /// `None` if there is no period.
    period: Option<Bounds>,
    /// How much of each archive's end may be kept.
    kept_len: usize,
}

/// One input's files, newest first.
struct Input<'p> {
    files: Vec<File<'p>>,
    /// How many of them have been gone through to their start.
    passed: usize,
}

struct File<'p> {
    part: Part,
    /// `None` until it is reached.
    index: Option<Index<'p>>,
}

enum Index<'p> {
    /// `rest` is what has not been gone through, and `span` the times that probes have shown.
    Seekable { timeline: Box<Timeline<'p>>, rest: Range<u64>, span: Range<Nanos> },
    /// The first `rest` chunks have not been gone through.
    Archive { census: Census, rest: usize },
    /// A pipe, or a file whose times cannot be probed. It is read whole, and nothing in it is counted.
    Opaque,
}

impl<'p> Rewind<'p> {
    /// Each input's parts are oldest first.
    pub(super) fn new(
        plan: &'p Plan,
        inputs: Vec<Vec<Part>>,
        need: Need<'p>,
        period: Option<Bounds>,
    ) -> Result<Self> {
        let kept_len = plan.queue_memory.get() / 4 / inputs.len().max(1);
        let context = Context { plan, need, period, kept_len };
        let input = |parts: Vec<Part>| Input {
            files: parts.into_iter().rev().map(|part| File { part, index: None }).collect(),
            passed: 0,
        };
        let (mut inputs, mut latest): (Vec<_>, _) = (inputs.into_iter().map(input).collect(), None);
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
            let Some(counts) = self.step_back(true)? else { return Ok((None, no_match_from)) };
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
        Ok(self.step_back(false)?.map(|_| self.time))
    }

    fn step_back(&mut self, counts: bool) -> Result<Option<Counts>> {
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
            all += input.go_back(self.context, self.time, counts)?;
        }
        // Which input's records come first is not known.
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
    pub(super) fn parts_from(&mut self, time: Option<Nanos>) -> Result<Vec<Vec<Part>>> {
        self.inputs.iter_mut().map(|input| input.parts_from(self.context.plan, time)).collect()
    }

    /// Returns true if each input is one file that is seekable and, as far as is known, in order.
    pub(super) fn can_cut(&self) -> bool {
        self.inputs.iter().all(|input| match &input.files[..] {
            [File { index: Some(Index::Seekable { timeline, .. }), .. }] => timeline.is_in_order(),
            [File { part, .. }] => part.seekable().is_some_and(|(_, range)| range.is_empty()),
            files => files.is_empty(),
        })
    }

    /// For each input, the offset that divides what is placed before `time` from the rest.
    pub(super) fn cut(&mut self, time: Nanos) -> Result<Vec<Option<u64>>> {
        let cut = |input: &mut Input<'p>| match input.files.first_mut() {
            Some(File { part, index: Some(Index::Seekable { timeline, .. }) }) => {
                let Some((source, range)) = part.seekable() else { return Ok(None) };
                timeline.cut(Scanner::new(self.context.plan, &source), range, time).map(Some)
            }
            _ => Ok(None),
        };
        self.inputs.iter_mut().map(cut).collect()
    }
}

impl<'p> Input<'p> {
    /// The latest time of its newest file that has one.
    fn latest(&mut self, context: Context<'p>) -> Result<Option<Nanos>> {
        for (age, file) in self.files.iter_mut().enumerate() {
            match file.index(context, age == 0)? {
                Index::Seekable { span, .. } => return Ok(Some(span.end)),
                Index::Archive { census: Census { latest: Some(latest), .. }, .. } => {
                    return Ok(Some(*latest));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// How many more bytes there are back to `time`. An archive that is still packed is endless.
    fn len_back_to(&mut self, context: Context<'p>, time: Nanos) -> Result<u64> {
        let mut len = 0;
        for (age, file) in self.files.iter_mut().enumerate().skip(self.passed) {
            if file.index.is_none() && file.part.seekable().is_none() {
                return Ok(u64::MAX);
            }
            let (stretch, is_all) = file.stretch_from(context, time, age == 0)?;
            len += match &file.index {
                Some(Index::Archive { census, .. }) => {
                    stretch.map(|it| census.chunks[it as usize].len).sum()
                }
                _ => stretch.end - stretch.start,
            };
            if !is_all {
                break;
            }
        }
        Ok(len)
    }

    fn go_back(&mut self, context: Context<'p>, time: Nanos, counts: bool) -> Result<Counts> {
        let (Context { plan, need, period, .. }, mut all) = (context, Counts::default());
        while let Some(file) = self.files.get_mut(self.passed) {
            let (stretch, is_all) = file.stretch_from(context, time, self.passed == 0)?;
            match (&mut file.index, file.part.seekable()) {
                (Some(Index::Archive { census, rest }), _) => {
                    *rest = stretch.start as usize;
                    stretch.for_each(|index| all += census.sure_counts(plan, index as usize));
                }
                (Some(Index::Seekable { rest, .. }), Some((source, _))) if !stretch.is_empty() => {
                    rest.end = stretch.start;
                    if counts && period.is_some() {
                        let census =
                            Census::take(plan, &file.part.narrowed(stretch), need, period, 0)?;
                        census.chunks.iter().for_each(|chunk| all += chunk.counts);
                    } else if counts {
                        all += need.count(plan, &source, stretch)?;
                    }
                }
                _ => {}
            }
            if !is_all {
                break;
            }
            self.passed += 1;
        }
        Ok(all)
    }

    fn parts_from(&mut self, plan: &'p Plan, time: Option<Nanos>) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for File { part, index } in &mut self.files {
            let is_early = |time: &Nanos| {
                times::first_times(plan, part).is_some_and(|it| it.start < time - DISORDER)
            };
            let Some(time) = time.filter(is_early) else {
                parts.push(part.clone());
                continue;
            };
            parts.push(match (index, part.seekable()) {
                (Some(Index::Seekable { timeline, .. }), Some((source, range))) => {
                    let start =
                        timeline.safe_start(Scanner::new(plan, &source), range.clone(), time)?;
                    part.narrowed(start..range.end)
                }
                (Some(Index::Archive { census, .. }), _) => {
                    let last_early =
                        census.chunks.iter().rposition(|it| it.latest_before < Some(time));
                    census.from(last_early.unwrap_or(0), part)
                }
                _ => part.clone(),
            });
            break;
        }
        parts.reverse();
        Ok(parts)
    }
}

impl<'p> File<'p> {
    fn index(&mut self, context: Context<'p>, is_newest: bool) -> Result<&mut Index<'p>> {
        let (Context { plan, need, period, kept_len }, part) = (context, &self.part);
        let index =
            match (self.index.take(), || times::clock(plan, part).filter(|it| it.can_probe())) {
                (Some(index), _) => index,
                (None, clock) => match (clock(), part.seekable()) {
                    (Some(clock), Some((source, range))) => {
                        let mut timeline = Box::new(Timeline::new(clock));
                        let span = timeline.survey(Scanner::new(plan, &source), range.clone())?;
                        let rest = countable(plan, part, &source, range, is_newest)?;
                        span.map_or(Index::Opaque, |span| Index::Seekable { timeline, rest, span })
                    }
                    (Some(_), None) => {
                        let needs_offsets =
                            plan.query.keeps_place || (plan.stays_open() && part.file.is_current);
                        let census = Census::take(
                            plan,
                            part,
                            need,
                            period.or(Some(Bounds::default())),
                            if needs_offsets { 0 } else { kept_len },
                        )?;
                        Index::Archive { rest: census.chunks.len(), census }
                    }
                    (None, _) => Index::Opaque,
                },
            };
        Ok(self.index.insert(index))
    }

    /// The offsets or chunks that have not been gone through and are certainly placed at `time` or
    /// later, and whether that is all there is.
    fn stretch_from(
        &mut self,
        context: Context<'p>,
        time: Nanos,
        is_newest: bool,
    ) -> Result<(Range<u64>, bool)> {
        self.index(context, is_newest)?;
        Ok(match (&mut self.index, self.part.seekable()) {
            (Some(Index::Seekable { timeline, rest, span }), Some((source, range))) => {
                let first = match time > span.end {
                    true => rest.end,
                    false => {
                        timeline.first_from(Scanner::new(context.plan, &source), range, time)?
                    }
                };
                (first.clamp(rest.start, rest.end)..rest.end, time <= span.start)
            }
            (Some(Index::Archive { census, rest }), _) => {
                let is_all = census.earliest.is_none_or(|earliest| time <= earliest);
                let first = if is_all {
                    0
                } else {
                    census.chunks.partition_point(|it| it.latest_before < Some(time))
                };
                (first.min(*rest) as u64..*rest as u64, is_all)
            }
            _ => (0..0, true),
        })
    }
}
