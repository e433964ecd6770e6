//! Splitting bytes into lines.
//!
//! A separator means what a forward scan finds. That matters when it can overlap itself: with `;;`,
//! the text `a;;;b` is the lines `a` and `;b`, even for an engine that reads it from the end.

use memchr::memmem::Finder;

use super::tag::Tag;
use super::{LineEnds, Padded};

/// What ends a line.
#[derive(Clone, Debug)]
pub(crate) enum Separator {
    Byte(u8),
    /// Two bytes or more.
    Literal(Box<Finder<'static>>),
    /// Each line comes behind a tag with its lengths, put there by [`Separator::tag`].
    ///
    /// What a regex matches depends on the text around it, so the lines that it ends are found
    /// once, in stream order, and carry their own boundaries from then on.
    Tagged,
    /// A newline, in text that may have been gathered from a carrier. Each such line has a [`Tag`].
    Gathered,
}

/// One line of a larger slice, which it occupies from `start` to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a> {
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) text: &'a [u8],
    /// Empty for a last line that has no separator.
    pub(crate) ending: &'a [u8],
    /// `None` unless it came through a carrier.
    pub(crate) tag: Option<Tag<'a>>,
    /// The larger slice from the start of the text on.
    onward: &'a [u8],
    /// The larger slice up to the line.
    before: &'a [u8],
}

impl<'a> Line<'a> {
    /// A line that stands alone.
    pub(crate) fn of_text(text: &'a [u8]) -> Self {
        Self { start: 0, end: text.len(), text, ending: &[], tag: None, onward: text, before: &[] }
    }

    /// The [`subject`](Self::subject) of a `line` that may end in a newline.
    #[inline(always)]
    pub(crate) fn subject_of(line: &[u8]) -> &[u8] {
        match line {
            [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] => text,
            text => text,
        }
    }

    /// What a pattern is tried on: the text without the CR of a CRLF.
    pub(crate) fn subject(&self) -> &'a [u8] {
        match (self.text, self.ending) {
            ([text @ .., b'\r'], b"\n") => text,
            _ => self.text,
        }
    }

    /// Where its time is to be read from: its envelope, or else itself.
    #[inline]
    pub(crate) fn dated_text(&self) -> Padded<'a> {
        match self.tag {
            None => self.padded_subject(),
            Some(tag) if tag.time().is_empty() => {
                self.padded_subject().skip(tag.dated_start().min(self.subject().len()))
            }
            Some(tag) => tag.time().into(),
        }
    }

    /// The length of its carrier's prefix.
    #[inline]
    pub(crate) fn prefix_len(&self) -> usize {
        self.tag.map_or(0, |tag| tag.prefix_len().min(self.subject().len()))
    }

    /// What its program wrote: the subject without a carrier's prefix.
    #[inline]
    pub(crate) fn program_text(&self) -> Padded<'a> {
        self.padded_subject().skip(self.prefix_len())
    }

    /// The program's text in the line before, if that is at hand.
    pub(crate) fn previous_text(&self) -> Option<&'a [u8]> {
        let (terminator, before) = self.before.split_last()?;
        let line = &before[memchr::memrchr(*terminator, before).map_or(0, |at| at + 1)..];
        let tag_len = Tag::at_start_of(line).map_or(0, |tag| tag.len() + tag.prefix_len());
        let text = line.get(tag_len..).unwrap_or_default();
        Some(text.strip_suffix(b"\r").unwrap_or(text))
    }

    #[inline(always)]
    fn padded_subject(&self) -> Padded<'a> {
        Padded::new(self.onward, self.subject().len())
    }

    /// The number that is shown for it and the one to count on from, if it is counted from `number`.
    /// Gathered lines have their own numbers, which all count from the same one.
    pub(crate) fn number(&self, number: u64) -> (u64, u64) {
        match self.tag {
            Some(tag) => (number.saturating_add_signed(tag.line()).max(1), number),
            None => (number, number + 1),
        }
    }

    /// Where its text starts in the larger slice, which is behind any tag.
    pub(crate) fn text_start(&self) -> usize {
        self.end - self.ending.len() - self.text.len()
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.text.iter().all(|byte| matches!(byte, b' ' | b'\t' | b'\r'))
    }
}

pub(crate) struct Lines<'s, 'a> {
    separator: &'s Separator,
    bytes: &'a [u8],
    start: usize,
}

impl<'a> Iterator for Lines<'_, 'a> {
    type Item = Line<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Line<'a>> {
        if self.start >= self.bytes.len() {
            return None;
        }
        let line = self.separator.line_at(self.bytes, self.start, self.start);
        self.start = line.end;
        Some(line)
    }
}

const TAG_LEN: usize = 8;

impl Separator {
    pub(crate) fn literal(bytes: &[u8]) -> Self {
        match bytes {
            [byte] => Self::Byte(*byte),
            _ => Self::Literal(Box::new(Finder::new(bytes).into_owned())),
        }
    }

    /// The tag for a line of `text` and `ending`, which the record limit keeps within 32 bits.
    pub(crate) fn tag(text: &[u8], ending: &[u8]) -> [u8; TAG_LEN] {
        (text.len() as u64 | (ending.len() as u64) << 32).to_le_bytes()
    }

    /// Gives a newline to the tagged line at `start`, which is the last of `bytes` and has no ending.
    pub(crate) fn end_tagged_line(bytes: &mut Vec<u8>, start: usize) {
        let tag = Self::tag(&bytes[start + TAG_LEN..], b"\n");
        bytes[start..start + TAG_LEN].copy_from_slice(&tag);
        bytes.push(b'\n');
    }

    /// What is written where a line needs an ending and has none.
    pub(crate) fn terminator(&self) -> &[u8] {
        match self {
            Self::Byte(byte) => std::slice::from_ref(byte),
            Self::Literal(finder) => finder.needle(),
            Self::Tagged | Self::Gathered => b"\n",
        }
    }

    pub(crate) fn byte(&self) -> Option<u8> {
        match self {
            Self::Byte(byte) => Some(*byte),
            Self::Gathered => Some(b'\n'),
            _ => None,
        }
    }

    /// The line that starts at `start`, given that no separator ends before `searched`.
    #[inline(always)]
    pub(crate) fn line_at<'a>(&self, bytes: &'a [u8], start: usize, searched: usize) -> Line<'a> {
        let width = self.terminator().len();
        let from = start.max(searched.saturating_sub(width));
        let found = match self {
            Self::Byte(byte) => memchr::memchr(*byte, &bytes[from..]),
            Self::Literal(finder) => finder.find(&bytes[from..]),
            Self::Tagged => return tagged_line(bytes, start),
            Self::Gathered => memchr::memchr(b'\n', &bytes[from..]),
        };
        let (text_end, end) =
            found.map_or((bytes.len(), bytes.len()), |index| (from + index, from + index + width));
        self.line_between(bytes, start, text_end, end)
    }

    /// Where the line starts that `at` is in, given that one starts at `floor`.
    /// The separator must be one byte.
    #[inline]
    pub(crate) fn start_of_line(&self, bytes: &[u8], floor: usize, at: usize) -> usize {
        let terminator = self.terminator()[0];
        memchr::memrchr(terminator, &bytes[floor..at]).map_or(floor, |index| floor + index + 1)
    }

    /// The lines from `start`, which must begin one, to the end of `bytes`.
    pub(crate) fn lines<'s, 'a>(&'s self, bytes: &'a [u8], start: usize) -> Lines<'s, 'a> {
        Lines { separator: self, bytes, start }
    }

    /// Shows `visit` each line of `bytes`. On a block of many lines it is quicker than [`lines`](Self::lines).
    #[inline(always)]
    pub(crate) fn for_each_line<'a>(&self, bytes: &'a [u8], mut visit: impl FnMut(Line<'a>)) {
        let terminator = self.byte().filter(|_| bytes.len() > LineEnds::SHORTEST_TEXT);
        let mut ends = terminator.map(|terminator| LineEnds::new(terminator, bytes));
        let mut start = 0;
        while start < bytes.len() {
            let line = match ends.as_mut().and_then(LineEnds::next) {
                Some(text_end) => self.line_between(bytes, start, text_end, text_end + 1),
                None => self.line_at(bytes, start, start),
            };
            start = line.end;
            visit(line);
        }
    }

    #[inline(always)]
    fn line_between<'a>(
        &self,
        bytes: &'a [u8],
        start: usize,
        text_end: usize,
        end: usize,
    ) -> Line<'a> {
        let tag =
            if matches!(self, Self::Gathered) { Tag::at_start_of(&bytes[start..]) } else { None };
        let text_start = start + tag.map_or(0, Tag::len);
        let (text, onward) = (&bytes[text_start..text_end], &bytes[text_start..]);
        Line {
            start,
            end,
            text,
            ending: &bytes[text_end..end],
            tag,
            onward,
            before: &bytes[..start],
        }
    }

    /// The first offset that starts a line whatever came before `bytes`.
    pub(crate) fn certain_start(&self, bytes: &[u8]) -> Option<usize> {
        let finder = match self {
            Self::Byte(byte) => return memchr::memchr(*byte, bytes).map(|index| index + 1),
            Self::Literal(finder) => finder,
            Self::Tagged => return None,
            Self::Gathered => return memchr::memchr(b'\n', bytes).map(|index| index + 1),
        };
        // A forward scan skips an occurrence only if it took an earlier one that overlaps it,
        // and that one may have begun just out of sight.
        let width = finder.needle().len();
        let (mut from, mut overlapped_until) = (0, width - 1);
        loop {
            let found = from + finder.find(&bytes[from..])?;
            if found >= overlapped_until {
                return Some(found + width);
            }
            (from, overlapped_until) = (found + 1, found + width);
        }
    }
}

fn tagged_line(bytes: &[u8], start: usize) -> Line<'_> {
    let (tag, rest) = bytes[start..].split_first_chunk().expect("a tagged line starts here");
    let tag = u64::from_le_bytes(*tag);
    let (text, rest) = rest.split_at(tag as u32 as usize);
    let ending = &rest[..(tag >> 32) as usize];
    Line {
        start,
        end: start + TAG_LEN + text.len() + ending.len(),
        text,
        ending,
        tag: None,
        onward: text,
        before: &[],
    }
}
