//! The question that is asked of each input.
//!
//! A [`Question`] is plain data, and only a [`QueryBuilder`] makes one. The builder applies the
//! defaults and refuses options that contradict each other, so no engine has to check for those.

mod baseline;
mod builder;
mod data;
mod defaults;
mod kind_id;
mod refusals;

pub use builder::QueryBuilder;
pub(crate) use data::{
    BaselineUse, Context, CursorOptions, Decode, Ending, FollowOptions, Grep, LogZone, Moment,
    Occurrence, Period, Print, Question, REACH, RecordRule, Split, Start, Syntax, Take,
    TrimOptions, Unit,
};
pub use kind_id::KindId;
