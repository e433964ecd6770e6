//! Cutting runs into records, each with its file, line, time and level.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use super::Output;
use super::record::{Record, text_of};
use crate::error::Result;
use crate::line::tag::Tag;
use crate::query::Print;
use crate::record::{Layout, Role, Run, Verdict};

#[derive(Default)]
pub(super) struct Describer {
    records: Vec<(Range<usize>, Option<u64>, Verdict)>,
    text: Vec<u8>,
}

impl Describer {
    /// Hands each record of `run` to `out`. They all have the run's time. `name` is the input's.
    pub(super) fn describe(
        &mut self,
        run: Run<'_>,
        name: &OsStr,
        layout: &Layout,
        print: Print,
        out: &mut Output<'_>,
    ) -> Result<()> {
        // A record that has gained lines has the level of them all, but only the new ones are shown.
        let (first, hidden_len) = (run.segments_to_print().next().unwrap_or(run), run.hidden_len());
        let mut line = first.line.filter(|_| print.line_numbers);
        self.records.clear();
        let mut add = |range: Range<usize>, verdict| {
            let range = range.start.max(hidden_len)..range.end.max(hidden_len);
            let next = line.map(|line| line + layout.count_endings(&run.bytes[range.clone()]));
            self.records.push((range, std::mem::replace(&mut line, next), verdict));
        };
        if print.levels {
            run.for_each_info(layout, |range, info| add(range, info.verdict));
        } else {
            run.records(layout).for_each(|range| add(range, Verdict::default()));
        }
        if print.reverse {
            self.records.reverse();
        }
        let file = Path::new(first.origin.map_or(name, |origin| &origin.name));
        for (range, line, verdict) in &self.records {
            let (bytes, separator) = (&run.bytes[range.clone()], &layout.separator);
            let tag = Tag::at_start_of(bytes);
            let line = Run::new(bytes, *line).first_number(layout);
            let text = text_of(bytes, separator, &mut self.text)?;
            let is_context = run.role == Role::Bystander;
            out.write_record(Record {
                text: text.into(),
                file: file.into(),
                line,
                source: tag.and_then(Tag::source).map(String::from_utf8_lossy),
                time: run.time,
                level: verdict.level,
                is_guessed: verdict.is_guessed,
                is_context,
            })?;
        }
        Ok(())
    }
}
