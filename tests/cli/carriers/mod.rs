//! Logs that come through syslog, `docker compose`, `kubectl` and the like.

mod instalments;
mod programs;

use predicates::str::contains;

use crate::support::{Running, Sandbox, Terminal};

const TRACES: &str = "a-1 | ERROR one\nb-1 | ERROR two\na-1 |   at a\nb-1 |   at b\n";

#[test]
fn each_record_is_printed_whole_and_each_line_has_its_own_number() {
    let it = Sandbox::with_log(TRACES);
    it.prints(
        "-L error -N",
        "1:a-1 | ERROR one\n3:a-1 |   at a\n2:b-1 | ERROR two\n4:b-1 |   at b\n",
    );
    it.prints("-M -g ^b-1", "b-1 | ERROR two\nb-1 |   at b\n");
    it.prints("-n2", "a-1 |   at a\nb-1 |   at b\n");
}

#[test]
fn each_carrier_names_its_source_and_leaves_the_level_to_the_program() {
    let time = "2026-03-14T10:00:00.000000000Z";
    for (prefix, source) in [
        ("<30>Mar 14 10:00:00 web1 app[7]: ".into(), "app[7]"),
        ("Mar 14 10:00:00 app[7]: ".into(), "app[7]"),
        ("Mar 14 10:00:00 router daemon.info app[7]: ".into(), "app[7]"),
        ("<30>1 2026-03-14T10:00:00Z web1 app 7 - - ".into(), "app[7]"),
        ("\x1b[36mdb  |\x1b[0m ".into(), "db"),
        ("10:00:00 web.1  | ".into(), "web.1"),
        ("0|api  | ".into(), "0|api"),
        (format!("{time} web.1.f3a9@node    | "), "web.1.f3a9@node"),
        (format!("[pod/api-0/api] {time} "), "api-0/api"),
        (
            "\x1b[32mapi-7d9f8b6c5-x2k4p\x1b[0m \x1b[33mapi\x1b[0m ".into(),
            "api-7d9f8b6c5-x2k4p/api",
        ),
        (format!("{time} "), "null"),
    ] {
        let prefix: String = prefix;
        let it = Sandbox::with_log(format!(
            "{prefix}{{\"msg\":\"fine\",\"level\":50}}\n{prefix}  more\n"
        ));
        for flags in ["-L error", "--head 1"] {
            let json = it.output(&format!("rtail {flags} --json log"));
            let record: serde_json::Value = serde_json::from_str(&json).unwrap();
            assert_eq!(record["source"].as_str().unwrap_or("null"), source, "{json}");
            assert_eq!(
                (&record["level"], &record["guessed"]),
                (&"error".into(), &().into()),
                "{json}"
            );
        }
    }
}

#[test]
fn a_bar_in_a_message_is_only_text() {
    let calm = "2026-03-14 10:00:01 INFO done\n";
    for (before, other) in [(0, "a | b"), (0, "thread-1 started x"), (20, "api-1 | b")] {
        let record = format!("2026-03-14 10:00:00 ERROR query\n{other}\n");
        let it = Sandbox::with_log(calm.repeat(before) + &record + calm);
        it.prints("-L error", &record);
        assert!(!it.output("rtail -n +1 --json log").contains("source"));
    }
}

#[test]
fn a_carriers_level_counts_only_where_the_program_gives_none() {
    let lines = [
        "<30>Mar 14 10:00:00 h shop[7]: 10:00:00.100 ERROR boom\n",
        "<27>Mar 14 10:00:01 h shop[7]: 10:00:01.100 INFO written to stderr\n",
        "<27>Mar 14 10:00:05 h mount[8]: no such device\n",
        "<30>Mar 14 10:00:06 h mount[9]: the last try failed\n",
        "<30>Mar 14 10:00:07 h shop[7]: INFO up\n",
        "<27>Mar 14 10:00:07 h shop[7]: no card\n",
    ];
    Sandbox::with_log(lines.concat()).prints("-L error", [lines[0], lines[2], lines[5]].concat());
}

#[test]
fn a_crash_after_a_pause_has_its_own_time() {
    let crash = "Mar 14 11:00:00 h app[7]: \nMar 14 11:00:00 h app[7]: panic: out of stock\n";
    let it = Sandbox::with_log(format!("Mar 14 10:00:00 h app[7]: INFO up\n{crash}"));
    it.prints("-L error", crash.split_inclusive('\n').next_back().unwrap());
}

#[test]
fn a_fresh_crash_is_kept_though_older_records_stand_after_its_header() {
    let it = Sandbox::with_log(
        "api-1 | 2026-03-14 09:00:00 INFO up\ndb-1  | 2026-03-14 09:00:01 INFO up\n\
         db-1  | 2026-03-14 09:00:02 INFO ready\napi-1 | panic: out of stock\n\
         db-1  | 2026-03-14 11:00:00 INFO gone\n",
    );
    let crash = "api-1 | 2026-03-14 09:00:00 INFO up\napi-1 | panic: out of stock\n";
    it.prints("-L error --since 2026-03-14T10:30", crash);
}

#[test]
fn the_last_line_gets_a_newline_only_if_a_record_is_printed_after_it() {
    let it = Sandbox::with_log("a-1 | ERROR one\nb-1 | ERROR two\na-1 |   at");
    it.prints("-M", "a-1 | ERROR one\na-1 |   at\nb-1 | ERROR two\n");
    Sandbox::with_log("a-1 | ERROR one\na-1 |   at").prints("-M", "a-1 | ERROR one\na-1 |   at");
}

#[test]
fn the_level_behind_a_prefix_is_coloured() {
    let it = Sandbox::with_log("error-1 | WARN slow\n");
    assert_eq!(Terminal::after(&it, "rtail -M log >$T"), "error-1 | \x1b[33mWARN\x1b[0m slow\n");
}

#[test]
fn a_busy_source_does_not_hide_the_error_of_a_quiet_one() {
    let it = Sandbox::with_log("a-1 | ERROR one\n");
    for flags in ["", "-f"] {
        let busy = "while echo 'b-1 | INFO up'; do sleep 0.01; done";
        let script = format!("(cat log; {busy}) | rtail -L error {flags}");
        Running::start(&mut it.shell(&script)).prints("a-1 | ERROR one\n");
    }
    let mut follower = it.start("rtail -F -n0 -L error --debug log");
    follower.says("using");
    let _writer = it.start("sh -c \"while echo 'b-1 | INFO up'; do sleep 0.01; done >>log\"");
    for line in ["a-1 | ERROR two\n", "a-1 | and more\n"] {
        it.append("log", line);
        follower.prints(line);
    }
}

#[test]
fn a_trim_refuses_interleaved_records_and_cuts_between_others() {
    if !crate::support::has_linux_calls() {
        return;
    }
    let it = Sandbox::with_log(TRACES);
    it.run("rtail --trim -M -n1 log").code(1).stderr(contains("interleaved"));
    assert_eq!(it.text("log"), TRACES);
    let line =
        |second: u32, text: &str| format!("2026-03-14T10:00:0{second}+00:00 h a[7]: {text}\n");
    let kept = line(5, "ERROR two") + &line(5, "KeyError: 1");
    for flags in ["-n1", "--since 2026-03-14T10:00:03"] {
        it.write("log", line(0, "ERROR one") + &line(0, "  at a") + &kept);
        it.output(&format!("rtail --trim -M {flags} log"));
        assert_eq!(it.text("log"), kept, "{flags}");
    }
}

#[test]
fn the_last_error_of_a_large_log_is_found_near_its_end() {
    let calm = "a-1 | 2026-03-14 10:00:00 INFO up\nb-1 | 2026-03-14 10:00:00 INFO up\n";
    let it = Sandbox::with_log(calm.repeat(400_000) + TRACES + &calm.repeat(100));
    let mut follower = it.start("rtail -f -L error --last log");
    follower.prints("b-1 | ERROR two\nb-1 |   at b\n");
    assert!(follower.bytes_read() < 4 << 20, "{}", follower.bytes_read());
}
