//! Threads that prepare the blocks of a file ahead, and deliver them in order.
//!
//! Blocks wait in one queue, and whichever thread is free takes the next. That includes the calling
//! thread, whenever the block that it wants is not ready. So there are never more threads than
//! cores, and a core that is busy with something else holds nothing up for long.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use crate::error::{Error, Result};

const MOST_WORKERS: usize = 2;

/// How many cores there are besides the one that the calling thread needs.
pub(crate) fn other_cores() -> usize {
    thread::available_parallelism().map_or(0, |cores| cores.get() - 1)
}

/// The error for a thread that has ended without a result.
pub(crate) fn thread_failure() -> std::io::Error {
    std::io::Error::other("a worker thread failed")
}

/// Prepares a block `B`, on any thread, in a state `T` that is reused from block to block.
pub(crate) type Work<'a, B, T> = dyn Fn(B, &mut T) -> Result<()> + Sync + 'a;
type Prepared<B, T> = Result<(B, T)>;

pub(crate) struct WorkerPool<'a, B, T> {
    work: &'a Work<'a, B, T>,
    queue: Arc<Queue<B, T>>,
    /// How many blocks may be assigned and not yet collected.
    capacity: usize,
    /// Where the result of each assigned block will arrive, in order.
    assigned: VecDeque<Receiver<Prepared<B, T>>>,
    spare: Vec<T>,
}

impl<'a, B: Clone, T: Default> WorkerPool<'a, B, T> {
    pub(crate) fn spawn<'scope>(
        scope: &'scope Scope<'scope, 'a>,
        work: &'a Work<'a, B, T>,
        capacity: usize,
    ) -> Self
    where
        B: Send + 'scope,
        T: Send + 'scope,
    {
        let queue =
            Arc::new(Queue { tasks: Mutex::new(Some(VecDeque::new())), changed: Condvar::new() });
        let mut has_workers = false;
        for _ in 0..other_cores().min(MOST_WORKERS) {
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
            capacity: if has_workers { capacity } else { 1 },
            assigned: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.assigned.is_empty()
    }

    pub(crate) fn assigned_count(&self) -> usize {
        self.assigned.len()
    }

    pub(crate) fn has_room(&self) -> bool {
        self.assigned.len() < self.capacity
    }

    pub(crate) fn reuse(&mut self, state: T) {
        self.spare.push(state);
    }

    pub(crate) fn assign(&mut self, block: B) {
        let (reply, result) = sync_channel(1);
        let task = Assignment { block, state: self.spare.pop().unwrap_or_default(), reply };
        self.queue.push(task);
        self.assigned.push_back(result);
    }

    /// The oldest assigned block. While that is not ready, this thread prepares one that is waiting.
    pub(crate) fn collect(&mut self) -> Prepared<B, T> {
        let lost = || Error::read(thread_failure());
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

impl<B, T> Drop for WorkerPool<'_, B, T> {
    fn drop(&mut self) {
        self.queue.close();
    }
}

struct Assignment<B, T> {
    block: B,
    state: T,
    reply: SyncSender<Prepared<B, T>>,
}

impl<B: Clone, T> Assignment<B, T> {
    fn run(mut self, work: &Work<'_, B, T>) {
        let outcome = work(self.block.clone(), &mut self.state);
        // Nobody listens if the pool has been dropped meanwhile.
        let _ = self.reply.send(outcome.map(|()| (self.block, self.state)));
    }
}

struct Queue<B, T> {
    /// `None` once the pool has been dropped.
    tasks: Mutex<Option<VecDeque<Assignment<B, T>>>>,
    changed: Condvar,
}

impl<B, T> Queue<B, T> {
    fn lock(&self) -> MutexGuard<'_, Option<VecDeque<Assignment<B, T>>>> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, task: Assignment<B, T>) {
        if let Some(tasks) = self.lock().as_mut() {
            tasks.push_back(task);
        }
        self.changed.notify_one();
    }

    fn take(&self) -> Option<Assignment<B, T>> {
        self.lock().as_mut()?.pop_front()
    }

    /// Returns `None` once the queue is closed.
    fn wait_for_task(&self) -> Option<Assignment<B, T>> {
        let woken =
            self.changed.wait_while(self.lock(), |it| it.as_ref().is_some_and(VecDeque::is_empty));
        woken.unwrap_or_else(PoisonError::into_inner).as_mut()?.pop_front()
    }

    fn close(&self) {
        *self.lock() = None;
        self.changed.notify_all();
    }
}

#[test]
fn blocks_are_delivered_in_order_and_a_failure_in_its_turn() {
    let work = |block: u64, square: &mut u64| {
        *square = block * block;
        if block == 500 { Err(Error::read(std::io::Error::other("bad block"))) } else { Ok(()) }
    };
    thread::scope(|scope| {
        let (mut pool, mut blocks) = (WorkerPool::spawn(scope, &work, 4), 0..);
        for expected in 0..=500 {
            while pool.has_room() {
                pool.assign(blocks.next().unwrap());
            }
            let delivered = (expected < 500).then_some((expected, expected * expected));
            assert_eq!(pool.collect().ok(), delivered);
        }
    });
}
