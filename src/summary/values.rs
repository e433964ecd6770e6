//! The values that a kind's records have in the places that vary, such as the address in a failed login.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::kind::Signature;

/// All rows share this many bytes.
pub(super) const SHARED_BUDGET: usize = 8 << 20;
const MOST_PLACES: usize = 3;
const MOST_SHOWN_VALUES: usize = 20;
const LONGEST_VALUE: usize = 256;
/// A place is given up if its values hardly repeat when it has a multiple of this many.
const VALUES_BETWEEN_CHECKS: usize = 2048;

type Value = SmallVec<[u8; 16]>;

/// One place in which the records of a [`Kind`](crate::Kind) differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variation {
    commonest: Vec<(String, u64)>,
    value_count: usize,
}

impl Variation {
    /// Up to 20 of its values, the commonest first, each with the number of records that have it.
    pub fn commonest(&self) -> impl Iterator<Item = (&str, u64)> {
        self.commonest.iter().map(|(value, count)| (value.as_str(), *count))
    }

    /// How many different values it has.
    pub fn value_count(&self) -> usize {
        self.value_count
    }
}

#[derive(Default)]
pub(super) struct Values {
    places: Vec<Place>,
    /// The position of the word that the kind's variants differ in.
    variant_position: Option<usize>,
    /// Whether the budget has run out. The row then shows no values, since their counts would be wrong.
    is_lost: bool,
}

struct Place {
    position: usize,
    /// Most places only ever have one value, and that needs no table.
    first: (Value, u64),
    others: FxHashMap<Value, u64>,
    /// How much of the budget it takes.
    size: usize,
}

impl Place {
    fn new(position: usize, value: &[u8], count: u64) -> Self {
        let size = size_of::<Self>() + value.len();
        Self { position, first: (value.into(), count), others: FxHashMap::default(), size }
    }

    /// Returns true if the value is a new one.
    #[inline]
    fn add(&mut self, value: &[u8], count: u64) -> bool {
        if *self.first.0 == *value {
            self.first.1 += count;
        } else if let Some(known) = self.others.get_mut(value) {
            *known += count;
        } else {
            self.others.insert(value.into(), count);
            // A table may be half empty.
            self.size += 2 * size_of::<(Value, u64)>() + value.len();
            return true;
        }
        false
    }

    fn counts(&self) -> impl Iterator<Item = (&[u8], u64)> {
        let others = self.others.iter().map(|(value, count)| (&value[..], *count));
        others.chain([(&self.first.0[..], self.first.1)])
    }

    fn highest_count(&self) -> u64 {
        self.counts().map(|(_, count)| count).max().unwrap_or(0)
    }

    /// Returns true if one value stands out, or each comes several times. Ids do neither, even if two
    /// logs have each record.
    fn repeats(&self) -> bool {
        let (total, highest) = (self.counts().map(|(_, count)| count).sum(), self.highest_count());
        highest > 1 && (4 * highest >= total || 4 * (self.others.len() as u64 + 1) <= total)
    }
}

impl Values {
    /// Those of a kind's first record.
    pub(super) fn of(signature: Signature<'_>, budget: &mut usize) -> Self {
        let mut values = Self::default();
        for position in (0..signature.words.len()).filter(|it| signature.is_blank(*it)) {
            let value = signature.text_at(position);
            if !has_time_of_day(value) && value.len() <= LONGEST_VALUE {
                values.places.push(Place::new(position, value, 1));
            }
        }
        values.places.shrink_to_fit();
        values.pay(0, budget);
        values
    }

    /// Counts those of a further record.
    #[inline]
    pub(super) fn add(&mut self, signature: Signature<'_>, budget: &mut usize) {
        let (paid, mut is_check_due) = (self.size(), false);
        for place in &mut self.places {
            let value = signature.text_at(place.position);
            let is_new = place.add(&value[..value.len().min(LONGEST_VALUE)], 1);
            is_check_due |= is_new && place.others.len().is_multiple_of(VALUES_BETWEEN_CHECKS);
        }
        if is_check_due || self.size() - paid > *budget {
            let is_variant = |place: &Place| Some(place.position) == self.variant_position;
            let is_small = |place: &Place| place.others.len() < VALUES_BETWEEN_CHECKS / 16;
            self.places.retain(|place| is_variant(place) || is_small(place) || place.repeats());
        }
        self.pay(paid, budget);
    }

    /// Prepares for being joined to other variants. All its `count` records have `word` at `position`.
    pub(super) fn set_variant(
        &mut self,
        position: usize,
        word: &[u8],
        count: u64,
        budget: &mut usize,
    ) {
        let paid = self.size();
        self.variant_position = Some(position);
        if !self.is_lost && self.places.iter().all(|place| place.position != position) {
            self.places.push(Place::new(position, &word[..word.len().min(LONGEST_VALUE)], count));
        }
        self.pay(paid, budget);
    }

    /// Takes over the values of another variant.
    pub(super) fn absorb(&mut self, other: Self, budget: &mut usize) {
        let paid = self.size() + other.size();
        self.is_lost |= other.is_lost;
        self.places.retain_mut(|place| {
            let Some(same) = other.places.iter().find(|it| it.position == place.position) else {
                return false;
            };
            for (value, count) in same.counts() {
                place.add(value, count);
            }
            true
        });
        self.pay(paid, budget);
    }

    fn size(&self) -> usize {
        self.places.iter().map(|place| place.size).sum()
    }

    /// Takes from `budget` what it needs beyond what it has `paid`, or else gives up all its values.
    #[inline]
    fn pay(&mut self, paid: usize, budget: &mut usize) {
        let available = *budget + paid;
        if self.size() > available {
            (self.places, self.is_lost) = (Vec::new(), true);
        }
        *budget = available - self.size();
    }

    /// The places that are worth showing, in their order in the text.
    pub(super) fn variations(&self) -> Vec<Variation> {
        let is_variant = |place: &Place| Some(place.position) == self.variant_position;
        let is_shown =
            |place: &&Place| is_variant(place) || (!place.others.is_empty() && place.repeats());
        let mut places: Vec<_> = self.places.iter().filter(is_shown).collect();
        places.sort_by_cached_key(|place| {
            (!is_variant(place), Reverse(place.highest_count()), place.position)
        });
        places.truncate(MOST_PLACES);
        places.sort_by_key(|place| place.position);

        let mut variations = Vec::new();
        for place in places {
            let mut counts: Vec<_> = place.counts().collect();
            counts.sort_unstable_by_key(|(value, count)| (Reverse(*count), *value));
            let shown = counts.iter().take(MOST_SHOWN_VALUES);
            let commonest =
                shown.map(|(value, count)| (String::from_utf8_lossy(value).into(), *count));
            variations
                .push(Variation { commonest: commonest.collect(), value_count: counts.len() });
        }
        variations
    }
}

/// The bars say when it happened, so a time is no value, however often it repeats.
fn has_time_of_day(value: &[u8]) -> bool {
    let is_minute =
        |five: &[u8]| matches!(five, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', b':']);
    // An IPv6 address has more colons than any time.
    value.windows(5).any(is_minute)
        && value.split(|it| *it == b' ').all(|word| {
            word.iter().filter(|byte| **byte == b':').count() <= 4
                && !word.windows(2).any(|it| it == b"::")
        })
}
