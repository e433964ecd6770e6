//! Following inputs as they grow, rotate, shrink and reappear.
//!
//! One thread sleeps in one `poll`. When an input may have news, the event loop takes a *look* at
//! it. The input's tracker decides what the look means: that there are new bytes, or that the file
//! was truncated or replaced. Its feed turns that into output.
//!
//! ```text
//! watches --> event_loop --look--> tracker --text and events--> feed --> stdout, stderr
//!                                     |
//!                                file_system: `disk`, or the tests' `simulation`
//! ```
//!
//! A tracker makes no system call and reads no clock. It is told the time, and sees files through
//! a trait, so the tests can play thousands of rotations against it without sleeping.

mod backlog;
mod checkpoint;
mod disk;
mod event;
mod event_loop;
mod feed;
mod file_system;
mod finder;
mod globbing;
mod history;
mod inputs;
mod look;
mod padding;
mod processes;
mod reader;
mod renames;
mod route;
mod saver;
mod screen;
mod set_backlog;
mod silence;
#[cfg(test)]
mod simulation;
mod starting;
mod status;
mod succession;
mod task;
mod tracker;
mod truncation;
mod wait;
mod watches;

pub(crate) use event_loop::follow;
pub(crate) use task::{Summary, Task};
