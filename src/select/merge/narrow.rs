//! Choosing the parts of each input that a merge has to read.

use super::backlog::Merge;
use super::rewind::Rewind;
use crate::error::{Error, Result};
use crate::log::Log;
use crate::query::{Start, Take};
use crate::select::logs::{Need, parts_of, times};
use crate::select::plan::Remaining;
use crate::select::timing::{Bounds, TimeOptions};
use crate::select::{HeadBudget, Notices, Outlet, Part, Pipeline, Plan, Route, explore};
use crate::time::DISORDER;

/// One operand of a merge.
pub(crate) struct MergeInput {
    pub(crate) operand: usize,
    /// Oldest first.
    pub(crate) parts: Vec<Part>,
    pub(crate) notices: Notices,
}

impl MergeInput {
    /// All the files of `log`.
    pub(crate) fn open(plan: &Plan, log: &Log, operand: usize, notices: &Notices) -> Result<Self> {
        let mut parts: Vec<_> = explore(plan, log, log.is_rotated(), notices, |set| {
            let mut older = parts_of(plan, set, operand);
            std::iter::from_fn(|| older().transpose()).collect()
        })?;
        parts.reverse();
        Ok(Self { operand, parts, notices: notices.clone() })
    }
}

/// The parts that a merge needs, and the steps to do on their merged records.
pub(crate) struct MergeRoute<'p> {
    plan: &'p Plan,
    options: &'p TimeOptions,
    pub(crate) inputs: Vec<MergeInput>,
    steps: Remaining<'p>,
    bounds: Option<Bounds>,
}

impl<'p> MergeRoute<'p> {
    /// `--skip-head` applies only if the parts `start_the_input`, as they do in a cursor's first run.
    pub(crate) fn find(
        plan: &'p Plan,
        inputs: Vec<MergeInput>,
        start_the_input: bool,
    ) -> Result<Self> {
        let options = plan.times.as_ref().ok_or_else(|| Error::query("a merge needs times"))?;
        let skip_head = if start_the_input { plan.query.skip_head } else { 0 };
        let steps = Remaining { timing: None, skip_head, ..plan.steps(None, &Notices::default()) };
        let mut route = Self { plan, options, inputs, steps, bounds: None };
        // A pasted timestamp gets its year from the file that was written last.
        let mut newest: Vec<_> = route.inputs.iter().flat_map(|input| &input.parts).collect();
        newest.sort_by_key(|part| std::cmp::Reverse(part.file.modified));
        route.bounds = newest
            .into_iter()
            .find_map(|part| times::clock(plan, part))
            .map(|it| options.bounds(&it))
            .transpose()?;
        if skip_head == 0 {
            route.fit_to_period();
            // What goes wrong with one file here will go wrong again when it is read, and be reported.
            let _ = route.fit_to_need();
        }
        Ok(route)
    }

    fn period(&self) -> Option<Bounds> {
        self.bounds.filter(|bounds| bounds.since.is_some() || bounds.until.is_some())
    }

    fn fit_to_period(&mut self) {
        let Some(bounds) = self.period() else { return };
        for input in &mut self.inputs {
            let mut steps = Remaining {
                take: Take::ALL,
                skip_head: 0,
                ..self.plan.steps(None, &input.notices)
            };
            steps.timing.iter_mut().for_each(|timing| timing.bounds = Some(bounds));
            let mut parts = input.parts.iter().rev().cloned();
            if let Ok(route) =
                Route::find_for(self.plan, steps, None, &mut || Ok(parts.next()), &input.notices)
            {
                input.parts = route.parts.into();
            }
        }
    }

    /// Starts going back, unless the inputs are so small that all of them may as well be read.
    fn rewind(&self, need: Need<'p>) -> Result<Option<Rewind<'p>>> {
        let parts = || self.inputs.iter().flat_map(|input| &input.parts);
        // Logs commonly shrink to a sixteenth.
        let len_of =
            |part: &Part| part.seekable().map_or(16 * part.file.len(), |(_, it)| it.end - it.start);
        let is_small = parts().map(len_of).sum::<u64>() <= self.plan.tuning.bisect_above / 64;
        let inputs = || self.inputs.iter().map(|input| input.parts.clone()).collect();
        (!is_small && !self.options.unsorted)
            .then(|| Rewind::new(self.plan, inputs(), need, self.period()))
            .transpose()
    }

    fn fit_to_need(&mut self) -> Result<()> {
        let (query, has_head) =
            (&self.plan.query, matches!(self.steps.take.start, Start::Ends { first: 1.., .. }));
        let need = Need::of(self.plan, &self.steps).filter(|_| !has_head);
        let Some(mut rewind) = need.map(|need| self.rewind(need)).transpose()?.flatten() else {
            return Ok(());
        };
        let (start, no_match_from) = rewind.meet_need()?;
        let mut narrowed = rewind.parts_from(start)?;
        // Whatever comes after the last match is of no use, unless it is context or is counted.
        let needs_the_end = query.context.after > 0
            || query.skip_tail > 0
            || query.anchor.is_some()
            || self.plan.leaves_half_lines();
        if query.grep.is_some() && !needs_the_end && self.period().is_none() && rewind.can_cut() {
            for (parts, end) in narrowed.iter_mut().zip(rewind.cut(no_match_from + DISORDER)?) {
                *parts = parts.iter().map(|part| part.between(None, end)).collect();
            }
        }
        self.inputs.iter_mut().zip(narrowed).for_each(|(input, parts)| input.parts = parts);
        Ok(())
    }

    /// The pipeline for the merged records. Only a followed one has a `budget`.
    pub(crate) fn pipeline(&self, budget: Option<HeadBudget>) -> Pipeline<'p> {
        Pipeline::new(self.plan, self.steps.clone(), budget)
    }

    pub(crate) fn merge(&self) -> Merge<'p> {
        self.merge_parts(self.inputs.iter().map(|input| input.parts.clone()))
    }

    fn merge_parts(&self, parts: impl Iterator<Item = Vec<Part>>) -> Merge<'p> {
        let reader = |(input, parts): (&MergeInput, _)| {
            (
                input.operand,
                Route::of_parts(self.plan, parts, &input.notices).into_reader(),
                input.notices.clone(),
            )
        };
        Merge::new(
            self.plan,
            self.options,
            self.bounds,
            self.inputs.iter().zip(parts).map(reader).collect(),
        )
    }

    /// Merges the parts and sends their selection to `outlet`.
    pub(crate) fn run(&self, outlet: &mut dyn Outlet) -> Result<()> {
        let query = &self.plan.query;
        let has_window = query.skip_head > 0
            || query.skip_tail > 0
            || query.anchor.is_some()
            || query.to.is_some()
            || query.keeps_place;
        let only_reverses =
            query.print.reverse && query.take == Take::ALL && !has_window && !query.has_context();
        let rewind = only_reverses.then(|| self.rewind(Need::NOTHING).ok().flatten()).flatten();
        match rewind.filter(Rewind::can_cut) {
            Some(rewind) => self.run_backward(rewind, outlet),
            None => self.drain(self.merge(), outlet),
        }
    }

    /// Reverses the merge in slices of time, from the latest, so that the first output comes at once.
    fn run_backward(&self, mut rewind: Rewind<'p>, outlet: &mut dyn Outlet) -> Result<()> {
        let mut ends = vec![None; self.inputs.len()];
        loop {
            let time = rewind.next_time()?;
            let starts =
                time.map_or_else(|| Ok(vec![None; ends.len()]), |time| rewind.cut(time))?;
            let starts: Vec<_> = starts
                .into_iter()
                .zip(&ends)
                .map(|(start, end)| start.min(end.or(start)))
                .collect();
            let slices = self.inputs.iter().zip(starts.iter().zip(&ends));
            let slices = slices.map(|(input, (start, end))| {
                input.parts.iter().map(|it| it.between(*start, *end)).collect()
            });
            self.drain(self.merge_parts(slices), outlet)?;
            if time.is_none() {
                return Ok(());
            }
            ends = starts;
        }
    }

    fn drain(&self, mut merge: Merge<'p>, outlet: &mut dyn Outlet) -> Result<()> {
        let mut pipeline = self.pipeline(None);
        while merge.advance(&mut pipeline.connect(outlet))? {
            outlet.flush()?;
        }
        pipeline.finish(Ok(()), &mut |run| outlet.push(run))?;
        outlet.flush()
    }
}
