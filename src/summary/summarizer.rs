//! Taking in the selected records of all inputs.
//!
//! Records are collected in batches. After the first few, a second thread hashes and counts them, and
//! this one hashes a batch itself whenever that thread is behind. Batches are counted in order, so the
//! result is the same with or without the thread. A follower counts each new record at once.

use std::ffi::{OsStr, OsString};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};

use rustc_hash::FxHashMap;

use super::example::{Facts, SelectedRecord};
use super::row::Row;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::kind::{Baseline, KindHasher, Minute, SignatureList};
use crate::record::{Layout, RecordInfo, Run};
use crate::workers::{other_cores, thread_failure};

/// A batch is passed on when it has this much text, which stays in the cache.
const BATCH_LEN: usize = 64 << 10;
/// A longer record is counted where it is, and not copied.
const LONGEST_COPIED_RECORD: usize = 2 << 20;
const BATCHES_BEFORE_THREAD: u64 = 4;
const BATCHES_AHEAD: usize = 4;

pub(crate) struct Summarizer {
    layout: Arc<Layout>,
    files: Vec<FileName>,
    file_numbers: FxHashMap<OsString, u32>,
    last_file: u32,
    batch: Batch,
    batch_count: u64,
    /// The counts so far. While the second thread runs, it owns them and this is empty.
    tally: Tally,
    record_count: u64,
    counts_minutes: bool,
    thread: Option<CountingThread>,
}

/// The name of a file, and that of the log which it is a rotated file of.
pub(crate) struct FileName {
    pub(crate) file: OsString,
    pub(crate) log: OsString,
}

/// Some rows of a summary that are to be printed.
pub(crate) struct Rows<'a> {
    pub(crate) layout: &'a Layout,
    /// The names of the files, by their numbers.
    pub(crate) files: &'a [FileName],
    /// The times of all records so far.
    pub(crate) span: Option<RangeInclusive<i64>>,
    /// In the order in which they began.
    pub(crate) rows: Vec<&'a Row>,
}

/// A function that prints rows.
type Report<'a> = dyn FnMut(Rows<'_>) -> Result<()> + 'a;

impl Summarizer {
    pub(crate) fn new(layout: &Layout, has_details: bool, baseline: Option<Baseline>) -> Self {
        Self {
            counts_minutes: baseline.is_some(),
            layout: Arc::new(layout.clone()),
            files: Vec::new(),
            file_numbers: FxHashMap::default(),
            last_file: 0,
            batch: Batch { keeps_text: has_details, ..Batch::default() },
            batch_count: 0,
            tally: Tally::new(baseline),
            record_count: 0,
            thread: None,
        }
    }

    /// Adds the records of `run`, which is from the input called `name` unless it says otherwise.
    /// Once it is live, it gives `report` each row that is due.
    #[inline]
    pub(crate) fn add(
        &mut self,
        run: Run<'_>,
        name: &OsStr,
        report: &mut Report<'_>,
    ) -> Result<()> {
        let file = match run.first_origin() {
            Some(origin) => self.number_of(&origin.name, &origin.log_name),
            None => self.number_of(name, name),
        };
        let log = &self.files[file as usize].log;
        let minute = run.time.filter(|_| self.counts_minutes).map(|time| Minute::of(time, log));
        let layout = Arc::clone(&self.layout);
        let (mut next_line, mut outcome) = (run.line, Ok(()));
        run.for_each_info(&layout, |range, info| {
            let bytes = &run.bytes[range];
            let line = Run::new(bytes, next_line).first_number(&layout);
            next_line = next_line.map(|line| line + layout.count_endings(bytes));
            if outcome.is_ok() {
                let facts = Facts { time: run.time, minute, index: self.record_count, file, line };
                outcome = self.add_record(SelectedRecord { bytes, info, facts }, report);
            }
        });
        outcome
    }

    #[inline]
    fn add_record(&mut self, record: SelectedRecord<'_>, report: &mut Report<'_>) -> Result<()> {
        self.record_count += 1;
        if !self.tally.is_live && record.bytes.len() <= LONGEST_COPIED_RECORD {
            self.batch.push(record);
            return if self.batch.text.len() >= BATCH_LEN { self.pass_on_batch() } else { Ok(()) };
        }
        self.count_all()?;
        let mut hasher = KindHasher::new(&self.layout, self.batch.keeps_text);
        let is_due =
            self.tally.add(hasher.signature_of(record.bytes, record.info), record, &self.layout);
        if is_due && self.tally.is_live { report(self.take_rows(Row::is_due)) } else { Ok(()) }
    }

    /// The rows whose counts have changed since they were last taken. From then on it is live.
    pub(crate) fn changed_rows(&mut self) -> Result<Rows<'_>> {
        self.count_all()?;
        self.tally.compact(&self.layout);
        self.tally.is_live = true;
        Ok(self.take_rows(Row::has_changed))
    }

    pub(crate) fn is_live(&self) -> bool {
        self.tally.is_live
    }

    fn take_rows(&mut self, wanted: fn(&Row) -> bool) -> Rows<'_> {
        let span = self.tally.span();
        Rows { layout: &self.layout, files: &self.files, span, rows: self.tally.take_rows(wanted) }
    }

    #[inline]
    fn number_of(&mut self, file: &OsStr, log: &OsStr) -> u32 {
        if self.files.get(self.last_file as usize).is_none_or(|last| last.file != file) {
            self.last_file = self.file_numbers.get(file).copied().unwrap_or_else(|| {
                self.file_numbers.insert(file.to_owned(), self.files.len() as u32);
                self.files.push(FileName { file: file.to_owned(), log: log.to_owned() });
                self.files.len() as u32 - 1
            });
        }
        self.last_file
    }

    fn pass_on_batch(&mut self) -> Result<()> {
        self.batch_count += 1;
        if self.batch_count == BATCHES_BEFORE_THREAD {
            self.thread = CountingThread::start(&mut self.tally, &self.layout);
        }
        match &self.thread {
            Some(thread) => thread.send(&mut self.batch, &self.layout),
            None => {
                self.batch.count(&mut self.tally, &self.layout);
                Ok(())
            }
        }
    }

    /// Ends the thread, if there is one, and counts what is left.
    fn count_all(&mut self) -> Result<()> {
        if let Some(CountingThread { batches, handle, .. }) = self.thread.take() {
            drop(batches);
            self.tally =
                handle.join().ok().flatten().ok_or_else(|| Error::read(thread_failure()))?;
        }
        self.batch_count = 0;
        self.batch.count(&mut self.tally, &self.layout);
        Ok(())
    }
}

#[derive(Default)]
struct Batch {
    text: Vec<u8>,
    /// Where each record is in the text, and what is known of it.
    records: Vec<(Range<usize>, RecordInfo, Facts)>,
    /// It is empty until the batch has been hashed.
    signatures: SignatureList,
    /// Whether those have the text of their words.
    keeps_text: bool,
}

impl Batch {
    #[inline]
    fn push(&mut self, SelectedRecord { bytes, info, facts }: SelectedRecord<'_>) {
        let start = self.text.len();
        self.text.extend_from_slice(bytes);
        self.records.push((start..self.text.len(), info.clone(), facts));
    }

    fn hash_records(&mut self, layout: &Layout) {
        let mut hasher = KindHasher::new(layout, self.keeps_text);
        for (range, info, _) in &self.records[self.signatures.len()..] {
            self.signatures.push(hasher.signature_of(&self.text[range.clone()], info));
        }
    }

    /// Counts its records in `tally`, and empties it.
    fn count(&mut self, tally: &mut Tally, layout: &Layout) {
        self.hash_records(layout);
        for ((range, info, facts), signature) in self.records.drain(..).zip(self.signatures.iter())
        {
            let record = SelectedRecord { bytes: &self.text[range], info: &info, facts };
            tally.add(signature, record, layout);
        }
        self.text.clear();
        self.signatures.clear();
    }
}

struct CountingThread {
    batches: SyncSender<Batch>,
    /// The batches that it is done with, whose memory is used again.
    emptied: Receiver<Batch>,
    handle: JoinHandle<Option<Tally>>,
}

impl CountingThread {
    /// Hands `tally` to a new thread, unless none can be had.
    fn start(tally: &mut Tally, layout: &Arc<Layout>) -> Option<Self> {
        if other_cores() == 0 {
            return None;
        }
        let (batches, incoming) = mpsc::sync_channel::<Batch>(BATCHES_AHEAD);
        let ((give_back, emptied), (hand_over, handed_over)) = (mpsc::channel(), mpsc::channel());
        let layout = Arc::clone(layout);
        let work = move || {
            let mut tally: Tally = handed_over.recv().ok()?;
            for mut batch in incoming {
                batch.count(&mut tally, &layout);
                let _ = give_back.send(batch);
            }
            Some(tally)
        };
        let handle = thread::Builder::new().spawn(work).ok()?;
        let _ = hand_over.send(std::mem::take(tally));
        Some(Self { batches, emptied, handle })
    }

    /// Sends `batch`, and leaves an empty one in its place.
    fn send(&self, batch: &mut Batch, layout: &Layout) -> Result<()> {
        let fresh = Batch { keeps_text: batch.keeps_text, ..Batch::default() };
        let full = std::mem::replace(batch, self.emptied.try_recv().unwrap_or(fresh));
        match self.batches.try_send(full) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(mut full)) => {
                full.hash_records(layout);
                self.batches.send(full).map_err(|_| Error::read(thread_failure()))
            }
            Err(TrySendError::Disconnected(_)) => Err(Error::read(thread_failure())),
        }
    }
}
