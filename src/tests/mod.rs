//! Holds both engines, and both ways of reading a file, to a naive model, with tiny blocks.

mod carriers;
mod cases;
mod containers;
mod levels;
mod logs;
mod merges;
mod model;
mod shapes;

use std::io::Write;
use std::rc::Rc;

use proptest::prelude::*;
use tempfile::NamedTempFile;

use crate::Summary;
use crate::error::{ErrorKind, Result};
use crate::input::{Data, FileView};
use crate::library::writing::{write, write_log};
use crate::log::Log;
use crate::open::open;
use crate::output::{Destination, Output};
use crate::query::{Occurrence, Question, RecordRule, Start, Unit};
use crate::record::{Direction, Lookahead, Run, terminators};
use crate::route::LeftOpen;
use crate::select::{HeadBudget, Notices, Plan, Tuning};
use cases::seeded;

fn plan(query: &Question, tuning: Tuning) -> Plan {
    Plan::new(query, tuning, Rc::default()).unwrap()
}

fn file_of(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// A log without levels is an error, but one that leaves the output right.
fn assert_answered(outcome: Result<Summary>) {
    if let Err(error) = outcome {
        assert_eq!(error.kind(), ErrorKind::Levels, "{error}");
    }
}

fn without_file(json: &[u8]) -> Vec<u8> {
    regex::bytes::Regex::new(r#""file":"[^"]*","#).unwrap().replace_all(json, b"").into()
}

fn assert_every_way(query: &Question, input: &[u8], block_len: u64, expected: &[u8]) {
    let (file, tiny) = (file_of(input), Tuning::tiny(block_len));
    let check = |way: &str, output: Vec<u8>| {
        let output = if query.print.describes { without_file(&output) } else { output };
        let (output, expected) = (output.escape_ascii(), expected.escape_ascii());
        assert_eq!(output.to_string(), expected.to_string(), "by {way}");
    };
    for (way, tuning) in [
        ("pread", tiny),
        ("mmap", Tuning { maps: true, ..tiny }),
        ("a file that is read forward", Tuning { seeks: false, ..tiny }),
        ("full-size blocks", Tuning::default()),
    ] {
        let mut output = Vec::new();
        assert_answered(write_log(&plan(query, tuning), file.path(), &mut output));
        check(way, output);
    }
    let mut output = Vec::new();
    let plan = &plan(query, tiny);
    let outcome = write(plan, &mut output, |notices, printing| {
        crate::route::print_reader(plan, &mut { input }, notices, printing)
    });
    assert_answered(outcome);
    check("stream", output);
}

/// Text that no signature can be mistaken in.
fn unmarked(text: &[u8]) -> Vec<u8> {
    [b"xx", text].concat()
}

/// What following prints of a file that holds `input[..backlog]` and then grows to all of it.
fn follow(query: &Question, input: &[u8], backlog: usize, tuning: Tuning) -> Vec<u8> {
    let plan = Plan::new(query, tuning, Rc::default()).unwrap();
    let budget = HeadBudget::new(query.take.limit);
    let (mut output, mut printer) = (Vec::new(), plan.printer());
    let mut out = Output::new(Destination::Writer(&mut output));
    let file = file_of(&input[..backlog]);
    let mut route = open(&plan, &Log::at(file.path()), 0, None, &Notices::default()).unwrap().route;
    let sink = &mut |run: Run<'_>| printer.print(run, &mut out);
    route.read_header(sink).unwrap();
    let (mut pipeline, mut reader) = (route.pipeline(Some(budget)), route.open_reader());
    reader.read_all(&mut pipeline.connect(sink)).unwrap();
    pipeline.go_live(sink).unwrap();
    let Some(LeftOpen { mut intake, offset, .. }) = reader.into_left_open() else {
        assert!(pipeline.is_done());
        out.flush().unwrap();
        return output;
    };
    for piece in input[offset as usize..].chunks(tuning.stream_block) {
        match intake.is_transparent() && pipeline.is_transparent() {
            true => out.write(piece),
            false => intake.push(
                piece,
                Lookahead::Open,
                &mut pipeline.connect(&mut |run: Run<'_>| printer.print(run, &mut out)),
            ),
        }
        .unwrap();
    }
    let sink = &mut |run: Run<'_>| printer.print(run, &mut out);
    intake.push(&[], Lookahead::Ended, &mut pipeline.connect(sink)).unwrap();
    pipeline.finish(Ok(()), sink).unwrap();
    out.flush().unwrap();
    output
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn engines_match_the_model(query in cases::query(), text in cases::text(true), len in 1..24_u64) {
        let (query, text) = (query.question().unwrap(), unmarked(&text));
        assert_every_way(&query, &text, len, &model::run(&query, &text, |_| true));
    }

    #[test]
    fn saved_any_way_text_gives_the_same_answer(
        query in cases::query(),
        text in cases::text(false),
        saved in cases::saved(),
        (has_odd_byte, is_packed) in (prop::bool::weighted(0.2), prop::bool::weighted(0.1)),
        len in 1..24_u64,
    ) {
        // U+FEFF U+0000 in UTF-16 would be the BOM of UTF-32.
        let mut text = if text.starts_with(b"\0") { unmarked(&text) } else { text };
        let (query, mut input) = (query.question().unwrap(), saved.encode(&text));
        if has_odd_byte && !matches!(saved, cases::Saved::Utf8) {
            input.push(b'\n');
            text.extend("\u{FFFD}".bytes());
        }
        if is_packed {
            let (one, other) = input.split_at(input.len() / 2);
            input = [cases::gzip(one), cases::gzip(other)].concat();
        }
        assert_every_way(&query, &input, len, &model::run(&query, &text, |_| true));
    }

    #[test]
    fn padding_changes_no_answer(
        query in cases::query(),
        text in cases::text(false),
        saved in cases::saved(),
        (before, after) in (prop_oneof![Just(0), 128..140_usize], prop_oneof![Just(0), 512..520_usize]),
        len in 1..24_u64,
    ) {
        let (query, text) = (query.question().unwrap(), [b"xx", &text[..], b"x"].concat());
        if query.strips_padding {
            let input = [vec![0; 4 * before], saved.encode(&text), vec![0; after]].concat();
            assert_every_way(&query, &input, len, &model::run(&query, &text, |_| true));
        }
    }

    #[test]
    fn a_trim_would_keep_what_is_printed(
        query in cases::suffix_query(),
        text in cases::text(false),
        saved in cases::saved(),
        len in 1..24_u64,
    ) {
        let (query, text) = (query.question().unwrap(), unmarked(&text));
        let saved = if query.unit == Unit::Byte { cases::Saved::Utf8 } else { saved };
        let input = saved.encode(&text);
        let plan = Plan::new(&query, Tuning::tiny(len), Rc::default()).unwrap();
        let source = FileView::new(Data::Slice(&input), 0..input.len() as u64, plan.sniffer).unwrap().unwrap();
        let start = crate::select::suffix_start(&plan, &source, "".as_ref(), None, &Notices::default()).unwrap().unwrap_or(input.len() as u64);
        let header = source.range.start..crate::select::header_end(&plan, &source).unwrap();
        let read = |range| source.read(range, &mut Default::default()).unwrap().to_vec();
        let kept = [read(header), read(start..input.len() as u64)].concat();
        prop_assert_eq!(kept, model::run(&query, &text, |_| true));
    }

    #[test]
    fn following_has_no_gap_and_no_repeat_after_the_backlog(
        mut builder in cases::query(),
        text in cases::text(true),
        cut in any::<prop::sample::Index>(),
        len in 1..24_u64,
    ) {
        builder.following = true;
        let query = builder.reverse(false).count(false).paragraph(false).question().unwrap();
        let text = unmarked(&text);
        let backlog = 2 + cut.index(text.len() - 1);
        // For these, where the backlog ends is also a matter of when the input goes quiet.
        let waits_for_quiet = query.group != RecordRule::Line || matches!(query.split, crate::query::Split::Regex(_));
        // A backlog that ends inside an escape sequence ends in no particular unit, unless that is a line.
        let cuts_escapes = query.strips_ansi && (query.unit == Unit::Byte || query.split != crate::query::Split::Newline);
        if waits_for_quiet || cuts_escapes || query.unit == Unit::Char {
            return Ok(());
        }

        let mut old = model::records(&query, &text[..backlog]);
        let plan = Plan::new(&query, Tuning::default(), Rc::default()).unwrap();
        let is_half = query.unit == Unit::Record && old.last().is_some_and(|it| it[0].ending.is_empty());
        if is_half && !plan.waits_for_line_ends() {
            return Ok(());
        }
        old.truncate(old.len() - usize::from(is_half));
        let mut whole = Question { to: None, ..query.clone() };
        let old = model::window(&whole, old, |_| true);
        match (old.first(), &mut whole.anchor) {
            (Some(first), _) => (whole.skip_head, whole.anchor) = (first[0].number as u64 - 1 - query.keep_head, None),
            (None, Some((occurrence, _))) => *occurrence = Occurrence::First,
            (None, None) => {}
        }
        let mut window = model::window(&whole, model::records(&query, &text), |_| true);
        let (earlier, later): (Vec<_>, Vec<_>) =
            model::candidates(&query, &window).into_iter().partition(|index| *index < old.len());
        let backlog_selection = model::take(query.take.start, &earlier);
        let first_tried = match query.take.start {
            Start::After(0) => usize::from(query.anchor.is_some()),
            _ => backlog_selection.first().copied().unwrap_or(old.len()),
        };
        let closing = Question { to: query.to.clone(), anchor: None, keep_head: 0, skip_head: 0, skip_tail: 0, ..query.clone() };
        let tried = window.split_off(first_tried.min(window.len()));
        window.extend(model::window(&closing, tried, |_| true));
        let selected: Vec<_> = backlog_selection.into_iter().chain(later).filter(|at| *at < window.len()).collect();
        let expected = [model::header(&query, &model::records(&query, &text)), model::print(&query, &window, &selected)].concat();
        for seeks in [true, false] {
            let output = follow(&query, &text, backlog, Tuning { seeks, ..Tuning::tiny(len) });
            prop_assert_eq!(output.escape_ascii().to_string(), expected.escape_ascii().to_string(), "seeks: {}", seeks);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn an_archive_read_by_its_blocks_gives_the_same_answer(
        query in cases::query(),
        text in cases::text(true),
        (is_xz, block_len) in (any::<bool>(), 40..200_usize),
        len in 1..24_u64,
    ) {
        let (query, text) = (query.question().unwrap(), unmarked(&text));
        assert_every_way(&query, &cases::in_blocks(&text, block_len, is_xz), len, &model::run(&query, &text, |_| true));
    }

    #[test]
    fn json_has_the_time_of_each_record_whatever_is_left_out(
        mut builder in cases::query(),
        log in cases::timed_log(),
        since in proptest::option::weighted(0.3, 0..12_000_u64),
        len in 8..64_u64,
    ) {
        let Some((query, period)) = cases::timed(builder.json(true), since, None) else { return Ok(()) };
        let text = cases::timed_text(&log);
        let records = model::dated(model::records(&query, &text));
        assert_every_way(&query, &text, len, &model::select(&query, records, model::in_period(period)));
    }

    #[test]
    fn bisection_matches_the_record_by_record_filter(
        mut builder in cases::query(),
        log in cases::timed_log(),
        (since, until) in (proptest::option::of(0..12_000_u64), proptest::option::of(0..20_000_u64)),
        saved in cases::saved(),
        len in 8..64_u64,
    ) {
        let Some((query, period)) = cases::with_period(&mut builder, since, until) else { return Ok(()) };
        let text = cases::timed_text(&log);
        let expected = model::run(&query, &text, model::in_period(period));
        assert_every_way(&query, &saved.encode(&text), len, &expected);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Tiny blocks never reach the strides and lanes of these functions.
    #[test]
    fn terminators_are_counted_found_and_reversed_in_large_slices(
        len in prop_oneof![0..20_000_usize, 1_040_000..1_060_000_usize],
        (seed, one_in) in (any::<u64>(), proptest::sample::select(&[1_u32, 2, 140, 5000][..])),
        n in 1..600_u64,
    ) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let bytes: Vec<_> = (0..len).map(|_| if rng.u32(..one_in) == 0 { b'\n' } else { rng.u8(b'a'..) }).collect();
        let all: Vec<_> = (0..len).filter(|index| bytes[*index] == b'\n').collect();
        let (total, skipped) = (all.len() as u64, n as usize - 1);
        prop_assert_eq!(terminators::count(b'\n', &bytes), total);
        let nth = |direction| terminators::nth(b'\n', &bytes, n, direction);
        prop_assert_eq!(nth(Direction::Forward), all.get(skipped).copied().ok_or(total));
        prop_assert_eq!(nth(Direction::Backward), all.iter().nth_back(skipped).copied().ok_or(total));

        let (ended, mut reversed) = ([&bytes[..], b"\n"].concat(), vec![0; len + 2]);
        let written = terminators::reverse(b'\n', &ended, &mut reversed);
        let expected: Vec<_> = ended.split_inclusive(|byte| *byte == b'\n').rev().collect();
        prop_assert!(reversed[..written] == expected.concat());
    }
}
