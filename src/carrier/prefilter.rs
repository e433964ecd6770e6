//! A quick test on one line, which spares the gatherer most of its work in a search.

use std::ops::RangeInclusive;

use memchr::memmem::Finder;

use crate::level::Level;

/// What a record of one line must have, if it is to be of any use.
#[derive(Clone, Debug)]
pub(crate) struct Prefilter {
    pub(crate) levels: Option<RangeInclusive<Level>>,
    pub(crate) literal: Option<Finder<'static>>,
}

impl Prefilter {
    #[inline(always)]
    pub(super) fn may_pass(&self, text: &[u8], level: Option<Level>) -> bool {
        let has_level =
            self.levels.as_ref().zip(level).is_none_or(|(all, level)| all.contains(&level));
        has_level && self.literal.as_ref().is_none_or(|literal| literal.find(text).is_some())
    }
}
