//! One followed operand, and what a look at it does. `backlog` has how it starts, and `name` what
//! happens when the file behind its name changes.

use std::ffi::OsStr;
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::{Duration, Instant};

use super::Shared;
use super::feed::Feed;
use super::name::{Absence, LINGER};
use super::reader::Reader;
use crate::error::Result;
use crate::input;
use crate::output::quote;
use crate::query::FollowOptions;
use crate::record::Lookahead;
use crate::select::Intake;

/// After this long, a grouped record stops waiting for the next one.
const QUIET: Duration = Duration::from_secs(1);

/// Why an input is being looked at.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    Content,
    /// Its name may mean another file now.
    Name,
    /// It cannot be watched, and its time has come.
    Poll,
    /// At this time, something in it had waited long enough for quiet.
    Deadline(Instant),
}

impl Look {
    /// Whether `reader`, which this look has just read, has had nothing new for `span`.
    ///
    /// The time is from before the read, since anything may have been written after it.
    pub(super) fn finds_quiet(self, reader: &Reader<'_>, span: Duration) -> bool {
        matches!(self, Self::Deadline(time) if reader.silence.length_at(time) >= span)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// The backlog of a stream, which lasts until its end or, for a filter, until it is quiet.
    Backlog {
        ends_when_quiet: bool,
    },
    Live,
    /// It was printed to its end, and cannot grow.
    Complete,
    Abandoned,
}

pub(super) struct Followed<'p> {
    pub(super) operand: &'p OsStr,
    pub(super) feed: Feed<'p>,
    pub(super) stage: Stage,
    /// The file that the operand names, or why there is none.
    pub(super) current: std::result::Result<Reader<'p>, Absence>,
    /// Files that it used to name and that may still be written to, oldest first.
    pub(super) renamed: Vec<Reader<'p>>,
    /// Whether there was a file to follow from the start.
    pub(super) was_there: bool,
    pub(super) is_watched: bool,
}

impl<'p> Followed<'p> {
    /// If the pipeline `chooses` the backlog, it must have seen all of it first.
    pub(super) fn end_backlog(&mut self, chooses: bool, shared: &mut Shared<'p>) -> Result<()> {
        let (Stage::Backlog { .. }, Ok(reader)) = (self.stage, &mut self.current) else {
            return Ok(());
        };
        self.stage = Stage::Live;
        if chooses {
            self.feed.announce(reader, Lookahead::Quiet, shared)?;
        }
        self.feed.go_live(shared)
    }

    pub(super) fn look(
        &mut self,
        look: Look,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        if self.is_over() {
            return Ok(());
        }
        let outcome = self.try_look(look, shared, buffer);
        self.survive(outcome, shared)
    }

    fn try_look(&mut self, look: Look, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        let checks_name = match look {
            Look::Content | Look::Deadline(_) => false,
            Look::Name => true,
            Look::Poll => self.count_poll(shared.options),
        };
        if checks_name && self.stage == Stage::Live && self.minds_name(shared.options) {
            self.check_name(shared, buffer)?;
        }
        let mut limit = None;
        if !self.renamed.is_empty() {
            // Stopping at the size from before the old files are read keeps a writer's lines in
            // order as it switches over.
            limit = self.current.as_ref().ok().map(Reader::len);
            self.read_renamed(look, shared, buffer)?;
        }
        self.read_current(limit, shared, buffer)?;
        if matches!(look, Look::Deadline(_)) {
            self.act_on_quiet(look, shared)?;
        }
        let has_closed = self.feed.pipeline.has_closed_window() && !self.is_over();
        if has_closed { self.complete(shared) } else { Ok(()) }
    }

    /// Returns whether enough polls have found nothing for this one to check the name.
    fn count_poll(&mut self, options: &FollowOptions) -> bool {
        let Ok(Reader { silence, .. }) = &mut self.current else { return true };
        let is_enough = silence.polls >= options.max_unchanged;
        silence.polls = if is_enough { 0 } else { silence.polls + 1 };
        is_enough
    }

    fn act_on_quiet(&mut self, look: Look, shared: &mut Shared<'p>) -> Result<()> {
        let is_quiet = |reader: &Reader<'_>| look.finds_quiet(reader, QUIET);
        if self.stage == (Stage::Backlog { ends_when_quiet: true })
            && self.current.as_ref().is_ok_and(is_quiet)
        {
            self.end_backlog(true, shared)?;
        }
        for reader in self.renamed.iter_mut().chain(&mut self.current) {
            if reader.awaits_quiet() && is_quiet(reader) {
                self.feed.announce(reader, Lookahead::Quiet, shared)?;
            }
        }
        Ok(())
    }

    pub(super) fn read_current(
        &mut self,
        limit: Option<u64>,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        let Ok(reader) = &mut self.current else { return Ok(()) };
        let at_end = self.feed.drain(reader, limit, shared, buffer)?;
        let is_file = reader.offset().is_some();
        // An archive that was begun under our eyes is waited for. One that was there is cut short.
        let is_being_packed = self.stage == Stage::Live
            && reader.intake.as_deref().is_some_and(Intake::is_mid_member);
        if is_file && reader.is_compressed() && !is_being_packed {
            self.complete(shared)?;
            let name = quote::name_if_needed(self.name());
            return shared
                .console
                .note(format!("{name}: a compressed file is printed, but not followed"));
        }
        // As POSIX has it, `-f` means nothing for a pipe on standard input.
        if at_end && self.operand == "-" && reader.file_type.is_fifo() {
            return self.complete(shared);
        }
        if at_end { self.end_backlog(true, shared) } else { Ok(()) }
    }

    /// Takes a last look, because the writer has ended.
    pub(super) fn finish(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        self.look(Look::Name, shared, buffer)?;
        if self.is_over() {
            return Ok(());
        }
        let outcome = self.complete(shared);
        self.survive(outcome, shared)
    }

    fn complete(&mut self, shared: &mut Shared<'p>) -> Result<()> {
        let mut readers = self.close(Stage::Complete, shared)?.into_iter();
        let ended =
            readers.try_for_each(|mut it| self.feed.announce(&mut it, Lookahead::Ended, shared));
        self.feed.finish(ended, shared)
    }

    /// Reports what went wrong with this input and gives it up, so that the others can go on.
    pub(super) fn survive(&mut self, outcome: Result<()>, shared: &mut Shared<'p>) -> Result<()> {
        let Err(error) = outcome.or_else(|error| self.feed.finish(Err(error), shared)) else {
            return Ok(());
        };
        shared.console.report(self.name(), error)?;
        let stage = if self.stage == Stage::Complete { Stage::Complete } else { Stage::Abandoned };
        self.close(stage, shared).map(drop)
    }

    pub(super) fn close(
        &mut self,
        stage: Stage,
        shared: &mut Shared<'p>,
    ) -> Result<Vec<Reader<'p>>> {
        let mut readers = std::mem::take(&mut self.renamed);
        readers.extend(std::mem::replace(&mut self.current, Err(Absence::Missing)));
        self.stage = stage;
        self.subscribe(shared).map(|()| readers)
    }

    /// Watches the files that are open now, and the name if that matters.
    pub(super) fn subscribe(&mut self, shared: &mut Shared<'p>) -> Result<()> {
        let readers = || self.renamed.iter().chain(&self.current);
        let files: Vec<_> = readers().filter(|it| it.is_watchable()).map(|it| &it.file).collect();
        let name = self.minds_name(shared.options).then(|| Path::new(self.operand));
        let subscribed = shared.watches.subscribe(self.feed.index, &files, name, shared.console)?;
        self.is_watched = subscribed && readers().all(Reader::is_watchable);
        Ok(())
    }

    fn minds_name(&self, options: &FollowOptions) -> bool {
        !self.is_over() && (options.by_name || self.current.is_err())
    }

    fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Complete | Stage::Abandoned)
    }

    pub(super) fn name(&self) -> &'p OsStr {
        input::display_name(self.operand)
    }

    pub(super) fn is_live(&self) -> bool {
        !matches!(self.stage, Stage::Backlog { .. })
    }

    pub(super) fn has_a_future(&self, options: &FollowOptions) -> bool {
        !self.is_over() && (self.current.is_ok() || options.retry)
    }

    /// Whether it has printed all the context that its selection calls for.
    pub(super) fn owes_nothing(&self) -> bool {
        self.is_over() || self.feed.pipeline.is_done()
    }

    pub(super) fn selected_any(&self) -> bool {
        self.feed.printer.selected_any()
    }

    pub(super) fn is_watched(&self) -> bool {
        let is_at_padding = || self.renamed.iter().chain(&self.current).any(Reader::is_at_padding);
        (self.is_watched && !is_at_padding()) || self.is_over()
    }

    pub(super) fn is_stream(&self) -> bool {
        self.current.as_ref().is_ok_and(|reader| !reader.file_type.is_file())
    }

    pub(super) fn stream_fd(&self) -> Option<BorrowedFd<'_>> {
        self.current.as_ref().ok()?.stream_fd().filter(|_| !self.feed.pipeline.is_done())
    }

    pub(super) fn needs_polling(&self, options: &FollowOptions) -> bool {
        !self.is_watched() && (self.stream_fd().is_none() || options.by_name)
    }

    /// Whether it may have to be looked at without a notification.
    pub(super) fn is_restless(&self) -> bool {
        let is_restless = |it: &Reader<'_>| it.offset().is_none() || it.awaits_quiet();
        !self.is_watched()
            || !self.renamed.is_empty()
            || self.current.as_ref().is_ok_and(is_restless)
    }

    /// When it has to be looked at even if nothing happens.
    pub(super) fn deadline(&mut self) -> Option<Instant> {
        let ends_when_quiet = self.stage == Stage::Backlog { ends_when_quiet: true };
        let takes_more = !self.feed.pipeline.is_done();
        let let_go = self.renamed.iter_mut().map(|reader| reader.silence.reaches(LINGER)).min();
        let readers = self.renamed.iter_mut().chain(&mut self.current);
        let waiting = readers.filter(|it| ends_when_quiet || (takes_more && it.awaits_quiet()));
        waiting.map(|reader| reader.silence.reaches(QUIET)).chain(let_go).min()
    }
}
