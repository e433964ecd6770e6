//! The timestamps that logs carry.
//!
//! The rule is that a record gets its true time, or rtail says that it could not read it. So a line
//! can have three things where its time should be: a timestamp, nothing, or something that looks
//! like a timestamp and cannot be read. Getting from a line to an instant takes four steps:
//!
//! | step | files |
//! |---|---|
//! | read what is written at one offset | `lexer`, by the rows of `shapes`; `suffix`, `epoch`, `custom` |
//! | find the first such thing in a line | `scan`; `structured` and `keys` for JSON and logfmt, `date_field` for a date apart from its time, `lookalike` for the unreadable |
//! | decide whether it is the line's own, or only mentioned | `prefix`, `own`, `profile`; `detect` and `tally` learn the profile |
//! | supply the year, date and zone that it lacks | `clock`, `calendar`, `zones` |
//!
//! `this_hour` and `cached` cut all four short for a line that is like a recent one.

mod cached;
mod calendar;
mod clock;
mod custom;
mod date_field;
mod detect;
mod epoch;
mod instant;
mod keys;
mod lexer;
mod lookalike;
mod names;
mod own;
mod prefix;
mod profile;
mod scan;
mod shapes;
mod stamp;
mod structured;
mod suffix;
mod tally;
mod this_hour;
mod unread;
mod zones;

pub(crate) use cached::CachedStamp;
pub(crate) use clock::{Clock, Trouble};
pub(crate) use custom::check_custom_format;
pub(crate) use detect::{Detector, has_timestamp};
pub(crate) use instant::{DAY, DISORDER, HOUR, MINUTE, Nanos, Reading, SECOND, nanos};
pub(crate) use names::{is_month, is_weekday};
pub(crate) use own::{OwnStamp, StampCache, StampFinder, is_timestamp};
pub(crate) use profile::Profile;
pub(crate) use zones::{can_end_time, missing_database, zone_named};
