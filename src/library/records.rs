//! The selected records as an iterator.
//!
//! The engines push their output, and an iterator pulls. So the reading runs on a thread of its own,
//! which keeps a little ahead of the caller.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use super::inputs::{Inputs, Stopper};
use super::query::Query;
use crate::error::{Error, Result};
use crate::output::{Event, Record, Warning};

/// The reading thread gets at most this many records ahead.
const RECORDS_AHEAD: usize = 256;

enum Message {
    Record(Record<'static>),
    Warning(Warning),
    Error(Error),
    /// The cursor is saved once this has been answered.
    Checkpoint(SyncSender<()>),
}

/// The records that a query selects, from [`Query::records`].
///
/// An error about one input is an item like any other, and the other inputs go on.
#[derive(Debug)]
pub struct Records {
    /// `None` once it is being dropped.
    messages: Option<Receiver<Message>>,
    warnings: Vec<Warning>,
    /// Ends a follower that the caller has given no stopper.
    stopper: Option<Stopper>,
    /// Set if the thread holds a cursor's lock, and can be made to end.
    thread_to_await: Option<JoinHandle<()>>,
}

impl Query {
    /// The selected records of `inputs`, in order. They have their times and levels only if the query
    /// [asks](crate::QueryBuilder::record_times) for [those](crate::QueryBuilder::record_levels).
    ///
    /// A [cursor](Inputs::cursor) moves past a record only once the item after it has been asked for.
    /// So a loop that ends early, or crashes, may get records again, and never misses one.
    ///
    /// ```
    /// use rtail::{Inputs, Level, Query};
    ///
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("app.log");
    /// std::fs::write(&path, "INFO up\nERROR no disk\n  at sync\n")?;
    /// let query = Query::builder().level(Level::Error..).build()?;
    /// for record in query.records(Inputs::new().file(&path))? {
    ///     assert_eq!(record?.text(), b"ERROR no disk\n  at sync");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Query`](crate::ErrorKind::Query) for a bad pattern, for options that contradict each
    /// other, and for a [summary](crate::QueryBuilder::summary), which only [`read`](Self::read) hands over.
    pub fn records(&self, inputs: &Inputs) -> Result<Records> {
        let (mut query, mut inputs) = (self.clone(), inputs.clone());
        if query.builder.print.summary {
            return Err(Error::query("a summary has kinds and no records; use Query::read"));
        }
        query.builder.record_times.get_or_insert(false);
        query.builder.record_levels.get_or_insert(false);
        query.plan(&query.question_for(&inputs)?)?;

        let has_foreign_stopper = inputs.stopper.is_some();
        let mut stopper = None;
        if inputs.follows && !has_foreign_stopper {
            inputs.stopper(stopper.insert(Stopper::new().map_err(Error::read)?));
        }
        let is_awaited = inputs.cursor.is_some() && !has_foreign_stopper;
        let (sender, messages) = mpsc::sync_channel(RECORDS_AHEAD);
        let thread = thread::Builder::new().spawn(move || send_events(&query, &inputs, &sender));
        let thread = thread.map_err(Error::read)?;
        Ok(Records {
            messages: Some(messages),
            warnings: Vec::new(),
            stopper,
            thread_to_await: is_awaited.then_some(thread),
        })
    }
}

fn send_events(query: &Query, inputs: &Inputs, sender: &SyncSender<Message>) {
    let outcome = query.read(inputs, |event| {
        let is_wanted = match event {
            Event::Record(record) => sender.send(Message::Record(record.into_owned())).is_ok(),
            Event::Warning(warning) => sender.send(Message::Warning(warning)).is_ok(),
            Event::Error(error) => sender.send(Message::Error(error)).is_ok(),
            Event::Checkpoint(checkpoint) => {
                let (reply, answer) = mpsc::sync_channel(1);
                let has_caught_up =
                    sender.send(Message::Checkpoint(reply)).is_ok() && answer.recv().is_ok();
                if has_caught_up {
                    checkpoint.commit()?;
                }
                has_caught_up
            }
            Event::Kind(_) => true,
        };
        Ok(if is_wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    if let Err(error) = outcome {
        let _ = sender.send(Message::Error(error));
    }
}

impl Records {
    /// Takes the warnings that have come so far. One of the kind [`Gap`](crate::WarningKind::Gap) means
    /// that records may have been lost.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }
}

impl Iterator for Records {
    type Item = Result<Record<'static>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.messages.as_ref()?.recv().ok()? {
                Message::Record(record) => return Some(Ok(record)),
                Message::Error(error) => return Some(Err(error)),
                Message::Warning(warning) => self.warnings.push(warning),
                Message::Checkpoint(reply) => _ = reply.send(()),
            }
        }
    }
}

impl Drop for Records {
    fn drop(&mut self) {
        self.messages = None;
        if let Some(stopper) = &self.stopper {
            stopper.stop();
        }
        if let Some(thread) = self.thread_to_await.take() {
            let _ = thread.join();
        }
    }
}
