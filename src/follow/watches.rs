//! Which input each change notification concerns.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::followed::Look;
use super::route;
use super::strays::Strays;
use crate::error::{Result, describe};
use crate::output::Console;
use crate::query::FollowOptions;
use crate::sys::{Change, EntryChange, Interest, Notifier, Watch, WatchId};

const FALLING_BACK: &str = "inotify cannot be used, reverting to polling";
/// How often something is tried again that kept changing while it was being looked at.
const ATTEMPTS: usize = 8;
/// Enough reads to empty a full queue, though a busy writer may keep it from ever being empty.
const READS_TO_CATCH_UP: usize = 64;

/// One input's stake in a watch, which the kernel shares among all who watch an inode.
struct Subscriber {
    input: usize,
    entry: Option<Box<Entry>>,
}

/// The entry that a subscriber cares about in a watched directory.
struct Entry {
    name: OsString,
    /// The directory, if the entry is the followed file's own.
    home: Option<PathBuf>,
}

type Wanted = Vec<(Watch, Option<Box<Entry>>)>;

pub(super) struct Watches {
    notifier: Option<Notifier>,
    subscribers: FxHashMap<WatchId, SmallVec<[Subscriber; 1]>>,
    by_input: BTreeMap<usize, Vec<WatchId>>,
    /// The inputs that have news, each once, in the order of their first.
    news: Vec<(usize, Look)>,
    /// `None` if files that were renamed away are of no interest.
    strays: Option<BTreeMap<usize, Strays>>,
    ran_out: bool,
}

impl Watches {
    pub(super) fn new(options: &FollowOptions, console: &mut Console) -> Result<Self> {
        let notifier = match (!options.polls_only).then(Notifier::new).transpose() {
            Err(error) if error.kind() != io::ErrorKind::Unsupported => {
                console.note(format!("{FALLING_BACK}: {}", describe(&error)))?;
                None
            }
            other => other.unwrap_or(None),
        };
        Ok(Self {
            notifier,
            subscribers: FxHashMap::default(),
            by_input: BTreeMap::new(),
            news: Vec::new(),
            strays: options.lingers.then(BTreeMap::new),
            ran_out: false,
        })
    }

    pub(super) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.notifier.as_ref().map(Notifier::fd)
    }

    pub(super) fn mounts_fd(&self) -> Option<BorrowedFd<'_>> {
        self.notifier.as_ref()?.mounts_fd()
    }

    /// Has every input check its name, because any path may now lead to another file system.
    pub(super) fn note_mount(&mut self) {
        self.news = self.by_input.keys().map(|input| (*input, Look::Name)).collect();
    }

    /// Replaces what `input` watches with `files` and `name`. Returns whether all of that worked.
    pub(super) fn subscribe(
        &mut self,
        input: usize,
        files: &[&File],
        name: Option<&Path>,
        console: &mut Console,
    ) -> Result<bool> {
        let Some(notifier) = &mut self.notifier else { return Ok(false) };
        let mut wanted = Vec::new();
        let outcome = files
            .iter()
            .try_for_each(|file| notifier.watch_file(file).map(|watch| wanted.push((watch, None))))
            .and_then(|()| name.map_or(Ok(()), |name| watch_name(notifier, name, &mut wanted)));
        let sees_all = wanted.iter().all(|(watch, _)| watch.sees_all);
        self.replace(input, wanted);
        let is_full = |error: &io::Error| error.kind() == io::ErrorKind::StorageFull;
        if outcome.as_ref().is_err_and(is_full) && !std::mem::replace(&mut self.ran_out, true) {
            console.note("inotify resources exhausted")?;
            console.note(FALLING_BACK)?;
        }
        Ok(outcome.is_ok() && sees_all)
    }

    fn replace(&mut self, input: usize, wanted: Wanted) {
        let has_entries = |all: &[Subscriber]| all.iter().any(|it| it.entry.is_some());
        let ids = wanted.iter().map(|(watch, _)| watch.id).collect();
        let mut old = Vec::new();
        for id in self.by_input.insert(input, ids).unwrap_or_default() {
            let subscribers = self.subscribers.entry(id).or_default();
            old.push((id, has_entries(subscribers)));
            subscribers.retain(|it| it.input != input);
        }
        for (Watch { id, .. }, entry) in wanted {
            self.subscribers.entry(id).or_default().push(Subscriber { input, entry });
        }
        let Some(notifier) = &self.notifier else { return };
        for (id, had_entries) in old {
            let Some(left) = self.subscribers.get(&id) else { continue };
            // A watch cannot be narrowed, but its removal is news that makes the others renew it.
            if left.is_empty() || (had_entries && !has_entries(left)) {
                notifier.unwatch(id);
            }
            if left.is_empty() {
                self.subscribers.remove(&id);
            }
        }
    }

    pub(super) fn has_news(&self) -> bool {
        !self.news.is_empty()
    }

    /// Moves the news to `looks`, which is empty.
    pub(super) fn take_news(&mut self, looks: &mut Vec<(usize, Look)>) {
        std::mem::swap(&mut self.news, looks);
    }

    /// Turns one read's worth of notifications into news. Returns whether there were any.
    pub(super) fn read_changes(&mut self) -> bool {
        let Self { notifier: Some(notifier), subscribers, by_input, news, strays, .. } = self
        else {
            return false;
        };
        let mut tell = |input, look| match news.iter_mut().find(|(known, _)| *known == input) {
            Some((_, known)) if look == Look::Name => *known = look,
            Some(_) => {}
            None => news.push((input, look)),
        };
        let of = |id| subscribers.get(&id).into_iter().flatten();
        notifier.changes(|change| match change {
            Change::Written(id) => of(id).for_each(|it| tell(it.input, Look::Content)),
            Change::Inode(id) => of(id).for_each(|it| tell(it.input, Look::Name)),
            Change::Entry(id, name, change) => {
                for (input, strays) in strays.iter_mut().flatten() {
                    if strays.observe(id, &name, change) {
                        tell(*input, Look::Name);
                    }
                }
                let entries = of(id).filter_map(|it| Some((it.input, it.entry.as_ref()?)));
                for (input, entry) in entries.filter(|(_, entry)| entry.name == name) {
                    tell(input, Look::Name);
                    if let (EntryChange::Left(rename), Some(home), Some(strays)) =
                        (change, &entry.home, &mut *strays)
                    {
                        strays.entry(input).or_default().add(home, id, rename);
                    }
                }
            }
            Change::Overflow => {
                strays.iter_mut().for_each(BTreeMap::clear);
                by_input.keys().for_each(|input| tell(*input, Look::Name));
            }
        })
    }

    /// Opens the files that have been renamed away from the name of `input`, oldest first.
    pub(super) fn open_strays(
        &mut self,
        input: usize,
        open: impl Fn(&Path) -> io::Result<File>,
    ) -> Vec<File> {
        self.catch_up();
        for _ in 0..ATTEMPTS {
            let Some(strays) = self.strays.as_mut().and_then(|all| all.get_mut(&input)) else {
                break;
            };
            let opened: Vec<_> = strays.paths().map(|path| path.map(|path| open(&path))).collect();
            // A rename since the last notification could have put another file in a stray's place.
            self.catch_up();
            let Some(all) = &mut self.strays else { break };
            let Some(strays) = all.get_mut(&input).filter(|strays| !strays.have_moved()) else {
                continue;
            };
            let is_pending = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
            strays.forget(
                opened
                    .iter()
                    .map(|it| it.as_ref().is_some_and(|it| !it.as_ref().is_err_and(is_pending))),
            );
            if strays.is_empty() {
                all.remove(&input);
            }
            return opened.into_iter().flatten().flatten().collect();
        }
        Vec::new()
    }

    fn catch_up(&mut self) {
        if self.strays.is_some() {
            (0..READS_TO_CATCH_UP).take_while(|_| self.read_changes()).for_each(drop);
        }
    }
}

fn watch_name(notifier: &mut Notifier, name: &Path, wanted: &mut Wanted) -> io::Result<()> {
    notifier.watch_mounts()?;
    let mut hops = route::trace(name);
    for _ in 0..ATTEMPTS {
        let mut outcome = Ok(());
        for hop in &hops {
            let sought = (hop.interest == Interest::Entries).then_some(&hop.entry);
            let home = hop.is_last.then(|| hop.directory.clone());
            let is_same = |entry: &Option<Box<Entry>>| entry.as_ref().map(|it| &it.name) == sought;
            match notifier.watch_directory(&hop.directory, hop.interest) {
                Ok(watch)
                    if wanted
                        .iter()
                        .any(|(known, entry)| known.id == watch.id && is_same(entry)) => {}
                Ok(watch) => {
                    wanted.push((watch, sought.cloned().map(|name| Box::new(Entry { name, home }))))
                }
                // One unreadable ancestor is not worth polling for.
                Err(error)
                    if sought.is_none() && error.kind() == io::ErrorKind::PermissionDenied => {}
                Err(error) => outcome = Err(error),
            }
        }
        if std::mem::replace(&mut hops, route::trace(name)) == hops {
            return outcome;
        }
    }
    Err(io::ErrorKind::Interrupted.into())
}
