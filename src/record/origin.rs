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
    /// The name of the file's log, by which `--log-zone` chooses a zone.
    pub(crate) log_name: OsString,
    /// The number of its operand, which picks the colour of its name.
    pub(crate) operand: usize,
    /// Whether it is a pipe or the like, which can be read only once.
    pub(crate) is_stream: bool,
    /// The printer caches here what `-H` puts before each line.
    pub(crate) label: OnceCell<Vec<u8>>,
    /// `None` if nothing needs times, or if they have to be worked out from the runs themselves.
    pub(crate) times: Option<FileTimes>,
    pub(crate) bookmark: Option<Rc<Bookmark>>,
    /// Set when the rest of the file lies beyond the period, and need not be read.
    pub(crate) is_past_period: Cell<bool>,
    /// Empty, unless this stands for one record that is from several files, or has gained lines.
    pub(crate) segments: Segments,
    /// Whether the old lines of such a record are printed too, since only now is it selected.
    pub(crate) prints_old_lines: Cell<bool>,
}

/// What is known about a file's timestamps before it is read.
#[derive(Clone, Debug)]
pub(crate) struct FileTimes {
    /// `None` if it has none that can be read.
    pub(crate) profile: Option<Rc<Profile>>,
    pub(crate) modified: Option<SystemTime>,
    /// The time of the record before the first that is read.
    pub(crate) before: Option<Nanos>,
    /// Whether that record is in this file.
    pub(crate) resumes: bool,
    /// After this many different times in a row that are well beyond the period, reading may stop.
    pub(crate) most_late_times: Option<u32>,
}

/// How far a cursor has got in one file. It counts lines, and converts them to a byte offset when it saves.
#[derive(Debug, Default)]
pub(crate) struct Bookmark {
    /// An offset in the unpacked file, and the number that runs give to the line that starts there.
    pub(crate) known: Cell<Option<(u64, u64)>>,
    /// The number of the line after the last one that has been dealt with.
    pub(crate) next_line: Cell<Option<u64>>,
    /// The number of the line after the file's last, once it has been read that far.
    pub(crate) end_line: Cell<Option<u64>>,
    /// The number of the line after the furthest that has been dealt with. Where a carrier has mixed
    /// the lines of several records, that may be beyond `next_line`.
    pub(crate) furthest_line: Cell<u64>,
    /// Before this line, every line that belongs to a record from before `next_line` has been
    /// printed or passed over.
    pub(crate) covered_line: Cell<u64>,
    /// Whether some pieces of a line have been read, and are waiting for its end.
    pub(crate) owes_a_line: Cell<bool>,
}

/// Some adjacent lines of a record that are from one file.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(crate) origin: Option<Rc<Origin>>,
    pub(crate) line: Option<u64>,
    pub(crate) len: usize,
    /// Whether these lines have been passed on already, when the record seemed to be complete.
    pub(crate) is_old: bool,
}

/// Where the lines at the start of one record are from, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Segments(pub(super) Vec<Segment>);

impl Segments {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many bytes they cover.
    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|segment| segment.len).sum()
    }

    pub(crate) fn old_len(&self) -> usize {
        self.0.iter().take_while(|segment| segment.is_old).map(|segment| segment.len).sum()
    }

    /// Notes that the rest of the first `end` bytes is from `origin`, and starts on this `line`.
    pub(crate) fn extend_to(&mut self, end: usize, origin: &Option<Rc<Origin>>, line: Option<u64>) {
        let len = end.saturating_sub(self.len());
        if len > 0 {
            self.0.push(Segment { origin: origin.clone(), line, len, is_old: false });
        }
    }

    /// Notes that all of them have been passed on.
    pub(crate) fn mark_old(&mut self) {
        self.0.dedup_by(|later, earlier| {
            let address = |segment: &Segment| segment.origin.as_ref().map(Rc::as_ptr);
            let is_same_file = address(later) == address(earlier);
            if is_same_file {
                earlier.len += later.len;
            }
            is_same_file
        });
        self.0.shrink_to_fit();
        for segment in &mut self.0 {
            segment.is_old = true;
        }
    }

    /// Drops the bookmarks of their files, each of which would keep a rotated file open.
    pub(crate) fn release_files(&mut self) {
        for origin in self.0.iter_mut().filter_map(|segment| segment.origin.as_mut()) {
            let (name, log_name) = (origin.name.clone(), origin.log_name.clone());
            *origin =
                Rc::new(Origin { name, log_name, operand: origin.operand, ..Origin::default() });
        }
    }
}
