//! The seekable engine: finds the answer as byte ranges, reading as little as the question allows.
//!
//! For `rtail -g ERROR --last -B2`, it searches back from the end until a block has a match, goes back
//! two more records, and prints that range. Each file of the engine adds methods to one `Scanner`:
//!
//! | file | what it does |
//! |---|---|
//! | `scan` | walks a range in blocks, in either direction, on threads if it is long |
//! | `boundary` | finds where a block can be cut without cutting a record |
//! | `search` | counts records, finds the N-th or the N-th that matches, and so does the steps on offsets |
//! | `timeline` | finds where the times are, by bisection |
//! | `emit` | prints the ranges |
//! | `forward` | reads a carrier's records through one gatherer, with the threads ahead of it |
//! | `start` | tells trimming where the selection starts |

mod boundary;
mod emit;
mod forward;
mod scan;
mod scanner;
mod search;
mod start;
mod timeline;

pub(crate) use emit::print;
pub(crate) use scanner::{Scanner, can_do, can_seek, seekable};
pub(crate) use start::{LineEnd, header_end, is_interleaved, line_ends, suffix_start};
pub(crate) use timeline::{Probe, Timeline, detect, seems_to_be_in_utc};
