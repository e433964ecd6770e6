//! Finding the kinds of many records on two cores, for a summary or a baseline to count.
//!
//! Records are collected in batches. After the first few, a second thread hashes and counts them, and
//! this one hashes a batch itself whenever that thread is behind. Batches are counted in order, so the
//! result is the same with or without the thread.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};

use super::hasher::KindHasher;
use super::signature::{Signature, SignatureList};
use crate::error::{Error, Result};
use crate::record::{Layout, RecordInfo};
use crate::workers::{other_cores, thread_failure};

/// A batch is passed on when it has this much text, which stays in the cache.
const BATCH_LEN: usize = 64 << 10;
/// A longer record is counted where it is, and not copied.
const LONGEST_COPIED_RECORD: usize = 2 << 20;
const BATCHES_BEFORE_THREAD: u64 = 4;
const BATCHES_AHEAD: usize = 4;

/// One record, with the `facts` about it that are not in its text.
#[derive(Clone, Copy)]
pub(crate) struct CountedRecord<'a, F> {
    /// Its lines as they are in a run, with any tags.
    pub(crate) bytes: &'a [u8],
    pub(crate) info: &'a RecordInfo,
    pub(crate) facts: F,
}

/// Something that keeps counts by kind.
pub(crate) trait Counts: Default + Send + 'static {
    type Facts: Copy + Send;
    /// What counting a record tells a caller who [waits for that](KindCounter::add_at_once).
    type Outcome;

    fn count(
        &mut self,
        signature: Signature<'_>,
        record: CountedRecord<'_, Self::Facts>,
        layout: &Layout,
    ) -> Self::Outcome;
}

pub(crate) struct KindCounter<C: Counts> {
    layout: Arc<Layout>,
    batch: Batch<C>,
    batch_count: u64,
    /// While the second thread runs, it owns the counts and these are empty.
    counts: C,
    thread: Option<CountingThread<C>>,
}

impl<C: Counts> KindCounter<C> {
    /// If it `keeps_text`, the signatures that `counts` is given can show their words.
    pub(crate) fn new(counts: C, layout: &Layout, keeps_text: bool) -> Self {
        let (layout, batch) = (Arc::new(layout.clone()), Batch::new(keeps_text));
        Self { layout, batch, batch_count: 0, counts, thread: None }
    }

    /// Counts `record`, at the latest when the [`counts`](Self::counts) are asked for.
    #[inline]
    pub(crate) fn add(&mut self, record: CountedRecord<'_, C::Facts>) -> Result<()> {
        if record.bytes.len() > LONGEST_COPIED_RECORD {
            self.add_at_once(record)?;
            return Ok(());
        }
        self.batch.push(record);
        if self.batch.text.len() >= BATCH_LEN { self.pass_on_batch() } else { Ok(()) }
    }

    /// Counts `record` now, after all that came before it.
    pub(crate) fn add_at_once(
        &mut self,
        record: CountedRecord<'_, C::Facts>,
    ) -> Result<C::Outcome> {
        self.counts()?;
        let mut hasher = KindHasher::new(&self.layout, self.batch.keeps_text);
        let signature = hasher.signature_of(record.bytes, record.info);
        Ok(self.counts.count(signature, record, &self.layout))
    }

    /// The counts of all records so far. It ends the thread, if there is one.
    pub(crate) fn counts(&mut self) -> Result<&mut C> {
        if let Some(CountingThread { batches, handle, .. }) = self.thread.take() {
            drop(batches);
            self.counts =
                handle.join().ok().flatten().ok_or_else(|| Error::read(thread_failure()))?;
        }
        self.batch_count = 0;
        if !self.batch.records.is_empty() {
            self.batch.count(&mut self.counts, &self.layout);
        }
        Ok(&mut self.counts)
    }

    fn pass_on_batch(&mut self) -> Result<()> {
        self.batch_count += 1;
        if self.batch_count == BATCHES_BEFORE_THREAD {
            self.thread = CountingThread::start(&mut self.counts, &self.layout);
        }
        match &self.thread {
            Some(thread) => thread.send(&mut self.batch, &self.layout),
            None => {
                self.batch.count(&mut self.counts, &self.layout);
                Ok(())
            }
        }
    }
}

struct Batch<C: Counts> {
    text: Vec<u8>,
    /// Where each record is in the text, and what is known of it.
    records: Vec<(Range<usize>, RecordInfo, C::Facts)>,
    /// It is empty until the batch has been hashed.
    signatures: SignatureList,
    /// Whether those have the text of their words.
    keeps_text: bool,
}

impl<C: Counts> Batch<C> {
    fn new(keeps_text: bool) -> Self {
        let signatures = SignatureList::default();
        Self { text: Vec::new(), records: Vec::new(), signatures, keeps_text }
    }

    #[inline]
    fn push(&mut self, record: CountedRecord<'_, C::Facts>) {
        let start = self.text.len();
        self.text.extend_from_slice(record.bytes);
        self.records.push((start..self.text.len(), record.info.clone(), record.facts));
    }

    fn hash_records(&mut self, layout: &Layout) {
        let mut hasher = KindHasher::new(layout, self.keeps_text);
        for (range, info, _) in &self.records[self.signatures.len()..] {
            self.signatures.push(hasher.signature_of(&self.text[range.clone()], info));
        }
    }

    /// Adds its records to `counts`, and empties it.
    fn count(&mut self, counts: &mut C, layout: &Layout) {
        self.hash_records(layout);
        for ((range, info, facts), signature) in self.records.drain(..).zip(self.signatures.iter())
        {
            let record = CountedRecord { bytes: &self.text[range], info: &info, facts };
            counts.count(signature, record, layout);
        }
        self.text.clear();
        self.signatures.clear();
    }
}

struct CountingThread<C: Counts> {
    batches: SyncSender<Batch<C>>,
    /// The batches that it is done with, whose memory is used again.
    emptied: Receiver<Batch<C>>,
    handle: JoinHandle<Option<C>>,
}

impl<C: Counts> CountingThread<C> {
    /// Hands `counts` to a new thread, unless none can be had.
    fn start(counts: &mut C, layout: &Arc<Layout>) -> Option<Self> {
        if other_cores() == 0 {
            return None;
        }
        let (batches, incoming) = mpsc::sync_channel::<Batch<C>>(BATCHES_AHEAD);
        let ((give_back, emptied), (hand_over, handed_over)) = (mpsc::channel(), mpsc::channel());
        let layout = Arc::clone(layout);
        let work = move || {
            let mut counts: C = handed_over.recv().ok()?;
            for mut batch in incoming {
                batch.count(&mut counts, &layout);
                let _ = give_back.send(batch);
            }
            Some(counts)
        };
        let handle = thread::Builder::new().spawn(work).ok()?;
        let _ = hand_over.send(std::mem::take(counts));
        Some(Self { batches, emptied, handle })
    }

    /// Sends `batch`, and leaves an empty one in its place.
    fn send(&self, batch: &mut Batch<C>, layout: &Layout) -> Result<()> {
        let empty = self.emptied.try_recv().unwrap_or_else(|_| Batch::new(batch.keeps_text));
        match self.batches.try_send(std::mem::replace(batch, empty)) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(mut full)) => {
                full.hash_records(layout);
                self.batches.send(full).map_err(|_| Error::read(thread_failure()))
            }
            Err(TrySendError::Disconnected(_)) => Err(Error::read(thread_failure())),
        }
    }
}
