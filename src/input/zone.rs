//! Loading the local time zone, which only the time flags may cause.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::error::{Error, Result};
use crate::time::{missing_database, zone_named};

/// The local zone. Like the C library it is UTC where none is set, but a bad `TZ` is an error.
pub(crate) fn local_zone() -> Result<TimeZone> {
    TimeZone::try_system().or_else(|_| match std::env::var_os("TZ") {
        Some(name) if !name.is_empty() => {
            let text = name.to_string_lossy();
            zone_named(text.trim_start_matches(':')).or_else(|| with_usual_rules(&text)).ok_or_else(
                || {
                    let advice =
                        missing_database().map_or(String::new(), |advice| format!("; {advice}"));
                    Error::query(format!(
                        "unknown time zone {name:?} in the TZ environment variable{advice}"
                    ))
                },
            )
        }
        _ => Ok(TimeZone::UTC),
    })
}

/// A POSIX zone such as `CET-1CEST`, which names a summer time and does not say when that is.
///
/// POSIX leaves that open. Europe's offsets get Europe's rules, and others those of the C library,
/// which are the United States'.
fn with_usual_rules(zone: &str) -> Option<TimeZone> {
    let american = TimeZone::posix(&format!("{zone},M3.2.0,M11.1.0")).ok()?;
    match american.to_offset(Timestamp::UNIX_EPOCH).seconds() / 3600 {
        // All of Europe changes at 01:00 UTC.
        east @ 0..=3 => {
            TimeZone::posix(&format!("{zone},M3.5.0/{},M10.5.0/{}", east + 1, east + 2)).ok()
        }
        _ => Some(american),
    }
}
