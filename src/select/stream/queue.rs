//! A queue of runs whose memory is bounded.
//!
//! Runs are copied into pages, and emptied pages are reused. All queues draw on one allowance of
//! memory. Once that is used up, further pages go to a temporary file, so `--reverse` works on a pipe
//! of any size.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result, try_reserve};
use crate::record::{Direction, Origin, Role, Run, Sink};
use crate::select::Plan;
use crate::sys;

/// Emptied pages kept for reuse.
const SPARE_PAGES: usize = 2;

enum PageSlot {
    Memory(Page),
    Disk(Spilled),
}

/// A queue of runs. None of its slots is empty. The page being filled and the one being emptied are
/// not charged to the allowance of memory.
pub(crate) struct RunQueue<'p> {
    plan: &'p Plan,
    slots: VecDeque<PageSlot>,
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
        if let Some(PageSlot::Memory(page)) = self.slots.back_mut()
            && page.bytes.len() + len + page.entries.len() * size_of::<QueuedRun>() <= page_len
        {
            page.entries.push_back(QueuedRun::new(run, page.bytes.len(), units));
            page.bytes.extend_from_slice(run.bytes);
            return Ok(());
        }
        self.close_last_page()?;
        let entry = QueuedRun::new(run, 0, units);
        let mut page = self.spare.pop().unwrap_or_default();
        let affordable = len <= page_len.max(self.plan.queue_memory.get());
        let slot = if affordable && page.bytes.try_reserve_exact(len).is_ok() {
            page.entries.push_back(entry);
            page.bytes.extend_from_slice(run.bytes);
            PageSlot::Memory(page)
        } else {
            PageSlot::Disk(self.spill.store(run.bytes, &VecDeque::from([entry]))?)
        };
        self.slots.push_back(slot);
        Ok(())
    }

    /// Charges for the last page, or moves it to disk if there is no memory left for it.
    fn close_last_page(&mut self) -> Result<()> {
        let Some(PageSlot::Memory(page)) = self.slots.back_mut() else { return Ok(()) };
        if let Some(left) = self.plan.queue_memory.get().checked_sub(page.footprint()) {
            page.charge += page.footprint();
            self.plan.queue_memory.set(left);
            return Ok(());
        }
        let spilled = self.spill.store(&page.bytes, &page.entries)?;
        if let Some(PageSlot::Memory(page)) = self.slots.pop_back() {
            self.recycle(page);
        }
        self.slots.push_back(PageSlot::Disk(spilled));
        Ok(())
    }

    fn load(&mut self, slot: PageSlot) -> Result<Page> {
        match slot {
            PageSlot::Memory(page) => Ok(page),
            PageSlot::Disk(spilled) => {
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
                        let rest =
                            QueuedRun::new(rest, entry.range.start + skipped, entry.units - n);
                        page.entries.push_front(rest);
                    }
                }
                n = n.saturating_sub(entry.units);
                sink(run)?;
            }
            if page.entries.is_empty() {
                self.recycle(page);
            } else {
                self.slots.push_front(PageSlot::Memory(page));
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
            if let PageSlot::Memory(page) = slot {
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

/// A run in a page, and how many units it counts for.
#[derive(Clone)]
pub(super) struct QueuedRun {
    pub(super) range: Range<usize>,
    pub(super) role: Role,
    pub(super) line: Option<u64>,
    pub(super) unfinished: bool,
    pub(super) units: u64,
    pub(super) origin: Option<Rc<Origin>>,
    pub(super) time: Option<i64>,
}

impl QueuedRun {
    pub(super) fn new(run: Run<'_>, start: usize, units: u64) -> Self {
        let Run { bytes, role, line, unfinished, origin, time, .. } = run;
        Self {
            range: start..start + bytes.len(),
            role,
            line,
            unfinished,
            units,
            origin: origin.cloned(),
            time,
        }
    }

    pub(super) fn run<'a>(&'a self, page: &'a [u8]) -> Run<'a> {
        let Self { role, line, unfinished, .. } = *self;
        Run {
            bytes: &page[self.range.clone()],
            role,
            line,
            unfinished,
            origin: self.origin.as_ref(),
            time: self.time,
            ..Run::GAP
        }
    }
}

#[derive(Default)]
pub(super) struct Page {
    pub(super) bytes: Vec<u8>,
    pub(super) entries: VecDeque<QueuedRun>,
    /// What it has taken from the plan's `queue_memory`.
    pub(super) charge: usize,
}

impl Page {
    pub(super) fn footprint(&self) -> usize {
        self.bytes.capacity() + self.entries.capacity() * size_of::<QueuedRun>()
    }
}

/// An entry on disk is this many 64-bit words.
const WORDS: usize = 8;
const ROLES: [Role; 3] = [Role::Candidate, Role::Bystander, Role::Gap];
/// Space that has been read back is freed in steps of this size.
const FREEING_STEP: u64 = 16 << 20;

/// Where a page is in the file: its bytes, then its entries.
pub(super) struct Spilled {
    offset: u64,
    bytes: usize,
    entries: usize,
}

#[derive(Default)]
pub(super) struct Spill {
    file: Option<File>,
    end: u64,
    /// Everything before `spent` has been read back, and the space before `freed` given up.
    spent: u64,
    freed: u64,
    /// The origins of the runs, which the file refers to by their addresses.
    origins: FxHashMap<u64, Rc<Origin>>,
}

impl Spill {
    pub(super) fn store(&mut self, bytes: &[u8], entries: &VecDeque<QueuedRun>) -> Result<Spilled> {
        let table: Vec<u8> = entries.iter().flat_map(encode).flat_map(u64::to_ne_bytes).collect();
        for origin in entries.iter().filter_map(|entry| entry.origin.as_ref()) {
            self.origins.entry(address(origin)).or_insert_with(|| Rc::clone(origin));
        }
        let offset = self.end;
        let stored = self.file().and_then(|file| {
            file.write_all_at(bytes, offset)?;
            file.write_all_at(&table, offset + bytes.len() as u64)
        });
        stored.map_err(Error::spill)?;
        self.end += (bytes.len() + table.len()) as u64;
        Ok(Spilled { offset, bytes: bytes.len(), entries: entries.len() })
    }

    /// Fills an empty `page`. Each stored page can be loaded once.
    pub(super) fn load(&mut self, spilled: Spilled, page: &mut Page) -> Result<()> {
        let len = spilled.bytes + spilled.entries * WORDS * size_of::<u64>();
        try_reserve(&mut page.bytes, len)?;
        page.bytes.resize(len, 0);
        let loaded =
            self.file().and_then(|file| file.read_exact_at(&mut page.bytes, spilled.offset));
        loaded.map_err(Error::spill)?;
        let (words, _) = page.bytes[spilled.bytes..].as_chunks();
        let (entries, _) = words.as_chunks();
        page.entries.extend(
            entries.iter().map(|words| decode(words.map(u64::from_ne_bytes), &self.origins)),
        );
        page.bytes.truncate(spilled.bytes);

        // A queue that never ends must not fill the disk with what has left it.
        if spilled.offset == self.spent {
            self.spent += len as u64;
        }
        if let Some(file) = self.file.as_ref().filter(|_| self.spent - self.freed >= FREEING_STEP) {
            sys::punch_hole(file, std::mem::replace(&mut self.freed, self.spent)..self.spent);
        }
        Ok(())
    }

    fn file(&mut self) -> io::Result<&File> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        Ok(self.file.insert(file))
    }
}

fn encode(entry: &QueuedRun) -> [u64; WORDS] {
    let role = ROLES.iter().position(|role| *role == entry.role).unwrap_or_default();
    let (start, end) = (entry.range.start as u64, entry.range.end as u64);
    let origin = entry.origin.as_ref().map_or(0, address);
    let (line, time) = (entry.line.unwrap_or(0), entry.time.unwrap_or(i64::MIN).cast_unsigned());
    [start, end, role as u64, line, entry.unfinished.into(), entry.units, origin, time]
}

fn decode(
    [start, end, role, line, unfinished, units, origin, time]: [u64; WORDS],
    origins: &FxHashMap<u64, Rc<Origin>>,
) -> QueuedRun {
    QueuedRun {
        range: start as usize..end as usize,
        role: ROLES[role as usize],
        line: (line > 0).then_some(line),
        unfinished: unfinished == 1,
        units,
        origin: origins.get(&origin).cloned(),
        time: Some(time.cast_signed()).filter(|time| *time != i64::MIN),
    }
}

fn address(origin: &Rc<Origin>) -> u64 {
    Rc::as_ptr(origin).addr() as u64
}
