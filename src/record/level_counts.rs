//! Counting the records that had a level, so that a log which has none is not taken for a calm one.

use std::ops::AddAssign;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Basis, Verdict};

/// How many records have been seen with each kind of level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LevelCounts {
    /// By a logger, or by a runtime's trace.
    pub(crate) given: u64,
    /// By a word.
    pub(crate) guessed: u64,
    pub(crate) none: u64,
    /// How many of those that have none came through a carrier.
    pub(crate) carried: u64,
}

impl LevelCounts {
    #[inline]
    pub(crate) fn add(&mut self, verdict: Verdict, is_carried: bool) {
        match verdict.basis {
            Basis::Logger | Basis::Carrier | Basis::Trace => self.given += 1,
            Basis::Word | Basis::LaterWord => self.guessed += 1,
            Basis::None => {
                (self.none, self.carried) = (self.none + 1, self.carried + u64::from(is_carried))
            }
        }
    }

    pub(crate) fn total(self) -> u64 {
        self.given + self.guessed + self.none
    }

    pub(crate) fn has_any_level(self) -> bool {
        self.given + self.guessed > 0
    }
}

impl AddAssign for LevelCounts {
    fn add_assign(&mut self, more: Self) {
        self.given += more.given;
        self.guessed += more.guessed;
        self.none += more.none;
        self.carried += more.carried;
    }
}

/// The counts for one file, to which several threads may add.
#[derive(Debug, Default)]
pub(crate) struct LevelTally([AtomicU64; 4]);

impl LevelTally {
    pub(crate) fn add(&self, LevelCounts { given, guessed, none, carried }: LevelCounts) {
        for (total, more) in self.0.iter().zip([given, guessed, none, carried]) {
            total.fetch_add(more, Ordering::Relaxed);
        }
    }

    pub(crate) fn counts(&self) -> LevelCounts {
        let [given, guessed, none, carried] =
            self.0.each_ref().map(|total| total.load(Ordering::Relaxed));
        LevelCounts { given, guessed, none, carried }
    }
}
