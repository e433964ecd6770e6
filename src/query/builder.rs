//! Collecting options in any order, and making a [`Question`] of them.
//!
//! The first half of this file has the setters and the defaults. The second has the combinations of
//! options that mean nothing, and what to say about each.

use std::ffi::OsStr;
use std::ops::{RangeBounds, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::{
    BaselineUse, Context, Decode, Ending, Grep, KindId, Moment, Occurrence, Period, Print,
    Question, REACH, RecordRule, Split, Start, Syntax, Take, Unit,
};
use crate::error::{Error, Result};
use crate::level::Level;

/// How far back `--new` looks by default. A weekly job is known then.
const USUAL_PAST: Duration = Duration::from_secs(8 * 24 * 3600);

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

    /// Checks the options against each other, and applies the defaults.
    pub(crate) fn question(&self) -> Result<Question> {
        let unit = self.amount.map_or(Unit::Record, |(unit, _)| unit);
        self.check_exclusions()?;
        self.check_requirements()?;
        self.check_unit(unit)?;
        let (before, after) = (self.before.or(self.around), self.after.or(self.around));
        let context = Context { before: before.unwrap_or(0), after: after.unwrap_or(0) };
        let group_marks = before.or(after).is_some() && !self.no_group_separator;
        let first = self.from.clone().map(|pattern| (Occurrence::First, pattern));
        let last = self.from_last.clone().map(|pattern| (Occurrence::Last, pattern));
        let levels = self.level_range()?;
        let mut grep = Grep {
            levels,
            patterns: self.grep.clone(),
            invert: self.invert,
            excluded: self.exclude.clone(),
            kinds: self.kinds.clone(),
        };
        if grep.patterns.is_empty() {
            (grep.patterns, grep.invert) = (std::mem::take(&mut grep.excluded), true);
        }
        let counted = Print { count: true, ..Print::default() };
        let print = if self.print.count { counted } else { self.printing(unit, group_marks) };
        let (decode, split) = (self.decoding(unit)?, self.split()?);
        let is_multibyte = matches!(decode, Decode::Named(it) if !it.is_single_byte() && it.output_encoding() != encoding_rs::UTF_8);
        let has_own_separator = self.separator.is_some() || self.separator_regex.is_some();
        if self.has_cursor && has_own_separator && (is_multibyte || self.strip_ansi) {
            return Err(Error::query(
                "--cursor cannot find its place by such a separator in text that is rewritten; leave out --strip-ansi or --encoding",
            ));
        }
        let ends_at_nul = matches!(&split, Split::Literal(bytes) if bytes.contains(&0));
        let has_text_lines = decode != Decode::Raw && split == Split::Newline;
        Ok(Question {
            rotated: self.rotated,
            rotated_pattern: self.rotated_pattern.clone(),
            has_directories: self.has_directories,
            merges: self.merges,
            ending: self.ending(),
            keeps_place: self.has_cursor,
            explains: self.explains,
            decode,
            strips_ansi: self.strip_ansi && decode != Decode::Raw,
            unwraps: (self.unwrap || (self.groups_by_header() && !self.trims)) && has_text_lines,
            reads_prefixes: (self.groups_by_header() || self.print.json || self.has_baseline())
                && has_text_lines,
            strips_padding: decode != Decode::Raw
                && unit == Unit::Record
                && !ends_at_nul
                && !self.only_drops_a_start(),
            unit,
            split,
            group: match &self.record_start {
                Some(pattern) => RecordRule::StartingAt(pattern.clone()),
                None if self.paragraph => RecordRule::Paragraph,
                None if self.groups_by_header() => RecordRule::Multiline,
                None => RecordRule::Line,
            },
            reach: REACH,
            time_format: self.period.format.clone(),
            keep_head: self.keep_head,
            skip_head: self.skip_head.unwrap_or(0),
            skip_tail: self.skip_tail.unwrap_or(0),
            period: self
                .reads_times()
                .then(|| Period { format_is_optional: self.merges, ..self.period.clone() }),
            anchor: first.or(last),
            to: self.to.clone(),
            grep: self.has_grep().then_some(grep),
            baseline: self.baseline_use(),
            known: self.known.clone(),
            past: self.only_new.then(|| self.past.unwrap_or(USUAL_PAST)),
            syntax: self.syntax,
            take: self.take(),
            context: if self.print.count { Context::default() } else { context },
            print: Print { times: print.times || self.dates_the_past(), ..print },
        })
    }

    fn printing(&self, unit: Unit, group_marks: bool) -> Print {
        let Print { reverse, line_numbers, json, summary, sorts_by_count, has_details, .. } =
            self.print;
        if json {
            let (describes, times, levels) =
                (true, self.shows_times(), self.record_levels != Some(false));
            return Print {
                reverse,
                line_numbers,
                json,
                summary,
                sorts_by_count,
                has_details,
                describes,
                times,
                levels,
                ..Print::default()
            };
        }
        if summary {
            let shortens_names = self.is_on_terminal;
            return Print {
                describes: true,
                times: true,
                file_names: false,
                shortens_names,
                ..self.print
            };
        }
        let wants_levels = self.is_on_terminal || self.groups_by_header();
        Print {
            group_marks,
            colors_levels: self.print.color && unit == Unit::Record && wants_levels,
            shortens_names: self.is_on_terminal,
            ..self.print
        }
    }

    fn ending(&self) -> Ending {
        if self.following {
            Ending::StayOpen
        } else if self.has_cursor {
            Ending::LeaveHalfLine
        } else {
            Ending::Finish
        }
    }

    pub(super) fn has_grep(&self) -> bool {
        self.seeks_records() || !self.exclude.is_empty()
    }

    /// Returns true if it has a match flag other than `--exclude`.
    fn seeks_records(&self) -> bool {
        !self.grep.is_empty()
            || self.levels.is_some()
            || !self.kinds.is_empty()
            || self.has_baseline()
    }

    fn has_baseline(&self) -> bool {
        self.only_new || !self.known.is_empty() || self.is_given_baseline
    }

    fn baseline_use(&self) -> BaselineUse {
        if !self.has_baseline() {
            return BaselineUse::None;
        }
        // The take flags must count only the new records.
        let sees_surges = self.only_new && self.print.summary && self.take() == Take::ALL;
        if sees_surges { BaselineUse::DropsRows } else { BaselineUse::DropsRecords }
    }

    /// Returns true if a pipe may have records before the window, whose age then has to be known.
    fn dates_the_past(&self) -> bool {
        self.only_new && (self.period.since.is_some() || self.has_anchor())
    }

    /// Returns true if a directory stands for the logs beneath it. Without a question to ask of
    /// them, it is an error, as in GNU tail.
    pub(crate) fn takes_directories(&self) -> bool {
        let asks = self.seeks_records() || self.has_period();
        (asks || self.merges || self.print.summary) && !self.trims
    }

    /// Returns true if it has a pattern that is not inverted, and hints are wanted.
    pub(crate) fn could_be_inverted(&self) -> bool {
        !self.grep.is_empty() && !self.invert && self.decode.unwrap_or(!self.raw_by_default)
    }

    pub(crate) fn groups_by_header(&self) -> bool {
        self.multiline || self.levels.is_some() || !self.kinds.is_empty() || self.print.summary
    }

    fn level_range(&self) -> Result<Option<RangeInclusive<Level>>> {
        let Some(levels) = &self.levels else { return Ok(None) };
        match levels.first().zip(levels.last()) {
            Some((mildest, worst)) => Ok(Some(*mildest..=*worst)),
            None => Err(Error::query(
                "no level is in that range; put the milder one first, as in info..warn",
            )),
        }
    }

    pub(super) fn has_anchor(&self) -> bool {
        self.from.is_some() || self.from_last.is_some()
    }

    pub(super) fn reads_times(&self) -> bool {
        self.has_period() || self.merges || self.shows_times() || self.only_new
    }

    fn shows_times(&self) -> bool {
        self.print.summary || (self.print.json && self.record_times != Some(false))
    }

    pub(super) fn has_period(&self) -> bool {
        self.period.since.is_some() || self.period.until.is_some()
    }

    /// Returns true if some option says where in the input the selection starts.
    pub(crate) fn says_where_to_start(&self) -> bool {
        self.amount.is_some()
            || self.has_cursor
            || self.only_new
            || self.head.is_some()
            || self.skip_head.is_some()
            || self.has_anchor()
            || self.period.since.is_some()
    }

    /// Returns true if nothing is asked but `-n +K` or `--skip-head`, which is how scripts copy out
    /// an archive that follows some text. That must stay whole.
    fn only_drops_a_start(&self) -> bool {
        let reshapes = self.separator.is_some()
            || self.separator_regex.is_some()
            || self.paragraph
            || self.record_start.is_some()
            || self.multiline;
        let selects =
            self.has_anchor() || self.has_period() || self.flag_that_is_no_suffix().is_some();
        matches!(self.take().start, Start::After(_))
            && !(reshapes
                || selects
                || self.keep_head > 0
                || self.following
                || self.encoding.is_some())
    }

    fn take(&self) -> Take {
        let filters =
            self.skip_tail.is_some() || self.has_period() || self.has_grep() || self.to.is_some();
        let reshapes = self.print.reverse || self.print.count || self.print.summary;
        let takes_all = self.says_where_to_start() || (!self.following && (filters || reshapes));
        let default = if takes_all { Start::After(0) } else { last(10) };
        match (self.amount.map_or(default, |(_, start)| start), self.head) {
            (Start::Ends { last: 0, .. }, Some(_)) if !self.following => {
                Take { start: Start::After(0), limit: self.head }
            }
            (Start::Ends { last, .. }, Some(first)) if !self.following => {
                Take { start: Start::Ends { first, last }, limit: None }
            }
            (start, limit) => Take { start, limit },
        }
    }

    fn decoding(&self, unit: Unit) -> Result<Decode> {
        let named = self.encoding.as_ref().map(|label| {
            encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Error::query(format!(
                    "unknown encoding {label:?}; --encoding takes a WHATWG label, \
                     such as latin1, utf-16le or shift_jis"
                ))
            })
        });
        // Predecessors are mostly archives, and neither they nor times can be read from raw bytes.
        let needs_text = self.rotated || self.has_directories || self.has_cursor || self.merges;
        let decodes =
            self.decode.unwrap_or(needs_text || (!self.raw_by_default && unit != Unit::Byte));
        Ok(match named.transpose()? {
            _ if !decodes => Decode::Raw,
            Some(encoding) => Decode::Named(encoding),
            None => Decode::Sniff,
        })
    }

    fn split(&self) -> Result<Split> {
        Ok(match (&self.separator, &self.separator_regex) {
            (Some(bytes), _) if bytes.is_empty() => {
                return Err(Error::query("the separator is empty; give --separator some text"));
            }
            (Some(bytes), _) => Split::Literal(bytes.clone()),
            (_, Some(pattern)) => Split::Regex(pattern.clone()),
            _ if self.zero_terminated => Split::Literal(vec![0]),
            _ => Split::Newline,
        })
    }
}

fn last(n: u64) -> Start {
    Start::new(false, n)
}

fn starting_at(k: u64) -> Start {
    Start::new(true, k)
}

impl QueryBuilder {
    /// The first option given that keeps the output from being the input's own last bytes.
    pub(crate) fn flag_that_is_no_suffix(&self) -> Option<&'static str> {
        first_given(&[
            ("--rotated", self.rotated),
            ("--cursor", self.has_cursor),
            ("--merge", self.merges),
            ("--head", self.head.is_some()),
            ("--skip-tail", self.skip_tail.is_some()),
            ("--until", self.period.until.is_some()),
            ("--to", self.to.is_some()),
            ("--level", self.levels.is_some()),
            ("--kind", !self.kinds.is_empty()),
            ("--new", self.only_new),
            ("--known", self.has_baseline()),
            ("--grep", !self.grep.is_empty()),
            ("--exclude", !self.exclude.is_empty()),
            ("--strip-ansi", self.strip_ansi),
            ("--unwrap", self.unwrap),
            ("--reverse", self.print.reverse),
            ("--line-number", self.print.line_numbers),
            ("--with-filename", self.print.file_names),
            ("--count", self.print.count),
            ("--json", self.print.json),
            ("--summary", self.print.summary),
        ])
    }

    pub(super) fn check_exclusions(&self) -> Result<()> {
        let (following, summary) =
            (("--follow", self.following), ("--summary", self.print.summary));
        let groups: [&[(&str, bool)]; _] = [
            &[("--cursor", self.has_cursor), ("--raw", self.decode == Some(false))],
            &[
                ("-z", self.zero_terminated),
                ("--separator", self.separator.is_some()),
                ("--separator-regex", self.separator_regex.is_some()),
                ("--unwrap", self.unwrap),
            ],
            &[
                ("--paragraph", self.paragraph),
                ("--record-start", self.record_start.is_some()),
                ("--multiline", self.multiline),
            ],
            &[("--merge", self.merges), ("--keep-head", self.keep_head > 0)],
            &[("--from", self.from.is_some()), ("--from-last", self.from_last.is_some())],
            &[("--reverse", self.print.reverse), following],
            &[("--count", self.print.count), following],
            &[("--count", self.print.count), ("--json", self.print.json)],
            &[
                ("--summary --follow", self.print.summary && self.following),
                ("--cursor", self.has_cursor),
            ],
            &[summary, ("--count", self.print.count)],
            &[summary, ("--reverse", self.print.reverse)],
            &[summary, ("--after-context", self.after.is_some())],
            &[summary, ("--before-context", self.before.is_some())],
            &[summary, ("--context", self.around.is_some())],
        ];
        for group in groups {
            let mut given = group.iter().filter(|(_, given)| *given);
            if let (Some((one, _)), Some((other, _))) = (given.next(), given.next()) {
                return Err(Error::query(format!(
                    "{one} cannot be used with {other}; leave out one of them"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn check_requirements(&self) -> Result<()> {
        let grep_modifier = first_given(&[
            ("--after-context", self.after.is_some()),
            ("--before-context", self.before.is_some()),
            ("--context", self.around.is_some()),
            ("--no-group-separator", self.no_group_separator),
        ]);
        let pattern_modifier = first_given(&[
            ("--ignore-case", self.syntax.ignore_case),
            ("--word-regexp", self.syntax.whole_word),
            ("--fixed-strings", self.syntax.fixed),
        ]);
        let time_modifier = first_given(&[
            ("--time-format", self.period.format.is_some() && !self.groups_by_header()),
            ("--unsorted", self.period.unsorted),
            ("--log-zone", !self.period.log_zones.is_empty()),
        ]);
        let searches = !self.grep.is_empty()
            || !self.exclude.is_empty()
            || self.has_anchor()
            || self.to.is_some();
        for (flag, satisfied, needed) in [
            (grep_modifier, self.has_grep(), "a pattern; add --grep RE"),
            (
                self.invert.then_some("--invert-match"),
                !self.grep.is_empty(),
                "a pattern; add --grep RE",
            ),
            (pattern_modifier, searches, "a pattern; add --grep, --from or --from-last"),
            (
                self.past.map(|_| "--baseline"),
                self.only_new,
                "--new; add it, or leave out --baseline",
            ),
            (
                self.only_new.then_some("--new"),
                self.period.since.is_some()
                    || self.has_anchor()
                    || self.has_cursor
                    || self.following,
                "a start, to tell the past from the news; add --since, or compare with a good log by --known",
            ),
            (time_modifier, self.reads_times(), "a time; add --since or --until"),
        ] {
            if let Some(flag) = flag.filter(|_| !satisfied) {
                return Err(Error::query(format!("{flag} needs {needed}")));
            }
        }
        Ok(())
    }

    pub(super) fn check_unit(&self, unit: Unit) -> Result<()> {
        let unit_flag = match unit {
            Unit::Record => return Ok(()),
            Unit::Byte => "--bytes",
            Unit::Char => "--chars",
        };
        let needs_lines = first_given(&[
            ("--cursor", self.has_cursor),
            ("--merge", self.merges),
            ("--to", self.to.is_some()),
            ("--grep", !self.grep.is_empty()),
            ("--exclude", !self.exclude.is_empty()),
            ("--from", self.from.is_some()),
            ("--from-last", self.from_last.is_some()),
            ("--since", self.period.since.is_some()),
            ("--until", self.period.until.is_some()),
            ("--reverse", self.print.reverse),
            ("--line-number", self.print.line_numbers),
            ("--with-filename", self.print.file_names),
            ("--separator", self.separator.is_some()),
            ("--separator-regex", self.separator_regex.is_some()),
            ("--paragraph", self.paragraph),
            ("--record-start", self.record_start.is_some()),
            ("--json", self.print.json),
            ("--summary", self.print.summary),
            ("--unwrap", self.unwrap),
            ("--multiline", self.multiline),
            ("--level", self.levels.is_some()),
            ("--kind", !self.kinds.is_empty()),
            ("--new", self.only_new),
            ("--known", self.has_baseline()),
        ]);
        needs_lines.map_or(Ok(()), |flag| {
            Err(Error::query(format!("{flag} needs lines; use -n instead of {unit_flag}")))
        })
    }
}

fn first_given(flags: &[(&'static str, bool)]) -> Option<&'static str> {
    flags.iter().find(|(_, given)| *given).map(|(flag, _)| *flag)
}
