//! Tests that drive the real binary on real files, pipes and terminals.

mod blocks;
mod cursor;
mod decode;
mod docs;
mod errors;
mod follow;
mod glob;
mod gnu;
mod hostile;
mod levels;
mod library;
mod limits;
mod merge;
mod padding;
mod pipes;
mod reading;
mod records;
mod rotated;
mod rotation;
mod routes;
mod select;
mod structure;
mod support;
mod terminal;
mod time;
mod trim;
