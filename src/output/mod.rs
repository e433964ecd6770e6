//! Getting bytes out.
//!
//! A `Printer` turns the runs that an engine selects into text, with names, numbers and colour, or
//! into records. It writes to an `Output`, which buffers. A `Console` pairs that with stderr, and flushes
//! before each message so that the two appear in order.

mod buffer;
mod console;
mod describer;
mod event;
mod fit;
mod json;
mod kind;
mod level_color;
mod printer;
mod progress;
pub(crate) mod quote;
mod record;
mod skipped;
mod stdout;
mod summary;
mod table;
mod write;
mod write_behind;

pub(crate) use buffer::{Destination, Output};
pub(crate) use console::Console;
pub use event::{Checkpoint, Event, Warning, WarningKind};
pub use kind::Kind;
pub(crate) use printer::{Printer, Style};
pub(crate) use progress::ProgressLine;
pub use record::Record;
pub(crate) use skipped::{Noted, SkippedLogs};
pub(crate) use stdout::Stdout;
pub(crate) use summary::SummaryOutput;
