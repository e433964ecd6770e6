//! How long a file has had nothing new.

use std::time::{Duration, Instant};

/// The clock starts only when rtail is about to sleep, because printing the news may take any time.
#[derive(Default)]
pub(super) struct Silence {
    since: Option<Instant>,
    pub(super) polls: u64,
}

impl Silence {
    /// When it will have lasted for `span`. This starts the clock.
    pub(super) fn reaches(&mut self, span: Duration) -> Instant {
        *self.since.get_or_insert_with(Instant::now) + span
    }

    pub(super) fn length_at(&self, time: Instant) -> Duration {
        self.since.map_or(Duration::ZERO, |since| time.saturating_duration_since(since))
    }
}
