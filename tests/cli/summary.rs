//! `--summary`: which records are of one kind, and how the kinds are shown.

use std::io::Write;

use predicates::str::contains;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, Terminal};

fn kinds(it: &Sandbox, arguments: &str) -> Vec<Value> {
    let output = it.output(&format!("rtail --summary --json {arguments} 2>/dev/null"));
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn counts(log: &str) -> Vec<u64> {
    let it = Sandbox::with_log(log);
    kinds(&it, "log").iter().map(|kind| kind["count"].as_u64().unwrap()).collect()
}

/// A word with no digit for each number.
fn word(number: usize) -> String {
    number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect()
}

const CHARGES: &str = "\
2026-03-14 10:01:00 ERROR [pool-1] charge 17 failed
java.net.SocketTimeoutException: read timed out
\tat shop.Pay.charge(Pay.java:10)
2026-03-14 10:02:00 WARN no disk
2026-03-14 10:03:00 ERROR [main] charge 4417 failed
java.net.SocketTimeoutException: read timed out
\tat shop.Pay.charge(Pay.java:99)
";

#[test]
fn a_row_has_the_count_the_times_the_file_and_the_latest_record() {
    let it = Sandbox::with_log(CHARGES);
    let expected = "    2  2026-03-14 10:01:00 to 2026-03-14 10:03:00  log
       2026-03-14 10:03:00 ERROR [main] charge 4417 failed
       java.net.SocketTimeoutException: read timed out
    1  2026-03-14 10:02:00  log
       2026-03-14 10:02:00 WARN no disk
";
    assert_eq!(it.output("rtail --summary log"), expected);
    it.prints("--summary -q", expected.replace("  log\n", "\n"));
    assert!(it.output("rtail --summary -N log").contains("10:03:00  log:5\n"));
    let kind = &kinds(&it, "-L error log")[0];
    let (first, last) = ("2026-03-14T10:01:00Z", "2026-03-14T10:03:00Z");
    let text = CHARGES[CHARGES.find("2026-03-14 10:03").unwrap()..].trim_end();
    let expected = json!({"file": "log", "time": last, "level": "error", "text": text,
        "count": 2, "first": first, "last": last, "files": ["log"], "id": kind["id"]});
    assert_eq!(*kind, expected);
    let today = it.output("date '+%F 00:00:07 ERROR x' | rtail --summary -q");
    assert!(today.starts_with("    1  00:00:07\n"), "{today}");
}

#[test]
fn records_that_differ_only_in_what_varies_are_of_one_kind() {
    for pair in [
        ["Sat Mar 14 10:00:00 CET 2026 ERROR x", "Wed Apr  1 09:00:00 CEST 2026 ERROR x"],
        ["[2026-03-14 10:00:00,123] ERROR x", "2026-03-14T10:00:01Z ERROR x"],
        ["ERROR job a7f took 3ms", "ERROR job 12 took 1.5s"],
        ["ERROR cannot open /etc/a: gone", "ERROR cannot open src/main.rs: gone"],
        ["ERROR no route to example.com", "ERROR no route to db.shop.internal"],
        ["ERROR no key 'a b' in \"c\"", "ERROR no key 'it's' in \"d \\\" e\""],
        ["ERROR [main [a]] it broke", "ERROR [worker] it broke"],
        ["\x1b[31mERROR\x1b[0m it broke", "ERROR it broke\r"],
        ["api-1  | ERROR it broke", "web-1  | ERROR it broke"],
        ["Mar 14 10:00:00 one cron[7]: it broke", "Mar 14 10:00:01 two atd[8]: it broke"],
        [
            r#"{"level":"error","msg":"no \"a\" here","pod":"a"}"#,
            r#"{"user":"b","msg":"no \"b\" here","level":"error"}"#,
        ],
        ["level=error msg=\"no route\" pod=a", "level=error user=b msg=\"no route\""],
        [
            r#"192.0.2.1 - ann [14/Mar/2026:10:00:00 +0000] "GET /cart/1?a=b HTTP/1.1" 500 1 "-" "curl""#,
            r#"192.0.2.2 - - [14/Mar/2026:10:00:01 +0000] "GET /cart/22 HTTP/2.0" 500 77 "-" "wget""#,
        ],
        ["INFO backup\ncp: error: full", "10:00:00 restore\ncp: error: full"],
        ["ERROR 订单1001支付失败", "ERROR 订单1002支付失败"],
        [
            "ERROR 4417 --- no barcode 12345, status 123456",
            "ERROR 93 --- no barcode 54321, status 654321",
        ],
        ["ERROR x\n  at pay (/v1/a.js:1:2)", "ERROR x\n  at pay (/next/a.js:7:7)"],
        [
            "Mar 14 10:00:00 h a[7]: it broke",
            "Mar 14 10:00:00 h a[7]: message repeated 9 times: [ it broke]",
        ],
        [
            r#"192.0.2.1 - - [14/Mar/2026:10:00:00 +0000] "GET /cart HTTP/1.1" 502 1"#,
            r#"192.0.2.1 - - [14/Mar/2026:10:00:00 +0000] "POST /a/b HTTP/1.1" 502 1"#,
        ],
        ["INFO started\npanic: no stock", "WARN running low\npanic: no stock"],
    ] {
        assert_eq!(counts(&format!("{}\n{}\n", pair[0], pair[1])), [2], "{pair:?}");
    }
}

#[test]
fn after_many_brackets_that_are_never_closed_no_quote_is_sought() {
    let log = |count: usize| format!("ERROR bad {0} 'a'\nERROR bad {0} 'b'\n", "[(".repeat(count));
    assert_eq!(counts(&log(15)), [2]);
    assert_eq!(counts(&log(16)), [1, 1]);
}

#[test]
fn no_kind_is_hidden_in_another() {
    let request = |request: &str, status: u16| {
        format!(r#"192.0.2.1 - - [14/Mar/2026:10:00:00 +0000] "{request} HTTP/1.1" {status} 1"#)
    };
    let python = |last: &str| {
        format!("ERROR x\nTraceback (most recent call last):\n  File \"a\", line 1\n    y\n{last}")
    };
    let by_java = |text: &str| format!("Mar 14, 2026 10:00:00 AM Shop main\nSEVERE: {text}");
    for pair in [
        ["ERROR it broke", "WARN it broke"],
        ["ERROR got status 401", "ERROR got status 504"],
        ["ERROR exit code 1.", "ERROR exit code 137."],
        ["ERROR write errno=28", "ERROR write errno=-5"],
        ["ERROR ORA-00942", "ERROR ORA-04031"],
        ["ERROR key in \"payments_pkey\"", "ERROR key in \"users_pkey\""],
        ["ERROR got 'we have run out of tea'", "ERROR got 'we have run out of cups'"],
        [r#"ERROR stuck {"error": "no disk"}"#, r#"ERROR stuck {"error": "no route"}"#],
        ["ERROR 磁盘剩余5MB", "ERROR 连接超时30秒"],
        ["INFO backup\ncp: error: full", "INFO backup\ncp: error: gone"],
        [
            "ERROR x\na.Error: y\n\tat a.B.pay(B.java:1)",
            "ERROR x\na.Error: y\n\tat a.B.ship(B.java:1)",
        ],
        [
            "ERROR x\nError: y\nno disk\n  at f (/a.js:1:2)",
            "ERROR x\nError: y\nno route\n  at f (/a.js:1:2)",
        ],
        [
            "INFO [out] a.Error: dry\nINFO [out] \tat a.B.c(B.java:1)",
            "INFO [out] a.Error: wet\nINFO [out] \tat a.B.c(B.java:1)",
        ],
        [
            &python("  File \"a\", line 2, in pay\nKeyError"),
            &python("  File \"a\", line 2, in ship\nKeyError"),
        ],
        [&python("  | ValueError: dry"), &python("  | OSError: gone")],
        [
            r#"{"level":50,"msg":"x","stack":"Error: y\n    at pay (/a.js:1:2)"}"#,
            r#"{"level":50,"msg":"x","stack":"Error: y\n    at ship (/a.js:1:2)"}"#,
        ],
        [r#"{"PRIORITY":"3","MESSAGE":[110,111]}"#, r#"{"PRIORITY":"3","MESSAGE":[111,110]}"#],
        ["ERROR I/O failed", "ERROR TCP/IP failed"],
        ["ERROR app.db: failed", "ERROR app.mail: failed"],
        ["ERROR can't open, won't retry", "ERROR can't write, won't retry"],
        ["ERROR \"no disk\"", "ERROR \"no route\""],
        [
            "ERROR x\njava.io.IOException: a\n\tat a.B.c(B.java:1)",
            "ERROR x\njava.lang.Error: a\n\tat a.B.c(B.java:1)",
        ],
        [&python("shop.Declined: no card"), &python("KeyboardInterrupt")],
        [&by_java("no disk"), &by_java("no route")],
        [
            "thread 'main' panicked at a.rs:1:1:\nno disk",
            "thread 'main' panicked at a.rs:1:1:\nno route",
        ],
        [
            r#"{"level":50,"msg":"x","err":{"message":"no disk"}}"#,
            r#"{"level":50,"msg":"x","err":{"message":"no route"}}"#,
        ],
        [r#"{"level":"error","what":"no disk"}"#, r#"{"level":"error","what":"no route"}"#],
        ["{\n  \"msg\": \"no disk\"\n}", "{\n  \"msg\": \"no route\"\n}"],
        [
            "2026-03-14 10:00:00 shop level=error msg=\"no disk\"",
            "2026-03-14 10:00:00 shop level=error msg=\"no route\"",
        ],
        [&request("GET /a", 500), &request("GET /a", 502)],
        [&request("GET /a", 500), &request("POST /a", 500)],
        [&request("GET /a1", 500), &request("GET /b1", 500)],
    ] {
        assert_eq!(counts(&format!("{}\n{}\n", pair[0], pair[1])), [1, 1], "{pair:?}");
    }
}

#[test]
fn more_than_five_kinds_that_differ_in_one_word_are_one() {
    let logins = |count: usize| -> String {
        (0..count).map(|n| format!("ERROR no user {} here\n", word(n))).collect()
    };
    assert_eq!(counts(&logins(5)), [1; 5]);
    let it = Sandbox::with_log(logins(6) + &logins(2));
    assert_eq!(
        it.output("rtail --summary log"),
        "    8  log  (6 variants)\n       ERROR no user b here\n"
    );
    // So many do not crowd out what comes after them.
    it.write("log", logins(50_000) + "ERROR no disk\n");
    let kinds = kinds(&it, "log");
    assert_eq!((kinds.len(), &kinds[0]["variants"]), (2, &json!(50_000)));
}

#[test]
fn an_exception_a_failure_a_code_or_a_whole_message_is_no_variant() {
    let log = |template: &str, words: &str| -> String {
        words.split(' ').map(|word| template.replace('@', word) + "\n").collect()
    };
    let states = "started paused resumed stopped woke slept";
    assert_eq!(
        counts(&log("ERROR the guest @ today", &format!("{states} failed denied"))),
        [6, 1, 1]
    );
    assert_eq!(counts(&log("ERROR main: @", states)), [1; 6]);
    assert_eq!(
        counts(&log("ERROR caught a @Error here", "Key OS Type Value Index Memory")),
        [1; 6]
    );
    assert_eq!(counts(&log("ERROR got status @ here", "400 401 403 404 500 502")), [1; 6]);
}

#[test]
fn past_ten_thousand_kinds_the_rest_is_counted_in_one_row() {
    let log: String = (0..25_000).map(|n| format!("ERROR {0} {0}\n", word(n))).collect();
    let it = Sandbox::with_log(log + "ERROR a a\n");
    let kinds = kinds(&it, "log");
    assert_eq!((kinds.len(), &kinds[0]["count"]), (10_001, &json!(2)));
    assert_eq!((&kinds[10_000]["count"], &kinds[10_000]["rest"]), (&json!(15_000), &json!(true)));
    let run = it.run("rtail --summary log | tail -1").stdout("15000  log  (all further kinds)\n");
    run.stderr(contains("over 10000 kinds"));
}

#[test]
fn every_route_gives_the_same_kinds_whose_counts_add_up() {
    let (mut rng, mut log) = (fastrand::Rng::with_seed(1), String::new());
    for second in 0..40_000 {
        let time = jiff::Timestamp::from_second(1_772_323_200 + second).unwrap();
        let level = ["INFO", "ERROR"][rng.usize(..2)];
        log +=
            &format!("{time} {level} {} took {}\n", word(rng.usize(..4)), word(rng.usize(..400)));
        if rng.u8(..9) == 0 {
            log += &format!("a.{}Error: x\n\tat a.B.c(B.java:1)\n", word(rng.usize(..3)));
        }
    }
    let it = Sandbox::with_log(&log);
    for flags in ["", "-L error", "-g took -n 5000", "--since 2026-03-01T05:00Z --skip-tail 3"] {
        let expected = it.output(&format!("rtail --summary -q {flags} log"));
        it.prints(&format!("--summary -q {flags}"), &expected);
        assert_eq!(it.output(&format!("rtail --summary -q --merge {flags} log")), expected);
        if it.has_program("taskset") {
            assert_eq!(
                it.output(&format!("taskset -c 0 rtail --summary -q {flags} log")),
                expected
            );
        }
        let sum: u64 = kinds(&it, &format!("{flags} log"))
            .iter()
            .map(|it| it["count"].as_u64().unwrap())
            .sum();
        assert_eq!(format!("{sum}\n"), it.output(&format!("rtail -M --count {flags} log")));
    }
}

#[test]
fn kinds_stand_in_the_order_in_which_they_began_in_all_inputs_together() {
    let it = Sandbox::new();
    it.output("mkdir -p d/shop");
    it.write("d/a.log", "2026-03-14 10:05:00 ERROR new\n2026-03-14 10:06:00 ERROR job 1\n");
    it.write("d/shop/b.log", "2026-03-14 10:01:00 ERROR job 2\n2026-03-14 10:07:00 ERROR job 3\n");
    let expected = "    3  2026-03-14 10:01:00 to 2026-03-14 10:07:00  shop/b.log and 1 more
       2026-03-14 10:07:00 ERROR job 3
    1  2026-03-14 10:05:00  a.log
       2026-03-14 10:05:00 ERROR new
";
    assert_eq!(it.output("rtail --summary d"), expected);
    it.write("d/z.log", "ERROR no time\n");
    let texts: Vec<_> = kinds(&it, "d").iter().map(|kind| kind["text"].clone()).collect();
    assert_eq!(
        texts,
        ["2026-03-14 10:05:00 ERROR new", "2026-03-14 10:07:00 ERROR job 3", "ERROR no time"]
    );
}

#[test]
fn one_carriers_log_names_its_sources() {
    let it = Sandbox::with_log("api-1  | ERROR x 1\ndb-1   | ERROR x 2\napi-1  | ERROR x 3\n");
    it.prints("--summary", "    3  api-1 and 1 more\n       api-1  | ERROR x 3\n");
}

#[test]
fn with_a_cursor_it_is_a_digest_that_is_silent_if_there_is_nothing() {
    let (it, next) = (Sandbox::with_log(CHARGES), "rtail --cursor pos -L error --summary log");
    it.run(&format!("{next} >/dev/full")).code(2);
    assert!(it.output(next).starts_with("    2  "));
    it.run(next).code(1).stdout("").stderr("");
    it.append("log", "2026-03-14 10:04:00 ERROR more\n");
    assert_eq!(
        it.output(next),
        "    1  2026-03-14 10:04:00  log\n       2026-03-14 10:04:00 ERROR more\n"
    );
}

#[test]
fn a_text_is_whole_unless_it_is_huge_and_then_says_so() {
    for (frames, is_cut) in [(20_000, false), (600_000, true)] {
        let frames = "\tat shop.Päy.charge(Pay.java:10)\n".repeat(frames);
        let record = format!("ERROR x\na.Error: y\n{frames}Caused by: a.Error: z");
        let it = Sandbox::with_log(&record);
        let kind = &kinds(&it, "log")[0];
        let text = kind["text"].as_str().unwrap();
        assert!(record.starts_with(text) && (text.len() < record.len()) == is_cut);
        assert_eq!(kind["cut"].is_boolean(), is_cut);
        assert!(it.output("rtail --summary log").ends_with("       Caused by: a.Error: z\n"));
    }
}

#[test]
fn on_a_terminal_a_long_line_loses_its_header_and_then_its_middle() {
    let it = Sandbox::with_log(format!(
        "ERROR \x1b[44m{}\nERROR it fits\nERROR [pool-1] shop.pay.Cards - the card is gone\n{}\n{}\n",
        "日".repeat(60),
        r#"{"level":"warn","pod":"p","msg":"the point","err":{"message":"why"}}"#,
        r#"192.0.2.1 - - [14/Mar/2026:10:00:00 +0000] "GET /a?b HTTP/1.1" 500 1"#,
    ));
    let on_terminal = |locale: &str, flags: &str| {
        let script =
            format!("stty cols 40 <$T; LC_ALL={locale} rtail --summary -q {flags} log >$T");
        Terminal::after(&it, &format!("sh -c '{script}'"))
    };
    let shown = on_terminal("C.UTF-8", "--color=never");
    let lines: Vec<_> = shown.lines().skip(1).step_by(2).map(str::trim).collect();
    let cut = format!("{}…{}", "日".repeat(10), "日".repeat(6));
    assert_eq!(lines, [&cut, "ERROR it fits", "the card is gone", "the point: why", "500 GET /a"]);
    let coloured = on_terminal("C", "--color=always");
    assert!(
        coloured.contains("\x1b[31mERROR\x1b[0m it") && coloured.contains("日...日"),
        "{coloured:?}"
    );
    assert!(!coloured.contains("[44m"), "{coloured:?}");
    assert!(it.output("rtail --summary log").contains(&format!("ERROR {}\n", "日".repeat(60))));
}

#[test]
fn with_details_a_row_shows_when_and_who() {
    let login = |second: usize, name: &str, host: usize| {
        format!(
            "2026-03-14 10:00:{second:02} ERROR [{second}-{name}{host}] no login for {name} from 10.0.0.{host} on 22\n"
        )
    };
    let it = Sandbox::with_log(String::from_iter((1..7).map(|n| login(40 + n, &word(n), n))));
    it.write("log.1", String::from_iter((0..8).map(|n| login(n / 2, "root", 66))));
    it.append(
        "log",
        "2026-03-14 10:00:47 ERROR x\na.Error: y\n\tat a.B.pay(B.java:1)\n\tat a.B.c(B.java:2)\n",
    );
    let rows = kinds(&it, "-Rv log");
    let [logins, crash] = [0, 1].map(|row| rows[row]["id"].as_str().unwrap());
    let expected = format!(
        "   14  2026-03-14 10:00:00 to 10:00:46  █         ▃▃  log  {logins}  (7 variants)
       2026-03-14 10:00:46 ERROR [46-g6] no login for g from 10.0.0.6 on 22
       varies: root (8), b (1), c (1) and 4 more; 10.0.0.66 (8), 10.0.0.1 (1), 10.0.0.2 (1) and 4 more
    1  2026-03-14 10:00:47                         █  log  {crash}
       2026-03-14 10:00:47 ERROR x
       a.Error: y
       \tat a.B.pay(B.java:1)
"
    );
    assert_eq!(it.output("LC_ALL=C.UTF-8 rtail --summary -Rv log"), expected);
    assert!(it.output("LC_ALL=C rtail --summary -Rv log").contains("  #         ::  "));
    assert_eq!(rows[0]["varies"][1][0], json!({"value": "10.0.0.66", "count": 8}));
    assert_eq!(rows[1]["varies"], json!([]));
    assert_eq!(it.output("rtail --summary=count -R log | cut -c1-5 | xargs"), "1 14\n");
    it.run("rtail --summary=size log").failure().stderr(contains("count"));
}

#[test]
fn no_control_character_reaches_a_row() {
    let it = Sandbox::new();
    let line = |value: &[u8]| {
        [b"ERROR a \xC2\x9B2J \xE2\x80\xAE \x9B\x07 \"", value, b"\x1b\r\" b\n"].concat()
    };
    it.write("a\u{202E}", [line(b"x"), line(b"x"), line(b"y")].concat());
    let shown = it.output("LC_ALL=C.UTF-8 rtail --summary -v a*");
    assert!(
        shown.contains("varies")
            && shown.replace('\n', "").bytes().all(|it| matches!(it, b' '..=b'~')),
        "{shown:?}"
    );
}

#[test]
fn what_has_no_meaning_in_a_summary_is_refused() {
    let it = Sandbox::with_log(CHARGES);
    for flags in [
        "-f --cursor pos",
        "-g x -A1",
        "-g x -B1",
        "-g x -C1",
        "-r",
        "--count",
        "-c 5",
        "--chars 5",
        "--trim -n1",
    ] {
        it.run(&format!("rtail --summary {flags} log"))
            .failure()
            .stdout("")
            .stderr(contains("--summary"));
    }
}

#[test]
fn an_id_selects_the_records_of_its_row_whatever_the_order_of_the_inputs() {
    for seed in 0..8 {
        let (mut rng, it) = (fastrand::Rng::with_seed(seed), Sandbox::new());
        for second in 0..300 {
            let time = jiff::Timestamp::from_second(1_772_323_200 + second).unwrap();
            let state = rng.choice(["came", "went", "failed"]).unwrap();
            let (name, trace) = (word(rng.usize(..=2 * state.len())), word(rng.usize(..2)));
            let record = match rng.u8(..6) {
                0 => format!("{time} INFO up\na.Error: {second}\n\tat a.B.{trace}(B.java:1)\n"),
                1 => format!("{time} WARN got status 50{}\n", rng.u8(..7)),
                _ => format!("{time} ERROR user {name} {state} at {second}\n"),
            };
            it.appender(["a", "b"][rng.usize(..2)]).write_all(record.as_bytes()).unwrap();
        }
        let without_files = |mut kind: Value| {
            kind["files"].take();
            kind
        };
        let rows = |inputs| Vec::from_iter(kinds(&it, inputs).into_iter().map(without_files));
        assert_eq!(rows("-v a b"), rows("-v b a"));
        for row in rows("a b") {
            let id = row["id"].as_str().unwrap();
            let count: u64 =
                it.output(&format!("cat a b | rtail --kind {id} --count")).trim().parse().unwrap();
            assert!(
                row["count"] == count
                    || (row["variants"].is_u64() && row["count"].as_u64() < Some(count))
            );
            let last = it.output(&format!("rtail --kind {id} --merge -q --last a b"));
            assert!(row["count"] != count || row["text"] == last.trim_end(), "{row} {last}");
        }
    }
}

#[test]
fn an_id_works_wherever_a_pattern_does() {
    let it = Sandbox::with_log(CHARGES);
    let id = kinds(&it, "log")[1]["id"].as_str().unwrap().to_owned();
    let line = "2026-03-14 10:02:00 WARN no disk\n";
    for flags in ["", "--last", "-r", "--since 2026-03-14", "-g disk", "-L warn", "--kind 00000000"]
    {
        it.prints(&format!("--kind {id} {flags}"), line);
    }
    it.prints(&format!("--kind {id} -C1"), CHARGES);
    it.every_way("--kind 00000000", |run| run.code(1).stdout(""));
    it.run("rtail --kind +1234567 log").code(2).stderr(contains("--summary -v"));
    assert_eq!(it.output(&format!("rtail --kind {id} --cursor pos log")), line);
    let mut follower = it.start(&format!("rtail -F --kind {id} --cursor pos log"));
    it.append("log", CHARGES);
    follower.prints(line);
}

#[test]
fn a_follower_prints_a_kind_when_it_comes_at_each_power_of_ten_and_at_its_end() {
    let it = Sandbox::with_log("ERROR job 1 is old\nERROR job 2 is old\n");
    let mut follower = it.start("rtail -F --summary -q log");
    follower.prints("    2\n       ERROR job 2 is old\n");
    it.append("log", "ERROR no disk\n".repeat(12));
    follower.prints("    1\n       ERROR no disk\n   10\n       ERROR no disk\n");
    for number in 0..6 {
        let line = format!("ERROR no user {} here\n", word(number));
        it.append("log", &line);
        let heading = if number < 5 { "    1" } else { "    6  (6 variants)" };
        follower.prints(format!("{heading}\n       {line}"));
    }
    let before = follower.stdout();
    follower.signal(Signal::INT);
    let last_rows = String::from_utf8(follower.finish().stdout).unwrap().split_off(before.len());
    assert_eq!(last_rows, "   12\n       ERROR no disk\n");
}
