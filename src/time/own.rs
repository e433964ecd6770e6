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
use super::scan::StampScanner;
use super::stamp::{Minute, Stamp};

/// No timestamp of a header comes after more plain words than this.
const MOST_WORDS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct OwnStamp {
    /// It is empty if the timestamp cannot be read.
    pub(crate) span: Range<usize>,
    /// Whether it stands in an access log's brackets.
    pub(crate) is_of_request: bool,
    /// `None` if the rest of the line had a say in finding it.
    pub(crate) cached: Option<CachedStamp>,
}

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

    pub(crate) fn find(&self, line: &[u8]) -> Option<OwnStamp> {
        let mut scanners = self.custom.iter().chain([&self.usual]);
        let sighting = scanners.find_map(|it| it.scan(line).filter(|it| it.is_in_header(line)))?;
        let is_of_request = sighting.prefix.is_of_request;
        let stands_alone = self.custom.is_none()
            && sighting.key.is_none_or(|key| key.rank == Rank::Own && key.depth == 1)
            && sighting.prefix.is_terse();
        let cached = sighting.offset.zip(sighting.token).filter(|_| stands_alone);
        let mut cached = cached.and_then(|(offset, token)| CachedStamp::of(line, offset, &token));
        if let Some(cached) = &mut cached
            && line[cached.span.end] == b']'
        {
            // A request's quote comes just behind the bracket.
            cached.header_len = line.len().min(cached.span.end + 3);
        }
        Some(OwnStamp { span: sighting.start..sighting.end, is_of_request, cached })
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
