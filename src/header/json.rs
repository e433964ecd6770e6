//! The level of a line of JSON, which is the value of one of its fields.
//!
//! The logger's own key must beat a user's. So a [format](super::formats) that has a key of its own
//! comes first, then the outermost field with a level's name, and last an access log's status.

use smallvec::SmallVec;

use super::formats::{FORMATS, LineShape};
use super::meaning::Finding;
use crate::level::{self, Level, Scale};
use crate::line::fields::{Field, Fields, Value};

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
    let (mut best, mut status, mut has_request) = (None, None, false);
    let (mut evidence_len, mut parent_is_level, mut deepest) = (None, false, u8::MAX);
    for field in fields {
        // Loguru writes `"level": {"icon": …, "name": "INFO"}`.
        let is_level_name = parent_is_level && field.key == b"name";
        let key = if is_level_name { Some(LevelKey::Level) } else { LevelKey::named(field.key) };
        has_request |= key == Some(LevelKey::Request);
        if field.value == Value::Object {
            parent_is_level = key == Some(LevelKey::Level);
            continue;
        }
        if field.depth == 1 && !outermost.spilled() {
            outermost.push(field);
        }
        let (Some(key), text) = (key, field.text(line)) else { continue };
        if key == LevelKey::Level
            && let Some((level, span)) =
                of_own_format(line, &outermost).filter(|it| it.1 == field.span())
        {
            return Some(Finding::of(level, span, field.span().end + 1));
        }
        if key == LevelKey::Status {
            let level = level::of_number(Scale::Http, text);
            status = status.or(level.map(|level| (level, field.span())));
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
        let rank = (field.depth, is_number, key, !field.key.eq_ignore_ascii_case(b"level"));
        if best.as_ref().is_none_or(|(best_rank, _)| rank < *best_rank) {
            best = Some((rank, (level, field.span())));
        }
        evidence_len = decisive_len(line, &field, rank == (1, false, LevelKey::Level, false));
        if evidence_len.is_some() {
            break;
        }
    }
    best.take_if(|((depth, ..), _)| *depth > deepest);
    let by_key = match (best, status.filter(|_| has_request)) {
        (Some(((1, ..), found)), _) | (_, Some(found)) | (Some((_, found)), None) => Some(found),
        (None, None) => None,
    };
    let level = of_own_format(line, &outermost).or(by_key)?;
    Some(Finding { level: Some(level), evidence_len, ..Finding::default() })
}

/// If no later field could outrank `field`, returns how many bytes of the line prove that, for the
/// cache.
fn decisive_len(line: &[u8], field: &Field<'_>, has_best_rank: bool) -> Option<usize> {
    // Pino starts each line with `{"level":30,"time":`.
    const AFTER_PINOS_LEVEL: &[u8] = b",\"time\":";
    let span = field.span();
    if &line[..span.start] == b"{\"level\":" && line[span.end..].starts_with(AFTER_PINOS_LEVEL) {
        return Some(span.end + AFTER_PINOS_LEVEL.len());
    }
    has_best_rank.then_some(span.end + 1)
}

fn of_own_format(line: &[u8], fields: &[Field<'_>]) -> Option<(Level, std::ops::Range<usize>)> {
    let field = |key: &str| fields.iter().find(|field| field.key == key.as_bytes());
    for format in FORMATS.iter().rev() {
        let LineShape::Json { marker, key, default } = format.shape else { break };
        if field(marker).is_none() {
            continue;
        }
        let found = match field(key) {
            Some(field) => format.code.level_of(field.text(line)).map(|it| (it, field.span())),
            None => default.map(|level| (level, 0..0)),
        };
        if found.is_some() {
            return found;
        }
    }
    None
}
