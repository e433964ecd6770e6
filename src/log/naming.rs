//! Which names belong to one log, and what they say about their order.
//!
//! A rotated file has its log's name with a number, a date or both put in, and perhaps an archive's
//! suffix. All of these are predecessors of `app.log`:
//!
//! ```text
//! app.log.2.gz      app.log-20260301.xz      app-2026-03-01.0.log.zip
//! app.1.log         app.log.2026-03-01_14    app-2026-03-01T14-00-00.000.log
//! ```
//!
//! `app-2.log` and `app2.log` are not, since that is how a second instance names its own log.

const ARCHIVE_SUFFIXES: [&str; 13] =
    ["gz", "zst", "zstd", "xz", "bz2", "lz4", "lzma", "zip", "gzip", "Z", "lz", "lzo", "7z"];

/// What a predecessor's name says.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rotation {
    /// Year, month, day and any fields of a time, so that a later date compares greater.
    pub(crate) date: Vec<u64>,
    /// The year came last, so the second and third fields could be either way round.
    pub(crate) may_swap_day_and_month: bool,
    pub(crate) number: Option<u64>,
    /// The number has a leading zero, as an hour does.
    pub(crate) is_padded: bool,
}

/// A run of digits, and the character before it.
#[derive(Clone, Copy)]
struct Field<'a> {
    divider: Option<u8>,
    digits: &'a [u8],
}

/// Returns `name` without an archive's suffix.
pub(crate) fn unpacked_name(name: &[u8]) -> &[u8] {
    let strip = |suffix: &&str| name.strip_suffix(suffix.as_bytes())?.strip_suffix(b".");
    ARCHIVE_SUFFIXES.iter().find_map(strip).unwrap_or(name)
}

/// Returns `log` without its extension. The name of every predecessor starts with that.
pub(super) fn stem(log: &[u8]) -> &[u8] {
    &log[..memchr::memrchr(b'.', log).filter(|dot| *dot > 0).unwrap_or(log.len())]
}

/// Reads `name` as that of a predecessor of the log called `log`. Both are without a directory.
pub(crate) fn rotation(log: &[u8], name: &[u8]) -> Option<Rotation> {
    let (stem, extension) = log.split_at(stem(log).len());
    let rest = unpacked_name(name.starts_with(stem).then_some(name)?).strip_prefix(stem)?;
    // Only a dot makes a bare number a rotation's, unless it stands behind an extension.
    let behind = rest.strip_prefix(extension).filter(|_| !extension.is_empty());
    behind.and_then(|it| parse(it, b".-_")).or_else(|| parse(rest.strip_suffix(extension)?, b"."))
}

fn parse(insert: &[u8], number_dividers: &[u8]) -> Option<Rotation> {
    let fields = split(insert.strip_suffix(b"Z").unwrap_or(insert))?;
    let numbered = |field: Field<'_>, rotation: Rotation| {
        let is_padded = field.digits.len() > 1 && field.digits[0] == b'0';
        Some(Rotation { number: Some(value(field.digits)?), is_padded, ..rotation })
    };
    if let Some((mut rotation, rest)) = parse_date(&fields) {
        let is_number = match rest {
            [_, _, _, fraction] if fraction.digits.len() == 3 => false,
            [.., last] if last.divider == Some(b'.') => rest.len() != 3 || last.digits.len() != 2,
            [only] => {
                only.digits.len() <= 3 && (only.divider == Some(b'-') || only.digits.len() != 2)
            }
            _ => false,
        };
        let (time, number) = rest.split_at(rest.len() - usize::from(is_number));
        for field in time {
            rotation.date.push(value(field.digits)?);
        }
        return number.first().map_or(Some(rotation.clone()), |field| numbered(*field, rotation));
    }
    let (first, rest) = fields.split_first()?;
    number_dividers.contains(&first.divider?).then_some(())?;
    match parse_date(rest) {
        _ if rest.is_empty() => numbered(*first, Rotation::default()),
        Some((rotation, [])) => numbered(*first, rotation),
        _ => None,
    }
}

/// Cuts `insert` into fields. Returns `None` if it has anything but digits and single dividers.
fn split(mut insert: &[u8]) -> Option<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    while let Some(first) = insert.first() {
        let divider = b".-_T: ".contains(first).then_some(*first);
        insert = &insert[usize::from(divider.is_some())..];
        let len = insert.iter().take_while(|byte| byte.is_ascii_digit()).count();
        fields
            .push(Field { divider, digits: insert.split_off(..len).filter(|it| !it.is_empty())? });
    }
    Some(fields)
}

/// Reads the date that `fields` start with, and returns it with the fields after it.
fn parse_date<'a, 'b>(fields: &'b [Field<'a>]) -> Option<(Rotation, &'b [Field<'a>])> {
    let lengths: Vec<_> = fields.iter().take(3).map(|field| field.digits.len()).collect();
    let at = |index: usize| value(fields[index].digits);
    let (date, used, may_swap_day_and_month) = match lengths[..] {
        [4, 2, 2] => (vec![at(0)?, at(1)?, at(2)?], 3, false),
        [2, 2, 4] => (vec![at(2)?, at(0)?, at(1)?], 3, true),
        [4, 2, ..] => (vec![at(0)?, at(1)?], 2, false),
        [10, ..] if fields[0].digits[0] == b'1' => (date_of_epoch(at(0)? * 1000)?, 1, false),
        [13, ..] => (date_of_epoch(at(0)?)?, 1, false),
        [6 | 8 | 10 | 12 | 14 | 17, ..] => {
            let (year, rest) = fields[0].digits.split_at(4);
            (
                std::iter::once(year).chain(rest.chunks(2)).map(value).collect::<Option<_>>()?,
                1,
                false,
            )
        }
        _ => return None,
    };
    let is_valid = |month: u64, day: u64| (1..=12).contains(&month) && (1..=31).contains(&day);
    let (month, day) = (date[1], date.get(2).copied().unwrap_or(1));
    let is_date = (1970..2200).contains(&date[0])
        && (is_valid(month, day) || (may_swap_day_and_month && is_valid(day, month)));
    is_date.then(|| {
        (Rotation { date, may_swap_day_and_month, ..Rotation::default() }, &fields[used..])
    })
}

fn date_of_epoch(milliseconds: u64) -> Option<Vec<u64>> {
    let time = jiff::Timestamp::from_millisecond(milliseconds as i64).ok()?;
    let day = jiff::tz::Offset::UTC.to_datetime(time);
    Some(vec![day.year() as u64, day.month() as u64, day.day() as u64, milliseconds])
}

fn value(digits: &[u8]) -> Option<u64> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(log: &str, name: &str) -> Option<(Vec<u64>, Option<u64>)> {
        rotation(log.as_bytes(), name.as_bytes()).map(|it| (it.date, it.number))
    }

    #[test]
    fn the_names_that_rotators_give_are_read() {
        let all: &[(&str, &str, &[u64], Option<u64>)] = &[
            ("app.log", "app.log.1", &[], Some(1)),
            ("app.log", "app.log.0", &[], Some(0)),
            ("app.log", "app.log.12.gz", &[], Some(12)),
            ("app.log", "app.1.log.gz", &[], Some(1)),
            ("app.log", "app.log-3", &[], Some(3)),
            ("messages", "messages.2.bz2", &[], Some(2)),
            ("c0ffee-json.log", "c0ffee-json.log.2.gz", &[], Some(2)),
            ("messages", "messages-20260301", &[2026, 3, 1], None),
            ("app.log", "app.log-20260301.xz", &[2026, 3, 1], None),
            ("app.log", "app.log-2026030114", &[2026, 3, 1, 14], None),
            ("app.log", "app.log-1772373600", &[2026, 3, 1, 1_772_373_600_000], None),
            ("app.log", "app.log.2026-03-01", &[2026, 3, 1], None),
            ("app.log", "app.log.2026-03-01_14", &[2026, 3, 1, 14], None),
            ("app.log", "app.log.2026-03-01_14-05-09", &[2026, 3, 1, 14, 5, 9], None),
            ("app.log", "app-2026-03.log", &[2026, 3], None),
            ("app.log", "app20260301.log", &[2026, 3, 1], None),
            ("app.log", "app-2026-03-01.0.log.zip", &[2026, 3, 1], Some(0)),
            ("app.log", "app-2026-03-01-12.log.gz", &[2026, 3, 1], Some(12)),
            ("app.log", "app-03-01-2026-2.log.gz", &[2026, 3, 1], Some(2)),
            ("app.log", "app.2026-03-01_14.3.log", &[2026, 3, 1, 14], Some(3)),
            ("app.log", "app-2026-03-01T14-00-00.000.log", &[2026, 3, 1, 14, 0, 0, 0], None),
            ("app.log", "app.log.1-20260301.gz", &[2026, 3, 1], Some(1)),
            ("0.log", "0.log.20260301-140000.gz", &[2026, 3, 1, 140_000], None),
        ];
        for (log, name, date, number) in all {
            assert_eq!(read(log, name), Some((date.to_vec(), *number)), "{name}");
        }
    }

    #[test]
    fn other_logs_and_temporary_files_are_no_predecessors() {
        let names = "app.log app-error.log app-2.log app_2.log app2.log app.log.lock app.log.1.tmp \
            app.log.gz app.log. app.log1 app.log..1 app.log.1.2 app.1 app-20261301.log app-8080.log \
            app-2026-03-01-error.log application.log.1 app.log.99999999999999999999999 .app.log.1";
        for name in names.split_whitespace() {
            assert_eq!(read("app.log", name), None, "{name}");
        }
        assert_eq!(read("worker", "worker-2"), None);
        assert_eq!(read("1.log", "10.log"), None);
    }
}
