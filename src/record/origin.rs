//! Which file a run is from, in an input that is made of several.
//!
//! A rotated log or a merge goes through the steps as one input, but `-H` names the file of each
//! line, a missing year comes from that file's mtime, and a cursor must know how far each was read.

use std::cell::{Cell, OnceCell};
use std::ffi::OsString;
use std::rc::Rc;
use std::time::SystemTime;

use crate::time::{Nanos, Profile};

#[derive(Debug, Default)]
pub(crate) struct Origin {
    pub(crate) name: OsString,
    /// That of its log, which may say what zone its timestamps are in.
    pub(crate) log_name: OsString,
    /// The number of its operand, which picks the colour of its name.
    pub(crate) operand: usize,
    /// The printer keeps here what it puts before each line.
    pub(crate) label: OnceCell<Vec<u8>>,
    /// `None` if nothing needs times, or if they have to be worked out from the runs themselves.
    pub(crate) times: Option<FileTimes>,
    pub(crate) bookmark: Option<Rc<Bookmark>>,
    /// Set when the rest of the file lies beyond the period, and need not be read.
    pub(crate) is_past_period: Cell<bool>,
    /// Empty, unless this stands for one record that starts in one file and ends in another.
    pub(crate) pieces: Vec<Piece>,
}

/// What is known about a file's timestamps before it is read.
#[derive(Clone, Debug)]
pub(crate) struct FileTimes {
    /// `None` if it has none that can be read.
    pub(crate) profile: Option<Rc<Profile>>,
    pub(crate) modified: Option<SystemTime>,
    /// The time of the record before the first that is read.
    pub(crate) before: Option<Nanos>,
    /// After this many different times in a row that are well beyond the period, reading may stop.
    pub(crate) patience: Option<u32>,
}

/// How far a cursor has got in one file. Lines are all that the steps can count, so it is in lines.
#[derive(Debug, Default)]
pub(crate) struct Bookmark {
    /// An offset in the unpacked file, and the number that runs give to the line that starts there.
    pub(crate) known: Cell<Option<(u64, u64)>>,
    /// The number of the line after the last one that has been dealt with.
    pub(crate) next_line: Cell<Option<u64>>,
    /// The number of the line after the file's last, once it has been read that far.
    pub(crate) end_line: Cell<Option<u64>>,
    /// An offset at which a record starts, and how many of its lines an earlier run has printed.
    pub(crate) printed: Cell<Option<(u64, u64)>>,
    /// That count, if reading has begun with that record and none of it has been passed on yet.
    pub(crate) lines_to_omit: Cell<u64>,
    /// The number of that record's first line, once it has come by.
    pub(crate) first_line: Cell<Option<u64>>,
}

/// The share that one file has in a record.
#[derive(Debug)]
pub(crate) struct Piece {
    pub(crate) origin: Option<Rc<Origin>>,
    pub(crate) line: Option<u64>,
    pub(crate) len: usize,
}
