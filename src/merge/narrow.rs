//! Choosing the parts of each input that a merge has to read.

use std::collections::VecDeque;
use std::rc::Rc;

use super::backlog::Merge;
use super::rewind::Rewind;
use crate::error::{Error, Result};
use crate::query::{Start, Take};
use crate::route::{Files, Need, Part, Route, times};
use crate::select::plan::Remaining;
use crate::select::timing::{Bounds, InputClock, TimeOptions};
use crate::select::{HeadBudget, Notices, Outlet, Pipeline, Plan};
use crate::time::DISORDER;

/// The parts that a merge needs, and the steps to do on their merged records.
pub(crate) struct MergeRoute<'p> {
    plan: &'p Plan,
    options: &'p TimeOptions,
    /// Each input's route, with the number of its operand.
    pub(crate) inputs: Vec<(usize, Route<'p>)>,
    steps: Remaining,
    bounds: Option<Bounds>,
}

impl<'p> MergeRoute<'p> {
    /// Narrows the routes of the `inputs`, which have all their files.
    pub(crate) fn find(plan: &'p Plan, inputs: Vec<(usize, Route<'p>)>) -> Result<Self> {
        let options = plan.times.as_ref().ok_or_else(|| Error::query("a merge needs times"))?;
        // A resumed route skips nothing. If one input is resumed, the merge as a whole skips
        // nothing either.
        let skip_head = inputs.iter().map(|(_, route)| route.steps.skip_head).min().unwrap_or(0);
        let steps = Remaining { timing: None, skip_head, ..plan.steps(None, &Notices::default()) };
        let mut route = Self { plan, options, inputs, steps, bounds: None };
        // A pasted timestamp gets its year from the file that was written last.
        let mut newest: Vec<_> = route.parts().collect();
        newest.sort_by_key(|part| std::cmp::Reverse(part.file().modified));
        if let Some(clock) = newest.into_iter().find_map(|part| times::clock(plan, part)) {
            route.bounds = Some(options.bounds(&clock)?);
        }
        if skip_head == 0 {
            route.fit_to_period();
            // What goes wrong with one file here will go wrong again when it is read, and be reported.
            let _ = route.fit_to_need();
        }
        Ok(route)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        self.inputs.iter().flat_map(|(_, route)| &route.parts)
    }

    fn period(&self) -> Option<Bounds> {
        self.bounds.filter(|bounds| bounds.since.is_some() || bounds.until.is_some())
    }

    fn fit_to_period(&mut self) {
        let Some(bounds) = self.period() else { return };
        let timing = Some(InputClock { bounds: Some(bounds), ..InputClock::default() });
        let steps = Remaining { timing, skip_tail: self.steps.skip_tail, ..Remaining::NONE };
        for (_, input) in &mut self.inputs {
            // An error will come up again when the file is read, and be reported then.
            let _ = narrow_alone(self.plan, input, steps.clone(), None);
        }
    }

    fn is_worth_trusting(&self) -> bool {
        times::is_worth_trusting(self.plan, self.parts().map(Part::text_len).sum())
    }

    /// Prepares to go back in time from the end. Returns `None` if the inputs are so small that
    /// they may as well be read whole.
    fn rewind(&self, need: Need<'p>) -> Result<Option<Rewind<'p>>> {
        if !self.is_worth_trusting() {
            return Ok(None);
        }
        let inputs = self.inputs.iter().map(|(_, route)| route.parts.clone()).collect();
        Rewind::new(self.plan, inputs, need, self.period()).map(Some)
    }

    fn fit_to_need(&mut self) -> Result<()> {
        let (plan, query) = (self.plan, &self.plan.query);
        let Some(need) = Need::of(plan, &self.steps) else { return Ok(()) };
        if matches!(self.steps.take.start, Start::Ends { first: 1.., .. }) {
            return Ok(());
        }
        if self.period().is_none()
            && self.is_worth_trusting()
            && let [(_, only)] = &mut self.inputs[..]
        {
            // With one input there is nothing to interleave, so no allowance for disorder is
            // needed.
            return narrow_alone(plan, only, self.steps.clone(), Some(need));
        }
        let Some(mut rewind) = self.rewind(need)? else { return Ok(()) };
        let (start, no_match_from) = rewind.meet_need()?;
        let mut narrowed = rewind.parts_from(start)?;
        // Whatever comes after the last match is of no use, unless it is context or is counted.
        let needs_the_end = query.context.after > 0
            || query.skip_tail > 0
            || query.anchor.is_some()
            || plan.leaves_half_lines();
        if query.grep.is_some() && !needs_the_end && self.period().is_none() && rewind.can_cut() {
            for (parts, end) in narrowed.iter_mut().zip(rewind.cut(no_match_from + DISORDER)?) {
                *parts = parts.iter().map(|part| part.between(None, end)).collect();
            }
        }
        for ((_, route), parts) in self.inputs.iter_mut().zip(narrowed) {
            route.parts = parts;
        }
        Ok(())
    }

    /// The pipeline for the merged records. Only a followed one has a `budget`.
    pub(crate) fn pipeline(&self, budget: Option<HeadBudget>) -> Pipeline<'p> {
        Pipeline::new(self.plan, self.steps.clone(), budget)
    }

    pub(crate) fn merge(&self) -> Merge<'p> {
        self.merge_parts(self.inputs.iter().map(|(_, route)| route.parts.clone()))
    }

    /// Merges `parts`, which has some of those of each input.
    fn merge_parts(&self, parts: impl Iterator<Item = VecDeque<Part>>) -> Merge<'p> {
        let mut readers = Vec::new();
        for ((operand, route), parts) in self.inputs.iter().zip(parts) {
            let clock = InputClock {
                bounds: self.bounds,
                seen: Rc::clone(&route.findings.times),
                ..InputClock::new(None, &route.notices)
            };
            readers.push((*operand, route.reader(parts, self.plan.query.ending), clock));
        }
        Merge::new(self.plan, self.options, self.bounds, readers)
    }

    /// Merges the parts and sends their selection to `outlet`.
    pub(crate) fn run(&self, outlet: &mut dyn Outlet) -> Result<()> {
        let query = &self.plan.query;
        let has_window = query.has_relative_window() || query.keeps_place;
        let only_reverses =
            query.print.reverse && query.take == Take::ALL && !has_window && !query.has_context();
        if only_reverses
            && let Ok(Some(rewind)) = self.rewind(Need::NOTHING)
            && rewind.can_cut()
        {
            return self.run_backward(rewind, outlet);
        }
        self.drain(self.merge(), outlet)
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
            let slices = slices.map(|((_, route), (start, end))| {
                route.parts.iter().map(|it| it.between(*start, *end)).collect()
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

/// Narrows one input as it would be narrowed for these `steps` outside a merge.
fn narrow_alone<'p>(
    plan: &'p Plan,
    input: &mut Route<'p>,
    steps: Remaining,
    need: Option<Need<'p>>,
) -> Result<()> {
    let mut alone = Route::new(plan, steps, &input.notices);
    alone.search(&mut Files::Chosen(input.parts.clone().into()), need)?;
    input.findings.skipped_by_time |= alone.findings.skipped_by_time;
    input.parts = alone.parts;
    Ok(())
}
