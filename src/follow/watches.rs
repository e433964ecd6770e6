//! Which input each change notification concerns.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::Path;

use super::followed::Look;
use super::route;
use crate::error::{Result, describe};
use crate::output::Console;
use crate::query::Follow;
use crate::sys::{Change, Interest, Notifier, WatchId};

const FALLING_BACK: &str = "inotify cannot be used, reverting to polling";
/// A name that changes while it is being watched, this many times running, is polled for now.
const ATTEMPTS: usize = 4;

/// One input's stake in a watch, which the kernel shares among all who watch an inode.
struct Subscriber {
    input: usize,
    /// The directory entry that it cares about, if any.
    entry: Option<OsString>,
}

pub(super) struct Watches {
    notifier: Option<Notifier>,
    subscribers: HashMap<WatchId, Vec<Subscriber>>,
    by_input: HashMap<usize, Vec<WatchId>>,
    ran_out: bool,
}

impl Watches {
    pub(super) fn new(options: &Follow, console: &mut Console) -> Result<Self> {
        let notifier = match (!options.polls_only).then(Notifier::new).transpose() {
            Err(error) if error.kind() != io::ErrorKind::Unsupported => {
                console.note(format!("{FALLING_BACK}: {}", describe(&error)))?;
                None
            }
            other => other.unwrap_or(None),
        };
        Ok(Self { notifier, subscribers: HashMap::new(), by_input: HashMap::new(), ran_out: false })
    }

    pub(super) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.notifier.as_ref().map(Notifier::fd)
    }

    /// Replaces what `input` watches with `files` and `name`. Returns whether all of that worked.
    pub(super) fn subscribe(
        &mut self,
        input: usize,
        files: &[&File],
        name: Option<&Path>,
        console: &mut Console,
    ) -> Result<bool> {
        let Some(notifier) = &self.notifier else { return Ok(false) };
        let mut wanted = Vec::new();
        let mut watch_file =
            |file: &&File| notifier.watch_file(file).map(|id| wanted.push((id, None)));
        let outcome = files
            .iter()
            .try_for_each(&mut watch_file)
            .and_then(|()| name.map_or(Ok(()), |name| watch_name(notifier, name, &mut wanted)));
        self.replace(input, wanted);
        let is_full = |error: &io::Error| error.kind() == io::ErrorKind::StorageFull;
        if outcome.as_ref().is_err_and(is_full) && !std::mem::replace(&mut self.ran_out, true) {
            console.note("inotify resources exhausted")?;
            console.note(FALLING_BACK)?;
        }
        Ok(outcome.is_ok())
    }

    fn replace(&mut self, input: usize, wanted: Vec<(WatchId, Option<OsString>)>) {
        let ids = wanted.iter().map(|(id, _)| *id).collect();
        let old = self.by_input.insert(input, ids).unwrap_or_default();
        let has_entries = |all: &[Subscriber]| all.iter().any(|it| it.entry.is_some());
        let had_entries: Vec<_> = old
            .iter()
            .map(|id| self.subscribers.get(id).is_some_and(|it| has_entries(it)))
            .collect();
        for id in &old {
            self.subscribers.entry(*id).or_default().retain(|it| it.input != input);
        }
        for (id, entry) in wanted {
            self.subscribers.entry(id).or_default().push(Subscriber { input, entry });
        }
        for (id, had_entries) in old.into_iter().zip(had_entries) {
            let Some((left, notifier)) = self.subscribers.get(&id).zip(self.notifier.as_ref())
            else {
                continue;
            };
            // A watch cannot be narrowed, but its removal is news that makes the others renew it.
            if left.is_empty() || (had_entries && !has_entries(left)) {
                notifier.unwatch(id);
            }
            if left.is_empty() {
                self.subscribers.remove(&id);
            }
        }
    }

    /// The inputs that have news, each once, in the order of their first.
    pub(super) fn take_news(&self, input_count: usize) -> Vec<(usize, Look)> {
        let mut looks: Vec<(usize, Look)> = Vec::new();
        let mut add = |input, look| match looks.iter_mut().find(|(known, _)| *known == input) {
            Some((_, known)) if look == Look::Name => *known = look,
            Some(_) => {}
            None => looks.push((input, look)),
        };
        let Some(notifier) = &self.notifier else { return Vec::new() };
        notifier.changes(|change| {
            let (id, entry, look) = match change {
                Change::Overflow => {
                    return (0..input_count).for_each(|input| add(input, Look::Name));
                }
                Change::Written(id) => (id, None, Look::Content),
                Change::Other(id, entry) => (id, entry, Look::Name),
            };
            let subscribers = self.subscribers.get(&id).into_iter().flatten();
            subscribers
                .filter(|it| entry.is_none() || it.entry == entry)
                .for_each(|it| add(it.input, look));
        });
        looks
    }
}

fn watch_name(
    notifier: &Notifier,
    name: &Path,
    wanted: &mut Vec<(WatchId, Option<OsString>)>,
) -> io::Result<()> {
    let mut hops = route::trace(name);
    for _ in 0..ATTEMPTS {
        let mut outcome = Ok(());
        for hop in &hops {
            let entry = (hop.interest == Interest::Entries).then(|| hop.entry.clone());
            match notifier.watch_directory(&hop.directory, hop.interest) {
                Ok(id) => wanted.push((id, entry)),
                // One unreadable ancestor is not worth polling for.
                Err(error)
                    if entry.is_none() && error.kind() == io::ErrorKind::PermissionDenied => {}
                Err(error) => outcome = Err(error),
            }
        }
        if std::mem::replace(&mut hops, route::trace(name)) == hops {
            return outcome;
        }
    }
    Err(io::ErrorKind::Interrupted.into())
}
