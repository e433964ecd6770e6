//! A carrier changes no verdict: the logs of several programs are prefixed and mixed at random.

use proptest::prelude::*;
use proptest::sample::select;

use super::cases::{self, NOON, seeded};
use super::logs::{assert_set_prints, storage};
use super::model::{self, Carried, Line, Record};
use super::{assert_every_way, levels};
use crate::query::{Question, REACH, RecordRule};

/// `#` stands for the number of the source, and `T` for the carrier's time.
const PREFIXES: &[&str] = &[
    "T host app[#]: ",
    "api-#  | ",
    "\x1b[36mapi-#  | \x1b[0m",
    "api-#  | T ",
    "T web.#.f3a9@node | ",
    "#|api  | ",
    "[pod/api-7d9f8b6c5-x2k4#/api] ",
    "[pod/api-7d9f8b6c5-x2k4#/api] T ",
    "api-7d9f8b6c5-x2k4# api ",
];

/// The lines of up to three programs in one order, each with its program's number.
fn mixed() -> impl Strategy<Value = Vec<(usize, &'static str)>> {
    (prop::collection::vec(levels::lines(), 1..4), any::<u64>()).prop_map(|(mut logs, seed)| {
        let (mut rng, mut mixed) = (fastrand::Rng::with_seed(seed), Vec::new());
        while logs.iter().any(|log| !log.is_empty()) {
            let source = rng.usize(..logs.len());
            let count = logs[source].len().min(rng.usize(1..4));
            mixed.extend(logs[source].drain(..count).map(|line| (source, line)));
        }
        mixed
    })
}

/// The carrier's time goes on by a second after every `pace` lines.
fn carry(
    mixed: &[(usize, &str)],
    prefix: &str,
    pace: usize,
    query: &Question,
) -> (Vec<u8>, Vec<Line>) {
    let (mut text, mut lines) = (Vec::new(), Vec::new());
    for (index, (source, own)) in mixed.iter().enumerate() {
        let second = NOON + (index / pace) as u64;
        let time = jiff::Timestamp::from_second(second as i64).unwrap();
        let written = prefix.replace('#', &source.to_string()).replace('T', &format!("{time:.9}"));
        let start = text.len() as u64;
        text.extend(format!("{written}{own}\n").bytes());
        let shown = model::lines(query, &text[start as usize..]).remove(0);
        let (prefix_len, span) = (shown.text.len() - own.len(), start..text.len() as u64);
        let carried = Some(Carried { source: *source, prefix_len, span });
        lines.push(Line {
            number: index + 1,
            time: prefix.contains('T').then_some(second),
            carried,
            ..shown
        });
    }
    (text, lines)
}

/// The records that each program's lines make in a file of their own, by their first lines.
fn as_if_apart(query: &Question, lines: &[Line]) -> Vec<Record> {
    let mut records = Vec::new();
    for source in 0..3 {
        let own = lines.iter().filter(|line| line.carried.as_ref().unwrap().source == source);
        records.extend(model::group(
            query,
            own.map(|line| Line { time: None, ..line.clone() }).collect(),
        ));
    }
    records.sort_by_key(|record| record[0].number);
    records
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn each_program_has_the_records_and_levels_of_its_own_file(
        query in levels::query(),
        (mixed, prefix) in (mixed(), select(PREFIXES)),
        saved in prop::option::weighted(0.2, cases::saved()),
        len in 1..200_u64,
    ) {
        let query = Question { reach: REACH, reads_prefixes: true, group: RecordRule::Multiline, ..query };
        let (text, lines) = carry(&mixed, prefix, usize::MAX, &query);
        let expected = model::select(&query, as_if_apart(&query, &lines), |_| true);
        assert_every_way(&query, &saved.map_or(text.clone(), |saved| saved.encode(&text)), len, &expected);
    }

    #[test]
    fn a_pause_or_a_long_gap_ends_a_record_wherever_reading_starts(
        query in levels::query(),
        (mixed, prefix, pace) in (mixed(), select(PREFIXES), 1..4_usize),
        (reach, len) in (1..600_u64, 1..200_u64),
    ) {
        let query = Question { reach, ..query };
        let (text, lines) = carry(&mixed, prefix, pace, &query);
        let expected = model::select(&query, model::group(&query, lines), |_| true);
        assert_every_way(&query, &text, len, &expected);
    }

    #[test]
    fn the_records_of_each_source_go_on_into_the_next_file(
        query in levels::query(),
        (mixed, prefix) in (mixed(), select(PREFIXES)),
        (file_len, storage) in (5..40_usize, prop::collection::vec(storage(), 4)),
        (reach, len) in (prop_oneof![Just(REACH), 100..600_u64], 1..200_u64),
    ) {
        let query = Question { rotated: true, reach, ..query };
        let (text, mut lines) = carry(&mixed[..mixed.len().min(4 * file_len)], prefix, 2, &query);
        let whole_lines: Vec<_> = text.split_inclusive(|byte| *byte == b'\n').collect();
        let texts: Vec<_> = whole_lines.chunks(file_len).map(<[_]>::concat).collect();
        lines.iter_mut().for_each(|line| line.number = (line.number - 1) % file_len + 1);
        // A file that is a copy of the start of a newer one would be left out.
        if !texts.is_empty() && !texts.windows(2).any(|pair| pair[1].starts_with(&pair[0])) {
            let expected = model::select(&query, model::group(&query, lines), |_| true);
            assert_set_prints(&query, &texts, &storage, len, &expected);
        }
    }
}
