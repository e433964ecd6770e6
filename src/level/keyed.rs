//! The level of a line of JSON or logfmt, which is the value of one of its fields.

use super::found::Header;
use super::spelling::{self, Level, Scale};
use crate::line::fields::{Field, Fields, Value};

/// What a key says about its value. Of two at the same depth, the earlier variant wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    /// It holds the level, as a word or a number.
    Level,
    Severity,
    /// It holds a number of this scale, or else something other than a level.
    PythonNumber,
    TelemetryNumber,
    SyslogPriority,
}

fn key_named(name: &[u8]) -> Option<Key> {
    let (mut letters, mut len) = ([0; 20], 0);
    for byte in name.iter().filter(|byte| !b"@_.-".contains(byte)) {
        *letters.get_mut(len)? = byte.to_ascii_lowercase();
        len += 1;
    }
    Some(match &letters[..len] {
        b"level" | b"lvl" | b"loglevel" | b"levelname" | b"levelstr" => Key::Level,
        b"l" if name == b"@l" || name == b"L" => Key::Level,
        b"severity" | b"severitytext" | b"sev" | b"errorseverity" => Key::Severity,
        b"levelno" | b"levelnumber" => Key::PythonNumber,
        b"severitynumber" => Key::TelemetryNumber,
        b"priority" if name == b"PRIORITY" => Key::SyslogPriority,
        _ => return None,
    })
}

/// The level that one field of logfmt gives, if it is a level's.
pub(super) fn of_logfmt(line: &[u8], field: &Field<'_>) -> Option<Header> {
    let text = field.text(line);
    // Heroku writes `at=error`.
    let is_at_level = field.key == b"at" && spelling::is_level(text);
    let key = if is_at_level { Key::Level } else { key_named(field.key)? };
    let level = spelling::of_value(text).or_else(|| numbered(key, text, &Clues::default()))?;
    Some(Header::of(level, field.span(), field.span().end + 1))
}

/// The other fields that tell which logger wrote a line.
#[derive(Default)]
struct Clues<'a> {
    /// Graylog's format numbers its levels as syslog does.
    is_gelf: bool,
    /// Serilog's compact format leaves out the level `info`.
    is_clef: bool,
    is_mongodb: bool,
    has_request: bool,
    status: Option<Field<'a>>,
}

impl<'a> Clues<'a> {
    fn note(&mut self, field: Field<'a>) {
        match (field.key, field.depth) {
            (b"short_message", 1) => self.is_gelf = true,
            (b"@mt" | b"@m", 1) => self.is_clef = true,
            (b"$date", 2) => self.is_mongodb = true,
            (b"request" | b"method" | b"request_method" | b"request_uri" | b"RequestMethod", 1) => {
                self.has_request = true
            }
            (b"status" | b"status_code" | b"response_code" | b"DownstreamStatus", 1) => {
                self.status = Some(field)
            }
            _ => {}
        }
    }
}

pub(super) fn of_json(line: &[u8], fields: Fields<'_>) -> Header {
    let (mut clues, mut best) = (Clues::default(), None);
    let mut parent_is_level = false;
    for field in fields {
        clues.note(field);
        let key = match field.key {
            b"s" if clues.is_mongodb && field.depth == 1 => Some(Key::Level),
            // Loguru writes `"level": {"icon": …, "name": "INFO"}`.
            b"name" if parent_is_level => Some(Key::Level),
            name => key_named(name),
        };
        if field.value == Value::Object {
            parent_is_level = key == Some(Key::Level);
            continue;
        }
        let Some(key) = key else { continue };
        let word = spelling::of_value(field.text(line));
        if let (Some(level), Key::Level, 1) = (word, key, field.depth) {
            return Header::of(level, field.span(), field.span().end + 1);
        }
        if let Some(header) = of_pino(line, &field) {
            return header;
        }
        // A word is surer than a number, whose scale has to be guessed.
        let rank = (field.depth, word.is_none(), key);
        if best.is_none_or(|(best_rank, _)| rank < best_rank) {
            best = Some((rank, field));
        }
    }
    let is_outermost = best.is_some_and(|(_, field)| field.depth == 1);
    if clues.is_clef && !is_outermost {
        return Header::of_whole_line(Level::Info, 0..0);
    }
    if let Some(status) = clues.status.filter(|_| clues.has_request && !is_outermost)
        && let Some(level) = spelling::number(status.text(line)).and_then(spelling::of_http_status)
    {
        return Header::of_whole_line(level, status.span());
    }
    let Some(((_, _, key), field)) = best else { return Header::Unlevelled };
    let text = field.text(line);
    // Inside the data that a record carries, a `level` with a number could be anything.
    let may_be_number = is_outermost || key > Key::Severity;
    let number = || numbered(key, text, &clues).filter(|_| may_be_number);
    match spelling::of_value(text).or_else(number) {
        Some(level) => Header::of_whole_line(level, field.span()),
        None => Header::Unlevelled,
    }
}

/// Pino starts each line with `{"level":30,"time":`, and the rest of it need not be read.
fn of_pino(line: &[u8], field: &Field<'_>) -> Option<Header> {
    const NEXT: &[u8] = b",\"time\":";
    let span = field.span();
    if &line[..span.start] != b"{\"level\":" || !line[span.end..].starts_with(NEXT) {
        return None;
    }
    let level = spelling::of_number(Scale::Node, spelling::number(field.text(line))?)?;
    Some(Header::of(level, span.clone(), span.end + NEXT.len()))
}

fn numbered(key: Key, digits: &[u8], clues: &Clues<'_>) -> Option<Level> {
    let number = spelling::number(digits)?;
    let scale = match key {
        Key::Level if clues.is_gelf => Scale::Syslog,
        Key::Level if number >= 100 => Scale::Monolog,
        Key::Level => Scale::Node,
        Key::Severity if number >= 100 => Scale::Cloud,
        Key::Severity | Key::SyslogPriority => Scale::Syslog,
        Key::PythonNumber => Scale::Python,
        Key::TelemetryNumber => Scale::OpenTelemetry,
    };
    spelling::of_number(scale, number)
}
