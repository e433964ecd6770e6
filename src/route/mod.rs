//! The planner: which ranges of a log's files a query has to read.
//!
//! The answer must be the one for all the files joined together, but reading them all is just what the
//! user wants to avoid. So there are two passes:
//!
//! 1. `find` goes back from the newest file, until it is sure that nothing earlier can matter. Its result
//!    is a [`Route`] of [`Part`]s, each of which is a range of one file.
//! 2. `read` gives those parts to an engine. A route that is one seekable part goes to the seekable
//!    engine. Any other is fed to the stream engine by a `reader`.
//!
//! The first pass only has to be safe. If it goes back too far, the second drops the excess.
//!
//! | file | its job |
//! |---|---|
//! | `set`, `copies` | open a rotated log's files while they may be moving; leave out those that only repeat the live one |
//! | `files`, `index`, `part` | hand out a log's files from the newest back; say how one can be read; name a range of one |
//! | `need`, `count_back`, `counting` | how many records a question about the end still needs, and counting those in a file |
//! | `last_blocks` | unpacks just the end of bzip2 or xz |
//! | `times` | when a file starts and ends, and whether it is in order |
//! | `reader`, `open_part` | feed the parts to the stream engine |
//! | `unnamed` | prints from a slice or a reader, which is no log and so needs no route |
//! | `past` | where a window starts, and the route through what comes before it |
//! | `hints`, `measure` | what to tell the user after a read; where a cursor's line is in bytes |

mod copies;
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
pub(crate) mod past;
mod read;
mod reader;
mod set;
pub(crate) mod times;
mod unnamed;

pub(crate) use copies::{Repeat, repeat_of};
pub(crate) use counting::RecordCounts;
pub(crate) use files::{Files, explore};
pub(crate) use find::Beginning;
pub(crate) use measure::{skip_lines, skip_packed_lines};
pub(crate) use need::{Counts, Need, Neighbours, countable};
pub(crate) use part::Part;
pub(crate) use read::{Findings, Route};
pub(crate) use reader::{LeftOpen, LogReader};
pub(crate) use set::FileSet;
pub(crate) use unnamed::{print_reader, print_slice};
