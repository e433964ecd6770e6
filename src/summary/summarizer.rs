//! Taking in the selected records of all inputs.
//!
//! Records are collected in batches. After the first few, a second thread signs and counts them, and
//! this one signs a batch itself whenever that thread is behind. Batches are counted in order, so the
//! result is the same with or without the thread.

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};

use rustc_hash::FxHashMap;

use super::example::{Facts, SelectedRecord};
use super::kind::KindTally;
use super::signature::Signer;
use super::tally::{Signature, Tally};
use crate::error::{Error, Result};
use crate::record::{Layout, Run, for_each_verdict_by};
use crate::workers::{other_cores, thread_failure};

/// A batch is passed on when it has this much text, which stays in the cache.
const BATCH_LEN: usize = 64 << 10;
/// A longer run is counted where it is, and not copied.
const LONGEST_COPIED_RUN: usize = 2 << 20;
const BATCHES_BEFORE_THREAD: u64 = 4;
const BATCHES_AHEAD: usize = 4;

pub(crate) struct Summarizer {
    layout: Arc<Layout>,
    files: Vec<OsString>,
    file_numbers: FxHashMap<OsString, u32>,
    last_file: u32,
    batch: Batch,
    batch_count: u64,
    /// The counts so far. While the second thread runs, it owns them and this is empty.
    counter: Counter,
    thread: Option<CountingThread>,
}

/// All that a summary has found.
pub(crate) struct Summarized {
    pub(crate) layout: Arc<Layout>,
    /// The names of the files, by their numbers.
    pub(crate) files: Vec<OsString>,
    /// In the order in which they began.
    pub(crate) kinds: Vec<KindTally>,
    /// The records of the kinds that are too many.
    pub(crate) rest: Option<KindTally>,
}

impl Summarizer {
    pub(crate) fn new(layout: &Layout) -> Self {
        Self {
            layout: Arc::new(layout.clone()),
            files: Vec::new(),
            file_numbers: FxHashMap::default(),
            last_file: 0,
            batch: Batch::default(),
            batch_count: 0,
            counter: Counter::default(),
            thread: None,
        }
    }

    /// Adds the records of `run`, which is from the file called `file`.
    #[inline]
    pub(crate) fn add(&mut self, run: Run<'_>, file: &OsStr) -> Result<()> {
        let facts = Facts {
            time: run.time,
            file: self.number_of(file),
            line: run.line,
            ..Facts::default()
        };
        if run.bytes.len() > LONGEST_COPIED_RUN {
            self.count_all()?;
            self.batch.runs.push((run.bytes.len(), facts));
            self.batch.signed.sign(run.bytes, &self.batch.runs, &self.layout);
            self.counter.count(run.bytes, &self.batch.signed, &self.layout);
            self.batch.clear();
            return Ok(());
        }
        self.batch.text.extend_from_slice(run.bytes);
        self.batch.runs.push((self.batch.text.len(), facts));
        if self.batch.text.len() >= BATCH_LEN { self.pass_on_batch() } else { Ok(()) }
    }

    pub(crate) fn finish(mut self) -> Result<Summarized> {
        self.count_all()?;
        let (kinds, rest) = self.counter.tally.finish();
        Ok(Summarized { layout: self.layout, files: self.files, kinds, rest })
    }

    #[inline]
    fn number_of(&mut self, file: &OsStr) -> u32 {
        if self.files.get(self.last_file as usize).is_none_or(|last| last != file) {
            self.last_file = self.file_numbers.get(file).copied().unwrap_or_else(|| {
                self.file_numbers.insert(file.to_owned(), self.files.len() as u32);
                self.files.push(file.to_owned());
                self.files.len() as u32 - 1
            });
        }
        self.last_file
    }

    fn pass_on_batch(&mut self) -> Result<()> {
        self.batch_count += 1;
        if self.batch_count == BATCHES_BEFORE_THREAD {
            self.thread = CountingThread::start(&mut self.counter, &self.layout);
        }
        match &self.thread {
            Some(thread) => thread.send(&mut self.batch, &self.layout),
            None => {
                self.counter.count_batch(&mut self.batch, &self.layout);
                Ok(())
            }
        }
    }

    /// Ends the thread, if there is one, and counts what is left.
    fn count_all(&mut self) -> Result<()> {
        if let Some(CountingThread { batches, handle, .. }) = self.thread.take() {
            drop(batches);
            self.counter =
                handle.join().ok().flatten().ok_or_else(|| Error::read(thread_failure()))?;
        }
        self.batch_count = 0;
        self.counter.count_batch(&mut self.batch, &self.layout);
        Ok(())
    }
}

#[derive(Default)]
struct Batch {
    text: Vec<u8>,
    /// Where each run ends, and what is known of its records.
    runs: Vec<(usize, Facts)>,
    signed: Signed,
}

impl Batch {
    fn sign(&mut self, layout: &Layout) {
        if self.signed.records.is_empty() {
            self.signed.sign(&self.text, &self.runs, layout);
        }
    }

    fn clear(&mut self) {
        self.text.clear();
        self.runs.clear();
        self.signed.records.clear();
        self.signed.words.clear();
    }
}

/// The signatures of some records.
#[derive(Default)]
struct Signed {
    records: Vec<SignedRecord>,
    words: Vec<u64>,
}

struct SignedRecord {
    bytes: Range<usize>,
    facts: Facts,
    sum: u64,
    words: Range<usize>,
}

impl Signed {
    fn sign(&mut self, text: &[u8], runs: &[(usize, Facts)], layout: &Layout) {
        let (mut signer, mut boundaries, mut start) = (Signer::new(layout), layout.boundaries(), 0);
        for &(end, facts) in runs {
            let (run, mut line) = (&text[start..end], facts.line);
            boundaries.start_over();
            for_each_verdict_by(&mut boundaries, run, layout, |range, verdict| {
                let (record, first_word) = (&run[range.clone()], self.words.len());
                let words = signer.sign(record, verdict);
                self.words.extend_from_slice(words.first());
                self.records.push(SignedRecord {
                    bytes: start + range.start..start + range.end,
                    facts: Facts {
                        line: Run::new(record, line).first_number(layout),
                        verdict,
                        ..facts
                    },
                    sum: words.sum,
                    words: first_word..self.words.len(),
                });
                line = line.map(|line| line + layout.count_endings(record));
            });
            start = end;
        }
    }
}

#[derive(Default)]
struct Counter {
    tally: Tally,
    record_count: u64,
}

impl Counter {
    /// Counts the records of `batch`, and empties it.
    fn count_batch(&mut self, batch: &mut Batch, layout: &Layout) {
        batch.sign(layout);
        self.count(&batch.text, &batch.signed, layout);
        batch.clear();
    }

    fn count(&mut self, text: &[u8], signed: &Signed, layout: &Layout) {
        for record in &signed.records {
            let signature =
                Signature { sum: record.sum, words: &signed.words[record.words.clone()] };
            let facts = Facts { index: self.record_count, ..record.facts };
            self.tally.add(
                signature,
                SelectedRecord { bytes: &text[record.bytes.clone()], facts },
                layout,
            );
            self.record_count += 1;
        }
    }
}

struct CountingThread {
    batches: SyncSender<Batch>,
    /// The batches that it is done with, whose memory is used again.
    emptied: Receiver<Batch>,
    handle: JoinHandle<Option<Counter>>,
}

impl CountingThread {
    /// Hands `counter` to a new thread, unless none can be had.
    fn start(counter: &mut Counter, layout: &Arc<Layout>) -> Option<Self> {
        if other_cores() == 0 {
            return None;
        }
        let (batches, incoming) = mpsc::sync_channel::<Batch>(BATCHES_AHEAD);
        let ((give_back, emptied), (hand_over, handed_over)) = (mpsc::channel(), mpsc::channel());
        let layout = Arc::clone(layout);
        let work = move || {
            let mut counter: Counter = handed_over.recv().ok()?;
            for mut batch in incoming {
                counter.count_batch(&mut batch, &layout);
                let _ = give_back.send(batch);
            }
            Some(counter)
        };
        let handle = thread::Builder::new().spawn(work).ok()?;
        let _ = hand_over.send(std::mem::take(counter));
        Some(Self { batches, emptied, handle })
    }

    /// Sends `batch`, and leaves an empty one in its place.
    fn send(&self, batch: &mut Batch, layout: &Layout) -> Result<()> {
        let full = std::mem::replace(batch, self.emptied.try_recv().unwrap_or_default());
        match self.batches.try_send(full) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(mut full)) => {
                full.sign(layout);
                self.batches.send(full).map_err(|_| Error::read(thread_failure()))
            }
            Err(TrySendError::Disconnected(_)) => Err(Error::read(thread_failure())),
        }
    }
}
