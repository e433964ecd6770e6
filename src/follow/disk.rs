//! The real file system, for a tracker.
//!
//! Under `-R` or a cursor, a log includes its rotated files. Whenever the name or the file changes,
//! the registry is asked which of them have unread text. So a follower that was stalled through a
//! rotation fetches what it missed. Under a glob, the registry also says whether a new file only
//! repeats one that has been read.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use super::disk_file::DiskFile;
use super::name::file_system::{
    FileKind, FileSystem, OpenFile, Opened, Suspicion, TruncationCheck,
};
use super::task::InputKey;
use super::wake::watches::Watches;
use crate::error::{Error, Result};
use crate::input;
use crate::log::{Contents, Fifo, FileId, Log, LogFile, Snapshot, Stat, directory_of};
use crate::open::find_changes;
use crate::record::Origin;
use crate::registry::grant::{Grant, Proof};
use crate::registry::{
    CursorProgress, Entry, FileStatus, Recognition, Registry, Retry, SharedEntry, UnreadFile, grant,
};
use crate::select::{Notice, Notices, Plan};
use crate::time::has_timestamp;

/// The file system around one input, for the length of one check.
pub(super) struct Disk<'a> {
    pub(super) key: InputKey,
    pub(super) log: &'a Log,
    /// All the operands, this one included.
    pub(super) operands: &'a [Log],
    pub(super) watches: &'a mut Watches,
    pub(super) plan: &'a Plan,
    pub(super) registry: &'a mut Registry,
    /// Whether a glob is being followed, so that any file may turn up again under another name.
    pub(super) has_glob: bool,
    /// The file that the output goes to, if it is one.
    pub(super) output: Option<FileId>,
    /// `None` without a cursor.
    pub(super) progress: Option<&'a mut CursorProgress>,
    pub(super) notices: Notices,
    /// What the registry has found in this check, and the tracker has not asked for yet.
    pub(super) found: PendingFiles,
}

#[derive(Default)]
pub(super) struct PendingFiles {
    predecessors: Vec<UnreadFile>,
    live: Option<UnreadFile>,
    /// Whether a rotation is under way, so that the log's files should be checked again in a
    /// moment.
    is_unsettled: bool,
    /// The entry of a file of which only a banner may have been read, and the length of that
    /// banner. A truncation that writes the same banner again would not show.
    banner: Option<(SharedEntry, u64)>,
}

impl Disk<'_> {
    fn reads_set(&self) -> bool {
        self.log.is_rotated() || self.plan.query.keeps_place
    }

    fn ask_registry(&mut self) -> Result<()> {
        let changes = find_changes(self.plan, self.log, self.registry, &self.notices)?;
        // The warning about the files' order would be repeated at every check, long after those
        // files were printed.
        self.notices.forget_doubtful_order();
        self.found.is_unsettled |= !changes.postponed.is_empty();
        (self.found.predecessors, self.found.live) = (changes.predecessors, changes.live);
        Ok(())
    }

    /// Ties `entry` to `file`, which is about to be read from the offset `known_len`.
    fn begin(&mut self, file: &mut DiskFile, entry: Option<SharedEntry>, known_len: u64) {
        self.begin_as(self.log.name(), file, entry, known_len);
    }

    /// As [`begin`](Self::begin), for a file of the log that is called `name`.
    fn begin_as(
        &mut self,
        name: &OsStr,
        file: &mut DiskFile,
        entry: Option<SharedEntry>,
        known_len: u64,
    ) {
        let mut bookmark = None;
        if let Some(entry) = &entry {
            self.attach(file, entry);
            if let Some(progress) = &mut self.progress {
                bookmark = Some(progress.add_growing(file.file.file.clone(), Rc::clone(entry)));
            }
        }
        (file.entry, file.known_len) = (entry, known_len);
        let (name, log_name, operand) = (name.to_owned(), self.log.name().to_owned(), self.key.0);
        let is_needed = bookmark.is_some() || self.plan.query.period.is_some() || name != log_name;
        file.origin = is_needed
            .then(|| Rc::new(Origin { name, log_name, operand, bookmark, ..Origin::default() }));
    }

    fn attach(&mut self, file: &DiskFile, entry: &SharedEntry) {
        entry.borrow_mut().open(&file.file.file);
        if self.has_glob {
            self.registry.make_recognisable(entry);
        }
    }

    /// Opens a file in which the registry has found unread text, and [begins](Self::begin) it
    /// unless a reader has its entry already.
    fn open_unread(&mut self, unread: UnreadFile) -> Result<DiskFile> {
        let mut file = DiskFile::new(reopen_unpacked(&unread.file)?);
        if unread.entry.borrow().open_file().is_some() {
            (file.entry, file.known_len) = (Some(unread.entry), unread.start);
        } else {
            self.begin_as(&unread.file.name, &mut file, Some(unread.entry), unread.start);
        }
        Ok(file)
    }

    fn open_in_set(&mut self) -> Result<Opened<DiskFile>> {
        self.ask_registry()?;
        self.found.is_unsettled = true;
        match self.found.live.take() {
            Some(live) if self.output != Some(live.file.id) => {
                self.open_unread(live).map(Opened::Readable)
            }
            // A file that has the name now either repeats another, or has appeared since the
            // registry was asked. Both can wait for the next check.
            _ => Ok(withheld(self.log.open(Fifo::OpenAtOnce)?, Retry::Never)),
        }
    }

    /// Starts on a file of a log whose predecessors are not read. A glob's match that only repeats
    /// another file is withheld.
    fn judge(&mut self, file: LogFile, retry: Retry) -> Result<Opened<DiskFile>> {
        let mut file = DiskFile::new(file);
        if !self.log.is_match() || !matches!(file.kind(), FileKind::Seekable(_)) {
            let entry = self.new_entry(&file);
            self.begin(&mut file, entry, 0);
            return Ok(Opened::Readable(file));
        }
        let (name, opened) = (self.real_name(), LogFile::clone(&file.file));
        if self.output == Some(opened.id) {
            return Ok(withheld(opened, Retry::Never));
        }
        let snapshot = Snapshot::of_file(opened.clone(), Path::new(self.log.name()))?;
        let new_entry = |status| Entry::new(name.clone(), opened.stat, status).shared();
        let (entry, grant) = match self.registry.recognise(&snapshot, &name, retry, &[])? {
            Recognition::New => (new_entry(FileStatus::Live), None),
            Recognition::Known { entry, grant } => (entry, Some(grant)),
            Recognition::Copy(original) => {
                self.notices.add([Notice::Copy(original.into())]);
                // The copy gets an entry of its own, so that it is still recognised after its
                // original has grown or gone.
                let entry = new_entry(FileStatus::Passed);
                self.registry.make_recognisable(&entry);
                (
                    entry,
                    Some(Grant { offset: snapshot.len(), is_file_end: true, proof: Proof::Copy }),
                )
            }
            Recognition::NothingYet => return Ok(withheld(opened, Retry::Never)),
            Recognition::Doubtful => return Ok(withheld(opened, Retry::AfterQuiet)),
        };
        let is_unreported =
            !entry.borrow().is_up_to_date(&opened.stat) || entry.borrow().name != name;
        if self.plan.query.explains && is_unreported {
            self.notices.add([Notice::Explanation(grant::explain(grant))]);
        }
        if let Some(grant) = grant {
            entry.borrow_mut().name = name;
            self.registry.make_recognisable(&entry);
            let mut entry = entry.borrow_mut();
            entry.shift_to(&snapshot, grant)?;
            if grant.is_file_end {
                entry.set_stat(opened.stat);
                entry.note_read_to_end(&snapshot)?;
                return Ok(withheld(opened, Retry::Never));
            }
        }
        self.begin(&mut file, Some(entry), grant.map_or(0, |grant| grant.offset));
        Ok(Opened::Readable(file))
    }

    /// A rotator names its copies after the file itself, and not after a link to it.
    fn real_name(&self) -> PathBuf {
        let name = Path::new(self.log.name());
        // A file that has just been renamed is still known by the directory that it was in.
        let in_directory =
            || Some(fs::canonicalize(directory_of(name)).ok()?.join(name.file_name()?));
        fs::canonicalize(name).ok().or_else(in_directory).unwrap_or_else(|| name.into())
    }

    /// Makes an entry for an unread file, if a glob might later meet that file under another name.
    fn new_entry(&self, file: &DiskFile) -> Option<SharedEntry> {
        let stat = Stat::of(&file.file.file.metadata().ok()?);
        let is_needed = self.has_glob && file.file.extent.is_some();
        is_needed.then(|| Entry::new(self.real_name(), stat, FileStatus::Live).shared())
    }
}

impl FileSystem for Disk<'_> {
    type File = DiskFile;

    fn look_up(&self) -> Option<FileId> {
        FileId::at(self.log.path()?)
    }

    fn open(&mut self, retry: Retry) -> Result<Opened<DiskFile>> {
        if self.reads_set() && !self.log.names_a_special_file() {
            return self.open_in_set();
        }
        self.judge(self.log.open(Fifo::OpenAtOnce)?, retry)
    }

    fn open_missed(&mut self) -> Result<Vec<DiskFile>> {
        let open = |path: &Path| match fs::symlink_metadata(path).map_err(Error::open)?.is_file() {
            true => Log::at(path).open(Fifo::OpenAtOnce),
            false => Err(Error::open(io::ErrorKind::InvalidInput.into())),
        };
        let (renamed, mut missed) = (self.watches.open_renamed(self.key, open), Vec::new());
        if !self.reads_set() {
            for file in renamed {
                if let Opened::Readable(file) = self.judge(file, Retry::Never)? {
                    missed.push(file);
                }
            }
        }
        for unread in std::mem::take(&mut self.found.predecessors) {
            // The copy of a file that is being read is left until its reader finds it truncated.
            if unread.entry.borrow().open_file().is_none() {
                missed.push(self.open_unread(unread)?);
            }
        }
        Ok(missed)
    }

    fn check_for_copy(
        &mut self,
        file: &DiskFile,
        suspicion: Suspicion,
    ) -> Result<TruncationCheck<DiskFile>> {
        let is_truncated = suspicion == Suspicion::Truncated;
        let nothing = if is_truncated { TruncationCheck::Lost } else { TruncationCheck::Intact };
        let Some(entry) = file.entry.clone() else { return Ok(nothing) };
        if is_truncated {
            entry.borrow_mut().note_truncation();
        }
        if !self.reads_set() {
            return Ok(nothing);
        }
        if suspicion == Suspicion::Banner {
            if !may_be_at_banner(file, &entry.borrow()) {
                return Ok(nothing);
            }
            self.found.banner = Some((Rc::clone(&entry), entry.borrow().furthest().offset()));
            if !has_changed(file, &entry.borrow()) {
                return Ok(nothing);
            }
        }
        match self.ask_registry() {
            Err(error) if error.is_not_found() => return Ok(nothing),
            asked => asked?,
        }
        let is_copy = |it: &UnreadFile| Rc::ptr_eq(&it.entry, &entry) && it.file.id != file.id();
        let Some(index) = self.found.predecessors.iter().position(is_copy) else {
            self.found.is_unsettled |= is_truncated;
            return Ok(nothing);
        };
        self.found.is_unsettled = true;
        if !self.found.predecessors[index].is_in_place {
            return Ok(TruncationCheck::Lost);
        }
        let copy = self.found.predecessors.remove(index);
        Ok(TruncationCheck::Copied(DiskFile::new(reopen_unpacked(&copy.file)?)))
    }

    fn has_missed(&self) -> bool {
        !self.found.predecessors.is_empty()
    }

    fn hand_over(&mut self, from: &DiskFile, to: &mut DiskFile) {
        let bookmark = from.origin.as_ref().and_then(|origin| origin.bookmark.as_ref());
        if let (Some(progress), Some(bookmark)) = (&mut self.progress, bookmark) {
            progress.move_to(bookmark, to.file.file.clone());
        }
        (to.origin, to.entry, to.known_len) = (from.origin.clone(), from.entry.clone(), 0);
        if let Some(entry) = &from.entry {
            self.attach(to, entry);
        }
    }

    fn forget_text(&mut self, file: &DiskFile) {
        let bookmark = file.origin.as_ref().and_then(|origin| origin.bookmark.as_ref());
        if let (Some(progress), Some(bookmark)) = (&mut self.progress, bookmark) {
            progress.remove(bookmark);
        }
        // The truncated file's lines can no longer be converted to an offset. The entry keeps what
        // was read, because a glob may match the copy as a log of its own.
        let query = &self.plan.query;
        if let Some(entry) = file.entry.as_ref().filter(|_| query.skip_tail == 0 && !query.merges) {
            let mut entry = entry.borrow_mut();
            entry.place = entry.furthest().clone();
        }
    }

    fn renew(&mut self, file: &mut DiskFile) {
        let live = self.found.live.take().filter(|live| live.file.id == file.id());
        if let Some(old) = file.entry.take()
            && !self.reads_set()
        {
            old.borrow_mut().followed().is_gone = true;
        }
        match live {
            Some(live) => self.begin(file, Some(live.entry), live.start),
            None => {
                let entry = self.new_entry(file);
                self.begin(file, entry, 0);
            }
        }
    }

    fn is_unsettled(&mut self) -> bool {
        // The file may have been truncated between the check of its banner and the read.
        let banner = self.found.banner.take();
        let has_read_on =
            banner.is_some_and(|(entry, len)| entry.borrow().furthest().offset() > len);
        std::mem::take(&mut self.found.is_unsettled) || has_read_on || self.has_missed()
    }

    fn is_another_input(&self, file: FileId) -> bool {
        // A glob's match does not take a file that another input is reading already.
        let mut others = self.operands.iter().take_while(|it| !it.is_match()).filter_map(Log::path);
        others.any(|path| Some(path) != self.log.path() && FileId::at(path) == Some(file))
    }

    fn watch(&mut self, files: &[&DiskFile], minds_name: bool) -> bool {
        let opened: Vec<_> = files.iter().map(|it| &*it.file.file).collect();
        let name = self.log.path().filter(|_| minds_name);
        // Without a file of the log's own name, the live one is whichever predecessor is newest.
        let minds_set = self.log.is_rotated() && name.is_some() && self.look_up().is_none();
        let mut is_watched = self.watches.subscribe(self.key, &opened, name);
        if minds_set && let Some(name) = name {
            let is_beside = self.log.pattern().is_none() && !name.is_symlink();
            is_watched &= self.watches.subscribe_to_neighbours(self.key, name) && is_beside;
        }
        // A withheld file is not read, so a write from before its watch would go unnoticed.
        if files.iter().any(|it| it.is_withheld && it.has_been_resized()) {
            self.watches.tell(self.key);
        }
        is_watched
    }
}

/// Returns true if so little of `file` has been read that it may be a banner, which a truncated
/// file would have again.
fn may_be_at_banner(file: &DiskFile, entry: &Entry) -> bool {
    let contents = Contents::new(file.file.data());
    let read_len = entry.furthest().offset().min(contents.head().len() as u64) as usize;
    !has_timestamp(&contents.head()[..read_len])
}

fn has_changed(file: &DiskFile, entry: &Entry) -> bool {
    let stats = entry.stat.zip(file.file.file.metadata().ok());
    stats.is_some_and(|(before, now)| !before.is_unchanged(&Stat::of(&now)))
}

fn withheld(file: LogFile, retry: Retry) -> Opened<DiskFile> {
    let mut file = DiskFile::new(file);
    file.is_withheld = true;
    Opened::Withheld { file, awaits_quiet: retry == Retry::AfterQuiet }
}

/// Opens `file` again. A predecessor that is an archive is unpacked, so that it has its old offsets.
fn reopen_unpacked(file: &Snapshot) -> Result<LogFile> {
    if file.is_current || !input::is_compressed(file.data()) {
        return LogFile::new(file.reopen().map_err(Error::open)?);
    }
    LogFile::new(input::unpack_to_file(file.data())?)
}
