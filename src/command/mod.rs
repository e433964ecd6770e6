//! The command as a whole: parse, dispatch, and turn what happened into an exit status.
//!
//! There are two kinds of failure. One that concerns a single input is printed where it happens,
//! and the other inputs go on. One that ends the run travels up to [`Process::run`] as an
//! `anyhow::Error`, and is printed there.

mod gnu;
mod status;

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::cli::{self, Invocation, Mode, Refusal, Request};
use crate::error::Error;
use crate::follow::StopRequest;
use crate::job::{self, Job};
use crate::log::Log;
use crate::output::Console;
use crate::query::FollowOptions;
use crate::select::{Plan, Tuning};
use crate::sys::{self, StopSignals};
use crate::trim;
use status::ExitReason;

/// What the `rtail` binary was started with. It is not part of the library's interface.
#[derive(Debug)]
pub struct Process {
    /// The program's name, then its arguments.
    pub arguments: Vec<OsString>,
    /// Whether descriptor 0 was closed.
    pub stdin_closed: bool,
    /// Whether descriptor 1 was closed.
    pub stdout_closed: bool,
}

impl Process {
    /// Runs the command, and returns its exit status.
    pub fn run(self) -> i32 {
        let path = self.arguments.first().map(Path::new);
        let program = path.and_then(Path::file_name).unwrap_or(OsStr::new("rtail"));
        let command_line =
            cli::parse(self.arguments.get(1..).unwrap_or_default(), program == "tail");
        let mut console = Console::new(program.display().to_string());
        let status = self.answer(command_line.request, &mut console);
        let flushed = console.out.flush();
        console.progress.stop();
        let status = match status.and_then(|status| Ok(flushed.map(|()| status)?)) {
            Ok(_) if console.has_failed() => ExitReason::Failed,
            Ok(status) => status,
            Err(error) => {
                // If even the message cannot be written, the status still tells.
                let _ = message_for(&error, &console).map(|message| console.fail(message));
                ExitReason::Failed
            }
        };
        sys::die_if_stopped();
        status.code(command_line.searches)
    }

    fn answer(
        &self,
        request: Result<Request, Refusal>,
        console: &mut Console,
    ) -> Result<ExitReason> {
        match request? {
            Request::Run(invocation) => self.execute(&invocation, console),
            Request::Show(help) => {
                console.out.write(help.render().as_bytes())?;
                Ok(ExitReason::Selected)
            }
        }
    }

    fn execute(&self, invocation: &Invocation, console: &mut Console) -> Result<ExitReason> {
        invocation.warnings.iter().try_for_each(|warning| console.note(warning))?;
        let tuning = Tuning { seeks: !invocation.presumes_pipe, maps: true, ..Tuning::default() };
        let progress = Rc::clone(&console.progress);
        let plan = Plan::new(&invocation.query, tuning.within_address_space(), progress)?;
        if gnu::opens_nothing(invocation) {
            return Ok(ExitReason::NothingSelected);
        }
        let Invocation { query, mode, globs, cursor, .. } = invocation;
        let operands = invocation.operands.iter().cloned().map(Log::of_operand).collect();
        let job = Job::new(&plan, operands, globs, cursor.as_ref(), console)?;
        let follows_many = matches!(mode, Mode::Follow(_)) && job.has_several_logs();
        if query.reads_sets() || query.keeps_place || query.merges || follows_many {
            sys::raise_descriptor_limit();
        }
        if invocation.lists_files {
            job::list_files(&plan, &job.logs, console)?;
        }
        let names_inputs = invocation.names_inputs.unwrap_or(job.has_several_logs())
            && !query.merges
            && !query.print.describes;
        let dispatch = |job: Job<'_>, console: &mut Console| match mode {
            Mode::Print => Ok(ExitReason::of(job.print(names_inputs, console)?)),
            Mode::Trim(options) => {
                Ok(ExitReason::of(trim::trim_all(&plan, &job.logs, *options, console)?))
            }
            Mode::Follow(options) => {
                let tidies_up_at_signal = query.keeps_place || query.print.summary;
                self.follow(job, options, tidies_up_at_signal, names_inputs, console)
            }
        };
        if self.stdin_closed {
            return gnu::around_closed_stdin(mode, job, console, dispatch);
        }
        dispatch(job, console)
    }

    fn follow(
        &self,
        job: Job<'_>,
        options: &FollowOptions,
        tidies_up_at_signal: bool,
        has_headers: bool,
        console: &mut Console,
    ) -> Result<ExitReason> {
        if self.stdout_closed {
            gnu::refuse_closed_stdout(console)?;
        }
        ensure!(!job.has_no_logs(), "no files remaining");
        let mut signals = None;
        if tidies_up_at_signal {
            // The line of progress has its own handler for the signals at which a cursor is saved, or a
            // summary prints its last rows.
            console.progress.stop();
            signals = Some(StopSignals::catch()?);
        }
        let stop = signals.as_ref().map(|signals| signals as &dyn StopRequest);
        let outcome = job.follow(options, stop, has_headers, console)?;
        if gnu::forgives_awaited_names(options, &outcome) {
            console.forgive();
        } else if outcome.is_satisfied {
            console.forgive_some(outcome.awaited);
        }
        Ok(if outcome.has_waited_in_vain {
            ExitReason::WaitedInVain
        } else {
            ExitReason::of(outcome.selected_any)
        })
    }
}

/// What to say about an error that ended the run. It is bytes, because a refusal repeats what was typed.
fn message_for(error: &anyhow::Error, console: &Console) -> Option<Vec<u8>> {
    if let Some(refusal) = error.downcast_ref::<Refusal>() {
        return Some(refusal.message_from(console.program()));
    }
    let typed = error.downcast_ref::<Error>();
    // Where SIGPIPE is ignored, the reader's leaving is still nothing to remark on.
    if typed.and_then(Error::io_error).is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe) {
        return None;
    }
    let as_gnu = typed.and_then(|error| gnu::late_write_error(error, console));
    Some(as_gnu.unwrap_or_else(|| format!("{error:#}")).into_bytes())
}
