//! A record with all that is known of it, for `--json` and for a library's caller.

use std::path::Path;

use crate::level::Level;

/// One selected record: a line, or several that are grouped.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub(super) text: &'a [u8],
    pub(super) file: &'a Path,
    pub(super) line: Option<u64>,
    /// In nanoseconds since the epoch.
    pub(super) time: Option<i64>,
    pub(super) level: Option<Level>,
    pub(super) is_context: bool,
}
