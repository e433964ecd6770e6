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
//! So are `app.log.old` and `app-1.log.gz`. `app-2.log` and `app2.log` are not, since that is how a
//! second instance names its own log.

use smallvec::SmallVec;
use xxhash_rust::xxh64::xxh64;

pub(crate) const ARCHIVE_SUFFIXES: [&str; 13] =
    ["gz", "zst", "zstd", "xz", "bz2", "lz4", "lzma", "zip", "gzip", "Z", "lz", "lzo", "7z"];

/// What a predecessor's name says.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rotation {
    /// Year, month, day and any fields of a time, so that a later date compares greater.
    pub(crate) date: Vec<u64>,
    /// The year came last, so the second and third fields could be either way round.
    pub(crate) may_swap_day_and_month: bool,
    pub(crate) number: Option<u64>,
    /// The number is an hour or the like, and does not count files.
    pub(crate) is_padded: bool,
    /// The name ends as the log's does, so it may be that of another live log, as `worker.1.log` may.
    pub(crate) could_be_sibling: bool,
    /// The number or date stands before the extension, as in `worker.1.log` and `worker.1.log.gz`.
    pub(crate) is_inside: bool,
}

impl Rotation {
    /// Returns true if the name is as likely that of another worker's live log, as `worker.1.log` is.
    pub(crate) fn could_be_worker(&self) -> bool {
        self.could_be_sibling && self.date.is_empty()
    }
}

/// The digest of a name without its rotation's mark. A log and its predecessors have one in common,
/// so they find each other through an index, and no name has to be compared with all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Family(u64);

impl Family {
    /// The family of the log that is called `name`.
    pub(crate) fn of_log(name: &[u8]) -> Self {
        Self(xxh64(name, 0))
    }

    /// The families in which `name` could be a predecessor. [`Naming::rotation`] has the last word.
    pub(crate) fn of_predecessor(name: &[u8]) -> SmallVec<[Self; 4]> {
        let unpacked = unpacked_name(name);
        let mut families = SmallVec::new();
        if is_packed(name) {
            families.push(Self::of_log(unpacked));
        }
        if name.starts_with(b"@") {
            families.push(Self::of_log(b"current"));
        }
        for suffix in [b".old", b"-old"] {
            families.extend(unpacked.strip_suffix(suffix).map(Self::of_log));
        }
        Self::add_without_marks(unpacked, &mut families);
        // `app-2026-03-01.log.1` has two marks.
        let (before_number, number) = stem_and_extension(unpacked);
        if number.get(1).is_some_and(u8::is_ascii_digit) {
            Self::add_without_marks(before_number, &mut families);
        }
        families
    }

    /// Adds a family for each range of `name` that may be a number or a date.
    fn add_without_marks(name: &[u8], families: &mut SmallVec<[Self; 4]>) {
        /// A mark that has no divider before it is a date, and this long at least.
        const SHORTEST_DATE: usize = 6;
        const LONGEST_MARK: usize = 64;
        let mut unmarked = SmallVec::<[u8; 128]>::new();
        for end in 1..=name.len() {
            if !name[end - 1].is_ascii_digit() || name.get(end).is_some_and(u8::is_ascii_digit) {
                continue;
            }
            let after_zone = name[end..].strip_prefix(b"Z");
            for start in (end.saturating_sub(LONGEST_MARK)..end).rev() {
                let is_divided = is_divider(&name[start]);
                if !is_divided && !name[start].is_ascii_digit() {
                    break;
                }
                if is_divided || end - start >= SHORTEST_DATE {
                    for after in std::iter::once(&name[end..]).chain(after_zone) {
                        unmarked.clear();
                        unmarked.extend_from_slice(&name[..start]);
                        unmarked.extend_from_slice(after);
                        families.push(Self::of_log(&unmarked));
                    }
                }
            }
        }
    }
}

/// A run of digits, and the character before it.
#[derive(Clone, Copy)]
struct NameField<'a> {
    divider: Option<u8>,
    digits: &'a [u8],
}

/// Returns `name` without an archive's suffix.
pub(crate) fn unpacked_name(name: &[u8]) -> &[u8] {
    let strip = |suffix: &&str| name.strip_suffix(suffix.as_bytes())?.strip_suffix(b".");
    ARCHIVE_SUFFIXES.iter().find_map(strip).unwrap_or(name)
}

/// Returns true if `name` has an archive's suffix.
pub(crate) fn is_packed(name: &[u8]) -> bool {
    unpacked_name(name).len() < name.len()
}

/// Splits `log` before its extension.
pub(crate) fn stem_and_extension(log: &[u8]) -> (&[u8], &[u8]) {
    log.split_at(memchr::memrchr(b'.', log).filter(|dot| *dot > 0).unwrap_or(log.len()))
}

/// If `name` is plainly that of a rotated file, returns the name of its live log.
///
/// `worker.1.log` and `10.0.0.1` are as likely to be logs of their own.
pub(crate) fn live_name(name: &[u8]) -> Option<Vec<u8>> {
    let unpacked = unpacked_name(name);
    let is_in_mark = |byte: &u8| byte.is_ascii_digit() || is_divider(byte);
    let mut guesses = vec![b"current".to_vec()];
    for suffix in [b".old", b"-old"] {
        guesses.extend(unpacked.strip_suffix(suffix).map(Vec::from));
    }
    for start in 1..unpacked.len() {
        if is_in_mark(&unpacked[start - 1]) || !is_divider(&unpacked[start]) {
            continue;
        }
        let (stem, rest) = unpacked.split_at(start);
        let rest = &rest[rest.iter().take_while(|byte| is_in_mark(byte)).count()..];
        // What follows the mark is the extension, and perhaps a number or a date.
        let ends_extension =
            |at: &usize| matches!(rest[*at..], [b'.', ..] | [b'-' | b'_', b'0'..=b'9', ..]);
        let extension = &rest[..(0..rest.len()).find(ends_extension).unwrap_or(rest.len())];
        guesses.push(if rest.is_empty() {
            stem.to_vec()
        } else {
            [stem, b".", extension].concat()
        });
    }
    guesses
        .into_iter()
        .find(|log| Naming::of(log).rotation(name).is_some_and(|it| !it.could_be_worker()))
}

/// How the names of one log's predecessors are formed. All names are without a directory.
pub(crate) struct Naming<'a> {
    log: &'a [u8],
    /// If the log's own name has a date, and earlier dates count as predecessors: the text before
    /// that date, the text after it, and the date.
    dated: Option<(&'a [u8], &'a [u8], Vec<u64>)>,
}

impl<'a> Naming<'a> {
    pub(crate) fn of(log: &'a [u8]) -> Self {
        Self { log, dated: None }
    }

    /// Makes `app-2026-03-01.log` a predecessor of `app-2026-03-02.log` too.
    pub(crate) fn with_earlier_dates(self) -> Self {
        Self { dated: find_date(self.log), ..self }
    }

    /// Each predecessor is in one of these.
    pub(crate) fn families(&self) -> impl Iterator<Item = Family> {
        let undated = self.dated.as_ref().map(|(before, after, _)| [*before, *after].concat());
        std::iter::once(Family::of_log(self.log)).chain(undated.as_deref().map(Family::of_log))
    }

    /// Returns true if `name` is the log's own with an archive's suffix.
    pub(super) fn is_own_archive(&self, name: &[u8]) -> bool {
        is_packed(name) && unpacked_name(name) == self.log
    }

    /// Reads `name` as that of a predecessor.
    pub(crate) fn rotation(&self, name: &[u8]) -> Option<Rotation> {
        let (stem, extension) = stem_and_extension(self.log);
        if self.log == b"current" && name.starts_with(b"@") {
            return tai64n_rotation(unpacked_name(name));
        }
        if let Some(rotation) = rotation_between(stem, extension, name) {
            return Some(rotation);
        }
        let (before, after, own_date) = self.dated.as_ref()?;
        let rotation = rotation_between(before, after, name)?;
        (!rotation.date.is_empty() && rotation.date < *own_date).then_some(rotation)
    }
}

/// Reads `name` as `stem` and `extension` with a rotation's mark between or behind them.
fn rotation_between(stem: &[u8], extension: &[u8], name: &[u8]) -> Option<Rotation> {
    let rest = unpacked_name(name).strip_prefix(stem)?;
    if let Some(behind) = rest.strip_prefix(extension) {
        if matches!(behind, b".old" | b"-old") {
            return Some(Rotation { number: Some(0), is_padded: true, ..Rotation::default() });
        }
        // A bare number marks a rotation only after a dot, as in `app.1`, or behind an extension,
        // as in `app.log-1`.
        if let Some(rotation) = parse(behind, if extension.is_empty() { b"." } else { b".-_" }) {
            return Some(rotation);
        }
    }
    if extension.is_empty() {
        return None;
    }
    if let Some(insert) = rest.strip_suffix(extension) {
        // No live log is an archive, so there a number may follow a dash.
        let rotation = parse(insert, if is_packed(name) { b".-" } else { b"." })?;
        return Some(Rotation { could_be_sibling: !is_packed(name), is_inside: true, ..rotation });
    }
    let at = memchr::memmem::rfind(rest, extension)?;
    let (dated, numbered) = (parse(&rest[..at], b"")?, parse(&rest[at + extension.len()..], b".")?);
    (dated.number.is_none() && numbered.date.is_empty())
        .then_some(Rotation { number: numbered.number, ..dated })
}

/// svlogd and multilog name a file by the time of its rotation, in hex.
fn tai64n_rotation(name: &[u8]) -> Option<Rotation> {
    let [b'@', label @ .., b'.', b's' | b'u'] = name else { return None };
    let label = std::str::from_utf8(label).ok().filter(|label| label.len() == 24)?;
    let (seconds, nanos) = label.split_at_checked(16)?;
    let date = vec![u64::from_str_radix(seconds, 16).ok()?, u64::from_str_radix(nanos, 16).ok()?];
    Some(Rotation { date, ..Rotation::default() })
}

/// Returns what stands before the first date in `log`, what stands after it, and the date.
fn find_date(log: &[u8]) -> Option<(&[u8], &[u8], Vec<u64>)> {
    let is_digit = |at: usize| log.get(at).is_some_and(u8::is_ascii_digit);
    for start in (0..log.len()).filter(|at| is_digit(*at) && (*at == 0 || !is_digit(at - 1))) {
        let mut end = start;
        while is_digit(end) || (log.get(end).is_some_and(is_divider) && is_digit(end + 1)) {
            end += 1;
        }
        if let Some(rotation) = parse(&log[start..end], b"") {
            return Some((&log[..start], &log[end..], rotation.date));
        }
    }
    None
}

fn is_divider(byte: &u8) -> bool {
    b".-_T: ".contains(byte)
}

fn parse(insert: &[u8], number_dividers: &[u8]) -> Option<Rotation> {
    // pm2 puts two underscores before its dates.
    let insert = if insert.starts_with(b"__") { &insert[1..] } else { insert };
    let fields = split(insert.strip_suffix(b"Z").unwrap_or(insert))?;
    let numbered = |field: NameField<'_>, rotation: Rotation| {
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
fn split(mut insert: &[u8]) -> Option<Vec<NameField<'_>>> {
    let mut fields = Vec::new();
    while let Some(first) = insert.first() {
        let divider = is_divider(first).then_some(*first);
        insert = &insert[usize::from(divider.is_some())..];
        let len = insert.iter().take_while(|byte| byte.is_ascii_digit()).count();
        fields.push(NameField {
            divider,
            digits: insert.split_off(..len).filter(|it| !it.is_empty())?,
        });
    }
    Some(fields)
}

/// Reads the date that `fields` start with, and returns it with the fields after it.
fn parse_date<'a, 'b>(fields: &'b [NameField<'a>]) -> Option<(Rotation, &'b [NameField<'a>])> {
    let lengths: Vec<_> = fields.iter().take(3).map(|field| field.digits.len()).collect();
    let at = |index: usize| value(fields[index].digits);
    let (date, used, may_swap_day_and_month) = match lengths[..] {
        [4, 2, 2] => (vec![at(0)?, at(1)?, at(2)?], 3, false),
        [2, 2, 4] => (vec![at(2)?, at(0)?, at(1)?], 3, true),
        [4, 2, ..] => (vec![at(0)?, at(1)?], 2, false),
        [10, ..] if fields[0].digits[0] == b'1' => (date_of_epoch(at(0)? * 1000)?, 1, false),
        [13, ..] => (date_of_epoch(at(0)?)?, 1, false),
        // No month starts with 19 or 20, so a year at the end is not mistaken.
        [8, ..] if matches!(&fields[0].digits[4..6], b"19" | b"20") => {
            let digits = fields[0].digits;
            (vec![value(&digits[4..])?, value(&digits[..2])?, value(&digits[2..4])?], 1, true)
        }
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
    let is_week = lengths == [4, 2] && month <= 53;
    let is_date = (1970..2200).contains(&date[0])
        && (is_valid(month, day) || is_week || (may_swap_day_and_month && is_valid(day, month)));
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
        let naming = Naming::of(log.as_bytes()).with_earlier_dates();
        let rotation = naming.rotation(name.as_bytes())?;
        let families = Family::of_predecessor(name.as_bytes());
        assert!(naming.families().any(|it| families.contains(&it)), "{name} beside {log}");
        Some((rotation.date, rotation.number))
    }

    #[test]
    fn a_predecessor_is_always_in_a_family_of_its_log() {
        let marks =
            ["", "2", ".1", "-1", "_12", "202603", "-2026-03-01", "__2026-03-02T10Z", ".old"];
        let mut names = Vec::new();
        for stem in ["a", "a7", "", "a-T"] {
            for inside in marks {
                for extension in ["", ".log", "x.log"] {
                    names.extend(marks.map(|after| format!("{stem}{inside}{extension}{after}")));
                }
            }
        }
        let pairs = names.iter().flat_map(|log| names.iter().map(move |name| (log, name)));
        assert!(pairs.filter(|(log, name)| read(log, name).is_some()).count() > 1000);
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
            ("app.log", "app.log-2026-13", &[2026, 13], None),
            ("app.log", "app-2026-03-01.log.1.gz", &[2026, 3, 1], Some(1)),
            ("app.log", "app__2026-03-01_00-00-00.log", &[2026, 3, 1, 0, 0, 0], None),
            ("app.log", "app-1.log.gz", &[], Some(1)),
            ("app.log", "app.log.old", &[], Some(0)),
            ("app.log", "app.log-old.gz", &[], Some(0)),
            ("current", "@4000000069a3f1a00000000c.s", &[0x4000_0000_69a3_f1a0, 12], None),
            ("a-2026-03-02.log", "a-2026-03-01.log.gz", &[2026, 3, 1], None),
            ("2026-03-02.log", "2026-03-01.log", &[2026, 3, 1], None),
            ("a.log.20260302", "a.log.20260301", &[2026, 3, 1], None),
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
        assert_eq!(read("a-2026-03-02.log", "a-2026-03-03.log"), None);
        assert_eq!(read("a-2026-03-02.log", "a-1.log.gz"), None);
        assert_eq!(read("current", "@4000000069a3f1a00000000c.t"), None);
    }
}
