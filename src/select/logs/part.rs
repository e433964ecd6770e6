//! A stretch of one file of a log.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::input::{self, ARCHIVE_HEAD_LEN, Data, Source};
use crate::log::Snapshot;
use crate::record::Bookmark;
use crate::select::{Plan, seekable};
use crate::time::{Nanos, Profile};

#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) file: Rc<Snapshot>,
    /// The number of its log among the operands.
    pub(crate) operand: usize,
    /// Where it starts in the unpacked file. This is 0 or the start of a record.
    pub(crate) start: u64,
    /// Where it ends, if that is before the end of the file. Only a seekable file is cut short.
    pub(in crate::select) end: Option<u64>,
    /// How many records at the start of the file are left out.
    pub(crate) skip: u64,
    pub(crate) bookmark: Option<Rc<Bookmark>>,
    pub(in crate::select) purpose: Purpose,
    /// If set, the part is just this text from the end of an archive.
    pub(in crate::select) tail: Option<Rc<Tail>>,
    /// The time of the record before it, if that is not read.
    pub(in crate::select) before: Option<Nanos>,
    /// The format of the file's timestamps, once that has been looked for.
    pub(super) profile: Rc<OnceCell<Option<Rc<Profile>>>>,
    /// What the seekable engine found out about the file, if it can read it.
    pub(super) shape: Option<Source<'static>>,
}

/// Why a part is read, which says how soon it can be left.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::select) enum Purpose {
    Whole,
    /// It lies before the answer, but `--keep-head`, `--skip-head` or `--head` counts from there.
    Head,
    /// It lies after the period, but its first lines have the time of the file before.
    UntilFirstTime,
}

/// The decoded end of an archive, kept from the pass that counted its records.
pub(in crate::select) struct Tail {
    pub(in crate::select) text: Vec<u8>,
    pub(in crate::select) line: Option<u64>,
}

impl Part {
    /// All of `file`.
    pub(crate) fn new(plan: &Plan, file: Rc<Snapshot>, operand: usize) -> Result<Self> {
        let source = file.extent.clone().map(|it| seekable(plan, file.data(), it)).transpose()?;
        let shape = source.flatten().map(|source| source.with_data(Data::Slice(&[])));
        Ok(Self {
            file,
            operand,
            start: 0,
            end: None,
            skip: 0,
            bookmark: None,
            purpose: Purpose::Whole,
            tail: None,
            before: None,
            profile: Rc::default(),
            shape,
        })
    }

    /// Fails for a predecessor in a format that cannot be unpacked. Its bytes are no part of the log.
    pub(super) fn check_format(&self, plan: &Plan) -> Result<()> {
        if self.file.is_current || plan.sniffer.is_raw() {
            return Ok(());
        }
        let mut head = [0; ARCHIVE_HEAD_LEN];
        let head = self.file.data().read_at_least(0, head.len(), &mut head).map_err(Error::read)?;
        input::unreadable_archive(head).map_or(Ok(()), |name| {
            Err(Error::new(ErrorKind::Damaged, format!("it is {name}, which rtail cannot unpack")))
        })
    }

    /// The whole file as the seekable engine reads it, and the range of it that this part is.
    pub(in crate::select) fn seekable(&self) -> Option<(Source<'_>, Range<u64>)> {
        let source = self.shape.as_ref()?.with_data(self.file.data());
        let start = self.start.clamp(source.range.start, source.range.end);
        let end = self.end.unwrap_or(source.range.end).max(start);
        Some((source, start..end))
    }

    /// Where the file's text ends, if it is seekable.
    pub(crate) fn text_end(&self) -> Option<u64> {
        Some(self.shape.as_ref()?.range.end)
    }

    /// The part of a seekable file that is `range`.
    pub(in crate::select) fn narrowed(&self, range: Range<u64>) -> Self {
        let whole = self.shape.as_ref().map_or(0..0, |shape| shape.range.clone());
        let start = if range.start > whole.start { range.start } else { 0 };
        let skip = if start > 0 { 0 } else { self.skip };
        Self { start, skip, end: (range.end < whole.end).then_some(range.end), ..self.clone() }
    }

    /// The part of it from `start` to `end`, where those are given and it is seekable.
    pub(in crate::select) fn between(&self, start: Option<u64>, end: Option<u64>) -> Self {
        let Some((_, range)) = self.seekable() else { return self.clone() };
        let within = |offset: u64| offset.clamp(range.start, range.end);
        self.narrowed(start.map_or(range.start, within)..end.map_or(range.end, within))
    }

    /// Returns true if it starts where its file does.
    pub(in crate::select) fn is_from_start(&self) -> bool {
        self.start == 0 && self.tail.is_none()
    }
}
