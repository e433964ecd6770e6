//! The Linux calls that make rtail fast, prompt, and safe to trim with.

mod files;
mod lease;
mod mapping;
mod notify;
mod pipes;
mod processes;

pub(crate) use files::{can_collapse, collapse, is_kernel_made, punch_hole, read_ahead};
pub(crate) use lease::{Lease, has_writers};
pub(crate) use mapping::with_mapping;
pub(crate) use notify::Notifier;
pub(crate) use pipes::{Pages, grow_pipe};
pub(crate) use processes::{exit_signal, writers_of};
