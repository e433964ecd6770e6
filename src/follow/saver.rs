//! Saving a cursor while following.
//!
//! Each save syncs a file, so it is done at most twice a second, and once more at the end.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, Instant};

use super::task::{InputKey, StopRequest};
use crate::error::{ErrorKind, Result};
use crate::log::Log;
use crate::output::Console;
use crate::registry::{CursorProgress, Registry, Store};
use crate::select::Plan;

/// Under a cursor, about this much is read before the place gets a chance to be saved.
pub(super) const TURN_LEN: usize = 64 << 10;
const SAVE_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Saver {
    store: Store,
    /// The progress of each input. It is kept after the input has ended, until it has been saved.
    accounts: BTreeMap<InputKey, Account>,
    saved_at: Option<Instant>,
    has_changes: bool,
}

struct Account {
    name: OsString,
    progress: CursorProgress,
    has_changes: bool,
}

impl Saver {
    pub(super) fn new(store: Store) -> Self {
        Self { store, accounts: BTreeMap::new(), saved_at: None, has_changes: false }
    }

    /// Returns true if `path` is one of the cursor's own files.
    pub(super) fn owns(&self, path: &Path) -> bool {
        self.store.owns(path)
    }

    /// Lends out the progress of an input that is about to be read.
    pub(super) fn progress(&mut self, key: InputKey, log: &Log) -> &mut CursorProgress {
        let account = self.accounts.entry(key).or_insert_with(|| Account {
            name: log.name().to_owned(),
            progress: CursorProgress::default(),
            has_changes: true,
        });
        (self.has_changes, account.has_changes) = (true, true);
        &mut account.progress
    }

    pub(super) fn note_output(&mut self) {
        self.has_changes = true;
    }

    pub(super) fn note_output_if_moved(&mut self) {
        self.has_changes =
            self.has_changes || self.accounts.values().any(|it| it.progress.has_moved());
    }

    pub(super) fn truncated_inputs(&self) -> Vec<InputKey> {
        let truncated = self.accounts.iter().filter(|(_, it)| it.progress.has_truncated_file());
        truncated.map(|(key, _)| *key).collect()
    }

    /// When the next save is due, if there is anything to save.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.has_changes.then(|| self.saved_at.map_or_else(Instant::now, |at| at + SAVE_INTERVAL))
    }

    pub(super) fn is_due(&self) -> bool {
        self.deadline().is_some_and(|deadline| deadline <= Instant::now())
    }

    /// Writes the output, and then saves the places.
    pub(super) fn save(
        &mut self,
        plan: &Plan,
        registry: &mut Registry,
        stop: Option<&dyn StopRequest>,
        console: &mut Console,
    ) -> Result<()> {
        console.out.flush()?;
        if let Some(stop) = stop.filter(|stop| stop.has_come()) {
            stop.acknowledge();
        }
        self.store.prepare_to_save();
        for Account { name, progress, has_changes } in self.accounts.values_mut() {
            if !std::mem::take(has_changes) && !progress.has_moved() {
                continue;
            }
            registry.has_changed = true;
            match progress.record(plan) {
                Ok(()) => progress.release_finished(),
                // The next check of the input will find that out too, and deal with it.
                Err(error) if error.kind() == ErrorKind::Shrank => {}
                Err(error) => console.report(name, error)?,
            }
        }
        self.accounts.retain(|_, account| !account.progress.is_empty());
        self.store.save(registry, console)?;
        (self.saved_at, self.has_changes) = (Some(Instant::now()), false);
        Ok(())
    }
}
