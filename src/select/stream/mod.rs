//! The stream engine: one forward pass that keeps only what a later step may need.
//!
//! Bytes are pushed in, so it works the same for a pipe that ends and a log that never does. An
//! [`Intake`] belongs to one file, and turns its bytes into runs of whole records. A [`Pipeline`]
//! belongs to one input, and has one step for each flag that was given:
//!
//! ```text
//! rtail --skip-head 5 -g ERROR -n 3 x.gz
//!
//! bytes -> unpack -> decode -> frame -> skip head -> grep -> last 3 -> context -> printer
//!          `-------- Intake -------'    `--------------- Pipeline ------------'
//! ```

mod carrier_stage;
mod context;
mod dating;
mod delay;
mod driver;
mod framer;
mod intake;
mod past;
mod period;
mod pipeline;
mod queue;
mod step;
mod take;
mod text;
mod timekeeper;
mod window;

pub(crate) use carrier_stage::Resumption;
pub(crate) use context::ContextStep;
pub(crate) use driver::Stream;
pub(crate) use framer::FileEnd;
pub(crate) use intake::{Intake, LastRecords};
pub(crate) use period::MarkPeriod;
pub(crate) use pipeline::Pipeline;
pub(crate) use queue::RunQueue;
pub(crate) use step::Step;
pub(crate) use take::HeadBudget;
pub(crate) use timekeeper::{Dated, Timekeeper};
