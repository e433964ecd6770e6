//! Turning the kernel's change notifications into checks of inputs.
//!
//! An input subscribes to its open files and, if it is followed by name, to each directory entry
//! on the way to that name. The kernel keeps one watch for each inode, however many inputs want it,
//! so a watch is given up only when its last subscriber has gone.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::renames;
use super::renames::RenamedFiles;
use crate::error::{Error, Result, describe};
use crate::follow::task::{CheckReason, InputKey};
use crate::log::directory_of;
use crate::log::naming::{Family, Naming};
use crate::query::FollowOptions;
use crate::sys::{Change, EntryChange, Interest, Notifier, Watch, WatchId};

const FALLING_BACK: &str = "inotify cannot be used, reverting to polling";
/// How often something is tried again that kept changing while it was being checked.
const ATTEMPTS: usize = 8;
/// Enough reads to empty a full queue, though a busy writer may keep it from ever being empty.
const READS_TO_CATCH_UP: usize = 64;

/// Which events of one watch an input is interested in.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    /// Only what happens to the watched file or directory itself.
    Inode,
    /// That, and what happens to this entry of the directory.
    Entry(OsString),
    /// That, and what happens to the entries that may be predecessors in this family.
    Family(Family),
}

impl Topic {
    /// It stands for all entries, since none has an empty name.
    const ALL_ENTRIES: Self = Self::Entry(OsString::new());
}

/// A watch and a topic. For the followed file's own entry, there is also the directory's path.
type WantedWatch = (Watch, Topic, Option<PathBuf>);

#[derive(Default)]
struct Subscriptions {
    by_watch: BTreeMap<(WatchId, Topic, InputKey), Option<PathBuf>>,
    by_input: BTreeMap<InputKey, Vec<(WatchId, Topic)>>,
}

impl Subscriptions {
    /// The subscriptions to `watch`, in order, from those with the topic `first` on.
    fn from(
        &self,
        watch: WatchId,
        first: Topic,
    ) -> impl Iterator<Item = (&Topic, InputKey, Option<&Path>)> {
        let range = self.by_watch.range((watch, first, InputKey::default())..);
        let same_watch = range.take_while(move |((id, ..), _)| *id == watch);
        same_watch.map(|((_, topic, key), directory)| (topic, *key, directory.as_deref()))
    }

    /// The subscriptions to just this `topic` of `watch`.
    fn to(&self, watch: WatchId, topic: Topic) -> impl Iterator<Item = (InputKey, Option<&Path>)> {
        let same_topic = self.from(watch, topic.clone()).take_while(move |it| *it.0 == topic);
        same_topic.map(|(_, key, directory)| (key, directory))
    }

    fn wants_entries(&self, watch: WatchId) -> bool {
        self.from(watch, Topic::ALL_ENTRIES).next().is_some()
    }
}

pub(in crate::follow) struct Watches {
    notifier: Option<Notifier>,
    subscriptions: Subscriptions,
    /// The inputs that have changed, each once, in the order of their first.
    changes: Vec<(InputKey, CheckReason)>,
    /// The entries that have changed in directories whose entries are all of interest.
    changed_entries: Vec<(InputKey, OsString)>,
    /// `None` if files that were renamed away are of no interest.
    renamed: Option<BTreeMap<InputKey, RenamedFiles>>,
    warnings: Vec<String>,
    ran_out: bool,
}

impl Watches {
    pub(in crate::follow) fn new(options: &FollowOptions) -> Self {
        let notifier = (!options.polls_only).then(Notifier::new).transpose();
        let failure = notifier.as_ref().err().filter(|it| it.kind() != io::ErrorKind::Unsupported);
        Self {
            warnings: failure
                .iter()
                .map(|it| format!("{FALLING_BACK}: {}", describe(it)))
                .collect(),
            notifier: notifier.unwrap_or(None),
            subscriptions: Subscriptions::default(),
            changes: Vec::new(),
            changed_entries: Vec::new(),
            renamed: options.lingers.then(BTreeMap::new),
            ran_out: false,
        }
    }

    pub(in crate::follow) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    pub(in crate::follow) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.notifier.as_ref().map(Notifier::fd)
    }

    pub(in crate::follow) fn mounts_fd(&self) -> Option<BorrowedFd<'_>> {
        self.notifier.as_ref()?.mounts_fd()
    }

    /// Has every input check its name, because any path may now lead to another file system.
    pub(in crate::follow) fn note_mount(&mut self) {
        self.changes =
            self.subscriptions.by_input.keys().map(|key| (*key, CheckReason::Name)).collect();
    }

    /// Replaces what an input watches with `files` and `name`. Returns true if all of that worked.
    pub(in crate::follow) fn subscribe(
        &mut self,
        key: InputKey,
        files: &[&File],
        name: Option<&Path>,
    ) -> bool {
        let Some(notifier) = &mut self.notifier else { return false };
        let mut wanted = Vec::new();
        let outcome = files
            .iter()
            .try_for_each(|it| {
                notifier.watch_file(it).map(|it| wanted.push((it, Topic::Inode, None)))
            })
            .and_then(|()| name.map_or(Ok(()), |name| watch_name(notifier, name, &mut wanted)));
        self.grant(key, wanted, outcome)
    }

    /// Adds the predecessors beside `name` to what an input watches. Returns true if that worked.
    pub(in crate::follow) fn subscribe_to_neighbours(
        &mut self,
        key: InputKey,
        name: &Path,
    ) -> bool {
        let Some(notifier) = &mut self.notifier else { return false };
        match notifier.watch_directory(directory_of(name), Interest::Entries) {
            Ok(watch) => {
                let all = &mut self.subscriptions;
                let naming = Naming::of(name.file_name().unwrap_or_default().as_bytes());
                for topic in naming.with_earlier_dates().families().map(Topic::Family) {
                    all.by_input.entry(key).or_default().push((watch.id, topic.clone()));
                    all.by_watch.insert((watch.id, topic, key), None);
                }
                watch.sees_all
            }
            // The way to the name is watched, which tells when the directory appears.
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }

    /// Watches all entries of `directory`, and if it `minds_the_way`, the lookups that lead to it.
    pub(in crate::follow) fn subscribe_to_entries(
        &mut self,
        key: InputKey,
        directory: &Path,
        minds_the_way: bool,
    ) -> bool {
        let Some(notifier) = &mut self.notifier else { return false };
        let mut wanted = Vec::new();
        let mut outcome = if minds_the_way {
            watch_name(notifier, &directory.join(".."), &mut wanted)
        } else {
            Ok(())
        };
        match notifier.watch_directory(directory, Interest::Entries) {
            Ok(watch) => wanted.push((watch, Topic::ALL_ENTRIES, None)),
            // Its parent will tell when that changes.
            Err(error)
                if !directory.is_dir()
                    || (!minds_the_way && error.kind() == io::ErrorKind::PermissionDenied) => {}
            Err(error) => outcome = Err(error),
        }
        self.grant(key, wanted, outcome)
    }

    pub(in crate::follow) fn unsubscribe(&mut self, key: InputKey) {
        self.grant(key, Vec::new(), Ok(()));
        self.subscriptions.by_input.remove(&key);
        if let Some(all) = &mut self.renamed {
            all.remove(&key);
        }
    }

    /// Replaces an input's subscriptions with `wanted`, whose watches were set with this `outcome`.
    fn grant(&mut self, key: InputKey, wanted: Vec<WantedWatch>, outcome: io::Result<()>) -> bool {
        let (all, sees_all) = (&mut self.subscriptions, wanted.iter().all(|it| it.0.sees_all));
        let topics = wanted.iter().map(|(watch, topic, _)| (watch.id, topic.clone())).collect();
        let old = all.by_input.insert(key, topics).unwrap_or_default();
        old.iter().for_each(|(id, topic)| _ = all.by_watch.remove(&(*id, topic.clone(), key)));
        for (watch, topic, directory) in wanted {
            all.by_watch.entry((watch.id, topic, key)).or_insert(directory);
        }
        for (id, topic) in old {
            let is_unwanted = all.from(id, Topic::Inode).next().is_none();
            // The kernel cannot narrow a watch. Removing it causes a notification, upon which the
            // other subscribers set it again.
            if (is_unwanted || (topic != Topic::Inode && !all.wants_entries(id)))
                && let Some(notifier) = &self.notifier
            {
                notifier.unwatch(id);
            }
        }
        let is_full = |error: &io::Error| error.kind() == io::ErrorKind::StorageFull;
        if outcome.as_ref().is_err_and(is_full) && !std::mem::replace(&mut self.ran_out, true) {
            self.warnings.extend(["inotify resources exhausted", FALLING_BACK].map(String::from));
        }
        outcome.is_ok() && sees_all
    }

    pub(in crate::follow) fn has_changes(&self) -> bool {
        !self.changes.is_empty() || !self.changed_entries.is_empty()
    }

    pub(in crate::follow) fn take_changed_entries(&mut self) -> Vec<(InputKey, OsString)> {
        std::mem::take(&mut self.changed_entries)
    }

    /// Has an input check its name, as if there had been a notification.
    pub(in crate::follow) fn tell(&mut self, key: InputKey) {
        add_change(&mut self.changes, key, CheckReason::Name);
    }

    /// Moves the changes to `checks`, which is empty.
    pub(in crate::follow) fn take_checks(&mut self, checks: &mut Vec<(InputKey, CheckReason)>) {
        std::mem::swap(&mut self.changes, checks);
    }

    /// Turns one read's worth of notifications into changes. Returns true if there were any.
    pub(in crate::follow) fn read_changes(&mut self) -> bool {
        let Self {
            notifier: Some(notifier), subscriptions, changes, changed_entries, renamed, ..
        } = self
        else {
            return false;
        };
        let mut tell = |key, check| add_change(changes, key, check);
        let of = |id| subscriptions.from(id, Topic::Inode).map(|(_, key, _)| key);
        notifier.changes(|change| match change {
            Change::Written(id) => of(id).for_each(|key| tell(key, CheckReason::Content)),
            Change::Inode(id) => of(id).for_each(|key| tell(key, CheckReason::Name)),
            Change::Entry(id, name, change) => {
                for (key, files) in renamed.iter_mut().flatten() {
                    if files.observe(id, &name, change) {
                        tell(*key, CheckReason::Name);
                    }
                }
                for (key, _) in subscriptions.to(id, Topic::ALL_ENTRIES) {
                    changed_entries.push((key, name.clone()));
                }
                for family in Family::of_predecessor(name.as_bytes()) {
                    for (key, _) in subscriptions.to(id, Topic::Family(family)) {
                        tell(key, CheckReason::Name);
                    }
                }
                for (key, directory) in subscriptions.to(id, Topic::Entry(name)) {
                    tell(key, CheckReason::Name);
                    if let (EntryChange::Left(rename), Some(directory), Some(renamed)) =
                        (change, directory, &mut *renamed)
                    {
                        renamed.entry(key).or_default().add(directory, id, rename);
                    }
                }
            }
            Change::Overflow => {
                if let Some(all) = renamed {
                    all.clear();
                }
                subscriptions.by_input.keys().for_each(|key| tell(*key, CheckReason::Name));
            }
        })
    }

    /// Opens the files that have been renamed away from an input's name, oldest first.
    pub(in crate::follow) fn open_renamed<T>(
        &mut self,
        key: InputKey,
        open: impl Fn(&Path) -> Result<T>,
    ) -> Vec<T> {
        self.catch_up();
        for _ in 0..ATTEMPTS {
            let Some(files) = self.renamed.as_mut().and_then(|all| all.get_mut(&key)) else {
                break;
            };
            let opened: Vec<_> = files.paths().map(|path| path.map(|path| open(&path))).collect();
            // A rename since the last notification could have put another file in one's place.
            self.catch_up();
            let Some(all) = &mut self.renamed else { break };
            let Some(files) = all.get_mut(&key).filter(|files| !files.have_moved()) else {
                continue;
            };
            let is_settled = |it: &Result<T>| !it.as_ref().is_err_and(Error::is_not_found);
            files.forget(opened.iter().map(|it| it.as_ref().is_some_and(is_settled)));
            if files.is_empty() {
                all.remove(&key);
            }
            return opened.into_iter().flatten().flatten().collect();
        }
        Vec::new()
    }

    /// Reads the notifications that are waiting.
    pub(in crate::follow) fn catch_up(&mut self) {
        if self.renamed.is_some() {
            (0..READS_TO_CATCH_UP).take_while(|_| self.read_changes()).for_each(drop);
        }
    }
}

fn add_change(changes: &mut Vec<(InputKey, CheckReason)>, key: InputKey, check: CheckReason) {
    match changes.iter_mut().find(|(known, _)| *known == key) {
        Some((_, known)) if check == CheckReason::Name => *known = check,
        Some(_) => {}
        None => changes.push((key, check)),
    }
}

/// Watches every lookup on the way to `name`, again and again until the way stops changing.
fn watch_name(
    notifier: &mut Notifier,
    name: &Path,
    wanted: &mut Vec<WantedWatch>,
) -> io::Result<()> {
    notifier.watch_mounts()?;
    let mut hops = renames::trace(name);
    for _ in 0..ATTEMPTS {
        let mut outcome = Ok(());
        for hop in &hops {
            let topic = match hop.interest {
                Interest::Entries => Topic::Entry(hop.entry.clone()),
                Interest::Existence => Topic::Inode,
            };
            match notifier.watch_directory(&hop.directory, hop.interest) {
                Ok(watch) => {
                    wanted.push((watch, topic, hop.is_last.then(|| hop.directory.clone())))
                }
                // One unreadable ancestor is not worth polling for.
                Err(it)
                    if topic == Topic::Inode && it.kind() == io::ErrorKind::PermissionDenied => {}
                Err(error) => outcome = Err(error),
            }
        }
        if std::mem::replace(&mut hops, renames::trace(name)) == hops {
            return outcome;
        }
    }
    Err(io::ErrorKind::Interrupted.into())
}
