//! Neither an answer nor its cost may depend on where a block ends, whatever the shape of a log.

use std::fs::File;
use std::io;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use proptest::prelude::*;

use super::cases::seeded;
use crate::input::{Data, ReadAt};
use crate::library::writing::write;
use crate::log::Log;
use crate::merge::MergeRoute;
use crate::open::open;
use crate::query::{LogZone, QueryBuilder, Question};
use crate::select::{Notices, Plan, Tuning, seek, seekable};
use crate::{Level, Query};

/// At this second, clocks in Berlin went back from 03:00 to 02:00.
const END_OF_SUMMER: u64 = 1_761_440_400;

#[derive(Clone, Copy, Debug)]
struct Shape {
    has_years: bool,
    has_carrier: bool,
    /// So many records in a hundred have a long line, and as many a long trace.
    long_percent: u32,
}

/// One record, whose `id` is in its text.
#[derive(Clone, Debug)]
struct Written {
    id: usize,
    second: u64,
    is_error: bool,
    text: String,
}

/// About four hours of records around the end of summer time.
fn records(shape: Shape, seed: u64) -> Vec<Written> {
    let (mut rng, zone) =
        (fastrand::Rng::with_seed(seed), jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
    let (mut all, mut second) = (Vec::new(), END_OF_SUMMER - 7200);
    while second < END_OF_SUMMER + 7200 {
        let (id, is_error) = (all.len(), rng.u8(..5) == 0);
        let time = zone.to_datetime(jiff::Timestamp::from_second(second as i64).unwrap());
        let time = time.strftime(if shape.has_years { "%F %T" } else { "%b %e %T" });
        let mut long =
            |usual| if rng.u32(..100) < shape.long_percent { rng.usize(20..200) } else { usual };
        let (words, frames) =
            (" word".repeat(10 * long(0)), "\tat a.B.c(B.java:1)\n".repeat(long(0)));
        let mut text =
            format!("{time} {} id={id}.{words}\n", if is_error { "ERROR" } else { "WARN" })
                + &frames;
        if shape.has_carrier {
            text = text.lines().map(|line| format!("api-1  | {line}\n")).collect();
        }
        all.push(Written { id, second, is_error, text });
        second += rng.u64(1..400);
    }
    all
}

fn shape() -> impl Strategy<Value = Shape> {
    let parts = (any::<bool>(), prop::bool::weighted(0.2), prop::sample::select(&[0, 5, 50][..]));
    parts.prop_map(|(has_years, has_carrier, long_percent)| Shape {
        has_years,
        has_carrier,
        long_percent,
    })
}

#[derive(Clone, Debug)]
struct Asked {
    only_errors: bool,
    since: Option<u64>,
    until: Option<u64>,
    last: Option<u64>,
    reverse: bool,
}

impl Asked {
    fn builder(&self) -> QueryBuilder {
        let (mut builder, at) =
            (Query::builder(), |second| SystemTime::UNIX_EPOCH + Duration::from_secs(second));
        builder
            .json(true)
            .reverse(self.reverse)
            .level(if self.only_errors { Level::Error } else { Level::Warn }..);
        builder.period.log_zones.push(LogZone { glob: None, zone: "Europe/Berlin".into() });
        self.since.map(|since| builder.since(at(since)));
        self.until.map(|until| builder.until(at(until)));
        self.last.map(|last| builder.last(last));
        builder
    }

    /// The id and the true time of each record that is to be printed.
    fn naive_answer(&self, all: &[Written]) -> Vec<(usize, u64)> {
        let mut kept = Vec::new();
        for record in all.iter().filter(|record| record.is_error || !self.only_errors) {
            if Some(record.second) >= self.since
                && self.until.is_none_or(|until| record.second < until)
            {
                kept.push((record.id, record.second));
            }
        }
        kept.drain(..kept.len().saturating_sub(self.last.map_or(usize::MAX, |last| last as usize)));
        if self.reverse {
            kept.reverse();
        }
        kept
    }
}

fn asked() -> impl Strategy<Value = Asked> {
    let time = || proptest::option::weighted(0.4, END_OF_SUMMER - 5000..END_OF_SUMMER + 5000);
    let parts =
        (any::<bool>(), time(), time(), proptest::option::of(1..60_u64), prop::bool::weighted(0.2));
    parts.prop_map(|(only_errors, since, until, last, reverse)| Asked {
        only_errors,
        since,
        until,
        last,
        reverse,
    })
}

/// The ids and times that are printed of `logs`, which must be without any note.
fn answer(query: &Question, logs: &[Log], tuning: Tuning) -> Vec<(usize, u64)> {
    let (plan, mut output) = (Plan::new(query, tuning, Rc::default()).unwrap(), Vec::new());
    let written = write(&plan, &mut output, |notices, printing| {
        let mut routes = Vec::new();
        for (operand, log) in logs.iter().enumerate() {
            routes.push((operand, open(&plan, log, operand, None, notices)?.route));
        }
        if query.merges {
            MergeRoute::find(&plan, routes)?.run(printing)?;
        } else {
            routes[0].1.print(printing)?;
        }
        assert_eq!(notices.take(), []);
        Ok(())
    });
    written.unwrap();
    let id_and_time = |line: &str| {
        let record: serde_json::Value = serde_json::from_str(line).unwrap();
        let id = record["text"].as_str()?.split_once("id=")?.1.split_once('.')?.0.parse().ok()?;
        Some((id, record["time"].as_str()?.parse::<jiff::Timestamp>().ok()?.as_second() as u64))
    };
    String::from_utf8(output).unwrap().lines().map(|line| id_and_time(line).unwrap()).collect()
}

fn save<'a>(path: &std::path::Path, records: impl IntoIterator<Item = &'a Written>) {
    let (mut text, mut last) = (String::new(), END_OF_SUMMER);
    for record in records {
        text += &record.text;
        last = record.second;
    }
    std::fs::write(path, text).unwrap();
    File::open(path)
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(last))
        .unwrap();
}

/// A text that counts how much of it is read.
struct Metered<'a>(&'a [u8], AtomicU64);

impl ReadAt for Metered<'_> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let len = Data::Slice(self.0).read_at_least(offset, usize::MAX, buffer)?.len();
        self.1.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> Option<u64> {
        Some(offset)
    }

    fn len(&self) -> u64 {
        self.0.len() as u64
    }
}

/// How many bytes the seekable engine reads of `text` to answer `query`, and what it prints.
fn cost(query: &Question, text: &[u8], tuning: Tuning) -> (u64, Vec<u8>) {
    let (plan, mut output) = (Plan::new(query, tuning, Rc::default()).unwrap(), Vec::new());
    let metered = Metered(text, AtomicU64::new(0));
    let source = seekable(&plan, Data::Other(&metered), 0..text.len() as u64).unwrap().unwrap();
    metered.1.store(0, Ordering::Relaxed);
    let steps = plan.steps(None, &Notices::default());
    write(&plan, &mut output, |_, printing| {
        seek::print(&plan, &source, source.range.clone(), steps, printing)
    })
    .unwrap();
    (metered.1.load(Ordering::Relaxed), output)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_route_gives_each_record_its_true_time_in_the_repeated_hour(
        (shape, seed, asked) in (shape(), any::<u64>(), asked()),
        cuts in prop::collection::vec(any::<prop::sample::Index>(), 3),
        len in 16..400_u64,
    ) {
        let (all, directory) = (records(shape, seed), tempfile::tempdir().unwrap());
        let path = |name: &str| directory.path().join(name);
        let mut edges: Vec<_> = cuts.iter().map(|cut| cut.index(all.len())).chain([0, all.len()]).collect();
        edges.sort_unstable();
        for (edge, name) in edges.windows(2).zip(["set.3", "set.2", "set.1", "set"]) {
            save(&path(name), &all[edge[0]..edge[1]]);
        }
        save(&path("one"), &all);
        save(&path("even"), all.iter().step_by(2));
        save(&path("odd"), all.iter().skip(1).step_by(2));

        let (expected, mut builder) = (asked.naive_answer(&all), asked.builder());
        let mut set = Log::at(&path("set"));
        set.include_predecessors();
        for tuning in [Tuning::tiny(len), Tuning { seeks: false, ..Tuning::tiny(len) }, Tuning::default()] {
            for (merges, logs) in [
                (false, vec![Log::at(&path("one"))]),
                (false, vec![set.clone()]),
                (true, vec![set.clone()]),
                (true, vec![Log::at(&path("even")), Log::at(&path("odd"))]),
            ] {
                builder.merges = merges;
                let found = answer(&builder.question().unwrap(), &logs, tuning);
                prop_assert_eq!(&found, &expected, "{:?}, merged: {}, {:?}", logs[0].name(), merges, tuning);
            }
        }
    }

    #[test]
    fn a_scan_reads_its_text_at_most_three_times(
        (shape, seed) in (shape(), any::<u64>()),
        (grouping, has_headers, reverse) in (0..4, prop::bool::weighted(0.8), any::<bool>()),
        len in 16..400_u64,
    ) {
        let mut text: String = records(shape, seed).iter().map(|record| record.text.as_str()).collect();
        if !has_headers {
            text = text.replace(|it: char| it.is_ascii_digit() && it != '1', "x").replace("WARN", "so").replace("ERROR", "no");
        }
        let text = text.repeat(4);
        let mut builder = Query::builder();
        builder.grep("id=1").reverse(reverse).multiline(grouping == 1).paragraph(grouping == 2);
        if grouping == 3 {
            builder.record_start("id=");
        }
        // A carrier's line that is much longer than the reach is read more often.
        let reach = if shape.has_carrier { 12_000 } else { 2 * len };
        let query = Question { reach, ..builder.question().unwrap() };
        // The longest probe is to a block as it is in earnest.
        let tuning = Tuning { probe: (len / 8 + 4, 4 * len), ..Tuning::tiny(len) };
        let ((read, output), (_, expected)) = (cost(&query, text.as_bytes(), tuning), cost(&query, text.as_bytes(), Tuning::default()));
        prop_assert!(output == expected);
        prop_assert!(read <= 3 * text.len() as u64 + 16 * reach, "it read {read} of {}", text.len());
    }
}
