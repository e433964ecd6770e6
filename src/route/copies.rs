//! Telling a predecessor from a mere copy of the live file.
//!
//! A backup has a predecessor's name, and so has the copy that `copytruncate` is still making.

use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::error::{Error, Result};
use crate::log::Snapshot;
use crate::registry::proof::{self, ProofBasis};
use crate::sys;

/// The pause between two checks of a log that is being rotated.
pub(super) const PAUSE: Duration = Duration::from_millis(2);
/// A smaller file is copied almost at once. So if no process can be seen copying it, none is taken
/// to be.
const QUICKLY_COPIED_LEN: u64 = 64 << 10;

/// Why a predecessor has no text of its own.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Repeat {
    /// A rotator is still making it, and is about to remove its text from the other file.
    InTheMaking,
    Copy,
}

/// If `file` only repeats the start of the `live` file, returns why.
pub(crate) fn repeat_of(file: &Snapshot, live: &Snapshot) -> Result<Option<Repeat>> {
    if is_copy_in_progress(file, live)? {
        return Ok(Some(Repeat::InTheMaking));
    }
    Ok(proof::grant(file, ProofBasis::Original(&live.contents()))?.map(|_| Repeat::Copy))
}

/// Returns true if `copytruncate` has made or is making `file`, and has yet to truncate `current`.
fn is_copy_in_progress(file: &Snapshot, current: &Snapshot) -> Result<bool> {
    let age = age_of(file.modified);
    if age > Duration::from_secs(60) || file.contents().is_packed() {
        return Ok(false);
    }
    let is_copy = (file.len() == 0 || file.contents().is_start_of(&current.contents())?)
        && (has_copier(file) || happens_soon(age, || !current.is_intact()));
    if !current.is_intact() {
        return Err(Error::rotated());
    }
    if is_copy {
        current.note_early_copy(Path::new(&file.name));
    }
    Ok(is_copy)
}

/// logrotate keeps the copy open until it has truncated the original.
fn has_copier(copy: &Snapshot) -> bool {
    let users = copy.with_file(|file| Ok(sys::other_users(file, &rustix::fs::fstat(file)?)));
    let may_miss_writer = !rustix::process::geteuid().is_root() && copy.len() > QUICKLY_COPIED_LEN;
    users.is_ok_and(|users| users.positioned.is_some() || (users.some_hidden && may_miss_writer))
}

/// Waits for the next step of a rotation whose last step is `age` old. Returns true if it came.
pub(super) fn happens_soon(age: Duration, has_happened: impl Fn() -> bool) -> bool {
    const LONGEST_STEP: Duration = Duration::from_millis(60);
    (0..LONGEST_STEP.saturating_sub(age).div_duration_f32(PAUSE) as u32).any(|_| {
        std::thread::sleep(PAUSE);
        has_happened()
    })
}

pub(super) fn age_of(modified: Option<SystemTime>) -> Duration {
    modified.and_then(|it| it.elapsed().ok()).unwrap_or_default()
}
