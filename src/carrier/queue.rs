//! The records of all sources, in the order of their first lines.
//!
//! A record gets its place with its first line, and may gain lines for a long time. The finished
//! records behind it wait here. If they become too many, they wait in a temporary file.

use std::cell::{Cell, OnceCell};
use std::collections::VecDeque;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use super::long_text;
use crate::error::{Error, Result, try_extend};
use crate::line::tag;
use crate::record::{Origin, Run, Segments, Sink, send_segmented};
use crate::sys;

/// Records are passed on, and written to the temporary file, in batches of about this size.
const BATCH_LEN: usize = if cfg!(test) { 256 } else { 128 << 10 };
/// Less is not worth writing.
const LEAST_SPILL: usize = BATCH_LEN / 16;

/// Names a slot. A later slot has a higher one.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct QueuePlace(u64);

/// The file that some lines are from.
#[derive(Default)]
pub(super) struct FileOfLines {
    pub(super) origin: Option<Rc<Origin>>,
    /// The number from which the tags of its lines count, if lines are being numbered.
    pub(super) first_line: Option<u64>,
    /// How many lines it has, once it has ended.
    pub(super) line_count: Cell<Option<i64>>,
}

struct Slot {
    place: QueuePlace,
    /// The number and the offset of the line that gives the record its place.
    line: i64,
    offset: u64,
    file: Rc<FileOfLines>,
    content: SlotContent,
}

enum SlotContent {
    Open,
    Empty,
    /// A range of the queue's text.
    Short(Range<usize>),
    /// A record that is long, or that has lines from several files or runs.
    Apart(Box<(Vec<u8>, Segments)>),
    /// Several records, in this range of the temporary file.
    Spilled(Range<u64>),
}

/// The memory that the queues of all inputs share, and the file for what does not fit in it.
pub(crate) struct Overflow {
    room: usize,
    held: Cell<usize>,
    file: OnceCell<File>,
    end: Cell<u64>,
}

impl Overflow {
    pub(crate) fn new(room: usize) -> Self {
        Self { room, held: Cell::new(0), file: OnceCell::new(), end: Cell::new(0) }
    }

    fn file(&self) -> Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let file = tempfile::tempfile().map_err(Error::spill)?;
        Ok(self.file.get_or_init(|| file))
    }

    fn store(&self, text: &[u8]) -> Result<Range<u64>> {
        let start = self.end.replace(self.end.get() + text.len() as u64);
        self.file()?.write_all_at(text, start).map_err(Error::spill)?;
        Ok(start..self.end.get())
    }

    fn load(&self, range: Range<u64>, text: &mut Vec<u8>) -> Result<()> {
        let start = text.len();
        text.resize(start + (range.end - range.start) as usize, 0);
        self.file()?.read_exact_at(&mut text[start..], range.start).map_err(Error::spill)?;
        sys::punch_hole(self.file()?, range);
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct RecordQueue {
    slots: VecDeque<Slot>,
    next_place: QueuePlace,
    /// The last place that was reserved for lines which an older record has gained.
    pub(super) last_late_place: Option<QueuePlace>,
    pub(super) file: Rc<FileOfLines>,
    /// The short records, in the order in which they were finished.
    text: Vec<u8>,
    /// How many bytes of finished records it has in memory.
    held_len: usize,
    /// `None` if it only ever has the records of one block.
    pub(super) overflow: Option<Rc<Overflow>>,
    /// How many bytes are charged to `overflow`, and how many were left after the last attempt to
    /// spill.
    charged_len: usize,
    unspilled_len: usize,
}

impl Drop for RecordQueue {
    fn drop(&mut self) {
        if let Some(overflow) = &self.overflow {
            overflow.held.update(|held| held - self.charged_len);
        }
    }
}

impl RecordQueue {
    pub(super) fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    pub(super) fn next_place(&self) -> QueuePlace {
        self.next_place
    }

    /// Returns true if some slot after `place` was reserved before `limit`.
    pub(super) fn has_slot_between(&self, place: QueuePlace, limit: QueuePlace) -> bool {
        self.slots.get(self.index_of(place) + 1).is_some_and(|next| next.place < limit)
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, line: i64, offset: u64) -> QueuePlace {
        let (place, file) = (self.next_place, Rc::clone(&self.file));
        self.next_place.0 += 1;
        self.slots.push_back(Slot { place, line, offset, file, content: SlotContent::Open });
        place
    }

    /// Uses up a place without making a slot for it. The slot can still be
    /// [reserved](Self::reserve_skipped) until the next record is released.
    #[inline(always)]
    pub(super) fn skip_place(&mut self) -> QueuePlace {
        self.next_place.0 += 1;
        QueuePlace(self.next_place.0 - 1)
    }

    pub(super) fn reserve_skipped(&mut self, place: QueuePlace, line: i64, offset: u64) {
        let (file, content) = (Rc::clone(&self.file), SlotContent::Open);
        self.slots.insert(self.index_of(place), Slot { place, line, offset, file, content });
    }

    #[inline(always)]
    fn index_of(&self, place: QueuePlace) -> usize {
        // Places follow each other, unless some were skipped or spilling has joined their slots.
        let guess = self.slots.len().wrapping_sub((self.next_place.0 - place.0) as usize);
        if self.slots.get(guess).is_some_and(|slot| slot.place == place) {
            return guess;
        }
        self.slots.partition_point(|slot| slot.place < place)
    }

    #[inline]
    pub(super) fn cancel(&mut self, place: QueuePlace) {
        let index = self.index_of(place);
        self.slots[index].content = SlotContent::Empty;
    }

    /// Puts a finished `record` in its place, and leaves that and its `segments` empty.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        place: QueuePlace,
        record: &mut Vec<u8>,
        segments: &mut Segments,
    ) {
        let (index, start) = (self.index_of(place), self.text.len());
        self.held_len += record.len();
        self.slots[index].content = if record.len() < BATCH_LEN && segments.is_empty() {
            self.text.append(record);
            SlotContent::Short(start..self.text.len())
        } else {
            if !segments.is_empty() {
                segments.extend_to(record.len(), &self.file.origin, self.file.first_line);
            }
            SlotContent::Apart(Box::new((std::mem::take(record), std::mem::take(segments))))
        };
    }

    /// Takes the first slot, unless that is open. `line` is the next one to be read.
    #[inline(always)]
    fn pop(&mut self, line: i64) -> Option<Slot> {
        let mut slot =
            self.slots.pop_front_if(|slot| !matches!(slot.content, SlotContent::Open))?;
        let resume = resume_after(&slot, self.slots.front(), line);
        let record = match &mut slot.content {
            SlotContent::Short(range) => &mut self.text[range.clone()],
            SlotContent::Apart(apart) => {
                self.held_len -= apart.1.old_len();
                &mut apart.0[apart.1.old_len()..]
            }
            SlotContent::Open | SlotContent::Empty | SlotContent::Spilled(_) => return Some(slot),
        };
        self.held_len -= record.len();
        tag::set_resume(record, resume, Some(slot.place) < self.last_late_place);
        Some(slot)
    }

    /// Moves the records that are next in turn to `out`, and notes for each where it starts in that
    /// and at which offset it stands.
    pub(super) fn move_to(
        &mut self,
        out: &mut Vec<u8>,
        record_offsets: &mut Vec<(usize, u64)>,
    ) -> Result<()> {
        while let Some(slot) = self.pop(0) {
            let start = out.len();
            match slot.content {
                SlotContent::Short(range) => try_extend(out, &self.text[range])?,
                SlotContent::Apart(apart) => long_text::append(out, apart.0)?,
                SlotContent::Open | SlotContent::Empty | SlotContent::Spilled(_) => continue,
            }
            record_offsets.push((start, slot.offset));
        }
        self.tidy()
    }

    /// Sends `sink` the records that are next in turn. `line` is the next one to be read.
    pub(super) fn release(&mut self, line: i64, sink: &mut Sink<'_>) -> Result<()> {
        let (mut batch, mut file) = (Vec::new(), Rc::clone(&self.file));
        let send = |batch: &[u8], file: &FileOfLines, sink: &mut Sink<'_>| match batch {
            [] => Ok(()),
            _ => sink(Run { origin: file.origin.as_ref(), ..Run::new(batch, file.first_line) }),
        };
        while let Some(slot) = self.pop(line) {
            let is_apart = matches!(slot.content, SlotContent::Apart(_));
            if is_apart || batch.len() >= BATCH_LEN || !Rc::ptr_eq(&slot.file, &file) {
                send(&batch, &file, sink)?;
                batch.clear();
                file = slot.file;
            }
            match (slot.content, &self.overflow) {
                (SlotContent::Short(range), _) => batch.extend_from_slice(&self.text[range]),
                (SlotContent::Spilled(range), Some(overflow)) => {
                    overflow.load(range, &mut batch)?
                }
                (SlotContent::Apart(apart), _) if apart.1.is_empty() => {
                    send(&apart.0, &file, sink)?
                }
                (SlotContent::Apart(apart), _) => send_segmented(&apart.0, &apart.1, sink)?,
                _ => {}
            }
        }
        send(&batch, &file, sink)?;
        self.tidy()
    }

    /// Gives back the memory of the records that have left, and spills if the others take too much.
    fn tidy(&mut self) -> Result<()> {
        self.unspilled_len = self.unspilled_len.min(self.footprint());
        if let Some(overflow) = self.overflow.clone() {
            let others = overflow.held.get() - self.charged_len;
            let has_grown = self.footprint() > 2 * self.unspilled_len + LEAST_SPILL;
            if others + self.footprint() > overflow.room && has_grown {
                self.spill(&overflow)?;
                self.unspilled_len = self.footprint();
            }
            self.charged_len = self.footprint();
            overflow.held.set(others + self.charged_len);
        }
        if self.text.len() >= 2 * self.held_len {
            let mut text = Vec::with_capacity(self.text.len().min(self.held_len));
            for slot in &mut self.slots {
                if let SlotContent::Short(range) = &mut slot.content {
                    let start = text.len();
                    text.extend_from_slice(&self.text[range.clone()]);
                    *range = start..text.len();
                }
            }
            // Only the queue of a block is sure to be filled again at once.
            if self.overflow.is_some() {
                self.text = text;
                self.slots.shrink_to(2 * self.slots.len());
            } else {
                self.text.clone_from(&text);
            }
        }
        Ok(())
    }

    fn footprint(&self) -> usize {
        self.held_len + self.slots.len() * size_of::<Slot>()
    }

    /// Joins adjacent finished records into batches, and moves those to the temporary file.
    fn spill(&mut self, overflow: &Overflow) -> Result<()> {
        let mut rest = std::mem::take(&mut self.slots);
        while let Some(first) = rest.front() {
            let (mut count, mut len) = (0, 0);
            // The last slot stays, since it is not known yet where the next one will stand.
            for slot in rest.range(..rest.len() - 1) {
                len += match &slot.content {
                    _ if len >= BATCH_LEN || !Rc::ptr_eq(&slot.file, &first.file) => break,
                    SlotContent::Empty => size_of::<Slot>(),
                    SlotContent::Short(range) => range.len(),
                    SlotContent::Apart(apart) if apart.1.is_empty() => apart.0.len(),
                    _ => break,
                };
                count += 1;
            }
            if len < LEAST_SPILL {
                self.slots.extend(rest.drain(..count.max(1)));
                continue;
            }
            let Slot { place, line, offset, .. } = *first;
            let (file, mut batch) = (Rc::clone(&first.file), Vec::new());
            for _ in 0..count {
                let Some(slot) = rest.pop_front() else { break };
                let (start, resume) = (batch.len(), resume_after(&slot, rest.front(), 0));
                match slot.content {
                    SlotContent::Short(range) => batch.extend_from_slice(&self.text[range]),
                    SlotContent::Apart(apart) => long_text::append(&mut batch, apart.0)?,
                    _ => continue,
                }
                tag::set_resume(&mut batch[start..], resume, true);
            }
            self.held_len -= batch.len();
            let content = SlotContent::Spilled(overflow.store(&batch)?);
            self.slots.push_back(Slot { place, line, offset, file, content });
        }
        Ok(())
    }
}

/// The line at which a later run must start, once the record in `slot` has been printed.
#[inline(always)]
fn resume_after(slot: &Slot, next: Option<&Slot>, line: i64) -> i64 {
    match next {
        Some(next) if Rc::ptr_eq(&next.file, &slot.file) => next.line,
        _ => slot.file.line_count.get().unwrap_or(line),
    }
}
