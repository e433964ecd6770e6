//! A range of one file of a log.

use std::ops::Range;
use std::rc::Rc;

use super::index::{Access, Index};
use crate::carrier::{Carrier, Sniffed};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{self, ARCHIVE_HEAD_LEN, Data, EndBlocks, FileView};
use crate::log::Snapshot;
use crate::record::{Bookmark, FileTimes, Origin};
use crate::select::{Plan, Resumption};
use crate::time::{Nanos, Profile};

#[derive(Clone)]
pub(crate) struct Part {
    pub(super) index: Rc<Index>,
    /// The number of its log among the operands.
    pub(crate) operand: usize,
    /// Where it starts in the unpacked file, or in its tail. This is 0 or the start of a record.
    pub(crate) start: u64,
    /// Where it ends, if that is before the end of the file. Only a seekable part is cut short.
    pub(crate) end: Option<u64>,
    /// How many records at the start of the file are left out.
    pub(crate) skip: u64,
    pub(crate) bookmark: Option<Rc<Bookmark>>,
    /// `None` unless it starts at a cursor's place.
    pub(crate) resumption: Option<Resumption>,
    pub(crate) purpose: Purpose,
    /// If set, the part is in this text from the end of an archive.
    pub(crate) tail: Option<Rc<Tail>>,
    /// The time of the record before it, if that is not read.
    pub(crate) before: Option<Nanos>,
    /// The format of that time, which serves for a file with too few timestamps to show its own.
    pub(super) profile_before: Option<Rc<Profile>>,
}

/// Why a part is read, which says how soon it can be left.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Whole,
    /// It lies before the answer, but `--keep-head`, `--skip-head` or `--head` counts from there.
    Head,
    /// It lies after the period. But its first lines have no timestamp, and take their time from
    /// the previous file, which may be in the period.
    UntilFirstTime,
    /// It has been searched in vain, and is not read again.
    Searched,
}

/// The end of an archive, in memory.
pub(crate) struct Tail {
    pub(super) text: Vec<u8>,
    /// The number of its first line, if lines are being numbered.
    pub(super) line: Option<u64>,
    /// If it was unpacked from the last blocks: where its whole records are, and how to get more.
    pub(super) blocks: Option<(FileView<'static>, EndBlocks)>,
}

impl Part {
    /// All of `file`.
    pub(crate) fn new(plan: &Plan, file: Rc<Snapshot>, operand: usize) -> Result<Self> {
        Ok(Self::of(Rc::new(Index::new(plan, file)?), operand))
    }

    fn of(index: Rc<Index>, operand: usize) -> Self {
        Self {
            index,
            operand,
            start: 0,
            end: None,
            skip: 0,
            bookmark: None,
            resumption: None,
            purpose: Purpose::Whole,
            tail: None,
            before: None,
            profile_before: None,
        }
    }

    pub(crate) fn file(&self) -> &Rc<Snapshot> {
        &self.index.file
    }

    /// The origin that the part's runs carry.
    pub(super) fn origin(&self, times: Option<FileTimes>) -> Rc<Origin> {
        Rc::new(Origin {
            name: self.file().name.clone(),
            log_name: self.file().log_name().to_owned(),
            operand: self.operand,
            is_stream: self.is_stream(),
            times,
            bookmark: self.bookmark.clone(),
            ..Origin::default()
        })
    }

    /// All of the part's file. Reading this moves no bookmark.
    pub(super) fn whole_file(&self) -> Self {
        Self::of(Rc::clone(&self.index), self.operand)
    }

    pub(crate) fn with_purpose(&self, purpose: Purpose) -> Self {
        Self { purpose, ..self.clone() }
    }

    /// Fails for a predecessor in a format that cannot be unpacked. Its bytes are no part of the log.
    pub(super) fn check_format(&self, plan: &Plan) -> Result<()> {
        if self.file().is_current || plan.sniffer.is_raw() {
            return Ok(());
        }
        let mut head = [0; ARCHIVE_HEAD_LEN];
        let head =
            self.file().data().read_at_least(0, head.len(), &mut head).map_err(Error::read)?;
        match input::unreadable_archive(head) {
            Some(name) => {
                let cause = format!("it is {name}, which rtail cannot unpack");
                Err(Error::new(ErrorKind::Damaged, cause))
            }
            None => Ok(()),
        }
    }

    /// The bytes that its offsets refer to, unless those have to be unpacked first.
    pub(super) fn data(&self) -> Data<'_> {
        match &self.tail {
            Some(tail) => Data::Slice(&tail.text),
            None => self.file().data(),
        }
    }

    fn shape(&self) -> Option<&FileView<'static>> {
        match (&self.tail, &self.index.access) {
            (Some(tail), _) => tail.blocks.as_ref().map(|(shape, _)| shape),
            (None, Access::Seekable(shape)) => Some(shape),
            (None, _) => None,
        }
    }

    /// Its file or tail as the seekable engine reads it, and the range of that which this part is.
    pub(crate) fn seekable(&self) -> Option<(FileView<'_>, Range<u64>)> {
        let view = self.shape()?.with_data(self.data());
        let start = self.start.clamp(view.range.start, view.range.end);
        let end = self.end.unwrap_or(view.range.end).max(start);
        Some((view, start..end))
    }

    pub(crate) fn is_stream(&self) -> bool {
        matches!(self.index.access, Access::Opaque)
    }

    pub(crate) fn may_be_container_log(&self, plan: &Plan) -> bool {
        match self.shape() {
            Some(shape) => shape.carried.as_ref().is_some_and(|carried| carried.has_envelopes()),
            None => matches!(
                self.index.sniff_carrier(plan),
                Sniffed::NotYet | Sniffed::Carrier(Carrier::Envelopes)
            ),
        }
    }

    /// Returns true if the part starts so early in a carrier's file that its lines may continue a
    /// record of the previous file.
    pub(crate) fn is_near_start_of_carried_file(&self, plan: &Plan) -> bool {
        self.start < plan.query.reach && self.shape().is_some_and(FileView::has_gathered_records)
    }

    /// Where the file's text ends, if it is seekable.
    pub(crate) fn text_end(&self) -> Option<u64> {
        Some(self.shape()?.range.end)
    }

    /// How much text it has, or for an archive, how much it probably has.
    pub(crate) fn text_len(&self) -> u64 {
        match self.seekable() {
            Some((_, range)) => range.end - range.start,
            None => self.index.text_len(),
        }
    }

    /// The part of a seekable file that is `range`.
    pub(crate) fn narrowed(&self, range: Range<u64>) -> Self {
        let whole = self.shape().map_or(0..0, |shape| shape.range.clone());
        let start = if range.start > whole.start { range.start } else { 0 };
        let skip = if start > 0 { 0 } else { self.skip };
        let (end, resumption) = (
            (range.end < whole.end).then_some(range.end),
            self.resumption.filter(|_| start == self.start),
        );
        Self { start, skip, end, resumption, ..self.clone() }
    }

    /// The part of it from `start` to `end`, where those are given and it is seekable.
    pub(crate) fn between(&self, start: Option<u64>, end: Option<u64>) -> Self {
        let Some((_, range)) = self.seekable() else { return self.clone() };
        let within = |offset: u64| offset.clamp(range.start, range.end);
        self.narrowed(start.map_or(range.start, within)..end.map_or(range.end, within))
    }

    /// Returns true if it starts where its file does.
    pub(crate) fn is_from_start(&self) -> bool {
        self.start == 0 && self.tail.is_none()
    }

    /// Returns true if later steps need offsets in its file, which a tail does not have.
    pub(crate) fn needs_offsets(&self, plan: &Plan) -> bool {
        plan.query.keeps_place || (plan.stays_open() && self.file().is_current)
    }
}
