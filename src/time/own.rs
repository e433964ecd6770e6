//! The timestamp that a line has in its header, judged by that line alone.
//!
//! This is what starts a record under `--multiline`. The clock asks the same question, so such a line
//! always gets that time.
//!
//! A timestamp that is pasted from a log into `--since` or `--until` is read by itself too.

use std::ops::Range;

use super::cached::CachedStamp;
use super::keys::Rank;
use super::lexer;
use super::lexer::{Lexer, StampToken};
use super::lookalike;
use super::scan::{StampInLine, StampScanner};
use super::stamp::{Minute, Shape, Stamp};
use crate::line::{HeaderCache, Padded, fields};

/// No timestamp of a header comes after more plain words than this.
const MOST_WORDS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OwnStamp {
    /// It is empty if the timestamp cannot be read.
    pub(crate) span: Range<usize>,
    /// Whether it stands in an access log's brackets.
    pub(crate) is_of_request: bool,
}

/// Where recent lines had their first timestamp. It is `None` for one that is in the message:
/// an epoch, or a date after a word such as `at`.
pub(crate) type StampCache = HeaderCache<(Option<OwnStamp>, CachedStamp)>;

pub(crate) struct StampFinder<'f> {
    custom: Option<StampScanner<'f>>,
    usual: StampScanner<'f>,
}

impl<'f> StampFinder<'f> {
    pub(crate) fn new(custom_format: Option<&'f str>) -> Self {
        let scanner = |format| {
            let mut scanner = StampScanner::new(format);
            scanner.shortcuts.most_words = MOST_WORDS;
            scanner
        };
        Self { custom: custom_format.map(|format| scanner(Some(format))), usual: scanner(None) }
    }

    /// The timestamp in the header of `line`.
    #[inline(always)]
    pub(crate) fn find(&self, line: Padded<'_>, cache: &mut StampCache) -> Option<OwnStamp> {
        // No two requests have the same client, so their headers are cached without it.
        let skipped = fields::client_address_len(&line);
        let line = line.skip(skipped);
        let has_no_time =
            |text| self.custom.is_none() && lookalike::first_like_a_time(text).is_none();
        let stamp = match cache.get(line) {
            Some((Some(stamp), cached)) if cached.ends_alike(&line) => stamp.clone(),
            // A date soon after the epoch could outrank it.
            Some((None, cached)) if has_no_time(line.skip(cached.header_len.min(line.len()))) => {
                return None;
            }
            None if !line.starts_with(b"[") && has_no_time(line) => return None,
            _ => self.search(&line, cache)?,
        };
        Some(OwnStamp { span: skipped + stamp.span.start..skipped + stamp.span.end, ..stamp })
    }

    fn search(&self, line: &[u8], cache: &mut StampCache) -> Option<OwnStamp> {
        let own = |in_line: StampInLine<'_>| {
            let (span, is_of_request) = (in_line.start..in_line.end, in_line.prefix.is_of_request);
            in_line.is_in_header(line).then_some(OwnStamp { span, is_of_request })
        };
        if let Some(custom) = &self.custom {
            return custom.scan(line).and_then(own).or_else(|| own(self.usual.scan(line)?));
        }
        let in_line = match fields::uptime_len(line) {
            0 => self.usual.scan(line)?,
            len => self.usual.at_start_of_message(line, len)?,
        };
        let stamp = own(in_line);
        let Some((offset, token)) = in_line.offset.zip(in_line.token) else { return stamp };
        let stands_alone = match (&stamp, in_line.key) {
            (None, Some(_)) => false,
            (None, None) => token.shape == Shape::Epoch || in_line.prefix.ends_in_preposition,
            (_, Some(key)) if key.rank != Rank::Own || key.depth > 1 => false,
            _ => in_line.prefix.is_terse(),
        };
        if stands_alone
            && let Some(mut cached) = CachedStamp::of(line, in_line.start, offset, &token)
        {
            if line.get(offset + token.len) == Some(&b']') {
                // A request's quote comes just behind the bracket.
                cached.header_len = offset + token.len + 3;
            }
            let highest_digit = |at| cached.highest_digit_of_any_hour(line, at);
            cache.insert(line, cached.header_len, highest_digit, (stamp.clone(), cached.clone()));
        }
        stamp
    }
}

/// Returns true if `text` is one timestamp or date and nothing else, but for brackets or quotes
/// around it.
pub(crate) fn is_timestamp(text: &str, custom_format: Option<&str>) -> bool {
    read(text, custom_format).is_some()
}

pub(super) fn read(text: &str, custom_format: Option<&str>) -> Option<StampToken> {
    let bare = text.trim_matches(|c: char| c.is_whitespace() || "[]<>\"',:".contains(c));
    let whole = |text: &str, custom_format| {
        Lexer { custom_format }.read(text.as_bytes()).filter(|it| it.len == text.len())
    };
    let date = || {
        let (days, shape, len) =
            lexer::date_alone(bare.as_bytes()).filter(|it| it.2 == bare.len())?;
        let stamp = Stamp::Civil { minute: Minute { days, ..Minute::default() }, nanos: 0 };
        Some(StampToken { stamp, shape, len, head: None })
    };
    whole(text, custom_format)
        .or_else(|| whole(bare, custom_format))
        .or_else(|| whole(bare, None))
        .or_else(date)
}
