//! A page of a queue: the bytes of several runs, and a table that says where each one is.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use crate::record::{Origin, Role, Run};

/// A run in a page, and how many units it counts for.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) range: Range<usize>,
    pub(super) role: Role,
    pub(super) line: Option<u64>,
    pub(super) unfinished: bool,
    pub(super) units: u64,
    pub(super) origin: Option<Rc<Origin>>,
    pub(super) time: Option<i64>,
}

impl Entry {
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
            has_no_match: false,
        }
    }
}

#[derive(Default)]
pub(super) struct Page {
    pub(super) bytes: Vec<u8>,
    pub(super) entries: VecDeque<Entry>,
    /// What it has taken from the plan's `queue_memory`.
    pub(super) charge: usize,
}

impl Page {
    pub(super) fn footprint(&self) -> usize {
        self.bytes.capacity() + self.entries.capacity() * size_of::<Entry>()
    }
}
