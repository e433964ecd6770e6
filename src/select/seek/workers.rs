//! The threads of a long scan, which prepare blocks ahead and deliver them in order.
//!
//! Blocks wait in one queue, and whichever thread is free takes the next. That includes the scanning
//! thread, whenever the block that it wants is not ready. So there are never more threads than
//! cores, and a core that is busy with something else holds nothing up for long.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use crate::error::{Error, Result};

const MOST_WORKERS: usize = 2;
/// How many blocks may be assigned and not yet collected, if there is a worker.
const MOST_ASSIGNED: usize = 4;

/// Prepares a block, on any thread, in a state that is reused from block to block.
pub(super) type Work<'a, T> = dyn Fn(Range<u64>, &mut T) -> Result<()> + Sync + 'a;
type Prepared<T> = Result<(Range<u64>, T)>;

pub(super) struct WorkerPool<'a, T> {
    work: &'a Work<'a, T>,
    queue: Arc<Queue<T>>,
    has_workers: bool,
    /// Where the result of each assigned block will arrive, in order.
    assigned: VecDeque<Receiver<Prepared<T>>>,
    /// The block that was assigned last must be the only one in memory.
    is_exclusive: bool,
    spare: Vec<T>,
}

impl<'a, T: Default> WorkerPool<'a, T> {
    pub(super) fn spawn<'scope>(scope: &'scope Scope<'scope, 'a>, work: &'a Work<'a, T>) -> Self
    where
        T: Send + 'scope,
    {
        let queue =
            Arc::new(Queue { tasks: Mutex::new(Some(VecDeque::new())), news: Condvar::new() });
        let other_cores = thread::available_parallelism().map_or(0, |cores| cores.get() - 1);
        let mut has_workers = false;
        for _ in 0..other_cores.min(MOST_WORKERS) {
            let queue = Arc::clone(&queue);
            let worker = move || {
                while let Some(task) = queue.wait_for_task() {
                    task.run(work);
                }
            };
            has_workers |= thread::Builder::new().spawn_scoped(scope, worker).is_ok();
        }
        Self {
            work,
            queue,
            has_workers,
            assigned: VecDeque::new(),
            is_exclusive: false,
            spare: Vec::new(),
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.assigned.is_empty()
    }

    pub(super) fn has_room(&self) -> bool {
        self.is_idle()
            || self.has_workers && !self.is_exclusive && self.assigned.len() < MOST_ASSIGNED
    }

    pub(super) fn reuse(&mut self, state: T) {
        self.spare.push(state);
    }

    /// Queues a block. After one that `is_exclusive`, there is no room until it has been collected.
    pub(super) fn assign(&mut self, block: Range<u64>, is_exclusive: bool) {
        let (reply, result) = sync_channel(1);
        let task = Task { block, state: self.spare.pop().unwrap_or_default(), reply };
        self.queue.push(task);
        self.assigned.push_back(result);
        self.is_exclusive = is_exclusive;
    }

    /// The oldest assigned block. While that is not ready, this thread prepares one that is waiting.
    pub(super) fn collect(&mut self) -> Prepared<T> {
        let lost = || Error::read(std::io::Error::other("a scanning thread failed"));
        let result = self.assigned.pop_front().ok_or_else(lost)?;
        loop {
            if let Ok(prepared) = result.try_recv() {
                return prepared;
            }
            match self.queue.take() {
                Some(task) => task.run(self.work),
                None => return result.recv().map_err(|_| lost())?,
            }
        }
    }
}

impl<T> Drop for WorkerPool<'_, T> {
    fn drop(&mut self) {
        self.queue.close();
    }
}

struct Task<T> {
    block: Range<u64>,
    state: T,
    reply: SyncSender<Prepared<T>>,
}

impl<T> Task<T> {
    fn run(mut self, work: &Work<'_, T>) {
        let outcome = work(self.block.clone(), &mut self.state);
        // Nobody listens if the scan has ended meanwhile.
        let _ = self.reply.send(outcome.map(|()| (self.block, self.state)));
    }
}

struct Queue<T> {
    /// `None` once the scan has ended.
    tasks: Mutex<Option<VecDeque<Task<T>>>>,
    news: Condvar,
}

impl<T> Queue<T> {
    fn lock(&self) -> MutexGuard<'_, Option<VecDeque<Task<T>>>> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, task: Task<T>) {
        if let Some(tasks) = self.lock().as_mut() {
            tasks.push_back(task);
        }
        self.news.notify_one();
    }

    fn take(&self) -> Option<Task<T>> {
        self.lock().as_mut()?.pop_front()
    }

    /// Returns `None` once the queue is closed.
    fn wait_for_task(&self) -> Option<Task<T>> {
        let woken =
            self.news.wait_while(self.lock(), |it| it.as_ref().is_some_and(VecDeque::is_empty));
        woken.unwrap_or_else(PoisonError::into_inner).as_mut()?.pop_front()
    }

    fn close(&self) {
        *self.lock() = None;
        self.news.notify_all();
    }
}
