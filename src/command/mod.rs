//! The command as a whole: parse, dispatch, and turn what happened into an exit status.

mod print;

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::rc::Rc;

use crate::cli::{self, Invocation, Mode, Refusal, Request};
use crate::error::{Error, ErrorKind, Result};
use crate::log::Log;
use crate::output::{Console, Stdout, quote};
use crate::select::{Plan, Tuning};
use crate::{follow, trim};

/// GNU tail words a write error differently once its output has outgrown one stdio buffer.
const STDIO_BUFFER_LEN: u64 = 4096;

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

enum Status {
    Selected,
    NothingSelected,
    TimedOut,
    Failed,
}

impl Status {
    fn of(selected_any: bool) -> Self {
        if selected_any { Self::Selected } else { Self::NothingSelected }
    }

    /// The number is grep's if the command line `searches`, and tail's otherwise.
    fn code(self, searches: bool) -> i32 {
        match (self, searches) {
            (Self::Selected, _) | (Self::NothingSelected, false) => 0,
            (Self::NothingSelected, true) | (Self::TimedOut, _) | (Self::Failed, false) => 1,
            (Self::Failed, true) => 2,
        }
    }
}

impl Process {
    /// Runs the command, and returns its exit status.
    pub fn run(self) -> i32 {
        let path = self.arguments.first().map(Path::new);
        let program = path.and_then(Path::file_name).unwrap_or(OsStr::new("rtail"));
        let command_line =
            cli::parse(self.arguments.get(1..).unwrap_or_default(), program == "tail");
        let mut console = Console::new(program.display().to_string());
        let status = match command_line.request {
            Ok(Request::Run(invocation)) => self.execute(*invocation, &mut console),
            Ok(Request::Show(help)) => {
                console.out.write(help.render().as_bytes()).map(|()| Status::Selected)
            }
            Err(refusal) => refuse(refusal, &mut console).map(|()| Status::Failed),
        };
        let flushed = console.out.flush();
        console.progress.stop();
        let status = match status.and_then(|status| flushed.map(|()| status)) {
            Ok(_) if console.has_failed() => Status::Failed,
            Ok(status) => status,
            Err(error) => {
                report_fatal(&error, &mut console);
                Status::Failed
            }
        };
        status.code(command_line.searches)
    }

    /// An error with one input is reported, not returned.
    fn execute(&self, mut invocation: Invocation, console: &mut Console) -> Result<Status> {
        invocation.warnings.iter().try_for_each(|warning| console.note(warning))?;
        let tuning = Tuning { seeks: !invocation.presumes_pipe, maps: true, ..Tuning::default() };
        let plan = Plan::new(
            &invocation.query,
            tuning.within_address_space(),
            Rc::clone(&console.progress),
        )?;
        let prints = matches!(invocation.mode, Mode::Print);
        if prints && plan.query.prints_nothing() {
            // Like GNU tail, it does not even open its inputs.
            return Ok(Status::NothingSelected);
        }
        let lacks_stdin = self.stdin_closed && invocation.operands.iter().any(|name| name == "-");
        if lacks_stdin {
            console.fail("cannot fstat 'standard input': Bad file descriptor")?;
        }
        if lacks_stdin && !matches!(invocation.mode, Mode::Trim(_)) {
            invocation.operands.retain(|name| name != "-");
        }
        let Invocation { operands, names_inputs, .. } = &invocation;
        let logs: Vec<_> = operands.iter().cloned().map(Log::of_operand).collect();
        let selected_any = match &invocation.mode {
            Mode::Print => print::print(&plan, &logs, *names_inputs, console)?,
            Mode::Trim(options) => trim::trim_all(&plan, &logs, *options, console)?,
            Mode::Follow(options) => {
                if self.stdout_closed {
                    console.fail("standard output: Bad file descriptor")?;
                    return Err(Error::write(rustix::io::Errno::BADF.into()));
                }
                if operands.is_empty() {
                    return console.fail("no files remaining").map(|()| Status::Failed);
                }
                let summary = follow::follow(&plan, &logs, options, *names_inputs, console)?;
                let waits = options.by_name && options.retry && !options.polls_only;
                if waits && summary.all_lasted && summary.opened_any {
                    console.forgive();
                }
                return Ok(if summary.timed_out {
                    Status::TimedOut
                } else {
                    Status::of(summary.selected_any)
                });
            }
        };
        if lacks_stdin {
            console.fail("-: Bad file descriptor")?;
        }
        Ok(Status::of(selected_any))
    }
}

fn refuse(refusal: Refusal, console: &mut Console) -> Result<()> {
    let mut message = refusal.message;
    if refusal.points_to_help {
        message
            .extend(format!("\nTry '{} --help' for more information.", console.program()).bytes());
    }
    console.fail(message)
}

fn report_fatal(error: &Error, console: &mut Console) {
    let volume = console.out.stdout().map_or(0, Stdout::volume);
    // Where SIGPIPE is ignored, the reader's leaving is still nothing to remark on.
    if error.io_error().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return;
    }
    let _ = console.fail(match error.kind() {
        ErrorKind::Write if volume > STDIO_BUFFER_LEN => {
            format!("error writing {}: {}", quote::name("standard output".as_ref()), error.cause())
        }
        _ => error.to_string(),
    });
}
