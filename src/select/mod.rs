//! The two engines that select records.
//!
//! To print the last ten lines of a pipe, rtail must read all of it and remember the latest ten. In a
//! file it can start at the end and count back. Those are the two engines:
//!
//! - `stream` makes one forward pass, and can answer any query on any input.
//! - `seek` finds the same answer as byte ranges, from whichever end is nearer. It hands whatever is
//!   rare or hard back to `stream`.
//!
//! Both work from a [`Plan`], which is a query with its patterns compiled. A [route](crate::route) picks the engine.

mod matcher;
mod notices;
mod outlet;
pub(crate) mod past;
pub(crate) mod plan;
pub(crate) mod seek;
pub(crate) mod stream;
pub(crate) mod timing;
pub(crate) mod traits;
mod tuning;
pub(crate) mod unlevelled;

pub(crate) use matcher::Matcher;
pub(crate) use notices::{Notice, Notices};
pub(crate) use outlet::{Outlet, Printing};
pub(crate) use plan::{Patterns, Plan};
pub(crate) use seek::{LineEnd, header_end, is_interleaved, line_ends, seekable, suffix_start};
pub(crate) use stream::{FileEnd, HeadBudget, Intake, LastRecords, Pipeline, Resumption, Stream};
pub(crate) use tuning::Tuning;
pub(crate) use unlevelled::LevelWatch;
