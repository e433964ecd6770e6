//! Handing the records of several logs to a caller, by the same job that the command runs.

use std::io;
use std::ops::ControlFlow;

use super::inputs::Inputs;
use super::query::Query;
use crate::error::{Error, Result};
use crate::follow::StopRequest;
use crate::job::Job;
use crate::kind::Baseline;
use crate::log::{self, Globs, Log};
use crate::output::{Console, Event};
use crate::query::{CursorOptions, FollowOptions, Question, Unit};
use crate::select::Plan;

impl Query {
    /// Hands each selected record of `inputs` to `handle`, in order and on this thread, along with
    /// any warnings, errors and checkpoints.
    ///
    /// It returns at the end of the inputs. If they are [followed](Inputs::follow), it blocks until the
    /// query's [`head`](crate::QueryBuilder::head) or [`to`](crate::QueryBuilder::to), the
    /// [timeout](Inputs::idle_timeout) or the [stopper](Inputs::stopper) ends that. `handle` ends it at
    /// once by returning `Break` or an error, and is then not called again, not even with a checkpoint.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use rtail::{Event, Inputs, Level, Query};
    ///
    /// # let dir = tempfile::tempdir()?;
    /// # let (web, db) = (dir.path().join("web.log"), dir.path().join("db.log"));
    /// std::fs::write(&web, "2026-03-01T10:00:02Z ERROR no reply\n  at pay\n")?;
    /// std::fs::write(&db, "2026-03-01T10:00:00Z INFO up\n2026-03-01T10:00:01Z WARN slow\n")?;
    ///
    /// let query = Query::builder().level(Level::Warn..).build()?;
    /// let mut levels = Vec::new();
    /// query.read(Inputs::new().file(&web).file(&db).merge(true), |event| {
    ///     match event {
    ///         Event::Record(record) => levels.extend(record.level()),
    ///         Event::Error(error) => return Err(error),
    ///         other => eprintln!("{other:?}"),
    ///     }
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// assert_eq!(levels, [Level::Warn, Level::Error]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The error of `handle`, or one that concerns all inputs: [`Query`](crate::ErrorKind::Query) for
    /// options that contradict each other, and [`Cursor`](crate::ErrorKind::Cursor) for a state file
    /// that cannot be used. What goes wrong with one input is an [`Event::Error`] instead.
    pub fn read<E: From<Error>>(
        &self,
        inputs: &Inputs,
        mut handle: impl FnMut(Event<'_>) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let mut verdict = Ok(ControlFlow::Continue(()));
        let mut listener = |event: Event<'_>| {
            let goes_on = |verdict: &Result<_, E>| matches!(verdict, Ok(ControlFlow::Continue(())));
            if goes_on(&verdict) {
                verdict = handle(event);
            }
            if goes_on(&verdict) {
                Ok(())
            } else {
                Err(Error::write(io::ErrorKind::Interrupted.into()))
            }
        };
        let outcome = self.run_job(inputs, &mut Console::for_listener(&mut listener));
        log::forget_directories();
        match verdict? {
            ControlFlow::Break(()) => Ok(()),
            ControlFlow::Continue(()) => Ok(outcome?),
        }
    }

    /// Reads `inputs` once, and returns the kinds of their records, for [`without`](Self::without).
    ///
    /// Its match flags and its period apply, and no other part of its window. The queries that use the
    /// baseline should group records as this one does.
    ///
    /// ```
    /// use rtail::{Inputs, Query};
    ///
    /// # let dir = tempfile::tempdir()?;
    /// # let passed = dir.path().join("passed.log");
    /// std::fs::write(&passed, "fetched in 3 s\n")?;
    /// let query = Query::builder().build()?;
    /// let news = query.without(&query.baseline(Inputs::new().file(&passed))?)?;
    /// let mut output = Vec::new();
    /// news.run_slice(b"fetched in 41 s\nno module named cart\n", &mut output)?;
    /// assert_eq!(output, b"no module named cart\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// That of the first input which cannot be read, or [`Query`](crate::ErrorKind::Query) if the inputs
    /// are followed or have a cursor.
    pub fn baseline(&self, inputs: &Inputs) -> Result<Baseline> {
        if inputs.follows || inputs.cursor.is_some() {
            return Err(Error::query("a baseline is read once; leave out follow and cursor"));
        }
        let reading = self.without(&Baseline::default())?;
        let own = reading.question_for(inputs)?;
        let period = Some(own.period.clone().unwrap_or_default());
        let plan = reading.plan(&Question { period, ..own.for_baseline(None) })?;
        let mut failure = None;
        let mut listener = |event: Event<'_>| {
            if let Event::Error(error) = event {
                failure.get_or_insert(error);
            }
            Ok(())
        };
        let console = &mut Console::for_listener(&mut listener);
        let outcome =
            job_for(&plan, inputs, console).and_then(|job| job.fill_baseline(false, console));
        log::forget_directories();
        outcome?;
        failure.map_or(Ok(plan.baseline), Err)
    }

    fn run_job(&self, inputs: &Inputs, console: &mut Console) -> Result<()> {
        let plan = self.plan(&self.question_for(inputs)?)?;
        let job = job_for(&plan, inputs, console)?;
        if !inputs.follows {
            return job.print(false, console).map(drop);
        }
        let options = FollowOptions {
            by_name: true,
            retry: true,
            lingers: true,
            interval: FollowOptions::USUAL_INTERVAL,
            idle_timeout: inputs.idle_timeout,
            ..FollowOptions::default()
        };
        let stop = inputs.stopper.as_ref().map(|stopper| stopper as &dyn StopRequest);
        job.follow(&options, stop, false, console).map(drop)
    }

    pub(super) fn question_for(&self, inputs: &Inputs) -> Result<Question> {
        let mut builder = self.builder.clone();
        if inputs.files.is_empty() && inputs.globs.is_empty() {
            return Err(Error::query("there is nothing to read; add a file or a glob"));
        }
        if !inputs.follows && (inputs.idle_timeout.is_some() || inputs.stopper.is_some()) {
            return Err(Error::query(
                "a timeout and a stopper are for following; add follow(true)",
            ));
        }
        if builder.print.count || builder.amount.is_some_and(|(unit, _)| unit != Unit::Record) {
            return Err(Error::query("a query for bytes, characters or a count has no records"));
        }
        builder.following = inputs.follows;
        builder.merges = inputs.merges;
        builder.has_cursor = inputs.cursor.is_some();
        builder.has_directories =
            builder.takes_directories() && inputs.files.iter().any(|path| path.is_dir());
        builder.json(true).question()
    }
}

fn job_for<'p>(plan: &'p Plan, inputs: &Inputs, console: &mut Console) -> Result<Job<'p>> {
    let mut globs = Globs::default();
    for pattern in &inputs.globs {
        globs.add(pattern)?;
    }
    globs.check(plan.query.has_directories)?;
    let operands = inputs.files.iter().map(|path| Log::at(path)).collect();
    let cursor = inputs.cursor.clone().map(|path| CursorOptions { path, dry_run: false });
    Job::new(plan, operands, &globs, cursor.as_ref(), console)
}
