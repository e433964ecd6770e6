//! The steps that arrange the selection for printing.

use super::delay::Delay;
use super::queue::RunQueue;
use super::step::{Outlook, Step};
use crate::error::Result;
use crate::record::{Direction, Layout, Role, Run, Sink};
use crate::select::Plan;

/// `-A` and `-B`: keeps the bystanders near a candidate, and leaves a gap for the others.
pub(crate) struct ContextStep<'p> {
    layout: &'p Layout,
    direction: Direction,
    /// The latest bystanders, which become context if a candidate comes next.
    leading: Delay<'p>,
    trailing: u64,
    trailing_left: u64,
    dropped_any: bool,
}

impl<'p> ContextStep<'p> {
    pub(crate) fn new(plan: &'p Plan, direction: Direction) -> Self {
        let context = plan.query.context;
        let (leading, trailing) = direction.order(context.before, context.after);
        let leading = Delay::new(plan, leading, direction);
        Self {
            layout: &plan.layout,
            direction,
            leading,
            trailing,
            trailing_left: 0,
            dropped_any: false,
        }
    }
}

impl Step for ContextStep<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        match run.role {
            Role::Candidate => {
                if std::mem::take(&mut self.dropped_any) {
                    next(Run::GAP)?;
                }
                self.leading.drain(next)?;
                self.trailing_left = self.trailing;
                next(run)
            }
            Role::Bystander => {
                let split = run.take(self.trailing_left, self.direction, self.layout);
                self.trailing_left -= split.units;
                split.taken.map_or(Ok(()), next)?;
                let Some(rest) = split.rest else { return Ok(()) };
                self.leading.push(rest, &mut |_| {
                    self.dropped_any = true;
                    Ok(())
                })
            }
            Role::Header => next(run),
            Role::Gap => {
                (self.trailing_left, self.dropped_any) = (0, true);
                self.leading.drain(&mut |_| Ok(()))
            }
        }
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        let owes_nothing = upstream == Outlook::OnlyBystanders && self.trailing_left == 0;
        if owes_nothing { Outlook::Nothing } else { upstream }
    }
}

/// The end of every pipeline: the context, and then `--reverse`.
pub(super) struct Arrangement<'p> {
    context: ContextStep<'p>,
    /// Under `--reverse`, everything waits here for the end of the input.
    reversed: Option<RunQueue<'p>>,
}

impl<'p> Arrangement<'p> {
    pub(super) fn new(plan: &'p Plan) -> Self {
        let reversed = plan.query.print.reverse.then(|| RunQueue::new(plan));
        Self { context: ContextStep::new(plan, Direction::Forward), reversed }
    }

    pub(super) fn reverses(&self) -> bool {
        self.reversed.is_some()
    }
}

impl Step for Arrangement<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        match &mut self.reversed {
            Some(held) => self.context.push(run, &mut |run| held.push(run, 0)),
            None => self.context.push(run, next),
        }
    }

    fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.reversed.as_mut().map_or(Ok(()), |held| held.drain_newest_first(next))
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        self.context.outlook(upstream)
    }
}
