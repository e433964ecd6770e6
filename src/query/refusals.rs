//! The combinations of options that mean nothing, and what to say about each.

use super::{QueryBuilder, Unit};
use crate::error::{Error, Result};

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
                "to know from when records count as new; add --since, or compare with a good log by --known",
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
