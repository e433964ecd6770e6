//! Turning the runs of one input into output.
//!
//! A run that needs no decoration is written as it is. Otherwise each line gets what was asked for:
//! its file's name, its number, and colour on its level and matches, as in `app.log:12:ERROR disk`.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::ops::Range;

use anstyle::AnsiColor;

use super::describer::Describer;
use super::level_color::LevelColors;
use super::{Output, SummaryOutput, quote};
use crate::error::{Error, Result};
use crate::line::{Line, Separator};
use crate::query::{Print, Unit};
use crate::record::{Grouping, Layout, Pattern, Role, Run, terminators};

const MATCH: anstyle::Style = AnsiColor::Red.on_default().bold();
const NUMBER: anstyle::Style = AnsiColor::Green.on_default();
const MARK: anstyle::Style = AnsiColor::Cyan.on_default();
/// Each input's name has one of these. Red is left to the matches.
const NAMES: [AnsiColor; 10] = [
    AnsiColor::Magenta,
    AnsiColor::Yellow,
    AnsiColor::Blue,
    AnsiColor::Cyan,
    AnsiColor::Green,
    AnsiColor::BrightMagenta,
    AnsiColor::BrightYellow,
    AnsiColor::BrightBlue,
    AnsiColor::BrightCyan,
    AnsiColor::BrightGreen,
];

/// Beside coloured levels a yellow name would look like a warning.
const NAMES_BESIDE_LEVELS: [AnsiColor; 8] = [
    AnsiColor::Magenta,
    AnsiColor::Cyan,
    AnsiColor::Green,
    AnsiColor::BrightBlue,
    AnsiColor::BrightMagenta,
    AnsiColor::Blue,
    AnsiColor::BrightCyan,
    AnsiColor::BrightGreen,
];

/// Up to this size, a run of plain lines is reversed in one go, in a buffer of its own.
const REVERSAL_LIMIT: usize = 4 << 20;

/// A range of a line, and its colour.
type Colored = (Range<usize>, anstyle::Style);

/// How runs look in the output.
#[derive(Clone, Copy)]
pub(crate) struct Style<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) print: Print,
    /// Its matches are coloured.
    pub(crate) highlight: Option<&'a Pattern>,
    /// If set, it takes the records of all inputs, and prints rows in their place.
    pub(crate) summary: Option<&'a RefCell<SummaryOutput>>,
    /// Whether the selected units are counted exactly.
    pub(crate) counts: bool,
    /// Whether a last line without a separator gets one.
    pub(crate) terminates: bool,
}

impl Style<'_> {
    /// Returns true if lines come out as the bytes that they are in a run.
    pub(crate) fn is_undecorated(&self) -> bool {
        !self.print.line_numbers
            && !self.print.file_names
            && !self.print.describes
            && !self.print.colors_levels
            && self.highlight.is_none()
            && !matches!(self.layout.separator, Separator::Tagged | Separator::Gathered)
    }
}

pub(crate) struct Printer<'a> {
    pub(crate) style: Style<'a>,
    /// This is exact if the style says so. Otherwise it only tells whether anything was selected.
    selected: u64,
    /// What stands before each line under `-H`, with its colour.
    label: Vec<u8>,
    /// The header that is written before the first run, if that is to have one only then.
    header: Option<Vec<u8>>,
    wrote: bool,
    after_gap: bool,
    mid_line: bool,
    level_colors: LevelColors,
    /// The input's name, for runs that do not say which file they are from.
    name: OsString,
    /// `None` unless the output is JSON or events.
    describer: Option<Box<Describer>>,
    reversed: Vec<u8>,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(style: Style<'a>) -> Self {
        let reversed = Vec::new();
        Self {
            style,
            selected: 0,
            label: Vec::new(),
            header: None,
            wrote: false,
            after_gap: false,
            mid_line: false,
            level_colors: LevelColors::default(),
            name: OsString::new(),
            describer: style.print.json.then(Box::default),
            reversed,
        }
    }

    /// Gives it the name of the input that is number `index`, for `-H`.
    pub(crate) fn name(&mut self, name: &OsStr, index: usize) {
        if self.style.print.describes {
            name.clone_into(&mut self.name);
        }
        if self.style.print.file_names {
            self.label = self.label_for(name, index);
        }
    }

    fn label_for(&self, name: &OsStr, index: usize) -> Vec<u8> {
        let colors = if self.style.print.colors_levels { &NAMES_BESIDE_LEVELS[..] } else { &NAMES };
        let style = self.color(colors[index % colors.len()].on_default()).unwrap_or_default();
        let short = self.style.print.shortens_names.then(|| quote::container_name(name)).flatten();
        let name = short.as_ref().map_or(name, OsStr::new);
        [format!("{style}").as_bytes(), &quote::header_name(name), format!("{style:#}").as_bytes()]
            .concat()
    }

    /// Has it write a header with this name, but only if there is something to print.
    pub(crate) fn promise_header(&mut self, name: &[u8]) {
        self.header = Some(name.to_vec());
    }

    /// Says that another input's lines come just before, with no header between.
    pub(crate) fn follow_other_output(&mut self) {
        (self.wrote, self.after_gap) = (true, true);
    }

    pub(crate) fn selected(&self) -> u64 {
        self.selected
    }

    pub(crate) fn selected_any(&self) -> bool {
        self.selected > 0
    }

    /// Accounts for selected units that reached the output, or were counted, some faster way.
    pub(crate) fn add_selected(&mut self, units: u64) {
        self.selected += units;
    }

    /// Ends an input whose reading had this `outcome`, and returns it. If a count is what was
    /// asked for, this prints it, as `label:count` if there is a label.
    pub(crate) fn finish<T>(
        &self,
        outcome: Result<T>,
        label: Option<&[u8]>,
        out: &mut Output<'_>,
    ) -> Result<T> {
        if self.style.print.count && outcome.as_ref().err().is_none_or(Error::leaves_an_answer) {
            label.map_or(Ok(()), |label| out.write(&[label, b":"].concat()))?;
            out.write(format!("{}\n", self.selected).as_bytes())?;
        }
        outcome
    }

    /// Prints `run`, whose bystanders are context. For `--reverse`, runs must come last first.
    pub(crate) fn print(&mut self, run: Run<'_>, out: &mut Output<'_>) -> Result<()> {
        let Style { layout, print, .. } = self.style;
        if !run.bytes.is_empty()
            && let Some(name) = self.header.take()
        {
            out.write_header(&name, print.color)?;
        }
        match run.role {
            Role::Gap => {
                self.after_gap = true;
                return Ok(());
            }
            Role::Header => return self.write_header(run, out),
            Role::Candidate if self.style.counts => self.selected += run.units(layout),
            Role::Candidate => self.selected += 1,
            Role::Bystander => {}
        }
        if print.count {
            return Ok(());
        }
        if let Some(summary) = self.style.summary {
            let run = Run { line: run.line.filter(|_| print.line_numbers), ..run };
            return summary.borrow_mut().add(run, &self.name, out);
        }
        if let Some(describer) = &mut self.describer {
            return describer.describe(run, &self.name, layout, print, out);
        }
        if std::mem::take(&mut self.after_gap) && self.wrote && print.group_marks {
            out.write_styled(b"--", self.color(MARK))?;
            out.write(layout.separator.terminator())?;
        }
        self.wrote = true;
        if print.reverse { self.write_reversed(run, out) } else { self.write_in_order(run, out) }
    }

    fn write_header(&mut self, run: Run<'_>, out: &mut Output<'_>) -> Result<()> {
        if let Some(describer) = &mut self.describer {
            let in_order = Print { reverse: false, ..self.style.print };
            return describer.describe(run, &self.name, self.style.layout, in_order, out);
        }
        // A count must not run into a header that has no separator.
        let style = self.style;
        self.style.terminates |=
            (style.print.count || style.print.summary) && style.layout.unit == Unit::Record;
        let written = self.write_in_order(run, out);
        self.style = style;
        written
    }

    fn write_in_order(&mut self, run: Run<'_>, out: &mut Output<'_>) -> Result<()> {
        let separator = &self.style.layout.separator;
        if self.style.is_undecorated() && run.hidden_len() == 0 {
            match separator.byte() {
                _ if !self.style.terminates => return out.write(run.bytes),
                Some(byte) if run.bytes.ends_with(&[byte]) => return out.write(run.bytes),
                _ => {}
            }
        }
        run.segments_to_print().try_for_each(|segment| self.write_lines(segment, out))
    }

    /// Writes a run that is from one file, line by line.
    fn write_lines(&mut self, run: Run<'_>, out: &mut Output<'_>) -> Result<()> {
        let Style { layout, print, .. } = self.style;
        let named = run.origin.filter(|_| print.file_names);
        let label = named.map(|it| it.label.get_or_init(|| self.label_for(&it.name, it.operand)));
        let mut next_number = run.line.filter(|_| print.line_numbers);
        for line in layout.separator.lines(run.bytes, 0) {
            if print.file_names {
                out.write(label.unwrap_or(&self.label))?;
                self.write_mark(run.role, out)?;
            }
            if let Some(next) = &mut next_number {
                let number;
                (number, *next) = line.number(*next);
                if !self.mid_line {
                    self.write_number(number, run.role, out)?;
                }
            }
            let level = print
                .colors_levels
                .then(|| self.level_colors.find(&line, run.unfinished, layout))
                .flatten();
            self.write_line(&line, level, run.role, out)?;
            self.mid_line = false;
        }
        if run.bytes.is_empty() {
            self.level_colors = LevelColors::default();
        }
        self.mid_line = run.unfinished;
        Ok(())
    }

    fn write_reversed(&mut self, run: Run<'_>, out: &mut Output<'_>) -> Result<()> {
        let layout = self.style.layout;
        if let Some(terminator) = layout.plain_terminator()
            && self.style.is_undecorated()
            && run.bytes.len() <= REVERSAL_LIMIT
        {
            self.reversed.resize(self.reversed.len().max(run.bytes.len() + 1), 0);
            let len = terminators::reverse(terminator, run.bytes, &mut self.reversed);
            return out.write(&self.reversed[..len]);
        }
        let starts: Vec<_> = run.records(layout).map(|record| record.start as u32).collect();
        let mut line = run.line.map(|line| line + layout.count_endings(run.bytes));
        let mut end = run.bytes.len();
        for start in starts.into_iter().rev().map(|start| start as usize) {
            let bytes = &run.bytes[start..std::mem::replace(&mut end, start)];
            line = line.map(|line| line - layout.count_endings(bytes));
            self.write_in_order(Run { bytes, line, infos: &[], ..run }, out)?;
            // Only the input's last paragraph can lack the blank line that keeps it apart.
            if matches!(layout.grouping, Grouping::Paragraph)
                && layout.separator.lines(bytes, 0).last().is_some_and(|last| !last.is_blank())
            {
                out.write(layout.separator.terminator())?;
            }
        }
        Ok(())
    }

    fn write_number(&self, mut number: u64, role: Role, out: &mut Output<'_>) -> Result<()> {
        // `write!` would take most of the time of `--line-number`.
        let (mut digits, mut start) = ([0; 20], 20);
        while number > 0 {
            start -= 1;
            digits[start] = b'0' + (number % 10) as u8;
            number /= 10;
        }
        out.write_styled(&digits[start..], self.color(NUMBER))?;
        self.write_mark(role, out)
    }

    fn write_mark(&self, role: Role, out: &mut Output<'_>) -> Result<()> {
        out.write_styled(if role == Role::Bystander { b"-" } else { b":" }, self.color(MARK))
    }

    fn write_line(
        &self,
        line: &Line<'_>,
        level: Option<Colored>,
        role: Role,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut written = 0;
        if let Some(pattern) = self.style.highlight.filter(|_| role == Role::Candidate) {
            pattern.for_each_match(line.subject(), |found| {
                write_unmatched(line.text, written..found.start, &level, out)?;
                written = found.end;
                out.write_styled(&line.text[found], Some(MATCH))
            })?;
        }
        write_unmatched(line.text, written..line.text.len(), &level, out)?;
        match line.ending {
            [] if self.style.terminates => out.write(self.style.layout.separator.terminator()),
            ending => out.write(ending),
        }
    }

    fn color(&self, style: anstyle::Style) -> Option<anstyle::Style> {
        self.style.print.color.then_some(style)
    }
}

/// Writes `range` of `text`, with as much of its `level` as lies in that in colour.
fn write_unmatched(
    text: &[u8],
    range: Range<usize>,
    level: &Option<Colored>,
    out: &mut Output<'_>,
) -> Result<()> {
    let Some((span, style)) = level else { return out.write(&text[range]) };
    let (start, end) = (span.start.max(range.start), span.end.min(range.end));
    if start >= end {
        return out.write(&text[range]);
    }
    out.write(&text[range.start..start])?;
    out.write_styled(&text[start..end], Some(*style))?;
    out.write(&text[end..range.end])
}
