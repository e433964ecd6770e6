//! Counting the records of known kinds under `--new`, since one that surges is news too.

use rustc_hash::FxHashMap;

use super::example::SelectedRecord;
use super::row::{Budget, Row, Surge};
use crate::kind::{Baseline, KindHasher, Minute, Signature};
use crate::record::Layout;

/// A kind surges with at least this many records in one minute of one log.
const LEAST_PEAK: u32 = 20;
/// That must also be over this many times as many as in its busiest minute of the baseline.
const FACTOR: u32 = 10;
/// Past this many rows, a known kind gets one only when it surges, and is counted from that minute on.
const MOST_QUIET_ROWS: usize = 5000;
/// With this many counts, those of other minutes than the current one are forgotten.
const MOST_COUNTS: usize = 100_000;

pub(super) struct KnownRows {
    baseline: Baseline,
    /// By the keys of their kinds.
    rows: FxHashMap<u64, Row>,
    counts: FxHashMap<(u64, Minute), u32>,
}

impl KnownRows {
    pub(super) fn new(baseline: Baseline) -> Self {
        Self { baseline, rows: FxHashMap::default(), counts: FxHashMap::default() }
    }

    /// Counts `record` if its kind is known, and then returns whether that has made a row due.
    #[inline]
    pub(super) fn add(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        budget: &mut Budget,
        layout: &Layout,
    ) -> Option<bool> {
        let positions = || KindHasher::variable_positions(record.bytes, record.info, layout);
        let (key, usual) = self.baseline.kinds().find(signature, positions)?;
        let count = record.facts.minute.map_or(0, |minute| self.count_in(key, minute));
        let surges = count >= LEAST_PEAK && count > usual.peak.saturating_mul(FACTOR);
        let missed = if self.rows.len() < MOST_QUIET_ROWS || self.rows.contains_key(&key) {
            0
        } else if surges && self.rows.len() < 2 * MOST_QUIET_ROWS {
            count - 1
        } else {
            // With that many surges, it is as well counted among the new kinds.
            return (!surges).then_some(false);
        };

        let row = self.rows.entry(key).or_insert_with(|| Row { variants: 1, ..Row::default() });
        row.add(signature, record, budget, layout);
        if let (1, Some(position)) = (row.count, usual.variant_position) {
            row.become_variant(position.into(), budget, layout);
        }
        row.count += u64::from(missed);
        if surges && row.surge.is_none_or(|surge| surge.peak < count) {
            row.surge = Some(Surge { peak: count, usual: usual.peak });
        }
        Some(row.surge.is_some() && row.is_due())
    }

    /// Counts one more record of the kind with this `key` in `minute`, and returns how many those are.
    fn count_in(&mut self, key: u64, minute: Minute) -> u32 {
        if self.counts.len() >= MOST_COUNTS {
            self.counts.retain(|(_, other), count| other.number == minute.number && *count > 1);
        }
        let count = self.counts.entry((key, minute)).or_default();
        *count = count.saturating_add(1);
        *count
    }

    /// The rows of the kinds that have surged, with their keys.
    pub(super) fn surging(&mut self) -> impl Iterator<Item = (u64, &mut Row)> {
        self.rows.iter_mut().filter(|(_, row)| row.surge.is_some()).map(|(key, row)| (*key, row))
    }
}
