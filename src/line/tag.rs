//! How a carrier's lines travel once they have been gathered into records.
//!
//! Later steps need things that are not in a line's text: its number, now that lines have changed
//! places, whether it starts a record, where its prefix ends, and the time on its envelope. So each
//! such line has a *tag* before it, which [`Separator`](super::Separator) keeps out of sight.
//!
//! A tag starts with a random mark, so that no log can have one of its own, by chance or by design. Its
//! numbers have seven bits to a byte and the top bit set, so that none is a newline.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::sync::LazyLock;

use super::Span;
use crate::level::Level;

/// No UTF-8 has this byte.
const MARK_START: u8 = 0xF8;
const MARK_LEN: usize = 8;

static MARK: LazyLock<[u8; MARK_LEN]> = LazyLock::new(|| {
    let mut mark = RandomState::new().hash_one(0).to_ne_bytes().map(|byte| byte | 0x80);
    mark[0] = MARK_START;
    mark
});

/// A field of a tag: its offset and its width.
type TagField = (usize, usize);

const TAG_LEN: TagField = (MARK_LEN, 2);
const FLAGS: TagField = (10, 1);
const LEVELS: TagField = (11, 1);
const PREFIX_LEN: TagField = (12, 5);
const DATED_START: TagField = (17, 2);
const TIME_LEN: TagField = (19, 1);
const LEVEL_START: TagField = (20, 2);
const LEVEL_LEN: TagField = (22, 1);
const LINE: TagField = (23, 6);
/// Only a long tag has these two. After the fields come the time and the name of the source.
const LAST_LINE: TagField = (29, 6);
const RESUME: TagField = (35, 6);
const SHORT_LEN: usize = 29;
const LONG_LEN: usize = 41;

const STARTS_RECORD: u64 = 1;
const IS_LONG: u64 = 2;
const HAS_SOURCE: u64 = 4;
const OVERTAKES: u64 = 8;
const IS_PLAIN: u64 = 16;

/// It is added to the number of a line, which may lie before the one that is counted from.
const LINE_BIAS: i64 = 1 << 41;
const LONGEST_SOURCE: usize = 1024;

/// The contents of a tag that is about to be written. The accessors of [`Tag`] explain the fields.
#[derive(Clone, Copy, Default)]
pub(crate) struct NewTag<'a> {
    pub(crate) starts_record: bool,
    pub(crate) is_plain: bool,
    pub(crate) level: Option<(Level, Span)>,
    pub(crate) carrier_level: Option<Level>,
    pub(crate) prefix_len: usize,
    pub(crate) dated_start: usize,
    pub(crate) line: i64,
    pub(crate) last_line: i64,
    pub(crate) has_room_to_resume: bool,
    pub(crate) time: &'a [u8],
    pub(crate) has_source: bool,
    pub(crate) source: &'a [u8],
}

impl NewTag<'_> {
    #[inline(always)]
    fn is_long(&self) -> bool {
        self.has_room_to_resume || self.last_line != self.line
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        let fields_len = if self.is_long() { LONG_LEN } else { SHORT_LEN };
        fields_len + self.time.len() + self.source.len().min(LONGEST_SOURCE)
    }

    #[inline(always)]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let flag = |is_set: bool, flag: u64| if is_set { flag } else { 0 };
        let code = |level: Option<Level>| level.map_or(0, |level| level as u64 + 1);
        let flags = flag(self.starts_record, STARTS_RECORD)
            | flag(self.is_plain, IS_PLAIN)
            | flag(self.is_long(), IS_LONG)
            | flag(self.has_source, HAS_SOURCE);
        let mut tag = [0x80; LONG_LEN];
        tag[..MARK_LEN].copy_from_slice(&*MARK);
        put(&mut tag, TAG_LEN, self.len() as u64);
        put(&mut tag, FLAGS, flags);
        let (level, span) = self.level.unzip();
        let span = Range::from(span.unwrap_or_default());
        if span.end < 1 << 14 {
            put(&mut tag, LEVEL_START, span.start as u64);
            put(&mut tag, LEVEL_LEN, span.len() as u64);
        }
        put(&mut tag, LEVELS, code(level) | code(self.carrier_level) << 3);
        put(&mut tag, PREFIX_LEN, self.prefix_len as u64);
        put(&mut tag, DATED_START, self.dated_start as u64);
        put(&mut tag, TIME_LEN, self.time.len() as u64);
        put(&mut tag, LINE, (self.line + LINE_BIAS) as u64);
        if self.is_long() {
            put(&mut tag, LAST_LINE, (self.last_line + LINE_BIAS) as u64);
            out.extend_from_slice(&tag);
        } else {
            out.extend_from_slice(&tag[..SHORT_LEN]);
        }
        if !self.time.is_empty() {
            out.extend_from_slice(self.time);
        }
        if !self.source.is_empty() {
            out.extend_from_slice(&self.source[..self.source.len().min(LONGEST_SOURCE)]);
        }
    }
}

/// Writes [`Tag::resume`] and [`Tag::overtakes`] into the tag that `record` starts with, if that has room.
#[inline(always)]
pub(crate) fn set_resume(record: &mut [u8], line: i64, overtakes: bool) {
    if Tag(record).has(IS_LONG) {
        put(record, FLAGS, Tag(record).get(FLAGS) | if overtakes { OVERTAKES } else { 0 });
        put(record, RESUME, (line + LINE_BIAS) as u64);
    }
}

#[inline(always)]
fn put(tag: &mut [u8], (start, width): TagField, value: u64) {
    for (index, byte) in tag[start..start + width].iter_mut().enumerate() {
        *byte = 0x80 | (value >> (7 * index)) as u8;
    }
}

/// The tag of one line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tag<'a>(&'a [u8]);

impl<'a> Tag<'a> {
    /// The tag that `bytes` start with, if they do and all of it is there.
    #[inline(always)]
    pub(crate) fn at_start_of(bytes: &'a [u8]) -> Option<Self> {
        if bytes.first() != Some(&MARK_START)
            || bytes.len() < SHORT_LEN
            || !bytes.starts_with(&*MARK)
        {
            return None;
        }
        bytes.get(..Self(bytes).get(TAG_LEN) as usize).map(Self)
    }

    /// Where the first tag in `bytes` is.
    pub(crate) fn find(bytes: &[u8]) -> Option<usize> {
        memchr::memchr_iter(MARK_START, bytes).find(|at| bytes[*at..].starts_with(&*MARK))
    }

    #[inline(always)]
    fn get(self, (start, width): TagField) -> u64 {
        let bytes = self.0[start..start + width].iter().rev();
        bytes.fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F))
    }

    #[inline(always)]
    fn has(self, flag: u64) -> bool {
        self.get(FLAGS) & flag != 0
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub(crate) fn starts_record(self) -> bool {
        self.has(STARTS_RECORD)
    }

    /// Returns true if the line is known to have no header, and nothing of a trace.
    pub(crate) fn is_plain(self) -> bool {
        self.has(IS_PLAIN)
    }

    /// The level that the line's logger gave it and where that is, if it was read when the line was
    /// gathered.
    #[inline(always)]
    pub(crate) fn level(self) -> Option<(Level, Span)> {
        let (level, start) = (level_of(self.get(LEVELS) & 7)?, self.get(LEVEL_START) as usize);
        Some((level, Span::from(start..start + self.get(LEVEL_LEN) as usize)))
    }

    pub(crate) fn carrier_level(self) -> Option<Level> {
        level_of(self.get(LEVELS) >> 3)
    }

    /// Where the program's own text starts in the line.
    #[inline]
    pub(crate) fn prefix_len(self) -> usize {
        self.get(PREFIX_LEN) as usize
    }

    /// Where the line's timestamp is to be sought from, if it has no envelope.
    #[inline]
    pub(super) fn dated_start(self) -> usize {
        self.get(DATED_START) as usize
    }

    /// The number of its first piece, counted from the line of its run.
    pub(crate) fn line(self) -> i64 {
        self.get(LINE) as i64 - LINE_BIAS
    }

    /// The same for its last piece.
    pub(crate) fn last_line(self) -> i64 {
        self.get(if self.has(IS_LONG) { LAST_LINE } else { LINE }) as i64 - LINE_BIAS
    }

    /// Under a cursor, the number of the next record's first line. It is set only in the first line
    /// of a record.
    pub(crate) fn resume(self) -> Option<i64> {
        let biased = self.has(IS_LONG).then(|| self.get(RESUME)).filter(|it| *it > 0)?;
        Some(biased as i64 - LINE_BIAS)
    }

    /// Returns true if this record was passed on ahead of some late lines of an older record.
    pub(crate) fn overtakes(self) -> bool {
        self.has(OVERTAKES)
    }

    #[inline]
    fn time_and_source(self) -> (&'a [u8], &'a [u8]) {
        let texts = &self.0[if self.has(IS_LONG) { LONG_LEN } else { SHORT_LEN }..];
        texts.split_at(self.get(TIME_LEN) as usize)
    }

    /// The time on its envelope. It is empty if there was none.
    #[inline]
    pub(super) fn time(self) -> &'a [u8] {
        self.time_and_source().0
    }

    /// What its carrier calls its source, if the output shows that.
    pub(crate) fn source(self) -> Option<&'a [u8]> {
        Some(self.time_and_source().1).filter(|name| self.has(HAS_SOURCE) && !name.is_empty())
    }
}

#[inline(always)]
fn level_of(code: u64) -> Option<Level> {
    Level::ALL.get((code as usize).wrapping_sub(1)).copied()
}

/// Returns true if a fuzzer, which can watch comparisons, has learnt the mark.
#[cfg(fuzzing)]
pub(crate) fn is_in(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, &MARK[1..4]).is_some()
}
