//! What a key or a label says about the value after it. It is judged by its whole words.

/// The keys under which structured loggers write the time of the record itself.
#[rustfmt::skip]
const OWN_KEYS: &[&str] = &[
    "time", "timestamp", "ts", "t", "@timestamp", "@t", "_time", "_ts", "date", "datetime",
    "asctime", "timemillis", "epoch", "instant", "__realtime_timestamp", "time_local",
    "time_iso8601",
];
const TIME_WORDS: &[&str] = &[
    "date",
    "logdate",
    "eventdate",
    "epoch",
    "ts",
    "created",
    "when",
    "rt",
    "timegenerated",
    "timereported",
];
/// A word that ends in one of these is a time word too, as in `eventtime`.
const TIME_ENDINGS: &[&str] = &["time", "stamp"];
/// A key with a word that starts like one of these is about some other moment.
const OTHER_MOMENTS: &[&str] =
    &["start", "begin", "first", "last", "prev", "observ", "ingest", "modif", "updat", "orig"];
/// A key with a word that starts like one of these is about the future, or is no moment at all.
#[rustfmt::skip]
const NO_RECORD_TIMES: &[&str] = &[
    "expir", "deadline", "due", "until", "valid", "next", "birth", "sched", "elapsed", "duration",
    "uptime", "runtime", "lifetime", "downtime", "timeout", "latency", "response_time",
    "responsetime", "took", "eta", "remaining",
];
/// A key that ends in one of these names a thing or a quantity.
const NO_MOMENTS: &[&str] = &[
    "id", "uid", "pid", "count", "size", "bytes", "length", "number", "seq", "serial", "total",
    "zone",
];
/// The keys of a field that gives the zone of the record's time.
const ZONE_KEYS: &[&str] = &["tz", "timezone", "time_zone", "tz_offset", "utc_offset"];

/// How likely a key is to name the record's own time. The likeliest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Own,
    Timelike,
    OtherMoment,
    Unrelated,
    Unlikely,
}

impl Rank {
    pub(super) fn of(key: &[u8]) -> Self {
        if is_among(OWN_KEYS, key) {
            return Self::Own;
        }
        let is_time_word = |word: &[u8]| {
            let ends_in = |ending: &&str| {
                starts_with(&word[word.len().saturating_sub(ending.len())..], ending)
            };
            is_among(TIME_WORDS, word) || TIME_ENDINGS.iter().any(ends_in)
        };
        let last = words(key).last().unwrap_or_default();
        let is_past_event = last.eq_ignore_ascii_case(b"at") && key.len() > last.len();
        if is_unlikely(key) {
            Self::Unlikely
        } else if !is_past_event && !words(key).any(is_time_word) {
            Self::Unrelated
        } else if starts_a_word(OTHER_MOMENTS, key) {
            Self::OtherMoment
        } else {
            Self::Timelike
        }
    }
}

/// Returns true if `key` is about the future, or names no moment at all.
pub(super) fn is_unlikely(key: &[u8]) -> bool {
    starts_a_word(NO_RECORD_TIMES, key)
        || is_among(NO_MOMENTS, words(key).last().unwrap_or_default())
}

/// Returns true if a date under `key` belongs to the time of day in another field.
pub(super) fn names_a_date(key: &[u8]) -> bool {
    Rank::of(key) <= Rank::Timelike || is_among(&["day", "d", "dt"], key)
}

/// Returns true if `key` holds a date or a part of one, whether or not that can be read.
pub(super) fn names_part_of_a_date(key: &[u8]) -> bool {
    is_among(&["date", "day", "month", "year"], key)
}

pub(super) fn names_a_zone(key: &[u8]) -> bool {
    is_among(ZONE_KEYS, key)
}

fn is_among(list: &[&str], word: &[u8]) -> bool {
    list.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

fn starts_a_word(stems: &[&str], key: &[u8]) -> bool {
    word_starts(key).any(|at| stems.iter().any(|stem| starts_with(&key[at..], stem)))
}

fn starts_with(text: &[u8], stem: &str) -> bool {
    text.get(..stem.len()).is_some_and(|start| start.eq_ignore_ascii_case(stem.as_bytes()))
}

/// Words are divided by anything but letters, and as in `camelCase` and `UTCTime`.
fn word_starts(key: &[u8]) -> impl Iterator<Item = usize> {
    (0..key.len()).filter(|at| starts_word(key, *at))
}

fn starts_word(key: &[u8], at: usize) -> bool {
    match (at.checked_sub(1).map(|before| key[before]), &key[at..]) {
        (Some(b'a'..=b'z'), [b'A'..=b'Z', ..])
        | (Some(b'A'..=b'Z'), [b'A'..=b'Z', b'a'..=b'z', ..]) => true,
        (before, _) => {
            key[at].is_ascii_alphabetic() && !before.is_some_and(|it| it.is_ascii_alphabetic())
        }
    }
}

fn words(key: &[u8]) -> impl Iterator<Item = &[u8]> {
    word_starts(key).map(|start| {
        let is_end = |at: &usize| !key[*at].is_ascii_alphabetic() || starts_word(key, *at);
        &key[start..(start + 1..key.len()).find(is_end).unwrap_or(key.len())]
    })
}
