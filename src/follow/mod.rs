//! Following inputs as they grow, rotate, shrink and reappear.
//!
//! One thread sleeps in one `poll`. When an input may have news, the event loop takes a *look* at
//! it. The input's tracker decides what the look means: that there are new bytes, or that the file
//! was truncated or replaced. Its feed turns that into output.
//!
//! ```text
//! wake/ --> event_loop --look--> name/ --text and events--> feed --> screen
//!               ^                  |
//!             glob/               disk
//! ```

mod backlog;
mod disk;
mod disk_file;
mod event_loop;
mod feed;
mod follower;
mod glob;
mod inputs;
mod name;
mod saver;
mod screen;
mod starting;
mod stopping;
mod task;
mod wake;

pub(crate) use event_loop::follow;
pub(crate) use task::{StopRequest, Summary, Task};
