//! Reading a timestamp that starts at a known offset.

use jiff::fmt::strtime::BrokenDownTime;

use super::Nanos;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format<'a> {
    /// `2026-03-01T14:00:00.5Z`, `2026/03/01 14:00:00,500`, `20260301T140000`
    Iso,
    /// `Sun Mar  1 14:00:00.5 2026`, as in Apache's error log
    Ctime,
    /// `Mar  1 14:00:00`, `Mar 1, 2026 2:00:00 PM`
    Syslog,
    /// `01/Mar/2026:14:00:00 +0100`, `01-Mar-2026 14:00:00.500`
    AccessLog,
    /// `I0301 14:00:00.500000`, `I20260301 14:00:00.500000`
    Glog,
    /// `03-01 14:00:00.500`
    Logcat,
    /// `01/03/2026 14:00:00`
    DayMonth,
    /// `03/01/2026 14:00:00`
    MonthDay,
    /// Seconds, milliseconds, microseconds or nanoseconds, told apart by their length.
    Epoch,
    Custom(&'a str),
}

/// A timestamp as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Written {
    Instant(Nanos),
    Civil { minute: Minute, nanos: u64 },
}

/// A timestamp down to its minute: the part that takes a calendar to interpret.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Minute {
    pub(super) year: Option<i16>,
    pub(super) month: i8,
    pub(super) day: i8,
    pub(super) hour: i8,
    pub(super) minute: i8,
    /// Seconds east of UTC.
    pub(super) offset: Option<i32>,
    /// The offset could also be a number that the message starts with, as ` -1000` could.
    pub(super) offset_is_doubtful: bool,
}

impl Format<'_> {
    pub(super) const BUILT_IN: [Format<'static>; 9] = [
        Format::Iso,
        Format::Ctime,
        Format::Syslog,
        Format::AccessLog,
        Format::Glog,
        Format::Logcat,
        Format::DayMonth,
        Format::MonthDay,
        Format::Epoch,
    ];

    /// The timestamp at the start of `text`, and its length.
    pub(super) fn read(self, text: &[u8]) -> Option<(Written, usize)> {
        let mut reader = Reader { rest: text, minute: Minute::default(), nanos: 0 };
        match self {
            Self::Iso => reader.iso(),
            Self::Ctime => reader.ctime(),
            Self::Syslog => reader.syslog(),
            Self::AccessLog => reader.access_log(),
            Self::Glog => reader.glog(),
            Self::Logcat => reader.logcat(),
            Self::DayMonth | Self::MonthDay => reader.numeric(self),
            Self::Epoch => {
                return reader
                    .epoch()
                    .map(|at| (Written::Instant(at), text.len() - reader.rest.len()));
            }
            Self::Custom(format) => return custom(format, text),
        }?;
        let Reader { rest, minute, nanos } = reader;
        let plausible = (1..=12).contains(&minute.month) && (1..=31).contains(&minute.day);
        plausible.then_some((Written::Civil { minute, nanos }, text.len() - rest.len()))
    }
}

fn custom(format: &str, text: &[u8]) -> Option<(Written, usize)> {
    let (parsed, len) = BrokenDownTime::parse_prefix(format, text).ok()?;
    if let Some(instant) = parsed.timestamp() {
        let fraction = parsed.subsec_nanosecond().unwrap_or(0);
        return Some((Written::Instant(instant.as_nanosecond() + Nanos::from(fraction)), len));
    }
    let (year, month, day) = match parsed.to_date() {
        Ok(date) => (Some(date.year()), date.month(), date.day()),
        Err(_) => (parsed.year(), parsed.month()?, parsed.day()?),
    };
    let time = parsed.to_time().ok()?;
    let offset = parsed.offset().map(|offset| offset.seconds());
    let (hour, minute) = (time.hour(), time.minute());
    let minute = Minute { year, month, day, hour, minute, offset, offset_is_doubtful: false };
    let nanos = time.second() as u64 * 1_000_000_000 + time.subsec_nanosecond() as u64;
    Some((Written::Civil { minute, nanos }, len))
}

/// Refuses a strptime format that could not even read what it writes.
pub(crate) fn check_custom_format(format: &str) -> Result<()> {
    let refusal = |cause: &dyn std::fmt::Display| {
        Error::query(format!("invalid --time-format {format:?}: {cause}"))
    };
    // With a fraction, since `%f` writes nothing for a whole second and cannot read that back.
    let example = jiff::Timestamp::constant(0, 1).to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let written = jiff::fmt::strtime::format(format, &example).map_err(|error| refusal(&error))?;
    BrokenDownTime::parse(format, &written).map_err(|error| refusal(&error))?;
    match custom(format, written.as_bytes()) {
        Some(_) => Ok(()),
        None => Err(refusal(&"it needs a month and a day (such as %m and %d), or %s")),
    }
}

const MONTHS: [&[u8; 3]; 12] = [
    b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec",
];
const WEEKDAYS: [&[u8; 3]; 7] = [b"mon", b"tue", b"wed", b"thu", b"fri", b"sat", b"sun"];

/// Consumes the fields of one timestamp. A method that returns `None` leaves it unusable.
#[derive(Clone, Copy)]
struct Reader<'a> {
    rest: &'a [u8],
    minute: Minute,
    nanos: u64,
}

impl Reader<'_> {
    fn iso(&mut self) -> Option<()> {
        self.year()?;
        let Some(divider) = self.one_of(b"-/.") else { return self.iso_without_dividers() };
        self.minute.month = self.small_number()?;
        self.one_of(&[divider])?;
        self.minute.day = self.small_number()?;
        self.date_time_divider()?;
        self.time()
    }

    fn iso_without_dividers(&mut self) -> Option<()> {
        (self.minute.month, self.minute.day) = (self.digits(2)? as i8, self.digits(2)? as i8);
        self.one_of(b"T")?;
        let (hour, minute, second) = (self.digits(2)?, self.digits(2)?, self.digits(2)?);
        self.rest_of_time(hour, minute, second)
    }

    fn ctime(&mut self) -> Option<()> {
        self.name(&WEEKDAYS)?;
        self.one_of(b" ")?;
        self.syslog()?;
        self.optional(|this| {
            this.spaces()?;
            // `date` puts the name of the local zone before the year.
            this.optional(|this| {
                this.rest = &this.rest[this.span(u8::is_ascii_uppercase)..];
                this.spaces()
            });
            this.year().filter(|()| this.span(u8::is_ascii_digit) == 0)
        });
        Some(())
    }

    fn syslog(&mut self) -> Option<()> {
        self.minute.month = self.name(&MONTHS)?;
        self.spaces()?;
        self.minute.day = self.small_number()?;
        self.one_of(b",");
        self.spaces()?;
        self.optional(|this| this.year().and_then(|()| this.date_time_divider()));
        self.time()
    }

    fn access_log(&mut self) -> Option<()> {
        self.minute.day = self.small_number()?;
        let divider = self.one_of(b"/- ")?;
        self.minute.month = self.name(&MONTHS)?;
        self.one_of(&[divider])?;
        self.year()?;
        self.date_time_divider()?;
        self.time()
    }

    fn glog(&mut self) -> Option<()> {
        self.one_of(b"IWEF")?;
        if self.span(u8::is_ascii_digit) == 8 {
            self.year()?;
        }
        (self.minute.month, self.minute.day) = (self.digits(2)? as i8, self.digits(2)? as i8);
        self.one_of(b" ")?;
        self.time()
    }

    fn logcat(&mut self) -> Option<()> {
        self.minute.month = self.digits(2)? as i8;
        self.one_of(b"-")?;
        self.minute.day = self.digits(2)? as i8;
        self.one_of(b" ")?;
        // Only logcat's milliseconds say that the month came first.
        (self.rest.get(8) == Some(&b'.')).then_some(())?;
        self.time()
    }

    fn numeric(&mut self, order: Format<'_>) -> Option<()> {
        let first = self.small_number()?;
        let divider = self.one_of(b"/.-")?;
        let second = self.small_number()?;
        (self.minute.day, self.minute.month) =
            if order == Format::DayMonth { (first, second) } else { (second, first) };
        self.one_of(&[divider])?;
        self.year()?;
        self.date_time_divider()?;
        self.time()
    }

    fn epoch(&mut self) -> Option<Nanos> {
        // From 2001 to 2096; other numbers of these lengths are more likely to be something else.
        let len = self.span(u8::is_ascii_digit);
        let plausible = matches!((len, self.rest.first()?), (10 | 13 | 16 | 19, b'1'..=b'3'));
        plausible.then_some(())?;
        let unit = 10_i128.pow(19 - len as u32);
        let whole = Nanos::from(self.digits(len)?) * unit;
        let fraction = self.optional(|this| this.fraction(b".")).unwrap_or(0);
        (self.span(u8::is_ascii_alphanumeric) == 0)
            .then(|| whole + Nanos::from(fraction) * unit / super::SECOND)
    }

    fn date_time_divider(&mut self) -> Option<()> {
        let divider = self.one_of(b"Tt_:,\t");
        self.spaces().or(divider.map(drop))
    }

    fn time(&mut self) -> Option<()> {
        let hour = self.small_number()? as u64;
        self.one_of(b":")?;
        let minute = self.digits(2)?;
        let second = self.optional(|this| this.one_of(b":").and_then(|_| this.digits(2)));
        self.rest_of_time(hour, minute, second.unwrap_or(0))
    }

    fn rest_of_time(&mut self, mut hour: u64, minute: u64, second: u64) -> Option<()> {
        let fraction = self.optional(|this| this.fraction(b".,")).unwrap_or(0);
        if (1..=12).contains(&hour) {
            if self.word(b" AM") {
                hour %= 12;
            } else if self.word(b" PM") {
                hour = hour % 12 + 12;
            }
        }
        (self.minute.hour, self.minute.minute) = (hour as i8, minute as i8);
        self.nanos = second * 1_000_000_000 + fraction;
        self.optional(Self::offset);
        (hour < 24 && minute < 60 && second <= 60).then_some(())
    }

    fn offset(&mut self) -> Option<()> {
        if self.one_of(b"Zz").is_some() {
            self.minute.offset = Some(0);
            return Some(());
        }
        if self.word(b" UTC") || self.word(b" GMT") {
            self.minute.offset = Some(0);
            self.optional(Self::offset);
            return Some(());
        }
        let is_detached = self.one_of(b" ").is_some();
        let sign = if self.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.digits(2)?;
        let has_colon = self.rest.starts_with(b":");
        let minutes = self.optional(|this| {
            this.one_of(b":");
            this.digits(2)
        });
        self.minute.offset_is_doubtful =
            is_detached && !(minutes.is_some() && (has_colon || hours < 10));
        let minutes = minutes.unwrap_or(0);
        self.minute.offset = Some(sign * (hours * 3600 + minutes * 60) as i32);
        let ends = self.span(u8::is_ascii_alphanumeric) == 0;
        (ends && hours <= 14 && matches!(minutes, 0 | 30 | 45)).then_some(())
    }

    fn fraction(&mut self, points: &[u8]) -> Option<u64> {
        self.one_of(points)?;
        let len = self.span(u8::is_ascii_digit);
        let kept = len.clamp(1, 9);
        let nanos = self.digits(kept)? * 10_u64.pow(9 - kept as u32);
        self.rest = &self.rest[len - kept..];
        Some(nanos)
    }

    fn year(&mut self) -> Option<()> {
        let year = self.digits(4).filter(|year| (1900..2200).contains(year))?;
        self.minute.year = Some(year as i16);
        Some(())
    }

    /// The position, from 1, of the three-letter name that comes next.
    fn name(&mut self, names: &[&[u8; 3]]) -> Option<i8> {
        let (name, rest) = self.rest.split_first_chunk::<3>()?;
        let name = name.map(|letter| letter.to_ascii_lowercase());
        self.rest = rest;
        names.iter().position(|known| **known == name).map(|index| index as i8 + 1)
    }

    /// One digit or two.
    fn small_number(&mut self) -> Option<i8> {
        self.digits(2).or_else(|| self.digits(1)).map(|number| number as i8)
    }

    #[inline]
    fn digits(&mut self, len: usize) -> Option<u64> {
        let (digits, rest) = self.rest.split_at_checked(len)?;
        let add = |number, digit: &u8| {
            digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
        };
        let number = digits.iter().try_fold(0, add)?;
        self.rest = rest;
        Some(number)
    }

    #[inline]
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.rest.split_first()?;
        bytes.iter().find(|byte| *byte == first)?;
        self.rest = rest;
        Some(*first)
    }

    fn spaces(&mut self) -> Option<()> {
        let len = self.span(|byte| *byte == b' ');
        self.rest = &self.rest[len..];
        (len > 0).then_some(())
    }

    fn word(&mut self, word: &[u8]) -> bool {
        let rest = self.rest.strip_prefix(word);
        let rest = rest.filter(|rest| !rest.first().is_some_and(u8::is_ascii_alphanumeric));
        rest.inspect(|rest| self.rest = rest).is_some()
    }

    fn span(&self, belongs: impl Fn(&u8) -> bool) -> usize {
        self.rest.iter().take_while(|byte| belongs(byte)).count()
    }

    /// Tries `read`, and consumes nothing if it fails.
    #[inline]
    fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut attempt = *self;
        read(&mut attempt).inspect(|_| *self = attempt)
    }
}
