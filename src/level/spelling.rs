//! The seven levels, and all the ways in which loggers write them.

use std::fmt;
use std::str::FromStr;

use crate::error;

/// How bad a record's news is. Later variants are worse, and compare as greater.
///
/// ```
/// use rtail::Level;
///
/// assert_eq!("SEVERE".parse::<Level>()?, Level::Error);
/// assert!(Level::Error > Level::Warn);
/// assert_eq!(Level::Warn.to_string(), "warn");
/// # Ok::<(), rtail::Error>(())
/// ```
#[derive(Clone, Copy, fmt::Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Also written `finest` and `silly`.
    Trace,
    /// Also written `fine` and `verbose`.
    Debug,
    /// Also written `log`, `note` and `success`.
    Info,
    /// Normal, but worth knowing.
    Notice,
    /// Also written `warning`.
    Warn,
    /// Also written `severe` and `fail`.
    Error,
    /// Also written `critical`, `alert`, `emerg` and `panic`.
    Fatal,
}

use Level::{Debug, Error, Fatal, Info, Notice, Trace, Warn};

impl Level {
    pub(crate) const ALL: [Self; 7] = [Trace, Debug, Info, Notice, Warn, Error, Fatal];

    pub(crate) fn name(self) -> &'static str {
        ["trace", "debug", "info", "notice", "warn", "error", "fatal"][self as usize]
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Level {
    type Err = error::Error;

    /// Reads any spelling that is read in a log, in any case.
    fn from_str(text: &str) -> error::Result<Self> {
        of_value(text.as_bytes()).ok_or_else(|| {
            error::Error::query(format!(
                "unknown level {text:?}; the levels are trace, debug, info, notice, warn, error and fatal"
            ))
        })
    }
}

/// What else a spelling can mean, which says how much its place has to vouch for it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Clarity {
    /// Among a header's fields it is a level.
    Clear,
    /// It is a likely name of a thread or a logger too.
    Doubtful,
    /// It is a level only as the value of a level's key.
    Vague,
}

/// The one table of spellings.
pub(crate) fn of_word(word: &[u8]) -> Option<(Level, Clarity)> {
    use Clarity::{Clear, Doubtful, Vague};
    let mut buffer = [0; "informational".len()];
    let lower = buffer.get_mut(..word.len())?;
    for (lower, byte) in lower.iter_mut().zip(word) {
        *lower = byte.to_ascii_lowercase();
    }
    Some(match &*lower {
        b"trace" | b"trac" | b"trce" | b"trc" | b"vrb" | b"finer" | b"finest" => (Trace, Clear),
        [b't', b'r', b'a', b'c', b'e', b'1'..=b'8'] | b"silly" => (Trace, Clear),
        b"debug" | b"debu" | b"dbug" | b"dbg" | b"verbose" | b"verb" => (Debug, Clear),
        [b'd', b'e', b'b', b'u', b'g', b'1'..=b'5'] => (Debug, Clear),
        b"fine" | b"config" => (Debug, Doubtful),
        b"info" | b"inf" | b"information" | b"informational" => (Info, Clear),
        b"log" | b"note" | b"success" | b"system" | b"ii" => (Info, Doubtful),
        b"http" | b"default" | b"normal" => (Info, Vague),
        b"notice" | b"noti" | b"ntc" => (Notice, Clear),
        b"warn" | b"warning" | b"wrn" => (Warn, Clear),
        b"ww" => (Warn, Doubtful),
        b"error" | b"erro" | b"eror" | b"err" | b"severe" | b"fail" => (Error, Clear),
        b"ee" | b"failure" => (Error, Doubtful),
        b"exception" => (Error, Vague),
        b"fatal" | b"fata" | b"ftl" | b"critical" | b"crit" | b"crt" | b"alert" => (Fatal, Clear),
        b"emerg" | b"emergency" | b"panic" | b"pani" | b"pnc" | b"dpanic" => (Fatal, Clear),
        _ => return None,
    })
}

/// Returns true for a word that is a level wherever a header has it.
pub(crate) fn is_level(word: &[u8]) -> bool {
    matches!(of_word(word), Some((_, Clarity::Clear)))
}

/// As [`of_word`], but it may have a step after it, as slog's `ERROR+4` and OpenTelemetry's `WARN2` do.
pub(crate) fn of_stepped_word(word: &[u8]) -> Option<(Level, Clarity)> {
    of_word(word).or_else(|| match word {
        [name @ .., b'+' | b'-', b'1'..=b'9']
        | [name @ .., b'+' | b'-', b'1'..=b'9', b'0'..=b'9']
        | [name @ .., b'2'..=b'4'] => of_word(name).filter(|it| it.1 == Clarity::Clear),
        _ => None,
    })
}

pub(crate) fn of_letter(letter: u8) -> Option<Level> {
    Some(match letter {
        b'V' | b'T' => Trace,
        b'D' => Debug,
        b'I' => Info,
        b'N' => Notice,
        b'W' => Warn,
        b'E' => Error,
        b'F' | b'C' => Fatal,
        _ => return None,
    })
}

/// The level in text that is known to be one, such as a field's value.
pub(crate) fn of_value(text: &[u8]) -> Option<Level> {
    match text.trim_ascii() {
        [letter] => of_letter(letter.to_ascii_uppercase()),
        // MongoDB numbers its debug levels.
        [b'D', b'1'..=b'5'] => Some(Debug),
        word => Some(of_stepped_word(word)?.0),
    }
}

/// A way to number the levels.
#[derive(Clone, Copy)]
pub(crate) enum Scale {
    Syslog,
    /// That of syslog's `<27>`, which has a facility in it too.
    Priority,
    /// The status of a request.
    Http,
    /// That of pino and bunyan.
    Node,
    Python,
    OpenTelemetry,
    Monolog,
    /// That of Google Cloud.
    Cloud,
}

pub(crate) fn of_number(scale: Scale, digits: &[u8]) -> Option<Level> {
    let number = number(digits)?;
    Some(match (scale, number) {
        (Scale::Syslog, 0..=7) | (Scale::Priority, 0..192) => {
            [Fatal, Fatal, Fatal, Error, Warn, Notice, Info, Debug][number as usize % 8]
        }
        (Scale::Http, 100..400) => Info,
        (Scale::Http, 400..500) => Warn,
        (Scale::Http, 500..600) => Error,
        (Scale::Node, 10..70) => [Trace, Debug, Info, Warn, Error, Fatal][number as usize / 10 - 1],
        (Scale::Python, 1..60) => [Trace, Debug, Info, Warn, Error, Fatal][number as usize / 10],
        (Scale::OpenTelemetry, 1..=24) => {
            [Trace, Debug, Info, Warn, Error, Fatal][(number as usize - 1) / 4]
        }
        (Scale::Monolog | Scale::Cloud, 100) => Debug,
        (Scale::Monolog | Scale::Cloud, 200) => Info,
        (Scale::Monolog, 250) | (Scale::Cloud, 300) => Notice,
        (Scale::Monolog, 300) | (Scale::Cloud, 400) => Warn,
        (Scale::Monolog, 400) | (Scale::Cloud, 500) => Error,
        (Scale::Monolog, 500 | 550 | 600) | (Scale::Cloud, 600 | 700 | 800) => Fatal,
        _ => return None,
    })
}

/// The value of up to four digits.
fn number(digits: &[u8]) -> Option<u32> {
    let is_number = matches!(digits.len(), 1..=4) && digits.iter().all(u8::is_ascii_digit);
    is_number.then(|| digits.iter().fold(0, |value, digit| 10 * value + u32::from(digit - b'0')))
}
