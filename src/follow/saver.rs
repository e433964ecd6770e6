//! Saving a cursor while following.
//!
//! Each save syncs a file, so it is done at most twice a second, and once more at the end.

use std::collections::BTreeMap;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use super::look::InputKey;
use crate::cursor::{Cursor, Ledger};
use crate::error::ErrorKind;
use crate::log::Log;
use crate::output::Console;
use crate::select::Plan;
use crate::sys::StopSignals;

/// Under a cursor, about this much is read before the place gets a chance to be saved.
pub(super) const TURN_LEN: usize = 64 << 10;
const SAVE_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Saver {
    pub(super) cursor: Cursor,
    /// A ledger outlasts its input until it has been saved.
    ledgers: BTreeMap<InputKey, Account>,
    saved_at: Option<Instant>,
    has_news: bool,
    signals: StopSignals,
}

struct Account {
    log: Log,
    ledger: Ledger,
    has_news: bool,
}

impl Saver {
    pub(super) fn new(cursor: Cursor) -> anyhow::Result<Self> {
        Ok(Self {
            cursor,
            ledgers: BTreeMap::new(),
            saved_at: None,
            has_news: false,
            signals: StopSignals::catch()?,
        })
    }

    pub(super) fn insert(&mut self, key: InputKey, log: &Log, ledger: Ledger) {
        self.ledgers.insert(key, Account { log: log.clone(), ledger, has_news: true });
        self.has_news = true;
    }

    /// Lends out the ledger of an input that is about to be read.
    pub(super) fn ledger(&mut self, key: InputKey) -> Option<&mut Ledger> {
        let account = self.ledgers.get_mut(&key)?;
        (self.has_news, account.has_news) = (true, true);
        Some(&mut account.ledger)
    }

    pub(super) fn note_output(&mut self) {
        self.has_news = true;
    }

    pub(super) fn note_output_if_moved(&mut self) {
        self.has_news = self.has_news || self.ledgers.values().any(|it| it.ledger.has_moved());
    }

    pub(super) fn signal_fd(&self) -> BorrowedFd<'_> {
        self.signals.fd()
    }

    /// Returns true once SIGINT or SIGTERM has come.
    pub(super) fn must_stop(&self) -> bool {
        self.signals.has_come()
    }

    /// When the next save is due, if there is anything to save.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.has_news.then(|| self.saved_at.map_or_else(Instant::now, |at| at + SAVE_INTERVAL))
    }

    pub(super) fn is_due(&self) -> bool {
        self.deadline().is_some_and(|deadline| deadline <= Instant::now())
    }

    /// Writes the output, and then saves the places. `is_intact` says whether an input's files still
    /// hold what was read from them.
    pub(super) fn save(
        &mut self,
        plan: &Plan,
        is_intact: impl Fn(InputKey) -> bool,
        console: &mut Console,
    ) -> anyhow::Result<()> {
        console.out.flush()?;
        if self.must_stop() {
            self.signals.stop_the_clock();
        }
        for (key, Account { log, ledger, has_news }) in &mut self.ledgers {
            if std::mem::take(has_news) || ledger.has_moved() {
                match self.cursor.record(plan, log, ledger, || is_intact(*key)) {
                    // The next look at the input will find that out too, and deal with it.
                    Err(error) if error.kind() == ErrorKind::Shrank => {}
                    recorded => recorded.or_else(|error| console.report(log.name(), error))?,
                }
            }
        }
        self.cursor.save(&mut console.out)?;
        (self.saved_at, self.has_news) = (Some(Instant::now()), false);
        Ok(())
    }

    /// Drops the ledgers that have been saved, and that nothing can move any more.
    pub(super) fn forget(&mut self, is_retired: impl Fn(InputKey) -> bool) {
        self.ledgers.retain(|key, it| it.has_news || it.ledger.is_in_use() || !is_retired(*key));
    }
}
