//! The unlinked temporary file that takes the pages for which there is no memory.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::page::{Entry, Page};
use crate::error::{Error, Result, try_reserve};
use crate::record::{Origin, Role};
use crate::sys;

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
    pub(super) fn store(&mut self, bytes: &[u8], entries: &VecDeque<Entry>) -> Result<Spilled> {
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

fn encode(entry: &Entry) -> [u64; WORDS] {
    let role = ROLES.iter().position(|role| *role == entry.role).unwrap_or_default();
    let (start, end) = (entry.range.start as u64, entry.range.end as u64);
    let origin = entry.origin.as_ref().map_or(0, address);
    let (line, time) = (entry.line.unwrap_or(0), entry.time.unwrap_or(i64::MIN).cast_unsigned());
    [start, end, role as u64, line, entry.unfinished.into(), entry.units, origin, time]
}

fn decode(
    [start, end, role, line, unfinished, units, origin, time]: [u64; WORDS],
    origins: &FxHashMap<u64, Rc<Origin>>,
) -> Entry {
    Entry {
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
