//! Following a glob: finding the names that come to match.

pub(super) mod finder;
pub(super) mod matches;
