//! A carrier's log that is read bit by bit, by a cursor or a follower, or merged with another.

use crate::support::{Sandbox, eventually};

/// `T` stands for a timestamp, and `#` for a number that no other record has.
const RECORDS: &[(&str, bool)] = &[
    ("T INFO served #\n", false),
    ("T WARN slow #\nthe queue is long\n", false),
    ("T ERROR charge #\n  File \"a.py\", line #\nKeyError: #\n", true),
    ("T ERROR query #\n\tat shop.Pay.run(Pay.java:#)\nthe disk is full #\n", true),
    ("T INFO up #\npanic: no stock #\ngoroutine # [running]:\n", true),
];

const PREFIXES: &[&str] =
    &["api-# | ", "Mar 14 10:00:00 h app[#]: ", "[pod/api-#/api] 2026-03-14T10:00:00.000000000Z "];

/// The lines of three programs, mixed, each with whether it is part of an error.
fn mixed(rng: &mut fastrand::Rng) -> Vec<(String, bool)> {
    let (prefix, mut lines) = (PREFIXES[rng.usize(..PREFIXES.len())], Vec::new());
    let mut unwritten: [Vec<(String, bool)>; 3] = Default::default();
    while lines.len() < 60 || unwritten.iter().any(|it| !it.is_empty()) {
        let source = rng.usize(..3);
        if unwritten[source].is_empty() && lines.len() < 60 {
            let (record, is_error) = RECORDS[rng.usize(..RECORDS.len())];
            let record = record.replace('#', &lines.len().to_string());
            let record = record.replacen('T', "2026-03-14 10:00:00", 1);
            let prefix = prefix.replace('#', &source.to_string());
            unwritten[source] =
                record.lines().rev().map(|it| (format!("{prefix}{it}\n"), is_error)).collect();
        }
        lines.extend(unwritten[source].pop());
    }
    lines
}

/// Each source's lines, in order. Records of several sources may be printed in any.
fn by_source(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.split_inclusive('\n').collect();
    let is_of = |line: &str, source: usize| {
        PREFIXES.iter().any(|it| line.starts_with(&it.replace('#', &source.to_string())))
    };
    lines.sort_by_cached_key(|line| (0..3).find(|source| is_of(line, *source)));
    lines
}

fn texts(lines: &[(String, bool)]) -> (String, String) {
    let errors = lines.iter().filter(|(_, is_error)| *is_error).map(|(line, _)| line.as_str());
    (lines.iter().map(|(line, _)| line.as_str()).collect(), errors.collect())
}

#[test]
fn the_runs_of_a_cursor_print_each_line_of_each_error_once() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (log, errors) = texts(&mixed(&mut rng));
        let (it, mut printed, mut rest) = (Sandbox::with_log(""), String::new(), log.as_str());
        let mut run = |flags: &str| {
            let run = it.run(&format!("rtail --cursor pos -L error {flags} log"));
            printed += std::str::from_utf8(&run.get_output().stdout).unwrap();
        };
        let stops_early = seed % 2 == 0;
        let rotation_len = rng.usize(..log.len());
        while rest.len() > rotation_len {
            let instalment;
            (instalment, rest) = rest.split_at(rng.usize(1..500).min(rest.len()));
            it.append("log", instalment);
            run(if stops_early && rng.bool() { "--head 1" } else { "" });
        }
        let (end_of_line, rest) = rest.split_at(rest.find('\n').map_or(0, |at| at + 1));
        it.append("log", end_of_line);
        it.output(if rng.bool() { "mv log log.1" } else { "mv log log.1; gzip log.1" });
        it.write("log", rest);
        run("");
        let mut printed = by_source(&printed);
        // A run that stops while another record's late lines are waiting repeats some, to lose none.
        if stops_early {
            let mut seen = std::collections::BTreeSet::new();
            printed.retain(|line| seen.insert(*line));
        }
        assert_eq!(printed, by_source(&errors), "seed {seed}");
    }
}

#[test]
fn a_cursor_that_takes_one_record_at_a_time_repeats_no_other_sources_lines() {
    for seed in 0..5 {
        let it = Sandbox::with_log(texts(&mixed(&mut fastrand::Rng::with_seed(seed))).0);
        let one_by_one = it.output("while rtail --cursor pos -L error --head 1 log; do :; done");
        assert_eq!(one_by_one, it.output("rtail -L error log"), "seed {seed}");
    }
}

#[test]
fn a_follower_prints_each_line_of_each_error_once() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let lines = mixed(&mut rng);
        let (before, after) = lines.split_at(rng.usize(1..40));
        let (it, errors) = (Sandbox::with_log(texts(before).0), texts(&lines).1);
        let follower = it.start("rtail -F -n +1 -L error --debug log");
        follower.says("using");
        let (before, after) = after.split_at(rng.usize(..after.len()));
        it.append("log", texts(before).0);
        it.rename("log", "log.1");
        it.write("log", texts(after).0);
        assert!(eventually(|| follower.stdout().len() >= errors.len()), "seed {seed}");
        assert_eq!(by_source(&follower.stdout()), by_source(&errors), "seed {seed}");
    }
}

#[test]
fn a_merge_keeps_the_records_of_each_source_whole() {
    for seed in 0..10 {
        let (log, errors) = texts(&mixed(&mut fastrand::Rng::with_seed(seed)));
        let it = Sandbox::with_log(log);
        it.write("plain", "2001-01-01 00:00:00 ERROR first\n");
        let alone = it.output("rtail -L error log");
        assert_eq!(by_source(&alone), by_source(&errors), "seed {seed}");
        it.output("gzip <log >packed");
        for file in ["log", "packed"] {
            let merged = it.output(&format!("rtail --merge -q -L error {file} plain"));
            assert_eq!(merged, it.text("plain") + &alone, "seed {seed}");
        }
    }
}

#[test]
fn a_cursor_recalls_a_sources_record_from_the_rotated_file_some_runs_later() {
    let it = Sandbox::with_log("a-1 | ERROR one\n");
    it.output("rtail --cursor pos -L error log; mv log log.1; gzip log.1");
    for (line, is_shown) in
        [("b-1 | ERROR two\n", true), ("b-1 | INFO up\n", false), ("a-1 | and more\n", true)]
    {
        it.append("log", line);
        it.run("rtail --cursor pos -L error log").stdout(if is_shown { line } else { "" });
    }
}
