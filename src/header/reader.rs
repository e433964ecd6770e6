//! Reading the header of one line after another.

use std::cell::RefCell;
use std::ops::Range;

use super::meaning::{Finding, Header};
use super::pattern::PatternAttempt;
use super::{formats, json, syslog, text};
use crate::level::{Level, trace};
use crate::line::fields::{self, Fields, Tokens};
use crate::line::{HeaderCache, Indent, ansi};
use crate::time::{CachedStamp, OwnStamp, StampFinder};

/// The caches of a reader. They are handed on to the next reader on the same thread, since most
/// read only a few lines.
#[derive(Default)]
struct Memory {
    time_format: Option<String>,
    /// Whole headers that have a level.
    levels: HeaderCache<((Level, Range<usize>), bool)>,
    /// For lines without a level: their starts, up to the end of the timestamp.
    stamps: HeaderCache<OwnStamp>,
}

thread_local! {
    /// The memories that no reader on this thread is using.
    static IDLE: RefCell<Vec<Memory>> = const { RefCell::new(Vec::new()) };
}

pub(crate) struct HeaderReader<'f> {
    finder: StampFinder<'f>,
    memory: Memory,
}

impl Drop for HeaderReader<'_> {
    fn drop(&mut self) {
        let _ = IDLE.try_with(|idle| idle.borrow_mut().push(std::mem::take(&mut self.memory)));
    }
}

impl<'f> HeaderReader<'f> {
    /// Timestamps in `time_format` count as well as the usual ones.
    pub(crate) fn new(time_format: Option<&'f str>) -> Self {
        let idle = IDLE.with_borrow_mut(Vec::pop);
        let memory = idle.filter(|memory| memory.time_format.as_deref() == time_format);
        let memory = memory.unwrap_or_else(|| Memory {
            time_format: time_format.map(String::from),
            ..Memory::default()
        });
        Self { finder: StampFinder::new(time_format), memory }
    }

    /// The level of a line of `len` bytes, if its header is like a recent one. `onward` starts with
    /// the line, and may go on past its end.
    #[inline(always)]
    pub(crate) fn cached_level(&mut self, onward: &[u8], len: usize) -> Option<Level> {
        self.cached(onward, len).map(|(level, _)| level)
    }

    #[inline(always)]
    fn cached(&mut self, onward: &[u8], len: usize) -> Option<(Level, Range<usize>)> {
        let (level, is_json) = self.memory.levels.get(onward, len)?;
        (!is_json || !json::has_outranking_marker(&onward[..len])).then(|| level.clone())
    }

    /// The header of `line`, and the text that its offsets are into. If the line has colour codes,
    /// that text is built in `buffer`.
    pub(crate) fn read<'l>(
        &mut self,
        line: &'l [u8],
        buffer: &'l mut Vec<u8>,
    ) -> (Header, &'l [u8]) {
        let line = ansi::without_colours(line, buffer);
        (self.read_plain(line, true), line)
    }

    /// Where the level is in a `line` that has no colour codes.
    #[inline]
    pub(crate) fn level_span(&mut self, line: &[u8]) -> Option<Range<usize>> {
        match self.cached(line, line.len()) {
            Some((_, span)) => Some(span),
            None => Some(self.read_plain(line, true).level?.1),
        }
    }

    /// The prefix of syslog that `line` has, and where the time is in that.
    pub(crate) fn syslog_prefix(
        &mut self,
        line: &[u8],
    ) -> Option<(syslog::SyslogPrefix, Range<usize>)> {
        let time = self.own_stamp(line)?.span;
        Some((syslog::prefix(line, Some(time.clone()))?, time))
    }

    fn read_plain(&mut self, line: &[u8], may_be_carried: bool) -> Header {
        if line.is_empty() || Indent::of(line) == Indent::Indented || trace::is_crash(line) {
            return Header::default();
        }
        if let Some(level) = self.cached(line, line.len()) {
            return Header { level: Some(level), ..Header::default() };
        }
        if let Some(object) = Fields::json(line, 0) {
            return match json::find(line, object) {
                Some(finding) => self.remember(line, finding, None),
                None => Header { has_time: self.finder.find(line).is_some(), ..Header::default() },
            };
        }
        let stamp = self.own_stamp(line);
        let span = stamp.as_ref().map(|stamp| stamp.span.clone());
        if may_be_carried && let Some(prefix) = syslog::prefix(line, span.clone()) {
            return self.read_carried(line, prefix);
        }
        let finding = match &stamp {
            Some(stamp) if stamp.is_of_request => of_access_log(line, &stamp.span),
            _ => None,
        };
        match finding.or_else(|| by_table_or_rule(line, span.clone())) {
            Some(finding) if finding.level.is_some() => self.remember(line, finding, stamp),
            finding => Header {
                has_time: span.is_some(),
                message: span.map_or(0, |span| message_after(line, span.end)),
                link: finding.unwrap_or_default().link,
                ..Header::default()
            },
        }
    }

    fn read_carried(&mut self, line: &[u8], prefix: syslog::SyslogPrefix) -> Header {
        let own = self.read_plain(&line[prefix.len..], false);
        let shifted = |(level, span): (Level, Range<usize>)| {
            (level, prefix.len + span.start..prefix.len + span.end)
        };
        Header {
            prefix_len: prefix.len,
            has_time: true,
            level: own.level.map(shifted),
            carrier_level: prefix.level,
            message: prefix.len + own.message,
            link: own.link,
        }
    }

    fn own_stamp(&mut self, line: &[u8]) -> Option<OwnStamp> {
        // No two requests have the same client, so their headers are cached without it.
        let skipped = fields::client_address_len(line);
        let rest = &line[skipped..];
        let stamp = match self.memory.stamps.get(rest, rest.len()) {
            Some(stamp) if stamp.cached.as_ref().is_some_and(|it| it.ends_alike(rest)) => {
                stamp.clone()
            }
            _ => {
                let stamp = self.finder.find(rest)?;
                if let Some(cached) = &stamp.cached {
                    let highest_digit = |at| cached.highest_digit(rest, at);
                    let header = &rest[..cached.header_len];
                    self.memory.stamps.insert(header, highest_digit, stamp.clone());
                }
                stamp
            }
        };
        Some(OwnStamp {
            span: skipped + stamp.span.start..skipped + stamp.span.end,
            cached: stamp.cached.filter(|_| skipped == 0),
            ..stamp
        })
    }

    /// Caches a finding that has a level, if it can, and returns its header.
    fn remember(&mut self, line: &[u8], finding: Finding, stamp: Option<OwnStamp>) -> Header {
        let cached: Option<&CachedStamp> = stamp.as_ref().and_then(|it| it.cached.as_ref());
        if let (Some((level, span)), Some(len)) = (&finding.level, finding.evidence_len)
            && cached.is_some() == stamp.is_some()
            && let Some(header) = line.get(..len.max(cached.map_or(0, |it| it.header_len)))
        {
            let highest_digit = |at| match cached {
                _ if span.contains(&at) => None,
                Some(stamp) => stamp.highest_digit(line, at),
                None => Some(9),
            };
            self.memory.levels.insert(
                header,
                highest_digit,
                ((*level, span.clone()), finding.is_json),
            );
        }
        Header { level: finding.level, ..Header::default() }
    }
}

/// The level of a line in an access log. The user's name before the time may be any word, so only
/// the status counts, unless a logger has put a level before the whole line.
fn of_access_log(line: &[u8], stamp: &Range<usize>) -> Option<Finding> {
    let first = Tokens::new(line).next().filter(|_| !line[0].is_ascii_digit());
    let own = first.and_then(|first| text::find(&line[..first.span.end], None));
    let own = own.map(|finding| Finding { evidence_len: None, ..finding });
    own.or_else(|| text::of_access_log(line, stamp.end))
}

fn by_table_or_rule(line: &[u8], stamp: Option<Range<usize>>) -> Option<Finding> {
    let mut attempt = PatternAttempt::new(line, stamp.clone());
    let finding = formats::find(line, &mut attempt).or_else(|| text::find(line, stamp))?;
    let evidence_len = finding.evidence_len.map(|len| len.max(attempt.evidence_len));
    Some(Finding { evidence_len, ..finding })
}

/// Where the message starts behind a timestamp, and behind the punctuation and one space after it.
fn message_after(line: &[u8], stamp_end: usize) -> usize {
    let punctuation = line[stamp_end..].iter().take_while(|byte| b"]):".contains(byte)).count();
    let end = stamp_end + punctuation;
    match line[end..] {
        [b' ', b'|' | b'-', b' ', ..] => end + 3,
        [b' ' | b'|', ..] => end + 1,
        _ => end,
    }
}
