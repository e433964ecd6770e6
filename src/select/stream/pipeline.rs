//! The steps of a query, chained in their one order.
//!
//! The chain has two parts. The selecting steps decide the role of each record: dropped, selected,
//! or a bystander that may become context. The [`Arrangement`] then picks the context and, for
//! `--reverse`, turns the order round.

use std::ops::Range;
use std::rc::Rc;

use super::context::{Arrangement, ContextStep};
use super::dating::Dating;
use super::past::{EnterWindow, LearnBacklog, LearnBeforeMarker, LearnBeforeSince};
use super::period::{KeepPeriod, MarkPeriod};
use super::step::{Outlook, Step};
use super::take::{Ends, GrepStep, HeadBudget, Marker, Skip};
use super::window::{Anchor, SkipHead, SkipTail, To};
use crate::error::{Error, Result};
use crate::query::{BaselineUse, Start};
use crate::record::{Direction, Layout, Pause, Role, Run, Sink};
use crate::select::plan::Remaining;
use crate::select::{Notices, Outlet, Plan};

type Chain<'p> = [Box<dyn Step + 'p>];

pub(crate) struct Pipeline<'p> {
    layout: &'p Layout,
    dating: Option<Box<Dating<'p>>>,
    /// How many more records `--keep-head` sends past all the steps.
    header_left: u64,
    chain: Vec<Box<dyn Step + 'p>>,
    arrangement: Box<Arrangement<'p>>,
}

/// A pipeline together with where its output goes, which makes it an outlet itself.
pub(crate) struct Connected<'a, 'p> {
    pipeline: &'a mut Pipeline<'p>,
    outlet: &'a mut dyn Outlet,
}

impl Outlet for Connected<'_, '_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self.pipeline.push(run, &mut |run| self.outlet.push(run))
    }

    fn flush(&mut self) -> Result<()> {
        self.outlet.flush()
    }

    fn catch_up(&mut self, pause: Pause) -> Result<()> {
        self.pipeline.catch_up(pause, &mut |run| self.outlet.push(run))
    }

    fn is_done(&self) -> bool {
        self.pipeline.is_done()
    }

    fn awaits_head(&self) -> bool {
        self.pipeline.awaits_head()
    }
}

impl<'p> Pipeline<'p> {
    /// Chains `steps`. Only followed inputs have a `shared` budget, since `--head` counts them together.
    pub(crate) fn new(plan: &'p Plan, steps: Remaining, shared: Option<HeadBudget>) -> Self {
        let mut chain: Vec<Box<dyn Step + 'p>> = Vec::new();
        let times_seen = steps.timing.as_ref().map(|it| Rc::clone(&it.seen)).unwrap_or_default();
        if let (Some(timing), Some(times)) = (steps.timing, &plan.times) {
            chain.push(Box::new(MarkPeriod::new(plan, times, timing)));
        }
        if steps.skip_head > 0 {
            chain.push(Box::new(SkipHead::new(plan, steps.skip_head)));
        }
        // Where nothing can end the window early, a cursor moves past all that is read.
        let (query, has_until) =
            (&plan.query, plan.times.as_ref().is_some_and(|it| it.until.is_some()));
        let may_end_early = steps.skip_tail > 0
            || has_until
            || steps.to
            || steps.take.limit.is_some()
            || shared.is_some();
        if query.keeps_place && !may_end_early {
            chain.push(Box::new(Marker::new(plan, HeadBudget::new(None))));
        }
        if steps.skip_tail > 0 {
            chain.push(Box::new(SkipTail::new(plan, steps.skip_tail)));
        }
        let has_past = query.past.is_some();
        if has_past && query.since().is_some() {
            chain.push(Box::new(LearnBeforeSince::new(plan, times_seen)));
        }
        if plan.has_period() || query.merges {
            chain.push(Box::new(KeepPeriod));
        }
        if let Some((occurrence, matcher)) = steps.anchor.zip(plan.anchor.as_ref()) {
            chain.push(Box::new(Anchor::new(plan, matcher, occurrence)));
            if has_past {
                chain.push(Box::new(LearnBeforeMarker::new(plan)));
            }
        }
        if query.starts_at_the_end() {
            chain.push(Box::new(LearnBacklog(plan)));
        }
        if has_past && query.baseline != BaselineUse::Fills {
            chain.push(Box::new(EnterWindow(plan)));
        }
        // When following, the backlog is chosen first, so that an old match ends nothing.
        let mut to = plan.to.as_ref().filter(|_| steps.to).map(|matcher| To::new(plan, matcher));
        if let Some(to) =
            to.take_if(|_| shared.is_none() || plan.query.take.start == Start::After(0))
        {
            chain.push(Box::new(to));
        }
        if let Some(matcher) = &plan.grep {
            chain.push(Box::new(GrepStep::new(plan, matcher)));
        }
        match steps.take.start {
            Start::After(0) => {}
            Start::After(n) => chain.push(Box::new(Skip::new(plan, n))),
            Start::Ends { first, last } => {
                if plan.grep.is_some() && to.is_none() && !(query.keeps_place && may_end_early) {
                    // Only what could become context is worth holding.
                    chain.push(Box::new(ContextStep::new(plan, Direction::Forward)));
                }
                chain.push(Box::new(Ends::new(plan, first, last)));
            }
        }
        if let Some(to) = to {
            chain.push(Box::new(to.after_backlog_starts()));
        }
        let reads_nothing = steps.take.is_nothing() && !query.keeps_place;
        let budget = shared.unwrap_or_else(|| {
            HeadBudget::new(if reads_nothing { Some(0) } else { steps.take.limit })
        });
        if let Some(limit) = budget.clone().limit(plan) {
            chain.push(Box::new(limit));
        }
        if query.keeps_place && may_end_early {
            chain.push(Box::new(Marker::new(plan, budget)));
        }
        let arrangement = Box::new(Arrangement::new(plan));
        let dating = steps.dating.zip(plan.times.as_ref());
        let dating = dating.map(|(clock, options)| Box::new(Dating::new(plan, options, clock)));
        Self { layout: &plan.layout, dating, header_left: steps.keep_head, chain, arrangement }
    }

    /// All the steps for a followed input of which everything is new.
    pub(crate) fn live(plan: &'p Plan, head: HeadBudget, notices: &Notices) -> Self {
        Self::new(plan, plan.steps(None, notices), Some(head))
    }

    pub(crate) fn connect<'a>(&'a mut self, outlet: &'a mut dyn Outlet) -> Connected<'a, 'p> {
        Connected { pipeline: self, outlet }
    }

    pub(crate) fn push(&mut self, run: Run<'_>, sink: &mut Sink<'_>) -> Result<()> {
        self.push_searched(run, None, sink)
    }

    /// As [`push`](Self::push), for a run whose `hits` may be known already.
    pub(crate) fn push_searched(
        &mut self,
        run: Run<'_>,
        hits: Option<&[Range<usize>]>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let Some(mut dating) = self.dating.take() else { return self.select(run, sink) };
        let pushed = dating.push(run, hits, &mut |run| self.select(run, sink));
        self.dating = Some(dating);
        pushed
    }

    fn select(&mut self, run: Run<'_>, sink: &mut Sink<'_>) -> Result<()> {
        let split = run.take(self.header_left, Direction::Forward, self.layout);
        self.header_left -= split.units;
        if let Some(header) = split.taken {
            sink(header.with_role(Role::Header))?;
            if let Some(first) = self.chain.first_mut() {
                first.see_header(header)?;
            }
        }
        let Some(rest) = split.rest else { return Ok(()) };
        push_through(&mut self.chain, rest, &mut |run| self.arrangement.push(run, sink))
    }

    /// Returns true if every record would come out at once and unchanged.
    pub(crate) fn is_transparent(&self) -> bool {
        self.dating.is_none()
            && self.chain.is_empty()
            && self.header_left == 0
            && !self.arrangement.reverses()
    }

    /// Returns true once it will emit nothing more, so reading can stop.
    pub(crate) fn is_done(&self) -> bool {
        let selecting = self.chain.iter().fold(Outlook::Anything, |it, step| step.outlook(it));
        self.header_left == 0 && self.arrangement.outlook(selecting) == Outlook::Nothing
    }

    /// Returns true while records are still being counted from the start of the input.
    pub(crate) fn awaits_head(&self) -> bool {
        self.header_left > 0 || self.chain.iter().any(|step| step.awaits_head())
    }

    /// Returns true once `--to` has found its record.
    pub(crate) fn has_closed_window(&self) -> bool {
        self.chain.iter().any(|step| step.outlook(Outlook::Anything) == Outlook::Nothing)
    }

    /// Ends the backlog, and drops the steps that would only delay what comes after it.
    pub(crate) fn go_live(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.reach_end(sink)?;
        self.chain.retain(|step| !step.is_for_backlog_only());
        Ok(())
    }

    /// Ends an input whose reading had this `outcome`, and returns it.
    pub(crate) fn finish(&mut self, outcome: Result<()>, sink: &mut Sink<'_>) -> Result<()> {
        if outcome.as_ref().err().is_none_or(Error::leaves_an_answer) {
            self.reach_end(sink)?;
        }
        outcome
    }

    fn reach_end(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        if let Some(mut dating) = self.dating.take() {
            dating.reach_end(&mut |run| self.select(run, sink))?;
            self.dating = Some(dating);
        }
        self.tell_each_step(sink, |step, next| step.reach_end(next))?;
        self.arrangement.reach_end(sink)
    }

    fn catch_up(&mut self, pause: Pause, sink: &mut Sink<'_>) -> Result<()> {
        if let Some(mut dating) = self.dating.take() {
            dating.catch_up(&mut |run| self.select(run, sink))?;
            self.dating = Some(dating);
        }
        self.tell_each_step(sink, |step, next| step.catch_up(pause, next))
    }

    /// Calls `tell` with each step in turn, and with the way from that step to `sink`.
    fn tell_each_step(
        &mut self,
        sink: &mut Sink<'_>,
        tell: impl Fn(&mut dyn Step, &mut Sink<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut chain = &mut self.chain[..];
        while let Some((step, rest)) = chain.split_first_mut() {
            let arrange = &mut |run: Run<'_>| self.arrangement.push(run, sink);
            tell(step.as_mut(), &mut |run| push_through(rest, run, arrange))?;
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
