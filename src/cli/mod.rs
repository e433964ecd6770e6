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
mod values;
mod when;

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

pub(crate) use help::Help;

use crate::error::Error;
use crate::output::quote;
use crate::query::{FollowOptions, Query, QueryBuilder, Start, TrimOptions, Unit};
use getopt::Token;

/// What a command line asks for.
pub(crate) enum Request {
    Run(Box<Invocation>),
    Show(Help),
}

pub(crate) struct Invocation {
    pub(crate) query: Query,
    pub(crate) mode: Mode,
    /// Never empty: no operand means `-`.
    pub(crate) operands: Vec<OsString>,
    /// Whether each input gets a header, or its name before its count.
    pub(crate) names_inputs: bool,
    pub(crate) presumes_pipe: bool,
    pub(crate) warnings: Vec<&'static str>,
}

pub(crate) enum Mode {
    Print,
    Follow(FollowOptions),
    Trim(TrimOptions),
}

/// Why a command line is refused. It is bytes because GNU's messages repeat what was typed.
#[derive(Debug, PartialEq)]
pub(crate) struct Refusal {
    pub(crate) message: Vec<u8>,
    pub(crate) points_to_help: bool,
}

impl<T: Into<Vec<u8>>> From<T> for Refusal {
    fn from(message: T) -> Self {
        Self { message: message.into(), points_to_help: false }
    }
}

impl Refusal {
    fn with_help(message: impl Into<Vec<u8>>) -> Self {
        Self { points_to_help: true, ..message.into().into() }
    }

    fn of(error: Error) -> Self {
        error.cause().into()
    }
}

pub(crate) struct CommandLine {
    pub(crate) request: Result<Request, Refusal>,
    /// Whether it has a window or match pattern, which makes the exit status grep's.
    pub(crate) searches: bool,
}

/// How the output says which input a line is from. Of `-q`, `-v` and `-H` the later wins.
#[derive(Clone, Copy, PartialEq)]
enum Naming {
    Never,
    Headers,
    EachLine,
}

/// The settings as the flags leave them, before they are checked against each other.
#[derive(Default)]
struct Settings {
    as_tail: bool,
    query: QueryBuilder,
    help: Option<Help>,
    operands: Vec<OsString>,
    naming: Option<Naming>,
    color: Option<Option<bool>>,
    presumes_pipe: bool,
    follows: bool,
    follow: FollowOptions,
    trims: bool,
    trim: TrimOptions,
}

/// Reads the arguments after the program's name. `as_tail` says that this name is `tail`.
pub(crate) fn parse(arguments: &[OsString], as_tail: bool) -> CommandLine {
    let mut settings = Settings { as_tail, ..Settings::default() };
    settings.follow.interval = Duration::from_secs(1);
    if let Some((form, operand)) = obsolete::parse(arguments) {
        (settings.query.amount, settings.follows) = (Some(form.amount), form.follows);
        settings.operands.extend(operand.cloned());
        return CommandLine { request: settings.finish(), searches: false };
    }
    let tokens = getopt::tokenize(arguments, as_tail);
    let searches = tokens.iter().any(|token| {
        matches!(token, Ok(Token::Flag(flag, _)) if ["grep", "exclude", "from", "from-last", "to"].contains(&flag.long))
    });
    CommandLine { request: settings.apply(tokens), searches }
}

impl Settings {
    fn apply(mut self, tokens: Vec<Result<Token<'_>, Refusal>>) -> Result<Request, Refusal> {
        let mut is_after_last = false;
        for token in tokens {
            let token = token?;
            let is_last = matches!(token, Token::Flag(flag, _) if flag.long == "last");
            let follows_last = std::mem::replace(&mut is_after_last, is_last);
            match token {
                Token::Count(form) => {
                    (self.query.amount, self.follows) =
                        (Some(form.amount), self.follows || form.follows)
                }
                Token::Operand(count) if follows_last && !self.as_tail && is_stray_count(count) => {
                    return Err(
                        format!("--last takes no count; type -n {}", count.display()).into()
                    );
                }
                Token::Operand(operand) => self.operands.push(operand.to_owned()),
                Token::Flag(flag, value) => flag.apply(&mut self, value.map(OsStrExt::as_bytes))?,
            }
            if let Some(help) = self.help {
                return Ok(Request::Show(help));
            }
        }
        self.finish()
    }

    fn set_amount(&mut self, unit: Unit, text: &[u8]) -> Result<(), Refusal> {
        let (from_start, count) = values::amount(text, unit)?;
        // GNU tail never forgets a `+`: `-n +2 -n 5` starts at line 5.
        let remembered = self.as_tail && matches!(self.query.amount, Some((_, Start::After(_))));
        self.query.amount = Some((unit, Start::new(from_start || remembered, count)));
        Ok(())
    }

    fn set_head(&mut self, text: &[u8]) -> Result<(), Refusal> {
        let count = values::count(text, "number of records").map_err(|mut refusal| {
            let name = OsStr::from_bytes(text);
            if !self.as_tail && Path::new(name).exists() {
                refusal
                    .message
                    .extend(format!("; type --head 10 {}", quote::name_if_needed(name)).bytes());
            }
            refusal
        })?;
        self.query.head(count);
        Ok(())
    }

    fn finish(mut self) -> Result<Request, Refusal> {
        if self.operands.is_empty() {
            self.operands.push("-".into());
        }
        when::check(&self.query.period)?;
        let color = self.color.unwrap_or(self.as_tail.then_some(false));
        self.query.color(color.unwrap_or_else(terminal_wants_color));
        (self.query.raw_by_default, self.query.following) = (self.as_tail, self.follows);
        let naming = self.naming.unwrap_or(if self.operands.len() > 1 {
            Naming::Headers
        } else {
            Naming::Never
        });
        self.query.print.file_names = naming == Naming::EachLine;
        let (warnings, mode) = (self.warnings(), self.mode()?);
        Ok(Request::Run(Box::new(Invocation {
            query: self.query.build().map_err(Refusal::of)?,
            mode,
            names_inputs: naming == Naming::Headers
                || (naming == Naming::EachLine && self.query.print.count),
            operands: self.operands,
            presumes_pipe: self.presumes_pipe,
            warnings,
        })))
    }

    fn warnings(&self) -> Vec<&'static str> {
        let FollowOptions { retry, by_name, ref pids, .. } = self.follow;
        let all = [
            (
                retry && !self.follows,
                "warning: --retry ignored; --retry is useful only when following",
            ),
            (
                retry && self.follows && !by_name,
                "warning: --retry only effective for the initial open",
            ),
            (
                !pids.is_empty() && !self.follows,
                "warning: PID ignored; --pid=PID is useful only when following",
            ),
        ];
        all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    fn mode(&self) -> Result<Mode, Refusal> {
        if self.follow.idle_timeout.is_some() && !self.follows {
            return Err("--idle-timeout is for following; add -f or -F".into());
        }
        if self.trims {
            return self.trim_mode();
        }
        let TrimOptions { if_larger, dry_run, force, .. } = self.trim;
        let modifiers =
            [("--if-larger", if_larger.is_some()), ("--dry-run", dry_run), ("--force", force)];
        if let Some((flag, _)) = modifiers.iter().find(|(_, given)| *given) {
            return Err(format!("{flag} needs --trim; add it, or leave out {flag}").into());
        }
        if self.follow.by_name && self.operands.iter().any(|operand| operand == "-") {
            return Err("cannot follow '-' by name".into());
        }
        let follow =
            FollowOptions { lingers: !self.as_tail && self.follow.retry, ..self.follow.clone() };
        Ok(if self.follows { Mode::Follow(follow) } else { Mode::Print })
    }

    fn trim_mode(&self) -> Result<Mode, Refusal> {
        if let Some(flag) =
            self.query.flag_that_is_no_suffix().or(self.follows.then_some("--follow"))
        {
            return Err(format!("--trim only keeps the end of a file; leave out {flag}").into());
        }
        if !self.query.says_where_to_start() {
            return Err("--trim needs to be told what to keep; \
                add -n, -c, --chars, --last, --skip-head, --from, --from-last or --since"
                .into());
        }
        Ok(Mode::Trim(TrimOptions { verbose: self.naming == Some(Naming::Headers), ..self.trim }))
    }
}

/// Whether an operand is a number, and no file's name.
fn is_stray_count(operand: &OsStr) -> bool {
    matches!(values::leading_number(operand.as_bytes()), (Some(_), []))
        && !Path::new(operand).exists()
}

fn terminal_wants_color() -> bool {
    let declined = || std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let is_dumb = || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    std::io::stdout().is_terminal() && !declined() && !is_dumb()
}
