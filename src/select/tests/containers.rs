//! `--unwrap` against the plainest way to join pieces.

use proptest::prelude::*;
use proptest::sample::select;

use super::cases::{self, NOON, seeded};
use super::model::{self, Line};
use super::{assert_every_way, levels};
use crate::query::{QueryBuilder, Question};

const TEXTS: &[&str] =
    &["ERROR disk", "ERROR ", "INFO a", "  at b", "a", "b", "", "é \"<7>\" \\", "disk\r"];

#[derive(Clone, Debug)]
struct Piece {
    is_stderr: bool,
    is_partial: bool,
    text: &'static str,
    /// Whether it is a line that has lost its envelope.
    is_broken: bool,
}

fn pieces() -> impl Strategy<Value = Vec<Piece>> {
    let chance = prop::bool::weighted;
    let piece = (chance(0.3), chance(0.35), select(TEXTS), chance(0.05)).prop_map(
        |(is_stderr, is_partial, text, is_broken)| Piece { is_stderr, is_partial, text, is_broken },
    );
    prop::collection::vec(piece, 1..40).prop_map(|mut pieces| {
        pieces[0].is_broken = false;
        pieces
    })
}

/// Each piece comes a second after the one before.
fn wrap(pieces: &[Piece], is_docker: bool) -> Vec<u8> {
    let mut text = String::new();
    for (second, piece) in (NOON..).zip(pieces) {
        let time = jiff::Timestamp::from_second(second as i64).unwrap();
        let stream = if piece.is_stderr { "stderr" } else { "stdout" };
        text += &if piece.is_broken {
            format!("{}\n", piece.text)
        } else if is_docker {
            let log = serde_json::Value::from(
                [piece.text, if piece.is_partial { "" } else { "\n" }].concat(),
            );
            format!("{{\"log\":{log},\"stream\":\"{stream}\",\"time\":\"{time}\"}}\n")
        } else {
            format!("{time} {stream} {} {}\n", if piece.is_partial { 'P' } else { 'F' }, piece.text)
        };
    }
    text.into_bytes()
}

fn join(pieces: &[Piece]) -> Vec<Line> {
    let (mut lines, mut begun) = (Vec::new(), [None, None]);
    for (index, piece) in pieces.iter().enumerate() {
        let time = (!piece.is_broken).then_some(NOON + index as u64);
        let empty = Line { number: index + 1, text: Vec::new(), ending: b"\n".to_vec(), time };
        if piece.is_broken {
            lines.push(Line { text: piece.text.into(), ..empty });
            continue;
        }
        let mut line = begun[usize::from(piece.is_stderr)].take().unwrap_or(empty);
        line.text.extend(piece.text.bytes());
        let later = &pieces[index + 1..];
        if piece.is_partial
            && later.iter().any(|it| !it.is_broken && it.is_stderr == piece.is_stderr)
        {
            begun[usize::from(piece.is_stderr)] = Some(line);
            continue;
        }
        if piece.is_partial && later.is_empty() {
            line.ending.clear();
        }
        lines.push(line);
    }
    lines
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_containers_log_gives_the_answer_that_its_text_would(
        query in levels::query(),
        (is_grouped, is_docker) in (any::<bool>(), any::<bool>()),
        pieces in pieces(),
        saved in prop::option::weighted(0.2, cases::saved()),
        len in 1..90_u64,
    ) {
        let group = if is_grouped { query.group.clone() } else { Default::default() };
        let query = Question { unwraps: true, group, ..query };
        let text = wrap(&pieces, is_docker);
        let expected = model::select(&query, model::group(&query, join(&pieces)), |_| true);
        assert_every_way(&query, &saved.map_or(text.clone(), |saved| saved.encode(&text)), len, &expected);
    }

    #[test]
    fn a_period_goes_by_the_envelope_of_each_lines_first_piece(
        (since, until) in (0..30_u64, prop::option::of(0..40_u64)),
        last in prop::option::of(0..5_u64),
        is_docker in any::<bool>(),
        pieces in pieces(),
        len in 8..90_u64,
    ) {
        let mut builder = QueryBuilder::default();
        builder.unwrap_envelopes(true).line_number(true);
        last.map(|last| builder.last(last));
        let (query, period) = cases::timed(&mut builder, Some(since), until).unwrap();
        let expected = model::select(&query, model::group(&query, join(&pieces)), model::in_period(period));
        assert_every_way(&query, &wrap(&pieces, is_docker), len, &expected);
    }
}
