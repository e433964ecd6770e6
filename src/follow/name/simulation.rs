//! A tracker against a file system in memory and a clock that is only a number.
//!
//! A seeded writer appends, renames, truncates and deletes, and the follower is given turns or made
//! to stall at random. The writer never destroys text that the follower has had no chance to read,
//! so every line must come out, once, and in order within its file.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::event::{Absence, FileEvent, InputStatus, TrackerOutlet};
use super::file_system::{FileKind, FileSystem, OpenFile, Opened};
use super::tracker::{LINGER, Tracker};
use crate::error::{Error, Result};
use crate::follow::task::CheckReason;
use crate::input::Data;
use crate::log::FileId;
use crate::query::{FollowOptions, QueryBuilder};
use crate::record::Run;
use crate::registry::Retry;
use crate::select::{Outlet, Plan, Tuning};

struct Inode {
    number: u64,
    bytes: RefCell<Vec<u8>>,
    is_linked: Cell<bool>,
}

impl OpenFile for Rc<Inode> {
    fn id(&self) -> FileId {
        FileId { device: 0, inode: self.number }
    }

    fn kind(&self) -> FileKind {
        FileKind::Seekable(0)
    }

    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T {
        read(Data::Slice(&self.bytes.borrow()))
    }

    fn read_stream(&self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn still_exists(&self) -> bool {
        self.is_linked.get()
    }
}

/// One name, and the notifications that the kernel would send about it.
#[derive(Default)]
struct FakeDirectory {
    named: Option<Rc<Inode>>,
    renamed: Vec<Rc<Inode>>,
    watched: Vec<FileId>,
    changes: Option<CheckReason>,
}

impl FileSystem for FakeDirectory {
    type File = Rc<Inode>;

    fn look_up(&self) -> Option<FileId> {
        self.named.as_ref().map(OpenFile::id)
    }

    fn open(&mut self, _: Retry) -> Result<Opened<Rc<Inode>>> {
        self.named
            .clone()
            .map(Opened::Readable)
            .ok_or_else(|| Error::open(io::ErrorKind::NotFound.into()))
    }

    fn open_missed(&mut self) -> Result<Vec<Rc<Inode>>> {
        Ok(std::mem::take(&mut self.renamed))
    }

    fn is_another_input(&self, _: FileId) -> bool {
        false
    }

    fn watch(&mut self, files: &[&Rc<Inode>], _: bool) -> bool {
        self.watched = files.iter().map(|file| file.id()).collect();
        true
    }
}

#[derive(Default)]
struct Transcript {
    text: Vec<u8>,
    truncations: usize,
}

impl Outlet for Transcript {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self.write(run.bytes)
    }
}

impl TrackerOutlet for Transcript {
    fn takes_bytes(&self) -> bool {
        true
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.text.extend_from_slice(bytes);
        Ok(())
    }

    fn note_growth(&mut self, _: usize) {}

    fn go_live(&mut self) -> Result<()> {
        Ok(())
    }

    fn report(&mut self, event: FileEvent) -> Result<()> {
        self.truncations += usize::from(matches!(event, FileEvent::Truncated));
        Ok(())
    }
}

struct Simulation<'p> {
    rng: fastrand::Rng,
    now: Instant,
    directory: FakeDirectory,
    tracker: Tracker<'p, Rc<Inode>>,
    transcript: Transcript,
    deadline: Option<Instant>,
    /// When the follower last had a turn.
    awake_at: Instant,
    /// The file that was renamed last, and when it was last written to or renamed.
    old: Option<(Rc<Inode>, Instant)>,
    /// Whether the follower has had a turn since the named file was created.
    is_named_open: bool,
    files: u64,
    lines: u64,
    truncations: usize,
}

impl Simulation<'_> {
    fn append(&mut self, file: &Rc<Inode>, in_halves: bool) {
        let line = format!("{} {} {}\n", file.number, self.lines, "x".repeat(self.rng.usize(..90)));
        self.lines += 1;
        let cut = if in_halves { self.rng.usize(1..line.len()) } else { 0 };
        for (index, half) in [&line[..cut], &line[cut..]].into_iter().enumerate() {
            file.bytes.borrow_mut().extend(half.bytes());
            if self.directory.watched.contains(&file.id()) {
                self.directory.changes.get_or_insert(CheckReason::Content);
            }
            if index == 0 && in_halves {
                self.take_turn();
            }
        }
    }

    fn create(&mut self) -> Rc<Inode> {
        self.files += 1;
        let file = Rc::new(Inode {
            number: self.files,
            bytes: RefCell::default(),
            is_linked: true.into(),
        });
        (self.directory.named, self.directory.changes) =
            (Some(Rc::clone(&file)), Some(CheckReason::Name));
        self.is_named_open = false;
        file
    }

    /// Does what the event loop does on waking: the checks that are due, and no others.
    fn take_turn(&mut self) {
        let overdue =
            self.deadline.filter(|it| *it <= self.now).map(|_| CheckReason::Deadline(self.now));
        for check in self.directory.changes.take().into_iter().chain(overdue) {
            let status = self.tracker.check(
                check,
                &mut self.directory,
                &mut self.transcript,
                &mut [0; 1500],
            );
            assert_eq!(status.unwrap(), InputStatus::Following);
        }
        (self.deadline, self.awake_at) = (self.tracker.deadline(self.now), self.now);
        self.is_named_open = true;
    }

    fn step(&mut self, lines_wait: bool) {
        let named = self.directory.named.clone();
        match (self.rng.u8(..100), named) {
            (0..15, _) => self.take_turn(),
            (15..22, _) => self.now += Duration::from_millis(self.rng.u64(..4000)),
            // A writer that has not reopened its log yet, though it is never silent for too long.
            (22..37, _) => {
                if let Some((old, _)) = self.old.take().filter(|it| self.awake_at < it.1 + LINGER) {
                    self.append(&old, false);
                    self.old = Some((old, self.now));
                }
            }
            (_, None) => _ = self.create(),
            (37..45, Some(file)) => {
                (self.directory.named, self.directory.changes) = (None, Some(CheckReason::Name));
                self.directory.renamed.push(Rc::clone(&file));
                self.old = Some((file, self.now));
            }
            (45..49, Some(file)) if self.is_named_open => {
                (self.directory.named, self.directory.changes) = (None, Some(CheckReason::Name));
                file.is_linked.set(false);
            }
            (49..53, Some(file)) if file.bytes.borrow().len() > 400 => {
                self.take_turn();
                file.bytes.borrow_mut().clear();
                self.truncations += 1;
                // It may grow past its old size before the follower looks again.
                (0..self.rng.u8(1..40)).for_each(|_| self.append(&file, false));
            }
            (roll, Some(file)) => self.append(&file, lines_wait && roll % 4 == 0),
        }
    }
}

fn simulate(seed: u64, steps: usize) {
    let lines_wait = seed.is_multiple_of(2);
    let mut builder = QueryBuilder::default();
    if lines_wait {
        builder.grep("");
    }
    let plan = Plan::new(&builder.question().unwrap(), Tuning::default(), Rc::default()).unwrap();
    let options = FollowOptions { by_name: true, retry: true, lingers: true, ..Default::default() };
    let now = Instant::now();
    let mut it = Simulation {
        rng: fastrand::Rng::with_seed(seed),
        now,
        directory: FakeDirectory::default(),
        tracker: Tracker::new(&plan, &options, Err(Absence::Missing)),
        transcript: Transcript::default(),
        deadline: None,
        awake_at: now,
        old: None,
        is_named_open: false,
        files: 0,
        lines: 0,
        truncations: 0,
    };
    (0..steps).for_each(|_| it.step(lines_wait));
    it.take_turn();
    it.now += LINGER;
    it.take_turn();
    assert_eq!(it.deadline, None, "seed {seed}: it would wake up while idle");
    assert_eq!(it.directory.watched, Vec::from_iter(it.directory.look_up()), "seed {seed}");
    assert_eq!(it.transcript.truncations, it.truncations, "seed {seed}");

    let (mut latest, mut numbers) = (HashMap::new(), Vec::new());
    for line in String::from_utf8(it.transcript.text).unwrap().lines() {
        let fields: Vec<u64> = line.split(' ').take(2).map(|it| it.parse().unwrap()).collect();
        assert!(latest.insert(fields[0], fields[1]) < Some(fields[1]), "seed {seed}: {line}");
        numbers.push(fields[1]);
    }
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(0..it.lines), "seed {seed}: a line was lost or repeated");
    assert!(it.files > 100 && it.truncations > 10, "seed {seed}: too little happened");
}

#[test]
fn every_line_comes_out_once_through_appends_renames_truncations_deletions_and_stalls() {
    (0..40).for_each(|seed| simulate(seed, 5000));
}
