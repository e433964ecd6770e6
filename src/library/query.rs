//! A query as the library's caller holds it.

use std::io::{Read, Write};
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use super::writing::{Summary, write, write_log};
use crate::error::Result;
use crate::kind::Baseline;
use crate::query::{QueryBuilder, Question};
use crate::route;
use crate::select::{Patterns, Plan, Tuning};

/// A validated description of what to select from an input and how to print it.
///
/// Only [`QueryBuilder::build`] makes one, so its options never contradict each other. Its patterns
/// are compiled when it first runs, and never again. It can be run any number of times, from several
/// threads at once, and its clones share the compiled patterns.
///
/// ```
/// let query = rtail::Query::builder().grep(r"\d{3}").count(true).build()?;
/// std::thread::scope(|threads| {
///     for log in ["GET 200\n", "GET 404\nstop\n"] {
///         let query = &query;
///         threads.spawn(move || {
///             let mut count = Vec::new();
///             query.run_slice(log.as_bytes(), &mut count).unwrap();
///             assert_eq!(count, b"1\n");
///         });
///     }
/// });
/// # Ok::<(), rtail::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    /// Following, merging and a cursor change its defaults, so it is asked again for those.
    pub(super) builder: QueryBuilder,
    question: Question,
    baseline: Baseline,
    /// Reading records may make it take notice of carriers, and its patterns then differ.
    patterns: Arc<[OnceLock<Patterns>; 2]>,
}

impl QueryBuilder {
    /// Checks the options against each other. Patterns are compiled by [`Query::compile`], or when the query first runs.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Query`](crate::ErrorKind::Query), with a message that says what to change.
    pub fn build(&self) -> Result<Query> {
        let (baseline, patterns) = Default::default();
        Ok(Query { builder: self.clone(), question: self.question()?, baseline, patterns })
    }
}

impl Query {
    /// Starts from rtail's defaults: the last 10 lines of the decoded input.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }

    /// Compiles its patterns now, and not when it first runs.
    ///
    /// ```
    /// let query = rtail::Query::builder().grep("(").build()?;
    /// assert_eq!(query.compile().unwrap_err().kind(), rtail::ErrorKind::Query);
    /// # Ok::<(), rtail::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The one that its first run would give for a bad pattern, time format or zone.
    pub fn compile(&self) -> Result<()> {
        self.plan(&self.question).map(drop)
    }

    /// `--known`: the same query, for only the records whose kind `baseline` does not have. Like any
    /// match flag, that makes it take all records by default.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Query`](crate::ErrorKind::Query) if it counts bytes or characters.
    pub fn without(&self, baseline: &Baseline) -> Result<Self> {
        let mut builder = self.builder.clone();
        builder.is_given_baseline = true;
        Ok(Self { baseline: baseline.clone(), ..builder.build()? })
    }

    /// Writes the selection from a file to `output`, reading from its end where that is shorter.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("app.log");
    /// std::fs::write(&path, "start\nold\nstart\nnew\n")?;
    /// let mut output = Vec::new();
    /// rtail::Query::builder().from_last("start").build()?.run_path(&path, &mut output)?;
    /// assert_eq!(output, b"start\nnew\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// See [`ErrorKind`](crate::ErrorKind). What was selected before an error has been written. If one
    /// file of a [rotated](crate::QueryBuilder::rotated) log cannot be read, the selection from the others is
    /// written, and then the error is returned.
    pub fn run_path(&self, path: impl AsRef<Path>, mut output: impl Write) -> Result<Summary> {
        write_log(&self.plan(&self.question)?, path.as_ref(), &mut output)
    }

    /// Writes the selection from `input` to `output` in one pass, which ends as early as it can.
    ///
    /// ```
    /// let endless = std::io::repeat(b'\n');
    /// let mut output = Vec::new();
    /// rtail::Query::builder().head(2).line_number(true).build()?.run_reader(endless, &mut output)?;
    /// assert_eq!(output, b"1:\n2:\n");
    /// # Ok::<(), rtail::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run_path`](Self::run_path).
    pub fn run_reader(&self, mut input: impl Read, mut output: impl Write) -> Result<Summary> {
        let plan = &self.plan(&self.question)?;
        write(plan, &mut output, |notices, printing| {
            route::print_reader(plan, &mut input, notices, printing)
        })
    }

    /// Writes the selection from `input` to `output`, treating `input` as a file's content.
    ///
    /// ```
    /// let query = rtail::Query::builder().grep("absent").build()?;
    /// assert!(!query.run_slice(b"one\ntwo\n", std::io::sink())?.selected_any);
    /// # Ok::<(), rtail::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run_path`](Self::run_path).
    pub fn run_slice(&self, input: &[u8], mut output: impl Write) -> Result<Summary> {
        let plan = &self.plan(&self.question)?;
        write(plan, &mut output, |notices, printing| {
            route::print_slice(plan, input, notices, printing)
        })
    }

    /// The plan for `question`, which has this query's patterns.
    pub(super) fn plan(&self, question: &Question) -> Result<Plan> {
        let cached = &self.patterns[usize::from(question.gathers())];
        let patterns = match cached.get() {
            Some(patterns) => patterns,
            None => {
                let compiled = Patterns::compile(question)?;
                cached.get_or_init(|| compiled)
            }
        };
        Plan::with_patterns(
            question,
            patterns.clone(),
            self.baseline.clone(),
            Tuning::default(),
            Rc::default(),
        )
    }
}
