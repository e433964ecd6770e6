//! The public ways to run rtail from Rust.

mod inputs;
mod lines;
mod query;
mod reading;
mod records;
pub(crate) mod writing;

pub use inputs::{Inputs, Stopper};
pub use lines::{BackwardLines, Line, last_lines, last_lines_str};
pub use query::Query;
pub use records::Records;
pub use writing::Summary;
