//! Reading the header of one line after another.

use std::cell::RefCell;
use std::ops::Range;

use super::meaning::{Finding, Header};
use super::pattern::PatternAttempt;
use super::{formats, json, syslog, text};
use crate::level::{self, Level, trace};
use crate::line::fields::{self, Fields, Tokens};
use crate::line::{HeaderCache, Indent, Padded, Span, ansi};
use crate::time::{CachedStamp, OwnStamp, StampCache, StampFinder};

/// The caches of a reader. They are handed on to the next reader on the same thread, since most
/// read only a few lines.
#[derive(Default)]
struct Memory {
    time_format: Option<String>,
    headers: HeaderCache<CachedHeader>,
    /// For the lines whose headers cannot be cached: their starts, up to the end of the timestamp.
    stamps: StampCache,
    /// The prefixes of syslog, each with where its time is.
    prefixes: HeaderCache<(syslog::SyslogPrefix, Range<usize>)>,
}

struct CachedHeader {
    header: Header,
    /// What the rest of a line must lack, if the header is to be its own.
    proviso: Proviso,
}

#[derive(Clone, Copy)]
enum Proviso {
    None,
    /// A field of JSON that outranks the one with the level.
    NoOutrankingField,
    /// A level of PostgreSQL's.
    NoLaterLevel,
    /// That, or a timestamp.
    NoLaterHeader,
}

thread_local! {
    /// The memories that no reader on this thread is using.
    static IDLE: RefCell<Vec<Memory>> = const { RefCell::new(Vec::new()) };
}

pub(crate) struct HeaderReader<'f> {
    finder: StampFinder<'f>,
    /// Whether the last header had a level. A log with none would otherwise look up each line twice.
    expects_level: bool,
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
        Self { finder: StampFinder::new(time_format), expects_level: true, memory }
    }

    /// The level of `line` and where that is, if its header is like a recent one and that is quick to tell.
    #[inline(always)]
    pub(crate) fn cached_level(&mut self, line: Padded<'_>) -> Option<(Level, Span)> {
        if self.expects_level { self.cached(line, true)?.level } else { None }
    }

    /// The header of `line`, and the text that its offsets are into. If the line has colour codes,
    /// that text is built in `buffer`.
    #[inline(always)]
    pub(crate) fn read<'l>(
        &mut self,
        line: Padded<'l>,
        buffer: &'l mut Vec<u8>,
    ) -> (Header, Padded<'l>) {
        let line = ansi::without_colours(line, buffer);
        (self.read_plain(line, true), line)
    }

    /// The header of a `line` whose escapes have been undone.
    #[inline(always)]
    pub(crate) fn read_unescaped(&mut self, line: Padded<'_>) -> Header {
        self.read_plain(line, true)
    }

    /// The prefix of syslog that `line` has, and where the time is in that.
    #[inline(always)]
    pub(crate) fn syslog_prefix(
        &mut self,
        line: Padded<'_>,
    ) -> Option<(syslog::SyslogPrefix, Range<usize>)> {
        match self.memory.prefixes.get(line) {
            Some(found) => Some(found.clone()),
            None => self.parse_syslog_prefix(line),
        }
    }

    #[inline(never)]
    fn parse_syslog_prefix(
        &mut self,
        line: Padded<'_>,
    ) -> Option<(syslog::SyslogPrefix, Range<usize>)> {
        let time = match fields::uptime_len(&line) {
            0 => self.own_stamp(line)?.span,
            len => 0..line[..len].trim_ascii_end().len(),
        };
        let prefix = syslog::prefix(&line, Some(time.clone()))?;
        if prefix.source.is_some()
            && let Some(stamp) = cached_stamp(&mut self.memory.stamps, &line, &time)
        {
            // A prefix could go on in a longer line, and that of RFC 5424 with a second space.
            let may_go_on = prefix.len == line.len() || time.start > 0;
            let len = stamp.header_len.max(prefix.len + usize::from(may_go_on));
            let highest_digit = |at| {
                stamp
                    .highest_digit_of_any_hour(&line, at)
                    .filter(|_| !may_step_a_level(&line[..at]))
            };
            self.memory.prefixes.insert(&line, len, highest_digit, (prefix.clone(), time.clone()));
        }
        Some((prefix, time))
    }

    #[inline(always)]
    fn read_plain(&mut self, line: Padded<'_>, may_be_carried: bool) -> Header {
        if line.is_empty() || Indent::of(&line) == Indent::Indented || trace::is_crash(&line) {
            return Header::default();
        }
        let header = match self.cached(line, false) {
            Some(header) => *header,
            None => self.parse(line, may_be_carried),
        };
        self.expects_level = header.level.is_some();
        header
    }

    /// The header of `line`, if that is like a recent one. Unless it has a level, that takes longer
    /// to tell, so a caller who `needs_level` does not get it.
    #[inline(always)]
    fn cached(&mut self, line: Padded<'_>, needs_level: bool) -> Option<&Header> {
        let CachedHeader { header, proviso } = self.memory.headers.get(line)?;
        let fits = match proviso {
            Proviso::None => true,
            Proviso::NoOutrankingField => !json::has_outranking_marker(line),
            _ if needs_level || text::may_be_postgresql(line) => false,
            Proviso::NoLaterLevel => true,
            Proviso::NoLaterHeader => self.finder.find(line, &mut self.memory.stamps).is_none(),
        };
        fits.then_some(header)
    }

    #[inline(never)]
    fn parse(&mut self, padded: Padded<'_>, may_be_carried: bool) -> Header {
        let line = padded.text();
        if let Some(object) = Fields::json(line, 0) {
            let Some(finding) = json::find(line, object) else {
                return Header { has_time: self.own_stamp(padded).is_some(), ..Header::default() };
            };
            return self.remember(line, finding, None);
        }
        let stamp = self.own_stamp(padded);
        let span = stamp.as_ref().map(|stamp| stamp.span.clone());
        if let Some(prefix) = syslog::prefix(line, span.clone()) {
            if may_be_carried {
                return self.read_carried(padded, prefix);
            }
            // The cache must not answer for a line that is read with its prefix.
            return Header::of(line, by_table_or_rule(line, span.clone()), span);
        }
        let finding = match &stamp {
            Some(stamp) if stamp.is_of_request => of_access_log(line, &stamp.span),
            _ => None,
        };
        let mut finding = finding.unwrap_or_else(|| by_table_or_rule(line, span.clone()));
        if stamp.is_some_and(|stamp| stamp.is_of_request) {
            finding.evidence_len = None;
        }
        self.remember(line, finding, span)
    }

    fn read_carried(&mut self, line: Padded<'_>, prefix: syslog::SyslogPrefix) -> Header {
        let own = self.read_plain(line.skip(prefix.len), false);
        let shifted = |(level, span): (Level, Span)| {
            let Range { start, end } = span.into();
            (level, Span::from(prefix.len + start..prefix.len + end))
        };
        Header {
            prefix_len: prefix.len,
            has_time: true,
            level: own.level.map(shifted),
            carrier_level: prefix.level.map(|(level, span)| (level, span.into())),
            message: prefix.len + own.message,
            link: own.link,
        }
    }

    #[inline]
    fn own_stamp(&mut self, line: Padded<'_>) -> Option<OwnStamp> {
        self.finder.find(line, &mut self.memory.stamps)
    }

    /// Returns the header of a line whose timestamp is at `stamp`, and caches that if it can.
    fn remember(&mut self, line: &[u8], finding: Finding, stamp: Option<Range<usize>>) -> Header {
        let (evidence_len, is_json) = (finding.evidence_len, finding.is_json);
        let header = Header::of(line, finding, stamp.clone());
        let Some(mut len) = evidence_len else { return header };
        let mut cached = None;
        if let Some(stamp) = &stamp {
            cached = cached_stamp(&mut self.memory.stamps, line, stamp);
            let Some(cached) = cached else { return header };
            len = len.max(cached.header_len);
        }
        let proviso = match &header.level {
            Some(_) if is_json => Proviso::NoOutrankingField,
            Some(_) => Proviso::None,
            None if let Some(stamp) = stamp => {
                len = len.max(syslog::evidence_len(line, stamp));
                Proviso::NoLaterLevel
            }
            None => Proviso::NoLaterHeader,
        };
        let highest_digit = |at| match cached {
            _ if header.level.is_some_and(|(_, span)| Range::from(span).contains(&at)) => None,
            _ if may_step_a_level(&line[..at]) => None,
            Some(stamp) => stamp.highest_digit_of_any_hour(line, at),
            None => Some(9),
        };
        self.memory.headers.insert(line, len, highest_digit, CachedHeader { header, proviso });
        header
    }
}

/// What `stamps` has of the timestamp at `span` of `line`, if that could be cached.
fn cached_stamp<'c>(
    stamps: &'c mut StampCache,
    line: &[u8],
    span: &Range<usize>,
) -> Option<&'c CachedStamp> {
    let (own, cached) = stamps.get(line.into())?;
    own.as_ref().is_some_and(|own| own.span == *span).then_some(cached)
}

/// Returns true if a digit after `before` decides whether a word is a level, as in `WARN2`, or is in
/// syslog's priority.
fn may_step_a_level(before: &[u8]) -> bool {
    let name = match before {
        [b'<'] | [b'<', _] | [b'<', _, _] => return true,
        [name @ .., b'+' | b'-'] | name => name,
    };
    let len = name.iter().rev().take_while(|byte| byte.is_ascii_alphabetic()).count();
    len > 0 && level::is_level(&name[name.len() - len..])
}

/// The level of a line in an access log. The user's name before the time may be any word, so only
/// the status counts, unless a logger has put a level before the whole line.
fn of_access_log(line: &[u8], stamp: &Range<usize>) -> Option<Finding> {
    let first = Tokens::new(line).next().filter(|_| !line[0].is_ascii_digit());
    let own = first.map(|first| text::find(&line[..first.span.end], None));
    own.filter(|own| own.level.is_some()).or_else(|| text::of_access_log(line, stamp.end))
}

fn by_table_or_rule(line: &[u8], stamp: Option<Range<usize>>) -> Finding {
    let mut attempt = PatternAttempt::new(line, stamp.clone());
    let finding = formats::find(line, &mut attempt).unwrap_or_else(|| text::find(line, stamp));
    let evidence_len = finding.evidence_len.map(|len| len.max(attempt.evidence_len));
    Finding { evidence_len: evidence_len.filter(|len| *len < usize::MAX), ..finding }
}
