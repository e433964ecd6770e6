//! Reading the timestamp that starts at a given offset, by the rows of `shapes`.

use super::instant::SECOND;
use super::shapes::{COMPACT_TIME, DATES, DateShape, GLUE_WORDS, Glue, TIMES};
use super::stamp::{Day, Days, Minute, Shape, Stamp};
use super::suffix::{self, Expected};
use super::unread::Remainder;
use super::{custom, epoch, names};

/// A timestamp at the start of some text.
#[derive(Clone, Copy, Debug)]
pub(super) struct StampToken {
    pub(super) stamp: Stamp,
    pub(super) shape: Shape,
    pub(super) len: usize,
    pub(super) head: Option<Head>,
}

impl StampToken {
    /// A time of day, with a date of this `shape` that was found elsewhere in its line.
    pub(super) fn on(mut self, days: Days, shape: Shape) -> Option<Self> {
        let Stamp::Civil { minute, .. } = &mut self.stamp else { return None };
        minute.days = days;
        Some(Self { shape, head: None, ..self })
    }
}

/// Where the numbers of a time of day are in its timestamp, so that the next one need only have
/// those read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Head {
    /// The end and the length of the hour, the minute, the second and its fraction. One that is
    /// missing has no length.
    pub(super) numbers: [(u8, u8); 4],
    pub(super) expected: Expected,
}

/// Reads either the built-in shapes, or the one of `--time-format`.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    pub(super) custom_format: Option<&'a str>,
}

impl Lexer<'_> {
    pub(super) fn is_custom(self) -> bool {
        self.custom_format.is_some()
    }

    /// Returns false if `text` plainly starts with no timestamp, which is quicker than reading it.
    #[inline(always)]
    pub(super) fn may_read(self, text: &[u8]) -> bool {
        match text {
            [b'a'..=b'z', b'a'..=b'z', b'a'..=b'z', ..] if !self.is_custom() => {
                names::may_start_name(text)
            }
            _ => true,
        }
    }

    pub(super) fn read(self, text: &[u8]) -> Option<StampToken> {
        let mut unread = Remainder(text);
        let (stamp, shape, head) = match self.custom_format {
            Some(format) => (custom::read(format, &mut unread)?, Shape::Custom, None),
            None if let Some(time) = unread.attempt(epoch::read) => {
                (Stamp::Instant(time), Shape::Epoch, None)
            }
            None => unread.attempt(date_first).or_else(|| time_first(&mut unread))?,
        };
        Some(StampToken { stamp, shape, len: text.len() - unread.0.len(), head })
    }
}

fn date_first(unread: &mut Remainder<'_>) -> Option<(Stamp, Shape, Option<Head>)> {
    let (len, mut any_zone, mut leading_zone) = (unread.0.len(), false, None);
    if unread.next_is(u8::is_ascii_alphabetic) {
        any_zone = unread.attempt(names::weekday).is_some();
        leading_zone = unread.attempt(suffix::leading_zone);
    }
    dates(*unread).find_map(|(row, days, mut rest)| {
        let time = time_after_date(&mut rest, &DATES[row as usize], days)?;
        // In logcat, a number after the time is a process's.
        let year = !time.minute.has_year() && DATES[row as usize].glue != Glue::BlankWithFraction;
        let expected = Expected { year, any_zone, ..time.expected };
        let head = time.head(len, expected);
        let mut minute = Minute { suffix: suffix::read(&mut rest, expected), ..time.minute };
        minute.suffix.zone = leading_zone.unwrap_or(minute.suffix.zone);
        *unread = rest;
        Some((Stamp::Civil { minute, nanos: time.nanos }, Shape::Dated(row), head))
    })
}

/// A date with no time after it, its shape and its length.
pub(super) fn date_alone(text: &[u8]) -> Option<(Days, Shape, usize)> {
    let mut unread = Remainder(text);
    unread.attempt(names::weekday);
    let (row, days, rest) = dates(unread).find(|(.., rest)| ends_date(rest))?;
    Some((days, Shape::Dated(row), text.len() - rest.0.len()))
}

/// Returns true if a date of this shape spells out its year, which a version number or a ratio does
/// not.
pub(super) fn has_full_year(shape: Shape) -> bool {
    matches!(shape, Shape::Dated(row) if DATES[row as usize].has_full_year)
}

fn ends_date(rest: &Remainder<'_>) -> bool {
    !matches!(rest.0, [b'0'..=b'9', ..] | [b'.' | b'/', b'0'..=b'9', ..])
}

/// Each row whose date starts `unread`, with its meanings and what follows it.
#[inline(always)]
fn dates(unread: Remainder<'_>) -> impl Iterator<Item = (u8, Days, Remainder<'_>)> {
    let mut rows = rows_that_may_fit(unread);
    std::iter::from_fn(move || {
        while rows != 0 {
            let index = rows.trailing_zeros() as u8;
            rows &= rows - 1;
            let (row, mut rest) = (&DATES[usize::from(index)], unread);
            let Some(fields) = read_fields(&mut rest, row.pattern) else { continue };
            let days: Days = std::array::from_fn(|order| fields.day(row.orders.get(order)?));
            if days.iter().any(Option::is_some) {
                return Some((index, days, rest));
            }
        }
        None
    })
}

/// A bit for each row whose date could start `unread`. Most words and numbers find none.
#[inline(always)]
fn rows_that_may_fit(unread: Remainder<'_>) -> u64 {
    match (unread.digits_ahead(), unread.0) {
        (0, [_, b'0'..=b'9', ..]) => const { rows_opening_with(&["L"]) },
        (0, _) if could_be_month(unread) => const { rows_opening_with(&["b"]) },
        (len @ (1 | 2), text) => match text[len..] {
            [] | [b':', ..] => 0,
            [b'-' | b'/' | b'.' | b'_', b'0'..=b'9', ..] => {
                const { rows_opening_with(&["1/1", r"1\/", "2-", r"2\/", "2/", "2."]) }
            }
            [b' ', b'0'..=b'9', ..] => 0,
            _ => const { rows_opening_with(&["1", r"2\/", "2/"]) },
        },
        (4, _) => const { rows_opening_with(&["4", r"22\/"]) },
        (6, _) => const { rows_opening_with(&["222"]) },
        (8 | 14 | 17, _) => const { rows_opening_with(&["422", "224"]) },
        _ => 0,
    }
}

/// A bit for each row whose pattern starts with one of `openings`.
const fn rows_opening_with(mut openings: &[&str]) -> u64 {
    let mut rows = 0;
    while let [opening, rest @ ..] = openings {
        let mut row = 0;
        while row < DATES.len() {
            let (mut pattern, mut opening) = (DATES[row].pattern.as_bytes(), opening.as_bytes());
            while let ([one, more_pattern @ ..], [other, more_opening @ ..]) = (pattern, opening)
                && *one == *other
            {
                (pattern, opening) = (more_pattern, more_opening);
            }
            rows |= (opening.is_empty() as u64) << row;
            row += 1;
        }
        openings = rest;
    }
    rows
}

fn could_be_month(mut unread: Remainder<'_>) -> bool {
    let is_month = names::month(&mut unread).is_some();
    unread.take_while(|byte| matches!(byte, b' ' | b'.' | b'/' | b'-' | b'_'));
    is_month && matches!(unread.digits_ahead(), 1 | 2)
}

/// The numbers that a pattern matched, and how many characters each had.
#[derive(Default)]
struct MatchedNumbers {
    values: [(u64, usize); 3],
    /// How much of the text was left after each.
    left: [usize; 3],
    len: usize,
}

impl MatchedNumbers {
    fn day(&self, order: &str) -> Option<Day> {
        let field = |role| order.bytes().position(|it| it == role).map(|index| self.values[index]);
        let year = match field(b'y') {
            Some((_, 1)) => return None,
            // As in POSIX.
            Some((year @ 0..69, _)) => Some(2000 + year as i16),
            Some((year @ 69..100, _)) => Some(1900 + year as i16),
            year => year.map(|(year, _)| year as i16),
        };
        Day::new(year, field(b'm')?.0 as i8, field(b'd')?.0 as i8)
    }
}

fn read_fields(unread: &mut Remainder<'_>, pattern: &str) -> Option<MatchedNumbers> {
    let (mut fields, mut divider, mut pattern) = (MatchedNumbers::default(), None, pattern.bytes());
    while let Some(symbol) = pattern.next() {
        let before = unread.0.len();
        let value = match symbol {
            b'1' => unread.small_number()?,
            b'2' => unread.digits(2)?,
            b'4' => unread.year()? as u64,
            b'b' => names::month(unread)?,
            _ => {
                read_punctuation(unread, symbol, &mut pattern, &mut divider)?;
                continue;
            }
        };
        *fields.values.get_mut(fields.len)? = (value, before - unread.0.len());
        fields.left[fields.len] = unread.0.len();
        fields.len += 1;
    }
    Some(fields)
}

fn read_punctuation(
    unread: &mut Remainder<'_>,
    symbol: u8,
    pattern: &mut impl Iterator<Item = u8>,
    divider: &mut Option<u8>,
) -> Option<()> {
    match symbol {
        b'/' => {
            // PHP escapes slashes in JSON.
            unread.one_of(b"\\");
            let found = unread.one_of(b"-/._")?;
            (*divider.get_or_insert(found) == found).then_some(())?;
        }
        b' ' => unread.spaces().then_some(())?,
        b'~' => _ = unread.spaces(),
        b'o' => _ = [b"st", b"nd", b"rd", b"th"].iter().find_map(|it| unread.literal(*it)),
        b'L' => _ = unread.one_of(b"DIWEF")?,
        b'?' => _ = unread.one_of(&[pattern.next()?]),
        b'\\' => _ = unread.one_of(&[pattern.next()?])?,
        _ => _ = unread.one_of(&[symbol])?,
    }
    Some(())
}

/// A time of day, up to where its suffix would start.
struct Time {
    minute: Minute,
    nanos: u64,
    has_fraction: bool,
    expected: Expected,
    has_seconds: bool,
    /// For the hour, the minute, the second and its fraction: how much of the text is left after
    /// it, and its length.
    numbers: [(usize, usize); 4],
}

impl Time {
    /// `text_len` is how much of the text was left at the start of the timestamp.
    fn head(&self, text_len: usize, expected: Expected) -> Option<Head> {
        let mut numbers = [(0, 0); 4];
        for (number, (left, len)) in numbers.iter_mut().zip(self.numbers) {
            *number = ((text_len - left).try_into().ok()?, len.try_into().ok()?);
        }
        Some(Head { numbers, expected })
    }
}

fn time_after_date(unread: &mut Remainder<'_>, row: &DateShape, days: Days) -> Option<Time> {
    let before = unread.0;
    match row.glue {
        Glue::Any => glue(unread, row.has_full_year),
        Glue::Blank | Glue::BlankWithFraction => blank_glue(unread),
        Glue::Dash => _ = unread.one_of(b"-")?,
        Glue::Nothing => {}
    }
    let shapes = match (row.glue, &before[..before.len() - unread.0.len()]) {
        (Glue::Nothing, _) => &[COMPACT_TIME],
        (_, []) if row.pattern.is_ascii() => return None,
        (Glue::Any, [b' ' | b'T' | b't' | b'_' | b'-' | b':' | b'.']) => TIMES,
        // After anything else, six digits are more likely to be the next column.
        _ => &TIMES[..TIMES.len() - 1],
    };
    let mut time = time(unread, shapes)?;
    time.minute.days = days;
    (time.has_fraction || row.glue != Glue::BlankWithFraction).then_some(time)
}

fn glue(unread: &mut Remainder<'_>, allows_dot: bool) {
    let punctuation = |unread: &mut Remainder<'_>| {
        while unread.spaces() || unread.one_of(b"\t,:;_-|/@[]\"'=").is_some() {}
    };
    if allows_dot {
        unread.one_of(b".");
    }
    punctuation(unread);
    let starts = |word: &&&str| {
        unread.0.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()))
    };
    if !unread.next_is(u8::is_ascii_digit)
        && let Some(word) = GLUE_WORDS.iter().find(starts)
    {
        unread.0 = &unread.0[word.len()..];
        punctuation(unread);
    }
}

fn blank_glue(unread: &mut Remainder<'_>) {
    unread.one_of(b",\t");
    unread.spaces();
    [b"at ".as_slice(), b"- ", b"@ "].iter().find_map(|word| unread.literal(word));
}

fn time(unread: &mut Remainder<'_>, shapes: &[&str]) -> Option<Time> {
    let start = unread.0;
    let (shape, fields) = shapes
        .iter()
        .find_map(|it| Some((*it, unread.attempt(|unread| read_fields(unread, it))?)))?;
    let [(hour, hour_len), (minute, minute_len), (second, second_len)] = fields.values;
    let (hour_left, minute_left) = (fields.left[0], fields.left[1]);
    let (second_left, before_fraction) = (fields.left[fields.len - 1], unread.0);
    let divider = start[hour_len];
    let fraction = match (fields.len, unread.digits_ahead()) {
        (3, 3) if shape == COMPACT_TIME => unread.fraction(),
        (3, 0) => unread.attempt(|it| fraction(it, divider)),
        (2, 0) if !matches!(unread.0, [b':', b'0'..=b'9', ..]) => None,
        _ => return None,
    };
    let read = &before_fraction[..before_fraction.len() - unread.0.len()];
    let fraction_len = read.iter().filter(|byte| byte.is_ascii_digit()).count();
    (hour < 24 && minute < 60 && second <= 60).then(|| Time {
        minute: Minute { hour: hour as i8, minute: minute as i8, ..Minute::default() },
        nanos: second * SECOND as u64 + fraction.unwrap_or(0),
        has_fraction: fraction.is_some(),
        expected: Expected {
            meridiem: (1..=12).contains(&hour),
            offset_in_minutes: divider == b'.',
            ..Expected::default()
        },
        has_seconds: fields.len == 3,
        numbers: [
            (hour_left, hour_len),
            (minute_left, minute_len),
            (second_left, second_len),
            (unread.0.len(), fraction_len),
        ],
    })
}

/// The fraction of a second, in nanoseconds. `divider` is what stood between hours and minutes.
#[inline]
fn fraction(unread: &mut Remainder<'_>, divider: u8) -> Option<u64> {
    match (unread.one_of(&[b'.', b',', b':', divider])?, unread.digits_ahead()) {
        (b'.' | b',', _) | (_, 3 | 6 | 9) => unread.fraction(),
        // After a colon it is a count of milliseconds, which need not be padded.
        (b':', len @ (1 | 2)) => unread.digits(len).map(|millis| millis * 1_000_000),
        _ => None,
    }
}

/// A time with its date after it, or with none.
fn time_first(unread: &mut Remainder<'_>) -> Option<(Stamp, Shape, Option<Head>)> {
    let [b'0'..=b'9', b':', ..] = unread.0[unread.digits_ahead().clamp(1, 2) - 1..] else {
        return None;
    };
    let len = unread.0.len();
    let time = time(unread, &TIMES[..2])?;
    let Time { mut minute, nanos, expected, .. } = time;
    // A MAC address goes on like this.
    if let [b':', next, ..] = unread.0
        && next.is_ascii_hexdigit()
        && !Remainder(&unread.0[3.min(unread.0.len())..]).next_is(u8::is_ascii_alphabetic)
    {
        return None;
    }
    minute.suffix = suffix::read(unread, expected);
    let mut rest = *unread;
    glue(&mut rest, false);
    rest.attempt(names::weekday);
    let date = dates(rest).find(|(row, days, rest)| {
        let shape = &DATES[*row as usize];
        // A message may well start with `3/4`, with a version or with a whole timestamp.
        let is_distinct = shape.has_full_year
            || (shape.pattern == "1/1/2"
                && !unread.0[..unread.0.len() - rest.0.len()].contains(&b'.'));
        is_distinct && ends_date(rest) && time_after_date(&mut { *rest }, shape, *days).is_none()
    });
    let Some((row, days, rest)) = date else {
        let is_time = time.has_seconds || minute.suffix.is_pm.is_some();
        let head = time.head(len, expected).filter(|_| time.has_seconds);
        return is_time.then_some((Stamp::Civil { minute, nanos }, Shape::TimeOnly, head));
    };
    (minute.days, *unread) = (days, rest);
    if minute.suffix.zone == Default::default() {
        minute.suffix.zone = suffix::read(unread, Expected::default()).zone;
    }
    Some((Stamp::Civil { minute, nanos }, Shape::Dated(row), None))
}
