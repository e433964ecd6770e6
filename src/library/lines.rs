//! Two small helpers that need no query: an iterator over lines from the last, and the end of a slice.

use std::io;
use std::io::{Read, Seek, SeekFrom};
use std::iter::FusedIterator;

use crate::record::{Direction, terminators};

const BLOCK_LEN: usize = 8 << 10;

/// A line that [`BackwardLines`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Where it starts in the input.
    pub offset: u64,
    /// Its bytes, with its newline if it has one.
    pub bytes: Vec<u8>,
}

/// The lines of an input, last first. It reads little more than the lines that it returns, and
/// ends after an error.
///
/// ```
/// let input = std::io::Cursor::new("one\ntwo\nthree");
/// let mut lines = rtail::BackwardLines::new(input)?;
///
/// let last = lines.next().unwrap()?;
/// assert_eq!((last.offset, &last.bytes[..]), (8, &b"three"[..]));
/// assert_eq!(lines.next().unwrap()?.bytes, b"two\n");
/// assert_eq!(lines.offset(), 4);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct BackwardLines<R> {
    input: R,
    /// The bytes that have been read and not yet returned, and where they start in the input.
    unreturned: Vec<u8>,
    start: u64,
    failed: bool,
}

impl<R: Read + Seek> BackwardLines<R> {
    /// Starts at the present end of `input`.
    ///
    /// # Errors
    ///
    /// If `input` cannot seek to its end.
    pub fn new(mut input: R) -> io::Result<Self> {
        let start = input.seek(SeekFrom::End(0))?;
        Ok(Self { input, unreturned: Vec::new(), start, failed: false })
    }

    /// Where the line last returned starts; before the first, the length of the input.
    pub fn offset(&self) -> u64 {
        self.start + self.unreturned.len() as u64
    }

    /// Gives the input back, at an unspecified position.
    pub fn into_inner(self) -> R {
        self.input
    }

    fn next_line(&mut self) -> io::Result<Line> {
        loop {
            let body = &self.unreturned[..self.unreturned.len().saturating_sub(1)];
            let after_newline = memchr::memrchr(b'\n', body).map(|index| index + 1);
            if let Some(index) = after_newline.or((self.start == 0).then_some(0)) {
                let bytes = self.unreturned[index..].to_vec();
                self.unreturned.truncate(index);
                return Ok(Line { offset: self.offset(), bytes });
            }
            // Doubling keeps a long line from being searched and moved over and over.
            let len = self.start.min(BLOCK_LEN.max(self.unreturned.len()) as u64);
            let mut earlier = vec![0; len as usize];
            self.input.seek(SeekFrom::Start(self.start - len))?;
            self.input.read_exact(&mut earlier)?;
            earlier.append(&mut self.unreturned);
            (self.unreturned, self.start) = (earlier, self.start - len);
        }
    }
}

impl<R: Read + Seek> Iterator for BackwardLines<R> {
    type Item = io::Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed || self.offset() == 0 {
            return None;
        }
        Some(self.next_line().inspect_err(|_| self.failed = true))
    }
}

impl<R: Read + Seek> FusedIterator for BackwardLines<R> {}

/// The last `n` lines of `bytes`, without copying. A last line without a newline counts.
///
/// ```
/// assert_eq!(rtail::last_lines(b"one\ntwo\nthree", 2), b"two\nthree");
/// assert_eq!(rtail::last_lines(b"one\n", 5), b"one\n");
/// assert_eq!(rtail::last_lines(b"one\n", 0), b"");
/// ```
pub fn last_lines(bytes: &[u8], n: usize) -> &[u8] {
    let Some((_, body)) = bytes.split_last().filter(|_| n > 0) else {
        return &bytes[bytes.len()..];
    };
    let newline = terminators::nth(b'\n', body, n as u64, Direction::Backward);
    &bytes[newline.map_or(0, |index| index + 1)..]
}

/// [`last_lines`] for a string.
///
/// ```
/// assert_eq!(rtail::last_lines_str("un\ndeux\nété\n", 1), "été\n");
/// ```
pub fn last_lines_str(text: &str, n: usize) -> &str {
    &text[text.len() - last_lines(text.as_bytes(), n).len()..]
}
