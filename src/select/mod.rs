//! The two engines, and the choice between them.
//!
//! `stream` makes one forward pass and can answer any query. `seek` finds the same answer as byte
//! ranges, from whichever end is nearer, and hands the rare cases back to `stream`.

mod hints;
mod job;
mod notices;
mod outlet;
mod plan;
mod seek;
mod stream;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use job::Job;
pub(crate) use notices::{Notice, Notices};
pub(crate) use outlet::Outlet;
pub(crate) use plan::Plan;
pub(crate) use seek::{LineEnd, header_end, line_ends, resume, seekable, suffix_start};
pub(crate) use stream::{HeadBudget, Intake, Pipeline, Stream};
pub(crate) use tuning::Tuning;
