//! The short way to a line's time, which nearly every line of a large log can take.
//!
//! Such a line has its timestamp in the same minute as the line before, and in a place where a
//! full look has already found one to be certain. Then only its seconds need to be read.

use memchr::memmem::Finder;
use rustc_hash::FxHashSet;

use super::epoch;
use super::instant::Nanos;
use super::lexer::{Head, Token};
use super::scan::Sighting;
use super::stamp::{Shape, Stamp, Suffix};
use super::template::Template;
use super::unread::Unread;

const LONGEST_PREFIX: usize = 256;
const MOST_OUTLINES: usize = 4096;

#[derive(Clone, Default)]
pub(super) struct Recent {
    stamp: Option<LastStamp>,
    /// The text of the last timestamp up to its seconds, or the first digits of an epoch.
    head: Vec<u8>,
    /// The outlines of the prefixes behind which this shape has been certain.
    outlines: FxHashSet<u64>,
    /// The key under which it has been certain in JSON, with its quotes and colon.
    json_key: Option<Finder<'static>>,
    opens_lines: bool,
    shape: Option<Shape>,
    pub(super) template: Option<Box<Template>>,
}

#[derive(Clone)]
enum LastStamp {
    Epoch,
    Civil { head: Head, suffix: Suffix, minute_start: Nanos },
}

impl Recent {
    /// Takes note of a timestamp that was certain, and meant `time` whatever came before it.
    pub(super) fn remember(
        &mut self,
        line: &[u8],
        sighting: &Sighting<'_>,
        token: &Token,
        time: Nanos,
    ) {
        /// Epochs that share so many digits are within days of each other.
        const EPOCH_HEAD_LEN: usize = 5;
        let Some(offset) =
            sighting.offset.filter(|at| line.get(*at).is_some_and(u8::is_ascii_alphanumeric))
        else {
            return;
        };
        let (stamp, head_len) = match (token.stamp, token.head) {
            (Stamp::Instant(_), _)
                if token.shape == Shape::Epoch
                    && !line[offset + token.len..].starts_with(b",\"nano") =>
            {
                (LastStamp::Epoch, EPOCH_HEAD_LEN)
            }
            (Stamp::Civil { minute, nanos }, Some(head)) => (
                LastStamp::Civil {
                    head,
                    suffix: minute.suffix,
                    minute_start: time - Nanos::from(nanos),
                },
                head.len,
            ),
            _ => return,
        };
        if self.shape.replace(token.shape) != Some(token.shape)
            || self.outlines.len() == MOST_OUTLINES
        {
            self.outlines.clear();
            (self.json_key, self.opens_lines) = (None, false);
        }
        self.template = match stamp {
            LastStamp::Civil { head, suffix, minute_start } if offset == 0 => {
                Template::of(line, head.len, suffix, head.expected, minute_start).map(Box::new)
            }
            _ => None,
        };
        self.stamp = Some(stamp);
        self.head.clear();
        self.head.extend_from_slice(&line[offset..offset + head_len]);
        match sighting.key {
            Some(key) if key.depth == 1 && line[0] == b'{' => {
                self.json_key = self.json_key.take().or_else(|| {
                    Some(Finder::new(&[b"\"", key.name, b"\":"].concat()).into_owned())
                });
            }
            _ if offset == 0 => self.opens_lines = true,
            _ if offset <= LONGEST_PREFIX => {
                self.outlines
                    .insert(line[..offset].iter().fold(Outline::default(), Outline::with).hash);
            }
            _ => {}
        }
    }

    /// The next line must get a full look.
    pub(super) fn forget(&mut self) {
        (self.stamp, self.template) = (None, None);
    }

    /// As [`time_of`](Self::time_of), but for a timestamp that opens `text`, which may go on past
    /// the end of its line.
    #[inline]
    pub(super) fn time_at_start(&self, text: &[u8]) -> Option<Nanos> {
        (self.opens_lines && text.starts_with(&self.head)).then(|| self.read(Unread(text)))?
    }

    #[inline]
    pub(super) fn time_of(&self, line: &[u8]) -> Option<Nanos> {
        self.time_at_start(line).or_else(|| self.read(Unread(self.find_head(line)?)))
    }

    #[inline]
    fn read(&self, mut unread: Unread<'_>) -> Option<Nanos> {
        match self.stamp.as_ref()? {
            LastStamp::Epoch => epoch::read(&mut unread),
            LastStamp::Civil { head, suffix, minute_start } => {
                unread.0 = &unread.0[head.len..];
                let (nanos, found) = head.read_rest(&mut unread)?;
                // A colour code may hide more of the suffix.
                (found == *suffix && !unread.next_is(|next| *next == 0x1B))
                    .then(|| minute_start + Nanos::from(nanos))
            }
        }
    }

    /// The rest of `line` from the head on, if that stands in a known place.
    #[inline]
    fn find_head<'l>(&self, line: &'l [u8]) -> Option<&'l [u8]> {
        if let Some(key) = self.json_key.as_ref().filter(|_| line.starts_with(b"{")) {
            let at = key.find(line).filter(|at| memchr::memchr(b'{', &line[1..*at]).is_none())?;
            let mut value = Unread(&line[at + key.needle().len()..]);
            value.take_while(|byte| b" \"".contains(byte));
            return value.0.starts_with(&self.head).then_some(value.0);
        }
        let (mut outline, first) = (Outline::default(), self.head.first_chunk::<4>()?);
        for (at, byte) in
            line.iter().enumerate().take(if self.outlines.is_empty() { 0 } else { LONGEST_PREFIX })
        {
            if line[at..].first_chunk() == Some(first) && line[at..].starts_with(&self.head) {
                return self.outlines.contains(&outline.hash).then(|| &line[at..]);
            }
            outline = outline.with(byte);
        }
        None
    }
}

/// A prefix without the values of its numbers, so that `192.0.2.1` and `10.0.0.77` are the same.
#[derive(Clone, Copy, Default)]
struct Outline {
    hash: u64,
    digits: u8,
}

impl Outline {
    #[inline]
    fn with(self, byte: &u8) -> Self {
        let mix = |value: u8| {
            (self.hash.rotate_left(5) ^ u64::from(value)).wrapping_mul(0x517C_C1B7_2722_0A95)
        };
        match (byte.is_ascii_digit(), self.digits) {
            // The length of a longer number can make it a date or an epoch.
            (true, digits @ 1..5) => Self { hash: self.hash, digits: digits + 1 },
            (true, digits) => Self { hash: mix(b'0'), digits: digits.saturating_add(1) },
            (false, _) => Self { hash: mix(*byte), digits: 0 },
        }
    }
}
