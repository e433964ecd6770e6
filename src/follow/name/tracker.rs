//! Keeping up with one name, as files come and go behind it.
//!
//! When logrotate renames `app.log` and creates a new one, the writer goes on with the old file
//! until it is told to reopen its log. So a tracker reads the file that has the name now, and also
//! those that had it lately:
//!
//! ```text
//! app.log.1   renamed: read first, and closed after 5 quiet seconds
//! app.log     current
//! ```
//!
//! Every decision about a rename, a deletion or a silence is made here.

use std::time::{Duration, Instant};

use rustix::io::Errno;

use super::event::{Absence, FileEvent, InputStatus, StreamBacklog, TrackerOutlet};
use super::file_system::{FileKind, FileSystem, OpenFile, Opened, Suspicion};
use super::reader::{Reader, Sharing, Stop};
use super::truncation::{read, recover};
use crate::error::{Error, Result};
use crate::follow::task::{CheckReason, Silence};
use crate::query::FollowOptions;
use crate::record::QUIET;
use crate::registry::Retry;
use crate::select::Plan;

/// A renamed file is closed when it has had nothing new for this long.
pub(in crate::follow) const LINGER: Duration = Duration::from_secs(5);
/// At most this many renamed files stay open, so that a storm of rotations leaves descriptors over.
const MOST_RENAMED: usize = 32;

pub(in crate::follow) struct Tracker<'p, F> {
    plan: &'p Plan,
    options: &'p FollowOptions,
    /// The file that has the name, or why there is none.
    current: std::result::Result<Reader<'p, F>, Absence>,
    /// The files that had the name and may still be written to, oldest first.
    renamed: Vec<Reader<'p, F>>,
    /// A file that is not read because it may repeat another. If it is waiting for quiet, the
    /// stopwatch measures that.
    withheld: Option<Box<(F, Option<Silence>)>>,
    /// `None` unless a stream's backlog is still being read.
    backlog: Option<StreamBacklog>,
    /// How long the stream's backlog has lasted.
    backlog_age: Silence,
    ends_with_stream: bool,
    /// After a rotation, how long it has been since the log's predecessors were looked at.
    settling: Option<Silence>,
    has_all_watches: bool,
    /// The last check left some of the current file unread.
    is_behind: bool,
}

impl<'p, F: OpenFile> Tracker<'p, F> {
    /// Starts with the `current` file, of which all that is unread is new.
    pub(in crate::follow) fn new(
        plan: &'p Plan,
        options: &'p FollowOptions,
        current: std::result::Result<Reader<'p, F>, Absence>,
    ) -> Self {
        Self {
            plan,
            options,
            current,
            renamed: Vec::new(),
            withheld: None,
            backlog: None,
            backlog_age: Silence::default(),
            ends_with_stream: false,
            settling: None,
            has_all_watches: false,
            is_behind: false,
        }
    }

    /// Says how long the backlog lasts, if the current file is a stream.
    pub(in crate::follow) fn await_backlog_of_stream(&mut self, backlog: Option<StreamBacklog>) {
        if self.current.as_ref().is_ok_and(Reader::is_stream) {
            self.backlog = backlog;
        }
    }

    /// As POSIX has it, `-f` means nothing for a pipe on standard input.
    pub(in crate::follow) fn end_with_pipe(&mut self) {
        self.ends_with_stream =
            self.current_file().is_some_and(|file| file.kind() == FileKind::Fifo);
    }

    /// Passes on whatever is new.
    pub(in crate::follow) fn check(
        &mut self,
        check: CheckReason,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<InputStatus> {
        if check == CheckReason::First {
            if self.is_live() {
                receiver.go_live()?;
            }
            if receiver.is_done() {
                return Ok(InputStatus::Complete);
            }
            self.watch(files);
        }
        let silence = self.withheld.as_ref().and_then(|it| it.1);
        let is_quiet = matches!((check, silence), (CheckReason::Deadline(now), Some(it)) if it.has_lasted(QUIET, now));
        let checks_name = match (check, &mut self.current) {
            (CheckReason::Deadline(_), _) => is_quiet,
            (CheckReason::Content, _) => self.withheld.is_some(),
            (CheckReason::Poll, Ok(reader)) => reader.count_idle_poll(self.options.max_unchanged),
            // Polling must not keep a withheld file from ever seeming quiet.
            (CheckReason::Poll, _) => silence.is_none(),
            (CheckReason::First | CheckReason::Name | CheckReason::Last, _) => true,
        };
        let has_settled = match (check, self.settling) {
            (CheckReason::Deadline(now), Some(silence)) => silence.has_lasted(QUIET, now),
            _ => check == CheckReason::Last,
        };
        if has_settled {
            self.settling = None;
        }
        let checks_name = checks_name || (has_settled && self.current.is_err());
        if checks_name && self.is_live() && self.minds_name() {
            let retry = if is_quiet { Retry::Never } else { Retry::AfterQuiet };
            match self.check_name(retry, files, receiver, buffer)? {
                InputStatus::Following => {}
                status => return Ok(status),
            }
        }
        let mut limit = None;
        if !self.renamed.is_empty() {
            // The current file is read only up to the size that it had before the old files were
            // read. That keeps a writer's lines in order while it switches from one to the other.
            limit = self.current.as_ref().ok().map(Reader::len);
            self.read_renamed(check, files, receiver, buffer)?;
            if limit.is_some_and(|len| len > 0) {
                self.make_way(receiver)?;
            }
        }
        if has_settled && let Ok(reader) = &mut self.current {
            let suspicion =
                if check == CheckReason::Last { Suspicion::Last } else { Suspicion::Routine };
            recover(reader, suspicion, files, receiver, buffer)?;
            limit = None;
        }
        let status = self.read_current(limit, files, receiver, buffer)?;
        if files.is_unsettled() {
            self.settling.get_or_insert_default();
        }
        if let (InputStatus::Following, CheckReason::Deadline(now)) = (status, check) {
            self.act_on_quiet(now, receiver)?;
        }
        Ok(if status == InputStatus::Following && receiver.is_done() {
            InputStatus::Complete
        } else {
            status
        })
    }

    /// Passes on the unfinished lines and records of all its files, and closes them.
    pub(in crate::follow) fn close(self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        for mut reader in self.renamed {
            reader.end_rotated(receiver)?;
        }
        match self.current {
            // A cursor leaves a half-written line, and its record, to the next run.
            Ok(reader) if self.plan.query.keeps_place && reader.has_half_line() => Ok(()),
            Ok(mut reader) => reader.end(receiver),
            Err(_) => Ok(()),
        }
    }

    fn read_current(
        &mut self,
        limit: Option<u64>,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<InputStatus> {
        let Ok(reader) = &mut self.current else { return Ok(InputStatus::Following) };
        let pace = if self.backlog.is_none() { Sharing::InTurns } else { Sharing::AllAtOnce };
        self.is_behind = read(reader, limit, pace, files, receiver, buffer)? == Stop::Paused;
        // An archive that was still being written when it was opened is waited for.
        let is_being_packed = reader.is_mid_archive();
        if !reader.is_stream() && reader.is_compressed() && !is_being_packed {
            return Ok(InputStatus::Archived);
        }
        match reader.is_at_end_of_stream() {
            true if self.ends_with_stream => return Ok(InputStatus::Complete),
            true => self.end_backlog(receiver)?,
            false => {}
        }
        Ok(InputStatus::Following)
    }

    fn end_backlog(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        let (Some(_), Ok(reader)) = (self.backlog.take(), &mut self.current) else { return Ok(()) };
        reader.note_quiet(receiver)?;
        receiver.go_live()
    }

    /// The time `now` is from before the check's reads, since anything may have been written after.
    fn act_on_quiet(&mut self, now: Instant, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        let is_quiet = |reader: &Reader<'_, F>| reader.silence.has_lasted(QUIET, now);
        let has_backlog_ended = match self.backlog {
            Some(StreamBacklog::UntilQuiet) => self.current.as_ref().is_ok_and(is_quiet),
            Some(StreamBacklog::FirstSecond) => self.backlog_age.has_lasted(QUIET, now),
            Some(StreamBacklog::UntilEnd) | None => false,
        };
        if has_backlog_ended {
            self.end_backlog(receiver)?;
        }
        for reader in self.renamed.iter_mut().chain(&mut self.current) {
            reader.act_on_time(now, receiver)?;
        }
        Ok(())
    }

    /// Switches to the file that has the name now, if that is another.
    fn check_name(
        &mut self,
        retry: Retry,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<InputStatus> {
        // Watching comes first, so that a change just after the check is still reported.
        self.watch(files);
        let current = self.current.as_ref().ok().map(|reader| reader.file().id());
        // All is opened at once, since it may be rotated on while the old file is being read.
        let has_moved = current.is_none() || files.look_up() != current;
        let mut successor = has_moved.then(|| files.open(retry));
        if let (Some(Ok(Opened::Readable(file))), Ok(reader)) = (&mut successor, &mut self.current)
            && file.continues(reader.file())
            && let Some(Ok(Opened::Readable(file))) = successor.take()
        {
            carry_on_in(file, reader, files);
            self.watch(files);
        }
        let successor_id = match &successor {
            Some(Ok(Opened::Readable(file) | Opened::Withheld { file, .. })) => Some(file.id()),
            _ => None,
        };
        let mut missed = Vec::<F>::new();
        for file in files.open_missed()? {
            let known = self.readers().map(Reader::file).chain(&missed).map(F::id);
            if !known.chain(successor_id).any(|id| id == file.id()) {
                missed.push(file);
            }
        }
        if successor.is_none() && missed.is_empty() {
            return Ok(InputStatus::Following);
        }

        let absence = self.current.as_ref().err().copied();
        if successor.is_some() && absence.is_none() {
            self.read_renamed(CheckReason::Content, files, receiver, buffer)?;
            if let Ok(reader) = std::mem::replace(&mut self.current, Err(Absence::Missing)) {
                self.drain_rotated_file(reader, files, receiver, buffer)?;
            }
        }
        for file in missed {
            self.make_way(receiver)?;
            self.drain_rotated_file(Reader::new(file, self.plan), files, receiver, buffer)?;
        }
        let mut event = None;
        if let Some(mut opened) = successor {
            while opened.as_ref().is_err_and(is_out_of_descriptors) {
                let closed_one = self.close_quietest(files, receiver, buffer)?;
                opened = files.open(retry);
                if !closed_one {
                    break;
                }
            }
            event = self.adopt(opened, absence, files);
        }
        self.watch(files);
        if let Some(event) = event
            && !(self.options.is_glob && event.is_routine_for_a_glob())
        {
            receiver.report(event)?;
        }
        let is_hopeless = self.current.as_ref().err() == Some(&Absence::Unfollowable)
            && !self.outlasts_unfollowable();
        Ok(if is_hopeless { InputStatus::Abandoned } else { InputStatus::Following })
    }

    /// Makes `opened` the current file. `absence` says why the name had no file until now, if it
    /// had none.
    fn adopt(
        &mut self,
        opened: Result<Opened<F>>,
        absence: Option<Absence>,
        files: &mut impl FileSystem<File = F>,
    ) -> Option<FileEvent> {
        self.withheld = None;
        match opened {
            // A file that is renamed back looks like a repeat, but only of itself.
            Ok(Opened::Withheld { file, .. })
                if let Some(index) =
                    self.renamed.iter().position(|it| it.file().id() == file.id()) =>
            {
                self.current = Ok(self.renamed.remove(index));
                Some(FileEvent::Appeared)
            }
            Ok(Opened::Withheld { file, awaits_quiet }) => {
                self.withheld = Some(Box::new((file, awaits_quiet.then(Silence::default))));
                self.current = Err(Absence::Withheld);
                None
            }
            Ok(Opened::Readable(file)) if file.kind() == FileKind::Unfollowable => {
                self.current = Err(Absence::Unfollowable);
                let gives_up = !self.outlasts_unfollowable();
                (absence != Some(Absence::Unfollowable))
                    .then_some(FileEvent::BecameUnfollowable { gives_up })
            }
            Ok(Opened::Readable(file)) => {
                // A file that is renamed back carries on where it was.
                self.current =
                    Ok(match self.renamed.iter().position(|it| it.file().id() == file.id()) {
                        Some(index) => {
                            let mut reader = self.renamed.remove(index);
                            carry_on_in(file, &mut reader, files);
                            reader
                        }
                        None => Reader::new(file, self.plan),
                    });
                Some(match absence {
                    None => FileEvent::Replaced,
                    Some(Absence::Missing | Absence::Withheld) => FileEvent::Appeared,
                    Some(_) => FileEvent::BecameAccessible,
                })
            }
            Err(error) => {
                self.current = Err(Absence::of(&error));
                let retries = self.options.retry;
                // A named operand reports this when it is first opened. A glob's match is not
                // opened then, so it is reported here.
                let is_unreported = absence.is_none()
                    || (self.options.is_glob && absence != self.current.as_ref().err().copied());
                is_unreported.then_some(FileEvent::BecameInaccessible { error, retries })
            }
        }
    }

    /// Reads a file that has lost the name to its end, and keeps it open if it was only renamed.
    fn drain_rotated_file(
        &mut self,
        mut reader: Reader<'p, F>,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<()> {
        let is_ours = read_unless_taken(&mut reader, files, receiver, buffer)?;
        if !(is_ours && self.options.lingers && reader.file().still_exists()) {
            return reader.end_rotated(receiver);
        }
        reader.silence = Silence::default();
        self.renamed.push(reader);
        if self.renamed.len() > MOST_RENAMED {
            self.close_quietest(files, receiver, buffer)?;
        }
        Ok(())
    }

    /// Has the renamed files pass on what they hold, before the text of a newer file.
    fn make_way(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        for reader in &mut self.renamed {
            reader.give_way(receiver)?;
        }
        Ok(())
    }

    /// Reads the renamed files, and closes those that `check` finds to have been quiet long enough.
    fn read_renamed(
        &mut self,
        check: CheckReason,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<()> {
        let count = self.renamed.len();
        for mut reader in std::mem::take(&mut self.renamed) {
            let is_ours = read_unless_taken(&mut reader, files, receiver, buffer)?;
            let is_quiet = matches!(check, CheckReason::Deadline(now) if reader.silence.has_lasted(LINGER, now));
            if is_ours && !is_quiet {
                self.renamed.push(reader);
            } else {
                reader.end_rotated(receiver)?;
            }
        }
        if self.renamed.len() < count {
            self.watch(files);
        }
        Ok(())
    }

    /// Returns false if there was no renamed file to close.
    fn close_quietest(
        &mut self,
        files: &mut impl FileSystem<File = F>,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<bool> {
        let quietest =
            (0..self.renamed.len()).min_by_key(|it| self.renamed[*it].silence.longest_first());
        let Some(mut reader) = quietest.map(|index| self.renamed.remove(index)) else {
            return Ok(false);
        };
        read_unless_taken(&mut reader, files, receiver, buffer)?;
        reader.end_rotated(receiver).map(|()| true)
    }

    fn watch(&mut self, files: &mut impl FileSystem<File = F>) {
        let all = || self.readers().map(Reader::file).chain(self.withheld.as_ref().map(|it| &it.0));
        let watchable: Vec<_> = all().filter(|it| it.kind() != FileKind::Stream).collect();
        self.has_all_watches =
            files.watch(&watchable, self.minds_name()) && watchable.len() == all().count();
    }

    fn readers(&self) -> impl Iterator<Item = &Reader<'p, F>> {
        self.renamed.iter().chain(&self.current)
    }

    fn minds_name(&self) -> bool {
        self.options.by_name || self.current.is_err()
    }

    fn outlasts_unfollowable(&self) -> bool {
        self.options.retry && self.options.by_name
    }

    /// How many files it is reading.
    pub(in crate::follow) fn file_count(&self) -> usize {
        self.renamed.len() + usize::from(self.current.is_ok())
    }

    pub(in crate::follow) fn has_withheld_file(&self) -> bool {
        self.withheld.is_some()
    }

    /// Returns true if it has no file open, not even a withheld one.
    pub(in crate::follow) fn has_no_file(&self) -> bool {
        self.file_count() == 0 && self.withheld.is_none()
    }

    pub(in crate::follow) fn is_behind(&self) -> bool {
        self.is_behind
    }

    pub(in crate::follow) fn is_live(&self) -> bool {
        self.backlog.is_none()
    }

    pub(in crate::follow) fn current_file(&self) -> Option<&F> {
        self.current.as_ref().ok().map(Reader::file)
    }

    /// Returns true if every change to it will cause a notification.
    pub(in crate::follow) fn is_watched(&self) -> bool {
        self.has_all_watches && !self.readers().any(Reader::is_at_padding)
    }

    /// The stream to sleep on, if it is one. A stream at its end would never let the sleep begin.
    pub(in crate::follow) fn open_stream(&self) -> Option<&F> {
        let reader = self.current.as_ref().ok()?;
        (reader.is_stream() && !reader.is_at_end_of_stream()).then(|| reader.file())
    }

    pub(in crate::follow) fn needs_polling(&self) -> bool {
        !self.is_watched() && (self.open_stream().is_none() || self.options.by_name)
    }

    /// Returns true if it can be left alone until a notification comes for it.
    pub(in crate::follow) fn needs_only_notifications(&self) -> bool {
        let needs_more = |it: &Reader<'_, F>| it.is_stream() || it.has_deadline();
        self.is_watched()
            && self.withheld.as_ref().is_none_or(|it| it.1.is_none())
            && !self.is_behind
            && self.settling.is_none()
            && self.renamed.is_empty()
            && !self.current.as_ref().is_ok_and(needs_more)
    }

    /// Returns when its withheld file will have been quiet, if it is waiting for that.
    pub(in crate::follow) fn judging_time(&mut self, now: Instant) -> Option<Instant> {
        Some(self.withheld.as_mut()?.1.as_mut()?.reaches(QUIET, now))
    }

    /// The time at which the tracker must be checked, if nothing happens after `now`.
    pub(in crate::follow) fn deadline(&mut self, now: Instant) -> Option<Instant> {
        let backlog_end = match (self.backlog, &mut self.current) {
            (Some(StreamBacklog::UntilQuiet), Ok(reader)) => {
                Some(reader.silence.reaches(QUIET, now))
            }
            (Some(StreamBacklog::FirstSecond), _) => Some(self.backlog_age.reaches(QUIET, now)),
            _ => None,
        };
        let judging = self.judging_time(now);
        let settled = self.settling.as_mut().map(|silence| silence.reaches(QUIET, now));
        let closing = self.renamed.iter_mut().map(|it| it.silence.reaches(LINGER, now)).min();
        let readers = self.renamed.iter_mut().chain(&mut self.current);
        readers
            .filter_map(|it| it.deadline(now))
            .chain(backlog_end)
            .chain(closing)
            .chain(judging)
            .chain(settled)
            .chain(self.is_behind.then_some(now))
            .min()
    }
}

/// Lets `reader` continue in `file`. That is either its own file, now under the log's name, or a
/// longer copy of it.
fn carry_on_in<F: OpenFile>(
    mut file: F,
    reader: &mut Reader<'_, F>,
    files: &mut impl FileSystem<File = F>,
) {
    files.hand_over(reader.file(), &mut file);
    reader.swap_file(file);
}

/// Reads a file that has lost its name. If the file now has the name of another input, this leaves
/// it to that input and returns false.
fn read_unless_taken<F: OpenFile>(
    reader: &mut Reader<'_, F>,
    files: &mut impl FileSystem<File = F>,
    receiver: &mut dyn TrackerOutlet,
    buffer: &mut [u8],
) -> Result<bool> {
    if reader.has_read_all() {
        return Ok(true);
    }
    if files.is_another_input(reader.file().id()) {
        return Ok(false);
    }
    read(reader, None, Sharing::AllAtOnce, files, receiver, buffer).map(|_| true)
}

fn is_out_of_descriptors(error: &Error) -> bool {
    error.io_error().and_then(Errno::from_io_error) == Some(Errno::MFILE)
}
