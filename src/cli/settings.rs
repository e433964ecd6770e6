//! Collecting what the flags say, and checking it as a whole once all have been read.

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::request::{Help, Invocation, Mode, Refusal, Request};
use super::{values, when};
use crate::log;
use crate::log::Globs;
use crate::output::quote;
use crate::query::{CursorOptions, FollowOptions, QueryBuilder, Start, TrimOptions, Unit};

/// How the output says which input a line is from. Of `-q`, `-v` and `-H` the later wins.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NameStyle {
    Never,
    Headers,
    EachLine,
}

/// The settings as the flags leave them, before they are checked against each other.
#[derive(Default)]
pub(super) struct Settings {
    pub(super) as_tail: bool,
    pub(super) query: QueryBuilder,
    pub(super) help: Option<Help>,
    pub(super) operands: Vec<OsString>,
    pub(super) naming: Option<NameStyle>,
    pub(super) color: Option<Option<bool>>,
    pub(super) globs: Globs,
    pub(super) cursor: Option<PathBuf>,
    pub(super) presumes_pipe: bool,
    pub(super) follows: bool,
    pub(super) follow: FollowOptions,
    pub(super) trim: TrimOptions,
}

impl Settings {
    pub(super) fn set_amount(&mut self, unit: Unit, text: &[u8]) -> Result<(), Refusal> {
        let (from_start, count) = values::amount(text, unit)?;
        // GNU tail never forgets a `+`: `-n +2 -n 5` starts at line 5.
        let remembered = self.as_tail && matches!(self.query.amount, Some((_, Start::After(_))));
        self.query.amount = Some((unit, Start::new(from_start || remembered, count)));
        Ok(())
    }

    pub(super) fn set_head(&mut self, text: &[u8]) -> Result<(), Refusal> {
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

    pub(super) fn add_glob(&mut self, text: &[u8]) -> Result<(), Refusal> {
        self.globs.add(OsStr::from_bytes(text)).map_err(Refusal::of)
    }

    pub(super) fn set_rotated(&mut self, pattern: Option<&[u8]>) -> Result<(), Refusal> {
        self.query.rotated(true);
        if let Some(pattern) = pattern.map(OsStr::from_bytes) {
            log::predecessor_globs(pattern, b"FILE").map_err(Refusal::of)?;
            self.query.rotated_pattern = Some(pattern.into());
        }
        Ok(())
    }

    pub(super) fn add_known(&mut self, path: &[u8]) -> Result<(), Refusal> {
        if path.is_empty() {
            return Err("--known needs the name of a file or a directory".into());
        }
        self.query.known.push(OsStr::from_bytes(path).into());
        Ok(())
    }

    pub(super) fn set_summary(&mut self, order: Option<&[u8]>) -> Result<(), Refusal> {
        if let Some(order) = order {
            values::keyword(order, "summary", &["count"])?;
        }
        self.query.summary(true).summary_by_count(order.is_some());
        Ok(())
    }

    pub(super) fn set_cursor(&mut self, text: &[u8]) -> Result<(), Refusal> {
        let path = Path::new(OsStr::from_bytes(text));
        if path.file_name().is_none() || text.ends_with(b"/") {
            return Err(format!(
                "--cursor needs the name of a file, not {}",
                quote::name(path.as_os_str())
            )
            .into());
        }
        (self.cursor, self.query.has_cursor) = (Some(path.to_owned()), true);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Request, Refusal> {
        let globs = std::mem::take(&mut self.globs);
        self.query.has_directories = self.query.takes_directories()
            && self.operands.iter().any(|operand| operand != "-" && Path::new(operand).is_dir());
        globs.check(self.query.has_directories).map_err(Refusal::of)?;
        if self.operands.is_empty() && globs.len() == 0 {
            self.operands.push("-".into());
        }
        if self.query.rotated
            && globs.len() == 0
            && self.operands.iter().all(|operand| operand == "-")
        {
            return Err(
                "--rotated needs the name of a file, in order to find its rotated files".into()
            );
        }
        if self.cursor.is_some() && self.operands.iter().any(|operand| operand == "-") {
            return Err(
                "--cursor cannot keep a place in standard input; name the log after STATE".into()
            );
        }
        when::check(&self.query.period)?;
        if self.query.has_directories {
            self.naming.get_or_insert(NameStyle::EachLine);
        }
        let color = self.color.unwrap_or(self.as_tail.then_some(false));
        let is_plain = color == Some(false) && self.naming.is_none() && !self.query.merges;
        self.query.is_on_terminal = !is_plain && std::io::stdout().is_terminal();
        self.query
            .color(color.unwrap_or_else(|| self.query.is_on_terminal && terminal_wants_color()));
        (self.query.raw_by_default, self.query.following) = (self.as_tail, self.follows);
        self.query.print.file_names = self.naming == Some(NameStyle::EachLine)
            || (self.query.merges && self.naming != Some(NameStyle::Never));
        self.query.print.names = self.naming.map(|naming| naming != NameStyle::Never);
        self.query.print.columns = self.query.print.summary.then(terminal_width).flatten();
        let is_for_reading = self.query.print.columns.is_some() && !self.query.print.json;
        self.query.summary_details(is_for_reading || self.naming == Some(NameStyle::Headers));
        self.query.explains = self.follow.debug;
        let (warnings, mode) = (self.warnings(globs.len()), self.mode()?);
        Ok(Request::Run(Box::new(Invocation {
            query: self.query.question().map_err(Refusal::of)?,
            mode,
            names_inputs: self.naming.map(|naming| {
                naming == NameStyle::Headers
                    || (naming == NameStyle::EachLine && self.query.print.count)
            }),
            cursor: self.cursor.map(|path| CursorOptions { path, dry_run: self.trim.dry_run }),
            lists_files: self.follow.debug,
            operands: self.operands,
            globs,
            presumes_pipe: self.presumes_pipe,
            warnings,
        })))
    }

    fn warnings(&self, globs_len: usize) -> Vec<&'static str> {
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
            (
                self.may_mean_invert_match(globs_len),
                "hint: -v prints a header; for the records that do not match, type --invert-match",
            ),
        ];
        all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    /// Returns true if `-v` was probably typed with grep's meaning in mind.
    fn may_mean_invert_match(&self, globs_len: usize) -> bool {
        self.naming == Some(NameStyle::Headers)
            && self.query.could_be_inverted()
            && !self.query.print.summary
            && self.operands.len() == 1
            && globs_len == 0
            && std::io::stderr().is_terminal()
    }

    fn mode(&self) -> Result<Mode, Refusal> {
        if self.follow.idle_timeout.is_some() && !self.follows {
            return Err("--idle-timeout is for following; add -f or -F".into());
        }
        if self.query.trims {
            return self.trim_mode();
        }
        let TrimOptions { if_larger, dry_run, force, .. } = self.trim;
        let modifiers = [
            ("--if-larger", if_larger.is_some()),
            ("--dry-run", dry_run && self.cursor.is_none()),
            ("--force", force),
        ];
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
        Ok(Mode::Trim(TrimOptions {
            verbose: self.naming == Some(NameStyle::Headers),
            ..self.trim
        }))
    }
}

/// Returns `None` unless the output goes to a terminal.
fn terminal_width() -> Option<usize> {
    const USUAL_WIDTH: usize = 80;
    let size = rustix::termios::tcgetwinsize(rustix::stdio::stdout()).ok()?;
    Some(if size.ws_col == 0 { USUAL_WIDTH } else { size.ws_col.into() })
}

fn terminal_wants_color() -> bool {
    let declined = || std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let is_dumb = || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    !declined() && !is_dumb()
}
