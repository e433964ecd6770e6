//! `--unwrap` against the plainest way to join pieces.

use proptest::prelude::*;
use proptest::sample::select;

use super::cases::{self, NOON, seeded};
use super::model::{self, Carried, Line, Record};
use super::{assert_every_way, levels};
use crate::query::{QueryBuilder, Question, REACH, RecordRule};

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

/// The lines of `pieces`, which are wrapped in `text`.
fn join(pieces: &[Piece], text: &[u8], reach: u64) -> Vec<Line> {
    let mut offsets = vec![0];
    offsets.extend(memchr::memchr_iter(b'\n', text).map(|at| at as u64 + 1));
    let (mut lines, mut begun, mut last_source) = (Vec::new(), [None, None], None);
    // Each stretch of broken lines that goes on from no stream is a source of its own.
    let mut own_source = 2;
    for (index, piece) in pieces.iter().enumerate() {
        let (source, span) = (usize::from(piece.is_stderr), offsets[index]..offsets[index + 1]);
        let carried = |source| Some(Carried { source, prefix_len: 0, span: span.clone() });
        let empty = Line { number: index + 1, ending: b"\n".to_vec(), ..Line::default() };
        if piece.is_broken {
            let line = Line { text: piece.text.into(), ..empty };
            last_source = last_source.filter(|_| !model::has_header(&line));
            lines.push(Line { carried: carried(last_source.unwrap_or(own_source)), ..line });
            continue;
        }
        (last_source, own_source) = ((!piece.is_partial).then_some(source), own_source + 1);
        let first = Line { time: Some(NOON + index as u64), carried: carried(source), ..empty };
        let mut line = begun[source].take().unwrap_or(first);
        line.text.extend(piece.text.bytes());
        line.carried.as_mut().unwrap().span.end = span.end;
        let is_next =
            |at: &usize| !pieces[*at].is_broken && pieces[*at].is_stderr == piece.is_stderr;
        let next = (index + 1..pieces.len()).find(is_next);
        if piece.is_partial && next.is_some_and(|next| offsets[next] - span.end <= reach) {
            begun[source] = Some(line);
            continue;
        }
        if piece.is_partial && index + 1 == pieces.len() {
            line.ending.clear();
        }
        lines.push(line);
    }
    lines
}

fn records(query: &Question, pieces: &[Piece], text: &[u8]) -> Vec<Record> {
    model::group(query, join(pieces, text, query.reach))
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_containers_log_gives_the_answer_that_its_text_would(
        query in levels::query(),
        (is_grouped, is_docker) in (any::<bool>(), any::<bool>()),
        (mut pieces, reach) in (pieces(), prop_oneof![Just(REACH), 40..400_u64]),
        saved in prop::option::weighted(0.2, cases::saved()),
        len in 1..90_u64,
    ) {
        let group = if is_grouped { query.group.clone() } else { Default::default() };
        let query = Question { unwraps: true, group, reach, ..query };
        pieces.retain(|piece| !piece.is_broken || reach == REACH);
        if query.group == RecordRule::Multiline {
            // Whether an unfinished last line gets a newline has a test of its own.
            pieces.last_mut().unwrap().is_partial = false;
        }
        let text = wrap(&pieces, is_docker);
        let expected = model::select(&query, records(&query, &pieces, &text), |_| true);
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
        let text = wrap(&pieces, is_docker);
        let expected = model::select(&query, records(&query, &pieces, &text), model::in_period(period));
        assert_every_way(&query, &text, len, &expected);
    }
}
