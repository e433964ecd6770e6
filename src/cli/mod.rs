//! From a command line to a validated [`Invocation`].
//!
//! `flags` is the one table of options. `getopt` reads the command line by it, because GNU tail's
//! abbreviations, order of errors and messages are not clap's; `help` turns it into the clap
//! definition from which the help, the man page and the completions are made.

mod flags;
#[cfg(test)]
mod generated;
mod getopt;
mod help;
mod obsolete;
mod request;
mod settings;
mod values;
mod when;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(crate) use request::{Invocation, Mode, Refusal, Request};

use crate::query::FollowOptions;
use getopt::Argument;
use settings::Settings;

pub(crate) struct CommandLine {
    pub(crate) request: Result<Request, Refusal>,
    /// Whether it has a level, or a window or match pattern, which makes the exit status grep's.
    pub(crate) searches: bool,
}

/// Reads the arguments after the program's name. `as_tail` says that this name is `tail`.
pub(crate) fn parse(arguments: &[OsString], as_tail: bool) -> CommandLine {
    let mut settings = Settings { as_tail, ..Settings::default() };
    settings.follow.interval = FollowOptions::USUAL_INTERVAL;
    if let Some((form, operand)) = obsolete::parse(arguments) {
        (settings.query.amount, settings.follows) = (Some(form.amount), form.follows);
        settings.operands.extend(operand.cloned());
        return CommandLine { request: settings.finish(), searches: false };
    }
    let tokens = getopt::tokenize(arguments, as_tail);
    let searches = tokens.iter().any(|token| {
        matches!(token, Ok(Argument::Flag(flag, _)) if ["level", "grep", "exclude", "kind", "new", "known", "baseline", "from", "from-last", "to"].contains(&flag.long))
    });
    CommandLine { request: apply(settings, tokens), searches }
}

fn apply(
    mut settings: Settings,
    tokens: Vec<Result<Argument<'_>, Refusal>>,
) -> Result<Request, Refusal> {
    let mut is_after_last = false;
    for token in tokens {
        let token = token?;
        let is_last = matches!(token, Argument::Flag(flag, _) if flag.long == "last");
        let follows_last = std::mem::replace(&mut is_after_last, is_last);
        match token {
            Argument::Count(form) => {
                (settings.query.amount, settings.follows) =
                    (Some(form.amount), settings.follows || form.follows)
            }
            Argument::Operand(count)
                if follows_last && !settings.as_tail && is_misplaced_count(count) =>
            {
                return Err(format!("--last takes no count; type -n {}", count.display()).into());
            }
            Argument::Operand(operand) => settings.operands.push(operand.to_owned()),
            Argument::Flag(flag, value) => {
                flag.apply(&mut settings, value.map(OsStrExt::as_bytes))?
            }
        }
        if let Some(help) = settings.help {
            return Ok(Request::Show(help));
        }
    }
    settings.finish()
}

/// Returns true if an operand is a number, and no file's name.
fn is_misplaced_count(operand: &OsStr) -> bool {
    matches!(values::leading_number(operand.as_bytes()), (Some(_), []))
        && !Path::new(operand).exists()
}
