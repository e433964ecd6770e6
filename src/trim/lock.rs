//! Making trims take turns.
//!
//! The lock is an `flock` on the directory, because opening the file itself would break the lease
//! of the trim that is at work on it. Anyone who can read the directory can take that lock too.

use std::fs::{File, TryLockError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::failure::{Attempt, Failure};
use super::target::{PAUSE, is_trusted};
use crate::sys;

/// How long to wait for what may be another trim of this user's or of root's.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long to wait for anyone else, who must not be able to stall a cron job.
const PATIENCE_WITH_STRANGERS: Duration = Duration::from_secs(1);

/// Locks `file`, called `what`, until it is closed. Returns false if another user has the lock.
pub(super) fn lock(file: &File, what: &str) -> Attempt<bool> {
    let (began, stat) = (Instant::now(), rustix::fs::fstat(file)?);
    let mut trusted_at = began;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) => {}
            Err(TryLockError::Error(error)) => {
                return Err(Failure::of_step(&format!("cannot lock {what}"), error));
            }
        }
        if began.elapsed() > PATIENCE {
            return Err(Failure(format!("another process has kept {what} locked for a minute")));
        }
        if trusted_at.elapsed() > PATIENCE_WITH_STRANGERS {
            if !sys::lock_holder(&stat).is_some_and(is_trusted) {
                return Ok(false);
            }
            trusted_at = Instant::now();
        }
        sleep(PAUSE);
    }
}
