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

use Clarity::{Clear, Doubtful, Vague};

/// The one table of spellings.
#[rustfmt::skip]
pub(super) const SPELLINGS: &[(&str, Level, Clarity)] = &[
    ("trace", Trace, Clear), ("trac", Trace, Clear), ("trce", Trace, Clear), ("trc", Trace, Clear),
    ("vrb", Trace, Clear), ("finer", Trace, Clear), ("finest", Trace, Clear), ("silly", Trace, Clear),
    ("trace1", Trace, Clear), ("trace2", Trace, Clear), ("trace3", Trace, Clear), ("trace4", Trace, Clear),
    ("trace5", Trace, Clear), ("trace6", Trace, Clear), ("trace7", Trace, Clear), ("trace8", Trace, Clear),

    ("debug", Debug, Clear), ("debu", Debug, Clear), ("dbug", Debug, Clear), ("dbg", Debug, Clear),
    ("verbose", Debug, Clear), ("verb", Debug, Clear), ("fine", Debug, Doubtful), ("config", Debug, Doubtful),
    ("debug1", Debug, Clear), ("debug2", Debug, Clear), ("debug3", Debug, Clear), ("debug4", Debug, Clear),
    ("debug5", Debug, Clear),

    ("info", Info, Clear), ("inf", Info, Clear), ("information", Info, Clear), ("informational", Info, Clear),
    ("log", Info, Doubtful), ("note", Info, Doubtful), ("success", Info, Doubtful), ("system", Info, Doubtful),
    ("ii", Info, Doubtful), ("http", Info, Vague), ("default", Info, Vague), ("normal", Info, Vague),

    ("notice", Notice, Clear), ("noti", Notice, Clear), ("ntc", Notice, Clear),

    ("warn", Warn, Clear), ("warning", Warn, Clear), ("wrn", Warn, Clear), ("ww", Warn, Doubtful),

    ("error", Error, Clear), ("erro", Error, Clear), ("eror", Error, Clear), ("err", Error, Clear),
    ("severe", Error, Clear), ("fail", Error, Clear), ("ee", Error, Doubtful), ("failure", Error, Doubtful),
    ("exception", Error, Vague),

    ("fatal", Fatal, Clear), ("fata", Fatal, Clear), ("ftl", Fatal, Clear), ("critical", Fatal, Clear),
    ("crit", Fatal, Clear), ("crt", Fatal, Clear), ("alert", Fatal, Clear), ("emerg", Fatal, Clear),
    ("emergency", Fatal, Clear), ("panic", Fatal, Clear), ("pani", Fatal, Clear), ("pnc", Fatal, Clear),
    ("dpanic", Fatal, Clear),
];

/// For each value of [`bucket`], a bit for each row of the table that has it. Most words find none.
static ROWS: [u128; 512] = {
    let (mut rows, mut row) = ([0; 512], 0);
    while row < SPELLINGS.len() {
        rows[bucket(SPELLINGS[row].0.as_bytes())] |= 1 << row;
        row += 1;
    }
    rows
};

/// A hash of a word's length and of three of its letters, in any case.
#[inline(always)]
const fn bucket(word: &[u8]) -> usize {
    let [first, second, ..] = *word else { return 0 };
    let letters = u32::from_le_bytes([first, second, word[word.len() - 1], word.len() as u8]);
    ((letters & 0x1F1F_1F1F).wrapping_mul(0x9E37_79B1) >> 23) as usize
}

/// The level that `word` spells, in any case.
#[inline]
pub(crate) fn of_word(word: &[u8]) -> Option<(Level, Clarity)> {
    let mut rows = ROWS[bucket(word)];
    while rows != 0 {
        let (spelling, level, clarity) = SPELLINGS[rows.trailing_zeros() as usize];
        if spelling.as_bytes().eq_ignore_ascii_case(word) {
            return Some((level, clarity));
        }
        rows &= rows - 1;
    }
    None
}

/// Returns true for a word that is a level wherever a header has it.
pub(crate) fn is_level(word: &[u8]) -> bool {
    matches!(of_word(word), Some((_, Clarity::Clear)))
}

/// As [`of_word`], but it may have a step after it, as slog's `ERROR+4` and OpenTelemetry's `WARN2` do.
#[inline]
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
