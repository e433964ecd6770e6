//! A quick test on one line, which spares the gatherer most of its work in a search.

use std::ops::RangeInclusive;

use memchr::memmem::Finder;

use crate::level::Level;
use crate::record::Verdict;

/// What a record of one line must have, if it is to be of any use.
#[derive(Clone, Debug)]
pub(crate) struct Prefilter {
    pub(crate) levels: Option<RangeInclusive<Level>>,
    pub(crate) literal: Option<Finder<'static>>,
}

impl Prefilter {
    #[inline(always)]
    pub(super) fn may_pass(&self, text: &[u8], verdict: Option<Verdict>) -> bool {
        let has_level = match (&self.levels, verdict) {
            (Some(levels), Some(verdict)) => verdict.level.is_some_and(|it| levels.contains(&it)),
            _ => true,
        };
        has_level && self.literal.as_ref().is_none_or(|literal| literal.find(text).is_some())
    }
}
