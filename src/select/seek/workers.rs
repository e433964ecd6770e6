//! The threads of a long scan, which prepare blocks ahead and deliver them in order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Scope};

use crate::error::{Error, Result};

const WORKERS: usize = 2;
const BLOCKS_PER_WORKER: usize = 2;

/// Prepares a block, on any thread, in a state that is reused from block to block.
pub(super) type Work<'a, T> = dyn Fn(Range<u64>, &mut T) -> Result<()> + Sync + 'a;
type Prepared<T> = Result<(Range<u64>, T)>;

/// Threads that take blocks in turn. With none, the work is done when its result is collected.
pub(super) struct WorkerPool<'a, T> {
    work: &'a Work<'a, T>,
    workers: Vec<Worker<T>>,
    next_worker: usize,
    /// In order, each with the worker that has it.
    assigned: VecDeque<(Range<u64>, Option<usize>)>,
    spare: Vec<T>,
}

struct Worker<T> {
    blocks: SyncSender<(Range<u64>, T)>,
    results: Receiver<Prepared<T>>,
}

impl<'a, T: Default> WorkerPool<'a, T> {
    pub(super) fn spawn<'scope>(scope: &'scope Scope<'scope, 'a>, work: &'a Work<'a, T>) -> Self
    where
        T: Send + 'scope,
    {
        let has_cores = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        let spawn_one = |_| {
            let (blocks, inbox) = sync_channel::<(Range<u64>, T)>(BLOCKS_PER_WORKER);
            let (outbox, results) = sync_channel(BLOCKS_PER_WORKER);
            let worker = move || {
                inbox.iter().try_for_each(|(block, mut state)| {
                    outbox.send(work(block.clone(), &mut state).map(|()| (block, state))).ok()
                })
            };
            thread::Builder::new().spawn_scoped(scope, worker).ok()?;
            Some(Worker { blocks, results })
        };
        let workers = (0..if has_cores { WORKERS } else { 0 }).map_while(spawn_one).collect();
        Self { work, workers, next_worker: 0, assigned: VecDeque::new(), spare: Vec::new() }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.assigned.is_empty()
    }

    pub(super) fn has_room(&self) -> bool {
        let all_shared = self.assigned.iter().all(|(_, worker)| worker.is_some());
        all_shared && self.assigned.len() < (self.workers.len() * BLOCKS_PER_WORKER).max(1)
    }

    pub(super) fn reuse(&mut self, state: T) {
        self.spare.push(state);
    }

    /// Queues a block. One that is `alone` is too large to have others in memory beside it, so it is
    /// prepared on this thread when its turn comes.
    pub(super) fn assign(&mut self, block: Range<u64>, alone: bool) {
        let worker = (!alone && !self.workers.is_empty()).then_some(self.next_worker);
        if let Some(worker) = worker {
            self.next_worker = (worker + 1) % self.workers.len();
            // A worker that has gone is noticed when its result is collected.
            let state = self.spare.pop().unwrap_or_default();
            let _ = self.workers[worker].blocks.send((block.clone(), state));
        }
        self.assigned.push_back((block, worker));
    }

    pub(super) fn collect(&mut self) -> Prepared<T> {
        let lost = || Error::read(std::io::Error::other("a scanning thread failed"));
        match self.assigned.pop_front().ok_or_else(lost)? {
            (_, Some(worker)) => self.workers[worker].results.recv().map_err(|_| lost())?,
            (block, None) => {
                let mut state = self.spare.pop().unwrap_or_default();
                (self.work)(block.clone(), &mut state).map(|()| (block, state))
            }
        }
    }
}
