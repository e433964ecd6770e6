//! The level of a line of JSON, which is the value of one of its fields.
//!
//! The logger's own key must beat a user's. So a [format](super::formats) that has a key of its own
//! comes first, then the outermost field with a level's name, and last an access log's status. Of
//! fields that rank alike the worst wins, so that their order makes no difference.

use std::cmp::Reverse;
use std::ops::Range;

use smallvec::SmallVec;

use super::formats::{JSON_FORMATS, LineShape};
use super::meaning::Finding;
use crate::level::{self, Level, Scale};
use crate::line::Padded;
use crate::line::fields::{Field, Fields, Value};

/// The markers of the formats in which a field called `level` is not the level.
const OUTRANKING_MARKERS: [&[u8]; 3] = [b"\"@t\"", b"\"DownstreamStatus\"", b"\"PRIORITY\""];

/// What a key says about its value. Of two at the same depth, the earlier variant wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LevelKey {
    Level,
    Severity,
    /// It holds a number of this scale.
    PythonNumber,
    TelemetryNumber,
    /// It holds the status of a request, if another field shows that there is one.
    Status,
    Request,
}

impl LevelKey {
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        let (mut letters, mut len) = ([0; 20], 0);
        for byte in name.iter().filter(|byte| !matches!(byte, b'@' | b'_' | b'.' | b'-')) {
            *letters.get_mut(len)? = byte.to_ascii_lowercase();
            len += 1;
        }
        Some(match &letters[..len] {
            // Graylog marks a user's fields with an underscore.
            b"level" if name[0] == b'_' => Self::Severity,
            b"level" | b"lvl" | b"loglevel" | b"levelname" | b"levelstr" => Self::Level,
            b"l" if name == b"@l" || name == b"L" => Self::Level,
            b"severity" | b"severitytext" | b"sev" | b"errorseverity" | b"severitylevel" => {
                Self::Severity
            }
            b"levelno" | b"levelnumber" => Self::PythonNumber,
            b"severitynumber" => Self::TelemetryNumber,
            b"status"
            | b"statuscode"
            | b"responsecode"
            | b"response"
            | b"responsestatus"
            | b"httpstatus"
            | b"scstatus"
            | b"edgeresponsestatus" => Self::Status,
            b"request"
            | b"method"
            | b"requestmethod"
            | b"httpmethod"
            | b"verb"
            | b"uri"
            | b"requesturi"
            | b"requesturl"
            | b"url"
            | b"csmethod"
            | b"clientrequestmethod" => Self::Request,
            _ => return None,
        })
    }

    /// The level that `text` is under this key, as a word or as a number.
    pub(super) fn level_of(self, text: &[u8]) -> Option<Level> {
        let scale = match (self, text.len()) {
            (Self::Level, 3) => Scale::Monolog,
            (Self::Level, _) => Scale::Node,
            (Self::Severity, 3) => Scale::Cloud,
            (Self::Severity, _) => Scale::Syslog,
            (Self::PythonNumber, _) => Scale::Python,
            (Self::TelemetryNumber, _) => Scale::OpenTelemetry,
            (Self::Status | Self::Request, _) => return None,
        };
        level::of_value(text).or_else(|| level::of_number(scale, text))
    }
}

/// The level of the JSON object that `text` starts with, which may be spread over lines.
pub(crate) fn level_of_object(text: &[u8]) -> Option<Level> {
    Some(find(text, Fields::json(text, 0)?)?.level?.0)
}

pub(super) fn find(line: &[u8], fields: Fields<'_>) -> Option<Finding> {
    let mut outermost = SmallVec::<[Field<'_>; 16]>::new();
    let (mut best, mut status, mut has_request) = (None, None::<(Level, Range<usize>)>, false);
    let (mut parent_is_level, mut deepest) = (false, u8::MAX);
    let may_stop_early = !has_outranking_marker(line.into());
    for field in fields {
        // Loguru writes `"level": {"icon": …, "name": "INFO"}`.
        let is_level_name = parent_is_level && field.key == b"name";
        let key = if is_level_name { Some(LevelKey::Level) } else { LevelKey::named(field.key) };
        has_request |= key == Some(LevelKey::Request);
        if field.value == Value::Object {
            parent_is_level = key == Some(LevelKey::Level);
            continue;
        }
        if field.depth == 1 {
            outermost.push(field);
            if may_stop_early
                && matches!(field.key, b"level" | b"hostname")
                && let Some((level, span)) = of_own_format(line, &outermost, true)
            {
                let evidence_len = field.offset.max(span.end + 1);
                return Some(Finding { is_json: true, ..Finding::of(level, span, evidence_len) });
            }
        }
        let (Some(key), text) = (key, field.text(line)) else { continue };
        if key == LevelKey::Status
            && let Some(level) = level::of_number(Scale::Http, text)
            && status.as_ref().is_none_or(|(worst, _)| level > *worst)
        {
            status = Some((level, field.span()));
        }
        let Some(level) = key.level_of(text) else {
            // The logger's level key is here, though its value is unknown. Any `level` that is
            // nested deeper is then the user's data.
            if key == LevelKey::Level {
                deepest = deepest.min(field.depth);
            }
            continue;
        };
        // Inside the data that a record carries, a `level` with a number could be anything.
        let is_number = text[0].is_ascii_digit();
        if is_number && field.depth > 1 && key <= LevelKey::Severity {
            continue;
        }
        // A word is surer than a number, whose scale has to be guessed.
        let is_other_name = !field.key.eq_ignore_ascii_case(b"level");
        let rank = (field.depth, is_number, key, is_other_name, Reverse(level));
        if best.as_ref().is_none_or(|(best_rank, _)| rank < *best_rank) {
            best = Some((rank, (level, field.span())));
        }
    }
    best.take_if(|((depth, ..), _)| *depth > deepest);
    let by_key = match (best, status.filter(|_| has_request)) {
        (Some(((1, ..), found)), _) | (_, Some(found)) | (Some((_, found)), None) => Some(found),
        (None, None) => None,
    };
    let (level, span) = of_own_format(line, &outermost, false).or(by_key)?;
    Some(Finding::of_whole_line(level, span))
}

/// Returns true if `text` may have a field that outranks one called `level`.
#[inline]
pub(super) fn has_outranking_marker(text: Padded<'_>) -> bool {
    let found = text.find_in_windows(1, |start, window| {
        let initials = window.bits(|byte| (byte == b'@') | (byte == b'D') | (byte == b'P'));
        if initials == 0 {
            return None;
        }
        let mut keys = window.bits(|byte| byte == b'"') & initials >> 1;
        while keys != 0 {
            let rest = &text[start + keys.trailing_zeros() as usize..];
            if OUTRANKING_MARKERS.iter().any(|marker| rest.starts_with(marker)) {
                return Some(());
            }
            keys &= keys - 1;
        }
        None
    });
    found.is_some()
}

/// What the first row of the table says that fits `fields`. If more of them are `to_come`, it tries
/// only the rows that no further field but an outranking one could beat.
fn of_own_format(
    line: &[u8],
    fields: &[Field<'_>],
    to_come: bool,
) -> Option<(Level, Range<usize>)> {
    let field = |key: &str| fields.iter().find(|field| field.key == key.as_bytes());
    for format in JSON_FORMATS {
        let LineShape::Json { marker, key, default } = format.shape else { continue };
        let found = field(marker).and_then(|_| match field(key) {
            Some(field) => format.code.level_of(field.text(line)).map(|it| (it, field.span())),
            None => default.map(|level| (level, 0..0)),
        });
        if found.is_some() || (to_come && marker == "level") {
            return found;
        }
    }
    None
}
