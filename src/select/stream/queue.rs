//! A queue of runs whose memory is bounded.
//!
//! Runs are copied into pages, and emptied pages are reused. All queues draw on one allowance of
//! memory. Once that is used up, further pages go to a temporary file, so `--reverse` works on a pipe
//! of any size.

use std::collections::VecDeque;

use super::page::{Entry, Page};
use super::spill::{Spill, Spilled};
use crate::error::Result;
use crate::record::{Direction, Run, Sink};
use crate::select::Plan;

/// Emptied pages kept for reuse.
const SPARE_PAGES: usize = 2;

enum Slot {
    Memory(Page),
    Disk(Spilled),
}

/// No slot is empty. The page being filled and the one being emptied do not count as memory used.
pub(crate) struct RunQueue<'p> {
    plan: &'p Plan,
    slots: VecDeque<Slot>,
    spare: Vec<Page>,
    spill: Spill,
    units: u64,
}

impl<'p> RunQueue<'p> {
    pub(crate) fn new(plan: &'p Plan) -> Self {
        Self { plan, slots: VecDeque::new(), spare: Vec::new(), spill: Spill::default(), units: 0 }
    }

    pub(crate) fn units(&self) -> u64 {
        self.units
    }

    pub(crate) fn push(&mut self, run: Run<'_>, units: u64) -> Result<()> {
        self.units += units;
        let (len, page_len) = (run.bytes.len(), self.plan.tuning.queue_page);
        if let Some(Slot::Memory(page)) = self.slots.back_mut()
            && page.bytes.len() + len + page.entries.len() * size_of::<Entry>() <= page_len
        {
            page.entries.push_back(Entry::new(run, page.bytes.len(), units));
            page.bytes.extend_from_slice(run.bytes);
            return Ok(());
        }
        self.close_last_page()?;
        let entry = Entry::new(run, 0, units);
        let mut page = self.spare.pop().unwrap_or_default();
        let affordable = len <= page_len.max(self.plan.queue_memory.get());
        let slot = if affordable && page.bytes.try_reserve_exact(len).is_ok() {
            page.entries.push_back(entry);
            page.bytes.extend_from_slice(run.bytes);
            Slot::Memory(page)
        } else {
            Slot::Disk(self.spill.store(run.bytes, &VecDeque::from([entry]))?)
        };
        self.slots.push_back(slot);
        Ok(())
    }

    /// Charges for the last page, or moves it to disk if there is no memory left for it.
    fn close_last_page(&mut self) -> Result<()> {
        let Some(Slot::Memory(page)) = self.slots.back_mut() else { return Ok(()) };
        if let Some(left) = self.plan.queue_memory.get().checked_sub(page.footprint()) {
            page.charge += page.footprint();
            self.plan.queue_memory.set(left);
            return Ok(());
        }
        let spilled = self.spill.store(&page.bytes, &page.entries)?;
        if let Some(Slot::Memory(page)) = self.slots.pop_back() {
            self.recycle(page);
        }
        self.slots.push_back(Slot::Disk(spilled));
        Ok(())
    }

    fn load(&mut self, slot: Slot) -> Result<Page> {
        match slot {
            Slot::Memory(page) => Ok(page),
            Slot::Disk(spilled) => {
                let mut page = self.spare.pop().unwrap_or_default();
                self.spill.load(spilled, &mut page)?;
                Ok(page)
            }
        }
    }

    fn recycle(&mut self, mut page: Page) {
        self.plan.queue_memory.update(|left| left + std::mem::take(&mut page.charge));
        let usual = 2 * self.plan.tuning.stream_block;
        if self.spare.len() < SPARE_PAGES && page.bytes.capacity() <= usual {
            page.bytes.clear();
            page.entries.clear();
            self.spare.push(page);
        }
    }

    /// Passes on the oldest `n` units, along with any uncounted runs before and among them.
    pub(crate) fn release(
        &mut self,
        mut n: u64,
        direction: Direction,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        self.units -= n;
        while let Some(slot) = (n > 0).then(|| self.slots.pop_front()).flatten() {
            let mut page = self.load(slot)?;
            while let Some(entry) = (n > 0).then(|| page.entries.pop_front()).flatten() {
                let mut run = entry.run(&page.bytes);
                if entry.units > n {
                    let split = run.take(n, direction, &self.plan.layout);
                    run = split.taken.unwrap_or(run);
                    let (skipped, _) = direction.order(run.bytes.len(), 0);
                    if let Some(rest) = split.rest {
                        let rest = Entry::new(rest, entry.range.start + skipped, entry.units - n);
                        page.entries.push_front(rest);
                    }
                }
                n = n.saturating_sub(entry.units);
                sink(run)?;
            }
            if page.entries.is_empty() {
                self.recycle(page);
            } else {
                self.slots.push_front(Slot::Memory(page));
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn drain(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.units = 0;
        while let Some(slot) = self.slots.pop_front() {
            let page = self.load(slot)?;
            page.entries.iter().try_for_each(|entry| sink(entry.run(&page.bytes)))?;
            self.recycle(page);
        }
        Ok(())
    }

    pub(super) fn drain_newest_first(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.units = 0;
        while let Some(slot) = self.slots.pop_back() {
            let page = self.load(slot)?;
            page.entries.iter().rev().try_for_each(|entry| sink(entry.run(&page.bytes)))?;
            self.recycle(page);
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        (self.units, self.spill) = (0, Spill::default());
        while let Some(slot) = self.slots.pop_back() {
            if let Slot::Memory(page) = slot {
                self.recycle(page);
            }
        }
    }
}

impl Drop for RunQueue<'_> {
    /// Gives its memory back to the queues of later inputs.
    fn drop(&mut self) {
        self.clear();
    }
}
