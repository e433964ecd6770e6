//! Splitting a command line into flags and operands by the GNU rules.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::slice::Iter;

use super::flags::{Action, Flag};
use super::obsolete::Form;
use super::request::Refusal;
use super::{flags, obsolete};

pub(super) enum Argument<'a> {
    Flag(&'static Flag, Option<&'a OsStr>),
    /// `-20`, in a place where GNU tail would refuse it.
    Count(Form),
    Operand(&'a OsStr),
}

/// It goes on past a mistake, since a later flag decides what exit status the mistake gets.
pub(super) fn tokenize(
    arguments: &[OsString],
    as_tail: bool,
) -> Vec<Result<Argument<'_>, Refusal>> {
    let (mut tokens, mut rest) = (Vec::new(), arguments.iter());
    while let Some(argument) = rest.next() {
        match argument.as_bytes() {
            b"--" => break,
            [b'-', b'-', long @ ..] => tokens.push(long_flag(long, &mut rest, as_tail)),
            [b'-', cluster @ ..] if !cluster.is_empty() => {
                short_flags(cluster, &mut rest, as_tail, &mut tokens)
            }
            _ => {
                tokens.push(Ok(Argument::Operand(argument)));
                if std::env::var_os("POSIXLY_CORRECT").is_some() {
                    break;
                }
            }
        }
    }
    tokens.extend(rest.map(|operand| Ok(Argument::Operand(operand))));
    tokens
}

fn short_flags<'a>(
    mut cluster: &'a [u8],
    rest: &mut Iter<'a, OsString>,
    as_tail: bool,
    tokens: &mut Vec<Result<Argument<'a>, Refusal>>,
) {
    while let Some((&letter, attached)) = cluster.split_first() {
        if letter.is_ascii_digit() && !as_tail {
            let digits = cluster.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let len = if obsolete::form(false, cluster).is_some() { cluster.len() } else { digits };
            tokens.extend(
                obsolete::form(false, &cluster[..len]).map(|form| Ok(Argument::Count(form))),
            );
            cluster = &cluster[len..];
            continue;
        }
        let refusal =
            |text: &str| Refusal::with_help([text.as_bytes(), b" -- '", &[letter], b"'"].concat());
        cluster = attached;
        tokens.push(
            match flags::all()
                .find(|flag| flag.short == Some(letter) && !(as_tail && letter == b'V'))
            {
                Some(flag) if matches!(flag.action, Action::Value(..)) => {
                    let attached = Some(std::mem::take(&mut cluster)).filter(|it| !it.is_empty());
                    let value = attached.map(OsStr::from_bytes).or_else(|| Some(rest.next()?));
                    let token = value.map(|value| Argument::Flag(flag, Some(value)));
                    token.ok_or_else(|| refusal("option requires an argument"))
                }
                Some(flag) => Ok(Argument::Flag(flag, None)),
                None if letter.is_ascii_digit() => {
                    Err(format!("option used in invalid context -- {}", char::from(letter)).into())
                }
                None if letter == b'm' && !as_tail => {
                    let count = if cluster.is_empty() {
                        rest.next().map(|it| it.as_bytes())
                    } else {
                        Some(std::mem::take(&mut cluster))
                    };
                    let count = count.filter(|it| it.iter().all(u8::is_ascii_digit));
                    let count = String::from_utf8_lossy(count.unwrap_or(b"N"));
                    Err(Refusal::with_help(format!(
                        "invalid option -- 'm'\nWhat grep calls -m {count} is --head {count}."
                    )))
                }
                None if b"EPe".contains(&letter) && !as_tail => {
                    let advice = "\nA pattern is given as -g RE, and is always an extended one.";
                    Err(Refusal::with_help(format!(
                        "invalid option -- '{}'{advice}",
                        char::from(letter)
                    )))
                }
                None => Err(refusal("invalid option")),
            },
        );
    }
}

fn long_flag<'a>(
    text: &'a [u8],
    rest: &mut Iter<'a, OsString>,
    as_tail: bool,
) -> Result<Argument<'a>, Refusal> {
    let mut parts = text.splitn(2, |byte| *byte == b'=');
    let (name, value) = (parts.next().unwrap_or_default(), parts.next().map(OsStr::from_bytes));
    let flag = find_long(name, text, as_tail)?;
    let refusal = |problem| Refusal::with_help(format!("option '--{}' {problem}", flag.long));
    let value = match (flag.action, value) {
        (Action::Switch(_), Some(_)) => return Err(refusal("doesn't allow an argument")),
        (Action::Value(..), None) => {
            Some(&**rest.next().ok_or_else(|| refusal("requires an argument"))?)
        }
        _ => value,
    };
    Ok(Argument::Flag(flag, value))
}

/// The flag called `name`, or the one GNU flag that starts so. `typed` includes any value.
fn find_long(name: &[u8], typed: &[u8], as_tail: bool) -> Result<&'static Flag, Refusal> {
    let named = || flags::all().filter(|flag| !flag.long.is_empty());
    if let Some(flag) = named().find(|flag| flag.long.as_bytes() == name) {
        return Ok(flag);
    }
    let mut fitting: Vec<_> =
        named().filter(|it| it.is_gnu && it.long.as_bytes().starts_with(name)).collect();
    fitting.sort_by_key(|flag| flag.long);
    let (before, after) = match fitting[..] {
        [flag] => return Ok(flag),
        [] if as_tail => ("unrecognized option", String::new()),
        [] => ("unrecognized option", suggestion(&String::from_utf8_lossy(name))),
        _ => {
            let all: String = fitting.iter().map(|flag| format!(" '--{}'", flag.long)).collect();
            ("option", format!(" is ambiguous; possibilities:{all}"))
        }
    };
    Err(Refusal::with_help([before.as_bytes(), b" '--", typed, b"'", after.as_bytes()].concat()))
}

fn suggestion(typed: &str) -> String {
    let is_close = |long: &&str| {
        let distance = strsim::damerau_levenshtein(typed, long);
        (typed.len() >= 3 && long.starts_with(typed)) || distance <= (long.len() / 4).min(2)
    };
    let names = flags::all().filter(|flag| !flag.is_hidden()).map(|flag| flag.long);
    let close: Vec<_> = names.filter(is_close).map(|long| format!("'--{long}'")).collect();
    if close.is_empty() { String::new() } else { format!("\nDid you mean {}?", close.join(" or ")) }
}
