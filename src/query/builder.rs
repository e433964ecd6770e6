//! Collects options in any order, and refuses the combinations that mean nothing.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::SystemTime;

use super::{
    Context, Decode, Ending, Grep, Moment, Occurrence, Period, Print, Query, RecordRule, Split,
    Start, Syntax, Take, Unit,
};
use crate::error::{Error, Result};

/// Builds a [`Query`]. Each method is the command-line flag that its documentation names.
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
    pub(crate) merges: bool,
    pub(crate) rotated: bool,
    pub(crate) rotated_pattern: Option<Arc<OsStr>>,
    head: Option<u64>,
    decode: Option<bool>,
    encoding: Option<String>,
    strip_ansi: bool,
    zero_terminated: bool,
    separator: Option<Vec<u8>>,
    separator_regex: Option<Vec<u8>>,
    paragraph: bool,
    record_start: Option<Vec<u8>>,
    keep_head: u64,
    skip_head: Option<u64>,
    skip_tail: Option<u64>,
    pub(crate) period: Period,
    from: Option<Vec<u8>>,
    from_last: Option<Vec<u8>>,
    to: Option<Vec<u8>>,
    grep: Vec<Vec<u8>>,
    exclude: Vec<Vec<u8>>,
    invert: bool,
    syntax: Syntax,
    after: Option<u64>,
    before: Option<u64>,
    around: Option<u64>,
    no_group_separator: bool,
    pub(crate) print: Print,
}

impl Query {
    /// Starts from rtail's defaults: the last 10 lines of the decoded input.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }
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
        /// `-R`: [`Query::run_path`] reads the file's rotated predecessors and then the file, as one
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

        /// `--grep RE`: keep records that match this pattern or any other given so.
        grep(re: impl AsRef<[u8]>) => this.grep.push(re.as_ref().into());
        /// `--exclude RE`: drop records that match this pattern or any other given so.
        exclude(re: impl AsRef<[u8]>) => this.exclude.push(re.as_ref().into());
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
        /// `--color=always`: mark matches and numbers with ANSI colours.
        color(yes: bool) => this.print.color = yes;
    }

    /// Checks the options against each other. Patterns are compiled when the query runs.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Query`](crate::ErrorKind::Query), with a message that says what to change.
    pub fn build(&self) -> Result<Query> {
        let unit = self.amount.map_or(Unit::Record, |(unit, _)| unit);
        self.check_exclusions()?;
        self.check_requirements()?;
        self.check_unit(unit)?;
        let (before, after) = (self.before.or(self.around), self.after.or(self.around));
        let context = Context { before: before.unwrap_or(0), after: after.unwrap_or(0) };
        let group_marks = before.or(after).is_some() && !self.no_group_separator;
        let first = self.from.clone().map(|pattern| (Occurrence::First, pattern));
        let last = self.from_last.clone().map(|pattern| (Occurrence::Last, pattern));
        let grep = match self.grep.is_empty() {
            true => Grep { patterns: self.exclude.clone(), invert: true, excluded: Vec::new() },
            false => Grep {
                patterns: self.grep.clone(),
                invert: self.invert,
                excluded: self.exclude.clone(),
            },
        };
        let counted = Print { count: true, ..Print::default() };
        let (decode, split) = (self.decoding(unit)?, self.split()?);
        let is_multibyte = matches!(decode, Decode::Named(it) if !it.is_single_byte() && it.output_encoding() != encoding_rs::UTF_8);
        let has_own_separator = self.separator.is_some() || self.separator_regex.is_some();
        if self.has_cursor && has_own_separator && (is_multibyte || self.strip_ansi) {
            return Err(Error::query(
                "--cursor cannot find its place by such a separator in text that is rewritten; leave out --strip-ansi or --encoding",
            ));
        }
        let ends_at_nul = matches!(&split, Split::Literal(bytes) if bytes.contains(&0));
        Ok(Query {
            rotated: self.rotated,
            rotated_pattern: self.rotated_pattern.clone(),
            merges: self.merges,
            ending: self.ending(),
            keeps_place: self.has_cursor,
            decode,
            strips_ansi: self.strip_ansi && decode != Decode::Raw,
            strips_padding: decode != Decode::Raw
                && unit == Unit::Record
                && !ends_at_nul
                && !self.only_drops_a_start(),
            unit,
            split,
            group: match &self.record_start {
                Some(pattern) => RecordRule::StartingAt(pattern.clone()),
                None if self.paragraph => RecordRule::Paragraph,
                None => RecordRule::Line,
            },
            keep_head: self.keep_head,
            skip_head: self.skip_head.unwrap_or(0),
            skip_tail: self.skip_tail.unwrap_or(0),
            period: (self.has_period() || self.merges)
                .then(|| Period { format_is_optional: self.merges, ..self.period.clone() }),
            anchor: first.or(last),
            to: self.to.clone(),
            grep: self.has_grep().then_some(grep),
            syntax: self.syntax,
            take: self.take(),
            context: if self.print.count { Context::default() } else { context },
            print: if self.print.count { counted } else { Print { group_marks, ..self.print } },
        })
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

    fn has_grep(&self) -> bool {
        !self.grep.is_empty() || !self.exclude.is_empty()
    }

    fn has_anchor(&self) -> bool {
        self.from.is_some() || self.from_last.is_some()
    }

    fn has_period(&self) -> bool {
        self.period.since.is_some() || self.period.until.is_some()
    }

    /// Returns true if some option says where in the input the selection starts.
    pub(crate) fn says_where_to_start(&self) -> bool {
        self.amount.is_some()
            || self.has_cursor
            || self.head.is_some()
            || self.skip_head.is_some()
            || self.has_anchor()
            || self.period.since.is_some()
    }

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
            ("--grep", !self.grep.is_empty()),
            ("--exclude", !self.exclude.is_empty()),
            ("--strip-ansi", self.strip_ansi),
            ("--reverse", self.print.reverse),
            ("--line-number", self.print.line_numbers),
            ("--with-filename", self.print.file_names),
            ("--count", self.print.count),
        ])
    }

    /// Returns true if nothing is asked but `-n +K` or `--skip-head`, which is how scripts copy out
    /// an archive that follows some text. That must stay whole.
    fn only_drops_a_start(&self) -> bool {
        let reshapes = self.separator.is_some()
            || self.separator_regex.is_some()
            || self.paragraph
            || self.record_start.is_some();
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
        let reshapes = self.print.reverse || self.print.count;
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
        let needs_text = self.rotated || self.has_cursor || self.merges;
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

    fn check_exclusions(&self) -> Result<()> {
        let following = ("--follow", self.following);
        let groups: [&[(&str, bool)]; _] = [
            &[("--cursor", self.has_cursor), ("--raw", self.decode == Some(false))],
            &[
                ("-z", self.zero_terminated),
                ("--separator", self.separator.is_some()),
                ("--separator-regex", self.separator_regex.is_some()),
            ],
            &[("--paragraph", self.paragraph), ("--record-start", self.record_start.is_some())],
            &[("--merge", self.merges), ("--keep-head", self.keep_head > 0)],
            &[("--from", self.from.is_some()), ("--from-last", self.from_last.is_some())],
            &[("--reverse", self.print.reverse), following],
            &[("--count", self.print.count), following],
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

    fn check_requirements(&self) -> Result<()> {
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
            ("--time-format", self.period.format.is_some()),
            ("--unsorted", self.period.unsorted),
            ("--log-zone", !self.period.log_zones.is_empty()),
        ]);
        let searches = self.has_grep() || self.has_anchor() || self.to.is_some();
        for (flag, satisfied, needed) in [
            (grep_modifier, self.has_grep(), "a pattern; add --grep RE"),
            (
                self.invert.then_some("--invert-match"),
                !self.grep.is_empty(),
                "a pattern; add --grep RE",
            ),
            (pattern_modifier, searches, "a pattern; add --grep, --from or --from-last"),
            (time_modifier, self.has_period() || self.merges, "a time; add --since or --until"),
        ] {
            if let Some(flag) = flag.filter(|_| !satisfied) {
                return Err(Error::query(format!("{flag} needs {needed}")));
            }
        }
        Ok(())
    }

    fn check_unit(&self, unit: Unit) -> Result<()> {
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
        ]);
        needs_lines.map_or(Ok(()), |flag| {
            Err(Error::query(format!("{flag} needs lines; use -n instead of {unit_flag}")))
        })
    }
}

fn last(n: u64) -> Start {
    Start::new(false, n)
}

fn starting_at(k: u64) -> Start {
    Start::new(true, k)
}

fn first_given(flags: &[(&'static str, bool)]) -> Option<&'static str> {
    flags.iter().find(|(_, given)| *given).map(|(flag, _)| *flag)
}
