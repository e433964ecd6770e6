//! The timestamps that logs carry.
//!
//! `formats` reads one at a known offset, `place` says where in a line to look, `detect` picks
//! both from an input's first lines, and `clock` turns what was written into an instant.

mod clock;
mod detect;
mod formats;
mod place;

use std::time::SystemTime;

pub(crate) use clock::{Clock, Reading};
pub(crate) use detect::Detector;
pub(crate) use formats::check_custom_format;

/// Nanoseconds since the Unix epoch.
pub(crate) type Nanos = i128;

pub(crate) const SECOND: Nanos = 1_000_000_000;

/// How far out of order the records of a sorted log may be.
pub(crate) const DISORDER: Nanos = 5 * 60 * SECOND;

pub(crate) fn nanos(time: SystemTime) -> Nanos {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as Nanos,
        Err(before) => -(before.duration().as_nanos() as Nanos),
    }
}
