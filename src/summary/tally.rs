//! Counting each record in the row of its kind.
//!
//! Variants are joined at the end, and also whenever the table is full. So fifty thousand user names
//! make one kind, and do not crowd out the trouble that comes after them.

use std::ops::RangeInclusive;

use super::example::SelectedRecord;
use super::row::{Budget, Row};
use crate::kind::{Entry, KindTable, Signature, Signer};
use crate::query::KindId;
use crate::record::Layout;

/// The records of further kinds are counted together.
pub(crate) const MOST_KINDS: usize = 10_000;
/// The table is full with this many.
const CAPACITY: usize = MOST_KINDS + MOST_KINDS / 2;

#[derive(Default)]
pub(super) struct Tally {
    table: KindTable<Row>,
    /// Once there have been too many kinds, the records of all further ones.
    rest: Option<Row>,
    budget: Budget,
    /// Whether rows have their timelines and their values.
    has_details: bool,
    /// Whether rows are being printed as their records come, so that variants have to be joined at once.
    pub(super) is_live: bool,
}

impl Tally {
    pub(super) fn new(has_details: bool) -> Self {
        Self { has_details, ..Self::default() }
    }

    /// Counts `record`, and returns whether that has made its row [due](Row::is_due).
    #[inline]
    pub(super) fn add(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        layout: &Layout,
    ) -> bool {
        let positions = || Signer::variable_positions(record.bytes, record.info, layout);
        let index = match (self.table.find(signature, positions), &mut self.rest) {
            (Some(index), _) => index,
            (None, Some(rest)) => {
                rest.add(record, &mut self.budget, layout);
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
        row.add(record, &mut self.budget, layout);
        if self.has_details {
            row.add_details(signature, record.facts.time, &mut self.budget);
        }
        let is_due = self.is_live && row.is_due();
        if row.count == 1 && self.needs_compacting() {
            self.compact(layout);
        }
        is_due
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

    /// The times of all records.
    pub(super) fn span(&self) -> Option<RangeInclusive<i64>> {
        let rows = || self.table.entries().iter().map(|entry| &entry.value);
        let first = rows().filter_map(|row| row.first_time).min()?;
        Some(first..=rows().filter_map(|row| row.latest.facts.time).max()?)
    }

    /// Notes that the rows which are `wanted` are being printed, and returns them in the order in which
    /// they began. The rest comes last.
    pub(super) fn take_rows(&mut self, wanted: fn(&Row) -> bool) -> Vec<&Row> {
        let mut rows = Vec::new();
        for (key, row) in self.table.values_mut().filter(|(_, row)| wanted(row)) {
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
