//! Choosing an input's timestamp format, and its place in the line, by a vote of the first lines.
//!
//! One line is not enough: a banner may carry a date of its own, and messages mention dates.

use super::formats::{Format, Written};
use super::place::{self, Opening, Place};
use crate::error::{Error, ErrorKind, Result};
use crate::record::Separator;

/// The vote ends when its leader has been seen in this many lines,
const ENOUGH_LINES: u32 = 8;
/// or after this much input.
const SAMPLE_LIMIT: usize = 8 << 20;
const LINE_LIMIT: usize = 64 << 10;
const MOST_CANDIDATES: usize = 256;
/// Prefixes vary, as when the name of a thread has a space in it.
const SPARE_FIELDS: usize = 1;

/// The keys under which structured loggers write the time of the record itself.
const TIME_KEYS: [&str; 14] = [
    "time",
    "timestamp",
    "ts",
    "t",
    "@timestamp",
    "@t",
    "_time",
    "date",
    "datetime",
    "$date",
    "asctime",
    "timemillis",
    "epoch",
    "__realtime_timestamp",
];

/// How to find the timestamp in each line of one input.
#[derive(Clone, Debug)]
pub(crate) struct Recipe<'a> {
    format: Format<'a>,
    place: Place,
    most_fields: usize,
    /// Some line had no offset, so a doubtful one in another is part of its message.
    offset_optional: bool,
}

impl Recipe<'_> {
    pub(super) fn read(&self, line: &[u8]) -> Option<Written> {
        let mut written = self.place.read(line, self.format, self.most_fields + SPARE_FIELDS)?;
        if let Written::Civil { minute, .. } = &mut written
            && minute.offset_is_doubtful
            && self.offset_optional
        {
            minute.offset = None;
        }
        Some(written)
    }
}

struct Candidate<'a> {
    recipe: Recipe<'a>,
    score: u32,
    lines: u32,
    /// How many fields were before it at first. One much deeper in a line is another candidate.
    first_fields: usize,
    /// The values of `Detector::lines` when it was first and last seen.
    first_seen: u32,
    last_seen: u32,
}

pub(crate) struct Detector<'a> {
    formats: Vec<Format<'a>>,
    candidates: Vec<Candidate<'a>>,
    lines: u32,
    bytes: usize,
    done: bool,
}

impl<'a> Detector<'a> {
    pub(crate) fn new(custom_format: Option<&'a str>) -> Self {
        let formats =
            custom_format.map_or(Format::BUILT_IN.to_vec(), |it| vec![Format::Custom(it)]);
        Self { formats, candidates: Vec::new(), lines: 0, bytes: 0, done: false }
    }

    /// Whether more lines would be ignored.
    pub(crate) fn is_done(&self) -> bool {
        self.done
    }

    pub(crate) fn has_seen_text(&self) -> bool {
        self.lines > 0
    }

    pub(crate) fn observe(&mut self, lines: &[u8], separator: &Separator) {
        let mut lines = separator.lines(lines, 0);
        while let Some(line) = lines.next().filter(|_| !self.done) {
            self.observe_line(line.subject());
        }
    }

    fn observe_line(&mut self, line: &[u8]) {
        self.bytes += line.len() + 1;
        if !line.trim_ascii().is_empty() {
            self.lines += 1;
            self.vote(&line[..line.len().min(LINE_LIMIT)]);
        }
        let clear = |leader: &Candidate<'_>| leader.lines >= ENOUGH_LINES && !self.is_tied(leader);
        self.done = self.bytes > SAMPLE_LIMIT || self.leader().is_some_and(clear);
    }

    /// The winner so far.
    pub(crate) fn recipe(&self) -> Result<Recipe<'a>> {
        let cause = match (self.leader(), self.formats[0]) {
            (Some(leader), _) if !self.is_tied(leader) => return Ok(leader.recipe.clone()),
            (Some(_), _) => {
                "its dates could be day/month or month/day; \
                 say which with --time-format, such as '%d/%m/%Y %H:%M:%S'"
            }
            (None, Format::Custom(_)) => "no timestamp in its first records fits --time-format",
            (None, _) => "no timestamp found in its first records; describe one with --time-format",
        };
        Err(Error::new(ErrorKind::Timestamps, cause))
    }

    fn vote(&mut self, line: &[u8]) {
        let stamps = self.stamps_in(line);
        let first_field = line.split(|byte| *byte == b' ').next().unwrap_or(line);
        let structured = line.starts_with(b"{") || first_field.contains(&b'=');
        // A bare number yields to a date right after it: it was an identifier.
        let earliest_fields = stamps.first().map_or(0, |(opening, ..)| opening.fields);
        let is_dated = |(opening, recipe): &&(Opening, Recipe<'_>)| {
            recipe.format != Format::Epoch && opening.fields <= earliest_fields + 1
        };
        let foremost = stamps.iter().find(is_dated).or(stamps.first()).map(|(it, _)| it.offset);
        for (opening, recipe) in stamps {
            let weight = match &recipe.place {
                Place::Value(key) if structured && is_time_key(key) => 8,
                Place::Behind { indented: true } => 1,
                _ if Some(opening.offset) != foremost => 1,
                Place::Start => 6,
                Place::Behind { .. } if opening.fields > 3 => 2,
                Place::Value(_) | Place::Behind { .. } => 4,
            };
            self.credit(recipe, weight);
        }
    }

    fn stamps_in(&self, line: &[u8]) -> Vec<(Opening, Recipe<'a>)> {
        let (mut stamps, mut covered) = (Vec::new(), 0);
        for opening in place::openings(line) {
            if opening.offset < covered {
                continue;
            }
            for &format in &self.formats {
                let Some((written, len)) = format.read(&line[opening.offset..]) else { continue };
                let place = Place::of(line, opening);
                if format == Format::Epoch && !could_be_epoch(&place, opening) {
                    continue;
                }
                covered = opening.offset + len;
                let offset_optional =
                    matches!(written, Written::Civil { minute, .. } if minute.offset.is_none());
                let most_fields = opening.fields;
                stamps.push((opening, Recipe { format, place, most_fields, offset_optional }));
            }
        }
        stamps
    }

    fn credit(&mut self, recipe: Recipe<'a>, score: u32) {
        let (now, has_room) = (self.lines, self.candidates.len() < MOST_CANDIDATES);
        let known = self.candidates.iter_mut().find(|candidate| {
            let is_as_deep = !matches!(recipe.place, Place::Behind { .. })
                || candidate.first_fields.abs_diff(recipe.most_fields) <= SPARE_FIELDS;
            candidate.recipe.format == recipe.format
                && candidate.recipe.place == recipe.place
                && is_as_deep
        });
        match known {
            Some(known) if known.last_seen == now => {}
            Some(known) => {
                known.recipe.most_fields = known.recipe.most_fields.max(recipe.most_fields);
                known.recipe.offset_optional |= recipe.offset_optional;
                (known.score, known.lines, known.last_seen) =
                    (known.score + score, known.lines + 1, now);
            }
            None if has_room => {
                let first_fields = recipe.most_fields;
                let new = Candidate {
                    recipe,
                    score,
                    lines: 1,
                    first_fields,
                    first_seen: now,
                    last_seen: now,
                };
                self.candidates.push(new);
            }
            None => {}
        }
    }

    /// The best score; of equals, the one seen first.
    fn leader(&self) -> Option<&Candidate<'a>> {
        let credible = self.candidates.iter().filter(|candidate| self.is_credible(candidate));
        credible.rev().max_by_key(|candidate| candidate.score)
    }

    /// A date deep in a line, or a bare number, is the line's time only if such lines are common.
    fn is_credible(&self, candidate: &Candidate<'_>) -> bool {
        let Recipe { format, place, most_fields, .. } = &candidate.recipe;
        let doubtful = match (format, place) {
            (Format::Custom(_), _) | (_, Place::Start) => false,
            (_, Place::Value(key)) => !is_time_key(key),
            (_, Place::Behind { .. }) => *format == Format::Epoch || *most_fields >= 3,
        };
        // A few sightings are judged against all lines, many against those since the first.
        let since = if candidate.lines < ENOUGH_LINES { 1 } else { candidate.first_seen };
        !doubtful || candidate.lines * 4 > self.lines - since
    }

    /// Whether `leader` is a day and month order that fits no better than the other order.
    fn is_tied(&self, leader: &Candidate<'_>) -> bool {
        let other_order = match leader.recipe.format {
            Format::DayMonth => Format::MonthDay,
            Format::MonthDay => Format::DayMonth,
            _ => return false,
        };
        self.candidates.iter().any(|other| {
            other.recipe.format == other_order
                && other.recipe.place == leader.recipe.place
                && other.first_fields == leader.first_fields
                && other.lines == leader.lines
        })
    }
}

fn is_time_key(key: &[u8]) -> bool {
    TIME_KEYS.iter().any(|known| key.eq_ignore_ascii_case(known.as_bytes()))
}

fn could_be_epoch(place: &Place, opening: Opening) -> bool {
    match place {
        Place::Start => true,
        Place::Value(key) => {
            is_time_key(key) || key.windows(4).any(|part| part.eq_ignore_ascii_case(b"time"))
        }
        Place::Behind { .. } => opening.fields <= 3,
    }
}
