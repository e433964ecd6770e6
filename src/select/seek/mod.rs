//! The seekable engine: finds the answer as byte ranges, reading as little as the question allows.
//!
//! `scan` walks blocks in either direction, cut where `boundary` says; `search` counts and finds
//! records with that; `locate` and `bisect` do the steps of the query; `emit` prints the result.

mod bisect;
mod boundary;
mod emit;
mod locate;
mod scan;
mod scanner;
mod search;
mod start;
mod workers;

pub(super) use emit::print;
use scanner::Scanner;
pub(crate) use scanner::seekable;
pub(crate) use start::{LineEnd, header_end, line_ends, resume, suffix_start};
