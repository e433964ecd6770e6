//! A record has the same time and level by every route, from either end, and in every form of output.

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::Value;

use super::gzip;
use crate::support::Sandbox;

const MESSAGES: [&str; 5] = ["INFO up", "INFO served", "WARN slow", "ERROR dry", "the pump failed"];
/// Lines that have no time of their own.
const UNTIMED: [&[&str]; 5] = [
    &["Error: boom", "    at f (/a/b.js:1:2)"],
    &["java.lang.IllegalStateException: bad"],
    &["\tat a.B.c(B.java:2)"],
    &["ERROR no time"],
    &["plain words"],
];

/// The lines of a log of the last few hours, since a pipe's missing years come from the present.
fn random_log(rng: &mut Rng, start: i64) -> Vec<String> {
    let (carrier, drops_years) = (rng.u8(..3), rng.u8(..3) == 0);
    // A long log has several blocks.
    let count = if rng.u8(..4) == 0 { 600 } else { rng.i64(3..30) };
    let mut lines = Vec::new();
    for index in 0..count {
        let time = Timestamp::from_second(start + 7200 * index / count).unwrap();
        let prefix = match carrier {
            0 => String::new(),
            1 => format!("api-{}  | ", rng.u8(..3)),
            _ => format!("{} host app[{}]: ", time.strftime("%FT%T+00:00"), rng.u8(..3)),
        };
        if index > 0 && rng.u8(..4) == 0 {
            let untimed = rng.choice(UNTIMED).unwrap();
            lines.extend(untimed.iter().map(|line| format!("{prefix}{line}\n")));
            continue;
        }
        let format = if index > 0 && drops_years && rng.bool() { "%b %e %T" } else { "%F %T" };
        let message = rng.choice(MESSAGES).unwrap();
        lines.push(format!("{prefix}{} {message} {index}\n", time.strftime(format)));
    }
    lines
}

/// The records or the kinds that `command` prints, without the names of their files.
fn described(it: &Sandbox, command: &str) -> Vec<Value> {
    let output = it.shell(command).output().unwrap().stdout;
    let mut all = Vec::new();
    for line in str::from_utf8(&output).unwrap().lines() {
        let mut object: Value = serde_json::from_str(line).unwrap();
        object.as_object_mut().unwrap().retain(|key, _| !key.starts_with("file"));
        all.push(object);
    }
    all
}

/// Asks one `input` in all ways, and returns its records.
fn assert_consistent(it: &Sandbox, flags: &str, input: &str, seed: u64) -> Vec<Value> {
    let ask = |more: &str| described(it, &format!("rtail {flags} {more} {input}"));
    let (records, case) = (ask("--json"), format!("seed {seed}: {flags} {input}"));
    for count in [1, 3] {
        let last = &records[records.len().saturating_sub(count)..];
        assert_eq!(ask(&format!("--json -n {count}")), last, "{case} -n {count}");
    }
    let reversed: Vec<_> = records.iter().rev().cloned().collect();
    assert_eq!(ask("--json -r"), reversed, "{case} -r");

    let text: String =
        records.iter().map(|it| format!("{}\n", it["text"].as_str().unwrap())).collect();
    let plain = it.shell(&format!("rtail {flags} {input}")).output().unwrap().stdout;
    assert_eq!(String::from_utf8(plain).unwrap(), text, "{case}");

    let mut total = 0;
    for mut kind in ask("--json --summary") {
        total += kind["count"].as_u64().unwrap();
        let latest = kind.as_object_mut().unwrap();
        latest.retain(|key, _| !["count", "first", "last", "id"].contains(&key.as_str()));
        assert!(records.contains(&kind), "{case}: {kind}");
    }
    assert_eq!(total, records.len() as u64, "{case} --summary");
    records
}

#[test]
fn times_and_levels_are_the_same_by_every_route() {
    let seeds = std::env::var("PROPTEST_CASES").map_or(40, |cases| cases.parse().unwrap());
    let (start, mut record_count) = (Timestamp::now().as_second() - 8000, 0);
    for seed in 0..seeds {
        let (it, mut rng) = (Sandbox::new(), Rng::with_seed(seed));
        let lines = random_log(&mut rng, start);
        let level = rng.choice(["-L error", "-L warn", "-M -n +1"]).unwrap();
        let since = format!("--since @{}", start + rng.i64(0..7200));
        let flags = format!("{level} {}", if rng.u8(..4) > 0 { &since } else { "" });
        it.write("log", lines.concat());
        it.write("packed", gzip(lines.concat().as_bytes()));

        let records = assert_consistent(&it, &flags, "log", seed);
        let kinds = described(&it, &format!("rtail {flags} --json --summary log"));
        for route in ["cat log | rtail", "rtail packed", "rtail --cursor pos --dry-run log"] {
            let ask = |more: &str| described(&it, &format!("{route} {flags} {more}"));
            assert_eq!(ask("--json"), records, "seed {seed}: {route} {flags}");
            assert_eq!(ask("--json --summary"), kinds, "seed {seed}: {route} {flags} --summary");
        }
        record_count += records.len();

        let mut cuts = [0, rng.usize(1..lines.len()), rng.usize(1..lines.len()), lines.len()];
        cuts.sort_unstable();
        for (index, name) in ["set.2", "set.1", "set"].into_iter().enumerate() {
            it.write(name, lines[cuts[index]..cuts[index + 1]].concat());
            it.set_modified(
                name,
                (start + 7200 * cuts[index + 1] as i64 / lines.len() as i64) as u64,
            );
        }
        assert_consistent(&it, &flags, "-R set", seed);
    }
    assert!(record_count > 10 * seeds as usize);
}

#[test]
fn a_trace_from_before_the_period_is_left_out_of_json_and_of_a_summary() {
    let calm = "api-1  | 2026-03-01 10:00:00 INFO request\n";
    let crash = "api-1  | Error: boom\napi-1  |     at f (/a/b.js:1:2)\n";
    let old = format!("{calm}{crash}{}", calm.repeat(9)).repeat(30);
    let it = Sandbox::with_log(old + "api-1  | 2026-03-14 10:00:00 INFO ok\n");
    for form in ["--json", "--summary"] {
        it.run(&format!("rtail -L error --since 2026-03-14 {form} log")).code(1).stdout("");
    }
}

#[test]
fn a_pipes_first_records_wait_for_the_format_of_its_times() {
    let part = |minute| format!("Log started: 2026-03-14  10:0{minute}:00\nE: dpkg failed\n");
    let it = Sandbox::with_log([1, 2, 3].map(|it| part(it) + &"Unpacking\n".repeat(9000)).concat());
    let records = described(&it, "cat log | rtail -g failed --json");
    assert_eq!(records[0]["time"], "2026-03-14T10:01:00Z");
}

#[test]
fn a_missing_year_is_that_of_the_record_before_from_either_end() {
    let yearless = "Feb 10 03:19:12 ERROR boom\n";
    let it = Sandbox::with_log("2022-02-10T00:33:09Z INFO a\n".repeat(9) + &yearless.repeat(2));
    assert_eq!(
        described(&it, "rtail -L error --json --last log")[0]["time"],
        "2022-02-10T03:19:12Z"
    );
}

#[test]
fn a_record_that_goes_on_two_files_later_is_not_the_last() {
    let it = Sandbox::with_log("a-1  | \tat a.B.c(B.java:2)\n");
    it.write("log.2", "a-1  | java.lang.IllegalStateException: bad\n");
    it.write("log.1", "b-1  | 2026-03-14 10:00:00 ERROR x\nc-1  | 2026-03-14 10:00:00 ERROR y\n");
    assert_eq!(assert_consistent(&it, "-L error", "-R log", 0).len(), 3);
}
