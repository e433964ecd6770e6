//! Printing a summary once all inputs have been read: as JSON, as events, or as rows for a person.
//!
//! ```text
//!   891  09:12:03 to 10:41:55  shop/app.log and 3 more
//!        2026-03-01 10:41:55 ERROR [pool-7] charge 4417 failed
//!        java.net.SocketTimeoutException: read timed out
//! ```

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anstyle::{AnsiColor, Style};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::buffer::Output;
use super::kind::Kind;
use super::level_color::{LevelColors, style_of};
use super::quote;
use crate::error::Result;
use crate::input::local_zone;
use crate::kind::gist;
use crate::line::{Line, ansi};
use crate::query::Print;
use crate::record::LineRole;
use crate::summary::{Row, ShownLine, Summarized};

const LEAST_COUNT_WIDTH: usize = 5;
const GAP: &str = "  ";
/// A name is not shortened below this, even if its row then wraps.
const LEAST_NAME_WIDTH: usize = 12;
const NAME: Style = AnsiColor::Magenta.on_default();
const TIME: Style = AnsiColor::Green.on_default();

/// How a row says where its records are from.
#[derive(Clone, Copy)]
pub(crate) enum Places<'a> {
    /// By their sources if they have any, and else by their files.
    Sources,
    /// By their files, with names that leave out this directory.
    Files(Option<&'a Path>),
    Unsaid,
}

pub(super) struct SummaryTable<'a> {
    all: &'a Summarized,
    print: Print,
    places: Places<'a>,
    zone: TimeZone,
    today: Date,
    count_width: usize,
    /// The width of the widest span of time.
    time_width: usize,
}

impl<'a> SummaryTable<'a> {
    pub(super) fn new(all: &'a Summarized, print: Print, places: Places<'a>) -> Result<Self> {
        let zone = local_zone()?;
        let today = zone.to_datetime(jiff::Timestamp::now()).date();
        let mut table =
            Self { all, print, places, zone, today, count_width: LEAST_COUNT_WIDTH, time_width: 0 };
        for kind in all.kinds.iter().chain(&all.rest) {
            table.count_width = table.count_width.max(kind.count.ilog10() as usize + 1);
        }
        // Names line up only where there is room, since one row with dates would push them all aside.
        if print.columns.is_some_and(|columns| columns >= 100) {
            table.time_width =
                all.kinds.iter().map(|kind| table.span_of(kind).len()).max().unwrap_or(0);
        }
        Ok(table)
    }

    pub(super) fn write(&self, out: &mut Output<'_>) -> Result<()> {
        for kind in &self.all.kinds {
            let variants = match (kind.variants, kind.has_more_variants) {
                (1, _) => String::new(),
                (count, false) => format!("({count} variants)"),
                (count, true) => format!("(over {count} variants)"),
            };
            let style = kind.latest.info.verdict.level.and_then(style_of);
            self.write_heading(kind, style, &variants, out)?;
            let mut colors = LevelColors::default();
            let mut lines = kind.latest.shown_lines(&self.all.layout);
            let has_exception = lines.iter().any(|line| line.role == LineRole::Exception);
            lines.retain(|it| {
                it.role != LineRole::Message && (it.role != LineRole::Frame || !has_exception)
            });
            for line in lines {
                self.write_line(&line, &mut colors, out)?;
            }
        }
        match &self.all.rest {
            Some(rest) => self.write_heading(rest, None, "(all further kinds)", out),
            None => Ok(()),
        }
    }

    fn write_heading(
        &self,
        kind: &Row,
        style: Option<Style>,
        remark: &str,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let count = format!("{:>1$}", kind.count, self.count_width);
        out.write_styled(count.as_bytes(), self.color(style.unwrap_or_default().bold()))?;
        let (span, (name, others)) = (self.span_of(kind), self.places_of(kind));
        let span_width = if name.is_empty() { span.len() } else { span.len().max(self.time_width) };
        let taken = count.len() + span_width + others.len() + remark.len() + 3 * GAP.len();
        let room =
            self.print.columns.map(|columns| columns.saturating_sub(taken).max(LEAST_NAME_WIDTH));
        if span_width > 0 {
            out.write(GAP.as_bytes())?;
            out.write_styled(format!("{span:span_width$}").as_bytes(), self.color(TIME))?;
        }
        if !name.is_empty() {
            out.write(GAP.as_bytes())?;
            out.write_styled(shorten(&name, room).as_bytes(), self.color(NAME))?;
            out.write(others.as_bytes())?;
        }
        if !remark.is_empty() {
            out.write([GAP, remark].concat().as_bytes())?;
        }
        out.write(b"\n")
    }

    /// From the first time of `kind` to its last. It is empty if there is none.
    fn span_of(&self, kind: &Row) -> String {
        let show = |nanos: Option<i64>| {
            let time = self.zone.to_datetime(jiff::Timestamp::from_nanosecond(nanos?.into()).ok()?);
            Some(time.strftime(if time.date() == self.today { "%T" } else { "%F %T" }).to_string())
        };
        match (show(kind.first_time), show(kind.latest.facts.time)) {
            (Some(first), Some(last)) if first != last => format!("{first} to {last}"),
            (first, _) => first.unwrap_or_default(),
        }
    }

    /// The name of the place that the latest record of `kind` is from, and what to say of the others.
    fn places_of(&self, kind: &Row) -> (String, String) {
        let facts = kind.latest.facts;
        let file = Path::new(&self.all.files[facts.file as usize]);
        let (name, places) = match (self.places, kind.program()) {
            (Places::Unsaid, _) => return Default::default(),
            (Places::Sources, Some(source)) => {
                (quote::name_if_needed(OsStr::from_bytes(source)), &kind.sources)
            }
            (Places::Files(Some(directory)), _) => (self.name_of(file, directory), &kind.files),
            _ => (self.name_of(file, Path::new("")), &kind.files),
        };
        let mut others = facts.line.map_or(String::new(), |line| format!(":{line}"));
        match (places.numbers.len().saturating_sub(1), places.has_more) {
            (0, false) => {}
            (count, false) => others += &format!(" and {count} more"),
            (count, true) => others += &format!(" and over {count} more"),
        }
        (name, others)
    }

    fn name_of(&self, file: &Path, directory: &Path) -> String {
        let pod =
            self.print.shortens_names.then(|| quote::container_name(file.as_os_str())).flatten();
        let name = pod.as_ref().map_or(file.strip_prefix(directory).unwrap_or(file), Path::new);
        String::from_utf8_lossy(&quote::header_name(name.as_os_str())).into_owned()
    }

    fn write_line(
        &self,
        line: &ShownLine,
        colors: &mut LevelColors,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let indent = self.count_width + GAP.len();
        let (mut text, (prefix, own)) = (Vec::new(), line.text.split_at(line.prefix_len));
        // A colour code that was cut, or never switched off, would colour the rows below.
        ansi::strip(prefix, true, &mut text);
        let mut prefix_len = text.len();
        ansi::strip(own, true, &mut text);
        let mut room = self.print.columns.map(|columns| columns.saturating_sub(indent));
        // The fields before a message could fill the whole row.
        if let Some(gist) = room.and_then(|_| gist(&text[prefix_len..], 0..0)) {
            (text, prefix_len) = (gist, 0);
        }
        let own = Line::of_text(&text[prefix_len..]);
        let level = self.print.color.then(|| colors.find(&own, false, &self.all.layout)).flatten();
        let (span, style) = level.map_or((0..0, None), |(span, style)| (span, Some(style)));
        let (start, end) = (prefix_len + span.start, prefix_len + span.end);

        out.write(" ".repeat(indent).as_bytes())?;
        for (piece, style) in
            [(&text[..start], None), (&text[start..end], style), (&text[end..], None)]
        {
            let piece = fit(piece, &mut room);
            out.write_styled(&piece, style.filter(|_| !piece.is_empty()))?;
        }
        out.write(b"\n")
    }

    fn color(&self, style: Style) -> Option<Style> {
        self.print.color.then_some(style)
    }
}

/// `text` with a space for each control character, and cut to the `room` that is left on a terminal.
fn fit(text: &[u8], room: &mut Option<usize>) -> Vec<u8> {
    let Some(room) = room else {
        let is_harmful = |byte: &u8| byte.is_ascii_control() && *byte != b'\t';
        return text.iter().map(|byte| if is_harmful(byte) { b' ' } else { *byte }).collect();
    };
    let mut fitted = String::new();
    for character in String::from_utf8_lossy(text).chars() {
        let character = if character.is_control() { ' ' } else { character };
        let Some(left) = room.checked_sub(character.width().unwrap_or(1)) else {
            *room = 0;
            break;
        };
        fitted.push(character);
        *room = left;
    }
    fitted.into_bytes()
}

/// The end of `name`, if all of it would not fit in `room` columns.
fn shorten(name: &str, room: Option<usize>) -> String {
    let Some(room) = room.filter(|room| name.width() > *room) else { return name.to_owned() };
    let mut ends = name.char_indices().map(|(at, _)| &name[at..]);
    format!("...{}", ends.find(|end| end.width() + 3 <= room).unwrap_or_default())
}

/// Prints the kinds of the records that `out` has been given. Returns true if there were too many.
pub(crate) fn write_summary(
    print: Print,
    places: Places<'_>,
    out: &mut Output<'_>,
) -> Result<bool> {
    let Some(summarizer) = out.summarizer.take() else { return Ok(false) };
    let all = summarizer.finish()?;
    if print.json {
        for kind in &all.kinds {
            out.write_kind(Kind::of(kind, &all, false)?)?;
        }
        if let Some(rest) = &all.rest {
            out.write_kind(Kind::of(rest, &all, true)?)?;
        }
    } else {
        SummaryTable::new(&all, print, places)?.write(out)?;
    }
    Ok(all.rest.is_some())
}
