//! A rotated set must give the answer that its files would give joined together.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use proptest::prelude::*;

use super::cases::{self, NOON, Saved, seeded};
use super::model::{self, Line};
use crate::library::writing::write_log;
use crate::query::{Question, Split, Unit};
use crate::select::Tuning;

/// How one file of a set is saved: its encoding, and whether it is compressed.
pub(super) fn storage() -> impl Strategy<Value = (Option<Saved>, bool)> {
    (proptest::option::weighted(0.2, cases::saved()), prop::bool::weighted(0.4))
}

/// Writes `texts`, oldest first, as logrotate would have left them.
pub(super) fn write_set(log: &Path, texts: &[Vec<u8>], storage: &[(Option<Saved>, bool)]) {
    for (age, (text, (saved, is_packed))) in texts.iter().rev().zip(storage).enumerate() {
        let bytes = saved.map_or(text.clone(), |saved| saved.encode(text));
        let (suffix, bytes) = match (age, is_packed) {
            (0, _) => (String::new(), bytes),
            (_, false) => (format!(".{age}"), bytes),
            (_, true) => (format!(".{age}.gz"), cases::gzip(&bytes)),
        };
        let path = format!("{}{suffix}", log.display());
        fs::write(&path, bytes).unwrap();
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(NOON + 100_000 - age as u64);
        fs::File::open(path).unwrap().set_modified(modified).unwrap();
    }
}

/// The lines of all `texts`, each file numbered on its own and all but the last ended.
pub(super) fn joined_lines(query: &Question, texts: &[Vec<u8>]) -> Vec<Line> {
    let mut all = Vec::new();
    for (index, text) in texts.iter().enumerate() {
        let mut lines = model::lines(query, text);
        let (terminator, last) = (model::terminator(query).to_vec(), lines.last().cloned());
        match last.filter(|_| index + 1 < texts.len()) {
            Some(last) if query.unit != Unit::Record && last.text != terminator => {
                lines.push(Line { text: terminator, ..last });
            }
            Some(last) if query.unit == Unit::Record && last.ending.is_empty() => {
                lines.last_mut().unwrap().ending = terminator;
            }
            _ => {}
        }
        all.extend(lines);
    }
    all
}

/// Cuts a log into files, only where it is in order, as it is when its writer opens a new one.
pub(super) fn cut_in_order(
    log: &[(Option<u64>, &str)],
    cuts: &[prop::sample::Index],
) -> Vec<Vec<u8>> {
    let is_in_order = |at: &usize| {
        log[*at..].iter().find_map(|it| it.0) >= log[..*at].iter().filter_map(|it| it.0).max()
    };
    let mut edges: Vec<_> = cuts
        .iter()
        .map(|cut| cut.index(log.len() + 1))
        .filter(is_in_order)
        .chain([0, log.len()])
        .collect();
    edges.sort_unstable();
    edges.windows(2).map(|pair| cases::timed_text(&log[pair[0]..pair[1]])).collect()
}

pub(super) fn assert_set_prints(
    query: &Question,
    texts: &[Vec<u8>],
    storage: &[(Option<Saved>, bool)],
    len: u64,
    expected: &[u8],
) {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("app.log");
    write_set(&log, texts, storage);
    for tuning in
        [Tuning::tiny(len), Tuning { queue_page: 8, ..Tuning::tiny(len) }, Tuning::default()]
    {
        let mut output = Vec::new();
        super::assert_answered(write_log(&super::plan(query, tuning), &log, &mut output));
        assert_eq!(
            output.escape_ascii().to_string(),
            expected.escape_ascii().to_string(),
            "{tuning:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_rotated_set_is_read_as_its_concatenation(
        mut query in cases::query(),
        texts in prop::collection::vec(prop_oneof![5 => cases::text(false), 1 => Just(Vec::new())], 1..5),
        storage in prop::collection::vec(storage(), 4),
        len in 1..24_u64,
    ) {
        let query = query.rotated(true).question().unwrap();
        // A file must not start like a signature, nor end in half of a separator or an escape sequence.
        let is_whole = |text: &[u8]| text.ends_with(b"\n") && matches!(query.split, Split::Newline);
        let tidy = |text: Vec<u8>| match text.is_empty() {
            true => text,
            false => [if text[0].is_ascii_control() && text[0] != b'\n' { &b"xx"[..] } else { b"" }, &text, if is_whole(&text) { b"" } else { b"x" }].concat(),
        };
        let texts: Vec<_> = texts.into_iter().map(tidy).filter(|it| it.get(1) != Some(&0)).collect();
        prop_assume!(!texts.is_empty());
        let records = model::group(&query, joined_lines(&query, &texts));
        assert_set_prints(&query, &texts, &storage, len, &model::select(&query, records, |_| true));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_period_in_a_rotated_set_is_that_of_its_concatenation(
        mut builder in cases::query(),
        log in cases::timed_log(),
        cuts in prop::collection::vec(any::<prop::sample::Index>(), 1..4),
        (since, until) in (proptest::option::of(0..12_000_u64), proptest::option::of(0..20_000_u64)),
        storage in prop::collection::vec(storage(), 4),
        len in 8..64_u64,
    ) {
        let Some((query, period)) = cases::with_period(builder.rotated(true), since, until) else { return Ok(()) };
        let texts = cut_in_order(&log, &cuts);
        let records = model::group(&query, joined_lines(&query, &texts));
        assert_set_prints(&query, &texts, &storage, len, &model::select(&query, records, model::in_period(period)));
    }
}
