//! The steps of a query, chained in their one order.

use std::time::SystemTime;

use super::context::{Context, Reverse};
use super::period::Period;
use super::step::{Milestone, Outlook, Step};
use super::take::{Ends, Grep, HeadBudget, Skip};
use super::window::{Anchor, SkipHead, SkipTail, To};
use crate::error::{Error, Result};
use crate::query::Start;
use crate::record::{Direction, Layout, Role, Run, Sink};
use crate::select::plan::Remaining;
use crate::select::{Notices, Plan};

type Chain<'p> = [Box<dyn Step + 'p>];

pub(crate) struct Pipeline<'p> {
    layout: &'p Layout,
    /// How many more records `--keep-head` sends past all the steps.
    header_left: u64,
    chain: Vec<Box<dyn Step + 'p>>,
}

impl<'p> Pipeline<'p> {
    /// Followed inputs pass the `--head` budget that they share, and are never done otherwise.
    pub(in crate::select) fn new(
        plan: &'p Plan,
        steps: Remaining<'p>,
        shared: Option<HeadBudget>,
    ) -> Self {
        let mut chain: Vec<Box<dyn Step + 'p>> = Vec::new();
        if steps.skip_head > 0 {
            chain.push(Box::new(SkipHead::new(plan, steps.skip_head)));
        }
        if steps.skip_tail > 0 {
            chain.push(Box::new(SkipTail::new(plan, steps.skip_tail)));
        }
        if let Some((timing, times)) = steps.timing.zip(plan.times.as_ref()) {
            chain.push(Box::new(Period::new(plan, times, timing)));
        }
        if let Some((occurrence, matcher)) = steps.anchor.zip(plan.anchor.as_ref()) {
            chain.push(Box::new(Anchor::new(plan, matcher, occurrence)));
        }
        // When following, the backlog is chosen first, so that an old match ends nothing.
        let mut to = plan.to.as_ref().filter(|_| steps.to).map(|matcher| To::new(plan, matcher));
        if let Some(to) =
            to.take_if(|_| shared.is_none() || plan.query.take.start == Start::After(0))
        {
            chain.push(Box::new(to));
        }
        if let Some(matcher) = &plan.grep {
            chain.push(Box::new(Grep::new(plan, matcher)));
        }
        match steps.take.start {
            Start::After(0) => {}
            Start::After(n) => chain.push(Box::new(Skip::new(plan, n))),
            Start::Ends { first, last } => {
                if plan.grep.is_some() && to.is_none() {
                    // Only what could become context is worth holding.
                    chain.push(Box::new(Context::new(plan, Direction::Forward)));
                }
                chain.push(Box::new(Ends::new(plan, first, last)));
            }
        }
        if let Some(to) = to {
            chain.push(Box::new(to.after_backlog_starts()));
        }
        let limit = if steps.take.is_nothing() { Some(0) } else { steps.take.limit };
        if let Some(limit) = shared.unwrap_or_else(|| HeadBudget::new(limit)).limit(plan) {
            chain.push(Box::new(limit));
        }
        chain.push(Box::new(Context::new(plan, Direction::Forward)));
        if plan.query.print.reverse {
            chain.push(Box::new(Reverse::new(plan)));
        }
        Self { layout: &plan.layout, header_left: steps.keep_head, chain }
    }

    /// All the steps for a followed input that was last written at `modified`, or else just now.
    pub(crate) fn live(
        plan: &'p Plan,
        modified: Option<SystemTime>,
        head: HeadBudget,
        notices: &Notices,
    ) -> Self {
        Self::new(plan, plan.steps(modified, notices), Some(head))
    }

    /// For runs whose roles are final, and that come in the order in which they are printed.
    pub(in crate::select) fn context_only(plan: &'p Plan, direction: Direction) -> Self {
        Self {
            layout: &plan.layout,
            header_left: 0,
            chain: vec![Box::new(Context::new(plan, direction))],
        }
    }

    pub(in crate::select) fn push(&mut self, run: Run<'_>, sink: &mut Sink<'_>) -> Result<()> {
        let split = run.take(self.header_left, Direction::Forward, self.layout);
        self.header_left -= split.units;
        split.taken.map_or(Ok(()), |header| sink(header.with_role(Role::Header)))?;
        split.rest.map_or(Ok(()), |run| push_through(&mut self.chain, run, sink))
    }

    /// Supplies records from before the input's start, to be the context of its first ones.
    pub(in crate::select) fn prime(&mut self, bystanders: Run<'_>) -> Result<()> {
        let context = self.chain.len() - 1;
        push_through(&mut self.chain[context..], bystanders, &mut |_| Ok(()))
    }

    pub(super) fn is_transparent(&self) -> bool {
        self.chain.is_empty() && self.header_left == 0
    }

    pub(crate) fn is_done(&self) -> bool {
        self.header_left == 0
            && self.chain.iter().fold(Outlook::Anything, |upstream, step| step.outlook(upstream))
                == Outlook::Nothing
    }

    /// Whether `--to` has found its record.
    pub(crate) fn has_closed_window(&self) -> bool {
        self.chain.iter().any(|step| step.outlook(Outlook::Anything) == Outlook::Nothing)
    }

    /// Ends the backlog, and drops the steps that would only delay what comes after it.
    pub(crate) fn go_live(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.reach(Milestone::Live, sink)?;
        self.chain.retain(|step| !step.is_for_backlog_only());
        // With no step before it to rule records out, it has nothing to choose from.
        if let [_context] = &self.chain[..] {
            self.chain.clear();
        }
        Ok(())
    }

    /// Ends an input whose reading had this `outcome`, and returns it.
    pub(crate) fn finish(&mut self, outcome: Result<()>, sink: &mut Sink<'_>) -> Result<()> {
        if outcome.as_ref().err().is_none_or(Error::leaves_an_answer) {
            self.reach(Milestone::End, sink)?;
        }
        outcome
    }

    fn reach(&mut self, milestone: Milestone, sink: &mut Sink<'_>) -> Result<()> {
        let mut chain = &mut self.chain[..];
        while let Some((step, rest)) = chain.split_first_mut() {
            step.reach(milestone, &mut |run| push_through(rest, run, sink))?;
            chain = rest;
        }
        Ok(())
    }
}

fn push_through(chain: &mut Chain<'_>, run: Run<'_>, sink: &mut Sink<'_>) -> Result<()> {
    match chain.split_first_mut() {
        Some((step, rest)) => step.push(run, &mut |run| push_through(rest, run, sink)),
        None => sink(run),
    }
}
