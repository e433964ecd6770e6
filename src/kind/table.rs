//! The kinds that have been seen, each with a value, and the joining of those that differ in one word.
//!
//! If more than five signatures share a pattern, they are *variants* of one kind. From then on, that
//! kind takes every record that fits the pattern.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::signature::Signature;

const FEWEST_VARIANTS: usize = 6;
/// The hashes of this many words are kept for joining. Any further kind stays by itself.
const MOST_KEPT_WORDS: usize = 1 << 20;
/// Up to this many variants of all joined kinds are remembered.
const MOST_VARIANTS: usize = 200_000;

pub(crate) struct Entry<T> {
    /// The sum of its signature, or the pattern of a joined kind.
    pub(crate) key: u64,
    /// A joined kind has none.
    words: Box<[u64]>,
    /// A bit for each word that may have variants.
    variable_positions: u64,
    pub(crate) value: T,
}

impl<T> Entry<T> {
    fn pattern(&self, position: usize) -> Option<u64> {
        let is_variable = self.variable_positions >> position & 1 == 1;
        is_variable.then(|| Signature::of_hashes(self.key, &self.words).pattern(position))
    }
}

pub(crate) struct KindTable<T> {
    /// In the order in which they began.
    entries: Vec<Entry<T>>,
    by_key: FxHashMap<u64, u32>,
    /// For each number of words, a bit for each position at which some such kind has been joined.
    joined_positions: FxHashMap<usize, u64>,
    /// For the sum of each variant, the pattern of its kind.
    variants: FxHashMap<u64, u64>,
    kept_words: usize,
}

impl<T> Default for KindTable<T> {
    fn default() -> Self {
        let (by_key, joined_positions, variants) = Default::default();
        Self { entries: Vec::new(), by_key, joined_positions, variants, kept_words: 0 }
    }
}

impl<T> KindTable<T> {
    pub(crate) fn entries(&self) -> &[Entry<T>] {
        &self.entries
    }

    pub(crate) fn value_mut(&mut self, index: usize) -> &mut T {
        &mut self.entries[index].value
    }

    /// Each kind's key and value.
    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = (u64, &mut T)> {
        self.entries.iter_mut().map(|entry| (entry.key, &mut entry.value))
    }

    /// The index of the kind that has this `key`, or has had it for one of its variants.
    #[inline]
    pub(crate) fn index_of(&self, key: u64) -> Option<usize> {
        let index = self.by_key.get(&key).or_else(|| self.by_key.get(self.variants.get(&key)?))?;
        Some(*index as usize)
    }

    /// The index of the kind that `signature` is of. Its `variable_positions` are asked for only if it
    /// fits the pattern of a joined kind.
    #[inline]
    pub(crate) fn find(
        &self,
        signature: Signature<'_>,
        variable_positions: impl Fn() -> u64,
    ) -> Option<usize> {
        if let Some(index) = self.index_of(signature.sum) {
            return Some(index);
        }
        let joined = *self.joined_positions.get(&signature.words.len())?;
        for position in (0..signature.words.len()).filter(|it| joined >> it & 1 == 1) {
            if let Some(index) = self.by_key.get(&signature.pattern(position))
                && variable_positions() >> position & 1 == 1
            {
                return Some(*index as usize);
            }
        }
        None
    }

    /// Adds a kind that [`find`](Self::find) has not found, and returns its index.
    pub(crate) fn insert(
        &mut self,
        signature: Signature<'_>,
        variable_positions: u64,
        value: T,
    ) -> usize {
        let mut entry =
            Entry { key: signature.sum, words: Box::new([]), variable_positions: 0, value };
        if self.kept_words < MOST_KEPT_WORDS {
            self.kept_words += signature.words.len();
            (entry.words, entry.variable_positions) = (signature.words.into(), variable_positions);
        }
        self.by_key.insert(entry.key, self.entries.len() as u32);
        self.entries.push(entry);
        self.entries.len() - 1
    }

    /// Remembers a variant of the joined kind at `index`, and returns whether it is a new one. Returns
    /// `None` if it is new and there are too many.
    pub(crate) fn add_variant(&mut self, sum: u64, index: usize) -> Option<bool> {
        if self.variants.len() >= MOST_VARIANTS {
            return self.variants.contains_key(&sum).then_some(false);
        }
        Some(self.variants.insert(sum, self.entries[index].key).is_none())
    }

    /// Returns true if the newest kind has given some pattern enough variants to be joined.
    pub(crate) fn can_join_newest(&self) -> bool {
        let Some(newest) = self.entries.last() else { return false };
        let mut counts = vec![1; newest.words.len()];
        for other in self.entries.iter().filter(|it| it.words.len() == newest.words.len()) {
            let difference = other.words.iter().zip(&newest.words).position(|(a, b)| a != b);
            if let Some(position) = difference
                && newest.pattern(position).is_some_and(|it| other.pattern(position) == Some(it))
            {
                counts[position] += 1;
            }
        }
        counts.iter().any(|count| *count >= FEWEST_VARIANTS)
    }

    /// Joins all that it can. `join` is given the variants of a kind and the position of the word in
    /// which they differ, and makes the kind's value.
    pub(crate) fn join_variants(&mut self, mut join: impl FnMut(Vec<Entry<T>>, usize) -> T) {
        let shared = self.shared_patterns();
        if shared.is_empty() {
            return;
        }
        let mut slots: Vec<_> = std::mem::take(&mut self.entries).into_iter().map(Some).collect();
        for (key, position, mut members) in shared {
            // A signature may share several patterns, and goes to the one that has the most.
            members.retain(|index| slots[*index].as_ref().is_some_and(|it| !it.words.is_empty()));
            if members.len() < FEWEST_VARIANTS {
                continue;
            }
            let variants: Vec<_> =
                members.iter().filter_map(|index| slots[*index].take()).collect();
            *self.joined_positions.entry(variants[0].words.len()).or_default() |= 1 << position;
            let most = MOST_VARIANTS - self.variants.len();
            self.variants.extend(variants.iter().take(most).map(|variant| (variant.key, key)));
            let value = join(variants, position);
            slots[members[0]] =
                Some(Entry { key, words: Box::new([]), variable_positions: 0, value });
        }
        slots.retain(Option::is_some);
        self.entries = slots.into_iter().map_while(|slot| slot).collect();
        self.index();
    }

    /// Removes and returns all kinds after the first `count`.
    pub(crate) fn split_off(&mut self, count: usize) -> Vec<Entry<T>> {
        let rest = self.entries.split_off(count.min(self.entries.len()));
        if !rest.is_empty() {
            self.index();
        }
        rest
    }

    fn index(&mut self) {
        self.by_key = self.entries.iter().map(|entry| entry.key).zip(0..).collect();
        self.kept_words = self.entries.iter().map(|entry| entry.words.len()).sum();
    }

    /// Each pattern that enough kinds share, with its position and those kinds. The largest comes first.
    fn shared_patterns(&self) -> Vec<(u64, usize, Vec<usize>)> {
        let (mut shared, mut patterns) = (Vec::new(), Vec::new());
        let longest = self.entries.iter().map(|entry| entry.words.len()).max().unwrap_or(0);
        for position in 0..longest {
            patterns.clear();
            for (index, entry) in self.entries.iter().enumerate() {
                patterns.extend(entry.pattern(position).map(|pattern| (pattern, index)));
            }
            patterns.sort_unstable();
            for group in patterns.chunk_by(|a, b| a.0 == b.0) {
                if group.len() >= FEWEST_VARIANTS {
                    let members = Vec::from_iter(group.iter().map(|(_, index)| *index));
                    shared.push((group[0].0, position, members));
                }
            }
        }
        shared.sort_by_key(|(pattern, _, members)| (Reverse(members.len()), *pattern));
        shared
    }
}
