//! `--new` and `--known`: what is in a baseline, and when "nothing is new" is an answer.

use std::collections::BTreeSet;

use predicates::str::contains;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, eventually};

/// 2026-03-01T00:00:00Z
const START: i64 = 1_772_323_200;
const DAY: i64 = 24 * 3600;

fn line(second: i64, text: &str) -> String {
    format!("{} {text}\n", jiff::Timestamp::from_second(START + second).unwrap())
}

/// A record of the naive model, which knows its kind by its number.
struct Record {
    second: i64,
    kind: usize,
    text: String,
}

fn random_records(rng: &mut fastrand::Rng) -> Vec<Record> {
    let mut second = 0;
    let mut record = |index: usize| {
        second += rng.i64(1..DAY / 2);
        let kind = rng.usize(..24);
        let (level, word) = (["INFO", "ERROR"][kind % 2], "x".repeat(1 + kind));
        let trace = if kind % 4 == 1 { "\n\tat a.B.c(B.java:1)" } else { "" };
        Record {
            second,
            kind,
            text: line(second, &format!("{level} {word} {word} n{index}.{trace}")),
        }
    };
    (0..60).map(&mut record).collect()
}

fn text_of<'a>(records: impl IntoIterator<Item = &'a Record>) -> String {
    records.into_iter().map(|record| record.text.as_str()).collect()
}

#[test]
fn every_route_finds_the_news_that_a_naive_model_does() {
    for seed in 0..12 {
        let (mut rng, it) = (fastrand::Rng::with_seed(seed), Sandbox::new());
        let records = random_records(&mut rng);
        let (rotation, start) = (rng.usize(1..30), rng.usize(30..50));
        let (since, window) = (records[start].second, &records[start..]);
        let young = records[..start].iter().filter(|it| it.second >= since - 8 * DAY);
        let known: BTreeSet<_> = young.map(|record| record.kind).collect();
        let (flags, only_errors) = if seed % 2 == 0 { ("-M", false) } else { ("-L error", true) };
        let is_new = |it: &&Record| !known.contains(&it.kind) && (it.kind % 2 == 1 || !only_errors);
        let expected = text_of(window.iter().filter(is_new));
        let check = |script: &str| {
            let script = script.replace("NEW", &format!("rtail --new -q {flags}"));
            it.run(&script).code(i32::from(expected.is_empty())).stdout(expected.clone());
        };

        it.output("mkdir d two");
        it.write("d/log.1", text_of(&records[..rotation]));
        it.write("d/log", text_of(&records[rotation..start]));
        it.output(&format!("rtail --cursor pos {flags} d/log || true"));
        let mut follower = it.start(&format!("rtail --new -F {flags} d/log"));
        follower.wait_until_asleep();
        it.append("d/log", text_of(window));
        it.write("whole", text_of(&records));
        for (name, parity) in [("two/a", 0), ("two/b", 1)] {
            it.write(name, text_of(records.iter().skip(parity).step_by(2)));
        }
        it.output("gzip -k whole");

        let marker = format!("' n{start}[.]'");
        for window in [
            format!("--since @{}", START + since),
            format!("--from {marker}"),
            format!("--from-last {marker}"),
        ] {
            for input in [
                "whole",
                "whole.gz",
                "<whole",
                "< <(cat whole)",
                "d/log",
                "-R d/log",
                "d",
                "--merge two",
            ] {
                check(&format!("NEW {window} {input}"));
            }
        }
        check("cp pos copy; NEW --cursor copy d/log");
        // A follower counts the days from the last record that there is.
        let young =
            records[..start].iter().filter(|it| it.second >= records[start - 1].second - 8 * DAY);
        let known: BTreeSet<_> = young.map(|record| record.kind).collect();
        let is_new = |it: &&Record| !known.contains(&it.kind) && (it.kind % 2 == 1 || !only_errors);
        follower.prints(text_of(window.iter().filter(is_new)));
        drop(follower);
        check(
            "mv d/log.1 d/log.2; mv d/log d/log.1; gzip d/log.1; : >d/log; NEW --cursor pos d/log",
        );
    }
}

#[test]
fn a_fresh_crash_under_an_old_header_is_not_its_own_past() {
    let crash = "Exception in thread \"main\" a.Error: x\n\tat a.B.c(B.java:1)\n";
    let it = Sandbox::with_log(line(0, "INFO up") + &line(1, "INFO up"));
    it.run("rtail --new --cursor pos -L error log").code(1);
    it.append("log", crash);
    it.set_modified("log", (START + DAY) as u64);
    for window in ["--since 2026-03-01T12:00", "--cursor pos"] {
        it.run(&format!("rtail --new {window} -L error log")).code(0).stdout(contains(crash));
    }
}

#[test]
fn known_logs_mute_their_kinds_and_any_variant_of_those() {
    let it =
        Sandbox::with_log("fetched in 41 s\nno user zoe here\nno user failed here\nno module\n");
    it.output("mkdir good; echo fetched in 3 s | gzip >good/a.gz");
    it.output("printf 'no user %s here\\n' al bo cy di ed flo >good/b");
    it.prints("--known good", "no user failed here\nno module\n");
    it.prints("--known good/a.gz --known good/b --last", "no module\n");
    it.prints("--known good -g user -r -N", "3:no user failed here\n");
    it.run("rtail --known log log").code(1).stdout("").stderr("");
}

#[test]
fn a_bad_known_file_never_means_that_all_is_known() {
    let it = Sandbox::with_log("ERROR a\n");
    it.output(
        ": >empty; head -c 9999 /dev/urandom >binary; seq 99999 | gzip | head -c 999 >damaged",
    );
    it.run("rtail --known empty log")
        .code(0)
        .stdout("ERROR a\n")
        .stderr(contains("no record for a baseline"));
    it.run("rtail --known binary log").code(0).stdout("ERROR a\n");
    for name in ["damaged", "missing"] {
        it.run(&format!("rtail --known {name} log")).code(2).stdout("").stderr(contains(name));
    }
}

#[test]
fn a_known_kind_is_news_if_it_surges_in_one_log() {
    let burst = |from: i64, count: i64| -> String {
        (0..count)
            .map(|n| {
                line(
                    from + n / 2,
                    &format!("ERROR no user {} here", "x".repeat(1 + n as usize % 7)),
                )
            })
            .collect()
    };
    let it = Sandbox::with_log(burst(0, 7) + &burst(DAY, 70));
    let summary = "rtail --new --since 2026-03-02 --summary";
    it.write("other", burst(DAY, 70));
    it.run(&format!("{summary} log other")).code(1).stdout("").stderr("");
    it.append("log", burst(DAY + 40, 1));
    it.run(&format!("{summary} log"))
        .code(0)
        .stdout(contains("71 in one minute, and at most 7 before"));
    let row: Value =
        serde_json::from_str(&it.output(&format!("cat log | {summary} --json"))).unwrap();
    assert_eq!([&row["count"], &row["peak"], &row["usual"]], [&json!(71), &json!(71), &json!(7)]);

    let follower = it.start("rtail -F --new --summary --json log");
    follower.wait_until_asleep();
    it.append("log", burst(2 * DAY, 1).repeat(800));
    assert!(eventually(|| follower.stdout().contains(r#""count":711,"#)), "{}", follower.stdout());
    follower.signal(Signal::TERM);
    assert!(String::from_utf8(follower.finish().stdout).unwrap().contains(r#""count":800,"#));
}

#[test]
fn the_watch_of_a_deploy_ends_with_status_1_only_if_it_has_earned_that() {
    let service = r#"log() { date "+%F %T.%3N $1" >>logs/app.log; }
        mkdir logs; log 'INFO started'; log 'ERROR no favicon for 17'; log 'INFO served 1'
        date '+%F %T INFO tick' >logs/cron.log; sleep 1.1; began=$(date +@%s)"#;
    let restart = "log 'INFO started'; log 'ERROR no favicon for 99'";
    let cases = [
        (restart, "logs", 1, ""),
        ("log 'ERROR no such column'", "logs", 0, "no such column"),
        ("for _ in {1..50}; do log 'ERROR no favicon for 3'; done", "logs", 0, "surge"),
        ("date '+%F %T INFO tick' >>logs/cron.log", "logs/app.log", 2, "no record at all"),
        (&format!("{restart}; chmod 0 logs/cron.log"), "logs", 2, "could not be read"),
    ];
    std::thread::scope(|threads| {
        for (deploy, input, status, words) in cases {
            threads.spawn(move || {
                let it = Sandbox::new();
                let Some(unprivileged) = it.without_privileges() else { return };
                let script = format!(
                    "{service}; {deploy}; {unprivileged} rtail -F --new -L error --since $began --until +3s --summary {input} 2>&1"
                );
                it.run(&script).code(status).stdout(contains(words));
            });
        }
    });
}

#[test]
fn nothing_is_no_answer_without_a_window_a_marker_or_a_readable_past() {
    let it = Sandbox::with_log(line(0, "ERROR a") + &line(DAY, "ERROR a"));
    it.run("rtail --new log").code(2).stderr(contains("--since")).stderr(contains("--known"));
    it.every_way("--new --from typo", |run| run.code(2).stdout("").stderr(contains("marker")));
    it.every_way("--new --since 2026-03-03", |run| run.code(2).stderr(contains("no record")));
    it.run("rtail --new --since 2026-03-02 log").code(1).stderr("");
    it.run("rtail --new --since 2026-03-02 --baseline 2h log")
        .code(0)
        .stderr(contains("no record for a baseline"));
    it.run("rtail -F --new --since 2026-03-02 --until +1h log").code(1);
    let debug = "rtail --new --since 2026-03-02 --debug log";
    it.run(debug)
        .stderr(contains("reading log"))
        .stderr(contains("from 2026-02-22"))
        .stderr(contains("1 kinds"));
    it.output("seq -f '2026-02-28T00:00:00Z INFO %g' 9999 | gzip | head -c 999 >log.1.gz");
    it.run("rtail --new --since 2026-03-02 log").code(2).stderr(contains("log.1.gz"));
    for flags in ["--trim", "-c 5", "--chars 5"] {
        it.run(&format!("rtail --new --since 2026-03-02 {flags} log"))
            .code(2)
            .stderr(contains("--"));
        it.run(&format!("rtail --known log {flags} log")).code(2).stderr(contains("--known"));
    }
}

#[test]
fn a_followed_pipe_has_its_first_burst_for_a_baseline() {
    let it = Sandbox::new();
    let mut follower = crate::support::Running::with_input(&mut it.shell("exec rtail --new -f"));
    follower.send("served 1\nserved 2\n");
    // Nothing shows when the backlog has ended, so a new kind is sent until it is printed.
    let mut word = String::new();
    assert!(eventually(|| {
        word.push('x');
        follower.send(format!("served 3\n{word} {word}\n"));
        !follower.stdout().is_empty()
    }));
    assert!(!follower.stdout().contains("served"));
}
