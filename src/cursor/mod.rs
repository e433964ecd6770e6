//! Carrying on from where the last run stopped.
//!
//! A cursor is the [table of files read](crate::table), kept on disk. A run goes like this:
//!
//! 1. `store` locks the state file, and `state` reads the table from it.
//! 2. The table says what is new in each log.
//! 3. That goes through the usual steps, which note in a bookmark for each file how many lines they
//!    have dealt with.
//! 4. Once the output has been written, `progress` turns the bookmarks into the entries' new places,
//!    and the table is saved.

mod progress;
pub(crate) mod state;
mod store;

pub(crate) use progress::Progress;
pub(crate) use store::Store;
