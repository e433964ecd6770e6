//! Following inputs as they grow, rotate, shrink and reappear.
//!
//! One thread sleeps in one `poll`. When an input may have changed, the event loop *checks* it. The
//! input's tracker works out what has happened: there are new bytes, or the file was truncated or
//! replaced. Its feed turns that into output.
//!
//! ```text
//! wake/ --> event_loop --check--> name/ --text and events--> feed --> screen
//!               ^                   |
//!             glob/                disk
//! ```

mod backlog;
mod deadlines;
mod disk;
mod disk_file;
mod ending;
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
pub(crate) use task::{FollowOutcome, StopRequest, Task};
