//! When the records of a kind came.
//!
//! The span of all rows is known only at the end. So each row counts in buckets of a power of two
//! seconds, which double as its own span grows, and any two rows can be brought to one scale exactly.

use std::ops::RangeInclusive;

pub(crate) const BAR_COUNT: usize = 12;
const MOST_BUCKETS: i64 = 64;
const SECOND: i64 = 1_000_000_000;

#[derive(Default)]
pub(crate) struct Timeline {
    /// Each bucket has two to the power of this many seconds.
    shift: u32,
    /// The number of the first bucket since the epoch.
    first: i64,
    counts: Vec<u32>,
}

impl Timeline {
    /// Counts a record of this time, in nanoseconds since the epoch.
    #[inline]
    pub(super) fn add(&mut self, time: i64) {
        self.add_to_second(time.div_euclid(SECOND), 1);
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        self.widen_to(other.shift.max(self.shift));
        for (second, count) in other.buckets() {
            self.add_to_second(second, count);
        }
    }

    #[inline]
    fn add_to_second(&mut self, second: i64, count: u32) {
        if !(0..self.counts.len() as i64).contains(&((second >> self.shift) - self.first)) {
            self.reach(second);
        }
        let bucket = &mut self.counts[((second >> self.shift) - self.first) as usize];
        *bucket = bucket.saturating_add(count);
    }

    /// Adds buckets until one has `second`.
    fn reach(&mut self, second: i64) {
        if self.counts.is_empty() {
            self.first = second >> self.shift;
        }
        let start = self.first << self.shift;
        let end = (self.first + self.counts.len().max(1) as i64 - 1) << self.shift;
        self.widen_to(shift_for(start.min(second)..=end.max(second)).max(self.shift));
        let bucket = second >> self.shift;
        let missing_before = (self.first - bucket).max(0);
        self.counts.splice(..0, std::iter::repeat_n(0, missing_before as usize));
        self.first -= missing_before;
        self.counts.resize(self.counts.len().max((bucket - self.first) as usize + 1), 0);
    }

    fn widen_to(&mut self, shift: u32) {
        if shift > self.shift {
            let narrow = std::mem::replace(self, Self { shift, ..Self::default() });
            for (second, count) in narrow.buckets() {
                self.add_to_second(second, count);
            }
        }
    }

    /// The first second and the count of each bucket that is not empty.
    fn buckets(&self) -> impl Iterator<Item = (i64, u32)> {
        let all =
            (self.first..).zip(&self.counts).map(|(bucket, count)| (bucket << self.shift, *count));
        all.filter(|(_, count)| *count > 0)
    }

    /// How many records each bar has, on a scale whose `span` has the times of all rows.
    pub(crate) fn bars(&self, span: &RangeInclusive<i64>) -> [u64; BAR_COUNT] {
        let (start, end) = (span.start().div_euclid(SECOND), span.end().div_euclid(SECOND));
        let shift = shift_for(start..=end);
        let bucket_count = ((end >> shift) - (start >> shift) + 1) as usize;
        let mut bars = [0; BAR_COUNT];
        for (second, count) in self.buckets() {
            let bucket = ((second >> shift) - (start >> shift)).max(0) as usize;
            bars[(bucket / bucket_count.div_ceil(BAR_COUNT)).min(BAR_COUNT - 1)] +=
                u64::from(count);
        }
        bars
    }
}

/// The least shift with which these `seconds` have few enough buckets.
fn shift_for(seconds: RangeInclusive<i64>) -> u32 {
    let fits = |shift: &u32| (seconds.end() >> shift) - (seconds.start() >> shift) < MOST_BUCKETS;
    (0..i64::BITS).find(fits).unwrap_or_default()
}
