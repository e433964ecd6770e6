//! Learning who else has the file open, which decides what may safely be done to it.

use std::fs::File;
use std::thread::sleep;

use super::failure::{Attempt, Failure};
use super::target::{PAUSE, Target, lock};
use crate::sys;
use crate::sys::Lease;

/// A process that opens the file, writes and closes it is waited out this many times.
const ATTEMPTS: u32 = 40;

/// What may safely be done to the file.
pub(super) enum TrimAccess {
    /// Nobody else has it open, and whoever opens it waits.
    Exclusive(Lease),
    /// Others read or append, so only whole blocks of this size can go.
    Shared { block_len: u64 },
    /// Nothing is safe, but `--force` was given.
    Forced,
}

/// Opens the file for writing, or says why it cannot be changed without risk.
///
/// Without `has_turn`, another user's trim may be at work, and only a lease proves that none is.
pub(super) fn open(target: &Target, has_turn: bool, force: bool) -> Attempt<(File, TrimAccess)> {
    let mut attempts = 1..ATTEMPTS;
    loop {
        // This has to be asked before rtail is a writer itself.
        let has_writers = sys::has_writers(&target.open_for_reading()?).ok();
        let file = target.open_for_writing()?;
        // A lease says nothing of other machines.
        let lease = (!sys::is_remote(&file)).then(|| Lease::take(&file).ok()).flatten();
        let can_lease = lease.is_some();
        // A mapping holds open only the file beneath an overlay, so a lease overlooks it there.
        let is_mapped =
            || sys::is_overlay(&file) && sys::other_users(&file, &target.stat).mapper.is_some();
        if let Some(lease) = lease.flatten().filter(|_| !is_mapped()) {
            return Ok((file, TrimAccess::Exclusive(lease)));
        }
        if !has_turn {
            return Err("another user has it open and keeps its directory locked".into());
        }
        // Another process may be about to close the file, so a short wait comes before giving up.
        let verdict = share(target, &file, has_writers);
        let most_attempts = if verdict.is_ok() { ATTEMPTS / 10 } else { ATTEMPTS };
        if can_lease && attempts.next().is_some_and(|attempt| attempt < most_attempts) {
            drop(file);
            sleep(PAUSE);
            continue;
        }
        return match verdict {
            Ok(block_len) => Ok((file, TrimAccess::Shared { block_len })),
            // The same file may be being trimmed through a link in another directory.
            Err(_) if force && lock(&file, "it")? => Ok((file, TrimAccess::Forced)),
            Err(_) if force => Err("another user keeps it locked".into()),
            Err(reason) => Err(Failure::doubt(&reason)),
        };
    }
}

/// The block size if the file can be collapsed under the others who have it open.
fn share(target: &Target, file: &File, has_writers: Option<bool>) -> Result<u64, String> {
    const UNKNOWN: &str = "cannot tell who else writes to it";
    if sys::is_remote(file) {
        return Err(format!("{UNKNOWN}, on a network or FUSE file system"));
    }
    let others = sys::other_users(file, &target.stat);
    if let Some(pid) = others.mapper {
        return Err(format!("process {pid} has it mapped, and could die of SIGBUS"));
    }
    if let Some(pid) = others.positioned {
        return Err(format!("process {pid} writes to it without O_APPEND"));
    }
    if sys::is_in_pid_namespace() {
        return Err(format!("{UNKNOWN}, from inside a PID namespace"));
    }
    // A user can see nearly all of their own processes. Suppose that a known process appends to a
    // file that only its owner may write. An unseen writer without `O_APPEND` would already be
    // overwriting those lines, so none is assumed.
    let is_owner = target.stat.st_uid == rustix::process::geteuid().as_raw();
    let sees_enough = !others.some_hidden || (is_owner && target.stat.st_mode & 0o022 == 0);
    let accounted_for = match (has_writers, others.appenders) {
        (Some(false), _) => true,
        (Some(true), 0) => false,
        (None, 0) => !others.some_hidden,
        (_, 1..) => sees_enough,
    };
    if !accounted_for {
        return Err(UNKNOWN.to_owned());
    }
    sys::collapse_unit(file, &target.directory).ok_or_else(|| {
        let others = if has_writers.is_some() { "another process has" } else { "others may have" };
        format!("{others} it open, and its file system cannot remove the front of a file")
    })
}
