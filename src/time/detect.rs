//! Learning an input's profile from its first lines.
//!
//! One line is not enough: a banner may carry a date of its own, and messages mention dates. So
//! each line votes for the shape and place of its first timestamp. Two things can take the whole
//! input to learn: the order of day and month, and the date of times that have none.

use std::mem::discriminant;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::clock::{Clock, excerpt};
use super::instant::{Nanos, SKEW, nanos};
use super::keys::Rank;
use super::lookalike;
use super::profile::{Format, Profile, StampPlace};
use super::scan::{StampInLine, StampScanner};
use super::stamp::Shape;
use super::tally::{FormatTally, Strength};
use crate::error::{Error, ErrorKind, Result};
use crate::line::{Separator, ansi};

/// The vote ends when the leading format has been seen in this many lines, or in four times as many
/// if it stands behind words.
const ENOUGH_LINES: u32 = 8;
/// The vote also ends after this much input.
const SAMPLE_LIMIT: usize = 8 << 20;
/// The vote also ends after this many lines whose timestamps cannot be read.
const UNREADABLE_LIMIT: u32 = 1000;
const MOST_TALLIES: usize = 256;

pub(crate) struct Detector<'a> {
    custom_format: Option<&'a str>,
    scanner: StampScanner<'a>,
    tallies: Vec<FormatTally>,
    lines: u32,
    bytes: usize,
    unreadable_lines: u32,
    first_unreadable: Option<String>,
    done: bool,
    /// The start of a line, up to its minute. Once a format has won the vote and only the order of
    /// its dates is open, another line that starts so can be passed over.
    last_minute: Vec<u8>,
    plain: Vec<u8>,
    /// It looks for the usual formats, in an input that need not fit `--time-format`.
    fallback: Option<Box<Self>>,
}

impl<'a> Detector<'a> {
    pub(crate) fn new(custom_format: Option<&'a str>) -> Self {
        Self {
            custom_format,
            scanner: StampScanner::new(custom_format),
            tallies: Vec::new(),
            lines: 0,
            bytes: 0,
            unreadable_lines: 0,
            first_unreadable: None,
            done: false,
            last_minute: Vec::new(),
            plain: Vec::new(),
            fallback: None,
        }
    }

    /// Makes it read an input that its custom format does not fit as if there were none.
    pub(crate) fn or_usual_formats(mut self) -> Self {
        if self.custom_format.is_some() {
            self.fallback = Some(Box::new(Self::new(None)));
        }
        self
    }

    /// The detector whose vote counts.
    fn deciding(&self) -> &Self {
        match &self.fallback {
            Some(fallback) if self.leader().is_none() && fallback.leader().is_some() => fallback,
            _ => self,
        }
    }

    /// Returns true if more lines would be ignored.
    pub(crate) fn is_done(&self) -> bool {
        self.deciding().done
    }

    /// Returns true if it has had a full sample, and now only needs the input's last lines.
    pub(crate) fn needs_only_the_end(&self) -> bool {
        self.bytes > SAMPLE_LIMIT && self.deciding().leader().is_some_and(FormatTally::has_dates)
    }

    pub(crate) fn has_leader(&self) -> bool {
        self.deciding().leader().is_some()
    }

    /// Returns true if some line has had a timestamp, even if that may be only mentioned.
    pub(crate) fn has_votes(&self) -> bool {
        !self.deciding().tallies.is_empty()
    }

    /// Returns true if its leader would count in any input, and has only one reading.
    pub(crate) fn is_sure(&self) -> bool {
        self.deciding()
            .leader()
            .is_some_and(|it| it.strength == Strength::Strong && it.is_settled())
    }

    pub(crate) fn has_seen_unreadable(&self) -> bool {
        self.unreadable_lines > 0
    }

    pub(crate) fn has_seen_text(&self) -> bool {
        self.lines > 0
    }

    pub(crate) fn observe(&mut self, lines: &[u8], separator: &Separator) {
        let mut plain = std::mem::take(&mut self.plain);
        for line in separator.lines(lines, 0) {
            if self.is_done() {
                break;
            }
            let line = ansi::without_colours(line.dated_text(), &mut plain).text();
            self.observe_line(line);
            if let Some(fallback) = &mut self.fallback {
                fallback.observe_line(line);
            }
        }
        self.plain = plain;
    }

    fn observe_line(&mut self, line: &[u8]) {
        self.bytes += line.len() + 1;
        let adds_nothing = !self.last_minute.is_empty() && line.starts_with(&self.last_minute);
        if adds_nothing && self.bytes <= SAMPLE_LIMIT {
            return;
        }
        if !adds_nothing && !line.trim_ascii().is_empty() {
            self.lines = self.lines.saturating_add(1);
            if let Some(in_line) = self.scanner.scan(line) {
                self.vote(&in_line, line);
            }
        }
        let is_over = self.bytes > SAMPLE_LIMIT || self.unreadable_lines > UNREADABLE_LIMIT;
        self.done = match self.leader() {
            Some(leader) if !leader.is_settled() => false,
            Some(leader) if leader.strength == Strength::Weak => {
                is_over || leader.lines >= 4 * ENOUGH_LINES
            }
            Some(leader) => is_over || leader.lines >= ENOUGH_LINES,
            None => is_over,
        };
    }

    fn vote(&mut self, in_line: &StampInLine<'_>, line: &[u8]) {
        let place = StampPlace::of(in_line);
        let strength = match (&place, in_line.key) {
            _ if in_line.is_certain_anywhere() => Strength::Strong,
            _ if in_line.is_in_statement() => Strength::Weak,
            (_, Some(key)) if key.rank <= Rank::OtherMoment && in_line.prefix.is_terse() => {
                if key.is_nested { Strength::Fair } else { Strength::Strong }
            }
            (StampPlace::Start, _) => Strength::Strong,
            (StampPlace::Fields { .. }, _) => Strength::Fair,
            _ => Strength::Weak,
        };
        // A time of day would get the mtime's date, and digits before it may be its true one.
        let hides_date = in_line.token.is_some_and(|token| token.shape == Shape::TimeOnly)
            && in_line.key.is_none()
            && lookalike::may_have_date(&line[..in_line.start]);
        let Some(token) = in_line.token.filter(|_| !hides_date) else {
            if strength != Strength::Weak {
                self.unreadable_lines = self.unreadable_lines.saturating_add(1);
                self.first_unreadable.get_or_insert_with(|| excerpt(line));
            }
            return;
        };
        let known = self
            .tallies
            .iter()
            .position(|it| it.format.shape == token.shape && it.format.place == place);
        if known.is_none() && self.tallies.len() < MOST_TALLIES {
            self.tallies.push(FormatTally::new(
                token.shape,
                place,
                strength,
                in_line.prefix.first_field,
                self.lines,
            ));
        } else if known.is_none() {
            return;
        }
        let index = known.unwrap_or(self.tallies.len() - 1);
        self.tallies[index].count(token.stamp, &in_line.prefix);
        if strength == Strength::Strong
            && self.tallies[index].lines > UNREADABLE_LIMIT
            && let Some((offset, head)) = in_line.offset.zip(token.head)
        {
            let [_, (minute_end, _), ..] = head.numbers;
            line[..line.len().min(offset + usize::from(minute_end) + 1)]
                .clone_into(&mut self.last_minute);
        }
    }

    /// The credible format with the most weight; of equals, the one seen first.
    fn leader(&self) -> Option<&FormatTally> {
        self.tallies
            .iter()
            .filter(|tally| self.is_credible(tally))
            .rev()
            .max_by_key(|tally| tally.weight())
    }

    /// Returns true if this format is the lines' own timestamp, and not a date that their messages
    /// mention.
    fn is_credible(&self, tally: &FormatTally) -> bool {
        // A format that was seen only a few times is compared with all lines. A common one is
        // compared with the lines since it first appeared.
        let since = if tally.lines < ENOUGH_LINES { 1 } else { tally.first_line };
        let is_common = tally.lines.saturating_mul(4) > self.lines - since;
        let has_rival = || {
            self.tallies.iter().any(|other| other.strength > tally.strength && other.has_dates())
        };
        match (tally.format.shape, tally.strength) {
            (Shape::Custom, Strength::Fair | Strength::Strong)
            | (Shape::Dated(_), Strength::Strong) => true,
            (Shape::Epoch | Shape::TimeOnly, Strength::Strong) => {
                is_common
                    || tally.lines >= ENOUGH_LINES
                    || matches!(tally.format.place, StampPlace::Key(..))
            }
            (Shape::Epoch | Shape::TimeOnly, Strength::Fair) => is_common,
            (Shape::Dated(_), Strength::Fair) => tally.lines >= 2 || self.lines < 8 * ENOUGH_LINES,
            (_, Strength::Weak) if has_rival() => {
                tally.runs_forward() && tally.lines >= ENOUGH_LINES
            }
            (Shape::Custom, Strength::Weak) => true,
            (Shape::Dated(_), Strength::Weak) => {
                !tally.jumps_about() && (is_common || (tally.lines >= 2 && tally.runs_forward()))
            }
            (Shape::Epoch | Shape::TimeOnly, Strength::Weak) => is_common && !tally.jumps_about(),
        }
    }

    /// The clock for the input, as far as it has been seen. It was last written at `modified`.
    pub(crate) fn clock(
        &self,
        zone: &'a TimeZone,
        modified: Option<SystemTime>,
    ) -> Result<Clock<'a>> {
        let written = nanos(modified.unwrap_or_else(SystemTime::now));
        let profile = self.deciding().profile(zone, written)?;
        Ok(Clock::new(profile, self.custom_format, zone, modified))
    }

    fn profile(&self, zone: &TimeZone, written: Nanos) -> Result<Profile> {
        let refusal = |cause: String| Error::new(ErrorKind::Timestamps, cause);
        // A header's date must not stand in for timestamps that are there but unknown.
        let is_outnumbered = |it: &&FormatTally| {
            (it.lines < ENOUGH_LINES || it.strength == Strength::Weak)
                && it.lines < self.unreadable_lines
        };
        let Some(leader) = self.leader().filter(|it| !is_outnumbered(it)) else {
            return Err(refusal(match (self.custom_format, &self.first_unreadable) {
                (Some(_), _) => "no timestamp in its first records fits --time-format".into(),
                (None, Some(line)) => {
                    format!("cannot read the timestamp in {line}; describe it with --time-format")
                }
                (None, None) => {
                    "no timestamp found in its first records; describe one with --time-format"
                        .into()
                }
            }));
        };
        let order = leader.order(written - SKEW..written + SKEW, zone)?;
        if order.is_none() && !leader.is_same_in_any_order() {
            return Err(refusal(
                "its dates could be day/month or month/day; say which with --time-format, such as '%d/%m/%Y %H:%M:%S'".into(),
            ));
        }
        // A rare format behind fields or words may be a mention, and has to prove itself in each line.
        let is_peer = |it: &&FormatTally| {
            let is_alike = it.format.shape == leader.format.shape
                && it.strength >= leader.strength
                && discriminant(&it.format.place) == discriminant(&leader.format.place)
                && (it.lines >= 2 || it.format.first_field == leader.format.first_field);
            let opens_lines =
                it.format.place == StampPlace::Start && it.format.shape != Shape::TimeOnly;
            let is_in_order = it.lines >= 3
                && it.runs_forward()
                && it.strength >= Strength::Fair
                && it.has_dates();
            !std::ptr::eq(*it, leader)
                && self.is_credible(it)
                && (is_alike || opens_lines || is_in_order)
        };
        let peers = self.tallies.iter().filter(is_peer).map(FormatTally::to_format);
        Ok(Profile {
            formats: std::iter::once(Format { order, ..leader.to_format() }).chain(peers).collect(),
            has_years: leader.has_years(),
            last_undated: leader.last_undated(),
        })
    }
}

/// Returns true if some line of `text` has a timestamp of its own.
pub(crate) fn has_timestamp(text: &[u8]) -> bool {
    let mut detector = Detector::new(None);
    detector.observe(text, &Separator::Byte(b'\n'));
    detector.leader().is_some()
}
