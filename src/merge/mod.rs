//! Making one input out of many, by time.
//!
//! The next record is always the earliest among each input's next one, and a tie goes to the earlier
//! operand. So no input is reordered, and a stack trace, which has the time of the line above it,
//! stays under that line.
//!
//! Each input has a `lane`, a short queue of its records with their times. `backlog` fills the lanes
//! from files and pipes, and `live` lets a follower fill them. Before that, `rewind` finds how far
//! back in each file a question about the end has to start.

mod backlog;
mod lane;
mod live;
mod narrow;
mod rewind;
mod rewound;
mod tournament;

pub(crate) use live::LiveMerge;
pub(crate) use narrow::MergeRoute;
