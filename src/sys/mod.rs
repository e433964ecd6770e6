//! Every `unsafe` block and every Linux-only call.
//!
//! `linux` and `portable` offer the same items. The portable ones report that they are not
//! available, and each caller has a plain way to go on. `--cfg rtail_portable` selects them on
//! Linux too, which is how they are tested.

#![allow(unsafe_code)]

mod descriptors;
pub(crate) mod lines;
#[cfg(all(target_os = "linux", not(rtail_portable)))]
mod linux;
#[cfg(any(not(target_os = "linux"), rtail_portable))]
mod portable;
mod signals;
mod simd;
mod sync;
mod types;
mod wait;
mod window;

pub(crate) use descriptors::{has_descriptors_to_spare, raise_descriptor_limit};
#[cfg(all(target_os = "linux", not(rtail_portable)))]
pub(crate) use linux::*;
#[cfg(any(not(target_os = "linux"), rtail_portable))]
pub(crate) use portable::*;
pub(crate) use signals::{StopSignals, die_if_stopped, die_of_broken_pipe, erase_line_if_killed};
pub(crate) use simd::{bits_where, match_bits};
pub(crate) use sync::sync;
pub(crate) use types::{
    Change, EntryChange, FileUsers, Interest, Mapped, PathEntry, Watch, WatchId,
};
pub(crate) use wait::{Waiter, is_alive, is_readable, wait_until_readable, wait_until_writable};
pub(crate) use window::Window;
