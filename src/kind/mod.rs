//! The kind of a record: what it is but for what varies. These two are of one kind:
//!
//! ```text
//! 10:41:55 ERROR [pool-7] charge 4417 failed
//! 10:42:03 ERROR [pool-2] charge 93 failed
//! ```
//!
//! A kind is a pure function of one record. There is no tree and no score of similarity, so it does not
//! depend on what else has been read. Two problems in one kind would hide each other, so doubt splits.
//!
//! | file | its job |
//! |---|---|
//! | `hasher` | picks the parts of a record that count: its first line and its trace, or some of its fields |
//! | `fields` | finds the message and the error of JSON and logfmt, and the request of an access log |
//! | `mask` | splits those parts into words, with a blank for each that varies |
//! | `masked` | says which words and which quoted texts vary |
//! | `signature` | the hashes of those words, and which of the words may have variants |
//! | `table` | holds the kinds that have been seen, and joins those that differ in just one word |
//! | `counter` | hashes many records on two cores, for a summary or a baseline to count |
//! | `baseline` | the kinds that are known, so that a record of any other is new |

mod baseline;
mod counter;
mod fields;
mod hasher;
mod mask;
mod masked;
mod signature;
mod table;

pub use baseline::Baseline;
pub(crate) use baseline::{KnownKinds, Learner, MOST_KNOWN_KINDS, Minute};
pub(crate) use counter::{CountedRecord, Counts, KindCounter};
pub(crate) use fields::gist;
pub(crate) use hasher::KindHasher;
pub(crate) use signature::{Signature, hash};
pub(crate) use table::{Entry, KindTable};
