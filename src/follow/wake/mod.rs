//! Being woken: what the event loop sleeps on, and which inputs each wake-up concerns.

mod renames;
pub(super) mod sleeper;
pub(super) mod watches;
