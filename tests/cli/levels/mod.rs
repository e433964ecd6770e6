//! `--level` and `--multiline`.

pub(crate) mod guesses;
mod prefixes;
pub(crate) mod programs;
mod words;

use predicates::str::contains;

use crate::support::Sandbox;

const TRACE: &str = "Traceback (most recent call last):\n  File x\nKeyError: 1\n";

fn app_log() -> Sandbox {
    Sandbox::with_log(format!(
        "2026-03-14 10:00:01 INFO 0 errors\n2026-03-14 10:00:02 ERROR boom\n{TRACE}\
         2026-03-14 10:00:03 WARNING slow\n2026-03-14 10:00:04 DEBUG ERROR count reset\n"
    ))
}

#[test]
fn the_last_error_comes_with_its_trace() {
    let (it, error) = (app_log(), format!("2026-03-14 10:00:02 ERROR boom\n{TRACE}"));
    it.prints("-L error --last", &error);
    it.prints("-M -g KeyError", &error);
    it.prints("-L warn -g boom", &error);
    it.prints("-L error -A1 --no-group-separator", error + "2026-03-14 10:00:03 WARNING slow\n");
}

#[test]
fn a_level_is_that_or_worse_unless_it_is_a_range() {
    let it = app_log();
    for (levels, count) in
        [("warn", 2), ("WARNING..warn", 1), ("..info", 2), ("Severe", 1), ("..", 4)]
    {
        it.prints(&format!("-L {levels} --count"), format!("{count}\n"));
    }
    it.run("rtail -L critical log").code(1).stdout("").stderr("");
}

#[test]
fn a_level_that_means_nothing_is_refused() {
    let it = app_log();
    it.run("rtail -L loud log").code(2).stderr(contains("unknown level \"loud\"; the levels are"));
    it.run("rtail -L error..info log").code(2).stderr(contains("put the milder one first"));
    it.run("rtail -L error -c 5 log").code(2).stderr(contains("--level needs lines"));
    it.run("rtail -L error -i log").code(2).stderr(contains("--ignore-case needs a pattern"));
    it.run("rtail --trim -n1 -L error log").code(2).stderr(contains("leave out --level"));
    it.run("rtail -M --paragraph log").code(1).stderr(contains("cannot be used with"));
}

#[test]
fn each_known_format_is_read_with_all_the_others_in_one_log() {
    let rows =
        include_str!("../../../src/header/samples.tsv").lines().filter(|row| !row.starts_with('#'));
    let rows: Vec<Vec<_>> = rows.map(|row| row.split('\t').collect()).collect();
    let lines_at = |level: Option<&str>| -> String {
        let chosen = rows.iter().filter(|row| row[2] != "-" && level.is_none_or(|it| it == row[2]));
        chosen.map(|row| row[1].replace(r"\t", "\t").replace(r"\e", "\x1b") + "\n").collect()
    };
    let it = Sandbox::with_log(lines_at(None).repeat(2));
    for level in ["trace", "debug", "info", "notice", "warn", "error", "fatal"] {
        it.prints(&format!("-L {level}..{level}"), lines_at(Some(level)).repeat(2));
    }
}

#[test]
fn a_timestamp_in_a_header_of_any_known_format_starts_a_record() {
    let rows = include_str!("../time/formats.tsv").lines().filter(|row| !row.starts_with('#'));
    let mut continued = Vec::new();
    for row in rows.map(|row| row.split('\t').collect::<Vec<_>>()) {
        let line = row[1].replace(r"\t", "\t").replace(r"\e", "\x1b");
        let log = format!("INFO first\n{line}\n");
        let mut count = Vec::new();
        let query =
            rtail::Query::builder().multiline(true).decode(false).count(true).build().unwrap();
        query.run_slice(log.as_bytes(), &mut count).unwrap();
        if count != b"2\n" {
            continued.push(row[0]);
        }
    }
    // These have their time behind a label or in a sentence, just as a line of a trace may.
    assert_eq!(
        continued,
        [
            "apt-history",
            "apt-term",
            "windows-setupapi",
            "rails-development",
            "sccm",
            "grep-file-prefix"
        ]
    );
}

#[test]
fn a_date_or_a_level_in_a_trace_starts_no_record() {
    let trace = "ERROR boom\nCaused by: token expired at 2026-03-14 09:00:00\nDate: Sat, 14 Mar 2026 09:00:00 GMT\n\
                 org.tea.PourException: ERROR: dry\n  2026-03-14 09:00:00 INFO quoted\nnote: see more\n";
    Sandbox::with_log(format!("INFO up\n{trace}")).prints("-M --last", trace);
}

#[test]
fn a_format_of_ones_own_starts_a_record() {
    let it = Sandbox::with_log("14~03 10h00 a\nmore\n14~03 10h01 b\nmore\n");
    it.prints("-M --time-format '%d~%m %Hh%M' --last", "14~03 10h01 b\nmore\n");
}

#[test]
fn without_headers_each_line_that_is_not_indented_starts_a_record() {
    let it = Sandbox::with_log("one\n  a\ntwo\n\tb\n\n c\n".repeat(100_000));
    it.prints("-M -n1", "two\n\tb\n\n c\n");
    it.prints("-M --count", "200000\n");
}

#[test]
fn a_crash_raises_a_harmless_record_to_error() {
    let crashes = [
        "panic: nil map\n\ngoroutine 1 [running]:\nmain.main()\n\t/src/main.go:5 +0x1d\n",
        "Exception in thread \"main\" java.lang.IllegalStateException\n\tat Main.main(Main.java:3)\n",
        "thread 'main' (7) panicked at src/main.rs:2:5:\nboom\n",
        TRACE,
    ];
    for crash in crashes {
        let last = format!("time=2026-03-14T10:00:01Z level=info msg=up\n{crash}");
        let it = Sandbox::with_log(format!("time=2026-03-14T10:00:00Z level=info msg=a\n{last}"));
        it.prints("-L error..error", &last);
        // Python prints the same words whether or not the exception was caught.
        it.write("log", format!("WARN slow\n{crash}"));
        let level = if crash == TRACE { "warn" } else { "error" };
        it.prints(&format!("-L {level}..{level} --count"), "1\n");
    }
}

#[test]
fn a_crash_with_no_header_before_it_is_still_printed_whole() {
    for crash in
        [TRACE, "panic: nil map\n\ngoroutine 1 [running]:\nmain.main()\n\t/src/main.go:5 +0x1d\n"]
    {
        Sandbox::with_log(crash).prints("-L error", crash);
    }
}

#[test]
fn the_supplements_of_postgresql_belong_to_their_error() {
    let lines =
        ["LOG:  up", "ERROR:  no table", "HINT:  make it", "STATEMENT:  select 1", "LOG:  ok"];
    let lines = lines.map(|line| format!("2026-03-14 10:00:00.000 UTC [7] {line}\n"));
    let it = Sandbox::with_log(lines.concat());
    it.prints("-L error", lines[1..4].concat());
    it.prints("-M -g select", lines[1..4].concat());
}

#[test]
fn a_log_with_no_levels_is_an_error_and_the_others_go_on() {
    let it = Sandbox::with_log("2026-03-14T10:00:00Z no errors here\n");
    it.every_way("-L error", |run| {
        run.code(2).stdout("").stderr(contains("search them with --grep"))
    });
    it.write("app", "2026-03-14T10:00:01Z ERROR boom\n");
    it.run("rtail --merge -L error log app")
        .code(2)
        .stdout("app:2026-03-14T10:00:01Z ERROR boom\n")
        .stderr("rtail: log: no level found in its records; search them with --grep\n");
    it.run("rtail -L error /dev/null").code(1).stderr("");
}

#[test]
fn only_a_whole_log_is_said_to_have_no_levels_and_not_its_window() {
    let windows = ["--skip-head 2", "--skip-tail 2", "--from-last last", "--from absent"];
    let it = Sandbox::with_log("10:00:00 first\n10:00:01 INFO up\n10:00:02 last\n");
    for window in windows.into_iter().chain(["--to first"]) {
        it.every_way(&format!("-L error {window}"), |run| run.code(1));
    }
    it.write("log", "10:00:00 first\n10:00:01 up\n10:00:02 last\n");
    for window in windows {
        it.every_way(&format!("-L error {window}"), |run| run.code(2));
    }
    it.every_way("-L error --to first", |run| run.code(1).stderr(contains("have no level")));
}

#[test]
fn an_empty_answer_gets_one_note_if_over_a_tenth_of_the_records_have_no_level() {
    let log = |without| "10:00:00 ERROR a\n".repeat(18) + &"10:00:01 plain words\n".repeat(without);
    Sandbox::with_log(log(2)).every_way("-L fatal", |run| run.code(1).stderr(""));
    let it = Sandbox::with_log(log(6));
    it.prints("-L error --count", "18\n");
    it.every_way("-L fatal", |run| run.code(1).stderr(contains("25% of the records").count(1)));
}

#[test]
fn a_cursor_does_not_take_one_plain_line_for_a_log_without_levels() {
    let it = Sandbox::with_log("10:00:00 INFO a\n".repeat(50));
    it.run("rtail --cursor pos -L error log").code(1).stderr("");
    it.append("log", "10:00:01 plain words\n");
    it.run("rtail --cursor pos -L error log").code(1).stderr("");
    it.append("log", TRACE);
    it.run("rtail --cursor pos -L error log")
        .code(0)
        .stdout(format!("10:00:01 plain words\n{TRACE}"));
}

#[test]
fn a_follower_prints_whole_records_and_has_no_note_once_it_has_found_one() {
    let it = Sandbox::with_log("10:00:00 ERROR old\n");
    let mut follower = it.start("rtail -f -L error log");
    follower.prints("10:00:00 ERROR old\n");
    it.append("log", format!("10:00:01 INFO a\n10:00:02 ERROR b\n{TRACE}"));
    follower.prints(format!("10:00:02 ERROR b\n{TRACE}"));
    it.append("log", "10:00:03 plain words\n".repeat(100) + "10:00:04 ERROR c\n");
    follower.prints("10:00:04 ERROR c\n");
    assert_eq!(follower.stderr(), "");
}

#[test]
fn a_trim_keeps_whole_records() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = app_log();
    it.output("rtail --trim -M -n3 log");
    assert!(it.text("log").starts_with("2026-03-14 10:00:02 ERROR boom\nTraceback"));
}

#[test]
fn greps_limit_is_pointed_to_head() {
    let it = app_log();
    for flags in ["-m1", "-m 1"] {
        it.run(&format!("rtail -g a {flags} log")).code(2).stderr(contains("-m 1 is --head 1"));
    }
    it.run("$TAIL -m1 log").code(1).stderr(contains("--head").count(0));
}

#[test]
fn the_kernels_uptime_is_a_header_and_a_time_in_its_message_is_none() {
    let audit = "[    4.100000] audit: type=1400 audit(1773482401.576:10): apparmor=\"STATUS\"\n";
    let error = "[    4.300000] I/O error, dev sda, sector 5\n";
    let lines = [audit, "[    4.200000] usb: debug port 2\n", error, "[    4.400000] up\n"];
    for prefix in ["", "Mar 14 10:00:01 h kernel: "] {
        let it = Sandbox::with_log(lines.map(|line| format!("{prefix}{line}")).concat());
        it.run("rtail -L error log").stdout(format!("{prefix}{error}"));
    }
}
