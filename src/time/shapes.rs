//! Every spelling of a date and of a time, as rows of data. To teach rtail a new one, add a row.
//!
//! A row is a pattern with up to three fields, and the orders in which those may stand:
//!
//! | in a pattern | matches |
//! |---|---|
//! | `1` | a field of one digit or two |
//! | `2` | a field of two digits |
//! | `4` | a field that is a year of four digits |
//! | `b` | a field that is a month's name |
//! | `/` | one of `-`, `/`, `.` and `_`, the same each time |
//! | a space | one space or more |
//! | `~` | any number of spaces |
//! | `o` | `st`, `nd`, `rd` or `th`, if it is there |
//! | `L` | the letter of a level, as glog writes it |
//! | `?` and a character | that character, if it is there |
//! | `\` and a character, or any other | that character |
//!
//! An order has `y`, `m` or `d` for each field, or `_` for one that is no part of the date.

/// What may stand between a date and its time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Glue {
    /// Punctuation, and one of [`GLUE_WORDS`].
    Any,
    /// Only spaces or a comma, since a date without a year is easy to mistake.
    Blank,
    /// As `Blank`, and the time must have a fraction.
    BlankWithFraction,
    Dash,
    /// Nothing, and the time has no dividers.
    Nothing,
}

pub(super) struct DateShape {
    pub(super) pattern: &'static str,
    pub(super) orders: &'static [&'static str],
    pub(super) glue: Glue,
    pub(super) has_full_year: bool,
}

const fn date(pattern: &'static str, orders: &'static [&'static str], glue: Glue) -> DateShape {
    let mut rest = pattern.as_bytes();
    while let [symbol, more @ ..] = rest
        && *symbol != b'4'
    {
        rest = more;
    }
    DateShape { pattern, orders, glue, has_full_year: !rest.is_empty() }
}

use Glue::{Any, Blank, BlankWithFraction, Dash, Nothing};

/// The first row that is followed by a time wins.
#[rustfmt::skip]
pub(super) const DATES: &[DateShape] = &[
    date("4/1/1",            &["ymd"],               Any),     // 2026-03-14
    date("b?.~1o?, 4",       &["mdy"],               Any),     // Mar 14, 2026
    date("b?. 1o",           &["md"],                Blank),   // Mar 14
    date("1/b?./4",          &["dmy"],               Any),     // 14/Mar/2026
    date("1o?.~b?.?,~4",     &["dmy"],               Any),     // 14 Mar 2026, 14. März 2026
    date("1o?.~b?.",         &["dm"],                Blank),   // 14 Mar
    date("1/1/4",            &["dmy", "mdy"],        Any),     // 14.03.2026
    date("1/1/2",            &["dmy", "mdy", "ymd"], Any),     // 3/14/26
    date("422",              &["ymd"],               Any),     // 20260314
    date("422",              &["ymd"],               Nothing), // 20260314150926
    date("224",              &["dmy", "mdy"],        Any),     // 14032026
    date("222",              &["dmy", "mdy", "ymd"], Any),     // 260314
    date("L422",             &["ymd"],               Blank),   // I20260314
    date("L222",             &["ymd"],               Blank),   // W260314, from CockroachDB
    date("L22",              &["md"],                Blank),   // I0314
    date(r"22\/",            &["md"],                Nothing), // 0314/150926, from Chromium
    date("2-2",              &["md"],                BlankWithFraction), // 03-14, from logcat
    date(r"2\/2",            &["md"],                Dash),    // 03/14-, from Snort
    date("2/2",              &["dm", "md"],          Blank),   // 14.03
    date("2.2.",             &["dm"],                Blank),   // 14.03.
    date(r"1\/1",            &["dm", "md"],          Blank),   // 3/14
    date("1/b?./2",          &["dmy"],               Any),     // 14-MAR-26
    date("1b2",              &["dmy"],               Any),     // 14Mar26
    date("1 b?. 2",          &["dmy", "_md"],        Blank),   // 14 Mar 26, or a number and Mar 26
    date("1/b",              &["dm"],                Blank),   // 14-Mar
    date("1 de b?. de 4",    &["dmy"],               Any),     // 14 de marzo de 2026
    date("4:2:2",            &["ymd"],               Any),     // 2026:03:14
    date("4/b?./1",          &["ymd"],               Any),     // 2026-Mar-14
    date("4~b?.~1",          &["ymd"],               Any),     // 2026 Mar 14
    date("b/1/4",            &["mdy"],               Any),     // mar/14/2026
    date("b/1/2",            &["mdy"],               Any),     // Mar-14-26
    date("b/1",              &["md"],                Blank),   // Mar-14
    date("4?. 1?. 1?.",      &["ymd"],               Blank),   // 2026. 3. 14.
    date("1. 1. 4",          &["dmy"],               Any),     // 14. 3. 2026
    date("4年~1月~1日",      &["ymd"],               Any),
    date("4년~1월~1일",      &["ymd"],               Any),
    date("1月~1",            &["md"],                Blank),
];

/// Hours, minutes and perhaps seconds. The first is the only one that can stand without a date.
pub(super) const TIMES: &[&str] = &[
    "1:1:1",
    "1:2",
    "1.2.2",
    "2-2-2",
    "2_2_2",
    "1h2m2?s",
    "1h2",
    "1時1分1秒",
    "1时1分1秒",
    COMPACT_TIME,
];
pub(super) const COMPACT_TIME: &str = "222";

/// Words that may stand between a date and a time, in either order, among punctuation.
pub(super) const GLUE_WORDS: &[&str] =
    &["time", "date", "at", "um", "om", "alle", "a las", "às", "à", "t"];
