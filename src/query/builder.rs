//! Collecting the options of a query, in any order.

use std::ffi::OsStr;
use std::ops::RangeBounds;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::{KindId, Moment, Period, Print, Start, Syntax, Unit};
use crate::level::Level;

/// Builds a [`Query`](crate::Query). Each method is the command-line flag that its documentation names.
///
/// The order of calls does not matter, except that the later of two that set the same thing wins.
#[derive(Clone, Debug, Default)]
pub struct QueryBuilder {
    pub(crate) amount: Option<(Unit, Start)>,
    /// Input is not decoded unless that is asked for, as under the name `tail`.
    pub(crate) raw_by_default: bool,
    /// The input will not end, which changes what the take flags mean.
    pub(crate) following: bool,
    pub(crate) has_cursor: bool,
    pub(crate) explains: bool,
    pub(crate) merges: bool,
    pub(crate) has_directories: bool,
    pub(crate) rotated: bool,
    pub(crate) rotated_pattern: Option<Arc<OsStr>>,
    pub(super) head: Option<u64>,
    pub(super) decode: Option<bool>,
    pub(super) encoding: Option<String>,
    pub(super) strip_ansi: bool,
    pub(super) unwrap: bool,
    /// The input is to be cut in place, so its bytes must be taken as they are.
    pub(crate) trims: bool,
    pub(super) zero_terminated: bool,
    pub(super) separator: Option<Vec<u8>>,
    pub(super) separator_regex: Option<Vec<u8>>,
    pub(super) paragraph: bool,
    pub(super) record_start: Option<Vec<u8>>,
    pub(super) multiline: bool,
    pub(super) keep_head: u64,
    pub(super) skip_head: Option<u64>,
    pub(super) skip_tail: Option<u64>,
    pub(crate) period: Period,
    pub(super) from: Option<Vec<u8>>,
    pub(super) from_last: Option<Vec<u8>>,
    pub(super) to: Option<Vec<u8>>,
    /// The levels that are kept, in order.
    pub(super) levels: Option<Vec<Level>>,
    pub(super) grep: Vec<Vec<u8>>,
    pub(super) exclude: Vec<Vec<u8>>,
    pub(super) kinds: Vec<KindId>,
    /// `--new`, `--baseline` and `--known`, and whether a library's caller has a baseline.
    pub(crate) only_new: bool,
    pub(crate) past: Option<Duration>,
    pub(crate) known: Vec<PathBuf>,
    pub(crate) is_given_baseline: bool,
    pub(super) invert: bool,
    pub(super) syntax: Syntax,
    pub(super) after: Option<u64>,
    pub(super) before: Option<u64>,
    pub(super) around: Option<u64>,
    pub(super) no_group_separator: bool,
    pub(crate) print: Print,
    /// Whether each record is given its time, and its level, if the caller has said so.
    pub(crate) record_times: Option<bool>,
    pub(crate) record_levels: Option<bool>,
    /// The output is for a person, and no script can depend on how it looks.
    pub(crate) is_on_terminal: bool,
}

/// Defines chainable setters, each from its signature and the assignment it makes.
macro_rules! setters {
    ($this:ident; $($(#[$doc:meta])* $name:ident($($value:ident: $type:ty)?) => $set:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(&mut self $(, $value: $type)?) -> &mut Self {
            let $this = self;
            $set;
            $this
        }
    )*};
}

impl QueryBuilder {
    setters! { this;
        /// `-R`: [`Query::run_path`](crate::Query::run_path) reads the file's rotated predecessors and then the file, as one
        /// input. A reader or a slice has no predecessors.
        ///
        /// ```
        /// # let dir = tempfile::tempdir()?;
        /// # let path = dir.path().join("app.log");
        /// std::fs::write(dir.path().join("app.log.1"), "one\ntwo\n")?;
        /// std::fs::write(&path, "three\n")?;
        /// let mut output = Vec::new();
        /// rtail::Query::builder().rotated(true).last(2).build()?.run_path(&path, &mut output)?;
        /// assert_eq!(output, b"two\nthree\n");
        /// # Ok::<(), Box<dyn std::error::Error>>(())
        /// ```
        rotated(yes: bool) => this.rotated = yes;

        /// `-n N`: the last `n` records.
        last(n: u64) => this.amount = Some((Unit::Record, last(n)));
        /// `-n +K`: from the `k`-th record on, counting from 1.
        starting_at(k: u64) => this.amount = Some((Unit::Record, starting_at(k)));
        /// `-c N`: the last `n` bytes.
        last_bytes(n: u64) => this.amount = Some((Unit::Byte, last(n)));
        /// `-c +K`: from the `k`-th byte on, counting from 1.
        starting_at_byte(k: u64) => this.amount = Some((Unit::Byte, starting_at(k)));
        /// `--chars N`: the last `n` UTF-8 characters.
        last_chars(n: u64) => this.amount = Some((Unit::Char, last(n)));
        /// `--chars +K`: from the `k`-th UTF-8 character on, counting from 1.
        starting_at_char(k: u64) => this.amount = Some((Unit::Char, starting_at(k)));
        /// `--head N`: the first `n`; together with [`last`](Self::last), both ends.
        head(n: u64) => this.head = Some(n);

        /// `--decode` if true, `--raw` if false. The default is to decode, except for bytes.
        decode(yes: bool) => this.decode = Some(yes);
        /// `--encoding LABEL`: text without a BOM is in the encoding with this WHATWG label.
        encoding(label: &str) => (this.encoding, this.decode) = (Some(label.into()), Some(true));
        /// `--strip-ansi`: remove the escape sequences of terminals, such as colour codes.
        strip_ansi(yes: bool) => (this.strip_ansi, this.decode) = (yes, yes.then_some(true).or(this.decode));

        /// `--unwrap`: take the lines of a Kubernetes or Docker log out of their envelopes.
        unwrap_envelopes(yes: bool) => (this.unwrap, this.decode) = (yes, yes.then_some(true).or(this.decode));
        /// `-z`: lines end at NUL.
        zero_terminated(yes: bool) => this.zero_terminated = yes;
        /// `--separator STR`: lines end at these bytes. Backslashes are not escapes here.
        separator(bytes: impl AsRef<[u8]>) => this.separator = Some(bytes.as_ref().into());
        /// `--separator-regex RE`: lines end at each match.
        separator_regex(re: impl AsRef<[u8]>) => this.separator_regex = Some(re.as_ref().into());
        /// `--paragraph`: a record is a paragraph with its trailing blank lines.
        paragraph(yes: bool) => this.paragraph = yes;
        /// `--record-start RE`: a record starts at each line that matches.
        record_start(re: impl AsRef<[u8]>) => this.record_start = Some(re.as_ref().into());

        /// `--multiline`: a record starts at each line that has a timestamp or a level of its own.
        multiline(yes: bool) => this.multiline = yes;
        /// `--keep-head N`: print the first `n` records first, and do all else without them.
        keep_head(n: u64) => this.keep_head = n;
        /// `--skip-head N`: drop the first `n` records.
        skip_head(n: u64) => this.skip_head = Some(n);
        /// `--skip-tail N`: drop the last `n` records.
        skip_tail(n: u64) => this.skip_tail = Some(n);
        /// `--since T`: keep records stamped at or after `time`.
        since(time: SystemTime) => this.period.since = Some(Moment::At(time));
        /// `--until T`: keep records stamped before `time`.
        until(time: SystemTime) => this.period.until = Some(Moment::At(time));
        /// `--time-format FMT`: the input's timestamps have this strptime format.
        time_format(format: &str) => this.period.format = Some(format.into());
        /// `--unsorted`: check every record's timestamp instead of bisecting.
        unsorted(yes: bool) => this.period.unsorted = yes;
        /// `--from RE`: start at the first record that matches.
        from(re: impl AsRef<[u8]>) => this.from = Some(re.as_ref().into());
        /// `--from-last RE`: start at the last record that matches.
        from_last(re: impl AsRef<[u8]>) => this.from_last = Some(re.as_ref().into());
        /// `--to RE`: end with the first record that matches, but for the one that started the window.
        to(re: impl AsRef<[u8]>) => this.to = Some(re.as_ref().into());

        /// `--level A..B`: keep records at these levels. `Level::Warn..` is `--level warn`.
        ///
        /// ```
        /// let log = b"INFO 0 errors\nERROR disk\n  at sync\nINFO done\n";
        /// let mut output = Vec::new();
        /// rtail::Query::builder().level(rtail::Level::Warn..).build()?.run_slice(log, &mut output)?;
        /// assert_eq!(output, b"ERROR disk\n  at sync\n");
        /// # Ok::<(), rtail::Error>(())
        /// ```
        level(levels: impl RangeBounds<Level>) =>
            this.levels = Some(Level::ALL.into_iter().filter(|it| levels.contains(it)).collect());
        /// `--grep RE`: keep records that match this pattern or any other given so.
        grep(re: impl AsRef<[u8]>) => this.grep.push(re.as_ref().into());
        /// `--exclude RE`: drop records that match this pattern or any other given so.
        exclude(re: impl AsRef<[u8]>) => this.exclude.push(re.as_ref().into());
        /// `--kind ID`: keep records of the [`Kind`](crate::Kind) with this id, or any other given so.
        kind(id: KindId) => this.kinds.push(id);
        /// `--invert-match`: keep the records that [`grep`](Self::grep) would drop.
        invert_match(yes: bool) => this.invert = yes;
        /// `-i`: patterns ignore case.
        ignore_case(yes: bool) => this.syntax.ignore_case = yes;
        /// `-w`: patterns match whole words only.
        word_regexp(yes: bool) => this.syntax.whole_word = yes;
        /// `--fixed-strings`: patterns are plain text.
        fixed_strings(yes: bool) => this.syntax.fixed = yes;

        /// `-A N`: also print `n` records after each selected one.
        after_context(n: u64) => this.after = Some(n);
        /// `-B N`: also print `n` records before each selected one.
        before_context(n: u64) => this.before = Some(n);
        /// `-C N`: the default for both of the above.
        context(n: u64) => this.around = Some(n);
        /// `--no-group-separator`: no `--` between groups of context.
        no_group_separator(yes: bool) => this.no_group_separator = yes;
        /// `-r`: print the last record first.
        reverse(yes: bool) => this.print.reverse = yes;
        /// `-N`: put its number in the input before each line.
        line_number(yes: bool) => this.print.line_numbers = yes;
        /// `--count`: print how many records are selected instead of the records.
        count(yes: bool) => this.print.count = yes;
        /// `--json`: print each record as a line of JSON, with its file, time and level.
        json(yes: bool) => this.print.json = yes;
        /// Whether each [`Record`](crate::Record) is given its time, which can take longer than selecting
        /// it. The default is yes for [`Query::read`](crate::Query::read) and JSON, and no for
        /// [`Query::records`](crate::Query::records).
        record_times(yes: bool) => this.record_times = Some(yes);
        /// The same for its level.
        record_levels(yes: bool) => this.record_levels = Some(yes);
        /// `--summary`: print each kind of selected record once, with its count and times.
        /// [`Query::read`](crate::Query::read) then hands over [`Kind`](crate::Kind)s in place of records.
        ///
        /// ```
        /// let log = b"ERROR charge 17 failed\nERROR no disk\nERROR charge 4417 failed\n";
        /// let mut output = Vec::new();
        /// rtail::Query::builder().summary(true).build()?.run_slice(log, &mut output)?;
        /// assert!(output.starts_with(b"    2  -\n       ERROR charge 4417 failed\n    1"));
        /// # Ok::<(), rtail::Error>(())
        /// ```
        summary(yes: bool) => this.print.summary = yes;
        /// `--summary=count`: put a summary's commonest kind last, and not its newest.
        summary_by_count(yes: bool) => this.print.sorts_by_count = yes;
        /// `-v` of a summary: show each kind's id, when it came, and what [varies](crate::Kind::varies) in it.
        summary_details(yes: bool) => this.print.has_details = yes;
        /// `--color=always`: mark matches and numbers with ANSI colours, and levels too if records are
        /// grouped or chosen by them.
        color(yes: bool) => this.print.color = yes;
    }
}

fn last(n: u64) -> Start {
    Start::new(false, n)
}

fn starting_at(k: u64) -> Start {
    Start::new(true, k)
}
