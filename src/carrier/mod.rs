//! Logs that come through a *carrier*, such as syslog, `docker compose` or the kubelet.
//!
//! A carrier puts a prefix or an envelope around each line, and mixes the lines of several *sources*.
//! It may also cut a long line into *pieces*. The [`Gatherer`] undoes the mixing: for each source it
//! joins pieces into lines and lines into records, and passes those on whole.
//!
//! ```text
//! api | ERROR no card          api | ERROR no card
//! db  | INFO ready        ->   api |   at pay
//! api |   at pay               db  | INFO ready
//! ```
//!
//! Each line that comes out has a [tag](crate::line::tag) with its number and what the carrier said
//! of it, so later steps need not know about carriers.
//!
//! | file | its job |
//! |---|---|
//! | `prefix`, `envelope` | read one line of each kind of carrier |
//! | `sniffer` | decides from its first lines which carrier a file has |
//! | `read_ahead` | reads a line's prefix and header, on any thread |
//! | `gatherer`, `gathering` | takes the lines in order, and by a query's options decides which record each belongs to |
//! | `sources` | what is open for each source, and whether its next line starts a record |
//! | `queue` | keeps finished records waiting until those before them are finished too |
//! | `prefilter` | says which lines of a search need not become records |
//! | `long_text` | moves a long line without holding it twice |

mod envelope;
mod gatherer;
mod gathering;
pub(crate) mod long_text;
mod prefilter;
mod prefix;
mod queue;
mod read_ahead;
mod sniffer;
mod sources;

pub(crate) use gatherer::Gatherer;
pub(crate) use gathering::Gathering;
pub(crate) use prefilter::Prefilter;
pub(crate) use prefix::Carrier;
pub(crate) use queue::Overflow;
pub(crate) use read_ahead::ReadLines;
pub(crate) use sniffer::{CarrierSniffer, Sniffed};
