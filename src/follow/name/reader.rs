//! Reading one open file or stream as it grows.

use std::io;
use std::time::Instant;

use super::event::TrackerOutlet;
use super::file_system::{FileKind, OpenFile};
use super::padding;
use super::padding::PaddingGuard;
use super::read_position::{ReadPosition, ReadResult};
use crate::error::{Error, Result};
use crate::follow::task::Silence;
use crate::input::Data;
use crate::record::{ABANDONED, Lookahead, Pause, QUIET, TICK};
use crate::select::{FileEnd, Intake, Plan};

/// A banner, which is the text that every file of a log opens with, is taken to be no longer than
/// this.
const LONGEST_BANNER: u64 = 64 << 10;
/// A stream that never runs dry gives way to the other inputs after this many reads.
const READS_PER_TURN: usize = 16;

/// Whether a reader lets other work go first when the receiver asks for that.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Sharing {
    InTurns,
    AllAtOnce,
}

/// Why a reader stopped reading.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Stop {
    /// There is no more for now, or no more is wanted.
    Drained,
    /// The receiver wants a pause.
    Paused,
    /// What was read last is no longer there. The reader cannot go on until it is restarted.
    Truncated,
    /// The last few bytes that were read have changed, and the caller has asked to check for a
    /// truncation in that case.
    Overwritten,
}

/// What to do if the last few bytes that were read have changed: accept it as a rewritten trailer,
/// or check for a truncation first.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Overwrite {
    IsAccepted,
    IsDoubted,
}

/// An open file, how far it has been read, and the decoding of what has been read.
///
/// It is kept small, because with many files the delay depends on the memory that they all take.
pub(in crate::follow) struct Reader<'p, F> {
    plan: &'p Plan,
    file: F,
    /// `None` once the bytes can go to the output as they are.
    intake: Option<Box<Intake<'p>>>,
    /// `None` in a stream.
    read_position: Option<ReadPosition>,
    /// `None` if NULs are text like any other.
    padding: Option<PaddingGuard>,
    pub(in crate::follow) silence: Silence,
    /// How long it has been since the last tick, however busy the file is.
    since_tick: Silence,
    /// How many polls in a row have found nothing new.
    idle_polls: u64,
    at_end_of_stream: bool,
    has_given_way: bool,
    /// Whether its first text is still to come, and may go on with a record of the file before.
    is_new: bool,
}

impl<'p, F: OpenFile> Reader<'p, F> {
    /// Reads all of `file`.
    pub(in crate::follow) fn new(file: F, plan: &'p Plan) -> Self {
        let offset = if let FileKind::Seekable(start) = file.kind() { Some(start) } else { None };
        let intake = intake_for(&file, plan);
        Self { is_new: file.known_len() == 0, ..Self::resuming(file, offset, intake) }
    }

    /// Reads on from `offset`, up to which `intake` has been fed. A stream has no offset.
    pub(in crate::follow) fn resuming(file: F, offset: Option<u64>, intake: Intake<'p>) -> Self {
        let plan = intake.plan();
        Self {
            plan,
            read_position: offset
                .map(|offset| file.with_data(|data| ReadPosition::new(data, offset))),
            file,
            padding: plan.sniffer.strips_padding().then(PaddingGuard::default),
            intake: Some(Box::new(intake)),
            silence: Silence::default(),
            since_tick: Silence::default(),
            idle_polls: 0,
            at_end_of_stream: false,
            has_given_way: false,
            is_new: false,
        }
    }

    /// Moves the reader to `offset`. Its next read checks that the file has the same bytes before
    /// that offset as `data` has.
    pub(in crate::follow) fn after(self, data: Data<'_>, offset: u64) -> Self {
        Self { read_position: Some(ReadPosition::new(data, offset)), ..self }
    }

    /// Continues in another `file` that has the same bytes, and returns the previous file.
    pub(in crate::follow) fn swap_file(&mut self, file: F) -> F {
        std::mem::replace(&mut self.file, file)
    }

    /// Starts again at the front of a file that was truncated, after `renew` has seen it.
    pub(in crate::follow) fn restart(&mut self, renew: impl FnOnce(&mut F)) {
        renew(&mut self.file);
        (self.has_given_way, self.is_new) = (false, self.file.known_len() == 0);
        self.intake = Some(Box::new(intake_for(&self.file, self.plan)));
        self.read_position = Some(self.file.with_data(|data| ReadPosition::new(data, 0)));
        if let Some(guard) = &mut self.padding {
            *guard = PaddingGuard::default();
        }
    }

    pub(in crate::follow) fn plan(&self) -> &'p Plan {
        self.plan
    }

    /// Returns true if so little has been read that all of it may be a banner.
    pub(in crate::follow) fn is_near_start(&self) -> bool {
        self.read_position.is_some_and(|read_position| read_position.offset() <= LONGEST_BANNER)
    }

    pub(in crate::follow) fn has_half_line(&self) -> bool {
        self.intake.as_deref().is_some_and(Intake::has_half_line)
    }

    pub(in crate::follow) fn file(&self) -> &F {
        &self.file
    }

    pub(in crate::follow) fn is_stream(&self) -> bool {
        self.read_position.is_none()
    }

    /// Returns true if the last read found the end of a stream. A new writer may still bring more.
    pub(in crate::follow) fn is_at_end_of_stream(&self) -> bool {
        self.at_end_of_stream
    }

    /// How large the file is now. A stream is endless.
    pub(in crate::follow) fn len(&self) -> u64 {
        let len = || self.file.with_data(|data| data.len().ok());
        (!self.is_stream()).then(len).flatten().unwrap_or(u64::MAX)
    }

    pub(in crate::follow) fn has_read_all(&self) -> bool {
        self.read_position.as_ref().is_some_and(|it| it.offset() == self.len())
    }

    /// The time at which held-back text must be released, if nothing happens after `now`.
    pub(in crate::follow) fn deadline(&mut self, now: Instant) -> Option<Instant> {
        let intake = self.intake.as_deref()?;
        let quiet = intake.awaits_quiet().then(|| self.silence.reaches(QUIET, now));
        let tick = intake.awaits_tick().then(|| self.since_tick.reaches(TICK, now));
        let death = intake.has_pieces().then(|| self.silence.reaches(ABANDONED, now));
        [quiet, tick, death].into_iter().flatten().min()
    }

    pub(in crate::follow) fn has_deadline(&self) -> bool {
        self.intake.as_deref().is_some_and(|intake| intake.awaits_quiet() || intake.has_pieces())
    }

    /// Lets through what has waited long enough by `now`.
    pub(in crate::follow) fn act_on_time(
        &mut self,
        now: Instant,
        receiver: &mut dyn TrackerOutlet,
    ) -> Result<()> {
        let Some(intake) = &mut self.intake else { return Ok(()) };
        if self.since_tick.has_lasted(TICK, now) {
            self.since_tick = Silence::default();
            intake.pause(Pause::Tick, receiver)?;
        }
        if intake.awaits_quiet() && self.silence.has_lasted(QUIET, now) {
            intake.pause(Pause::Quiet, receiver)?;
        }
        if intake.has_pieces() && self.silence.has_lasted(ABANDONED, now) {
            intake.end_pieces(receiver)?;
        }
        Ok(())
    }

    pub(in crate::follow) fn is_compressed(&self) -> bool {
        self.intake.as_deref().is_some_and(Intake::is_compressed)
    }

    /// Returns true for an archive that has been begun and not finished.
    pub(in crate::follow) fn is_mid_archive(&self) -> bool {
        self.intake.as_deref().is_some_and(Intake::is_mid_member)
    }

    /// Returns true if it has stopped at NULs that may yet be written over.
    pub(in crate::follow) fn is_at_padding(&self) -> bool {
        self.padding.as_ref().is_some_and(PaddingGuard::is_waiting)
    }

    /// Counts a poll. Returns true, and starts again, once `limit` polls have found nothing.
    pub(in crate::follow) fn count_idle_poll(&mut self, limit: u64) -> bool {
        let is_enough = self.idle_polls >= limit;
        self.idle_polls = if is_enough { 0 } else { self.idle_polls + 1 };
        is_enough
    }

    /// Passes on all that can be read without waiting, but nothing from beyond the offset `limit`.
    pub(in crate::follow) fn drain(
        &mut self,
        mut limit: Option<u64>,
        pace: Sharing,
        overwrite: Overwrite,
        receiver: &mut dyn TrackerOutlet,
        buffer: &mut [u8],
    ) -> Result<Stop> {
        // After a sleep the engine's code is no longer in the processor's cache, so plain bytes
        // bypass it.
        if !self.plan.separates_files() && receiver.takes_bytes() {
            self.intake.take_if(|intake| intake.is_transparent());
        }
        let mut reads = 0;
        while !receiver.is_done() && (!self.is_stream() || reads < READS_PER_TURN) {
            if pace == Sharing::InTurns && receiver.wants_a_pause() {
                return Ok(Stop::Paused);
            }
            reads += 1;
            let before = self.read_position;
            match self.read(buffer, limit.unwrap_or(u64::MAX)).map_err(Error::read)? {
                ReadResult::Nothing => break,
                ReadResult::Bytes(new) => {
                    if let Some(read_position) = &self.read_position {
                        self.file.note_read(&buffer[..new.end], read_position.offset());
                    }
                    receiver.note_growth(new.len());
                    self.pass_on(&buffer[new.clone()], receiver)?;
                    if !self.is_stream() && new.end < buffer.len() && !self.is_at_padding() {
                        break;
                    }
                    // A writer that is faster than the output must not starve the other inputs.
                    limit = limit.or_else(|| Some(self.len()));
                }
                ReadResult::Overwritten(_) if overwrite == Overwrite::IsDoubted => {
                    self.read_position = before;
                    return Ok(Stop::Overwritten);
                }
                ReadResult::Overwritten(len) => {
                    if let Some(intake) = &mut self.intake {
                        intake.retract(len);
                    }
                }
                ReadResult::Truncated => return Ok(Stop::Truncated),
            }
        }
        Ok(Stop::Drained)
    }

    /// Lets through the whole records that were waiting to see what comes next.
    pub(in crate::follow) fn note_quiet(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        self.intake.as_mut().map_or(Ok(()), |it| it.push(&[], Lookahead::Quiet, receiver))
    }

    /// Lets through all that it holds, since a newer file's text is about to be printed.
    ///
    /// This happens once. A half line that is written to this file later still waits for its end.
    pub(in crate::follow) fn give_way(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        let Some(intake) = self.intake.as_mut().filter(|_| !self.has_given_way) else {
            return Ok(());
        };
        self.has_given_way = true;
        intake.push(&[], Lookahead::Quiet, receiver)?;
        if self.plan.separates_files() {
            intake.break_line(receiver)?;
        }
        if !self.is_new {
            receiver.keep_last_records(intake.last_records());
        }
        Ok(())
    }

    /// Ends a half line that has been passed on, because another file's text comes next.
    pub(in crate::follow) fn break_line(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        self.intake.as_mut().map_or(Ok(()), |intake| intake.break_line(receiver))
    }

    /// As [`end`](Self::end), for a file that another one comes after.
    pub(in crate::follow) fn end_rotated(
        &mut self,
        receiver: &mut dyn TrackerOutlet,
    ) -> Result<()> {
        if let Some(intake) = &mut self.intake
            && self.plan.separates_files()
        {
            intake.separate_at_end();
        }
        self.end(receiver)?;
        if let Some(intake) = self.intake.as_ref().filter(|_| !self.is_new && !self.has_given_way) {
            receiver.keep_last_records(intake.last_records());
        }
        Ok(())
    }

    /// Lets through all that was held back, because nothing more will be read after it.
    pub(in crate::follow) fn end(&mut self, receiver: &mut dyn TrackerOutlet) -> Result<()> {
        if let Some(offset) = self.read_position.as_ref().map(ReadPosition::offset)
            && self.is_at_padding()
        {
            let (len, mut buffer) = (self.len(), [0; 2048]);
            if let Some(padding) = &mut self.padding {
                padding.release(offset, len);
            }
            if let ReadResult::Bytes(nuls) =
                self.read(&mut buffer, u64::MAX).map_err(Error::read)?
            {
                self.pass_on(&buffer[nuls], receiver)?;
            }
        }
        self.intake.as_mut().map_or(Ok(()), |it| it.push(&[], Lookahead::Ended, receiver))
    }

    fn pass_on(&mut self, bytes: &[u8], receiver: &mut dyn TrackerOutlet) -> Result<()> {
        let Some(intake) = &mut self.intake else { return receiver.write(bytes) };
        if std::mem::take(&mut self.is_new)
            && let Some(last) = receiver.take_last_records()
        {
            intake.go_on_from(*last);
        }
        intake.push(bytes, Lookahead::Open, receiver)
    }

    fn read(&mut self, buffer: &mut [u8], limit: u64) -> io::Result<ReadResult> {
        let changes = if self.is_stream() {
            self.read_stream(buffer)
        } else {
            self.read_file(buffer, limit)
        }?;
        if matches!(changes, ReadResult::Bytes(_)) {
            (self.silence, self.idle_polls) = (Silence::default(), 0);
        }
        Ok(changes)
    }

    fn read_file(&mut self, buffer: &mut [u8], limit: u64) -> io::Result<ReadResult> {
        // An archive may well end in NULs.
        let is_compressed = self.is_compressed();
        let mut guard = self.padding.as_mut().filter(|_| !is_compressed);
        let unit_len = self.intake.as_deref().map_or(1, Intake::unit_len);
        let Some(read_position) = &mut self.read_position else { return Ok(ReadResult::Nothing) };
        self.file.with_data(|data| {
            let may_start_with_hole = read_position.offset() == 0 && guard.is_some();
            if let Some(start) = may_start_with_hole.then(|| padding::past_hole(data)).flatten() {
                *read_position = ReadPosition::new(data, start);
            }
            read_position.read_on(data, limit, unit_len, buffer, |new, offset| match &mut guard {
                Some(guard) => guard.text_len(data, new, offset, unit_len),
                None => new.len(),
            })
        })
    }

    fn read_stream(&mut self, buffer: &mut [u8]) -> io::Result<ReadResult> {
        use io::ErrorKind::{Interrupted, WouldBlock};
        let read = self.file.read_stream(buffer);
        self.at_end_of_stream = matches!(read, Ok(0));
        match read {
            Ok(0) => Ok(ReadResult::Nothing),
            Ok(len) => Ok(ReadResult::Bytes(0..len)),
            Err(error) if matches!(error.kind(), WouldBlock | Interrupted) => {
                Ok(ReadResult::Nothing)
            }
            Err(error) => Err(error),
        }
    }
}

fn intake_for<'p>(file: &impl OpenFile, plan: &'p Plan) -> Intake<'p> {
    let mut intake = Intake::sniffing(plan);
    intake.go_live();
    intake.pass_over(file.known_len());
    if let Some(origin) = file.origin() {
        intake.belong_to(Some(origin), FileEnd::Separated, None);
    }
    intake
}
