//! The kinds that are known, and how busy each has been.
//!
//! In doubt a record is new. So once there are too many kinds, the further ones are just not learnt.

use std::ffi::OsStr;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use rustc_hash::FxHashMap;

use super::counter::{CountedRecord, Counts, KindCounter};
use super::hasher::KindHasher;
use super::signature::{Signature, hash};
use super::table::KindTable;
use crate::error::Result;
use crate::record::{Layout, Run};

pub(crate) const MOST_KNOWN_KINDS: usize = 100_000;
/// With this many, variants are joined to make room.
const CAPACITY: usize = MOST_KNOWN_KINDS + MOST_KNOWN_KINDS / 8;
/// With this many counts of a kind in a minute, only each kind's highest is kept.
const MOST_COUNTS: usize = 100_000;

/// The kinds of some records, against which others can be told to be new.
///
/// [`Query::baseline`](crate::Query::baseline) makes one, and [`Query::without`](crate::Query::without) uses
/// it. A clone shares the kinds, and can be used from another thread.
#[derive(Clone, Default)]
pub struct Baseline(Arc<RwLock<KnownKinds>>);

impl Baseline {
    /// How many kinds it has. It has at most 100,000, and a record of any further kind counts as new.
    pub fn kind_count(&self) -> usize {
        self.kinds().table.entries().len()
    }

    pub(crate) fn kinds(&self) -> RwLockReadGuard<'_, KnownKinds> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn kinds_mut(&self) -> RwLockWriteGuard<'_, KnownKinds> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Baseline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Baseline").field("kind_count", &self.kind_count()).finish()
    }
}

impl Counts for Baseline {
    type Facts = Minute;
    type Outcome = ();

    #[inline]
    fn count(
        &mut self,
        signature: Signature<'_>,
        record: CountedRecord<'_, Minute>,
        layout: &Layout,
    ) {
        self.kinds_mut().learn(signature, record, layout);
    }
}

/// Puts records into a baseline, which has them once this has been [settled](Self::settle).
pub(crate) struct Learner {
    counter: KindCounter<Baseline>,
    /// Whether records have come since it was last settled, if only some that the match flags dropped.
    pub(crate) has_had_records: bool,
}

impl Learner {
    pub(crate) fn new(baseline: Baseline, layout: &Layout) -> Self {
        Self { counter: KindCounter::new(baseline, layout, false), has_had_records: false }
    }

    pub(crate) fn learn(&mut self, run: Run<'_>, layout: &Layout) -> Result<()> {
        let log = run.first_origin().map_or(OsStr::new(""), |origin| &origin.log_name);
        let minute = Minute::of(run.time.unwrap_or(0), log);
        self.has_had_records |= !run.bytes.is_empty();
        let mut outcome = Ok(());
        run.for_each_info(layout, |range, info| {
            if outcome.is_ok() {
                let record = CountedRecord { bytes: &run.bytes[range], info, facts: minute };
                outcome = self.counter.add(record);
            }
        });
        outcome
    }

    /// Brings the baseline up to date. Call it before asking what is new.
    pub(crate) fn settle(&mut self) -> Result<()> {
        if std::mem::take(&mut self.has_had_records) {
            let mut known = self.counter.counts()?.kinds_mut();
            known.has_had_records = true;
            known.join_and_find_peaks();
        }
        Ok(())
    }
}

/// One minute of the calendar in one log.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Minute {
    log: u32,
    /// Since the epoch.
    pub(crate) number: i32,
}

impl Minute {
    /// The minute of `time`, in nanoseconds since the epoch, in the log that has this `name`.
    #[inline]
    pub(crate) fn of(time: i64, name: &OsStr) -> Self {
        Self {
            log: hash(name.as_encoded_bytes()) as u32,
            number: time.div_euclid(60_000_000_000) as i32,
        }
    }
}

/// What is usual for a known kind.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usual {
    /// How many records it had in its busiest minute.
    pub(crate) peak: u32,
    /// The position of the word in which its variants differ, if it has some.
    pub(crate) variant_position: Option<u8>,
}

#[derive(Default)]
pub(crate) struct KnownKinds {
    table: KindTable<Usual>,
    /// How many records the kind with each key has had in each minute. Variants that are joined later
    /// add up to their kind's busiest minute.
    counts: FxHashMap<(u64, Minute), u32>,
    /// Whether some kinds have been left out.
    pub(crate) is_full: bool,
    /// Whether there was any record to learn from, if only one that the match flags dropped.
    pub(crate) has_had_records: bool,
}

impl KnownKinds {
    /// The key of the known kind that `signature` is of, and what is usual for that.
    #[inline]
    pub(crate) fn find(
        &self,
        signature: Signature<'_>,
        variable_positions: impl Fn() -> u64,
    ) -> Option<(u64, Usual)> {
        let entry = &self.table.entries()[self.table.find(signature, variable_positions)?];
        Some((entry.key, entry.value))
    }

    #[inline]
    fn learn(
        &mut self,
        signature: Signature<'_>,
        record: CountedRecord<'_, Minute>,
        layout: &Layout,
    ) {
        let positions = || KindHasher::variable_positions(record.bytes, record.info, layout);
        let index = match self.table.find(signature, positions) {
            Some(index) => index,
            None if self.is_full => return,
            None => self.table.insert(signature, positions(), Usual::default()),
        };
        let key = self.table.entries()[index].key;
        if key != signature.sum {
            self.table.add_variant(signature.sum, index);
        }
        *self.counts.entry((key, record.facts)).or_default() += 1;
        if self.table.entries().len() == CAPACITY || self.counts.len() == MOST_COUNTS {
            self.join_and_find_peaks();
        }
    }

    /// Joins the variants, and works out the busiest minutes.
    fn join_and_find_peaks(&mut self) {
        if self.counts.is_empty() {
            return;
        }
        self.table.join_variants(|variants, position| Usual {
            peak: variants.iter().map(|variant| variant.value.peak).max().unwrap_or(0),
            variant_position: Some(position as u8),
        });
        self.is_full |= !self.table.split_off(MOST_KNOWN_KINDS).is_empty();
        let mut joined_counts = FxHashMap::<(usize, Minute), u32>::default();
        for ((key, minute), count) in self.counts.drain() {
            let Some(index) = self.table.index_of(key) else { continue };
            let total = joined_counts.entry((index, minute)).or_default();
            *total += count;
            let usual = self.table.value_mut(index);
            usual.peak = usual.peak.max(*total);
        }
    }
}
