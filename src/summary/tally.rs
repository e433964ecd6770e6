//! Counting each record in the row of its kind.
//!
//! Variants are joined at the end, and also whenever the table is full. So twenty thousand user names
//! make one kind, and do not crowd out the trouble that comes after them.

use super::example::SelectedRecord;
use super::row::{Budget, Row};
use crate::kind::{Entry, KindTable, Signature, Signer};
use crate::query::KindId;
use crate::record::Layout;

/// The records of further kinds are counted together.
pub(crate) const MOST_KINDS: usize = 10_000;
/// The table is full with this many.
const CAPACITY: usize = 2 * MOST_KINDS;

#[derive(Default)]
pub(super) struct Tally {
    table: KindTable<Row>,
    /// Once there have been too many kinds, the records of all further ones.
    rest: Option<Row>,
    budget: Budget,
    /// Whether rows have their timelines and their values.
    has_details: bool,
}

impl Tally {
    pub(super) fn new(has_details: bool) -> Self {
        Self { has_details, ..Self::default() }
    }

    #[inline]
    pub(super) fn add(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        layout: &Layout,
    ) {
        let positions = || Signer::variable_positions(record.bytes, record.info, layout);
        let index = match (self.table.find(signature, positions), &mut self.rest) {
            (Some(index), _) => index,
            (None, Some(rest)) => return rest.add(record, &mut self.budget, layout),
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
        if self.table.entries().len() == CAPACITY {
            self.compact(layout);
        }
    }

    /// The kinds in the order in which they began, and the rest.
    pub(super) fn finish(mut self, layout: &Layout) -> (Vec<Row>, Option<Row>) {
        // Joining again would not count the variants that have gone into the rest.
        if self.rest.is_none() {
            self.compact(layout);
        }
        let with_id = |it: Entry<Row>| Row { id: Some(KindId::of_key(it.key)), ..it.value };
        let mut kinds: Vec<_> = self.table.split_off(0).into_iter().map(with_id).collect();
        if kinds.iter().all(|kind| kind.first_time.is_some()) {
            kinds.sort_by_key(|kind| kind.first_time);
        }
        (kinds, self.rest)
    }

    /// Joins what it can, and moves the kinds that are still too many into the rest.
    fn compact(&mut self, layout: &Layout) {
        self.table.join_variants(|variants, position| {
            let mut joined = Row::default();
            for Entry { mut value, .. } in variants {
                value.become_variant(position, &mut self.budget, layout);
                joined.absorb(value, &mut self.budget);
            }
            joined
        });
        for entry in self.table.split_off(MOST_KINDS) {
            self.rest
                .get_or_insert_default()
                .absorb(entry.value.without_details(), &mut self.budget);
        }
    }
}
