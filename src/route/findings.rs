//! What a read returns besides its output, from which `hints` are made.

use std::cell::Cell;
use std::rc::Rc;

use super::part::Part;
use crate::select::timing::TimesSeen;

/// What the reading of one log came across.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// The files that the search for its start reached, newest first.
    pub(crate) files: Vec<Part>,
    /// Whether that search ended only because there was no older file.
    pub(super) reached_start: bool,
    /// Whether text was left unread for its time, so that `times` does not span the log.
    pub(crate) skipped_by_time: bool,
    /// Whether an earlier run has read the start of the log.
    pub(super) is_resumed: bool,
    pub(crate) times: Rc<Cell<TimesSeen>>,
}
