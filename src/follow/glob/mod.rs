//! Following a glob: finding the names that come to match, and telling new files from repeats.

pub(super) mod finder;
pub(super) mod history;
pub(super) mod matches;
