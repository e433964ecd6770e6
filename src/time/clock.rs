//! Giving each record of one input its time, in order.
//!
//! Much that a timestamp leaves open is settled by the record before it: which day a bare time is
//! on, which pass of a repeated hour it is in, and whether a doubtful one is a timestamp at all.

use std::ops::Range;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::instant::{DAY, DISORDER, HOUR, MINUTE, Nanos, Reading, SKEW, nanos};
use super::lexer::StampToken;
use super::profile::{Confidence, Profile, SuffixAbsence};
use super::scan::{StampInLine, StampScanner};
use super::stamp::{Day, Minute, Shape, Stamp};
use super::this_hour::ThisHour;
use super::{calendar, own};
use crate::error::{Error, ErrorKind, Result};
use crate::line::{Indent, LineEnds, Padded, Separator, ansi};

/// After this many lines in a row whose doubtful timestamps are later than the last sure one, they
/// are more likely a format that is not understood than mentions.
const LONGEST_DOUBT: u32 = 8;

/// Why some records may not have their true time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Trouble {
    /// This line, quoted, has something like a timestamp that cannot be read.
    Unreadable(String),
    /// This line has a complete date that may be its own time, and that does not fit its neighbours.
    Doubtful(String),
    /// Its timestamps have no years, and go back by over a month at this line.
    SpansYears(String),
}

enum Outcome {
    Time(Nanos),
    Nothing,
    Unreadable,
    Doubtful,
}

#[derive(Clone)]
pub(crate) struct Clock<'a> {
    profile: Profile,
    /// The one for `--time-format` first, if there is one.
    scanners: Vec<StampScanner<'a>>,
    reads_indented_lines: bool,
    /// Whether a date that starts a record is that record's, however badly it fits its neighbours.
    trusts_headers: bool,
    zone: &'a TimeZone,
    /// When the input was last written; `None` if that is now.
    modified: Option<SystemTime>,
    is_live: bool,
    /// Neighbouring records mostly share their minute.
    cache: Option<(Minute, Reading)>,
    /// The last hour whose minutes all had one meaning, and when it began.
    plain_hour: Option<(Minute, Nanos)>,
    this_hour: ThisHour,
    previous: Option<Nanos>,
    /// The time of the record before the first that it reads, which tells the passes of a repeated hour apart.
    before: Option<Nanos>,
    /// The time of the latest record whose timestamp was beyond doubt.
    last_certain: Option<Nanos>,
    doubted_lines: u32,
    /// The first trouble, until it is taken, and then no other.
    trouble: Option<Option<Trouble>>,
    plain: Vec<u8>,
}

impl<'a> Clock<'a> {
    pub(crate) fn new(
        profile: Profile,
        custom_format: Option<&'a str>,
        zone: &'a TimeZone,
        modified: Option<SystemTime>,
    ) -> Self {
        let mut scanners: Vec<_> =
            custom_format.map(Some).into_iter().chain([None]).map(StampScanner::new).collect();
        scanners.iter_mut().for_each(|scanner| scanner.shortcuts = profile.shortcuts());
        Self {
            reads_indented_lines: profile.has_indents(),
            trusts_headers: false,
            profile,
            scanners,
            zone,
            modified,
            is_live: false,
            cache: None,
            plain_hour: None,
            this_hour: ThisHour::default(),
            previous: None,
            before: None,
            last_certain: None,
            doubted_lines: 0,
            trouble: None,
            plain: Vec::new(),
        }
    }

    /// For records that are grouped by their headers.
    pub(crate) fn trusting_headers(self, trusts_headers: bool) -> Self {
        Self { trusts_headers, ..self }
    }

    pub(crate) fn starting_after(self, before: Option<Nanos>) -> Self {
        Self { before, ..self }
    }

    /// For the middle of a file, as if the clock had just read the record before, at `time`.
    pub(crate) fn resume_at(&mut self, time: Nanos) {
        self.set_certain(time);
    }

    pub(crate) fn profile(&self) -> &Profile {
        &self.profile
    }

    /// From here on, records are being written as they are read.
    pub(crate) fn go_live(&mut self) {
        (self.modified, self.is_live, self.cache, self.plain_hour) = (None, true, None, None);
        self.this_hour.forget();
    }

    /// Returns true if a record's time can be told without reading those before it.
    pub(crate) fn can_probe(&self) -> bool {
        self.profile.last_undated.is_none()
    }

    /// The first trouble that it met, once.
    pub(crate) fn take_trouble(&mut self) -> Option<Trouble> {
        self.trouble.as_mut()?.take()
    }

    /// Sets whether the clock reports the next trouble that it meets.
    pub(crate) fn set_reporting(&mut self, reports: bool) {
        self.trouble = if reports { None } else { Some(None) };
    }

    /// Returns true if the first line of `record` can be dated without reading the records between
    /// the last one read and itself. That is not so if the time has gone back, or far ahead.
    #[inline]
    pub(crate) fn can_jump_to(&mut self, record: &[u8], separator: &Separator) -> bool {
        let Some(previous) = self.previous.filter(|_| self.can_probe()) else { return false };
        let Some(line) = separator.lines(record, 0).next() else { return false };
        if self.this_hour.time_of(line.dated_text()).is_some() {
            return true;
        }
        self.probe(&record[..line.end], separator).is_some_and(|reading| {
            !reading.is_ambiguous()
                && (-DISORDER..30 * DAY).contains(&(reading.earliest - previous))
        })
    }

    /// Returns false if the input's usual timestamps have no year.
    pub(crate) fn reads_years(&self) -> bool {
        self.profile.has_years
    }

    /// What a pasted timestamp means in this input, of which no record must have been read yet.
    pub(crate) fn resolve(&self, text: &str, custom_format: Option<&str>) -> Result<Nanos> {
        let start = match own::read(text, custom_format).map(|token| (token.stamp, token.shape)) {
            Some((Stamp::Instant(time), _)) => return Ok(time),
            Some((Stamp::Civil { minute, nanos }, shape)) => {
                let start = match (minute.has_date(), self.profile.last_undated) {
                    (true, _) => self.start_of_dated(&minute, shape)?,
                    (false, Some(_)) => calendar::last_start(
                        &minute,
                        self.horizon() - SKEW + DISORDER,
                        0,
                        self.zone,
                    )?,
                    (false, None) => calendar::start_today(&minute, self.zone)?,
                };
                start.map(|start| start.earliest + Nanos::from(nanos))
            }
            None => None,
        };
        start.ok_or_else(|| {
            let cause = format!(
                "cannot tell which day {text:?} is in it; write it like '2026-03-01 14:00'"
            );
            Error::new(ErrorKind::Timestamps, cause)
        })
    }

    /// The time of the next record: that of its first line that has one, or else the last one read.
    #[inline]
    pub(crate) fn read(&mut self, record: &[u8], separator: &Separator) -> Result<Option<Nanos>> {
        Ok(self.read_own(record, separator)?.or(self.previous))
    }

    /// Reads the lines at the start of `text` that are in the same minute as the last, and end in
    /// `terminator`. Returns their length, and tells `visit` where each ends and its time.
    ///
    /// If `skims` returns true for the minute, `visit` is called only for the last line.
    #[inline]
    pub(crate) fn read_same_minute(
        &mut self,
        text: &[u8],
        terminator: u8,
        skims: impl FnOnce(Range<Nanos>) -> bool,
        mut visit: impl FnMut(usize, Nanos) -> Result<()>,
    ) -> Result<usize> {
        let (Some(hour_start), Some(previous)) = (self.this_hour.start, self.previous) else {
            return Ok(0);
        };
        let Ok(into_hour) = u64::try_from(previous - hour_start) else { return Ok(0) };
        let minute = into_hour / MINUTE as u64;
        let minute_start = hour_start + Nanos::from(minute) * MINUTE;
        let (skims, mut last) = (skims(minute_start..minute_start + MINUTE), 0..0);
        for end in LineEnds::new(terminator, text) {
            let line = Padded::new(&text[last.end..], end - last.end);
            let Some((stamp, header)) = self.this_hour.find(line) else { break };
            if stamp.minute_of(header) != Some(minute) {
                break;
            }
            last = last.end..end + 1;
            if !skims && let Some(time) = stamp.time_of(header, hour_start) {
                visit(last.end, time)?;
            }
        }
        if !last.is_empty()
            && let Some(time) =
                self.this_hour.time_of(Padded::new(&text[last.start..], last.len() - 1))
        {
            self.set_certain(time);
            skims.then(|| visit(last.end, time)).transpose()?;
        }
        Ok(last.end)
    }

    /// The time of the next record, if one of its lines has a timestamp that can be read.
    #[inline]
    pub(crate) fn read_own(
        &mut self,
        record: &[u8],
        separator: &Separator,
    ) -> Result<Option<Nanos>> {
        for line in separator.lines(record, 0).map(|line| line.dated_text()) {
            if let Some(time) = self.this_hour.time_of(line) {
                self.set_certain(time);
                return Ok(Some(time));
            }
            if !self.reads_indented_lines && Indent::of(&line) == Indent::Indented {
                continue;
            }
            let mut plain = std::mem::take(&mut self.plain);
            let outcome = self.read_line(&ansi::without_colours(line, &mut plain), line.len());
            self.plain = plain;
            match outcome? {
                Outcome::Time(time) => {
                    (self.previous, self.doubted_lines) = (Some(time), 0);
                    return Ok(Some(time));
                }
                Outcome::Unreadable => self.report(Trouble::Unreadable, &line),
                Outcome::Doubtful => self.report(Trouble::Doubtful, &line),
                Outcome::Nothing => continue,
            }
            break;
        }
        Ok(None)
    }

    #[inline]
    fn set_certain(&mut self, time: Nanos) {
        (self.previous, self.last_certain, self.doubted_lines) = (Some(time), Some(time), 0);
    }

    /// The time of a record from the middle of the input, if that is beyond doubt.
    pub(crate) fn probe(&mut self, record: &[u8], separator: &Separator) -> Option<Reading> {
        let mut plain = Vec::new();
        let found = separator.lines(record, 0).find_map(|line| {
            let (in_line, confidence) =
                self.sight(ansi::without_colours(line.dated_text(), &mut plain).text())?;
            Some(in_line.token.filter(|_| confidence == Confidence::Certain))
        });
        let token = found??;
        match token.stamp {
            Stamp::Instant(time) => Some(Reading::exactly(time)),
            Stamp::Civil { minute, .. } if self.doubts_suffix(&minute, token.shape).is_some() => {
                None
            }
            // Among timestamps that have years, one that has none takes that of the record before.
            Stamp::Civil { minute, .. } if self.profile.has_years && !minute.has_year() => None,
            Stamp::Civil { minute, nanos } => {
                Some(self.start_of(&minute, token.shape).ok()??.plus(nanos.into()))
            }
        }
    }

    /// Reads a line that had `coloured_len` bytes before its colours were taken out.
    fn read_line(&mut self, line: &[u8], coloured_len: usize) -> Result<Outcome> {
        if line.len() < coloured_len
            && let Some(time) = self.this_hour.time_of(line.into())
        {
            self.set_certain(time);
            return Ok(Outcome::Time(time));
        }
        let Some((in_line, confidence)) = self.sight(line) else { return Ok(Outcome::Nothing) };
        let token = match (in_line.token, confidence) {
            (None, Confidence::Certain) => return Ok(Outcome::Unreadable),
            (None, _) => return Ok(Outcome::Nothing),
            (Some(token), _) => token,
        };
        let time = self.time_of(&token);
        if confidence != Confidence::Certain {
            return self.weigh(time, &token, confidence);
        }
        let Some(time) = time? else { return Ok(Outcome::Unreadable) };
        if !self.profile.has_years && self.previous.is_some_and(|it| time < it - 31 * DAY) {
            self.report(Trouble::SpansYears, line);
        }
        match &token.stamp {
            _ if self.scanners.len() > 1 => {}
            Stamp::Instant(_) if self.scanners[0].shortcuts.shape == Some(Shape::Epoch) => {
                self.this_hour.remember(line, &in_line, &token, None);
            }
            Stamp::Civil { minute, nanos }
                if let Some(start) = self.start_of_plain_hour(minute, token.shape)
                    && start + Nanos::from(minute.minute) * MINUTE + Nanos::from(*nanos)
                        == time =>
            {
                self.this_hour.remember(line, &in_line, &token, Some(start));
            }
            _ => self.this_hour.forget(),
        }
        self.last_certain = Some(time);
        Ok(Outcome::Time(time))
    }

    /// When the hour of `minute` began, if each of its minutes has one meaning whatever came before it.
    fn start_of_plain_hour(&mut self, minute: &Minute, shape: Shape) -> Option<Nanos> {
        let hour = Minute { minute: 0, ..*minute };
        if self.doubts_suffix(minute, shape).is_some() {
            return None;
        }
        if let Some((_, start)) =
            self.plain_hour.filter(|(known, _)| *known == hour && hour.has_date())
        {
            return Some(start);
        }
        let first = self.start_of(&hour, shape).ok()??;
        let last = self.start_of(&Minute { minute: 59, ..hour }, shape).ok()??;
        let is_plain = !first.is_ambiguous()
            && !last.is_ambiguous()
            && last.earliest - first.earliest == 59 * MINUTE;
        self.plain_hour = is_plain.then_some((hour, first.earliest));
        is_plain.then_some(first.earliest)
    }

    /// The first timestamp of a line, unless the message only mentions it.
    fn sight<'l>(&self, line: &'l [u8]) -> Option<(StampInLine<'l>, Confidence)> {
        let mut best = None;
        for in_line in self.scanners.iter().filter_map(|scanner| scanner.scan(line)) {
            let starts_record = self.trusts_headers
                && !in_line.prefix.is_indented
                && in_line.token.is_none_or(|token| !token.shape.is_bare())
                && in_line.is_in_header(line);
            match self.profile.confidence(&in_line) {
                _ if starts_record => return Some((in_line, Confidence::Certain)),
                Confidence::Certain => return Some((in_line, Confidence::Certain)),
                Confidence::Mention => {}
                confidence => best = best.or(Some((in_line, confidence))),
            }
        }
        best
    }

    /// Decides whether a timestamp in a doubtful place is the line's own, by how well its time fits
    /// its neighbours.
    fn weigh(
        &mut self,
        time: Result<Option<Nanos>>,
        token: &StampToken,
        confidence: Confidence,
    ) -> Result<Outcome> {
        let is_likely = confidence == Confidence::Likely;
        let time = match time {
            Ok(Some(time)) => time,
            Ok(None) if is_likely => return Ok(Outcome::Unreadable),
            Err(error) if is_likely => return Err(error),
            _ => return Ok(Outcome::Nothing),
        };
        let floor = self.last_certain.or(self.previous).map_or(Nanos::MIN, |it| it - DISORDER);
        let ceiling = self.horizon().max(self.previous.map_or(Nanos::MIN, |it| it + DAY));
        let (step, is_in_order) =
            (self.previous.map(|it| time - it), (floor..=ceiling).contains(&time));
        let counts = match (token.shape, step) {
            (_, Some(step)) if step.abs() <= DISORDER => true,
            (Shape::TimeOnly, step) if is_likely && step.is_none_or(|it| it > HOUR) => {
                return Ok(Outcome::Unreadable);
            }
            (Shape::Epoch, step) => {
                is_likely && is_in_order && step.unwrap_or(ceiling - time) <= 366 * DAY
            }
            _ => is_likely && is_in_order,
        };
        if counts {
            return Ok(Outcome::Time(time));
        }
        if is_likely && !token.shape.is_bare() {
            return Ok(Outcome::Doubtful);
        }
        // A logger in another zone is hours behind.
        let could_be_own =
            (floor.saturating_sub(DAY)..=ceiling).contains(&time) && token.shape != Shape::TimeOnly;
        self.doubted_lines = self.doubted_lines.saturating_add(could_be_own.into());
        Ok(if self.doubted_lines >= LONGEST_DOUBT { Outcome::Unreadable } else { Outcome::Nothing })
    }

    #[inline]
    fn time_of(&mut self, token: &StampToken) -> Result<Option<Nanos>> {
        let (minute, nanos) = match &token.stamp {
            Stamp::Instant(time) => return Ok(Some(*time)),
            Stamp::Civil { minute, nanos } => (minute, Nanos::from(*nanos)),
        };
        let (previous, suffix_absence) = (self.previous, self.doubts_suffix(minute, token.shape));
        let last = previous.or(self.before);
        let mut time_of = |minute: &Minute| {
            Ok(self.start_of(minute, token.shape)?.map(|start| start.plus(nanos).following(last)))
        };
        let Some(suffix_absence) = suffix_absence else { return time_of(minute) };
        let (bare, whole) = (time_of(&minute.without_suffix())?, time_of(minute));
        Ok(match (bare, whole, previous) {
            (bare, Err(_), _) if suffix_absence == SuffixAbsence::Mostly => bare,
            (Some(bare), Ok(Some(whole)), Some(previous)) => {
                // A step back is far less likely than the same step forward.
                let cost = |time: Nanos| (time < previous - DISORDER, (time - previous).abs());
                let is_far = whole - previous > DAY;
                Some(if cost(whole) < cost(bare) && !is_far { whole } else { bare })
            }
            (bare, ..) if suffix_absence == SuffixAbsence::Mostly => bare,
            (_, whole, _) => whole?,
        })
    }

    /// How often this shape has no suffix, if that casts doubt on the one that `minute` has.
    #[inline]
    fn doubts_suffix(&self, minute: &Minute, shape: Shape) -> Option<SuffixAbsence> {
        let format = minute.suffix.is_doubtful.then(|| self.profile.format_of(shape))??;
        Some(format.suffix_absence).filter(|suffix_absence| *suffix_absence != SuffixAbsence::Never)
    }

    #[inline]
    fn start_of(&mut self, minute: &Minute, shape: Shape) -> Result<Option<Reading>> {
        if let Some((_, start)) = self.cache.as_ref().filter(|(cached, _)| cached == minute) {
            return Ok(Some(*start));
        }
        let start = if minute.has_date() {
            self.start_of_dated(minute, shape)?
        } else {
            self.start_of_undated(minute)?
        };
        self.cache = start.map(|start| (*minute, start));
        Ok(start)
    }

    fn start_of_dated(&self, minute: &Minute, shape: Shape) -> Result<Option<Reading>> {
        // Among timestamps that have years, one that has none belongs near them, whatever the mtime.
        let anchor = self.last_certain.filter(|_| self.profile.has_years && !self.is_live);
        let horizon = anchor
            .map_or(Nanos::MAX, |it| it + 330 * DAY)
            .min(self.horizon().max(anchor.map_or(Nanos::MIN, |it| it + SKEW)));
        let on = |day: Day| calendar::start_of(minute, day, horizon, self.zone);
        let settled = self.profile.format_of(shape).and_then(|format| minute.days[format.order?]);
        if let Some(day) = settled.or_else(|| minute.only_day()) {
            return on(day);
        }
        let near = self.previous.unwrap_or(self.horizon() - SKEW);
        let mut starts = Vec::new();
        for day in minute.days.iter().flatten() {
            starts.extend(on(*day)?.filter(|start| (start.earliest - near).abs() <= SKEW));
        }
        starts.dedup();
        Ok(if let [start] = starts[..] { Some(start) } else { None })
    }

    fn start_of_undated(&self, minute: &Minute) -> Result<Option<Reading>> {
        let (zone, written) = (self.zone, self.horizon() - SKEW + DISORDER);
        match (self.previous, self.profile.last_undated) {
            _ if self.is_live => calendar::last_start(minute, written, 0, zone),
            (Some(previous), _) => {
                // This agrees with how the detector counted midnights.
                let start =
                    calendar::last_start(minute, previous + DAY - HOUR - DISORDER, 0, zone)?;
                let next = calendar::last_start(minute, previous + DAY - DISORDER, 0, zone)?;
                let crosses_midnight = |it: Reading| {
                    calendar::local_date(it.earliest, zone) < calendar::local_date(previous, zone)
                };
                Ok(if start.is_some_and(crosses_midnight) { next } else { start })
            }
            (None, Some((last, midnights))) => {
                let Some(end) = calendar::last_start(&last, written, midnights, zone)? else {
                    return Ok(None);
                };
                let same_day = end.earliest - last.since_midnight() + minute.since_midnight();
                calendar::last_start(minute, same_day + 12 * HOUR, 0, zone)
            }
            (None, None) => Ok(None),
        }
    }

    /// No record is later than this.
    fn horizon(&self) -> Nanos {
        nanos(self.modified.unwrap_or_else(SystemTime::now)) + SKEW
    }

    #[cold]
    fn report(&mut self, trouble: fn(String) -> Trouble, line: &[u8]) {
        self.trouble.get_or_insert_with(|| Some(trouble(excerpt(line))));
    }
}

/// The start of a line, quoted for a message.
pub(super) fn excerpt(line: &[u8]) -> String {
    const LONGEST: usize = 60;
    let start = String::from_utf8_lossy(&line[..line.len().min(4 * LONGEST)]);
    let mut chars = start.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(LONGEST).collect();
    format!("'{shown}{}'", if chars.next().is_some() { "..." } else { "" })
}
