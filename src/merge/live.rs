//! Merging inputs while they are being written.
//!
//! An input that has nothing now may be about to write an earlier record, or may stay silent for
//! days. So a record waits for the others, but for no more than a fifth of a second. Waiting is
//! measured by the clock and never by timestamps, so a wild one cannot hold anything up.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::time::{Duration, Instant, SystemTime};

use super::lane::{Lane, SortKey, key_of};
use crate::error::Result;
use crate::record::{Run, Sink};
use crate::select::timing::{Bounds, InputClock, TimeOptions};
use crate::select::{Notices, Outlet, Plan};
use crate::time::nanos;

const LONGEST_WAIT: Duration = Duration::from_millis(200);
/// A lane with this much in it waits no longer, and is given no more.
const ROOM: usize = 1 << 20;
/// A timestamp that is further ahead than this is a mistake.
const FARTHEST_FUTURE: Duration = Duration::from_secs(2 * 24 * 3600);

pub(crate) struct LiveMerge<'p> {
    plan: &'p Plan,
    options: &'p TimeOptions,
    bounds: Option<Bounds>,
    /// By the numbers of their operands.
    lanes: BTreeMap<usize, Lane<'p>>,
    /// The lanes that have records, and those whose input has ended but that are not empty yet.
    waiting: BTreeSet<usize>,
    ended: BTreeSet<usize>,
    /// The time of the last record that was passed on. Nothing is gained by holding an earlier one.
    latest: SortKey,
    /// Ticks are milliseconds since this.
    epoch: Instant,
}

impl<'p> LiveMerge<'p> {
    pub(super) fn new(
        plan: &'p Plan,
        options: &'p TimeOptions,
        bounds: Option<Bounds>,
        latest: SortKey,
    ) -> Self {
        let (lanes, waiting, ended) = Default::default();
        let latest = if latest > horizon() { SortKey::MIN } else { latest };
        Self { plan, options, bounds, lanes, waiting, ended, latest, epoch: Instant::now() }
    }

    pub(super) fn adopt(&mut self, operand: usize, mut lane: Lane<'p>) {
        lane.go_live(ROOM);
        self.lanes.insert(operand, lane);
    }

    /// Adds an input, unless it has it already.
    pub(crate) fn add(&mut self, operand: usize, notices: &Notices) {
        if !self.lanes.contains_key(&operand) {
            let clock = InputClock { bounds: self.bounds, ..InputClock::new(None, notices) };
            self.adopt(operand, Lane::new(self.plan, self.options, clock, ROOM));
        }
    }

    /// Records that an input will bring nothing more.
    pub(crate) fn end(&mut self, operand: usize) {
        match self.waiting.contains(&operand) {
            true => _ = self.ended.insert(operand),
            false => _ = self.lanes.remove(&operand),
        }
    }

    /// Takes records that have arrived `now`.
    pub(crate) fn push(&mut self, operand: usize, run: Run<'_>, now: Instant) -> Result<()> {
        let due = self.tick(now + LONGEST_WAIT);
        let Some(lane) = self.lanes.get_mut(&operand) else { return Ok(()) };
        lane.due = due;
        lane.push(run)?;
        self.waiting.extend(lane.next().map(|_| operand));
        Ok(())
    }

    pub(crate) fn is_full(&self, operand: usize) -> bool {
        self.lanes.get(&operand).is_some_and(Lane::is_full)
    }

    /// Returns true if it takes no more records from an input.
    pub(crate) fn is_closed(&self, operand: usize) -> bool {
        self.lanes.get(&operand).is_none_or(Lane::is_done)
    }

    /// When the first record will have waited long enough.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let due =
            self.waiting.iter().filter_map(|it| Some(self.lanes.get(it)?.next()?.due)).min()?;
        Some(self.epoch + Duration::from_millis(due))
    }

    /// Passes on what need not wait beyond `now`, or without a time, everything.
    ///
    /// The inputs that are `behind` have more to be read at once, which is always waited for.
    pub(crate) fn release(
        &mut self,
        now: Option<Instant>,
        behind: &[usize],
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let (tick, horizon) = (now.map_or(u64::MAX, |now| self.tick(now)), horizon());
        let is_urgent =
            |lane: &Lane<'_>| lane.is_full() || lane.next().is_some_and(|it| it.due <= tick);
        let lanes =
            || self.waiting.iter().filter_map(|operand| Some((*operand, self.lanes.get(operand)?)));
        let mut urgent = lanes().filter(|(_, lane)| is_urgent(lane)).count();
        let mut heap: BinaryHeap<_> =
            lanes().filter_map(|(operand, it)| Some(Reverse((it.next()?.key, operand)))).collect();
        let mut must_read = behind.iter().any(|it| !self.waiting.contains(it));
        while let Some(Reverse((key, operand))) = heap.pop() {
            let has_all = self.waiting.len() == self.lanes.len();
            let may_go = !must_read && (has_all || urgent > 0 || key <= self.latest);
            let Some(lane) = self.lanes.get_mut(&operand).filter(|_| may_go) else { break };
            urgent -= usize::from(is_urgent(lane));
            lane.release(key, &mut *sink)?;
            urgent += usize::from(is_urgent(lane));
            self.latest =
                if (SortKey::MIN + 1..=horizon).contains(&key) { key } else { self.latest };
            if let Some(next) = lane.next() {
                heap.push(Reverse((next.key, operand)));
                continue;
            }
            self.waiting.remove(&operand);
            must_read = behind.contains(&operand);
            if self.ended.remove(&operand) {
                self.lanes.remove(&operand);
            }
        }
        Ok(())
    }

    fn tick(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.epoch).as_millis() as u64
    }
}

fn horizon() -> SortKey {
    key_of(Some(nanos(SystemTime::now() + FARTHEST_FUTURE)))
}
