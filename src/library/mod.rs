//! The public ways to run rtail from Rust.

mod backward_lines;
mod inputs;
mod last_lines;
mod query;
mod reading;
mod stopper;
pub(crate) mod writing;

pub use backward_lines::{BackwardLines, Line};
pub use inputs::Inputs;
pub use last_lines::{last_lines, last_lines_str};
pub use query::Query;
pub use stopper::Stopper;
pub use writing::Summary;
