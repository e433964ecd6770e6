//! The values that flags take: counts, seconds, escapes and keywords.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::request::Refusal;
use crate::level::Level;
use crate::output::quote;
use crate::query::Unit;

fn invalid(what: &str, text: &[u8]) -> String {
    format!("invalid {what}: {}", quote::argument(text))
}

/// The value of `-n`, `-c` or `--chars`, and whether it counts from the start.
pub(super) fn amount(text: &[u8], unit: Unit) -> Result<(bool, u64), Refusal> {
    let what = match unit {
        Unit::Record => "number of lines",
        Unit::Byte => "number of bytes",
        Unit::Char => "number of characters",
    };
    Ok((text.starts_with(b"+"), count(text.strip_prefix(b"-").unwrap_or(text), what)?))
}

/// A number with GNU's optional suffix, which saturates.
pub(super) fn count(text: &[u8], what: &str) -> Result<u64, Refusal> {
    let (number, suffix) = match leading_number(without_lead(text)) {
        (Some(number), suffix) => (Some(number), suffix),
        // A suffix alone means one of it.
        (None, _) => ((!text.is_empty()).then_some(1), text),
    };
    let count = number.zip(multiplier(suffix)).map(|(number, scale)| number.saturating_mul(scale));
    count.ok_or_else(|| invalid(what, text).into())
}

fn multiplier(suffix: &[u8]) -> Option<u64> {
    let (letter, base) = match suffix {
        [] => return Some(1),
        b"b" => return Some(512),
        [letter] | [letter, b'i', b'B'] => (letter, 1024_u64),
        [letter, b'B' | b'D'] => (letter, 1000),
        _ => return None,
    };
    let letter = if matches!(letter, b'k' | b'm') { letter.to_ascii_uppercase() } else { *letter };
    let power = b"KMGTPEZYRQ".iter().position(|known| *known == letter)? + 1;
    Some(base.saturating_pow(power as u32))
}

/// Skips what C's number parsers skip: white space, then a plus sign.
fn without_lead(text: &[u8]) -> &[u8] {
    let blanks = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count();
    text[blanks..].strip_prefix(b"+").unwrap_or(&text[blanks..])
}

/// The digits at the start of `text`, saturating, and what follows them.
pub(super) fn leading_number(text: &[u8]) -> (Option<u64>, &[u8]) {
    let (digits, rest) =
        text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let add =
        |number: u64, digit: &u8| number.saturating_mul(10).saturating_add((digit - b'0').into());
    ((!digits.is_empty()).then(|| digits.iter().fold(0, add)), rest)
}

/// A number with no suffix.
pub(super) fn plain_number(text: &[u8], what: &str) -> Result<u64, Refusal> {
    match leading_number(without_lead(text)) {
        (Some(number), []) => Ok(number),
        _ => Err(invalid(what, text).into()),
    }
}

pub(super) fn pid(text: &[u8]) -> Result<i32, Refusal> {
    i32::try_from(plain_number(text, "PID")?).map_err(|_| {
        format!("{}: Value too large for defined data type", invalid("PID", text)).into()
    })
}

pub(super) fn seconds(text: &[u8]) -> Result<Duration, Refusal> {
    let number = std::str::from_utf8(without_lead(text)).ok().filter(|it| !it.starts_with('+'));
    let seconds = number.and_then(|number| number.parse().ok().or_else(|| hexadecimal(number)));
    let seconds = seconds.filter(|seconds| *seconds >= 0.0);
    let seconds = seconds.ok_or_else(|| invalid("number of seconds", text))?;
    Ok(Duration::try_from_secs_f64(seconds.abs()).unwrap_or(Duration::MAX))
}

/// C's `0x1.8p-2`.
fn hexadecimal(text: &str) -> Option<f64> {
    let text = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    let (mantissa, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let mut digits = whole.chars().chain(fraction.chars()).peekable();
    digits.peek()?;
    let value =
        digits.try_fold(0.0, |value, digit| Some(value * 16.0 + f64::from(digit.to_digit(16)?)))?;
    let shift = i32::try_from(4 * fraction.len()).ok()?;
    // `exp2` would link the maths library, and loading it would slow every start.
    Some(value * 2_f64.powi(exponent.parse::<i32>().ok()?.saturating_sub(shift)))
}

/// The bytes that a `--separator` stands for.
pub(super) fn unescape(text: &[u8]) -> Result<Vec<u8>, Refusal> {
    let hex = |digit: &u8| char::from(*digit).to_digit(16).map(|value| value as u8);
    let (mut bytes, mut rest) = (Vec::new(), text);
    while let Some((&first, after)) = rest.split_first() {
        let (byte, len) = match (first, after) {
            (b'\\', [b'n', ..]) => (Some(b'\n'), 2),
            (b'\\', [b'r', ..]) => (Some(b'\r'), 2),
            (b'\\', [b't', ..]) => (Some(b'\t'), 2),
            (b'\\', [b'0', ..]) => (Some(0), 2),
            (b'\\', [b'\\', ..]) => (Some(b'\\'), 2),
            (b'\\', [b'x', high, low, ..]) => (hex(high).zip(hex(low)).map(|(h, l)| h << 4 | l), 4),
            (b'\\', _) => (None, 1),
            _ => (Some(first), 1),
        };
        let advice = r"the escapes are \n, \r, \t, \0, \\ and \xHH";
        bytes.push(byte.ok_or_else(|| format!("{}; {advice}", invalid("separator", text)))?);
        rest = &rest[len..];
    }
    Ok(bytes)
}

/// The one of `words` that starts with `text`.
pub(super) fn keyword(
    text: &[u8],
    flag: &str,
    words: &[&'static str],
) -> Result<&'static str, Refusal> {
    let fitting: Vec<_> = words.iter().filter(|word| word.as_bytes().starts_with(text)).collect();
    let problem = match fitting[..] {
        [word] => return Ok(word),
        [] => "invalid",
        _ => "ambiguous",
    };
    let valid: String =
        words.iter().map(|word| format!("\n  - {}", quote::argument(word.as_bytes()))).collect();
    let (text, flag) = (quote::argument(text), quote::argument(format!("--{flag}").as_bytes()));
    Err(Refusal::with_help(format!(
        "{problem} argument {text} for {flag}\nValid arguments are:{valid}"
    )))
}

pub(super) fn text<'a>(bytes: &'a [u8], what: &str) -> Result<&'a str, Refusal> {
    std::str::from_utf8(bytes).map_err(|_| invalid(what, bytes).into())
}

/// The levels of `LEVEL`, which is that one or worse, or of `A..B`.
pub(super) fn levels(value: &[u8]) -> Result<RangeInclusive<Level>, Refusal> {
    let text = text(value, "level")?;
    let parse = |name: &str| name.parse::<Level>().map_err(Refusal::of);
    let end = |name: &str, default| if name.is_empty() { Ok(default) } else { parse(name) };
    Ok(match text.split_once("..") {
        Some((mildest, worst)) => end(mildest, Level::Trace)?..=end(worst, Level::Fatal)?,
        None => parse(text)?..=Level::Fatal,
    })
}
