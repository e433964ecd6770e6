//! The places in which a clock has seen timestamps of the current hour.
//!
//! Each has been parsed in full and found to be certain, so a line that fits one need not be parsed
//! again.

use memchr::memmem::Finder;

use super::cached::CachedStamp;
use super::instant::Nanos;
use super::lexer::StampToken;
use super::scan::StampInLine;
use crate::line::{HeaderCache, Padded, fields};

#[derive(Clone, Default)]
pub(super) struct ThisHour {
    cache: HeaderCache<CachedStamp>,
    /// `None` for epochs, which need no calendar.
    pub(super) start: Option<Nanos>,
    /// The key of the time in JSON, with its quotes and colon.
    json_key: Option<Box<Finder<'static>>>,
}

impl ThisHour {
    /// Takes note of a timestamp that was certain. Its hour began at `start`, whatever came before it.
    pub(super) fn remember(
        &mut self,
        line: &[u8],
        in_line: &StampInLine<'_>,
        token: &StampToken,
        start: Option<Nanos>,
    ) {
        let Some(offset) = in_line.offset else { return };
        if std::mem::replace(&mut self.start, start) != start {
            self.cache.clear();
        }
        if let Some(key) = in_line.key.filter(|key| key.depth == 1 && line[0] == b'{') {
            let quoted = || Finder::new(&[b"\"", key.name, b"\":"].concat()).into_owned();
            self.json_key.get_or_insert_with(|| Box::new(quoted()));
        }
        let skipped = self.varying_len(line);
        let line = &line[skipped..];
        if let Some(first_start) = in_line.start.checked_sub(skipped)
            && let Some(stamp) = CachedStamp::of(line, first_start, offset - skipped, token)
        {
            let highest_digit = |at| stamp.highest_digit(line, at);
            self.cache.insert(line, stamp.header_len, highest_digit, stamp.clone());
        }
    }

    /// Empties the cache, so that the next line is parsed in full.
    pub(super) fn forget(&mut self) {
        self.cache.clear();
    }

    /// The timestamp of `line`, if that is in a known place, and the line from its header on.
    #[inline(always)]
    pub(super) fn find<'l>(&mut self, line: Padded<'l>) -> Option<(&CachedStamp, &'l [u8])> {
        let line = line.skip(self.varying_len(&line));
        let stamp = self.cache.get(line)?;
        stamp.ends_alike(&line).then_some((stamp, line.text()))
    }

    /// The time of such a line.
    #[inline(always)]
    pub(super) fn time_of(&mut self, line: Padded<'_>) -> Option<Nanos> {
        let start = self.start.unwrap_or(0);
        let (stamp, header) = self.find(line)?;
        stamp.time_of(header, start)
    }

    /// The length of what comes before the header and is never the same twice: the fields of JSON
    /// before its time, or the client's address in an access log.
    #[inline(always)]
    fn varying_len(&self, line: &[u8]) -> usize {
        match line {
            [b'{', ..] => self.json_key_in(line).unwrap_or(0),
            _ => fields::client_address_len(line),
        }
    }

    fn json_key_in(&self, line: &[u8]) -> Option<usize> {
        let at = self.json_key.as_ref()?.find(line)?;
        // Behind a brace, it could be the key of an inner object.
        memchr::memchr(b'{', &line[1..at]).is_none().then_some(at)
    }
}
