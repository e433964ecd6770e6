//! Merging what the inputs hold, by reading on in whichever one has run out.

use super::lane::{Lane, SortKey};
use super::live::LiveMerge;
use super::tournament::{Tournament, Turn};
use crate::error::Result;
use crate::input::ReadBuffer;
use crate::line::Separator;
use crate::record::{Role, Run};
use crate::route::LogReader;
use crate::select::timing::{Bounds, InputClock, TimeOptions};
use crate::select::{Notices, Outlet, Plan};

/// The lanes together keep about this much at hand, however many there are.
const ALL_ROOM: usize = 8 << 20;
const LEAST_ROOM: usize = 2 << 10;
/// Text is copied twice on its way, which is quick only while all lanes fit in the cache.
const MOST_ROOM: usize = 64 << 10;

pub(crate) struct Merge<'p> {
    plan: &'p Plan,
    options: &'p TimeOptions,
    bounds: Option<Bounds>,
    inputs: Vec<MergeInput<'p>>,
    tournament: Tournament,
    /// If the output does not show which file a line is from, short runs are collected here and
    /// passed on as one.
    batch: Option<(Vec<u8>, Role)>,
    buffer: ReadBuffer,
    room: usize,
    latest: SortKey,
}

struct MergeInput<'p> {
    operand: usize,
    reader: Option<LogReader<'p>>,
    is_read: bool,
    lane: Lane<'p>,
    notices: Notices,
}

impl<'p> Merge<'p> {
    /// Merges `readers`, each with the number of its operand and what is known of its times.
    pub(super) fn new(
        plan: &'p Plan,
        options: &'p TimeOptions,
        bounds: Option<Bounds>,
        readers: Vec<(usize, LogReader<'p>, InputClock)>,
    ) -> Self {
        let room = (ALL_ROOM / readers.len().max(1))
            .max(LEAST_ROOM)
            .min(plan.tuning.stream_block.min(MOST_ROOM));
        let input = |(operand, reader, clock): (_, _, InputClock)| {
            let notices = clock.notices.clone();
            let lane = Lane::new(plan, options, clock, 2 * room);
            MergeInput { operand, reader: Some(reader), is_read: false, lane, notices }
        };
        let mut inputs: Vec<_> = readers.into_iter().map(input).collect();
        if let [only] = &mut inputs[..] {
            only.lane.allow_disorder();
        }
        // Records can be collected only if joining them leaves their boundaries where they were.
        let divides_surely =
            !plan.layout.is_grouped() && !matches!(plan.layout.separator, Separator::Literal(_));
        let can_batch = divides_surely
            && plan.first_line().is_none()
            && !plan.query.print.file_names
            && !plan.query.print.describes;
        Self {
            plan,
            options,
            bounds,
            tournament: Tournament::new(inputs.len()),
            inputs,
            batch: can_batch.then(|| (Vec::new(), Role::Candidate)),
            buffer: ReadBuffer::default(),
            room,
            latest: SortKey::MIN,
        }
    }

    /// Makes a read, and passes on all that is then known to come next. Returns false at the end.
    pub(crate) fn advance(&mut self, outlet: &mut dyn Outlet) -> Result<bool> {
        if outlet.is_done() || !self.read() {
            return Ok(false);
        }
        let Self { tournament, inputs, batch, plan, .. } = self;
        let mut pass_on = |run: Run<'_>| match batch {
            Some((text, role)) => {
                if *role != run.role || text.len() + run.bytes.len() > plan.tuning.stream_block {
                    send(text, std::mem::replace(role, run.role), outlet)?;
                    if run.bytes.len() > plan.tuning.stream_block {
                        return outlet.push(run);
                    }
                }
                text.extend_from_slice(run.bytes);
                Ok(())
            }
            None => outlet.push(run),
        };
        while let (Turn::Record(key), index) = tournament.winner() {
            // The rival wins a tie if it is the earlier operand.
            let last = match tournament.rival_of(index) {
                (Turn::Record(key), rival) => key.saturating_sub((rival < index).into()),
                _ => SortKey::MAX,
            };
            let lane = &mut inputs[index].lane;
            lane.release(last, &mut pass_on)?;
            self.latest = key;
            tournament.set(index, lane.next().map_or(Turn::NeedsRead, |it| Turn::Record(it.key)));
        }
        batch.as_mut().map_or(Ok(()), |(text, role)| send(text, *role, outlet))?;
        Ok(true)
    }

    /// Makes one read for an input that has no record at hand. Returns false if no input is left.
    fn read(&mut self) -> bool {
        let (turn, index) = self.tournament.winner();
        if turn == Turn::Ended {
            return false;
        }
        let MergeInput { reader, is_read, lane, notices, .. } = &mut self.inputs[index];
        if let Some(open) = reader.as_mut().filter(|_| !*is_read) {
            let advanced = if lane.is_done() {
                Ok(false)
            } else {
                open.advance(&mut self.buffer, self.room, lane)
            };
            *is_read = !matches!(advanced, Ok(true));
            if let Err(error) = advanced {
                notices.fail(error);
            }
            if *is_read {
                lane.end_backlog();
                reader.take_if(|_| !self.plan.stays_open());
            }
        }
        let turn = match lane.next() {
            Some(next) => Turn::Record(next.key),
            None if *is_read => Turn::Ended,
            None => Turn::NeedsRead,
        };
        self.tournament.set(index, turn);
        true
    }

    /// The merge that goes on while following, and each input's reader, in order.
    pub(crate) fn into_live(self) -> (LiveMerge<'p>, Vec<LogReader<'p>>) {
        let (mut live, mut readers) =
            (LiveMerge::new(self.plan, self.options, self.bounds, self.latest), Vec::new());
        for MergeInput { operand, reader, lane, .. } in self.inputs {
            live.adopt(operand, lane);
            readers.extend(reader);
        }
        (live, readers)
    }
}

fn send(text: &mut Vec<u8>, role: Role, outlet: &mut dyn Outlet) -> Result<()> {
    if !text.is_empty() {
        outlet.push(Run::new(text, None).with_role(role))?;
        text.clear();
    }
    Ok(())
}
