//! Archives whose blocks can be unpacked one by one: bzip2, and xz with more than one block.
//!
//! The end of such a file needs only its last blocks, and the whole of it can use two cores. A block
//! is unpacked by dressing it up as a stream of its own, so the usual decoder checks its checksum.
//! Whatever is unusual, damage included, is left to that decoder on the whole file.

mod archive;
mod bzip2;
mod xz;

pub(crate) use archive::{BlockArchive, EndBlocks};
