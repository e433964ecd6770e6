//! The follower's main loop: start the inputs, sleep until one has changed, and check that one.

use std::io;
use std::io::IsTerminal;
use std::time::Instant;

use super::follower::Follower;
use super::task::{CheckReason, FollowOutcome, Task};
use super::wake::sleeper::{Processes, Sleeper};
use crate::error::{Error, ErrorKind, Result};
use crate::log::Log;
use crate::output::{Console, Stdout};
use crate::query::FollowOptions;
use crate::select::Plan;

/// Follows until there is a reason to stop.
pub(crate) fn follow(plan: &Plan, task: Task<'_>, console: &mut Console) -> Result<FollowOutcome> {
    let (logs, options) = (task.logs, task.options);
    if logs.iter().any(Log::is_stdin) && io::stdin().is_terminal() && !could_block(logs, options) {
        console.note("warning: following standard input indefinitely is ineffective")?;
    }
    let glob_options = options.for_glob();
    let mut follower = Follower::new(plan, task, &glob_options, console);
    run(&mut follower, logs, options)?;
    follower.close()
}

fn run(follower: &mut Follower<'_, '_, '_>, logs: &[Log], options: &FollowOptions) -> Result<()> {
    let is_piped = follower.screen.console.out.stdout().is_some_and(Stdout::is_pipe);
    let mut sleeper = Sleeper::new(options.interval, is_piped);
    let mut processes = Processes::new(&options.pids);
    let (mut announces_mode, mut checks) = (options.debug, Vec::new());
    loop {
        follower.start_inputs()?;
        follower.write_out()?;
        if follower.is_over() {
            return Ok(());
        }
        if !follower.has_a_future() {
            follower.screen.release(None, &[])?;
            return follower
                .screen
                .console
                .fail_with(Error::new(ErrorKind::Open, "no files remaining"));
        }
        if announces_mode && follower.is_past_backlogs() {
            announces_mode = false;
            let mode = mode(follower, logs, options);
            follower.screen.console.note(format!("using {mode} mode"))?;
        }
        if processes.have_ended()
            || follower.stopping.time_left().is_some_and(|left| left.is_zero())
        {
            return follower.finish();
        }
        if is_idle(follower)? {
            follower.finish()?;
            follower.note_timeout();
            return Ok(());
        }

        follower.screen.console.progress.stop();
        let latest = follower.deadline();
        let stop = follower.stop.map(|stop| stop.fd());
        let (inputs, watches) = (&mut follower.inputs, &mut follower.watches);
        sleeper.wait(inputs, watches, &processes, stop, latest, &mut checks)?;
        follower.visit_all(&mut checks)?;
    }
}

/// Returns true if `--idle-timeout` has run out, even after a last check of what is only polled.
fn is_idle(follower: &mut Follower<'_, '_, '_>) -> Result<bool> {
    let deadline = follower.stopping.idle_deadline();
    if deadline.is_none_or(|deadline| deadline > Instant::now()) {
        return Ok(false);
    }
    follower.admit_last_matches()?;
    for key in follower.inputs.keys() {
        follower.visit(key, CheckReason::Name)?;
        follower.inputs.reschedule(key);
    }
    follower.screen.console.out.flush()?;
    // If that check ended the last input, there is nothing left to sleep for.
    Ok(follower.stopping.idle_deadline() == deadline || follower.is_over())
}

/// Returns true if there is nothing to wait for but one input's next bytes.
fn could_block(logs: &[Log], options: &FollowOptions) -> bool {
    logs.len() == 1 && !options.by_name && options.pids.is_empty()
}

/// What `--debug` calls the way in which it waits.
fn mode(follower: &Follower<'_, '_, '_>, logs: &[Log], options: &FollowOptions) -> &'static str {
    let mut files = follower.inputs.iter().map(|input| input.tracker.current_file());
    let are_special = files.all(|file| file.is_some_and(|it| !it.file.file_type.is_file()));
    if follower.is_watched() {
        "notification"
    } else if could_block(logs, options) && are_special {
        "blocking"
    } else {
        "polling"
    }
}
