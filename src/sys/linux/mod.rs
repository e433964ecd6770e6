//! The Linux calls that make rtail fast, prompt, and safe to trim with.

mod collapse;
mod file_system;
mod files;
mod lease;
mod mapping;
mod notify;
mod processes;

pub(crate) use collapse::{collapse, collapse_unit};
pub(crate) use file_system::{is_kernel_made, is_overlay, is_remote};
pub(crate) use files::{grow_pipe, look_up, next_data, next_hole, punch_hole, read_ahead};
pub(crate) use lease::{Lease, has_writers};
pub(crate) use mapping::with_mapping;
pub(crate) use notify::Notifier;
pub(crate) use processes::{exit_signal, is_in_pid_namespace, lock_holder, other_users};
