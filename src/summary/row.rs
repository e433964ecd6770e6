//! What is known of one kind of record.

use smallvec::SmallVec;

use super::example::{self, Example, SelectedRecord};
use super::timeline::Timeline;
use super::values::{self, Values, Variation};
use crate::kind::{KindHasher, Signature, hash};
use crate::line::tag::Tag;
use crate::query::KindId;
use crate::record::Layout;

/// A kind counts up to this many sources.
const MOST_SOURCES: usize = 1000;
/// All kinds together note up to this many files and sources beyond the first of each.
const MOST_PLACES: usize = 1 << 20;

/// The memory that all kinds share.
pub(super) struct Budget {
    text: usize,
    places: usize,
    values: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { text: example::SHARED_BUDGET, places: MOST_PLACES, values: values::SHARED_BUDGET }
    }
}

/// A set of files or of sources, by their numbers.
#[derive(Default)]
pub(crate) struct PlaceSet {
    /// In order.
    pub(crate) numbers: SmallVec<[u32; 4]>,
    /// Whether some have been left out for lack of budget.
    pub(crate) has_more: bool,
}

impl PlaceSet {
    #[inline]
    fn add(&mut self, number: u32, most: usize, budget: &mut Budget) {
        let Err(index) = self.numbers.binary_search(&number) else { return };
        if self.numbers.len() >= most || (budget.places == 0 && !self.numbers.is_empty()) {
            self.has_more = true;
            return;
        }
        budget.places = budget.places.saturating_sub(1);
        self.numbers.insert(index, number);
    }

    fn absorb(&mut self, other: Self, most: usize, budget: &mut Budget) {
        budget.places += other.numbers.len();
        self.has_more |= other.has_more;
        for number in other.numbers {
            self.add(number, most, budget);
        }
    }
}

#[derive(Default)]
pub(crate) struct Row {
    /// The row that counts the rest has none.
    pub(crate) id: Option<KindId>,
    pub(crate) count: u64,
    /// The count that it had when it was last printed, or 0.
    pub(super) printed_count: u64,
    /// The earliest time of its records. The latest is that of its example.
    pub(crate) first_time: Option<i64>,
    pub(crate) files: PlaceSet,
    pub(crate) sources: PlaceSet,
    /// How many signatures it stands for.
    pub(crate) variants: u64,
    /// Whether it has more of those than could be told apart.
    pub(crate) has_more_variants: bool,
    pub(crate) latest: Example,
    /// `None` unless its kind is known, and has surged.
    pub(crate) surge: Option<Surge>,
    /// `None` unless the summary has details.
    pub(super) details: Option<Box<Details>>,
}

/// The most records that one log had of a kind in one minute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Surge {
    /// In the window.
    pub(crate) peak: u32,
    /// In the baseline.
    pub(crate) usual: u32,
}

#[derive(Default)]
pub(super) struct Details {
    timeline: Timeline,
    values: Values,
}

impl Row {
    /// Counts `record`. If its `signature` has the text of its words, the row gets details.
    #[inline]
    pub(super) fn add(
        &mut self,
        signature: Signature<'_>,
        record: SelectedRecord<'_>,
        budget: &mut Budget,
        layout: &Layout,
    ) {
        let facts = record.facts;
        if self.count == 0 || self.latest.is_older_than(&facts) {
            self.latest.replace(record, &mut budget.text, layout);
        }
        self.count += 1;
        self.first_time = earlier(self.first_time, facts.time);
        self.files.add(facts.file, usize::MAX, budget);
        if let Some(source) = Tag::at_start_of(record.bytes).and_then(Tag::source) {
            self.sources.add(hash(program_of(source)) as u32, MOST_SOURCES, budget);
        }
        if signature.has_text() {
            self.add_details(signature, facts.time, budget);
        }
    }

    /// Notes the time and the values of the record that has just been added.
    #[inline]
    fn add_details(&mut self, signature: Signature<'_>, time: Option<i64>, budget: &mut Budget) {
        let details = self.details.get_or_insert_default();
        if self.count == 1 {
            details.values = Values::of(signature, &mut budget.values);
        } else {
            details.values.add(signature, &mut budget.values);
        }
        if let Some(time) = time {
            details.timeline.add(time);
        }
    }

    /// Prepares for being joined to the kinds that differ from it in the word at `position`.
    pub(super) fn become_variant(&mut self, position: usize, budget: &mut Budget, layout: &Layout) {
        // The lines that count may be missing from a record that has been cut.
        if let Some(details) = self.details.as_mut().filter(|_| !self.latest.is_cut()) {
            let mut hasher = KindHasher::new(layout, true);
            let word =
                hasher.signature_of(self.latest.bytes(), &self.latest.info).text_at(position);
            details.values.set_variant(position, word, self.count, &mut budget.values);
        }
    }

    /// Returns true if a follower is to print it: it is new, or its count has reached 10, 100 and so on.
    pub(super) fn is_due(&self) -> bool {
        self.count.checked_ilog10() != self.printed_count.checked_ilog10()
    }

    pub(super) fn has_changed(&self) -> bool {
        self.count != self.printed_count
    }

    pub(crate) fn timeline(&self) -> Option<&Timeline> {
        Some(&self.details.as_ref()?.timeline)
    }

    /// Returns `None` unless the summary has details.
    pub(crate) fn variations(&self) -> Option<Vec<Variation>> {
        Some(self.details.as_ref()?.values.variations())
    }

    /// Takes over the records of `other`.
    pub(super) fn absorb(&mut self, mut other: Self, budget: &mut Budget) {
        if self.count == 0 {
            *self = other;
            return;
        }
        if self.latest.is_older_than(&other.latest.facts) {
            std::mem::swap(&mut self.latest, &mut other.latest);
        }
        budget.text += other.latest.shared_len();
        if let (Some(own), Some(other)) = (&mut self.details, other.details) {
            own.timeline.absorb(&other.timeline);
            own.values.absorb(other.values, &mut budget.values);
        }
        self.count += other.count;
        self.variants += other.variants;
        self.first_time = earlier(self.first_time, other.first_time);
        self.files.absorb(other.files, usize::MAX, budget);
        self.sources.absorb(other.sources, MOST_SOURCES, budget);
    }

    /// The source of its latest record.
    pub(crate) fn program(&self) -> Option<&[u8]> {
        self.latest.source().map(program_of)
    }
}

/// A source without the process ID, of which `sshd` has one for each connection.
fn program_of(source: &[u8]) -> &[u8] {
    match (source.ends_with(b"]"), memchr::memrchr(b'[', source)) {
        (true, Some(bracket @ 1..)) => &source[..bracket],
        _ => source,
    }
}

fn earlier(one: Option<i64>, other: Option<i64>) -> Option<i64> {
    match (one, other) {
        (Some(one), Some(other)) => Some(one.min(other)),
        _ => one.or(other),
    }
}
