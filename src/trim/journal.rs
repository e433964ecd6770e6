//! The recovery file, which lets a second run finish a trim that was interrupted.
//!
//! Its state is all in its name, so that it needs no disk block and changes by atomic rename:
//! `.rtail-trim.VERSION.INODE.PHASE.START.STOP.END.CHECK`. `docs/trim.md` defines the format, and
//! every later release must be able to read it.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::PathBuf;

use rustix::fs::OFlags;

use super::access::Target;
use super::{Attempt, Failure};
use crate::error::describe;
use crate::output::quote;

const PREFIX: &str = ".rtail-trim";
const VERSION: &str = "1";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// The file has not been touched.
    New,
    /// The bytes between the hole and `end` are being copied to where the hole starts.
    Move,
    /// The file is right but for the hole.
    Hole,
    /// The hole starts with the seal, and is gone if the seal is.
    Seal,
}

const PHASES: [(Phase, &str); 4] =
    [(Phase::New, "new"), (Phase::Move, "move"), (Phase::Hole, "hole"), (Phase::Seal, "seal")];

/// How far a trim has got.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct State {
    pub(super) phase: Phase,
    /// The bytes that are to go.
    pub(super) hole: Range<u64>,
    /// The size of the file when this phase began.
    pub(super) end: u64,
    /// A checksum of bytes that this phase leaves alone, to recognise the file by.
    pub(super) check: u32,
}

impl State {
    fn parse(fields: &[&str]) -> Option<Self> {
        let [phase, start, stop, end, check] = fields else { return None };
        let (phase, _) = PHASES.into_iter().find(|(_, name)| name == phase)?;
        let (hole, end) = (start.parse().ok()?..stop.parse().ok()?, end.parse().ok()?);
        let is_sane = hole.start <= hole.end && hole.end <= end && i64::try_from(end).is_ok();
        is_sane.then_some(Self { phase, hole, end, check: u32::from_str_radix(check, 16).ok()? })
    }
}

pub(super) struct Journal<'a> {
    target: &'a Target<'a>,
    /// What the recovery file says, if there is one.
    state: Option<State>,
}

impl<'a> Journal<'a> {
    /// Picks up the recovery file that an earlier trim of `target` left, if any.
    pub(super) fn find(target: &'a Target<'a>) -> Attempt<Self> {
        let inode = target.metadata.ino().to_string();
        for entry in fs::read_dir(target.directory_path)? {
            let entry = entry?;
            let name = entry.file_name();
            let Some(fields) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)) else {
                continue;
            };
            let fields: Vec<_> = fields.split('.').collect();
            let ["", version, of_inode, fields @ ..] = &fields[..] else { continue };
            if *of_inode != inode {
                continue;
            }
            // In a shared directory, anyone could plant one to have the file cut or overwritten.
            let found = entry.metadata()?;
            let trusted = [0, rustix::process::geteuid().as_raw(), target.metadata.uid()];
            let problem = match State::parse(fields).filter(|_| *version == VERSION) {
                Some(state) if found.is_file() && trusted.contains(&found.uid()) => {
                    return Ok(Self { target, state: Some(state) });
                }
                Some(_) => "belongs to another user",
                None => "is not one that this version of rtail can read",
            };
            return Err(Failure(format!(
                "its recovery file {} {problem}",
                quote::name(entry.path().as_os_str())
            )));
        }
        Ok(Self { target, state: None })
    }

    pub(super) fn is_open(&self) -> bool {
        self.state.is_some()
    }

    pub(super) fn state(&self) -> Option<State> {
        self.state.clone()
    }

    pub(super) fn path_for(&self, State { phase, hole, end, check }: &State) -> PathBuf {
        let (inode, Range { start, end: stop }) = (self.target.metadata.ino(), hole);
        let phase = PHASES.iter().find(|(known, _)| known == phase).map_or("", |(_, name)| name);
        let name = format!("{PREFIX}.{VERSION}.{inode}.{phase}.{start}.{stop}.{end}.{check:08x}");
        self.target.directory_path.join(name)
    }

    /// The recovery file's content, which only the phase `Move` reads. Creates it if need be.
    pub(super) fn content(&mut self) -> Attempt<File> {
        let state =
            self.state().unwrap_or(State { phase: Phase::New, hole: 0..0, end: 0, check: 0 });
        let mut options = File::options();
        options.read(true).write(true).create_new(!self.is_open()).mode(0o600);
        let opened =
            options.custom_flags(OFlags::NOFOLLOW.bits() as i32).open(self.path_for(&state));
        let file = opened.map_err(unwritable)?;
        self.state = Some(state);
        Ok(file)
    }

    /// Durably moves an open journal on to `state`. One that is not open stays so.
    pub(super) fn record(&mut self, state: State) -> Attempt<()> {
        let Some(old) = &self.state else { return Ok(()) };
        fs::rename(self.path_for(old), self.path_for(&state)).map_err(unwritable)?;
        self.state = Some(state);
        self.target.directory.sync_all().map_err(unwritable)
    }

    pub(super) fn close(&mut self) -> Attempt<()> {
        self.state
            .take()
            .map_or(Ok(()), |state| fs::remove_file(self.path_for(&state)).map_err(unwritable))
    }
}

fn unwritable(error: io::Error) -> Failure {
    Failure(format!("cannot keep a recovery file in its directory: {}", describe(&error)))
}
