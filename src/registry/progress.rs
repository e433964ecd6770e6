//! How far this run has got in each file of one log.

use std::fs::File;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::entry::{Entry, FileStatus, SharedEntry};
use super::fingerprint::Fingerprint;
use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::log::{Contents, Snapshot, Stat};
use crate::record::Bookmark;
use crate::route;
use crate::route::{Part, Route};
use crate::select::Plan;

/// The files that are being read, oldest first.
#[derive(Default)]
pub(crate) struct CursorProgress {
    marks: Vec<FileProgress>,
}

struct FileProgress {
    entry: SharedEntry,
    content: MarkedFile,
    bookmark: LentBookmark,
    /// Where reading starts in its unpacked bytes. All before that counts as dealt with.
    start: u64,
    /// Whether the query needs none of the file, so that all of it counts as read.
    is_passed: bool,
}

/// A bookmark that is shared with its file's reader, and with each run of that file which a step
/// still holds.
struct LentBookmark(Rc<Bookmark>);

impl LentBookmark {
    /// Returns true once every borrower has gone, so that nothing can move it any more.
    fn is_returned(&self) -> bool {
        Rc::strong_count(&self.0) == 1
    }

    fn is(&self, borrowed: &Rc<Bookmark>) -> bool {
        Rc::ptr_eq(&self.0, borrowed)
    }
}

impl Deref for LentBookmark {
    type Target = Bookmark;

    fn deref(&self) -> &Bookmark {
        &self.0
    }
}

enum MarkedFile {
    /// A file as it was when the run began.
    Fixed(Rc<Snapshot>),
    /// A file that is being followed.
    Growing(Arc<File>),
}

impl CursorProgress {
    /// Adds the file of `part` as the newest, and gives `part` the bookmark for it.
    pub(crate) fn add(&mut self, part: &mut Part, entry: SharedEntry) {
        let bookmark = LentBookmark(Rc::clone(part.bookmark.get_or_insert_default()));
        let content = MarkedFile::Fixed(Rc::clone(part.file()));
        self.marks.push(FileProgress {
            entry,
            content,
            bookmark,
            start: part.start,
            is_passed: false,
        });
    }

    /// Adds a file that has turned up while following, and returns the bookmark for it.
    pub(crate) fn add_growing(&mut self, file: Arc<File>, entry: SharedEntry) -> Rc<Bookmark> {
        let bookmark = Rc::new(Bookmark { known: Some((0, 1)).into(), ..Bookmark::default() });
        let (content, own) = (MarkedFile::Growing(file), LentBookmark(Rc::clone(&bookmark)));
        self.marks.push(FileProgress { entry, content, bookmark: own, start: 0, is_passed: false });
        bookmark
    }

    /// Marks the text before the start of `route` as read, since the query has no use for it.
    pub(crate) fn start_at(&mut self, route: &Route<'_>) {
        let Some(first) = route.first_part() else { return };
        let Some(index) = first.bookmark.as_ref().and_then(|it| self.index_of(it)) else { return };
        for mark in &mut self.marks[..index] {
            mark.is_passed = true;
        }
        self.marks[index].start = first.start;
    }

    /// Records that the text of `bookmark` is in `file` from now on.
    pub(crate) fn move_to(&mut self, bookmark: &Rc<Bookmark>, file: Arc<File>) {
        if let Some(index) = self.index_of(bookmark) {
            self.marks[index].content = MarkedFile::Growing(file);
        }
    }

    /// Records that the text of `bookmark` is gone.
    pub(crate) fn remove(&mut self, bookmark: &Rc<Bookmark>) {
        self.marks.retain(|mark| !mark.bookmark.is(bookmark));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    /// Returns true if more lines have been dealt with since they were last recorded.
    pub(crate) fn has_moved(&self) -> bool {
        let mut bookmarks = self.marks.iter().map(|mark| &mark.bookmark);
        bookmarks.any(|it| it.next_line.get() > it.known.get().map(|(_, line)| line))
    }

    /// Returns true if a followed file no longer has the text that was read from it.
    pub(crate) fn has_truncated_file(&self) -> bool {
        self.marks.iter().any(|mark| match &mark.content {
            MarkedFile::Growing(file) => {
                !mark.entry.borrow().furthest().end.is_in(Data::File(file))
            }
            MarkedFile::Fixed(_) => false,
        })
    }

    fn index_of(&self, bookmark: &Rc<Bookmark>) -> Option<usize> {
        self.marks.iter().position(|mark| mark.bookmark.is(bookmark))
    }

    /// Moves each entry's place to its bookmark. All output up to those must have been written.
    pub(crate) fn record(&mut self, plan: &Plan) -> Result<()> {
        // Files are read in order, so all those before the last one with a moved bookmark are
        // finished.
        let last_marked = self.marks.iter().rposition(|it| it.bookmark.next_line.get().is_some());
        for mark in &mut self.marks[..last_marked.unwrap_or(0)] {
            mark.is_passed |= matches!(mark.content, MarkedFile::Fixed(_));
        }
        let mut outcome = Ok(());
        for mark in &self.marks {
            outcome = outcome.and(mark.record(plan));
        }
        outcome
    }

    /// Lets go of the files whose bookmarks have been recorded, and cannot move any more.
    pub(crate) fn release_finished(&mut self) {
        self.marks.retain(|mark| match &mark.content {
            MarkedFile::Fixed(_) => !mark.is_at_end(),
            MarkedFile::Growing(_) => !mark.bookmark.is_returned(),
        });
    }
}

impl FileProgress {
    /// Returns true for a rotated file that has been dealt with to its end.
    fn is_at_end(&self) -> bool {
        let Bookmark { known, next_line, end_line, .. } = &*self.bookmark;
        let reached = next_line.get().or(known.get().map(|(_, line)| line));
        let is_rotated = matches!(&self.content, MarkedFile::Fixed(file) if !file.is_current);
        is_rotated && (self.is_passed || (end_line.get().is_some() && reached == end_line.get()))
    }

    fn record(&self, plan: &Plan) -> Result<()> {
        let (data, stat, seen) = match &self.content {
            MarkedFile::Fixed(file) if self.is_at_end() => {
                return self.entry.borrow_mut().finish(file);
            }
            MarkedFile::Fixed(file) => (file.data(), file.stat, file.taken),
            MarkedFile::Growing(file) => {
                let now = SystemTime::now();
                (Data::File(file), Stat::of(&file.metadata().map_err(Error::read)?), now)
            }
        };
        let (start, line) = self.bookmark.known.get().unwrap_or((self.start, 0));
        let next_line = self.bookmark.next_line.get().filter(|next| *next > line);
        let mut entry = self.entry.borrow_mut();
        let mut offset = entry.place.offset();
        let is_packed = input::is_compressed(data);
        if next_line.is_some() || self.start > offset {
            let (from, lines) = next_line.map_or((self.start, 0), |next| (start, next - line));
            let (reached, has_read_archive) = if is_packed {
                route::skip_packed_lines(plan, data, from, lines)?
            } else {
                (route::skip_lines(plan, data, from, lines)?, false)
            };
            let place = Fingerprint::at(&Contents::new(data), reached)?;
            // The lines have just been read again to measure them. That is valid only if the file
            // was not truncated meanwhile.
            if !self.has_what_was_read(&entry) {
                return Ok(());
            }
            if let Some(next_line) = next_line {
                self.bookmark.known.set(Some((reached, next_line)));
            }
            if reached > offset {
                (entry.place, offset) = (place, reached);
            }
            entry.is_finished |= has_read_archive;
        }
        if let Some((_, line)) = self.bookmark.known.get().filter(|(known, _)| *known == offset) {
            let lines_ahead = self.bookmark.covered_line.get().saturating_sub(line);
            entry.lines_ahead = lines_ahead.min(u32::MAX.into());
        }
        if !is_packed && self.has_what_was_read(&entry) {
            // A container's line whose first pieces lie before the place is printed once its writer
            // has gone, so the file is not finished.
            entry.is_finished =
                offset >= stat.len && is_settled(&stat, seen) && !self.bookmark.owes_a_line.get();
            if entry.is_of(&stat) && offset > 0 {
                entry.set_stat(stat);
            }
        }
        Ok(())
    }

    /// Returns false if a followed file has been truncated. A snapshot would have gone on in its copy.
    fn has_what_was_read(&self, entry: &Entry) -> bool {
        let MarkedFile::Growing(file) = &self.content else { return true };
        let (data, read) = (Data::File(file), entry.furthest());
        let contents = Contents::new(data);
        read.end.is_in(data)
            || read.end_in(&contents).is_ok_and(|it| it.is_some())
            || (entry.status != FileStatus::Live
                && read.end_of_shorter(&contents).is_ok_and(|it| it.is_some()))
    }
}

/// Returns true if any write after `seen` will have given the file another mtime.
fn is_settled(stat: &Stat, seen: SystemTime) -> bool {
    let nanos =
        stat.modified.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |it| it.subsec_nanos());
    let tick = if nanos == 0 { Duration::from_secs(2) } else { Duration::from_millis(20) };
    stat.modified + tick < seen
}
