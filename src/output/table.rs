//! The rows of a summary, for a person. On a terminal or with `-v`, they have *details*:
//!
//! ```text
//!   267  10:36:29 to 10:40:36  ▁▁▁█▁▁▁▁▁▁▁▁  auth.log  a3f9c201
//!        Failed password for trent from 198.51.100.24
//!        varies: carol (257), trent (3) and 5 more; 203.0.113.66 (257) and 8 more
//! ```

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anstyle::{AnsiColor, Style};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use rustc_hash::FxHashSet;
use unicode_width::UnicodeWidthStr;

use super::buffer::Output;
use super::level_color::{LevelColors, style_of};
use super::{fit, quote};
use crate::error::Result;
use crate::header::HeaderReader;
use crate::input::local_zone;
use crate::line::Line;
use crate::query::Print;
use crate::record::LineRole;
use crate::summary::{Row, Rows, ShownLine, Surge, Variation};

const LEAST_COUNT_WIDTH: usize = 5;
const GAP: &str = "  ";
/// A name is not shortened below this, even if its row then wraps.
const LEAST_NAME_WIDTH: usize = 12;
const MOST_VALUES_OF_PLACE: usize = 3;
const LONGEST_VALUE: usize = 40;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const ASCII_BARS: [char; 8] = ['.', '.', ':', ':', '|', '|', '#', '#'];
const NAME: Style = AnsiColor::Magenta.on_default();
const TIME: Style = AnsiColor::Green.on_default();
const ASIDE: Style = Style::new().dimmed();

/// How a row says where its records are from.
pub(super) enum Places {
    /// By their sources if they have any, and else by their files.
    Sources,
    /// By their files, with names that leave out this directory.
    Files(Option<PathBuf>),
    Unsaid,
}

pub(super) struct SummaryTable<'a> {
    all: &'a Rows<'a>,
    print: Print,
    places: &'a Places,
    zone: TimeZone,
    today: Date,
    count_width: usize,
    /// The width of the widest span of time, if the bars are to line up.
    time_width: usize,
}

impl<'a> SummaryTable<'a> {
    pub(super) fn new(all: &'a Rows<'a>, print: Print, places: &'a Places) -> Result<Self> {
        let zone = local_zone()?;
        let today = zone.to_datetime(jiff::Timestamp::now()).date();
        let mut table =
            Self { all, print, places, zone, today, count_width: LEAST_COUNT_WIDTH, time_width: 0 };
        for row in &all.rows {
            table.count_width = table.count_width.max(row.count.ilog10() as usize + 1);
            if print.has_details {
                table.time_width = table.time_width.max(table.times_of(row).len());
            }
        }
        Ok(table)
    }

    pub(super) fn write(&self, row: &Row, out: &mut Output<'_>) -> Result<()> {
        let variations = row.variations().unwrap_or_default();
        let mut remark = match (row.variants, row.has_more_variants) {
            _ if row.id.is_none() => "(all further kinds)".to_owned(),
            _ if let Some(Surge { peak, usual }) = row.surge => {
                format!("(surge: {peak} in one minute, and at most {usual} before)")
            }
            (1, _) => String::new(),
            (count, false) => format!("({count} variants)"),
            (count, true) => format!("(over {count} variants)"),
        };
        self.write_heading(row, &mut remark, out)?;
        // The values say how many variants there are too.
        if !remark.is_empty() && (variations.is_empty() || row.surge.is_some()) {
            self.write_aside(&remark, out)?;
        }
        if row.id.is_none() {
            return Ok(());
        }
        let mut colors = LevelColors::default();
        for line in self.lines_of(row) {
            self.write_line(&line, &mut colors, out)?;
        }
        if variations.is_empty() {
            Ok(())
        } else {
            self.write_aside(&self.varies(&variations), out)
        }
    }

    /// Writes the first line of `row`, and takes the `remark` into that if it fits.
    fn write_heading(&self, row: &Row, remark: &mut String, out: &mut Output<'_>) -> Result<()> {
        let level = row.latest.info.verdict.level.filter(|_| row.id.is_some());
        let level_style = level.and_then(style_of).unwrap_or_default();
        let count = format!("{:>1$}", row.count, self.count_width);
        let (times, bars) =
            (format!("{:1$}", self.times_of(row), self.time_width), self.bars_of(row));
        let id =
            row.id.filter(|_| self.print.has_details).map(|id| id.to_string()).unwrap_or_default();
        let (name, mut suffix, others) = self.places_of(row);

        let taken: usize = [&times, &bars, &id].iter().map(|it| it.width() + GAP.len()).sum();
        let room = self.width().saturating_sub(taken + suffix.len());
        if name.width() + others.len() > room {
            suffix += &others.replace(" and ", " +").replace(" more", "");
        } else {
            suffix += &others;
        }
        let room = self.width().saturating_sub(taken + suffix.len());
        let name = fit::without_start(&name, room.max(LEAST_NAME_WIDTH));
        let has_room = name.width() + GAP.len() + remark.len() <= room;
        let remark = if has_room { std::mem::take(remark) } else { String::new() };

        out.write_styled(count.as_bytes(), self.color(level_style.bold()))?;
        for (text, style, suffix) in [
            (times, TIME, ""),
            (bars, level_style, ""),
            (name, NAME, &suffix),
            (id, ASIDE, ""),
            (remark, Style::new(), ""),
        ] {
            if !text.is_empty() {
                out.write(GAP.as_bytes())?;
                out.write_styled(text.as_bytes(), self.color(style))?;
                out.write(suffix.as_bytes())?;
            }
        }
        out.write(b"\n")
    }

    /// How many columns there are after the count.
    fn width(&self) -> usize {
        self.print.columns.unwrap_or(usize::MAX).saturating_sub(self.count_width + GAP.len())
    }

    /// From the first time of `row` to its last. It is empty if there is none.
    fn times_of(&self, row: &Row) -> String {
        let civil = |nanos: Option<i64>| {
            Some(self.zone.to_datetime(jiff::Timestamp::from_nanosecond(nanos?.into()).ok()?))
        };
        let (Some(first), Some(last)) = (civil(row.first_time), civil(row.latest.facts.time))
        else {
            return String::new();
        };
        let format = |date: Date| if date == self.today { "%T" } else { "%F %T" };
        let [start, end] = [first, last].map(|time| time.strftime(format(time.date())).to_string());
        if start == end {
            start
        } else if self.print.has_details && first.date() == last.date() {
            format!("{start} to {}", last.strftime("%T"))
        } else {
            format!("{start} to {end}")
        }
    }

    fn bars_of(&self, row: &Row) -> String {
        let (Some(timeline), Some(span)) = (row.timeline(), &self.all.span) else {
            return String::new();
        };
        let (counts, shapes) =
            (timeline.bars(span), if quote::is_utf8_locale() { BARS } else { ASCII_BARS });
        let highest = counts.iter().copied().max().unwrap_or(0);
        let shape = |count: u64| match count {
            0 => ' ',
            _ => shapes[((count * shapes.len() as u64).div_ceil(highest) - 1) as usize],
        };
        counts.into_iter().map(shape).collect()
    }

    /// The place that the latest record of `row` is from, its line there, and what to say of the others.
    fn places_of(&self, row: &Row) -> (String, String, String) {
        let facts = row.latest.facts;
        // A line's number means something only in its own file.
        let by_logs = self.print.has_details && facts.line.is_none();
        let name_of = |number: u32| {
            let names = &self.all.files[number as usize];
            Path::new(if by_logs { &names.log } else { &names.file })
        };
        let (name, count, has_more) = match (self.places, row.program()) {
            (Places::Unsaid, _) => return Default::default(),
            (Places::Sources, Some(source)) => {
                let name = quote::name_if_needed(OsStr::from_bytes(source));
                (name, row.sources.numbers.len(), row.sources.has_more)
            }
            _ => {
                let names: FxHashSet<_> = row.files.numbers.iter().copied().map(name_of).collect();
                (self.shown_name(name_of(facts.file)), names.len(), row.files.has_more)
            }
        };
        let others = match (count.saturating_sub(1), has_more) {
            (0, false) => String::new(),
            (count, false) => format!(" and {count} more"),
            (count, true) => format!(" and over {count} more"),
        };
        (name, facts.line.map_or(String::new(), |line| format!(":{line}")), others)
    }

    fn shown_name(&self, mut file: &Path) -> String {
        let pod =
            self.print.shortens_names.then(|| quote::container_name(file.as_os_str())).flatten();
        if let Places::Files(Some(directory)) = self.places {
            file = file.strip_prefix(directory).unwrap_or(file);
        }
        let name = pod.as_ref().map_or(file, Path::new);
        String::from_utf8_lossy(&quote::header_name(name.as_os_str())).into_owned()
    }

    /// The lines that are shown of the latest record of `row`.
    fn lines_of(&self, row: &Row) -> Vec<ShownLine> {
        let mut lines = row.latest.shown_lines(self.all.layout);
        let has_exception = lines.iter().any(|line| line.role == LineRole::Exception);
        let mut frames_left = lines.iter().filter(|line| line.role == LineRole::Frame).count();
        lines.retain(|line| match line.role {
            LineRole::Message => self.print.has_details,
            LineRole::Frame => {
                frames_left -= 1;
                frames_left == 0 && (self.print.has_details || !has_exception)
            }
            LineRole::Opening | LineRole::Raising | LineRole::Exception => true,
        });
        // A record may open with its frame.
        lines
            .dedup_by(|later, earlier| later.role == LineRole::Frame && later.text == earlier.text);
        lines
    }

    fn write_line(
        &self,
        line: &ShownLine,
        colors: &mut LevelColors,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let layout = self.all.layout;
        let (text, prefix_len) = if self.print.columns.is_some() {
            let reader = &mut HeaderReader::new(layout.time_format.as_deref());
            let (text, prefix_len) = fit::fit_line(line, self.width(), reader);
            (text.into_bytes(), prefix_len)
        } else {
            (fit::harmless(&line.text), fit::harmless(&line.text[..line.prefix_len]).len())
        };
        let own = Line::of_text(text.get(prefix_len..).unwrap_or_default());
        self.write_indent(out)?;
        if line.role == LineRole::Frame {
            out.write_styled(&text, self.color(ASIDE))?;
        } else if let Some((span, style)) =
            self.print.color.then(|| colors.find(&own, false, layout)).flatten()
        {
            let (start, end) = (prefix_len + span.start, prefix_len + span.end);
            out.write(&text[..start])?;
            out.write_styled(&text[start..end], Some(style))?;
            out.write(&text[end..])?;
        } else {
            out.write(&text)?;
        }
        out.write(b"\n")
    }

    /// The line about the values of `places`, with as many of each as fit.
    fn varies(&self, places: &[Variation]) -> String {
        let describe = |place: &Variation, most: usize| {
            let shown = place.commonest().take(most).map(|(value, count)| {
                let value = fit::without_middle(&fit::printable(value.as_bytes()), LONGEST_VALUE);
                format!("{value} ({count})")
            });
            let shown = shown.collect::<Vec<_>>().join(", ");
            match place.value_count().saturating_sub(most) {
                0 => shown,
                more => format!("{shown} and {more} more"),
            }
        };
        let mut line = String::new();
        for most in (1..=MOST_VALUES_OF_PLACE).rev() {
            let described: Vec<_> = places.iter().map(|place| describe(place, most)).collect();
            line = format!("varies: {}", described.join("; "));
            if line.width() <= self.width() {
                break;
            }
        }
        fit::without_middle(&line, self.width())
    }

    fn write_aside(&self, text: &str, out: &mut Output<'_>) -> Result<()> {
        self.write_indent(out)?;
        out.write_styled(text.as_bytes(), self.color(AnsiColor::Cyan.on_default()))?;
        out.write(b"\n")
    }

    fn write_indent(&self, out: &mut Output<'_>) -> Result<()> {
        out.write(" ".repeat(self.count_width + GAP.len()).as_bytes())
    }

    fn color(&self, style: Style) -> Option<Style> {
        self.print.color.then_some(style)
    }
}
