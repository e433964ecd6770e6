//! Carrying on from where the last run stopped.
//!
//! Between two runs a log may be rotated, compressed, trimmed or copied to another disk, so a name,
//! an inode or an offset says little. A cursor saves `place`s, which are known by their content.
//! A run then goes like this:
//!
//! 1. `store` locks the state file, and `state` reads it.
//! 2. `locate` finds the places in the log's files as they are now.
//! 3. The text after them goes through the usual steps, which note in a bookmark for each file how
//!    many lines they have dealt with.
//! 4. Once the output has been written, the `ledger` turns the bookmarks into new places.
//!
//! Wherever there is doubt, the choice is the one that repeats records and not one that skips them.

mod ledger;
mod locate;
mod place;
mod session;
mod state;
mod store;

pub(crate) use ledger::Ledger;
pub(crate) use session::Cursor;
#[cfg(fuzzing)]
pub(crate) use state::State;
