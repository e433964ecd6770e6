//! The limit on open files, which is usually 1024 until a process asks for more.

use std::os::fd::RawFd;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Raises the limit as far as is allowed.
pub(crate) fn raise_descriptor_limit() {
    // On macOS the hard limit is infinite, and yet no more than this may be asked for.
    const OPEN_MAX: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let is_raised = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }).is_ok();
    if !is_raised && current.is_some_and(|current| current < OPEN_MAX) {
        // If this fails too, the limit is only what it was.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(OPEN_MAX), maximum });
    }
}

/// Returns true if `latest`, which has just been opened, can stay open and leave some over.
///
/// The kernel gives out the lowest free number, so that tells how many are in use.
pub(crate) fn has_descriptors_to_spare(latest: RawFd) -> bool {
    const RESERVE: u64 = 12;
    latest < 8
        || getrlimit(Resource::Nofile).current.is_none_or(|limit| latest as u64 + RESERVE < limit)
}
