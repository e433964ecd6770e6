//! How far each file of one log has been dealt with in this run.

use std::collections::VecDeque;
use std::fs::File;
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use super::place::Place;
use super::state::Places;
use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::log::{self, Snapshot};
use crate::record::Bookmark;
use crate::select::{self, Part, Plan, Route};

/// One log's files, oldest first, from the last one that is done with.
#[derive(Default)]
pub(crate) struct Ledger {
    entries: VecDeque<Entry>,
    /// The ends of the files before those, oldest first.
    earlier: Vec<Place>,
}

struct Entry {
    content: Content,
    bookmark: Rc<Bookmark>,
    /// How far it had been dealt with when that was last worked out, in its unpacked bytes.
    offset: u64,
    /// Nothing in it is left for this run or a later one.
    is_done: bool,
    /// Its mtime when it was added.
    first_modified: Option<SystemTime>,
}

enum Content {
    /// A file as it was when the run began, and where its text ended if it is seekable.
    Fixed(Rc<Snapshot>, Option<u64>),
    /// A file that is being followed.
    Growing(Arc<File>),
    /// A file that has been closed, so that it takes no space if it is deleted.
    Closed(Place),
}

impl Ledger {
    pub(super) fn after(earlier: Vec<Place>) -> Self {
        Self { entries: VecDeque::new(), earlier }
    }

    /// Adds the file of `part` as the newest, and gives `part` the bookmark for it.
    pub(super) fn add(&mut self, part: &mut Part, is_done: bool) {
        let content = Content::Fixed(Rc::clone(part.file()), part.text_end());
        let bookmark = Rc::clone(part.bookmark.insert(Rc::default()));
        let (offset, first_modified) = (part.start, part.file().modified);
        self.entries.push_back(Entry { content, bookmark, offset, is_done, first_modified });
    }

    /// The newest file that the log had when the run began.
    pub(crate) fn newest(&self) -> Option<Rc<Snapshot>> {
        self.entries.back().and_then(|it| {
            if let Content::Fixed(file, _) = &it.content { Some(Rc::clone(file)) } else { None }
        })
    }

    /// Hears that the run takes `route`, because the query has no use for what is before that.
    pub(crate) fn start_at(&mut self, route: &Route<'_>) {
        let Some(first) = route.first_part() else { return };
        let Some(index) = first.bookmark.as_ref().and_then(|it| self.index_of(it)) else { return };
        self.entries.range_mut(..index).for_each(|entry| entry.is_done = true);
        self.entries[index].offset = first.start;
    }

    /// Adds a file that has turned up while following, and returns the bookmark for it.
    pub(crate) fn add_growing(&mut self, file: Arc<File>) -> Rc<Bookmark> {
        let bookmark = Rc::new(Bookmark { known: Some((0, 1)).into(), ..Bookmark::default() });
        self.entries.push_back(Entry {
            first_modified: log::modified(&file),
            content: Content::Growing(file),
            bookmark: Rc::clone(&bookmark),
            offset: 0,
            is_done: false,
        });
        bookmark
    }

    /// Hears that the text of `bookmark` is in `file` from now on, or without one, that it is gone.
    pub(crate) fn move_to(&mut self, bookmark: &Rc<Bookmark>, file: Option<Arc<File>>) {
        match (self.index_of(bookmark), file) {
            (Some(index), Some(file)) => self.entries[index].content = Content::Growing(file),
            (Some(index), None) => _ = self.entries.remove(index),
            (None, _) => {}
        }
    }

    /// Returns true while some step may still move one of its bookmarks.
    pub(crate) fn is_in_use(&self) -> bool {
        self.entries.iter().any(|entry| Rc::strong_count(&entry.bookmark) > 1)
    }

    /// Returns true if more lines have been dealt with since the places were last worked out.
    pub(crate) fn has_moved(&self) -> bool {
        let mut bookmarks = self.entries.iter().filter(|it| !it.is_done).map(|it| &it.bookmark);
        bookmarks.any(|it| it.next_line.get() > it.known.get().map(|(_, line)| line))
    }

    fn index_of(&self, bookmark: &Rc<Bookmark>) -> Option<usize> {
        self.entries.iter().position(|entry| Rc::ptr_eq(&entry.bookmark, bookmark))
    }

    /// The places that the bookmarks stand for. The files are read again for that, so the result is
    /// `None` unless they are then found to be `still_the_same`.
    pub(super) fn places(
        &mut self,
        plan: &Plan,
        still_the_same: impl FnOnce() -> bool,
    ) -> Result<Option<Places>> {
        // The files are read in order, so all before the last one with a mark are done with.
        let last_marked = self.entries.iter().rposition(|it| it.bookmark.next_line.get().is_some());
        let unfinished =
            self.entries.iter().skip(last_marked.unwrap_or(0)).position(|it| !it.is_finished());
        let first_open =
            unfinished.map_or(self.entries.len(), |index| index + last_marked.unwrap_or(0));
        let passed = self.entries.drain(..first_open.saturating_sub(1));
        self.earlier.extend(passed.filter_map(|entry| entry.place(plan, true).ok()));
        let first_open = first_open.min(1);

        let mut found = Vec::new();
        for (index, entry) in self
            .entries
            .iter()
            .enumerate()
            .filter(|(index, it)| *index <= first_open || it.offset > 0)
        {
            found.push((index, entry.place(plan, index < first_open)?));
        }
        if !still_the_same() {
            return Ok(None);
        }
        for (index, place) in &found {
            let entry = &mut self.entries[*index];
            if let Some(line) =
                entry.bookmark.next_line.get().filter(|_| {
                    *index >= first_open || matches!(entry.content, Content::Growing(_))
                })
            {
                entry.offset = place.position.offset;
                entry.bookmark.known.set(Some((entry.offset, line)));
            }
        }
        if let Some((entry, (_, place))) = self.entries.front_mut().zip(found.first())
            && first_open > 0
            && (entry.is_done || Rc::strong_count(&entry.bookmark) == 1)
        {
            (entry.content, entry.is_done) = (Content::Closed(place.clone()), true);
        }
        let mut places = found.into_iter().map(|(_, place)| place);
        let anchor = (first_open > 0).then(|| places.next()).flatten();
        let done = anchor.map_or_else(Vec::new, |anchor| self.with_earlier(anchor));
        Ok(Some(Places { done, open: places.collect() }))
    }

    /// `anchor`, behind as many earlier ends as it takes to have two with different text. One of
    /// those two is then more than a banner.
    fn with_earlier(&mut self, anchor: Place) -> Vec<Place> {
        const MOST_EARLIER: usize = 15;
        let mut first = Some(anchor.position).filter(|it| it.offset > 0);
        let differs =
            |it: &Place| it.position.offset > 0 && *first.get_or_insert(it.position) != it.position;
        let start = self.earlier.iter().rposition(differs).unwrap_or(0);
        self.earlier.drain(..start.max(self.earlier.len().saturating_sub(MOST_EARLIER)));
        let without_lines = |place: &Place| Place { lines: Vec::new(), ..place.clone() };
        self.earlier.iter().map(without_lines).chain([anchor]).collect()
    }
}

impl Entry {
    /// Returns true for a rotated file whose last line has been dealt with.
    fn is_finished(&self) -> bool {
        let Bookmark { known, next_line, end_line } = &*self.bookmark;
        let reached = next_line.get().or(known.get().map(|(_, line)| line));
        let is_rotated = matches!(&self.content, Content::Fixed(file, _) if !file.is_current);
        self.is_done || (is_rotated && end_line.get().is_some() && reached == end_line.get())
    }

    /// The place that it has been read up to. One that `is_passed` and cannot grow is at its end.
    fn place(&self, plan: &Plan, is_passed: bool) -> Result<Place> {
        let (data, modified) = match &self.content {
            Content::Fixed(file, text_end) if is_passed => {
                return Place::at(
                    file.data(),
                    text_end.unwrap_or(file.len()),
                    file.modified,
                    plan.line_end(),
                );
            }
            Content::Closed(place) => return Ok(place.clone()),
            Content::Fixed(file, _) => (file.data(), file.modified),
            Content::Growing(file) => {
                (Data::File(file), file.metadata().map_err(Error::read)?.modified().ok())
            }
        };
        let moved = self.bookmark.known.get().zip(self.bookmark.next_line.get());
        let needs_text = moved.is_some() || self.offset > 0;
        let unpacked = (needs_text && input::is_compressed(data))
            .then(|| input::unpack_to_file(data))
            .transpose()?;
        let data = unpacked.as_ref().map_or(data, Data::File);
        let offset = match moved {
            Some(((offset, line), next_line)) => {
                select::skip_lines(plan, data, offset, next_line.saturating_sub(line))?
            }
            None => self.offset,
        };
        // At offset 0 a truncation goes unnoticed, and its mtime would make the unread copy look old.
        let modified = if offset == 0 { self.first_modified } else { modified };
        Place::at(data, offset, modified, plan.line_end())
    }
}
