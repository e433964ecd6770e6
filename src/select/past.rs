//! What a run under `--new` finds out about its window, in order to say whether "nothing" is an answer.

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use crate::log::FileId;

pub(crate) struct WindowFacts {
    /// When the run began.
    pub(crate) began: SystemTime,
    /// Whether any input has had a record in the window, selected or not.
    pub(crate) has_record: Cell<bool>,
    /// Whether some input can be read only once.
    pub(crate) has_streams: Cell<bool>,
    /// Whether some file of the baseline could not be read to its end.
    pub(crate) has_unread_past: Cell<bool>,
    /// Where the baseline ended in each log, if a follower's window starts at the end of what was there.
    /// What is written while the baseline is being read must not be lost.
    pub(crate) starts: RefCell<FxHashMap<OsString, (FileId, u64)>>,
}

impl WindowFacts {
    pub(super) fn new() -> Self {
        let (has_record, has_streams, has_unread_past, starts) = Default::default();
        Self { began: SystemTime::now(), has_record, has_streams, has_unread_past, starts }
    }
}
