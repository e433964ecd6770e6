//! The logs of Kubernetes and Docker, in which each line of a program is inside an envelope.
//!
//! The runtime cuts a long or slow line into *pieces*, and the pieces of stdout and stderr may
//! alternate. A joined line stands where its last piece does, with the time of its first. So what a
//! stretch of the file comes to depends on the text around it, but only on a little: a piece goes on
//! in the next of its stream only if that comes within [`LONGEST_GAP`](envelope::LONGEST_GAP).
//!
//! | file | its job |
//! |---|---|
//! | `envelope` | reads one line of either format |
//! | `joiner` | turns those into [tagged](crate::line::tag) lines |
//! | `unwrapper`, `stretch` | feed it a stream as that arrives, or any range of a file |
//! | `surroundings` | finds what a stretch of a file needs from before and after it |
//! | `long_text` | moves a joined line without holding it twice |

mod envelope;
mod joiner;
mod long_text;
mod stretch;
mod surroundings;
mod unwrapper;

pub(crate) use envelope::is_container_log;
pub(super) use stretch::unwrap_stretch;
pub(crate) use surroundings::Edges;
pub(super) use surroundings::{Around, Decoded};
pub(crate) use unwrapper::{Unwrapped, Unwrapper};
