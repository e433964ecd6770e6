//! Tests that drive the real binary on real files, pipes and terminals.

mod blocks;
mod carriers;
mod containers;
mod cursor;
mod decode;
mod directories;
mod docs;
mod errors;
mod follow;
mod glob;
mod gnu;
mod hostile;
mod json;
mod levels;
mod library;
mod limits;
mod live;
mod merge;
mod news;
mod padding;
mod pipes;
mod platforms;
mod reading;
mod records;
mod rotated;
mod rotation;
mod routes;
mod select;
mod structure;
mod summary;
mod support;
mod terminal;
mod time;
// Without Linux's calls every trim is refused, which `platforms` tests.
#[cfg(not(rtail_portable))]
mod trim;
