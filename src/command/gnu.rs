//! GNU tail's quirks: what rtail does only because a script may rely on GNU tail doing it.
//!
//! None of these follows from the manual. Each was observed in coreutils 9.1 or later, and
//! `tests/cli/gnu.rs` compares the two.

use rustix::io::Errno;

use crate::cli::{Invocation, Mode};
use crate::error::{Error, ErrorKind, Result};
use crate::follow::FollowOutcome;
use crate::job::Job;
use crate::log::Log;
use crate::output::{Console, Stdout, quote};
use crate::query::FollowOptions;

/// `tail -n0` does not even open its inputs, so a missing one is no error.
pub(super) fn opens_nothing(invocation: &Invocation) -> bool {
    matches!(invocation.mode, Mode::Print) && invocation.query.prints_nothing()
}

/// A closed standard input is reported before all other inputs and, unless following, again after
/// them. This runs `read_inputs` in between, on the inputs that are left.
pub(super) fn around_closed_stdin<T>(
    mode: &Mode,
    mut job: Job<'_>,
    console: &mut Console,
    read_inputs: impl FnOnce(Job<'_>, &mut Console) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    if !job.logs.iter().any(Log::is_stdin) {
        return read_inputs(job, console);
    }
    console.fail("cannot fstat 'standard input': Bad file descriptor")?;
    // A trim has its own words for standard input.
    job.logs.retain(|log| !log.is_stdin() || matches!(mode, Mode::Trim(_)));
    let outcome = read_inputs(job, console)?;
    if !matches!(mode, Mode::Follow(_)) {
        console.fail("-: Bad file descriptor")?;
    }
    Ok(outcome)
}

/// Following fails at once on a closed standard output, with two messages.
pub(super) fn refuse_closed_stdout(console: &mut Console) -> Result<()> {
    console.fail("standard output: Bad file descriptor")?;
    Err(Error::write(Errno::BADF.into()))
}

/// When `--pid` ends `tail -F`, the names that it had to wait for do not count as failures, provided
/// that it could watch some file from the start.
pub(super) fn forgives_awaited_names(options: &FollowOptions, outcome: &FollowOutcome) -> bool {
    options.by_name
        && options.retry
        && !options.polls_only
        && outcome.opened_any
        && outcome.all_lasted
}

/// A write error is worded differently once the output has outgrown one stdio buffer.
pub(super) fn late_write_error(error: &Error, console: &Console) -> Option<String> {
    const STDIO_BUFFER_LEN: u64 = 4096;
    let volume = console.out.stdout().map_or(0, Stdout::volume);
    (error.kind() == ErrorKind::Write && volume > STDIO_BUFFER_LEN).then(|| {
        format!("error writing {}: {}", quote::name("standard output".as_ref()), error.cause())
    })
}
