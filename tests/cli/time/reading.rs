//! A record gets its true time, or rtail says that it could not read it.

use jiff::{Timestamp, ToSpan};
use predicates::prelude::*;
use predicates::str::contains;

use super::written_at;
use crate::support::Sandbox;

const AFTERNOON: &str = "2026-03-14T16:00Z";

/// Asserts that `--since` at each of `times` leaves one line fewer, starting with all of them.
#[track_caller]
fn has_times(environment: &str, flags: &str, lines: &[&str], times: &[&str]) {
    let it = written_at(lines.join("\n") + "\n", AFTERNOON);
    for time in times {
        let start: Timestamp = format!("2026-{time}Z").parse().unwrap();
        let period = format!("--since {start} --until {}", start + 1.second());
        let wanted = lines.iter().zip(times).filter(|(_, other)| *other == time);
        let expected: String = wanted.flat_map(|(line, _)| [line, "\n"]).collect();
        assert_eq!(
            it.output(&format!("{environment} rtail {flags} {period} log")),
            expected,
            "{time}"
        );
    }
}

#[test]
fn each_known_format_has_its_true_time() {
    let rows = include_str!("formats.tsv").lines().filter(|row| !row.starts_with('#'));
    let misread = rows.filter_map(|row| {
        let [name, line, time] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let line = line.replace(r"\t", "\t").replace(r"\e", "\x1b") + "\n";
        let (it, time) =
            (written_at(line.repeat(20), AFTERNOON), time.parse::<Timestamp>().unwrap());
        let count = format!("rtail --since {time} --until {} --count", time + 1.second());
        let counts = it.output(&format!("{{ {count} log; {count} --skip-head 19 log; }} 2>&1; :"));
        (counts != "20\n1\n").then(|| format!("{name}: {counts}"))
    });
    assert_eq!(misread.collect::<String>(), "");
}

#[test]
fn a_prefix_may_be_longer_than_in_the_first_lines() {
    for (usual, others) in [
        (
            "INFO [main] ",
            &["WARN [RMI TCP Connection(2)-192.0.2.1] ", "INFO pool worker thread one "][..],
        ),
        (
            "192.0.2.1 - - [",
            &["192.0.2.1, 192.0.2.2, 192.0.2.3, 192.0.2.4 - - [", "- - john doe [", "::1 - - ["],
        ),
        ("ERROR ", &[" INFO ", "  WARN "]),
        ("web-1 | ", &["database | ", "a b c d | "]),
    ] {
        for other in others {
            let (old, new) =
                (format!("{usual}2026-03-14 10:00:00 a"), format!("{other}2026-03-14 11:00:00 b"));
            let (mut lines, mut times) = (vec![&old[..]; 9], vec!["03-14T10:00"; 9]);
            lines.push(&new);
            times.push("03-14T11:00");
            has_times("", "", &lines, &times);
        }
    }
}

#[test]
fn an_input_may_hold_several_formats() {
    let mut lines = vec!["Mar 14 09:00:00 old"; 9];
    lines.extend([
        "2026-03-14T10:00:00Z upgraded",
        "I0314 10:30:00.000000 1 a.go:1] a library",
        "1.773486e+09 a float",
        "[GIN] 2026/03/14 - 12:00:00 | 200",
        "WARN [lib] 14/03/2026 13:00:00 numbers",
        r#"{"level":"info","ts":"2026-03-14T14:00:00Z"}"#,
        "14:10:00.000 [main] INFO no date",
    ]);
    let mut times = vec!["03-14T09:00"; 9];
    times.extend([
        "03-14T10:00",
        "03-14T10:30",
        "03-14T11:00",
        "03-14T12:00",
        "03-14T13:00",
        "03-14T14:00",
        "03-14T14:10",
    ]);
    has_times("", "", &lines, &times);
}

#[test]
fn a_date_that_a_line_only_mentions_is_not_its_time() {
    for own in [
        "2026-03-14 10:00:00 a",
        "INFO [main] 2026-03-14 10:00:00 a",
        r#"{"ts":"2026-03-14 10:00:00"}"#,
    ] {
        let lines = [
            own,
            "Caused by: token expired at 2026-03-14 12:00:00",
            "Error: invalid date 2026-03-14 13:00:00",
            "    2026-03-14 13:30:00 in a dump",
            "Date: Sat, 14 Mar 2026 14:00:00 GMT",
            "| 1 | 2019-01-01 00:00:00 |",
            "1500000000 is an order",
            r#"{"user":{"timestamp":"2026-03-14 15:00:00"}}"#,
            "took 00:00:05",
        ];
        has_times("", "", &lines, &["03-14T10:00"; 9]);
    }
}

#[test]
fn an_unknown_timestamp_is_an_error_and_nothing_stands_in_for_it() {
    for line in [
        "2026-Mrx-14 11:00:00 expired at 2019-01-01 00:00:00",
        "paź 14 11:00:00 box app: 2019-01-01T00:00:00Z",
        "2026-W11-6T11:00:00 a time=1700000000",
        "2026/03/14 午後 3:09:26 a",
        "2026-03-14 25:00:00 a",
        "2026-03-14 a day with no time",
        "[   12.345678] rtc: setting system clock to 2026-03-14T11:00:00 UTC",
        r#"{"time":"14 Mrx 2026 11:00","user":{"created":"2019-01-01T00:00:00Z"}}"#,
        r#"{"time":"2026-03-14 11:00:00 Klingon"}"#,
    ] {
        for header in ["", "2026-03-14 00:00:00 log opened\n"] {
            let it = Sandbox::with_log(format!("{header}{line}\n{line}\n{line}\n"));
            it.every_way("--since 2000-01-01", |it| {
                it.code(1).stdout("").stderr(contains("--time-format"))
            });
        }
    }
}

#[test]
fn a_few_unreadable_timestamps_give_one_warning_and_stop_a_trim() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let old = "2026-03-14 09:00:00 old\n".repeat(20);
    let (odd, new) =
        ("2026-Mrx-14 11:00:00 first\n2026-02-30 11:00:00 second\n", "2026-03-14 12:00:00 new\n");
    let it = Sandbox::with_log([&old, odd, new, odd].concat());
    let warning = contains("warning: cannot read the timestamp in '2026-Mrx-14 11:00:00 first'");
    it.every_way("--since 2026-03-14T10:30 --count", |it| {
        it.success().stdout("3\n").stderr(warning.clone().and(contains("\n").count(1)))
    });
    it.run("rtail --trim --since 2026-03-14T10:30 log")
        .code(1)
        .stderr(contains("'2026-Mrx-14").and(contains("--force")));
    assert_eq!(it.text("log"), [&old, odd, new, odd].concat());
    it.write("log", [&old, new, odd].concat());
    it.output("rtail --trim --since 2026-03-14T10:30 log");
    assert_eq!(it.text("log"), [new, odd].concat());
}

#[test]
fn a_timestamp_is_read_whole() {
    for (line, time) in [
        ("2026-03-14 02:02:00PM x", "03-14T14:02"),
        ("2026-03-14 02:02:00 pm x", "03-14T14:02"),
        ("2026-03-14 2:2:0\u{202F}PM x", "03-14T14:02"),
        ("2026-03-14 12:02:00\u{A0}a.m. x", "03-14T00:02"),
        ("2026-3-4 2:02:00:500 -0100 x", "03-04T03:02"),
        ("Mar 14 14:02:00 2026 +0100 x", "03-14T13:02"),
        ("Mar 14 02:02:00 pm-01 sshd: x", "03-14T02:02"),
        ("Feb 14 14:02:00 x", "02-14T14:02"),
        ("févr. 14 14:02:00 x", "02-14T14:02"),
        ("ene 14 14:02:00 x", "01-14T14:02"),
        ("gen 14 14:02:00 x", "01-14T14:02"),
    ] {
        has_times("", "", &[line], &[time]);
    }
    let lines = [
        "2026-03-14 09:59:00 a",
        "2026-03-14 10:00:00 PM is down",
        "2026-03-14 10:01:00 EAT lunch",
    ];
    has_times("", "", &lines, &["03-14T09:59", "03-14T10:00", "03-14T10:01"]);
}

#[test]
fn a_zones_name_counts() {
    for (environment, line, time) in [
        ("TZ=Europe/Berlin", "2026-03-14 10:00:00.000 PDT [7] a", "03-14T17:00"),
        ("TZ=Asia/Kolkata", "2026-03-14 10:00:00.000 IST [7] a", "03-14T04:30"),
        ("TZ=Europe/Dublin", "2026-03-14 10:00:00.000 IST [7] a", "03-14T09:00"),
        ("TZ=America/Chicago", "Sat Mar 14 10:00:00 CST 2026", "03-14T16:00"),
        ("", "[14-Mar-2026 10:00:00 America/Argentina/Buenos_Aires] a", "03-14T13:00"),
    ] {
        has_times(environment, "", &[line], &[time]);
    }
    for line in [
        "2026-03-14 10:00:00 IST a",
        "Sat Mar 14 10:00:00 XYZT 2026",
        "2026-03-14 10:00:00 Europe/Atlantis a",
    ] {
        Sandbox::with_log(line)
            .run("TZ=Europe/Berlin rtail --since 1h log")
            .code(1)
            .stderr(contains("set TZ"));
    }
}

#[test]
fn every_directive_of_a_format_has_its_effect() {
    for (format, line, time) in [
        ("%d_%m_%Y %T %Q", "14_03_2026 10:00:00 Europe/Berlin a", "03-14T09:00"),
        ("%d_%m_%Y %T %:Q", "14_03_2026 10:00:00 +02:00 a", "03-14T08:00"),
        ("%Z %F %T", "PDT 2026-03-14 10:00:00 a", "03-14T17:00"),
        ("%Y.%j %p %I:%M", "2026.073 PM 02:00 a", "03-14T14:00"),
        ("%G-W%V-%u %R", "2026-W11-6 10:00 a", "03-14T10:00"),
        ("%d|%m|%Y %T", "14|03|2026 02:00:00 PM CET a", "03-14T13:00"),
        ("%Hh%M", "10h00 a", "03-14T10:00"),
        ("%F", "2026-03-14 a", "03-14T00:00"),
        ("%s", "2 123456789012 eni-1 80 1773486000 ACCEPT", "03-14T11:00"),
        ("t%s", "t12 t1773486000 a", "03-14T11:00"),
    ] {
        has_times("", &format!("--time-format '{format}'"), &[line], &[time]);
    }
    for format in ["%F %I:%M", "%j %T", "%a %T", "%F %p"] {
        Sandbox::new()
            .run(&format!("rtail --since 1h --time-format '{format}'"))
            .code(1)
            .stderr(contains("invalid --time-format"));
    }
}

#[test]
fn times_without_dates_are_counted_back_over_each_midnight() {
    let lines =
        ["18:00:00 a", "23:59:58 b", "00:00:01 c", "23:59:59 late", "20:00:00 d", "11:00:00 e"];
    let times = [
        "03-12T18:00",
        "03-12T23:59:58",
        "03-13T00:00:01",
        "03-12T23:59:59",
        "03-13T20:00",
        "03-14T11:00",
    ];
    has_times("", "", &lines, &times);
    has_times("", "", &["17:00:00 after the mtime"], &["03-13T17:00"]);
    has_times(
        "TZ=America/New_York",
        "",
        &["23:00:00 a", "11:00:00 b"],
        &["03-14T03:00", "03-14T15:00"],
    );
    let it = written_at(lines.join("\n"), AFTERNOON);
    assert_eq!(it.output("gzip log; rtail --since 2026-03-14 log.gz"), "11:00:00 e");
}

#[test]
fn the_mtime_settles_the_order_of_day_and_month() {
    for (start, end) in
        [("01/03/2026", "02/03/2026"), ("03/01/26", "03/02/26"), ("26.03.01", "26.03.02")]
    {
        // The last record is too far in to be part of any sample.
        let log = format!("{start} 09:00:00 a line that is long enough to fill a file soon\n")
            .repeat(150_000);
        let it = written_at(log + end + " 14:00:00 b\n", "2026-03-02T15:00Z");
        let script = "rtail --since 2026-03-02 --count log; gzip -1 log; rtail --until 2026-03-02 --count log.gz";
        assert_eq!(it.output(script), "1\n150000\n", "{start}");
    }
    written_at("03/03/2026 09:00:00 the same in either order\n", AFTERNOON)
        .prints("--since 2026-03-03 --count", "1\n");
}

#[test]
fn a_log_without_years_that_spans_several_gets_a_warning() {
    let it = written_at("Jan 10 10:00:00 a\nJun 10 10:00:00 b\nFeb 10 10:00:00 c\n", AFTERNOON);
    it.run("rtail --since 2026-01-01 log")
        .success()
        .stderr(contains("have no year, and go back by months at 'Jun 10"));
}

#[test]
fn a_pasted_timestamp_is_read_as_the_logs_own_are() {
    for (format, flags) in [
        ("Mar 14 HH:00:00", ""),
        ("[14/Mar/2020:HH:00:00 +0100]", ""),
        ("I0314 HH:00:00.000000", ""),
        ("2020-03-14 HH:00:00.000 PDT", ""),
        ("14/03/20 HH:00:00", ""),
        ("HH:00:00.000", ""),
        ("158418HH00", ""),
        ("HHh 14 of 03", "--time-format '%Hh %d of %m'"),
    ] {
        let stamp = |hour| format.replace("HH", hour);
        let it = written_at(
            ["10", "11", "12"].map(|hour| stamp(hour) + " x\n").concat(),
            "2020-03-14T16:00Z",
        );
        let period = format!("--since '{}' --until '{}' {flags}", stamp("11"), stamp("12"));
        assert_eq!(it.output(&format!("rtail {period} log")), stamp("11") + " x\n");
    }
    let it = written_at("2026-03-14 10:00:00 a\n", AFTERNOON);
    it.run("rtail --since '01/02/2026 10:00' log")
        .code(1)
        .stderr(contains("cannot tell which day"));
}
