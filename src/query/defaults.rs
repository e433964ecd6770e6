//! Making a [`Question`] of the options in a [`QueryBuilder`], with a default for each that was not given.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{
    BaselineUse, Context, Decode, Ending, Grep, Occurrence, Period, Print, QueryBuilder, Question,
    REACH, RecordRule, Split, Start, Take, Unit,
};
use crate::error::{Error, Result};
use crate::level::Level;

/// How far back `--new` looks by default. A weekly job is known then.
const USUAL_PAST: Duration = Duration::from_secs(8 * 24 * 3600);

impl QueryBuilder {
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
                "--cursor cannot use a separator of your own together with --strip-ansi or this --encoding; leave out one of them",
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

    pub(super) fn has_baseline(&self) -> bool {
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
        let default = if takes_all { Start::After(0) } else { Start::new(false, 10) };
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
