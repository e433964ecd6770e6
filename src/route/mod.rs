//! Answering a query from a log, be it one file or a rotated set.
//!
//! The answer must be that for all the files joined together, but reading them all is just what the
//! user wants to avoid. So there are two passes:
//!
//! 1. `search` goes back from the newest file, until it is sure that nothing earlier can matter. It
//!    asks each file's `index`, and its result is a `route` of parts, each a stretch of one file.
//! 2. `reader` feeds those parts to the stream engine, which does every step as usual. A route that
//!    is one seekable part goes to the seekable engine instead.
//!
//! The first pass only has to be safe. If it goes back too far, the second drops the excess.

mod count_back;
mod counting;
mod files;
mod find;
mod hints;
mod index;
pub(crate) mod last_blocks;
mod measure;
mod need;
mod open_part;
mod part;
mod read;
mod reader;
pub(crate) mod times;

pub(crate) use counting::RecordCounts;
pub(crate) use files::{Files, explore};
pub(crate) use find::Beginning;
pub(crate) use measure::skip_lines;
pub(crate) use need::{Counts, Need, Neighbours, countable};
pub(crate) use part::Part;
pub(crate) use read::Findings;
pub(crate) use read::Route;
pub(crate) use reader::{LeftOpen, LogReader};
