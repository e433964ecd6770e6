//! The zone in which each input's timestamps are, if they name none.

use std::ffi::OsStr;
use std::path::Path;

use jiff::tz::TimeZone;

use crate::error::{Error, Result};
use crate::log::{Wildcard, spell_out_braces};
use crate::query::LogZone;
use crate::time;

#[derive(Default)]
pub(crate) struct LogZones {
    by_glob: Vec<(Wildcard, TimeZone)>,
    others: Option<TimeZone>,
}

impl LogZones {
    pub(crate) fn new(options: &[LogZone]) -> Result<Self> {
        let mut zones = Self::default();
        for LogZone { glob, zone } in options {
            let zone = zone_named(zone)?;
            let Some(glob) = glob else {
                zones.others = Some(zone);
                continue;
            };
            let refusal = |why| Error::query(format!("invalid GLOB for --log-zone: {why}"));
            for alternative in spell_out_braces(glob).map_err(refusal)? {
                zones.by_glob.push((Wildcard::parse(&alternative).map_err(refusal)?, zone.clone()));
            }
        }
        Ok(zones)
    }

    /// The zone that was given for the log called `name`, which also holds for its predecessors.
    pub(crate) fn of(&self, name: &OsStr) -> Option<&TimeZone> {
        let path = Path::new(name);
        let bare = path.strip_prefix(".").unwrap_or(path).as_os_str();
        let spellings = [name, bare, path.file_name().unwrap_or(name)];
        for (glob, zone) in self.by_glob.iter().rev() {
            if spellings.iter().any(|spelling| glob.is_match(spelling)) {
                return Some(zone);
            }
        }
        self.others.as_ref()
    }
}

fn zone_named(name: &str) -> Result<TimeZone> {
    // A POSIX zone is refused, since its `UTC+2` is west of Greenwich.
    let zone = match name.starts_with(['+', '-']) {
        true => jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).ok(),
        false => time::zone_named(name),
    };
    zone.ok_or_else(|| {
        let advice =
            time::missing_database().unwrap_or("write it like UTC, Europe/Berlin or +02:00");
        Error::query(format!("unknown time zone {name:?} for --log-zone; {advice}"))
    })
}
