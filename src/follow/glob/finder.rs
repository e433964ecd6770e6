//! Finding the files that come to match a `--glob` while rtail follows.
//!
//! Every directory that could hold a match is watched. A notification names one entry, and only that
//! entry is judged, so a new file costs the same among ten others or ten thousand. A new directory is
//! watched first and read afterwards, so that no file can slip in between.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::follow::task::{InputKey, Keys};
use crate::follow::wake::watches::Watches;
use crate::log::glob::{EntryMatch, Glob, GlobStage};
use crate::log::{FileId, Root, glob};

pub(in crate::follow) struct Finder<'p> {
    globs: &'p [Glob],
    /// The watched directories, sorted by glob and then by path, so that a subtree is a range of
    /// keys.
    directories: BTreeMap<(usize, PathBuf), Directory>,
    by_key: BTreeMap<InputKey, (usize, PathBuf)>,
    /// How many directories have changes that cause no notification.
    unwatched: usize,
    polled_at: Instant,
    matches: Vec<(PathBuf, Root)>,
    errors: Vec<Error>,
}

struct Directory {
    key: InputKey,
    id: Option<FileId>,
    stages: Vec<GlobStage>,
    is_watched: bool,
    /// Whether the last attempt to read the directory failed. That is reported only once.
    is_unreadable: bool,
}

impl<'p> Finder<'p> {
    /// Watches and reads the directories of `globs`.
    pub(in crate::follow) fn new(
        globs: &'p [Glob],
        keys: &mut Keys,
        watches: &mut Watches,
    ) -> Self {
        let (directories, by_key, matches, errors) = Default::default();
        let mut finder = Self {
            globs,
            directories,
            by_key,
            unwatched: 0,
            polled_at: Instant::now(),
            matches,
            errors,
        };
        for (number, glob) in globs.iter().enumerate() {
            let (root, stages) = glob.start();
            finder.enter(number, root, stages, keys, watches);
        }
        finder
    }

    /// The names that have been seen to match since the last call. They may be known already.
    pub(in crate::follow) fn take_matches(&mut self) -> Vec<(PathBuf, Root)> {
        std::mem::take(&mut self.matches)
    }

    pub(in crate::follow) fn take_errors(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.errors)
    }

    /// The time at which the directories that cannot be watched are next polled.
    pub(in crate::follow) fn deadline(&self, poll_interval: Duration) -> Option<Instant> {
        self.polled_at.checked_add(poll_interval).filter(|_| self.unwatched > 0)
    }

    /// Reads the directories that are not watched.
    pub(in crate::follow) fn poll(&mut self, keys: &mut Keys, watches: &mut Watches) {
        self.polled_at = Instant::now();
        let unwatched: Vec<_> =
            self.directories.values().filter(|it| !it.is_watched).map(|it| it.key).collect();
        unwatched.into_iter().for_each(|key| self.reread(key, keys, watches));
    }

    /// Reads the directory with this key again, because anything may have changed in it.
    pub(in crate::follow) fn reread(
        &mut self,
        key: InputKey,
        keys: &mut Keys,
        watches: &mut Watches,
    ) {
        let Some(place) = self.by_key.get(&key).cloned() else { return };
        let Some(directory) = self.directories.get_mut(&place) else { return };
        let (glob, path) = (&self.globs[place.0], &place.1);
        let is_root = glob.start().0 == *path;
        let is_watched =
            watches.subscribe_to_entries(key, glob::or_current(path), is_root || path.is_symlink());
        self.unwatched =
            self.unwatched + usize::from(directory.is_watched) - usize::from(is_watched);
        (directory.is_watched, directory.id) = (is_watched, FileId::at(glob::or_current(path)));

        let listed = glob.candidates(path, &directory.stages);
        let was_unreadable = std::mem::replace(&mut directory.is_unreadable, listed.is_err());
        let mut names = listed.unwrap_or_else(|error| {
            self.errors.extend(glob::unreadable(path, error).filter(|_| !was_unreadable));
            Vec::new()
        });
        // Directories that were in it may be gone.
        let children = self.subtree(&place).filter(|it| it.parent() == Some(path));
        names.extend(
            children
                .filter_map(|it| it.file_name().map(OsString::from))
                .filter(|it| names.binary_search(it).is_err())
                .collect::<Vec<_>>(),
        );
        names.iter().for_each(|name| self.note_entry(key, name, keys, watches));
    }

    /// Checks one entry of the directory with this key, which a notification has named.
    pub(in crate::follow) fn note_entry(
        &mut self,
        key: InputKey,
        name: &OsStr,
        keys: &mut Keys,
        watches: &mut Watches,
    ) {
        let Some((number, directory)) =
            self.by_key.get(&key).and_then(|it| Some((it.0, self.directories.get_key_value(it)?)))
        else {
            return;
        };
        let place = (number, directory.0.1.join(name));
        let EntryMatch { is_match, inside } =
            self.globs[number].judge(&place.1, name, &directory.1.stages);
        if is_match && inside.is_empty() {
            self.matches.push((place.1.clone(), self.globs[number].root()));
        }
        match self.directories.get(&place) {
            Some(known) if known.stages == inside && known.id == FileId::at(&place.1) => {
                return known
                    .is_unreadable
                    .then_some(known.key)
                    .into_iter()
                    .for_each(|key| self.reread(key, keys, watches));
            }
            Some(_) => self.leave(&place, watches),
            None => {}
        }
        if !inside.is_empty() {
            self.enter(number, place.1, inside, keys, watches);
        }
    }

    pub(in crate::follow) fn is_watched(&self) -> bool {
        self.unwatched == 0
    }

    fn enter(
        &mut self,
        number: usize,
        path: PathBuf,
        stages: Vec<GlobStage>,
        keys: &mut Keys,
        watches: &mut Watches,
    ) {
        let key = keys.next_for_directory();
        self.by_key.insert(key, (number, path.clone()));
        self.directories.insert(
            (number, path),
            Directory { key, id: None, stages, is_watched: true, is_unreadable: false },
        );
        self.reread(key, keys, watches);
    }

    /// Forgets a directory and all below it.
    fn leave(&mut self, place: &(usize, PathBuf), watches: &mut Watches) {
        for path in self.subtree(place).map(Path::to_owned).collect::<Vec<_>>() {
            if let Some(directory) = self.directories.remove(&(place.0, path)) {
                self.unwatched -= usize::from(!directory.is_watched);
                self.by_key.remove(&directory.key);
                watches.unsubscribe(directory.key);
            }
        }
    }

    fn subtree(&self, place: &(usize, PathBuf)) -> impl Iterator<Item = &Path> {
        let from = self.directories.range(place..).map(|(key, _)| key);
        from.take_while(|(number, path)| *number == place.0 && path.starts_with(&place.1))
            .map(|(_, path)| path.as_path())
    }
}
