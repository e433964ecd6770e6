//! The inputs that are being followed.
//!
//! An input is here only while it can still produce output. One that is complete or given up is
//! removed, so no other code has to ask whether an input is still alive.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use super::disk_file::DiskFile;
use super::feed::Feed;
use super::name::tracker::Tracker;
use super::task::InputKey;
use crate::log::Log;
use crate::query::FollowOptions;

/// A log that is about to be started, and how it is to be followed.
pub(super) struct FollowedOperand<'p> {
    pub(super) key: InputKey,
    pub(super) log: Log,
    pub(super) options: &'p FollowOptions,
}

pub(super) struct FollowedInput<'p> {
    pub(super) log: Log,
    pub(super) tracker: Tracker<'p, DiskFile>,
    pub(super) feed: Feed<'p>,
}

#[derive(Default)]
pub(super) struct FollowedInputs<'p> {
    all: BTreeMap<InputKey, Box<FollowedInput<'p>>>,
    /// The inputs that must be polled, slept on or woken at a deadline. The others cost nothing
    /// until a notification comes for them.
    scheduled: BTreeSet<InputKey>,
}

impl<'p> FollowedInputs<'p> {
    pub(super) fn insert(&mut self, key: InputKey, input: FollowedInput<'p>) {
        self.all.insert(key, Box::new(input));
    }

    pub(super) fn remove(&mut self, key: InputKey) -> Option<Box<FollowedInput<'p>>> {
        self.scheduled.remove(&key);
        self.all.remove(&key)
    }

    pub(super) fn get(&self, key: InputKey) -> Option<&FollowedInput<'p>> {
        self.all.get(&key).map(Box::as_ref)
    }

    pub(super) fn get_mut(&mut self, key: InputKey) -> Option<&mut FollowedInput<'p>> {
        self.all.get_mut(&key).map(Box::as_mut)
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &FollowedInput<'p>> {
        self.all.values().map(Box::as_ref)
    }

    pub(super) fn keys(&self) -> Vec<InputKey> {
        self.all.keys().copied().collect()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Takes note of what an input needs, after a check that may have changed it.
    pub(super) fn reschedule(&mut self, key: InputKey) {
        match self.all.get(&key) {
            Some(input) if !input.tracker.needs_only_notifications() => self.scheduled.insert(key),
            _ => self.scheduled.remove(&key),
        };
    }

    pub(super) fn scheduled(&self) -> impl Iterator<Item = (InputKey, &Tracker<'p, DiskFile>)> {
        self.scheduled.iter().filter_map(|key| Some((*key, &self.all.get(key)?.tracker)))
    }

    /// Each input that has a deadline, with that deadline. It assumes that nothing happens after
    /// `now`.
    pub(super) fn deadlines(&mut self, now: Instant) -> impl Iterator<Item = (InputKey, Instant)> {
        let all = &mut self.all;
        self.scheduled
            .iter()
            .filter_map(move |key| Some((*key, all.get_mut(key)?.tracker.deadline(now)?)))
    }
}
