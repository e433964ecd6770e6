//! Which of the things in a line that could be its time is taken, and when rtail says it cannot tell.

use jiff::Timestamp;
use predicates::str::contains;

use super::TWO_PM;
use crate::support::Sandbox;

/// Records whose timestamp is certain by its place, in strftime's terms.
const CERTAIN: &[&str] = &[
    "%F %T INFO up",
    "%Y/%m/%d %T [error] 9#9: *1 open() failed",
    r#"192.0.2.1 - - [%d/%b/%Y:%T +0000] "GET / HTTP/1.1" 200 1"#,
    r#"unix: - - [%d/%b/%Y:%T +0000] "GET / HTTP/1.1" 200 1"#,
    r#"shop.example.org:443 gateway - some one [%d/%b/%Y:%T +0000] "GET / HTTP/1.1" 200 1"#,
    "time=%FT%TZ level=info msg=up",
    "level=info ts=%FT%TZ msg=up",
    r#"{"candidate_id":1786618711,"update_id":1786618712,"timestamp":"%FT%TZ"}"#,
    r#"<189>date=%F time=%T devname="fw" eventtime=1786618711 tz="+0000" type="traffic""#,
    "<134>1 %FT%TZ fw filterlog 7 - - 5,,,1000000103,em0,match,block",
    "# Time: %FT%T.000000Z\n# Query_time: 7.5\nSET timestamp=1772300000;\ninsert into t values\n('2026-02-28 10:00:00'),\n(2, '2026-02-28 11:00:00');",
    "=ERROR REPORT==== %d-%b-%Y::%T ===\n** Generic server terminating",
    "\0\0\0\0%F %T after a power cut",
];

/// Records of which the first lines of a log have to show where the timestamp is.
const LEARNED: &[&str] = &[
    "%b %d %Y %T: %%ASA-6-302014: Teardown TCP connection 1786618711 duration 0:00:30 bytes 9",
    "%b %e %T fw kernel: [4711.123456] IN=eth0 MAC=00:15:5d:10:20:30:00:50:56:11:22:33:08:00",
    "CEF:0|Vendor|IDS|1.0|100|Worm stopped|10|externalId=1786618711 rt=%s000 src=192.0.2.1",
    "%m/%d/%Y-%T.123456  [**] [1:2100498:7] GPL ATTACK [**] {TCP} 192.0.2.1:80 -> 192.0.2.2:1",
    "%m/%d-%T.123456  [**] [1:2100498:7] GPL ATTACK [**] {TCP} 192.0.2.1:80 -> 192.0.2.2:1",
    "CEF:0|Vendor|IDS|1.0|100|Worm stopped|10|start=1772300000000 rt=%s000 src=192.0.2.1",
    "2 123456789010 eni-0a1b 192.0.2.1 192.0.2.2 20641 22 6 20 1500000000 %s 1773497700 ACCEPT OK",
    r#"<![LOG[Due 2026-02-28 10:00:00]LOG]!><time="%T.000+000" date="%m-%d-%Y" type="1">"#,
    "1786618711 alice login ok %F %T",
    r#"{"time_of_day":"09:00:00","logged_date":"%F %T"}"#,
    "type=USER_LOGIN msg=audit(%s.123:456): pid=1786618711 uid=0 res=success",
    "Information\t%m/%d/%Y %-I:%M:%S %p\tService Control Manager\t7036\tNone",
    "10,%m/%d/%Y,%T,Assign,192.0.2.7,pc.example.org,00155D102030",
    "00:15:5d:10:20:30 %F %T lease renewed",
    "fe80::10:20:30 %F %T neighbour",
    "duration 00:20:30 %F %T done",
    "id=1786618711 %F %T done",
    "%T 0|app  | %F %T: up",
    "%T worker says hello %F %T",
    r#"{"candidate_id":1786618711,"createdAt":"%FT%TZ"}"#,
    r#"{"time":"09:00:00","logged":"%FT%TZ"}"#,
    r#"{"mandate":1786618711,"validated":1786618712,"event_time":%s}"#,
];

/// Thirteen days on, so that day and month cannot be confused.
const START: i64 = TWO_PM + 13 * 86_400;

fn record(format: &str, second: i64) -> String {
    format!("{}\n", Timestamp::from_second(START + second).unwrap().strftime(format))
}

fn sandbox(log: &str) -> Sandbox {
    let it = Sandbox::with_log(log);
    it.set_modified("log", START as u64 + 86_400);
    it
}

fn period(second: i64) -> String {
    format!("--since @{} --until +1s", START + second)
}

#[test]
fn each_record_gets_its_own_time_whatever_else_is_in_it() {
    let mut wrong = Vec::new();
    for format in CERTAIN.iter().chain(LEARNED) {
        let it = sandbox(&(0..12).map(|minute| record(format, 60 * minute)).collect::<String>());
        let done = it.run(&format!("rtail {} log", period(300)));
        let done = done.get_output();
        if done.stdout != record(format, 300).as_bytes() || !done.stderr.is_empty() {
            wrong.push(format);
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_certain_timestamp_counts_among_any_others_however_badly_it_fits() {
    let mut wrong = Vec::new();
    for (usual, rare) in CERTAIN.iter().flat_map(|a| CERTAIN.iter().map(move |b| (a, b))) {
        let many: String = (0..10).map(|second| record(usual, second)).collect();
        let one = record(rare, -14_400);
        let it = sandbox(&format!("{many}{one}{many}"));
        it.write("first", format!("{one}{many}"));
        let done = it.run(&format!("rtail -q {} log first", period(-14_400)));
        let output = done.get_output();
        // NULs before all text are padding.
        let text = String::from_utf8_lossy(&output.stdout).replace('\0', "");
        if text != one.repeat(2).replace('\0', "") || !output.stderr.is_empty() {
            wrong.push((usual, rare));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_log_of_bare_times_keeps_them_where_a_message_starts_with_a_date() {
    for format in ["%T INFO [main]", "%s"] {
        let many: String = (0..10).map(|second| record(&format!("{format} up"), second)).collect();
        let one = record(&format!("{format} 2020-01-01 00:00:00 is the cutoff"), 60);
        let it = sandbox(&format!("{many}{one}"));
        it.set_modified("log", START as u64 + 60);
        it.run(&format!("rtail {} log", period(60))).stdout(one).stderr("");
    }
}

#[test]
fn a_zone_in_a_field_of_its_own_counts() {
    for line in [
        r#"<189>date=2026-03-14 time=15:00:00 tz="+0100""#,
        r#"{"timezone":"Europe/Berlin","time":"2026-03-14 15:00:00"}"#,
        r#"{"time":"2026-03-14 15:00:00","tz":"CET"}"#,
        r#"{"time":"2026-03-14 14:00:00","utc_offset":0}"#,
        r#"{"time":"2026-03-14 14:00:00","zone":"eu-west-1a","user":{"timezone":"Asia/Tokyo"}}"#,
    ] {
        sandbox(&format!("{line}\n")).prints(&period(0), format!("{line}\n"));
    }
    let unknown =
        sandbox("{\"time\":\"2026-03-14 15:00:00\",\"timezone\":\"Romance Standard Time\"}\n");
    unknown.run("rtail --since 1h log").failure().stderr(contains("--time-format"));
}

#[test]
fn ids_addresses_and_durations_are_never_timestamps() {
    let mut rng = fastrand::Rng::with_seed(1);
    for format in [
        "DHCPACK 192.0.2.1 MAC",
        "MAC up",
        "duration: TIME",
        "took TIME",
        "order_id=NUMBER ok",
        "id NUMBER",
    ] {
        let mut log = String::new();
        for index in 0..20 {
            let groups: Vec<_> = (0..6).map(|_| format!("{:02x}", rng.u8(..0x24))).collect();
            let line = format
                .replace("MAC", &groups.join(":"))
                .replace("TIME", &format!("00:{index:02}:30"));
            log += &format!("{}\n", line.replace("NUMBER", &(START + index).to_string()));
        }
        sandbox(&log)
            .run("rtail --since 2020-01-01 log")
            .code(1)
            .stdout("")
            .stderr(contains("--time-format"));
    }
}

#[test]
fn a_date_that_is_neither_taken_nor_plainly_a_mention_is_warned_of() {
    let many: String = (0..10).map(|second| record("%F %T up", second)).collect();
    let it = sandbox(&format!("{many}{}{many}", record("[worker-7] %F %T late", -14_400)));
    it.run(&format!("rtail {} log", period(-14_400)))
        .stderr(contains("cannot tell whether the date in '[worker-7]"));
    it.append("log", record("%F %T up", 60));
    it.run(&format!("rtail --trim --since @{} log", START + 60))
        .failure()
        .stderr(contains("cannot tell whether"));
}

/// What `--json` gives as the time of a record that was written 22 days before its file's mtime.
fn time_of_old_record(format: &str) -> String {
    let it = sandbox(&(record(format, -22 * 86_400) + &record(format, -21 * 86_400)));
    let run = it.run("rtail --json --head 1 log").success();
    let record: serde_json::Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
    record["time"].to_string()
}

#[test]
fn a_time_of_day_takes_the_date_in_any_field_of_its_header() {
    for format in [
        r#"<![LOG[a]LOG]!><time="%T.000+000" date="%m-%d-%Y" component="App">"#,
        "time=%T level=info day=%F msg=a",
        "day=%F host=a time=%T msg=a",
        r#"{"time":"%T","d":"%F"}"#,
        "%T [main] %F INFO up",
        "[%T] [main] [INFO] [%F] up",
        "%T,web,%d.%m.%Y,up",
        "%T web1 %b %d up",
        "web1|%F|shop|77|%T|up",
    ] {
        assert_eq!(time_of_old_record(format), r#""2026-02-20T14:00:00Z""#, "{format}");
    }
    assert_eq!(time_of_old_record(r#"{"time":"%T","year":%Y,"month":2,"day":%d}"#), "null");
}

#[test]
fn a_time_of_day_takes_no_date_from_its_message() {
    for format in [
        "%T INFO report for %F is done",
        "%T INFO %F is done",
        "%T backup %F is done",
        "%T INFO up due=%F",
        "%T 192.0.2.1 GET /%Y/%m/%d/a 200",
    ] {
        assert_eq!(time_of_old_record(format), r#""2026-03-15T14:00:00Z""#, "{format}");
    }
}

#[test]
fn digits_before_a_time_of_day_are_its_date_or_an_error() {
    let it = Sandbox::with_log("W260220 14:00:00.120000 41 kv/store.go:120 slow\n");
    it.run("rtail --json log").stdout(contains(r#""time":"2026-02-20T14:00:00.12Z""#));
    for date in ["X260220", "051", "[2602]", "d20m02", "26w08"] {
        let it = Sandbox::with_log(format!("{date} 14:00:00 slow\n").repeat(9));
        it.run("rtail --since 1970-01-02 log").code(1).stdout("").stderr(contains("--time-format"));
    }
    for known in ["<14>", "api-1  | ", "192.0.2.1 "] {
        let text = format!("{known}14:00:00 slow\n").repeat(9);
        Sandbox::with_log(&text).prints("--since 1970-01-02", &text);
    }
}
