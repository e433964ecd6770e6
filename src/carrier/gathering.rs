//! The options that a query gives to every gatherer of a carrier's records.

use super::prefilter::Prefilter;
use crate::header::HeaderReader;

/// What a query wants done with a carrier's lines.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gathering {
    /// Whether envelopes count as a carrier, and whether prefixes do.
    pub(crate) unwraps: bool,
    pub(crate) reads_prefixes: bool,
    /// Whether lines are grouped by their headers. Otherwise each is a record.
    pub(crate) groups: bool,
    pub(crate) reach: u64,
    pub(crate) record_limit: u64,
    pub(crate) time_format: Option<String>,
    pub(crate) strips_ansi: bool,
    /// Whether tags have the name of their source, and what a cursor needs.
    pub(crate) names_sources: bool,
    pub(crate) keeps_place: bool,
    /// Whether the file may grow, so that a half line or an unfinished piece at its end has to
    /// wait.
    pub(crate) may_grow: bool,
    /// If it is set, records that fail it may be left out.
    pub(crate) prefilter: Option<Prefilter>,
}

impl Gathering {
    pub(super) fn header_reader(&self) -> HeaderReader<'_> {
        HeaderReader::new(self.time_format.as_deref())
    }
}
