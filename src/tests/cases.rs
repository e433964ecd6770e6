//! Random inputs and queries, drawn from few enough pieces that they often interact.

use std::io::{Read, Write};
use std::time::{Duration, SystemTime};

use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::query::{QueryBuilder, Question, RecordRule, Start, Unit};

/// U+4E0A and U+0A0A have the byte of a newline in UTF-16, and the map needs a surrogate pair.
const WORDS: &[&str] = &[
    "ERROR",
    "error",
    "disk",
    " ",
    " ",
    "a",
    "b",
    "é",
    "É",
    "上",
    "\u{0A0A}",
    "🗺",
    "7",
    "\r",
    "\t",
    ";",
    ";",
    "<1>",
    "\x1b[1;31m",
    "\x1b]0;a\x07",
    "\x1b[",
    "\0",
    "a long stretch with nothing in it that would end a line, and on",
];
const ENDINGS: &[&str] = &["\n", "\n", "\n", "\n\n", "\r\n", ";;", ";", "\0"];
const INVALID_BYTES: &[&[u8]] = &[b"\xe9", b"\x80", b"\xf0\x9f", b"\xe4\xb8"];
const PATTERNS: &[&str] = &[
    "ERROR",
    "^ERROR",
    "disk$",
    "^$",
    "a.b",
    "^.$",
    "é",
    "ERROR.*disk",
    r"\d",
    r"[^a]b",
    r"\s$",
    r"\bdisk",
    "a|上",
    "",
    r"(?m)^b",
    r"a\sb",
    r"[^\x00-\x7F]",
    "\u{FFFD}",
    "absent",
];

pub(super) fn text(with_invalid_bytes: bool) -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        12 => select(WORDS).prop_map(str::as_bytes),
        8 => select(ENDINGS).prop_map(str::as_bytes),
        1 => select(INVALID_BYTES).prop_map(move |bytes| if with_invalid_bytes { bytes } else { b"" }),
    ];
    prop::collection::vec(piece, 0..120).prop_map(|pieces| pieces.concat())
}

fn number() -> impl Strategy<Value = u64> {
    prop_oneof![8 => 0..4_u64, 3 => 4..30_u64, 1 => Just(u64::MAX)]
}

type Change = Box<dyn Fn(&mut QueryBuilder)>;

/// With this probability, one call on the builder with a value from `values`.
fn maybe<T: std::fmt::Debug + Clone + 'static>(
    probability: f64,
    values: impl Strategy<Value = T> + 'static,
    set: fn(&mut QueryBuilder, T) -> &mut QueryBuilder,
) -> BoxedStrategy<Setting> {
    let setting = move |value: Option<T>| {
        Setting(Box::new(move |builder| _ = value.clone().map(|value| _ = set(builder, value))))
    };
    weighted(probability, values).prop_map(setting).boxed()
}

fn flag(
    probability: f64,
    set: fn(&mut QueryBuilder, bool) -> &mut QueryBuilder,
) -> BoxedStrategy<Setting> {
    maybe(probability, Just(true), set)
}

struct Setting(Change);

impl std::fmt::Debug for Setting {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Setting")
    }
}

/// Applies each setting that the builder accepts on top of those before it.
fn combine(settings: Vec<BoxedStrategy<Setting>>) -> impl Strategy<Value = QueryBuilder> {
    settings.prop_map(|settings| {
        settings.iter().fold(QueryBuilder::default(), |builder, Setting(change)| {
            let mut changed = builder.clone();
            change(&mut changed);
            if changed.question().is_ok() { changed } else { builder }
        })
    })
}

fn suffix_settings() -> Vec<BoxedStrategy<Setting>> {
    let unit = prop_oneof![8 => Just(Unit::Record), 1 => Just(Unit::Byte), 1 => Just(Unit::Char)];
    vec![
        maybe(0.7, (unit, prop::bool::weighted(0.3), number()), |it, (unit, from_start, n)| {
            it.amount = Some((unit, Start::new(from_start, n)));
            it.decode(true)
        }),
        maybe(0.15, number(), QueryBuilder::keep_head),
        maybe(0.2, number(), QueryBuilder::skip_head),
        flag(0.07, QueryBuilder::zero_terminated),
        maybe(0.15, select(&[";", ";;", "\r\n", "\n\n", "🗺", "a;a"][..]), QueryBuilder::separator),
        maybe(
            0.1,
            select(&[";+", r"\r?\n", "<[0-9]>|;", r";\b", r"(?m)^a", "a.*b|;"][..]),
            QueryBuilder::separator_regex,
        ),
        flag(0.15, QueryBuilder::paragraph),
        maybe(0.15, select(PATTERNS), QueryBuilder::record_start),
        maybe(0.1, select(PATTERNS), QueryBuilder::from),
        maybe(0.1, select(PATTERNS), QueryBuilder::from_last),
    ]
}

/// A query whose selection reaches the end of the input.
pub(super) fn suffix_query() -> impl Strategy<Value = QueryBuilder> {
    combine(suffix_settings())
}

pub(super) fn query() -> impl Strategy<Value = QueryBuilder> {
    let mut settings = suffix_settings();
    settings.extend([
        maybe(0.2, number(), QueryBuilder::head),
        maybe(0.2, number(), QueryBuilder::skip_tail),
        maybe(0.15, select(PATTERNS), QueryBuilder::to),
        maybe(0.5, select(PATTERNS), QueryBuilder::grep),
        maybe(0.1, select(PATTERNS), QueryBuilder::grep),
        maybe(0.2, select(PATTERNS), QueryBuilder::exclude),
        flag(0.15, QueryBuilder::invert_match),
        flag(0.15, QueryBuilder::ignore_case),
        flag(0.15, QueryBuilder::word_regexp),
        flag(0.05, QueryBuilder::fixed_strings),
        maybe(0.4, 0..4_u64, QueryBuilder::after_context),
        maybe(0.4, 0..4_u64, QueryBuilder::before_context),
        flag(0.1, QueryBuilder::no_group_separator),
        flag(0.3, QueryBuilder::reverse),
        flag(0.3, QueryBuilder::line_number),
        flag(0.1, QueryBuilder::count),
        flag(0.15, QueryBuilder::strip_ansi),
    ]);
    combine(settings)
}

/// A way of saving text to a file.
#[derive(Clone, Copy, Debug)]
pub(super) enum Saved {
    Utf8,
    Utf16Le,
    Utf16Be,
    Utf32Le,
    Utf32Be,
}

pub(super) fn saved() -> impl Strategy<Value = Saved> {
    select(&[Saved::Utf8, Saved::Utf16Le, Saved::Utf16Be, Saved::Utf32Le, Saved::Utf32Be][..])
}

impl Saved {
    /// `text` behind a BOM.
    pub(super) fn encode(self, text: &[u8]) -> Vec<u8> {
        let text = format!("\u{FEFF}{}", String::from_utf8_lossy(text));
        match self {
            Self::Utf8 => text.into_bytes(),
            Self::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Utf32Le => text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            Self::Utf32Be => text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        }
    }
}

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The same cases every time, unless `PROPTEST_CASES` or `PROPTEST_RNG_SEED` asks for others.
pub(super) fn seeded(cases: u32) -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

pub(super) const NOON: u64 = 1_772_366_400;

/// A log whose lines are at most five minutes out of order, each with its seconds since `NOON`.
pub(super) fn timed_log() -> impl Strategy<Value = Vec<(Option<u64>, &'static str)>> {
    let step = prop_oneof![3 => Just(0_u64), 3 => 1..60_u64, 2 => 60..900_u64];
    let lag = prop_oneof![4 => Just(0_u64), 1 => 0..=300_u64];
    let message =
        proptest::sample::select(&["ERROR disk", "a", "", "until 2019-01-01T00:00:00Z"][..]);
    let line = (step, lag, prop::bool::weighted(0.7), message);
    prop::collection::vec(line, 1..150).prop_map(|lines| {
        let mut clock = 300;
        let mut log: Vec<_> = lines
            .into_iter()
            .map(|(step, lag, is_stamped, message)| {
                clock += step;
                (is_stamped.then_some(clock - lag), message)
            })
            .collect();
        log.extend([(Some(clock), "end"); 8]);
        log
    })
}

pub(super) fn timed_text(log: &[(Option<u64>, &str)]) -> Vec<u8> {
    let line = |(seconds, message): &(Option<u64>, &str)| match seconds {
        Some(seconds) => {
            format!("{} {message}\n", jiff::Timestamp::try_from(at(*seconds)).unwrap())
        }
        None => format!("  {}\n", message.replace('-', "_")),
    };
    log.iter().map(line).collect::<String>().into_bytes()
}

fn at(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(NOON + seconds)
}

/// Gives a query a period in seconds since `NOON`, and makes it fit for a [`timed_log`].
pub(super) fn with_period(
    builder: &mut QueryBuilder,
    since: Option<u64>,
    until: Option<u64>,
) -> Option<(Question, [Option<u64>; 2])> {
    timed(builder, since, until.or(since.is_none().then_some(5000)))
}

/// As [`with_period`], but the period may be open at both ends.
pub(super) fn timed(
    builder: &mut QueryBuilder,
    since: Option<u64>,
    until: Option<u64>,
) -> Option<(Question, [Option<u64>; 2])> {
    since.map(|since| builder.since(at(since)));
    until.map(|until| builder.until(at(until)));
    let mut query = builder.question().ok()?;
    query.split = Default::default();
    // Only a record's first timestamp counts.
    if query.group != RecordRule::Line {
        query.group = RecordRule::StartingAt(b"^20".to_vec());
    }
    Some((query, [since, until].map(|end| end.map(|seconds| NOON + seconds))))
}

/// `bytes` as bzip2 or xz, in one stream, and so one block, for each `block_len` of them.
pub(super) fn in_blocks(bytes: &[u8], block_len: usize, is_xz: bool) -> Vec<u8> {
    let pack = |piece: &[u8]| {
        let mut packed = Vec::new();
        match is_xz {
            true => liblzma::read::XzEncoder::new(piece, 0).read_to_end(&mut packed),
            false => bzip2::read::BzEncoder::new(piece, bzip2::Compression::fast())
                .read_to_end(&mut packed),
        }
        .unwrap();
        packed
    };
    bytes.chunks(block_len).flat_map(pack).collect()
}
