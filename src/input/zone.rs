//! Loading the local time zone, which only the time flags may cause.

use jiff::tz::TimeZone;

use crate::error::{Error, Result};

/// The local zone. Like the C library it is UTC where none is set, but a bad `TZ` is an error.
pub(crate) fn local_zone() -> Result<TimeZone> {
    TimeZone::try_system().or_else(|_| match std::env::var_os("TZ") {
        Some(name) if !name.is_empty() => {
            Err(Error::query(format!("unknown time zone {name:?} in the TZ environment variable")))
        }
        _ => Ok(TimeZone::UTC),
    })
}
