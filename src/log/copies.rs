//! Telling a predecessor from a mere copy of the start of a newer file.
//!
//! A backup has a predecessor's name, and so has the copy that `copytruncate` is still making. But
//! files that hold nothing except the same banner look alike too, and are no copies.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::contents::{Contents, LONGEST_BANNER, is_telling};
use super::listing::Predecessor;
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::record::terminators::whole_lines_len;
use crate::sys;

/// The pause between two looks at a log that is being rotated.
pub(super) const PAUSE: Duration = Duration::from_millis(2);

/// What a predecessor is taken for if a newer file has exactly the same contents.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Twin {
    IsACopy,
    IsAFile,
}

impl Twin {
    /// A backup gets a date or `.old`, and a bare number is a rotator's. In doubt both are read.
    pub(crate) fn named(predecessor: &Predecessor) -> Self {
        let rotation = &predecessor.rotation;
        let is_counted = rotation.date.is_empty() && rotation.number > Some(0);
        if is_counted { Self::IsAFile } else { Self::IsACopy }
    }
}

/// Returns true if all of `file` is the start of `newer`, and that is no accident.
pub(super) fn repeats_start_of(file: &Snapshot, newer: &Snapshot) -> Result<bool> {
    let contents = file.contents();
    Ok(contents.is_start_of(&newer.contents())? && is_telling(contents.head()))
}

/// Returns true if `other` opens with all of `file` but for a few words that prove nothing, and is
/// no copy of `newer` itself.
pub(super) fn shows_banner(file: &Snapshot, newer: &Snapshot, other: &Snapshot) -> Result<bool> {
    let (file, other) = (file.contents(), other.contents());
    let is_banner = file.is_start_of(&other)? || !has_telling_rest(&file, &other)?;
    Ok(is_banner && !other.is_start_of(&newer.contents())?)
}

/// Returns true if `file` is telling even without the whole lines with which `other` opens too.
fn has_telling_rest(file: &Contents<'_>, other: &Contents<'_>) -> Result<bool> {
    let (text, other) = (file.read(0..2 * LONGEST_BANNER)?, other.read(0..LONGEST_BANNER)?);
    let shared_len = text.iter().zip(other.iter()).take_while(|(own, other)| own == other).count();
    Ok(is_telling(&text[whole_lines_len(&text[..shared_len])..]))
}

/// Returns true if `copytruncate` has made or is making `file`, and has yet to truncate `current`.
pub(super) fn is_copy_in_progress(file: &Snapshot, current: &Snapshot) -> Result<bool> {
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
    let is_blind = !rustix::process::geteuid().is_root() && copy.len() > LONGEST_BANNER;
    users.is_ok_and(|users| users.positioned.is_some() || (users.some_hidden && is_blind))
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
