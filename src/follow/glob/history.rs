//! Telling a new file from a new name, a copy or an archive of one that has been read.
//!
//! Under `--glob 'app.log*'`, one day's lines turn up three times: in `app.log`, in `app.log.1` and in
//! `app.log.1.gz`. So each file that is read leaves a [`Trace`], and a file that appears is compared
//! with those before any of it is printed.
//!
//! Equal bytes do not prove a copy, since every file may open with the same banner. A doubtful file
//! is therefore withheld, not dropped. As soon as it has something of its own, all of it is printed.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use crate::follow::look::InputKey;
use crate::follow::name::checkpoint::Checkpoint;
use crate::input::{self, Data};
use crate::log::{FileId, LogFile, created, naming};

/// So many traces of closed files are remembered.
const MOST_CLOSED: usize = 4096;
/// How many of a file's first bytes its trace has.
const HEAD_LEN: usize = 128;
/// This much text in common is no banner.
const LONGEST_BANNER: u64 = 64 << 10;

/// One file, and how far it has been read.
pub(in crate::follow) struct Trace {
    owner: InputKey,
    name: PathBuf,
    id: FileId,
    created: Option<SystemTime>,
    /// The file itself, for as long as it is being read and has not been truncated.
    file: RefCell<Weak<LogFile>>,
    was_deleted: Cell<bool>,
    head: RefCell<Vec<u8>>,
    read_to: Cell<Option<Checkpoint>>,
}

impl Trace {
    pub(in crate::follow) fn note_read(&self, checkpoint: Checkpoint, data: Data<'_>) {
        self.read_to.set(Some(checkpoint));
        let (mut head, wanted) =
            (self.head.borrow_mut(), checkpoint.offset().min(HEAD_LEN as u64) as usize);
        if head.len() < wanted {
            *head = data
                .read_at_least(0, wanted, &mut [0; HEAD_LEN][..wanted])
                .unwrap_or_default()
                .to_vec();
        }
    }

    /// Hears that `file` is about to be closed, or has been truncated.
    pub(in crate::follow) fn close(&self, file: &LogFile) {
        self.was_deleted.set(file.file.metadata().is_ok_and(|it| it.nlink() == 0));
        self.file.replace(Weak::new());
    }

    fn open_file(&self) -> Option<Rc<LogFile>> {
        self.file.borrow().upgrade()
    }

    fn read_len(&self) -> u64 {
        self.read_to.get().map_or(0, |it| it.offset())
    }

    /// Returns true if the unpacked bytes of `data` have all that was read.
    fn is_in(&self, data: Data<'_>, unpacks: bool) -> bool {
        self.read_to.get().is_some_and(|checkpoint| match unpacks {
            true => input::read_unpacked(data, checkpoint.checked())
                .is_ok_and(|it| checkpoint.is_after(&it)),
            false => checkpoint.is_in(data),
        })
    }

    /// Returns true if `name` is one that a rotation or a backup would give to this file.
    fn is_origin_of(&self, name: &Path) -> bool {
        let file_name =
            |path: &Path| path.file_name().map_or(Vec::new(), |it| OsStr::as_bytes(it).to_vec());
        let (own, other) = (file_name(&self.name), file_name(name));
        let has_suffix = other
            .strip_prefix(&own[..])
            .is_some_and(|rest| rest.first().is_some_and(|it| !it.is_ascii_alphanumeric()));
        has_suffix || naming::Naming::of(&own).rotation(&other).is_some()
    }
}

/// What to do with a file that has appeared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::follow) enum Admission {
    /// Print what comes after this offset in its unpacked bytes.
    From(u64),
    /// Print nothing, and ask again when it changes or another file is closed.
    Withhold,
    /// The same, but ask again after a second of quiet at the latest.
    AwaitQuiet,
}

/// A file whose first `len` bytes were found to be those of an `original` that was being read.
struct Duplicate {
    id: FileId,
    len: u64,
    original: Rc<Trace>,
}

#[derive(Default)]
pub(in crate::follow) struct History {
    /// Oldest first.
    traces: VecDeque<Rc<Trace>>,
    /// When there are this many, those of closed files are thinned out.
    limit: usize,
    /// The inputs whose file is withheld, and for a copy, what is known of that.
    withheld: FxHashMap<InputKey, Option<Duplicate>>,
    /// The file that the output goes to, if it is one.
    pub(in crate::follow) output: Option<FileId>,
}

impl History {
    /// Starts the trace of a file that `owner` is about to read under `name`.
    pub(in crate::follow) fn trace(
        &mut self,
        owner: InputKey,
        name: &Path,
        file: &Rc<LogFile>,
    ) -> Rc<Trace> {
        if self.traces.len() >= self.limit {
            let mut excess = self
                .traces
                .iter()
                .filter(|it| it.open_file().is_none())
                .count()
                .saturating_sub(MOST_CLOSED);
            self.traces.retain(|it| {
                it.open_file().is_some()
                    || excess.checked_sub(1).map(|left| excess = left).is_none()
            });
            self.limit = self.traces.len() + MOST_CLOSED / 8;
        }
        let trace = Rc::new(Trace {
            owner,
            name: name.to_owned(),
            id: file.id,
            created: created(&file.file),
            file: RefCell::new(Rc::downgrade(file)),
            was_deleted: Cell::new(false),
            head: RefCell::default(),
            read_to: Cell::new(None),
        });
        self.traces.push_back(Rc::clone(&trace));
        trace
    }

    /// The inputs that should look again now that some file has been closed or truncated.
    pub(in crate::follow) fn waiting(&self) -> impl Iterator<Item = InputKey> {
        self.withheld.keys().copied()
    }

    pub(in crate::follow) fn forget(&mut self, key: InputKey) {
        self.withheld.remove(&key);
    }

    /// Judges a `file` that input `key` has found under `name`. It `is_quiet` if it has been for a second.
    pub(in crate::follow) fn admit(
        &mut self,
        key: InputKey,
        name: &Path,
        file: &Rc<LogFile>,
        is_quiet: bool,
    ) -> Admission {
        let len = file.extent.as_ref().map_or(0, |it| it.end);
        let mut duplicate =
            self.withheld.remove(&key).flatten().filter(|it| it.id == file.id && it.len <= len);
        let is_same_file = |it: &&Rc<Trace>| {
            it.id == file.id && !it.was_deleted.get() && it.created == created(&file.file)
        };
        // A file may also have been opened for a moment, only to be found to be known.
        let furthest = |it: &&Rc<Trace>| (it.open_file().is_some(), it.read_to.get().is_some());
        let admission = match self.traces.iter().filter(is_same_file).max_by_key(furthest) {
            _ if self.output == Some(file.id) => return Admission::Withhold,
            Some(trace) if trace.open_file().is_some() && trace.owner == key => Admission::From(0),
            Some(trace) if trace.open_file().is_some() => Admission::Withhold,
            _ if len == 0 => return Admission::Withhold,
            Some(trace) if trace.is_in(file.data(), false) => after(trace.read_len(), len, file),
            _ => match self.admit_plain(name, file, len, &mut duplicate, is_quiet) {
                Admission::From(0) if input::is_compressed(file.data()) => {
                    self.admit_archive(key, name, file, is_quiet)
                }
                admission => admission,
            },
        };
        if !matches!(admission, Admission::From(_)) {
            if duplicate.take_if(|it| it.len == len && it.original.open_file().is_none()).is_some()
            {
                self.note_as_read(key, name, file);
            }
            self.withheld.insert(key, duplicate);
        }
        admission
    }

    /// Gives a repeat a trace of its own, by which it is known again when it is renamed.
    fn note_as_read(&mut self, key: InputKey, name: &Path, file: &Rc<LogFile>) {
        let (trace, len) =
            (self.trace(key, name, file), file.extent.as_ref().map_or(0, |it| it.end));
        trace.note_read(Checkpoint::new(file.data(), len), file.data());
        trace.close(file);
    }

    /// The traces of files that start as `head` does, newest first.
    fn starting_with(&self, head: &[u8]) -> impl Iterator<Item = &Rc<Trace>> {
        self.traces.iter().rev().filter(|trace| {
            let own = trace.head.borrow();
            let len = own.len().min(head.len());
            len > 0 && own[..len] == head[..len]
        })
    }

    /// Compares bytes as they are, and keeps `duplicate` up to date.
    fn admit_plain(
        &self,
        name: &Path,
        file: &LogFile,
        len: u64,
        duplicate: &mut Option<Duplicate>,
        is_quiet: bool,
    ) -> Admission {
        if let Some(Duplicate { original, .. }) = duplicate.as_ref().filter(|it| it.len == len) {
            return after(
                if original.open_file().is_some() { len } else { original.read_len() },
                len,
                file,
            );
        }
        let (data, mut buffer, mut is_doubtful) = (file.data(), [0; HEAD_LEN], false);
        let (head, end) = (
            data.read_at_least(0, HEAD_LEN, &mut buffer).unwrap_or_default(),
            Checkpoint::new(data, len),
        );
        let mut known_len =
            duplicate.take().map(|it| it.len).filter(|len| *len >= LONGEST_BANNER).unwrap_or(0);
        for trace in self.starting_with(head) {
            let is_related = trace.is_origin_of(name);
            let is_part_of_it =
                trace.open_file().is_some_and(|original| end.is_in(original.data()));
            if is_part_of_it && (is_related || len >= trace.read_len().min(LONGEST_BANNER)) {
                *duplicate = Some(Duplicate { id: file.id, len, original: Rc::clone(trace) });
                return Admission::Withhold;
            }
            is_doubtful |= is_part_of_it;
            if (is_related || trace.read_len() >= LONGEST_BANNER) && trace.is_in(data, false) {
                known_len = known_len.max(trace.read_len());
            }
        }
        if is_doubtful && !is_quiet {
            Admission::AwaitQuiet
        } else {
            after(known_len.min(len), len, file)
        }
    }

    fn admit_archive(
        &mut self,
        key: InputKey,
        name: &Path,
        file: &Rc<LogFile>,
        is_quiet: bool,
    ) -> Admission {
        if !is_quiet {
            return Admission::AwaitQuiet;
        }
        let data = file.data();
        let head = input::read_unpacked(data, 0..HEAD_LEN as u64).unwrap_or_default();
        let mut candidates: Vec<_> = self.starting_with(&head).collect();
        candidates.sort_by_key(|trace| std::cmp::Reverse(trace.read_len()));
        let mut len = 0;
        let is_finished = input::visit_unpacked(data, |offset, bytes| {
            len = offset + bytes.len() as u64;
            Ok(ControlFlow::Continue(()))
        });
        let source =
            candidates.iter().find(|trace| trace.read_len() <= len && trace.is_in(data, true));
        let known_len = match source {
            // It may be one that is still being written, and has not got that far.
            _ if is_finished.is_err() && (head.is_empty() || !candidates.is_empty()) => {
                return Admission::Withhold;
            }
            Some(source) if source.open_file().is_none() => source.read_len(),
            Some(source) if source.read_len() == len || source.is_origin_of(name) => len,
            _ if candidates.iter().any(|it| {
                it.is_origin_of(name) && it.read_len() > len && it.open_file().is_some()
            }) =>
            {
                len
            }
            _ => 0,
        };
        if known_len < len {
            return Admission::From(known_len);
        }
        self.note_as_read(key, name, file);
        Admission::Withhold
    }
}

/// What to do with a file of `len` bytes, of which the first `known_len` have been read elsewhere.
fn after(known_len: u64, len: u64, file: &LogFile) -> Admission {
    match known_len {
        _ if known_len >= len => Admission::Withhold,
        // An offset in an archive's own bytes is none in its text.
        1.. if input::is_compressed(file.data()) => Admission::From(0),
        _ => Admission::From(known_len),
    }
}
