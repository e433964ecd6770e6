//! Answering a query from a log that is in several files.
//!
//! The answer must be that for all the files joined together, but reading them all is just what the
//! user wants to avoid. So there are two passes:
//!
//! 1. `route` goes back from the newest file, until it is sure that nothing earlier can matter. The
//!    result is a list of parts, each a stretch of one file.
//! 2. `reader` feeds those parts to the stream engine, which does every step as usual.
//!
//! The first pass only has to be safe. If it goes back too far, the second drops the excess.

mod census;
mod hints;
mod measure;
mod need;
mod part;
mod print;
mod reader;
mod route;
pub(super) mod times;

pub(super) use census::Census;
pub(crate) use hints::{empty_period, ran_into_start};
pub(crate) use measure::skip_lines;
pub(super) use need::{Counts, Need, countable};
pub(crate) use part::Part;
pub(crate) use print::Opened;
pub(crate) use reader::LogReader;
pub(super) use route::parts_of;
pub(crate) use route::{Route, explore};
