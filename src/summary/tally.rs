//! Counting each record in the row of its kind.
//!
//! Variants are joined at the end, and also whenever the table is full. So fifty thousand user names
//! make one kind, and do not crowd out the trouble that comes after them.

use std::ops::RangeInclusive;

use super::example::{Facts, SelectedRecord};
use super::row::{Budget, Row};
use super::surges::KnownRows;
use crate::kind::{Baseline, Counts, Entry, KindHasher, KindTable, Signature};
use crate::query::KindId;
use crate::record::Layout;

/// The records of further kinds are counted together.
pub(crate) const MOST_KINDS: usize = 10_000;
/// The table is full with this many.
const CAPACITY: usize = MOST_KINDS + MOST_KINDS / 8;

#[derive(Default)]
pub(super) struct Tally {
    table: KindTable<Row>,
    /// Once there have been too many kinds, the records of all further ones.
    rest: Option<Row>,
    budget: Budget,
    /// `None` unless it is under `--new`. The table then has only the kinds that are new.
    known: Option<KnownRows>,
    /// Whether rows are being printed as their records come, so that variants have to be joined at once.
    pub(super) is_live: bool,
}

impl Counts for Tally {
    type Facts = Facts;
    type Outcome = bool;

    /// Counts `record`, and returns whether that has made its row [due](Row::is_due).
    #[inline]
    fn count(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        layout: &Layout,
    ) -> bool {
        if let Some(known) = &mut self.known
            && let Some(is_due) = known.add(signature, record, &mut self.budget, layout)
        {
            return is_due;
        }
        let positions = || KindHasher::variable_positions(record.bytes, record.info, layout);
        let index = match (self.table.find(signature, positions), &mut self.rest) {
            (Some(index), _) => index,
            (None, Some(rest)) => {
                rest.add(signature.without_text(), record, &mut self.budget, layout);
                return rest.is_due();
            }
            (None, None) => {
                self.table.insert(signature, positions(), Row { variants: 1, ..Row::default() })
            }
        };
        if self.table.entries()[index].key != signature.sum {
            match self.table.add_variant(signature.sum, index) {
                Some(is_new) => self.table.value_mut(index).variants += u64::from(is_new),
                None => self.table.value_mut(index).has_more_variants = true,
            }
        }
        let row = self.table.value_mut(index);
        row.add(signature, record, &mut self.budget, layout);
        let is_due = self.is_live && row.is_due();
        if row.count == 1 && self.needs_compacting() {
            self.compact(layout);
        }
        is_due
    }
}

impl Tally {
    pub(super) fn new(baseline: Option<Baseline>) -> Self {
        Self { known: baseline.map(KnownRows::new), ..Self::default() }
    }

    fn needs_compacting(&self) -> bool {
        let count = self.table.entries().len();
        count == CAPACITY || (self.is_live && (count > MOST_KINDS || self.table.can_join_newest()))
    }

    /// Joins what it can, and moves the kinds that are still too many into the rest.
    pub(super) fn compact(&mut self, layout: &Layout) {
        // Joining again would not count the variants that have gone into the rest.
        if self.rest.is_some() {
            return;
        }
        self.table.join_variants(|variants, position| {
            let mut joined = Row::default();
            for Entry { mut value, .. } in variants {
                value.become_variant(position, &mut self.budget, layout);
                joined.absorb(value, &mut self.budget);
            }
            Row { printed_count: 0, ..joined }
        });
        for Entry { value, .. } in self.table.split_off(MOST_KINDS) {
            let rest = self.rest.get_or_insert_default();
            rest.absorb(Row { details: None, ..value }, &mut self.budget);
        }
    }

    /// The rows that have a kind, with their keys.
    fn rows(&mut self) -> impl Iterator<Item = (u64, &mut Row)> {
        self.table.values_mut().chain(self.known.iter_mut().flat_map(KnownRows::surging))
    }

    /// The times of all their records.
    pub(super) fn span(&mut self) -> Option<RangeInclusive<i64>> {
        let first = self.rows().filter_map(|(_, row)| row.first_time).min()?;
        Some(first..=self.rows().filter_map(|(_, row)| row.latest.facts.time).max()?)
    }

    /// Notes that the rows which are `wanted` are being printed, and returns them in the order in which
    /// they began. The rest comes last.
    pub(super) fn take_rows(&mut self, wanted: fn(&Row) -> bool) -> Vec<&Row> {
        let mut rows = Vec::new();
        let surging = self.known.iter_mut().flat_map(KnownRows::surging);
        for (key, row) in self.table.values_mut().chain(surging).filter(|(_, row)| wanted(row)) {
            (row.id, row.printed_count) = (Some(KindId::of_key(key)), row.count);
            rows.push(&*row);
        }
        if rows.iter().all(|row| row.first_time.is_some()) {
            rows.sort_by_key(|row| row.first_time);
        }
        if let Some(rest) = self.rest.as_mut().filter(|rest| wanted(rest)) {
            rest.printed_count = rest.count;
            rows.push(rest);
        }
        rows
    }
}
