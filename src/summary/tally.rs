//! Counting the records of each signature, and joining the signatures that differ in just one word.
//!
//! A signature is the sum of its words' hashes. Taking one word out of that sum gives a *pattern*, which
//! all signatures share that differ only there. If more than five share one, they are one kind.
//!
//! That is done at the end, and also whenever the table is full. So twenty thousand user names make one
//! kind, and do not crowd out the trouble that comes after them.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::example::SelectedRecord;
use super::kind::{KindTally, Room};
use super::mask::mix;
use crate::record::Layout;

/// The records of further kinds are counted together.
pub(crate) const MOST_KINDS: usize = 10_000;
/// The table is full with this many.
const CAPACITY: usize = 2 * MOST_KINDS;
const FEWEST_VARIANTS: usize = 6;
/// Up to this many variants of all joined kinds are told apart, in order to count them.
const MOST_VARIANTS: usize = 400_000;

#[derive(Clone, Copy)]
pub(super) struct Signature<'a> {
    pub(super) sum: u64,
    /// The hashes of its first words.
    pub(super) words: &'a [u64],
}

impl Signature<'_> {
    /// What it has in common with all that differ from it only in the word at `position`.
    #[inline]
    fn pattern(self, position: usize) -> u64 {
        self.sum.wrapping_sub(self.words[position]).wrapping_add(mix(0, position as u64))
    }
}

struct Row {
    /// The sum of its signature, or the pattern of a joined kind.
    key: u64,
    /// A joined kind has none.
    words: Box<[u64]>,
    kind: KindTally,
}

#[derive(Default)]
pub(super) struct Tally {
    rows: Vec<Row>,
    by_key: FxHashMap<u64, u32>,
    /// For each number of words, a bit for each position at which some such kind has been joined.
    joined_positions: FxHashMap<usize, u64>,
    /// The sums of the signatures that have been joined.
    variants: FxHashSet<u64>,
    /// Once there have been too many kinds, the records of all further ones.
    rest: Option<KindTally>,
    room: Room,
}

impl Tally {
    #[inline]
    pub(super) fn add(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        layout: &Layout,
    ) {
        let known =
            self.by_key.get(&signature.sum).copied().or_else(|| self.find_joined(signature));
        let kind = match (known, &mut self.rest) {
            (Some(index), _) => &mut self.rows[index as usize].kind,
            (None, Some(rest)) => rest,
            (None, None) => {
                self.by_key.insert(signature.sum, self.rows.len() as u32);
                let kind = KindTally { variants: 1, ..KindTally::default() };
                &mut self
                    .rows
                    .push_mut(Row { key: signature.sum, words: signature.words.into(), kind })
                    .kind
            }
        };
        kind.add(record, &mut self.room, layout);
        if self.rows.len() == CAPACITY {
            self.compact();
        }
    }

    /// The row of the joined kind that `signature` is a variant of, if there is one.
    fn find_joined(&mut self, signature: Signature<'_>) -> Option<u32> {
        let positions = *self.joined_positions.get(&signature.words.len())?;
        let mut patterns =
            (0..signature.words.len()).filter(|position| positions >> position & 1 == 1);
        let index = *patterns.find_map(|position| self.by_key.get(&signature.pattern(position)))?;
        let kind = &mut self.rows[index as usize].kind;
        if self.variants.len() < MOST_VARIANTS {
            kind.variants += u64::from(self.variants.insert(signature.sum));
        } else if !kind.has_more_variants {
            kind.has_more_variants = !self.variants.contains(&signature.sum);
        }
        Some(index)
    }

    /// The kinds in the order in which they began, and the rest.
    pub(super) fn finish(mut self) -> (Vec<KindTally>, Option<KindTally>) {
        // Joining again would not count the variants that have gone into the rest.
        if self.rest.is_none() {
            self.compact();
        }
        let mut kinds: Vec<_> = self.rows.into_iter().map(|row| row.kind).collect();
        if kinds.iter().all(|kind| kind.first_time.is_some()) {
            kinds.sort_by_key(|kind| kind.first_time);
        }
        (kinds, self.rest)
    }

    /// Joins what it can, and moves the kinds that are still too many into the rest.
    fn compact(&mut self) {
        for (pattern, position, mut members) in self.shared_patterns() {
            // A signature may share several patterns, and goes to the one that has the most.
            members.retain(|index| !self.rows[*index].words.is_empty());
            if members.len() >= FEWEST_VARIANTS {
                self.join(pattern, position, &members);
            }
        }
        self.rows.retain(|row| row.kind.count > 0);
        self.rows.sort_by_key(|row| row.kind.first_index);
        for row in self.rows.drain(MOST_KINDS.min(self.rows.len())..) {
            self.rest.get_or_insert_default().absorb(row.kind, &mut self.room);
        }
        self.by_key = self.rows.iter().map(|row| row.key).zip(0..).collect();
    }

    /// Each pattern that enough rows share, with its position and those rows. The largest comes first.
    fn shared_patterns(&self) -> Vec<(u64, usize, Vec<usize>)> {
        let (mut shared, mut patterns) = (Vec::new(), Vec::new());
        for position in 0..self.rows.iter().map(|row| row.words.len()).max().unwrap_or(0) {
            patterns.clear();
            for (index, row) in
                self.rows.iter().enumerate().filter(|(_, row)| position < row.words.len())
            {
                patterns
                    .push((Signature { sum: row.key, words: &row.words }.pattern(position), index));
            }
            patterns.sort_unstable();
            for group in
                patterns.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() >= FEWEST_VARIANTS)
            {
                shared.push((
                    group[0].0,
                    position,
                    Vec::from_iter(group.iter().map(|(_, index)| *index)),
                ));
            }
        }
        shared.sort_by_key(|(pattern, _, members)| (Reverse(members.len()), *pattern));
        shared
    }

    /// Makes the first of the rows `members` the kind of them all, and leaves the others empty.
    fn join(&mut self, pattern: u64, position: usize, members: &[usize]) {
        let mut joined = KindTally::default();
        for index in members {
            let row = &mut self.rows[*index];
            let words = std::mem::take(&mut row.words);
            *self.joined_positions.entry(words.len()).or_default() |= 1 << position;
            if self.variants.len() < MOST_VARIANTS {
                self.variants.insert(row.key);
            }
            joined.absorb(std::mem::take(&mut row.kind), &mut self.room);
        }
        let first = &mut self.rows[members[0]];
        (first.key, first.kind) = (pattern, joined);
    }
}
