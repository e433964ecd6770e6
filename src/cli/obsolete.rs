//! The form from before options had letters: `tail -20 file`, `tail +5`, `tail -3cf`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use super::values;
use crate::query::{Start, Unit};

pub(super) struct Form {
    pub(super) amount: (Unit, Start),
    pub(super) follows: bool,
}

/// The form and its operand, if the whole command line is just that.
pub(super) fn parse(arguments: &[OsString]) -> Option<(Form, Option<&OsString>)> {
    let (option, operand) = match arguments {
        [option] => (option, None),
        [option, end, operand @ ..] if end == "--" && operand.len() <= 1 => {
            (option, operand.first())
        }
        [option, operand] if !matches!(operand.as_bytes(), [b'-', _, ..]) => {
            (option, Some(operand))
        }
        _ => return None,
    };
    let (from_start, rest) = match option.as_bytes() {
        // POSIX 2001 made `+5` a file name, and POSIX 2008 allowed it again.
        [b'+', rest @ ..] if !(200112..200809).contains(&posix_version()) => (true, rest),
        // Since 2001 these are standard input and an option that takes a value.
        b"-" | b"-c" if posix_version() >= 200112 => return None,
        [b'-', rest @ ..] => (false, rest),
        _ => return None,
    };
    Some((form(from_start, rest)?, operand))
}

/// What follows the sign: a count, the letter of a unit, and `f`.
pub(super) fn form(from_start: bool, rest: &[u8]) -> Option<Form> {
    let (count, rest) = values::leading_number(rest);
    let (follows, rest) = rest.strip_suffix(b"f").map_or((false, rest), |rest| (true, rest));
    let (unit, scale) = match rest {
        b"" | b"l" => (Unit::Record, 1),
        b"c" => (Unit::Byte, 1),
        b"b" => (Unit::Byte, 512),
        _ => return None,
    };
    let start = Start::new(from_start, count.unwrap_or(10).saturating_mul(scale));
    Some(Form { amount: (unit, start), follows })
}

fn posix_version() -> i64 {
    let set = std::env::var("_POSIX2_VERSION").ok();
    set.and_then(|version| version.trim_start().parse().ok()).unwrap_or(200809)
}
