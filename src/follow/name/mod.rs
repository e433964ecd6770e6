//! Following one name, as its files grow, shrink, and are renamed or replaced.
//!
//! The `tracker` decides, and has a `reader` for each open file. Neither makes a system call or reads
//! a clock. They are told the time, and see files through the traits in `file_system`, so that
//! `simulation` can play thousands of rotations against them without sleeping.

pub(super) mod event;
pub(super) mod file_system;
mod padding;
pub(super) mod read_position;
pub(super) mod reader;
#[cfg(test)]
mod simulation;
pub(super) mod tracker;
mod truncation;
