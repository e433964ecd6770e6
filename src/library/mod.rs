//! The public ways to run rtail from Rust.

mod backward_lines;
mod last_lines;
mod query;
pub(crate) mod writing;

pub use backward_lines::{BackwardLines, Line};
pub use last_lines::{last_lines, last_lines_str};
pub use query::Query;
pub use writing::Summary;
