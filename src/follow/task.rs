//! What a job asks of following, and what it gets back.

use std::os::fd::BorrowedFd;

use crate::log::Log;
use crate::log::glob::Glob;
use crate::query::FollowOptions;
use crate::registry::Store;
use crate::registry::Table;
use crate::sys::StopSignals;

/// What following came to.
#[derive(Default)]
pub(crate) struct Summary {
    pub(crate) selected_any: bool,
    /// It ended while `--to` was still waiting, or by `--idle-timeout` while `--head` was.
    pub(crate) has_waited_in_vain: bool,
    /// `--to` or `--head` has had what it was waiting for.
    pub(crate) is_satisfied: bool,
    /// How many operands were reported as missing at the start, and then waited for.
    pub(crate) awaited: usize,
    /// Some operand had a file from the start.
    pub(crate) opened_any: bool,
    /// It was `--pid` or `--idle-timeout` that ended every input, and none failed then.
    pub(crate) all_lasted: bool,
}

/// What to follow, and how.
pub(crate) struct Task<'a> {
    /// The operands, and then what the globs match at the start.
    pub(crate) logs: &'a [Log],
    pub(crate) globs: &'a [Glob],
    pub(crate) options: &'a FollowOptions,
    pub(crate) has_headers: bool,
    pub(crate) cursor: Option<(Store, Table)>,
    pub(crate) stop: Option<&'a dyn StopRequest>,
}

/// A wish from outside that following should end, after the cursor has been saved.
pub(crate) trait StopRequest {
    fn has_come(&self) -> bool;
    /// It is readable once the request has come.
    fn fd(&self) -> BorrowedFd<'_>;
    /// Hears that the last save has begun, and may take its time.
    fn acknowledge(&self) {}
}

impl StopRequest for StopSignals {
    fn has_come(&self) -> bool {
        self.has_come()
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.fd()
    }

    fn acknowledge(&self) {
        self.stop_the_clock();
    }
}
