//! `--since` and `--until`.

mod evidence;
mod generated;
mod reading;
mod zones;

use std::fs::File;

use jiff::{Timestamp, ToSpan};
use predicates::str::contains;

use crate::reading::output_and_bytes_read;
use crate::support::{Sandbox, utf16};

/// 2026-03-01T14:00:00Z
const TWO_PM: i64 = 1_772_373_600;
const MINUTE_05: &str = "--since '2026-03-01 14:05' --until '2026-03-01 14:06'";

/// One line as each producer writes it, in strftime's terms.
const PRODUCERS: &[(&str, &str)] = &[
    ("RFC 3339", "%Y-%m-%dT%H:%M:%S.123456789Z level=info up"),
    ("rsyslog", "%Y-%m-%dT%H:%M:%S.123456+00:00 web1 sshd[812]: Accepted publickey"),
    ("journalctl -o short-iso", "%Y-%m-%dT%H:%M:%S+0000 web1 systemd[1]: Started cron.service"),
    ("RFC 5424", "<34>1 %Y-%m-%dT%H:%M:%S.003Z web1 su - ID47 - failed"),
    ("Python", "%Y-%m-%d %H:%M:%S,123 - app - INFO - up"),
    ("PostgreSQL", "%Y-%m-%d %H:%M:%S.123 UTC [77] LOG:  checkpoint starting: time"),
    ("Go, nginx error", "%Y/%m/%d %H:%M:%S [error] 9#9: *1 open() failed"),
    ("Ruby", "I, [%Y-%m-%dT%H:%M:%S.123456 #7]  INFO -- : up"),
    ("coloured", "\x1b[2m%Y-%m-%dT%H:%M:%S.123456Z\x1b[0m \x1b[32m INFO\x1b[0m up"),
    ("basic ISO", "%Y%m%dT%H%M%SZ up"),
    ("syslog", "%b %e %H:%M:%S web1 CRON[4242]: (root) CMD (run-parts)"),
    ("syslog with priority", "<13>%b %e %H:%M:%S web1 app: up"),
    (
        "access log",
        r#"192.0.2.7 - - [%d/%b/%Y:%H:%M:%S +0000] "GET /?time=1500000000 HTTP/1.1" 200 612"#,
    ),
    ("Apache error", "[%a %b %d %H:%M:%S.123456 %Y] [core:error] [pid 35:tid 43] AH00037: no"),
    ("date", "%a %b %e %H:%M:%S UTC %Y done"),
    ("Tomcat", "%d-%b-%Y %H:%M:%S.123 INFO [main] Server startup"),
    ("Redis", "1:M %d %b %Y %H:%M:%S.123 * Ready to accept connections"),
    ("java.util.logging", "%b %d, %Y %-I:%M:%S %p org.example.Main run"),
    ("klog", "I%m%d %H:%M:%S.123456       1 controller.go:42] synced"),
    ("glog", "E%Y%m%d %H:%M:%S.123456 1234 main.cc:7] failed"),
    ("logcat", "%m-%d %H:%M:%S.123  1702  2395 D WindowManager: resumed"),
    ("Squid", "%s.123     42 192.0.2.7 TCP_MISS/200"),
    ("epoch milliseconds", "%s123,sensor,20.5"),
    ("auditd", "type=SYSCALL msg=audit(%s.123:456): arch=c000003e"),
    (
        "Docker",
        r#"{"log":"2019-01-01 00:00:00 old\n","stream":"stdout","time":"%Y-%m-%dT%H:%M:%S.1Z"}"#,
    ),
    ("pino", r#"{"level":30,"time":%s123,"id":1500000000,"msg":"up"}"#),
    ("zap", r#"{"level":"info","ts":%s.123,"msg":"up"}"#),
    (
        "nested JSON",
        r#"{"request": {"time": "2019-01-01T00:00:00Z"}, "time": "%Y-%m-%dT%H:%M:%SZ"}"#,
    ),
    ("MongoDB", r#"{"t":{"$date":"%Y-%m-%dT%H:%M:%S.123+00:00"},"s":"I"}"#),
    ("logrus", r#"time="%Y-%m-%dT%H:%M:%SZ" level=info msg=up"#),
    ("logfmt", r#"level=info expires=2019-01-01T00:00:00Z ts=%Y-%m-%dT%H:%M:%SZ msg=up"#),
    ("prefix", "web_1  | INFO %Y-%m-%d %H:%M:%S certificate from 2019-01-01 00:00:00"),
    ("identifier first", "1500000000 %Y-%m-%d %H:%M:%S up"),
    ("second date", "%b %e %H:%M:%S web1 app: 2019-01-01T00:00:00Z replayed"),
    ("epoch, then a date", "%s certificate expires 2019-01-01 00:00:00"),
];

fn at(seconds: i64) -> Timestamp {
    Timestamp::from_second(TWO_PM + seconds).unwrap()
}

fn lines(format: &str, seconds: impl IntoIterator<Item = i64>) -> String {
    seconds.into_iter().map(|seconds| format!("{}\n", at(seconds).strftime(format))).collect()
}

fn written_at(content: impl AsRef<[u8]>, time: &str) -> Sandbox {
    let it = Sandbox::with_log(content);
    let time = time.parse::<Timestamp>().unwrap().try_into().unwrap();
    File::options().write(true).open(it.path("log")).unwrap().set_modified(time).unwrap();
    it
}

const ISO: &str = "%Y-%m-%dT%H:%M:%SZ INFO a line that is long enough to fill a file soon";

#[test]
fn each_format_is_detected_as_its_producer_writes_it() {
    for (producer, format) in PRODUCERS {
        for (first, last) in [(0, 1200), (270, 360)] {
            let it = written_at(lines(format, (first..=last).step_by(30)), "2026-03-02T00:00Z");
            assert_eq!(
                it.output(&format!("rtail {MINUTE_05} log")),
                lines(format, [300, 330]),
                "{producer}"
            );
        }
    }
}

#[test]
fn since_is_inclusive_and_until_exclusive_to_the_fraction() {
    let it = Sandbox::with_log(
        "2026-03-01 14:00:00.4 a\n2026-03-01 14:00:00.5 b\n2026-03-01 14:00:01 c\n",
    );
    it.prints("--since '2026-03-01 14:00:00.5' --until @1772373601", "2026-03-01 14:00:00.5 b\n");
}

#[test]
fn times_can_be_written_in_many_ways() {
    let it = Sandbox::with_log(lines(ISO, [-86_400, -1, 0]));
    for time in [
        "2026-03-01 14:00",
        "2026-03-01T14:00:00",
        "2026/03/01 14:00:00,000",
        "2026-03-01T15:00+01:00",
        "2026-03-01 09:00:00 -0500",
        "2026-03-01 14:00:00 UTC",
        "2026-03-01T14:00Z",
        "@1772373600",
        "@1772373599.5",
    ] {
        assert_eq!(it.output(&format!("rtail --since '{time}' --count log")), "1\n", "{time}");
    }
    assert_eq!(it.output("rtail --since 2026-03-01 --count log"), "2\n");
    assert_eq!(it.output("TZ=XXX-2 rtail --since '2026-03-01 16:00' --count log"), "1\n");
    it.run("TZ=Nowhere/Land rtail --since 1h log").code(1).stderr(contains("unknown time zone"));
}

#[test]
fn a_posix_zone_without_rules_gets_those_of_its_continent() {
    let it = Sandbox::with_log("2026-03-14 12:00:00 a\n2026-07-01 12:00:00 b\n");
    for (zone, times) in
        [("CET-1CEST", ["03-14T11", "07-01T10"]), ("AAA5BBB", ["03-14T16", "07-01T16"])]
    {
        for time in times {
            let period = format!("--since 2026-{time}:00Z --until 2026-{time}:01Z");
            assert_eq!(
                it.output(&format!("TZ={zone} rtail {period} --count log")),
                "1\n",
                "{zone}"
            );
        }
    }
}

#[test]
fn relative_times_count_from_now_in_the_local_zone() {
    // In this zone it is about noon, so the test cannot straddle midnight.
    let now = Timestamp::now();
    let zone = format!("XXX{}", now.as_second() / 3600 % 24 - 12);
    let ago = [100 * 60, 30 * 60, 5 * 60, 2 * 60, 5]
        .map(|minutes| format!("{} x\n", now - minutes.minutes()));
    let it = Sandbox::with_log(ago.concat());
    for (time, count) in [
        ("now", 0),
        ("10m", 1),
        ("2h30m", 2),
        ("'3 days ago'", 4),
        ("1w", 5),
        ("today", 3),
        ("yesterday", 4),
        ("9:00", 2),
        ("9am", 2),
        ("'6:30 AM'", 3),
        ("11pm", 0),
        ("'yesterday 11pm'", 3),
        ("06:30:00", 3),
        ("'yesterday 23:00'", 3),
    ] {
        assert_eq!(
            it.output(&format!("TZ={zone} rtail --since {time} --count log")),
            format!("{count}\n"),
            "{time}"
        );
    }
}

#[test]
fn a_record_without_a_timestamp_has_that_of_the_one_before() {
    let trace = "Caused by: token expired at 2019-01-01T00:00:00Z\n\tat 2019-01-01T00:00:00Z\n";
    let banner = "=== started Sun Mar  1 09:00:00 2020 ===\nversion 3\n";
    for format in [ISO, "INFO %Y-%m-%d %H:%M:%S up"] {
        let record = |seconds| lines(format, [seconds]) + trace;
        let it = Sandbox::with_log([banner, &record(0), &record(300), &record(600)].concat());
        it.prints(MINUTE_05, record(300));
        it.prints("--until '2026-03-01 14:05'", [banner, &record(0)].concat());
        it.prints("--since 2000-01-01 --head 1", lines(format, [0]));
    }
}

#[test]
fn a_missing_year_comes_from_the_mtime_across_new_year() {
    let it = written_at(
        "Dec 31 23:59:58 a\nDec 31 23:59:59 b\nJan  1 00:00:00 c\n",
        "2025-01-02T00:00Z",
    );
    assert_eq!(it.output("rtail --since '2024-12-31 23:59:59' --count log"), "2\n");
    assert_eq!(it.output("rtail --until 2025-01-01 --count <log"), "2\n");
    let it = written_at(
        "Feb 28 12:00:00 a\nFeb 29 12:00:00 b\nMar  1 12:00:00 c\n",
        "2025-01-10T00:00Z",
    );
    assert_eq!(it.output("rtail --since 2024-02-29 --until 2024-03-01 log"), "Feb 29 12:00:00 b\n");
}

#[test]
fn for_a_pipe_a_missing_year_comes_from_now() {
    let line = |hours: i32| {
        format!("{} x\n", (Timestamp::now() - hours.hours()).strftime("%b %e %H:%M:%S"))
    };
    let it = written_at(line(300 * 24) + &line(0), "2020-01-01T00:00Z");
    assert_eq!(it.output("cat log | rtail --since 1h --count"), "1\n");
}

#[test]
fn the_hour_that_repeats_is_told_apart_by_order() {
    const ZONE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
    let zone = jiff::tz::TimeZone::posix(ZONE).unwrap();
    let change: Timestamp = "2025-10-26T01:00Z".parse().unwrap();
    let line = |tenths: i64| {
        let time = (change + (tenths * 100).milliseconds()).to_zoned_datetime(zone.clone());
        format!("{} line {tenths}\n", time.strftime("%Y-%m-%d %H:%M:%S"))
    };
    let it = Sandbox::with_log((-100_000..100_000).map(line).collect::<String>());
    for (since, first) in [("00:30", -18_000), ("01:00", 0), ("01:30", 18_000), ("02:01", 36_600)] {
        for way in ["log", "--unsorted log"] {
            let script = format!(
                "TZ={ZONE} rtail --since 2025-10-26T{since}Z --until 2025-10-26T{since}:01Z {way}"
            );
            assert_eq!(
                it.output(&script),
                (first..first + 10).map(line).collect::<String>(),
                "{script}"
            );
        }
    }
}

#[test]
fn offsets_may_be_mixed_and_none_means_local() {
    let log = "2026-03-01T15:04:00+01:00 a\n2026-03-01T09:05:00-05:00 b\n2026-03-01T19:35:30+05:30 c\n2026-03-01T14:06:00Z d\n";
    Sandbox::with_log(log).prints(&format!("{MINUTE_05} --count"), "2\n");
    let it = Sandbox::with_log(
        "2026-03-01 16:05:00 up\n2026-03-01 16:05:01 -1000 credits\n2026-03-01 09:05:02 -0500 up\n",
    );
    assert_eq!(
        it.output("TZ=XXX-2 rtail --since 2026-03-01T14:05Z --until 2026-03-01T14:06Z --count log"),
        "3\n"
    );
}

#[test]
fn what_cannot_be_told_is_an_error_that_names_time_format() {
    let order = "order 1500000000 shipped\n";
    for log in [
        "no\ntimes\nhere\n".to_owned(),
        lines("%d/%m/%Y %H:%M:%S up", 0..20),
        lines("%y/%m/%d %H:%M:%S up", 0..20)
            + "26/03/01 14:01:00 INFO expired 2019-01-01 00:00:00\n",
        "just a line\n".repeat(20) + order,
        "no time in all of this file\n".repeat(400_000),
    ] {
        Sandbox::with_log(log)
            .every_way("--since 1h", |it| it.code(1).stdout("").stderr(contains("--time-format")));
    }
    Sandbox::with_log("x\n")
        .run("rtail --since 1h --time-format %F log")
        .code(1)
        .stderr(contains("fits --time-format"));
}

#[test]
fn a_day_past_the_twelfth_settles_the_order() {
    for format in ["%d.%m.%Y %H:%M:%S up", "%m/%d/%Y %I:%M:%S %p up"] {
        let it = Sandbox::with_log(lines(format, (0..600).step_by(30).chain([14 * 86_400])));
        it.prints(MINUTE_05, lines(format, [300, 330]));
    }
}

#[test]
fn time_format_covers_the_rest() {
    for (format, given) in [
        ("%d/%m/%Y %H:%M:%S up", "%d/%m/%Y %H:%M:%S"),
        ("%y/%m/%d %H:%M:%S INFO up", "%y/%m/%d %H:%M:%S"),
        ("node 7 says [%H.%M.%S on %d.%m.] up", "[%H.%M.%S on %d.%m.]"),
        ("%Y-%m-%d-%H.%M.%S.123456 up", "%Y-%m-%d-%H.%M.%S.%f"),
        ("t:%s up", "t:%s"),
    ] {
        let it = written_at(lines(format, (0..600).step_by(30)), "2026-03-02T00:00Z");
        assert_eq!(
            it.output(&format!("rtail {MINUTE_05} --time-format '{given}' log")),
            lines(format, [300, 330])
        );
    }
}

#[test]
fn time_composes_with_decoding_and_the_other_steps() {
    let text = lines("%Y-%m-%d %H:%M:%S n%S", 0..600);
    let expected = "356:2026-03-01 14:05:55 n55\n355-2026-03-01 14:05:54 n54\n";
    let flags = format!("{MINUTE_05} -g 'n.5' -B1 --last -r -N");
    Sandbox::with_log(&text).prints(&flags, expected);
    let it = Sandbox::with_log(utf16(&text));
    it.prints(&flags, expected);
    assert_eq!(it.output(&format!("gzip log; rtail {flags} log.gz")), expected);
}

#[test]
fn a_large_file_is_bisected_through_equal_times_disorder_and_silence() {
    // Ten records a second, every seventh of them five minutes late.
    let second = |n: i64| n / 10 - 20_000 - if n % 7 == 0 { 300 } else { 0 };
    let silence = "  a long stretch with no timestamp\n".repeat(30_000);
    let log = [
        lines(ISO, (0..100_000).map(second)),
        silence,
        lines(ISO, (100_000..1_000_000).map(second)),
    ];
    let it = Sandbox::with_log(log.concat());
    let (output, read) = output_and_bytes_read(&it, &format!("rtail {MINUTE_05} log"));
    assert_eq!(output, lines(ISO, (0..400_000).map(second).filter(|it| (300..360).contains(it))));
    assert!(read < 5 << 20, "{read} of 72 MB");
    let (output, read) = output_and_bytes_read(&it, "rtail --until '2026-03-01 18:00' --last log");
    assert_eq!(output, it.output("rtail --until '2026-03-01 18:00' --last --unsorted log"));
    assert!(read < 5 << 20, "{read} of 72 MB");
}

#[test]
fn several_nodes_logs_in_one_file_are_all_searched() {
    let (long, short) = (lines(ISO, -500_000..500_000), lines(ISO, 0..1000));
    for nodes in [[&long, &long, &short], [&short, &long, &short]] {
        Sandbox::with_log(nodes.map(String::as_str).concat())
            .prints(MINUTE_05, lines(ISO, 300..360).repeat(3));
    }
}

#[test]
fn a_lone_stray_record_is_found_in_a_small_file_or_with_unsorted() {
    let log = |len: i64| lines(ISO, (1000..len).chain([330]).chain(len..len + 5000));
    Sandbox::with_log(log(900_000)).prints(MINUTE_05, lines(ISO, [330]));
    Sandbox::with_log(log(1_000_000)).prints(&format!("{MINUTE_05} --unsorted"), lines(ISO, [330]));
}

#[test]
fn the_zone_database_is_left_alone_without_a_time_flag() {
    let it = Sandbox::with_log(lines(ISO, 0..3));
    if it.can_trace() {
        let touched = |flags| {
            it.output(&format!(
                "TZ=Europe/Berlin strace -o trace rtail {flags} log >out; grep -c zoneinfo trace; :"
            ))
        };
        assert_eq!(touched("-g INFO -r"), "0\n");
        assert_ne!(touched("--since 2020-01-01"), "0\n");
    }
}
