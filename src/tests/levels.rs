//! `--level` and `--multiline` against the model, in one file and in a rotated set.

use proptest::prelude::*;
use proptest::sample::select;

use super::cases::{self, seeded};
use super::logs::{assert_set_prints, joined_lines, storage};
use super::{assert_every_way, model};
use crate::level::Level;
use crate::query::{QueryBuilder, Question, REACH, RecordRule, Split, Unit};

const HEADED: &[&str] = &[
    "2026-03-01T12:00:00Z INFO 0 ERROR lines, in a line that is long enough to be compared without any padding",
    "2026-03-01T12:00:01Z ERROR disk",
    "2026-03-01T12:00:02Z WARN a b",
    "2026-03-01T12:00:03Z a line with only a time",
    "ERROR é",
    "INFO up\r",
];
const OTHERS: &[&str] = &[
    "  at disk",
    "\tERROR a",
    "",
    "a b",
    "b\r",
    "panic: a",
    "an ERROR of the disk",
    "it failed",
    "  File \"a\", line 1",
];

/// Some lines without a header, and then some of every kind.
pub(super) fn lines() -> impl Strategy<Value = Vec<&'static str>> {
    let any_line = prop_oneof![select(HEADED), select(OTHERS)];
    let banner = prop_oneof![Just(Vec::new()), prop::collection::vec(select(OTHERS), 0..8)];
    (banner, prop::collection::vec(any_line, 0..30))
        .prop_map(|(banner, rest)| [banner, rest].concat())
}

/// Any query on lines, with `--level` or `--multiline`.
pub(super) fn query() -> impl Strategy<Value = Question> {
    let levels = prop::option::of((select(&Level::ALL[2..6]), select(&Level::ALL[4..])));
    let reach = prop_oneof![1..60_u64, Just(REACH)];
    (cases::query(), levels, reach).prop_map(|(builder, levels, reach)| {
        let is_on_lines = |it: &Question| it.unit == Unit::Record && it.split == Split::Newline;
        let fits = builder.question().is_ok_and(|query| is_on_lines(&query));
        let mut builder = if fits { builder } else { QueryBuilder::default() };
        match levels {
            Some((one, other)) => builder.level(one.min(other)..=one.max(other)),
            None if builder.question().unwrap().group == RecordRule::Line => {
                builder.multiline(true)
            }
            None => &mut builder,
        };
        Question { reach, ..builder.question().unwrap() }
    })
}

fn text(lines: &[&str]) -> Vec<u8> {
    lines.iter().flat_map(|line| [line, "\n"]).collect::<String>().into_bytes()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn levels_and_whole_records_match_the_model(query in query(), lines in lines(), len in 1..40_u64) {
        let text = text(&lines);
        assert_every_way(&query, &text, len, &model::run(&query, &text, |_| true));
    }

    #[test]
    fn a_record_and_its_level_go_on_into_the_next_file(
        query in query(),
        files in prop::collection::vec(lines(), 1..4),
        storage in prop::collection::vec(storage(), 4),
        len in 1..40_u64,
    ) {
        let query = Question { rotated: true, ..query };
        // A file that is a copy of the start of a newer one would be left out.
        let distinct = |(index, lines): (usize, &Vec<_>)| [text(lines), format!("  {index}\n").into()].concat();
        let texts: Vec<_> = files.iter().enumerate().map(distinct).collect();
        let records = model::group(&query, joined_lines(&query, &texts));
        assert_set_prints(&query, &texts, &storage, len, &model::select(&query, records, |_| true));
    }
}
